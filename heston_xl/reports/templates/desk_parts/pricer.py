"""The sheet Pricer: one trade in today's snapshot, by live formulas."""

from xlsxwriter.utility import xl_col_to_name

from heston_xl.book.columns import TERM_SHEET_TERMS
from heston_xl.products.barrier_terms import BARRIER_TYPES
from heston_xl.products.registry import PRODUCT_TYPES
from heston_xl.products.terms import terms_of
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.templates.desk_parts.frame import DeskFrame

_TYPES = [name for name, product in PRODUCT_TYPES.items() if terms_of(product).keys().isdisjoint(TERM_SHEET_TERMS)]
_LEVEL = look.CellFormat("@", {}, "")  # As text, 105% stays a share of the spot. As a number it would be 1.05.
_TERMS = (
    ("quantity", "Quantity (negative if sold)", 100, look.NUMBER),
    ("expiry", "Expiry (a date, or a tenor such as 3M)", "6M", look.WHEN),
    ("strike", "Strike (a price, 95%, ATMF or 25P)", "95%", _LEVEL),
    ("strike2", "Second strike of a spread", None, _LEVEL),
    ("style", "Exercise", None, look.choice("european", "american", "bermudan")),
    ("barrier_type", "Kind of barrier", None, look.choice(*BARRIER_TYPES)),
    ("barrier", "Barrier (a price, or 80%)", None, _LEVEL),
    ("barrier2", "Upper barrier, if there are two", None, _LEVEL),
    ("rebate", "Rebate", None, look.NUMBER),
    ("cash", "Cash paid by a binary or a touch", None, look.NUMBER),
    ("fixings", "Fixings (a number, or monthly)", None, look.ANYTHING),
    ("average", "Average", None, look.choice("arithmetic", "geometric")),
    ("start", "Start, if it is not today", None, look.WHEN),
)
_RESULTS = {
    "value": "Value", "error": "Numerical error of the value", "strike": "Strike, as a price",
    "delta": "Delta, in units of the underlying", "cash_delta": "Cash delta",
    "cash_gamma": "Cash gamma, for a move of 1%", "market_vega": "Vega, for a point on every quote",
    "theta": "Theta, for a calendar day", "rho_rate": "Rho, for a point of interest",
}  # fmt: skip
_LEFT, _MOVES = 24, range(-6, 7)  # The workings begin in this column, counted from 0.


def pricer_sheet(frame: DeskFrame) -> Worksheet:
    hint = "One trade in today's snapshot. Type in the yellow cells, and leave blank what does not apply."
    return frame.sheet("Pricer", "Pricer", hint, [40, 24, 2, 36, 18, 2, 96], "fit")


def fill_pricer(frame: DeskFrame, sheet: Worksheet, snapshot: CellFormula) -> None:
    workings, book = frame.workings, frame.book
    trade = _trade(frame, sheet)
    workings.row(f"{_column(0)}9", [*_RESULTS, "message"])
    found = book.call("hxValue", trade, snapshot, workings.cells(f"{_column(0)}9:{_column(len(_RESULTS))}9"))
    workings.spill(f"{_column(0)}10", found, [look.TEXT] * (len(_RESULTS) + 1))
    sheet.heading("E6:F6", "Results, for the whole position")
    for n, label in enumerate(_RESULTS.values()):
        cell = workings.cells(f"{_column(n)}11")
        sheet.put(f"E{7 + n}", label)
        sheet.put(
            f"F{7 + n}",
            CellFormula(f'IFERROR({cell},"none")', cell.value),
            {**look.result("#,##0.0000"), "shrink": True},
        )
    message = workings.cells(f"{_column(len(_RESULTS))}11")
    cause = CellFormula(f'IF(ISERROR({message}),INDEX({book.spell("hxErrors")},1,1),{message}&"")', message.value)
    sheet.put("E17:F28", cause, {**look.TEXT, "font_color": look.RED, "text_wrap": True, "valign": "top"})
    _ladder(frame, sheet, trade, snapshot)


def _trade(frame: DeskFrame, sheet: Worksheet) -> CellFormula:
    """As a blotter of one row, on the workings."""
    workings = frame.workings
    for row, name in enumerate(_TYPES, 40):
        workings.put(f"L{row}", name)
    types = frame.book.name("trade_types", workings.cells(f"L40:L{39 + len(_TYPES)}"))
    sheet.heading("B6:C6", "Trade")
    for n, (term, label, value, kind) in enumerate([("type", "Type", "put", look.choice_from(types)), *_TERMS]):
        cell = sheet.field(f"B{7 + n}", label, value, kind, f"trade_{term}")
        workings.put(f"{_column(n)}5", term)
        workings.put(f"{_column(n)}6", CellFormula(f'IF({cell}="","",{cell})', "" if value is None else value))
    return workings.cells(f"{_column(0)}5:{_column(len(_TERMS))}6")


def _ladder(frame: DeskFrame, sheet: Worksheet, trade: CellFormula, snapshot: CellFormula) -> None:
    workings, last = frame.workings, 14 + len(_MOVES)
    reach = sheet.field(
        "B22", "Largest move of the spot in the chart", 0.15, look.between(0.001, 0.9, "0.0%", "between 0.1% and 90%")
    )
    workings.put(f"{_column(0)}14", "spot")
    for row, count in enumerate(_MOVES, 15):
        workings.put(f"{_column(0)}{row}", reach * (count / _MOVES[-1]))
    gains = frame.book.call("hxScenarios", trade, snapshot, workings.cells(f"{_column(0)}14:{_column(0)}{last}"))
    workings.spill(f"{_column(1)}14", gains, [look.TEXT] * 2)
    moves, gains = (workings.cells(f"{_column(n)}15:{_column(n)}{last}") for n in (0, 2))
    axis = "Move of the spot", "+0%;-0%;0%"
    chart(sheet, "H6:H28", "P&L if the spot jumps", axis, ("P&L", look.AMOUNT_FORMAT), [Series("P&L", moves, gains)])


def _column(offset: int) -> str:
    return str(xl_col_to_name(_LEFT + offset))
