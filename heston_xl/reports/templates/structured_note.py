"""An autocallable note from its term sheet, and the same note as a custom payoff to edit."""

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Workbook, Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.results import ResultColumn, widths
from heston_xl.reports.templates.desk_parts import fit, market, records
from heston_xl.reports.templates.desk_parts.frame import DeskFrame

_STEPS = (
    "1. Press Load chain, and choose a file of option quotes.",
    "2. Press Calibrate, and look at the sheet Fit.",
    "3. Type the terms and the dates on the sheet Note.",
    "4. Press Run.",
)
_LEVEL = look.between(0, 5, "0.0%", "a share of the initial price, such as 75%")
TERMS = (
    ("notional", "Notional", 1000, look.PRICE),
    ("coupon", "Coupon, for each period", 0.02, look.FRACTION),
    ("coupon_barrier", "It is paid at or above", 0.75, _LEVEL),
    ("memory", "Missed coupons are paid later", "yes", look.choice("yes", "no")),
    ("barrier", "Capital is at risk at or below", 0.65, _LEVEL),
    ("barrier_watch", "That barrier is checked at", "expiry", look.choice("expiry", "fixings", "continuous")),
    ("strike", "A loss is measured from", 1.0, _LEVEL),
)
_RESULTS = (
    ("Value", "#,##0.00"),
    ("Numerical error of the value", "#,##0.00"),
    ("Value, as a share of the notional", "0.00%"),
    ("Fair coupon, at the issue price", "0.000%"),
    ("Numerical error of that coupon", "0.000%"),
    ("Expected life, in years", "0.00"),
)
_SCHEDULE_COLUMNS = {
    "Observation": look.WHEN,
    "Payment": look.WHEN,
    "Repaid at or above": look.CellFormat("0.0%", {}, ""),
}
_TRIGGERS = ("none", 1.0, 1.0, 1.0, 0.95, 0.95, 0.9, 0.9)
_FLOWS = (
    ResultColumn("Payment", 12, look.DATE_FORMAT),
    ResultColumn("Expected", 12, "#,##0.00"),
    ResultColumn("Worth today", 12, "#,##0.00"),
    ResultColumn("Chance that it ends then", 14, "0.0%"),
)
_DELTAS = 16
KNOCKED = {
    "expiry": "S<=barrier*S0", "fixings": "OR(PREV(knocked), S<=barrier*S0)", "continuous": "LOW<=barrier*S0",
}  # fmt: skip
FORMULAS = (
    ("owed", "coupon+memory*PREV(missed)", None),
    ("paid", "IF(S>=coupon_barrier*S0, owed, 0)", None),
    ("missed", "owed-paid", None),
    ("called", "S>=trigger*S0", None),
    ("knocked", KNOCKED["expiry"], None),
    ("pay", "notional*(paid+called)", "notional*(paid+IF(knocked, MIN(1, S/(strike*S0)), 1))"),
    ("stop", "called", None),
)
_RUN_INPUTS = {
    **{f"note_{name}": "the term sheet" for name, *_ in TERMS},
    "issue_price": "the issue price", "observations": "the schedule", "formulas": "the custom payoff",
    "run_settings": "the settings",
}  # fmt: skip


def build(book: Workbook) -> None:
    frame = DeskFrame(book)
    hint = (
        "An autocallable that starts today. Levels are shares of today's spot. Type in the yellow cells, and press "
        "Run. The example's quotes are made up."
    )
    note = frame.sheet("Note", "Structured note", hint, [36, 14, 2, 13, 13, 13, 2, *widths(_FLOWS), 2, 74], "run")
    hint = (
        "The same note in formulas, which you may change and add to. S is the price on the date, and S0 that at the "
        "start. Press Run."
    )
    custom = frame.sheet("Custom", "The note as a custom payoff", hint, [16, 48, 84, 2, 30, 14], "run")
    hint = (
        "Run writes the custom payoff here, date by date. Paste it on the Desk's sheet Schedules, to use it in a book."
    )
    table = frame.sheet(
        "Custom table", "The custom payoff as a schedule", hint, [10, 11, 11, 9, 30, 32, 12, 16, 30, 50, 8], "run"
    )
    front, chain, fitted = market.market_sheet(frame), market.chain_sheet(frame), fit.fit_sheet(frame)
    messages, quotes, snapshot = records.messages_sheet(frame), fit.quotes_sheet(frame), records.snapshot_sheet(frame)
    frame.add_workings()

    market.fill_market(frame, front, _STEPS)
    market.fill_chain(frame, chain)
    fit.lay_out_fit(frame, fitted, quotes)
    records.lay_out_messages(frame, messages)
    records.lay_out_snapshot(frame, snapshot, "snapshot")
    _term_sheet(frame, note)
    _custom_payoff(frame, custom, table)

    frame.results.press("calibrate")
    frame.results.press("run")

    book.name("snapshot", frame.freshness.filled_part("snapshot"))
    fit.chart_fit(frame, fitted)
    _charts(frame, note)
    frame.add_status_lines(market.FIT_INPUTS, _RUN_INPUTS)


