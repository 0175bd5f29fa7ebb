"""A blotter's value, risk, scenarios and P&L, as DataFrames."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import numpy as np

from heston_xl.api.schedules import FrameSource, schedules_of
from heston_xl.api.snapshots import SnapshotSource, snapshots_of
from heston_xl.book.blotter import read_blotter
from heston_xl.engines.statistics import MESSAGE
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.parsing.frames import as_frame, table_from_frame
from heston_xl.parsing.settings import Setting, one_of
from heston_xl.parsing.tables import Table, grid
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.pricing.value import Statistics
from heston_xl.products.product import Product
from heston_xl.readers.files import read_blotter_file
from heston_xl.readers.scenario_table import read_scenario_file, read_scenarios
from heston_xl.risk import buckets, pnl, valuation
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.cash_flows import CASH_FLOW_COLUMNS, blotter_cash_flows
from heston_xl.risk.scenarios import BadMove, MarketMove
from heston_xl.risk.scenarios import scenario_pnl as scenario_totals
from heston_xl.risk.settings import (
    BLOTTER_SETTINGS,
    BUCKET_SETTINGS,
    SCENARIO_SETTINGS,
    VALUE_SETTINGS,
    BlotterKeywords,
    DeskSettings,
    ValueKeywords,
)
from heston_xl.risk.totals import DATE_HEADINGS, Totals
from heston_xl.serial_dates import to_datetime

if TYPE_CHECKING:
    import pandas as pd

_BlotterSource: TypeAlias = "FrameSource | Sequence[Product] | Mapping[str, Sequence[Product]]"


def value_blotter(
    trades: _BlotterSource,
    snapshot: SnapshotSource,
    *,
    stat: Statistics = "value",
    schedules: "FrameSource | None" = None,
    **settings: Unpack[ValueKeywords],
) -> "pd.DataFrame":
    """hxValue: a row per trade, a column per statistic, and a `message` that explains each NaN and holds any notes.

    `trades` is a file, a DataFrame or what makes one, a list of products, or a dict of such lists by underlying.
    `schedules` is a file or a table with those that a table's column `fixings` names. A product holds its own.
    Beside the statistics of `value`, `stat` may name:

    market_vega: the change of value per point added to every quote, after a refit.
    cash_delta, cash_gamma: delta times the spot, and the change of that for a move of 1%.
    sticky_strike_delta: delta when each quote keeps its strike and its volatility, after a refit.
    min_variance_delta: delta, with the variance's expected move for that move of the spot.
    premium_adjusted_delta: delta less the value over the spot.
    strike, method, id: the strike as a price, the method that was used, and the trade's label.
    solved, solved_error: the value of the term `solve` at which one unit is worth `price`, and its numerical error.
    """
    wanted = [valuation.DESK_STATISTIC.read(name, "stat") for name in np.ravel(np.array(stat, object))]
    blotter, chosen, index = _blotter(trades, snapshot, "snapshot", settings, VALUE_SETTINGS, schedules)
    results = valuation.value_blotter(blotter, wanted, chosen)
    return _by_trade([*wanted, MESSAGE], results, blotter, index)


def bucket_risk(
    trades: _BlotterSource,
    snapshot: SnapshotSource,
    what: buckets.BucketKind,
    *,
    by: Literal["underlying"] | None = None,
    schedules: "FrameSource | None" = None,
    **settings: Unpack[BlotterKeywords],
) -> "pd.DataFrame":
    """hxRisk: the book's vega per point of the quotes, or its rhos per percentage point, by bucket.

    A total that lacks a trade is NaN. Its sum without the failed trades, and a `message`, then follow.
    """
    kind = one_of(*buckets.BUCKET_KINDS)(what, "what")
    blotter, chosen, _ = _blotter(trades, snapshot, "snapshot", {**settings, "by": by}, BUCKET_SETTINGS, schedules)
    with collecting_warnings() as warned:
        totals = buckets.bucket_risk(blotter, kind, chosen)
    return _of_totals(totals, warned)


def scenario_pnl(
    trades: _BlotterSource,
    snapshot: SnapshotSource,
    scenarios: "FrameSource | Sequence[MarketMove]",
    *,
    by: Literal["trade", "underlying"] | None = None,
    sticky: Literal["parameters", "strike"] = "parameters",
    schedules: "FrameSource | None" = None,
    **settings: Unpack[BlotterKeywords],
) -> "pd.DataFrame":
    """hxScenarios: the book's `pnl` in each of the `scenarios`, and its numerical `error`.

    A total that lacks a trade is NaN. Its sum without the failed trades, and a `message`, then follow.
    """
    given = {**settings, "by": by, "sticky": sticky}
    blotter, chosen, _ = _blotter(trades, snapshot, "snapshot", given, SCENARIO_SETTINGS, schedules)
    with collecting_warnings() as warned:
        totals, errors = scenario_totals(blotter, _moves(scenarios), chosen)
    frame = _of_totals(totals, warned)
    frame.insert(2, "error", errors, allow_duplicates=True)
    return frame


def explain_pnl(
    trades: _BlotterSource,
    before: SnapshotSource,
    after: SnapshotSource,
    *,
    schedules: "FrameSource | None" = None,
    **settings: Unpack[BlotterKeywords],
) -> "pd.DataFrame":
    """hxPnL: a row per trade, with its values in both snapshots, what it paid, and the causes of its P&L.

    `total` is `after` + `paid` - `before`. It is also the sum of `time`, `delta`, `gamma`, `rates`, `volatility` and
    `unexplained`.
    """
    blotter, chosen, index = _blotter(trades, before, "before", settings, BLOTTER_SETTINGS, schedules)
    results = pnl.explain_pnl(blotter, snapshots_of(after, "after"), "after", chosen)
    return _by_trade(["id", *pnl.PNL_COLUMNS, MESSAGE], results, blotter, index)


def cash_flows(
    trades: _BlotterSource,
    snapshot: SnapshotSource,
    *,
    schedules: "FrameSource | None" = None,
    **settings: Unpack[BlotterKeywords],
) -> "pd.DataFrame":
    """hxCashFlows: a row for each trade and date, with the `expected` payment and its `present_value`.

    `ends` is the chance that the trade ends on that date. A trade's present values add up to its value. One that
    cannot be valued has a single row of NaN, and a `message`.
    """
    import pandas as pd

    blotter, chosen, _ = _blotter(trades, snapshot, "snapshot", settings, BLOTTER_SETTINGS, schedules)
    flows, results = blotter_cash_flows(blotter, chosen)
    messages = results.messages()
    rows = [
        [
            blotter.ids[row],
            None if isinstance(date, Gap) else to_datetime(date),
            *(math.nan if isinstance(each, Gap) else each for each in numbers),
            messages[row],
        ]
        for row, date, *numbers in flows
    ]
    return pd.DataFrame(rows, columns=[*CASH_FLOW_COLUMNS, MESSAGE]).astype({"date": "datetime64[s]"})


def _blotter(
    trades: Any,
    source: SnapshotSource,
    name: str,
    settings: Mapping[str, object],
    known: tuple[Setting, ...],
    schedules: "FrameSource | None",
) -> tuple[Blotter, DeskSettings, Any]:
    """With the index of `trades`, if it has one."""
    chosen, snapshots = DeskSettings.decoded(settings.items(), known), snapshots_of(source, name)
    named = schedules_of(schedules)
    if isinstance(trades, str | os.PathLike):
        file = read_blotter_file(os.fspath(trades), chosen.columns)
        return read_blotter(file, snapshots, name, chosen, named), chosen, None
    groups = trades if isinstance(trades, Mapping) else {"": [trades] if isinstance(trades, Product) else trades}
    if any(_holds(group, Product) for group in groups.values()):
        if schedules is not None:
            raise InputError("schedules serve only a table of trades. Give each product its own Schedule or Frequency.")
        return Blotter.of(groups, snapshots, name), chosen, None
    frame = as_frame(trades, "trades")
    has_labels = any(frame.index.names) and set(frame.index.names).isdisjoint(frame.columns)
    table = table_from_frame(frame.reset_index() if has_labels else frame, "trades")
    return read_blotter(table, snapshots, name, chosen, named), chosen, frame.index


def _holds(items: object, kind: type) -> bool:
    return isinstance(items, list | tuple) and any(isinstance(item, kind) for item in items)


def _moves(moves: Any) -> Sequence[MarketMove | BadMove]:
    if isinstance(moves, str | os.PathLike):
        return read_scenario_file(os.fspath(moves))
    if not _holds(moves, MarketMove):
        table = table_from_frame(as_frame(moves, "scenarios"), "scenarios")
        rows = [[0.0 if cell is None and not any(row) else cell for cell in row] for row in table.rows]
        return read_scenarios(
            grid(Table("scenarios", rows, table.numbers, table.header).with_header_row(), "scenarios")
        )
    if not all(isinstance(move, MarketMove) for move in moves):
        raise InputError("scenarios must be a table, or a list that holds only MarketMove objects.")
    return [*moves]


def _by_trade(names: Sequence[str], results: BookValuation, blotter: Blotter, index: Any) -> "pd.DataFrame":
    import pandas as pd

    def column(name: str) -> Sequence[object] | Any:
        return valuation.label_column(name, results, blotter) if name in valuation.LABELS else results[name]

    return pd.DataFrame({name: column(name) for name in names}, index=index)


def _of_totals(totals: Totals, warned: Sequence[str]) -> "pd.DataFrame":
    """Totals have no row for a trade's warnings, so those become Python's."""
    import pandas as pd

    for text in warned:
        warn(text)
    headings, columns = zip(*totals.columns(), strict=True)
    rows = [*zip(*columns, strict=True)]
    frame = pd.DataFrame(
        [[math.nan if isinstance(cell, Gap) else cell for cell in row] for row in rows], columns=headings
    )
    for heading in (heading for heading in DATE_HEADINGS if heading in totals.labels):
        frame[heading] = np.array([*map(to_datetime, frame[heading])], "datetime64[s]")
    if not totals.is_complete:
        frame[MESSAGE] = [next((cell.message for cell in row if isinstance(cell, Gap)), "") for row in rows]
    return frame
