"""The implied volatilities of a model, by expiry and strike."""

import datetime

from heston_xl.reports.kit import alarms, blocks, following, look
from heston_xl.reports.kit.book import LAST_COLUMN, LAST_ROW, Workbook, Worksheet
from heston_xl.reports.kit.charts import Series
from heston_xl.reports.kit.curve_charts import smile_chart, zero_of_axis
from heston_xl.reports.kit.formulas import CellFormula

# FINCAD's example is the first five expiries and the first nine strikes.
_MONTHS = ((2007, 3), (2007, 5), (2007, 7), (2007, 9), (2007, 11), (2008, 7), (2009, 1), (2010, 1))
_STRIKES = range(40, 105, 5)
_ROWS, _COLUMNS = range(7, 7 + len(_MONTHS)), "FGHIJKLMNOPQR"
_GRID = f"{_COLUMNS[0]}{_ROWS[0]}:{_COLUMNS[-1]}{_ROWS[-1]}"
_FIRST_LINE, _LINES_AN_EXPIRY = 5, len(_COLUMNS) + 1  # In the table, each expiry has a last line struck at the spot.
_VOL = look.result("0.000%")
_NOTE = (
    "The strikes follow the spot, and the expiries the value date, until you type over them. "
    "Clear any that you do not want."
)


def build(book: Workbook) -> None:
    subtitle = "Black-Scholes implied volatilities of the Heston model. It opens on FINCAD's example, carried further."
    sheet = book.sheet("Surface", "Volatility surface", subtitle, [33, 16, 2, 15, *[10.5] * len(_COLUMNS)])
    sheet.legend()
    today = blocks.market(sheet, 5, 65, 0.075, 0.025)
    model = blocks.model(sheet, 15)
    sheet.heading("B22:C22", "Method")
    method = sheet.field("B23", "Exact, or FINCAD's FFT", "exact", blocks.METHOD, "method")
    sheet.put("B25:C27", _NOTE, look.PARAGRAPH)
    _axes(sheet, today)

    table = book.sheet("Table", "The surface as a table", "One call prices all of it.", [12, 12, 2, *[14] * 6])
    vols = book.call(
        "aaOption_Heston_iv", today.spot, _options(sheet, table, today.spot), *today.with_model(model), 3, method
    )
    table.row("E4", ["Expiry", "Strike", "Implied volatility"], look.HEADER)
    table.spill(f"E{_FIRST_LINE}", vols, [look.result(look.MATURITY_FORMAT), look.result("#,##0.00##"), _VOL])
    _show(sheet, table, today.spot)
    _charts(sheet, table)
    _count_left_out(sheet)
    sheet.xlsx.fit_to_pages(1, 1)
    table.xlsx.set_row(3, 32)
    table.xlsx.freeze_panes(4, 0)
    table.xlsx.repeat_rows(3)
    table.xlsx.set_portrait()


def _line(row: int, place: int = 0) -> int:
    """The line of the table for a row of the grid and a strike, which is counted from 0."""
    return _FIRST_LINE + (row - _ROWS[0]) * _LINES_AN_EXPIRY + place


def _axes(sheet: Worksheet, today: blocks.MarketCells) -> None:
    sheet.heading(f"E5:{_COLUMNS[-1]}5", "Implied volatility, per year")
    sheet.put("E6", "Expiry \\ Strike", look.HEADER)
    sheet.inputs(f"F6:{_COLUMNS[-1]}6", [], [look.PRICE] * len(_COLUMNS))
    sheet.inputs(f"E{_ROWS[0]}:E{_ROWS[-1]}", [], [look.MATURITY])
    for column, strike in zip(_COLUMNS, _STRIKES, strict=True):
        following.enter(sheet, f"{column}6", following.level(today.spot, strike), look.PRICE)
    for row, month in zip(_ROWS, _MONTHS, strict=True):
        expiry = following.expiry(today.date, blocks.EXAMPLE_DATE, datetime.date(*month, 1))
        following.enter(sheet, f"E{row}", expiry, look.MATURITY)


