"""The sheets Book, Risk and P&L, whose tables Run writes."""

from collections.abc import Sequence

from xlsxwriter.utility import xl_col_to_name

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Worksheet
from heston_xl.reports.kit.charts import Series, bar_chart, chart
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.results import ResultColumn, widths
from heston_xl.reports.templates.desk_parts.frame import DeskFrame
from heston_xl.risk.morning import LADDER_SPOTS, LADDER_VOL_STEPS


def _amounts(*headings: str, width: float = 12) -> list[ResultColumn]:
    return [ResultColumn(heading, width, look.AMOUNT_FORMAT) for heading in headings]


_TRADE, _TYPE = ResultColumn("Trade", 10), ResultColumn("Type", 16)
_STRIKE, _EXPIRY = ResultColumn("Strike", 9, "General"), ResultColumn("Expiry", 11, look.MATURITY_FORMAT)
_BOOK_TERMS = [
    _TRADE,
    ResultColumn("Side", 7),
    ResultColumn("Quantity", 9, "General"),
    _TYPE,
    _STRIKE,
    _EXPIRY,
    ResultColumn("Other terms", 28, wraps=True),
]
_BOOK = _amounts("Value", "Numerical error", "Cash delta", "Cash gamma", "Vega", "Theta", "Rho", width=12)
_PNL_TERMS = [_TRADE, _TYPE, _STRIKE, _EXPIRY]
_CAUSES = ("Time", "Delta", "Gamma", "Rates and forwards", "Volatility", "Unexplained")
_PNL = _amounts("Value before", "Value now", "Paid", "P&L", *_CAUSES)
_MESSAGE = ResultColumn("Message", 45, wraps=True)
_VEGA = [
    ResultColumn("Expiry", 12, look.DATE_FORMAT),
    *_amounts("10 put", "25 put", "At the money", "25 call", "10 call", "All", width=12),
]
_LACKING = {**look.ALARM, "indent": 1, "shrink": True}
_TOTAL = {**look.result(look.AMOUNT_FORMAT), "bold": True, "shrink": True, "bottom_color": look.NAVY}
_UNSEEN = {"num_format": ";;;"}  # A line above the table says what such a cell holds.
_VOL_MOVE = '"Volatility "+0.0%;"Volatility "-0.0%;"Volatility as it is"'
_PNL_HEADER_ROW = 20


def book_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "Amounts are for the whole position. Cash delta is delta times the spot, and cash gamma its change for a move "
        "of 1%. Vega is for a point on every quote, theta for a calendar day, and rho for a point of interest."
    )
    return frame.sheet("Book", "Book", hint, widths([*_BOOK_TERMS, *_BOOK, _MESSAGE]), "run", wraps=True)


def risk_sheet(frame: DeskFrame) -> Worksheet:
    hint = "The whole book, valued again in full. After each move of the quotes, the model is fitted again."
    return frame.sheet("Risk", "Risk", hint, [*widths(_VEGA), 2, 19, *[12] * len(LADDER_SPOTS), 2], "run")


def pnl_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "The P&L is the value now, plus what was paid, less the value before. The six causes on its right add up to it."
    )
    return frame.sheet("P&L", "P&L", hint, widths([*_PNL_TERMS, *_PNL, _MESSAGE]), "run", wraps=True)


def lay_out_book(frame: DeskFrame, sheet: Worksheet) -> None:
    _trade_table(frame, sheet, "out_book", 6, _BOOK_TERMS, _BOOK)
    sheet.xlsx.freeze_panes(7, 0)


def lay_out_pnl(frame: DeskFrame, sheet: Worksheet) -> None:
    frame.results.fixed("out_pnl_period", sheet, "B5", [[{**look.TEXT, "bold": True}]])
    sheet.restyle_if("B5", f'$I${_PNL_HEADER_ROW + 1}=""', {"font_color": look.RED})
    for row in range(3, _PNL_HEADER_ROW - 1):
        sheet.xlsx.set_row(row, 16.5)
    _trade_table(frame, sheet, "out_pnl", _PNL_HEADER_ROW, _PNL_TERMS, _PNL)


