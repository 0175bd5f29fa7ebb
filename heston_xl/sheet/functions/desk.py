"""A desk's morning: snapshots, and a blotter's value, risk, scenarios and P&L."""

from typing import Annotated

from heston_xl.market.dividends import DIVIDEND_MODEL
from heston_xl.parsing.settings import one_of
from heston_xl.parsing.tables import grid, is_default, one_cell
from heston_xl.pricing.results import Gap
from heston_xl.readers.dividends import dividend_pairs
from heston_xl.risk.settings import BLOTTER_SETTINGS, BUCKET_SETTINGS, SCENARIO_SETTINGS, UNDERLYING, VALUE_SETTINGS
from heston_xl.sheet.arguments.blotter import BlotterRange, as_cell, blotter_from, log_notes, total_rows
from heston_xl.sheet.arguments.book import Dividends, SchedulesRange, gap_cell, result_rows
from heston_xl.sheet.arguments.market import (
    INTRP,
    RateCurve,
    Spot,
    ValueDate,
    YieldCurve,
    amending_market,
    partial_market,
    question_intrp,
    without_padding,
)
from heston_xl.sheet.arguments.model import ModelTable, any_model
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.arguments.snapshot import Snapshots, snapshot_in_model, snapshots_from
from heston_xl.sheet.arguments.statistics import statistic_list
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import Cells, Rows

_TRADES: Rows = [
    ["id", "side", "quantity", "multiplier", "type", "strike", "expiry", "style"],
    ["A1", "sell", 10, 100, "call", "25C", "2027-07-16", None],
    ["A2", "buy", 5, 100, "put", 95, "2027-04-16", "american"],
    ["A3", "buy", 400, 1, "stock", None, None, None],
]


def _example_snapshot(date: str, spot: float, vol0: float) -> Rows:
    rows: Rows = [
        ["snapshot", "heston-xl"], ["format", 1], ["underlying", "XYZ"], ["date", date], ["spot", spot],
        ["model", "name", "vol0", "vol_long", "kappa", "vol_of_vol", "rho"], ["", "heston", vol0, 0.25, 1.5, 0.6, -0.7],
        ["rate", "value", "compounding", "day count"], ["", 0.04, "annual", "act/365"],
        ["yield", "value", "compounding", "day count"], ["", 0.01, "annual", "act/365"],
        ["end of snapshot", 12, "rows", *[""] * 7, "end"],
    ]  # fmt: skip
    return [[*row, *[""] * (len(rows[-1]) - len(row))] for row in rows]


_TODAY, _NEXT_DAY = _example_snapshot("2027-01-04", 100, 0.2), _example_snapshot("2027-01-05", 99, 0.21)


@worksheet_function(
    model=[0.2, 0.25, 1.5, 0.6, -0.7], price_u=100, d_v="2027-01-04", df_crv_std=0.04, df_crv_hld=0.01,
    settings="underlying=XYZ",
)  # fmt: skip
def hxSnapshot(
    model: ModelTable,
    price_u: Spot = None,
    d_v: ValueDate = None,
    df_crv_std: RateCurve = None,
    df_crv_hld: YieldCurve = None,
    dividends: Dividends = None,
    history: Annotated[Cells, "Dates and closing prices, from which past fixings and touches are worked out."] = None,
    settings: Annotated[Cells, 'Such as "underlying=SPX; dividend_model=escrowed". Also intrp.'] = None,
) -> Rows:
    """A snapshot: one table with a model and its market, for hxValue and the risk functions. If model is itself a
    snapshot, the other arguments amend it.

    hxCalibrate makes one from quotes. [The desk's book](desk.md#the-snapshot) describes the table.
    """
    from heston_xl.readers.closes import read_closes
    from heston_xl.readers.snapshot_format import snapshot_rows
    from heston_xl.risk.amending import Amendments, amended, new_snapshot

    given = settings_from(settings, (UNDERLYING, DIVIDEND_MODEL, INTRP))
    old, intrp, cash = snapshot_in_model(model), given.get("intrp"), dividend_pairs(dividends)
    cells = (price_u, d_v, df_crv_std, df_crv_hld)
    market = partial_market(*cells, intrp, "d_v", cash) if old is None else amending_market(cells, intrp, cash)
    question_intrp(intrp, df_crv_std, df_crv_hld)
    closes = None if is_default(history, "history") else read_closes(without_padding(grid(history, "history")))
    changes = Amendments(market, given.get(DIVIDEND_MODEL.name), closes, given.get(UNDERLYING.name))
    snapshot = new_snapshot(any_model(model, market.value_date), changes) if old is None else amended(old, changes)
    return [[*row] for row in snapshot_rows(snapshot)]


