"""A desk's morning: from a chain and a blotter to the book's value, its risk and its P&L."""

from typing import Any

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.templates.desk_parts import book as book_sheets
from heston_xl.reports.templates.desk_parts import fit, market, pricer, records, surface
from heston_xl.reports.templates.desk_parts.example_market import MONDAY, example_chain
from heston_xl.reports.templates.desk_parts.frame import PASTE_ROW, DeskFrame

_STEPS = (
    "1. Press Load chain, and choose a file of option quotes.",
    "2. Press Calibrate, and look at the sheet Fit.",
    "3. Press Load blotter, and choose a file of trades.",
    "4. Press Run, and look at Book, Risk and P&L.",
    "5. Save. Tomorrow, press Keep as before, and start at step 1.",
)
_RUN_INPUTS = {
    "trades": "the blotter", "schedules": "the schedules", "scenarios": "the scenarios",
    "run_settings": "the settings of the book", "before": "the sheet Before",
}  # fmt: skip
_BLOTTER: list[list[Any]] = [
    ["Trade ID", "Underlying", "Side", "Quantity", "Multiplier", "Type", "Strike", "Strike 2", "Expiry", "Style",
     "Barrier type", "Barrier", "Cash", "Vega notional"],
    ["T01", "XYZ", "Sell", 200, 100, "call", 4100, None, "2027-06-18"],
    ["T02", "XYZ", "Sell", 150, 100, "put", 3700, None, "2027-09-17"],
    ["T03", "XYZ", "Buy", 120, 100, "straddle", 4000, None, "2027-04-16"],
    ["T04", "XYZ", "Buy", 90, 100, "put spread", 3400, 3800, "2027-12-17"],
    ["T05", "XYZ", "Sell", 60, 100, "call spread", 4200, 4500, "2028-03-17"],
    ["T06", "XYZ", "Buy", 75, 100, "strangle", 3750, 4250, "2027-05-21"],
    ["T07", "XYZ", "Buy", 40, 100, "put", 3200, None, "2028-12-15"],
    ["T08", "XYZ", "Sell", 1, None, "binary call", 4200, None, "2027-09-17", None, None, None, 500_000],
    ["T09", "XYZ", "Buy", 80, 100, "put", 3900, None, "2027-07-16", "american"],
    ["T10", "XYZ", "Sell", 100, 100, "put", 4000, None, "2027-06-18", None, "down-and-in", 3300],
    ["T11", "XYZ", "Sell", None, None, "variance swap", "21%", None, "2027-12-17", *[None] * 4, 50_000],
    ["T12", "XYZ", "Buy", 30, 50, "future", 3985, None, "2027-06-18"],
    ["T13", "XYZ", "Sell", 2500, 1, "stock"],
]  # fmt: skip
_MOVE = look.between(-0.99, 3, "+0.0%;-0.0%;0%", "a move between -99% and 300%")
_SCENARIO_COLUMNS = {"Name": look.ANYTHING, **dict.fromkeys(("Spot", "Vol", "Skew", "Rate"), _MOVE), "Days": look.COUNT}
_SCENARIOS: list[list[Any]] = [
    ["Crash", -0.2, 0.15, None, None, None],
    ["Sell-off", -0.07, 0.04, None, None, None],
    ["Rally", 0.07, -0.01, None, None, None],
    ["Rates up", None, None, None, 0.01, None],
    ["A quiet week", None, None, None, None, 7],
]


def build(book: Workbook) -> None:
    frame = DeskFrame(book)
    sheets = {
        sheet.name: sheet
        for sheet in (
            market.market_sheet(frame, [2, 15, *[8] * 5]),
            market.chain_sheet(frame),
            fit.fit_sheet(frame),
            surface.surface_sheet(frame),
            pricer.pricer_sheet(frame),
            _blotter_sheet(frame),
            book_sheets.book_sheet(frame),
            book_sheets.risk_sheet(frame),
            book_sheets.pnl_sheet(frame),
            records.messages_sheet(frame),
            fit.quotes_sheet(frame),
            _schedules_sheet(frame),
            records.snapshot_sheet(frame),
            records.before_sheet(frame),
        )
    }
    frame.add_workings()
    _inputs(frame, sheets)
    _result_ranges(frame, sheets)

    frame.results.write("before", frame.results.tables_of("calibrate", quotes=example_chain(MONDAY))["snapshot"])
    frame.results.press("calibrate")
    frame.results.press("run")

    snapshot = book.name("snapshot", frame.freshness.filled_part("snapshot"))
    fit.chart_fit(frame, sheets["Fit"])
    surface.fill_surface(frame, sheets["Surface"], snapshot)
    pricer.fill_pricer(frame, sheets["Pricer"], snapshot)
    book_sheets.chart_risk(frame, sheets["Risk"], sheets["P&L"])
    frame.add_status_lines(market.FIT_INPUTS, _RUN_INPUTS)


def _blotter_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        f"Press Load blotter. Or delete all from row {PASTE_ROW} down, and paste your trades at A{PASTE_ROW} with "
        "their header. The example's trades are made up."
    )
    return frame.sheet("Blotter", "Blotter", hint, [14.5] * 14, "run")


def _schedules_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "Only structured trades need this sheet. A trade's Fixings may name a schedule here. The dates of a schedule "
        "named holidays are no business days. Add columns as you need them."
    )
    return frame.sheet("Schedules", "Schedules", hint, [14.5] * 14, "run")


def _inputs(frame: DeskFrame, sheets: dict[str, Worksheet]) -> None:
    front = sheets["Market"]
    market.fill_market(frame, front, _STEPS)
    front.heading("B28:C28", "How to value the book")
    market.settings_field(front, 29, "Settings, such as doubtful=keep; sticky=strike", "hx_run_settings")
    front.heading("Q6:V6", "Scenarios for the sheet Risk")
    frame.typed_table("scenarios", front, "Q7", _SCENARIO_COLUMNS, _SCENARIOS)
    market.fill_chain(frame, sheets["Chain"])
    frame.pasted_table("trades", sheets["Blotter"], _BLOTTER)
    frame.pasted_table("schedules", sheets["Schedules"], [["Schedule", "Date", "Pay date", "Trigger"]])


def _result_ranges(frame: DeskFrame, sheets: dict[str, Worksheet]) -> None:
    fit.lay_out_fit(frame, sheets["Fit"], sheets["Quotes"])
    book_sheets.lay_out_book(frame, sheets["Book"])
    book_sheets.lay_out_risk(frame, sheets["Risk"])
    book_sheets.lay_out_pnl(frame, sheets["P&L"])
    records.lay_out_messages(frame, sheets["Messages"])
    records.lay_out_snapshot(frame, sheets["Snapshot"], "snapshot")
    records.lay_out_snapshot(frame, sheets["Before"], "before")
    records.lay_out_snapshot(frame, sheets["Before"], "out_replaced", "N")
