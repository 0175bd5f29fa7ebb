"""Blotters, read as far as the claims that an engine would be given."""

import datetime
import functools
from collections.abc import Hashable, Sequence
from random import Random
from typing import Any

import heston_xl as hx
from heston_xl import InputError
from heston_xl.book.blotter import read_blotter
from heston_xl.book.blotter_columns import _CONTRACT_SYMBOL
from heston_xl.book.schedules import NO_SCHEDULES, Schedules
from heston_xl.input_warnings import warn
from heston_xl.parsing.tables import Table, grid
from heston_xl.pricing.value import claims_of
from heston_xl.readers.files import read_blotter_file
from heston_xl.risk.positions import positions_in
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.sheet.arguments.blotter import blotter_table
from heston_xl.sheet.arguments.market import without_padding
from tools.fuzz.oracles import require
from tools.fuzz.readings import Reader, Records, read_cells
from tools.fuzz.table_cases import TableSample, any_case, filled_places

TODAY = datetime.date(2027, 1, 15)

_SETTINGS = DeskSettings.of({})
_BEGUN = {"start": "2027-01-04", "expiry": "2027-07-16"}
_TRADES: tuple[dict[str, Any], ...] = (
    {"type": "call", "strike": 105.0},
    {"type": "put", "strike": 92.5},
    {"type": "put", "strike": 95.0, "style": "american"},
    {"type": "call", "strike": "ATMF"},
    {"type": "put", "strike": "90%"},
    {"type": "call", "strike": "25C"},
    {"type": "option", "call_put": "put", "strike": 100.0},
    {"type": "straddle", "strike": 100.0, "pay_date": "2028-03-17"},
    {"type": "binary call", "strike": 105.0, "cash": 10.0},
    {"type": "put", "strike": 100.0, "barrier_type": "down-and-in", "barrier": 80.0, **_BEGUN},
    {"type": "call", "strike": 100.0, "barrier_type": "up-and-out", "barrier": "130%", "rebate": 1.5},
    {"type": "one touch", "barrier": 120.0, "cash": 250.0, "pay": "expiry", **_BEGUN},
    {"type": "asian call", "strike": 100.0, "fixings": "weekly", **_BEGUN},
    {"type": "lookback put", "fixings": 5.0},
    {"type": "forward start call", "strike": 1.05, "start": "1M"},
    {"type": "cliquet", "fixings": 4.0, "cap": 0.05, "floor": -0.02},
    {"type": "variance swap", "strike": 0.21, "vega_notional": 5000.0, "quantity": None, "multiplier": None},
    {"type": "autocallable", "fixings": "quarterly", "expiry": "1Y", "coupon": 0.02, "barrier": 0.7, "trigger": 1.0},
    {"type": "tarf call", "fixings": "monthly", "strike": 95.0, "leverage": 2.0, "target": 30.0},
    {"type": "call", "strike": 100.0, "quanto_vol": 0.1, "quanto_correlation": 0.3, "quanto_rate": 0.02},
    {"type": "future", "strike": 101.0},
    {"type": "stock", "expiry": None},
)
_HEADINGS = {
    "id": ("id", "Trade ID"), "underlying": ("underlying", "Ticker"), "type": ("type", "Product"),
    "side": ("side", "B/S"), "quantity": ("quantity", "Qty", "Contracts"), "expiry": ("expiry", "Maturity"),
    "multiplier": ("multiplier", "Contract Size"), "strike": ("strike", "Strike Price"),
    "call_put": ("call_put", "Put/Call"), "barrier": ("barrier", "Barrier Level"), "style": ("style", "Exercise"),
}  # fmt: skip
_LABELS = (*_HEADINGS["id"], "Trader")


@functools.cache
def _snapshots() -> Sequence[Snapshot]:
    history = {TODAY - datetime.timedelta(back): 100.0 + back % 5 for back in range(1, 20)}
    model = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
    return [
        hx.make_snapshot(model, spot=spot, date=TODAY, rate=0.03, history=history, underlying=name)
        for name, spot in (("XYZ", 100.0), ("ABC", 102.0))
    ]


def claims_by_row(trades: Table, schedules: Schedules = NO_SCHEDULES, underlyings: int = 2) -> Records:
    """Each row's underlying, and its claims with their weights. The blotter's warnings are passed on."""
    blotter = read_blotter(trades, _snapshots()[:underlyings], "snapshot", _SETTINGS, schedules)
    records: dict[Hashable, object] = {row: InputError(text) for row, text in blotter.faults.items()}
    for text in (*blotter.notes, *(warning.text for warning in blotter.warnings)):
        warn(text)
    for snapshot, rows, book in blotter.holdings:
        positions = positions_in(snapshot, book.without_arrays(snapshot.market.value_date), _SETTINGS)
        for place, row in enumerate(rows):
            for text in positions.row_warnings.get(place, ()):
                warn(text)
            product = positions.book.products.get(place)
            try:
                if place in positions.book.faults:
                    raise InputError(positions.book.faults[place])
                records[row] = snapshot.underlying, product and claims_of(product, snapshot.market)
            except InputError as error:
                records[row] = error
    return records


def trades_in(cells: object) -> Table:
    return blotter_table(without_padding(grid(cells, "trades")), _SETTINGS)


READER = Reader(
    "the reader of blotters",
    lambda cells: claims_by_row(trades_in(cells)),
    lambda path: claims_by_row(read_blotter_file(path, "")),
)


def _trade(random: Random, number: int) -> dict[str, Any]:
    usual = {
        "id": f"T{number}",
        "underlying": random.choice(("XYZ", "ABC")),
        "side": random.choice(("buy", "sell", "B", "S")),
        "quantity": float(random.choice((1, 25, 1500))),
        "multiplier": random.choice((1.0, 100.0)),
        "expiry": random.choice(("6M", "2027-09-17", 0.5)),
        "Trader": "desk 1",
    }
    return usual | random.choice(_TRADES)


def case(random: Random) -> None:
    trades = [_trade(random, number) for number in range(random.randint(1, 4))]
    columns = [*dict.fromkeys(name for trade in trades for name in trade)]
    header = [random.choice(_HEADINGS.get(name, (name,))) for name in columns]
    rows: list[list[Any]] = [header, *([trade.get(name) for name in columns] for trade in trades)]
    if random.random() < 0.05:
        _trade_alone(random, rows)
    else:
        sample = TableSample(READER, rows, filled_places(rows, _LABELS), lambda row: (row - 1,))
        any_case(random, sample._replace(recasts_column=_CONTRACT_SYMBOL))


def _trade_alone(random: Random, rows: list[list[Any]]) -> None:
    """A trade is the same without its neighbours."""
    row = random.randrange(1, len(rows))
    among, alone = read_cells(READER, rows), read_cells(READER, [rows[0], rows[row]])
    require(among.is_whole and alone.records == {0: among.records[row - 1]}, "a trade depends on its neighbours", rows)