@worksheet_function(
    trades=_TRADES, snapshot=_TODAY, stat=["id", "strike", "value", "cash_delta", "market_vega"], slow=True
)
def hxValue(
    trades: BlotterRange,
    snapshot: Snapshots,
    stat: Annotated[
        Cells,
        "Those of hxPrice, and market_vega, cash_delta, cash_gamma, sticky_strike_delta, min_variance_delta, "
        "premium_adjusted_delta, strike, solved, method and id. Some have an _error. Default: value.",
    ] = None,
    settings: Annotated[
        Cells,
        'Such as "columns=Lots:quantity" or "solve=coupon; price=100", and the methods and tolerances of hxPrice.',
    ] = None,
    schedules: SchedulesRange = None,
) -> Rows:
    """Values a blotter, as a booking system exports it, in its snapshots: a header, then a row per trade and a column
    per statistic. market_vega is the gain when every quote rises by a point.

    A bad row gets error values of its own, and the other rows are valued. The statistic "message" gives each row's
    notes and the cause of its errors. [The desk's book](desk.md#the-blotter) lists the columns.
    """
    from heston_xl.risk.valuation import DESK_STATISTIC, LABELS, label_column, value_blotter

    blotter, cells, chosen = blotter_from(trades, snapshot, "snapshot", settings, VALUE_SETTINGS, schedules)
    results = value_blotter(blotter, wanted := statistic_list(stat, DESK_STATISTIC), chosen)
    log_notes("hxValue", results, blotter)
    labels = {name: [*map(as_cell, label_column(name, results, blotter))] for name in wanted if name in LABELS}
    return [[*wanted], *result_rows(results, wanted, cells, labels)]


@worksheet_function({"what": "rates"}, trades=_TRADES, snapshot=_TODAY, what="vega grid", slow=True)
def hxRisk(
    trades: BlotterRange,
    snapshot: Snapshots,
    what: Annotated[Cells, '"vega" by expiry, "vega grid" by expiry and delta, "quotes", or "rates" by pillar.'],
    settings: Annotated[Cells, '"by=underlying" keeps underlyings apart. Also those of hxValue, without solve.'] = None,
    schedules: SchedulesRange = None,
) -> Rows:
    """The book's risk by bucket, under a header. Vega is per point of the snapshot's quotes, after a refit. Each table
    adds up to the book's market_vega, or to its rhos.

    A total that lacks a trade is an error value, and its sum without the failed trades follows in a further column.
    """
    from heston_xl.risk.buckets import BUCKET_KINDS, bucket_risk

    kind = one_of(*BUCKET_KINDS)(one_cell(what, "what"), "what")
    blotter, _, chosen = blotter_from(trades, snapshot, "snapshot", settings, BUCKET_SETTINGS, schedules)
    return total_rows("hxRisk", bucket_risk(blotter, kind, chosen))