def lay_out_risk(frame: DeskFrame, sheet: Worksheet) -> None:
    results = frame.results
    sheet.heading("B6:H6", "Vega: the gain for a point on the quotes of each expiry and delta")
    results.table("out_vega", sheet, "B7", _VEGA, gap=1)
    sheet.put("B8", "All", _TOTAL)
    results.fixed("out_vega_total", sheet, "C8", [[*[_TOTAL] * (len(_VEGA) - 1), _UNSEEN]])
    shades = {"type": "3_color_scale", "mid_type": "num", "mid_value": 0, "mid_color": "#FFFFFF"}
    shades |= {"min_color": "#E8897F", "max_color": "#8CC5A0"}
    sheet.xlsx.conditional_format(f"C9:G{LAST_ROW}", shades)

    sheet.heading("J6:S6", "Ladder: the P&L if the spot jumps, and points are added to every quote")
    spots = [{**look.HEADER, "num_format": '"Spot "+0%;"Spot "-0%;"Spot as it is"'}] * len(LADDER_SPOTS)
    amounts = [{**look.result(look.AMOUNT_FORMAT), "shrink": True}] * len(LADDER_SPOTS)
    label = {**look.LABEL, "num_format": _VOL_MOVE, "align": "left"}
    rows = [[label, *amounts, _UNSEEN]] * len(LADDER_VOL_STEPS)
    results.fixed("out_ladder", sheet, "J7", [[look.HEADER, *spots, look.TEXT], *rows])
    sheet.xlsx.conditional_format("K8:S11", shades)
    for place in ("C8:H8", f"C9:G{LAST_ROW}", f"H9:H{LAST_ROW}", "K8:S11", f"K32:K{LAST_ROW}"):
        _with_decimals(sheet, place)

    sheet.heading("J30:K30", "Your scenarios, from Market")
    columns = [ResultColumn("Scenario", 20), *_amounts("P&L")]
    sheet.put("J31", columns[0].heading, columns[0].heading_style)
    sheet.put("K31", columns[1].heading, columns[1].heading_style)
    results.growing("out_scenarios", sheet, "J32", [*(each.style for each in columns), {**look.ALARM, "indent": 1}])
    sheet.put("J12:R12", "Largest numerical error of a P&L on this sheet", {**look.NOTE, "align": "right"})
    results.fixed("out_ladder_error", sheet, "S12", [[{**look.NOTE, "num_format": look.AMOUNT_FORMAT, "shrink": True}]])


def chart_risk(frame: DeskFrame, risk: Worksheet, pnl: Worksheet) -> None:
    """After Run."""
    values = frame.results.column("out_book", len(_BOOK_TERMS))
    largest = max(abs(value) for (value,) in values.value)
    frame.workings.put("L34", CellFormula(f"MAX(MAX({values}),-MIN({values}))", largest))
    frame.book.name("largest_value", frame.workings.cells("L34"))
    risk.put("B5", CellFormula('I8&""', ""), look.ALARM)
    risk.put(
        "J5", CellFormula('IF(T8&T9&T10&T11="","","INCOMPLETE: the ladder lacks trades that failed.")', ""), look.ALARM
    )
    lines = [
        Series(risk.cells(f"J{row}"), risk.cells("K7:S7"), risk.cells(f"K{row}:S{row}"), row - 8)
        for row in range(8, 12)
    ]
    chart(
        risk,
        "J14:S28",
        "P&L by spot and volatility",
        ("Move of the spot", "+0%;-0%;0%"),
        ("P&L", look.AMOUNT_FORMAT),
        lines,
    )
    causes, amounts = (pnl.cells(f"J{row}:O{row}") for row in (_PNL_HEADER_ROW, _PNL_HEADER_ROW + 1))
    bar_chart(pnl, "B6:O18", "The book's P&L by cause", causes, amounts, look.AMOUNT_FORMAT, is_live=True)


def _trade_table(
    frame: DeskFrame,
    sheet: Worksheet,
    name: str,
    row: int,
    terms: Sequence[ResultColumn],
    figures: Sequence[ResultColumn],
) -> None:
    """A header, the totals, and a row for each trade."""
    place = frame.results.table(name, sheet, f"B{row}", [*terms, *figures, _MESSAGE], gap=1)
    first, last = (xl_col_to_name(len(terms) + n) for n in (1, len(figures)))
    sheet.row(f"B{row + 1}", ["Total", *[None] * (len(terms) - 1)], {**_TOTAL, "align": "left", "indent": 1})
    frame.results.fixed(f"{name}_total", sheet, f"{first}{row + 1}", [[*[_TOTAL] * len(figures), _LACKING]])
    sheet.restyle_if(place, f'COUNTIF(${first}{row + 2}:${last}{row + 2},"failed")>0', {"font_color": look.RED})
    _with_decimals(sheet, f"{first}{row + 1}:{last}{LAST_ROW}")


def _with_decimals(sheet: Worksheet, place: str) -> None:
    """A large book's amounts have none, and a small one's have more. In Calc, rules combine only on equal ranges."""
    sheet.restyle_if(place, "largest_value>=10000", {"num_format": "#,##0"})
    sheet.restyle_if(place, "largest_value<100", {"num_format": "#,##0.0000"})