def _term_sheet(frame: DeskFrame, sheet: Worksheet) -> None:
    sheet.heading("B6:C6", "Term sheet")
    for row, (name, label, value, kind) in enumerate(TERMS, 7):
        sheet.field(f"B{row}", label, value, kind, f"hx_note_{name}")
    sheet.field(
        "B14",
        "Issue price, as a share of the notional",
        0.99,
        look.between(0.01, 5, "0.00%", "such as 99%"),
        "hx_issue_price",
    )
    sheet.heading("B16:C16", "Results")
    for row, (label, _) in enumerate(_RESULTS, 17):
        sheet.put(f"B{row}", label)
    frame.results.fixed("out_note", sheet, "C17", [[{**look.result(each), "shrink": True}] for _, each in _RESULTS])
    sheet.heading("B24:C24", "How to value it")
    market.settings_field(sheet, 25, "Settings, such as paths=500000", "hx_run_settings", "paths=65536")

    sheet.heading("E6:G6", "Schedule: dates, or tenors such as 6M")
    dates = [[f"{3 * n}M", f"{3 * n}M7D", trigger] for n, trigger in enumerate(_TRIGGERS, 1)]
    frame.name_first_row("observations", frame.typed_table("observations", sheet, "E7", _SCHEDULE_COLUMNS, dates), 7)
    sheet.heading("I6:L6", "What it pays, and when it ends")
    frame.results.table("out_flows", sheet, "I7", _FLOWS)
    sheet.xlsx.conditional_format(
        f"L8:L{LAST_ROW}",
        {"type": "data_bar", "bar_color": "#A9C4E8", "min_type": "num", "min_value": 0},
    )
    frame.results.fixed("out_deltas", frame.workings, "Y5", [[look.TEXT] * 3] * _DELTAS)


def _custom_payoff(frame: DeskFrame, sheet: Worksheet, table: Worksheet) -> None:
    sheet.heading(
        "B6:D6", "Worked out from the top down, on each date. The row named pay is the payment, and stop ends the note"
    )
    columns = dict.fromkeys(("Name", "Formula", "Formula on the last date, if it differs"), look.ANYTHING)
    frame.typed_table("formulas", sheet, "B7", columns, FORMULAS)
    watch, knocked = frame.book.named["hx_note_barrier_watch"], '""'
    for choice, formula in KNOCKED.items():
        knocked = f'IF({watch}="{choice}","{formula}",{knocked})'
    row = 8 + [name for name, _, _ in FORMULAS].index("knocked")
    sheet.put(f"C{row}", CellFormula(knocked, KNOCKED[watch.value]), look.INPUT)

    sheet.heading("F6:G6", "Results")
    for row, label in enumerate(("Value", "Numerical error of the value", "Difference from the note"), 7):
        sheet.put(f"F{row}", label)
    frame.results.fixed("out_custom", sheet, "G7", [[{**look.result("#,##0.00"), "shrink": True}]] * 3)
    known = (
        "A formula may use S, S0, LOW, HIGH, T, PREV(name) and the names above it; trigger, from the schedule; and "
        "notional, coupon, coupon_barrier, memory, barrier and strike, from the term sheet."
    )
    sheet.put("F11:G17", known, {**look.PARAGRAPH, "font_size": 10})

    dated = {**look.TEXT, "num_format": look.MATURITY_FORMAT, "align": "left"}
    plain = {**look.TEXT, "align": "left", "shrink": True}
    frame.results.growing("out_custom_schedule", table, "B6", [plain, dated, dated, *[plain] * 101])


def _charts(frame: DeskFrame, sheet: Worksheet) -> None:
    levels, hedges = (frame.results.column("out_deltas", n) for n in (0, 2))
    axes = ("Move of the spot", "+0%;-0%;0%"), ("Cash delta, as a share of the notional", "0%")
    chart(sheet, "N6:N24", "Delta against the spot", *axes, [Series("Delta", levels, hedges)])
