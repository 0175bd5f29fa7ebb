"""Any piecewise linear payoff, with its Greeks."""

import datetime

from heston_xl.reports.kit import alarms, blocks, filled, following, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.formulas import CellFormula

_FUNCTION = "aaOption_Heston_payoff_eu_p"
_ROOM, _YELLOW_ROWS = 500, 10
# Calc inserts no row through an array formula, so the points lie below the Greeks.
_HEADER_ROW = 26
_FIRST, _LAST = _HEADER_ROW + 1, _HEADER_ROW + _ROOM
_KINDS = (look.NOT_NEGATIVE, look.NUMBER)
_NOTE = (
    "For more points, insert rows or go on typing below. The lines go on past both ends, and two rows at one "
    "underlying make a jump. The points follow the spot, and the expiry the value date, until you type over them."
)


def build(book: Workbook) -> None:
    subtitle = "Any European payoff made of straight lines, under the Heston model. It opens on FINCAD's butterfly."
    sheet = book.sheet("Payoff", "Free-style payoff", subtitle, [33, 18, 2, 37, 9, 18, 18, 2, 72])
    sheet.legend()
    data = blocks.profile_sheet(book)
    today = blocks.market(sheet, 5, 25, 0.075, 0.025)
    model = blocks.model(sheet, 15)
    sheet.heading("B22:C22", "Trade")
    a_quarter = following.expiry(today.date, blocks.EXAMPLE_DATE, datetime.date(2007, 4, 1))
    expiry = book.name("expiry", following.field(sheet, 23, "Expiry (date or years)", a_quarter, look.MATURITY))
    points = _points(sheet, data, today.spot)

    def price(spot: CellFormula, end: CellFormula, method: str, stat: CellFormula | str) -> CellFormula:
        return book.call(_FUNCTION, spot, points, end, *today.with_model(model), 3, method, 0, stat)

    blocks.statistics(sheet, lambda method, stat: price(today.spot, expiry, method, stat))
    kinks = _outer_kinks(sheet)
    blocks.profile(sheet, data, today, expiry, kinks, lambda spot, end, stat: price(spot, end, "exact", stat))


def _points(sheet: Worksheet, data: Worksheet, spot: CellFormula) -> CellFormula:
    """The range begins at its header, so that a row inserted above the first point is inside it."""
    sheet.heading(f"B{_HEADER_ROW - 1}:C{_HEADER_ROW - 1}", "Points of the payoff")
    sheet.row(f"B{_HEADER_ROW}", ["Underlying at expiry, rising", "Payoff"], look.HEADER)
    sheet.inputs(f"B{_FIRST}:C{_HEADER_ROW + _YELLOW_ROWS}", [], _KINDS)
    for row, point in enumerate(sheet.book.catalogue[_FUNCTION].example["payoff_tbl"], _FIRST):
        for column, amount, kind in zip("BC", point, _KINDS, strict=True):
            following.enter(sheet, f"{column}{row}", following.level(spot, amount) if amount else 0, kind)
    typed = {key: look.INPUT[key] for key in ("font_color", "bg_color")} | {"num_format": look.NUMBER.number_format}
    sheet.restyle_if(f"B{_FIRST}:C{_LAST}", f"COUNTA($B{_FIRST}:$C{_FIRST})>0", typed)
    sheet.put("B4", alarms.left_out(
        alarms.rows_below(sheet, f"B{_HEADER_ROW}:C{_LAST}"), "rows", f"The payoff has room for {_ROOM} points."
    ), look.ALARM)  # fmt: skip
    sheet.put("E37:J37", _NOTE, look.PARAGRAPH)

    table = sheet.cells(f"B{_HEADER_ROW}:C{_LAST}")
    data.put("H12", "Rows of the payoff's table")
    data.put("I12", filled.height(table), look.result("0"))
    return sheet.book.name("payoff_points", filled.first_rows(table, data.cells("I12")))


def _outer_kinks(sheet: Worksheet) -> tuple[CellFormula, CellFormula]:
    """The first and the last point only give slopes, and may lie very far out."""
    levels = sheet.cells(f"B{_HEADER_ROW}:B{_LAST}")
    rising = [level for (level,) in levels.value[1:] if level is not None]
    return CellFormula(f"SMALL({levels},2)", rising[1]), CellFormula(f"LARGE({levels},2)", rising[-2])
