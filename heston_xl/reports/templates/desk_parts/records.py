"""The sheets Messages, Snapshot and Before."""

from heston_xl.readers.snapshot_format import WIDTH
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.results import ResultColumn, widths
from heston_xl.reports.templates.desk_parts.frame import PASTE_ROW, DeskFrame

_MESSAGES = (ResultColumn("Kind", 10), ResultColumn("About", 17), ResultColumn("Message", 83, wraps=True))
_SNAPSHOT_WIDTHS = [16, 21, *[13] * (WIDTH - 2)]


def messages_sheet(frame: DeskFrame) -> Worksheet:
    hint = "An error leaves a number missing. A warning needs your judgement. A note says what was assumed."
    return frame.sheet("Messages", "Messages", hint, [*widths(_MESSAGES), 2, *widths(_MESSAGES)], "run", wraps=True)


def lay_out_messages(frame: DeskFrame, sheet: Worksheet) -> None:
    for kind, first, last, title in (("fit", "B", "D", "From Calibrate"), ("run", "F", "H", "From Run")):
        sheet.heading(f"{first}6:{last}6", title)
        place = frame.results.table(f"out_{kind}_messages", sheet, f"{first}7", _MESSAGES)
        sheet.restyle_if(place, f'${first}8="Error"', {"font_color": look.RED, "bold": True})
        sheet.restyle_if(place, f'${first}8="Warning"', {"font_color": look.RED})


def snapshot_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "Calibrate writes the market, the model and the quotes here, and every other sheet reads them. Any formula "
        "can take snapshot as its model."
    )
    return frame.sheet("Snapshot", "Today's snapshot", hint, _SNAPSHOT_WIDTHS, "fit")


def before_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "The P&L starts from this snapshot. Keep as before writes it, and moves the one that it replaces to the right."
    )
    return frame.sheet("Before", "The earlier snapshot", hint, [*_SNAPSHOT_WIDTHS, 60, *_SNAPSHOT_WIDTHS], "run")


def lay_out_snapshot(frame: DeskFrame, sheet: Worksheet, name: str, column: str = "B") -> None:
    styles = [{**look.TEXT, "bold": True}, *[{**look.TEXT, "align": "left"}] * (WIDTH - 1)]
    frame.results.growing(name, sheet, f"{column}{PASTE_ROW}", styles)