def _options(sheet: Worksheet, table: Worksheet, spot: CellFormula) -> CellFormula:
    """A year and the spot stand in for cleared cells, which would else be reported as errors."""
    table.row("B4", ["Expiry", "Strike"], look.HEADER)
    strikes = [_filled_or(sheet.cells(f"{column}6"), spot.text) for column in _COLUMNS]
    for row in _ROWS:
        for line, strike in enumerate([*strikes, spot], _line(row)):
            table.put(f"B{line}", _filled_or(sheet.cells(f"E{row}"), "1"), look.result(look.MATURITY_FORMAT))
            table.put(f"C{line}", strike, look.result("#,##0.00##"))
    return table.relative(f"B{_FIRST_LINE}:C{_line(_ROWS[-1], len(_COLUMNS))}")


def _filled_or(cell: CellFormula, otherwise: str) -> CellFormula:
    return CellFormula(f'IF({cell}="",{otherwise},{cell})', cell.value)


def _show(sheet: Worksheet, table: Worksheet, spot: CellFormula) -> None:
    """The grid, and the points of the charts. These skip #N/A, but would draw empty text as 0."""
    table.row("H4", ["Strike against spot", "Points above the chart's 0", "Points above the spot's"], look.HEADER)
    places = [(row, column, line) for row in _ROWS for line, column in enumerate(_COLUMNS, _line(row))]
    for row, column, line in places:
        vol = table.cells(f"G{line}")
        sheet.put(f"{column}{row}", CellFormula(f'IF(OR($E{row}="",{column}$6=""),"",{vol})', vol.value), _VOL)
    zero = zero_of_axis(sheet, "F17:K17", sheet.cells(_GRID))
    for row, column, line in places:
        shown, strike = sheet.cells(f"{column}{row}"), table.relative(f"C{line}")
        move = CellFormula(f"{strike}/{spot}-1", strike.value / spot.value - 1)
        table.put(f"H{line}", move, look.result("+0.0%;-0.0%;0.0%"))
        for letter, base in (("I", zero), ("J", table.relative(f"G{_line(row, len(_COLUMNS))}"))):
            points = (shown - base) * 100
            charted = CellFormula(f"IF(ISNUMBER({shown}),{points},NA())", points.value)
            table.put(f"{letter}{line}", charted, look.result("0.00"))
    sheet.xlsx.conditional_format(_GRID, dict(look.VOL_COLOUR_SCALE))


def _charts(sheet: Worksheet, table: Worksheet) -> None:
    for place, title, column in (
        ("E18:K36", "Smile at each expiry", "I"),
        ("L18:R36", "Each smile less its volatility at the spot", "J"),
    ):
        smiles = []
        for colour, row in enumerate(_ROWS):
            x, y = (table.cells(f"{c}{_line(row)}:{c}{_line(row, len(_COLUMNS) - 1)}") for c in ("H", column))
            smiles.append(Series(sheet.cells(f"E{row}"), x, y, colour))
        smile_chart(sheet, place, title, smiles)


def _count_left_out(sheet: Worksheet) -> None:
    """The cells that are used are listed singly, so that one in an inserted row or column counts as left out."""
    expiries, strikes = (
        alarms.left_out(
            CellFormula(f"COUNTA({typed})-1-COUNTA({','.join(used)})", 0), what, f"The grid holds {len(used)}."
        )
        for what, typed, used in (
            ("expiries", f"E6:E{LAST_ROW}", [f"E{row}" for row in _ROWS]),
            ("strikes", f"E6:{LAST_COLUMN}6", [f"{column}6" for column in _COLUMNS]),
        )
    )
    sheet.put("E4", CellFormula(f"{expiries}&{strikes}", ""), look.ALARM)