@worksheet_function(
    trades=_TRADES, snapshot=_TODAY,
    scenarios=[["name", "spot", "vol", "days"], ["crash", -0.2, 0.1, 0], ["rally", 0.1, 0, 0], ["a week", 0, 0, 7]],
    slow=True,
)  # fmt: skip
def hxScenarios(
    trades: BlotterRange,
    snapshot: Snapshots,
    scenarios: Annotated[
        Cells, "A header with any of name, spot, vol, skew, rate, yield and days, and a row per scenario. 0.1 is 10%."
    ],
    settings: Annotated[Cells, 'Such as "by=trade" or "sticky=strike". Also those of hxValue, without solve.'] = None,
    schedules: SchedulesRange = None,
) -> Rows:
    """The book's P&L in each scenario, by full revaluation: a header, then a name and a P&L per scenario. A move of
    vol or skew is added to the quotes, and the model is fitted again.

    A total that lacks a trade is an error value, and its sum without the failed trades follows in a further column.
    """
    from heston_xl.readers.scenario_table import read_scenarios
    from heston_xl.risk.scenarios import scenario_pnl

    moves = read_scenarios(without_padding(grid(scenarios, "scenarios")))
    blotter, _, chosen = blotter_from(trades, snapshot, "snapshot", settings, SCENARIO_SETTINGS, schedules)
    return total_rows("hxScenarios", scenario_pnl(blotter, moves, chosen)[0])


@worksheet_function(trades=_TRADES, before=_TODAY, after=_NEXT_DAY, slow=True)
def hxPnL(
    trades: BlotterRange,
    before: Annotated[Cells, "The earlier snapshot, or several that are stacked. The trades' terms are fixed in it."],
    after: Annotated[Cells, "The later snapshot, or several. Its history gives the fixings and touches in between."],
    settings: Annotated[Cells, "Those of hxValue, without solve."] = None,
    schedules: SchedulesRange = None,
) -> Rows:
    """Explains each trade's P&L between two snapshots: a header, then id, before, after, paid and total, and that
    total's parts: time, delta, gamma, rates, volatility and unexplained.

    [The desk's book](desk.md#pl) says how each part is measured.
    """
    from heston_xl.risk.pnl import PNL_COLUMNS, explain_pnl

    blotter, cells, chosen = blotter_from(trades, before, "before", settings, BLOTTER_SETTINGS, schedules)
    results = explain_pnl(blotter, snapshots_from(after, "after"), "after", chosen)
    log_notes("hxPnL", results, blotter)
    header = ["id", *PNL_COLUMNS]
    return [[*header], *result_rows(results, header, cells, {"id": [*map(as_cell, blotter.ids)]})]


@worksheet_function(
    trades=[["id", "type", "fixings", "coupon", "barrier"], ["N1", "autocallable", "note", 0.04, 0.7]], snapshot=_TODAY,
    schedules=[["schedule", "date", "trigger"], ["note", "6M", 1], [None, "1Y", 0.95], [None, "18M", 0.9]],
    slow=True,
)  # fmt: skip
def hxCashFlows(
    trades: BlotterRange,
    snapshot: Snapshots,
    settings: Annotated[Cells, "Those of hxValue, without solve."] = None,
    schedules: SchedulesRange = None,
) -> Rows:
    """What each trade is expected to pay: a header, then id, date, expected, present_value and ends, the chance that
    the trade ends on that date. A trade's present values add up to its value.

    [Structured products](structured.md#cash-flows-and-life) says which dates a trade has.
    """
    from heston_xl.risk.cash_flows import CASH_FLOW_COLUMNS, blotter_cash_flows

    blotter, _, chosen = blotter_from(trades, snapshot, "snapshot", settings, BLOTTER_SETTINGS, schedules)
    flows, results = blotter_cash_flows(blotter, chosen)
    log_notes("hxCashFlows", results, blotter)
    rows: Rows = [[*CASH_FLOW_COLUMNS]]
    for row, *numbers in flows:
        cells = (gap_cell(each, blotter.place(row)) if isinstance(each, Gap) else each for each in numbers)
        rows.append([as_cell(blotter.ids[row]), *cells])
    return rows
