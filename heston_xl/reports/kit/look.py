"""The colours, the cell styles, and the kinds of input with their validation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Style = Mapping[str, Any]
"""XlsxWriter's format properties."""

NAVY, GREY, RULE = "#1F3864", "#6B7280", "#D9DEE7"
RED, AMBER, GREEN = "#B8394A", "#FDEBC8", "#E3F1E6"
SERIES = ("#1F5FA8", "#D9772B", "#3B8F5A", "#8A4FA3", "#B8394A", "#5F6B7A")

TEXT: Style = {"valign": "vcenter"}
TITLE: Style = {**TEXT, "bold": True, "font_size": 18, "font_color": NAVY}
NOTE: Style = {**TEXT, "font_size": 9, "font_color": GREY}
PARAGRAPH: Style = {**NOTE, "text_wrap": True, "valign": "top"}
HEADING: Style = {**TEXT, "bold": True, "font_color": "#FFFFFF", "bg_color": NAVY}
HEADER: Style = {**TEXT, "bold": True, "font_color": NAVY, "bg_color": "#E8EDF5", "align": "right", "text_wrap": True}
LEFT_HEADER: Style = {**HEADER, "align": "left"}
LABEL: Style = {**TEXT, "bottom": 1, "bottom_color": RULE}
ALARM: Style = {**TEXT, "bold": True, "font_color": RED}
HIDDEN: Style = {"font_color": "#FFFFFF"}
INPUT: Style = {
    **TEXT, "font_color": "#0000FF", "bg_color": "#FFF9E5", "border": 1, "border_color": RULE, "align": "right",
}  # fmt: skip


def result(number_format: str = "General") -> Style:
    return {**LABEL, "num_format": number_format, "align": "right"}


VOL_COLOUR_SCALE = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#A9C4E8"}


def miss_colour_scale(darkest: float) -> dict[str, Any]:
    """For a heat map of model less market: blue at -`darkest`, white at 0, and red at `darkest`."""
    return {
        "type": "3_color_scale", "min_type": "num", "mid_type": "num", "max_type": "num",
        "min_value": -darkest, "mid_value": 0, "max_value": darkest,
        "min_color": "#7FA9DB", "mid_color": "#FFFFFF", "max_color": "#E8897F",
    }  # fmt: skip


@dataclass(frozen=True)
class CellFormat:
    """What an input cell takes. `validation` is XlsxWriter's, and `rule` completes "This must be ..."."""

    number_format: str
    validation: Mapping[str, Any]
    rule: str


def between(low: float, high: float, number_format: str, rule: str) -> CellFormat:
    return CellFormat(
        number_format, {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high}, rule
    )


def above(low: float, number_format: str, rule: str) -> CellFormat:
    return CellFormat(number_format, {"validate": "decimal", "criteria": ">", "value": low}, rule)


def choice(*names: str) -> CellFormat:
    """A drop-down list. Excel allows 255 characters in all; for more, see `choice_from`."""
    return CellFormat("General", {"validate": "list", "source": list(names)}, "one of the list")


def choice_from(cells: object) -> CellFormat:
    return CellFormat("General", {"validate": "list", "source": f"={cells}"}, "one of the list")


DATE_FORMAT = "yyyy-mm-dd"
MATURITY_FORMAT = "[<200]0.00;yyyy-mm-dd"  # A number below 200 is years.
AMOUNT_FORMAT = "#,##0.00"  # One with conditions would suit more sizes, but Calc drops the minus sign from some.
SECONDS_FORMAT = '0.0000" s";;'  # A time taken; 0 is one that has not been measured.

ANYTHING = CellFormat("General", {}, "")
NUMBER = between(-1e50, 1e50, "#,##0.00##", "a number")
PRICE = above(0, "#,##0.00##", "a number above 0")
NOT_NEGATIVE = between(0, 1e50, "#,##0.00##", "a number, 0 or more")
COUNT = CellFormat("0", {"validate": "integer", "criteria": ">", "value": 0}, "a whole number above 0")
FRACTION = between(0, 1, "0.00%", "between 0% and 100%")
RATE = between(-1, 1, "0.000%", "between -100% and 100%")
VOLATILITY = between(0, 10, "0.00%", "between 0% and 1,000%")
CORRELATION = between(-1, 1, "0.00##", "between -1 and 1")
DATE = above(200, DATE_FORMAT, "a date")
MATURITY = above(0, MATURITY_FORMAT, "a date, or a number of years")
WHEN = CellFormat(MATURITY_FORMAT, {}, "")  # It also takes a tenor, such as 3M.
