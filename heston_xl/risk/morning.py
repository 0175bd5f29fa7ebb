"""All the figures of a desk's morning report: values and Greeks, the vega grid, a ladder, scenarios and the P&L."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heston_xl.engines.statistics import POINT, error_of
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.results import BookValuation
from heston_xl.risk.blotter import NO_SNAPSHOT, Blotter
from heston_xl.risk.scenarios import BadMove, MarketMove, scenario_column, scenario_pnl
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.valuation import MARKET_VEGA, add_derived
from heston_xl.risk.vega import QuoteVegas, quote_vegas
from heston_xl.risk.work import Runner

REPORTED = ("value", "error", "cash_delta", "cash_gamma", MARKET_VEGA, "theta", "rho_rate")
LADDER_SPOTS = (-0.2, -0.1, -0.05, -0.02, 0.0, 0.02, 0.05, 0.1, 0.2)
LADDER_VOL_STEPS = (-1, 0, 1, 2)

_GREEKS = ("delta", "gamma", "theta", "rho_rate")
_VOL_POINTS = (5.0, 2.0, 1.0, 0.5)  # The step is the largest of these that is under half the lowest quote.


class Total(NamedTuple):
    """A sum over the trades that have a number, and how many have none."""

    amount: float
    left_out: int


class TradeGroup(NamedTuple):
    """Some rows of a blotter, such as those of one underlying."""

    name: str
    rows: Sequence[int]

    def total(self, column: Floats) -> Total:
        own = column[[*self.rows]]
        return Total(float(own[np.isfinite(own)].sum()), int(np.count_nonzero(~np.isfinite(own))))


@dataclass(frozen=True)
class ExplainedPnl:
    blotter: Blotter  # It is the same trades, in the earlier snapshots.
    results: BookValuation


@dataclass(frozen=True)
class Morning:
    """`values` has the `REPORTED` statistics. `gains` has a column for each of the `moves`, and then for the ladder."""

    blotter: Blotter
    values: BookValuation
    vegas: Sequence[QuoteVegas]
    moves: Sequence[MarketMove | BadMove]
    ladder_vols: Sequence[float]
    gains: BookValuation
    pnl: ExplainedPnl | None = None

    def scenario_total(self, index: int, group: TradeGroup) -> Total:
        return group.total(self.gains.numbers.get(scenario_column(index), np.full(self.blotter.size, np.nan)))

    def ladder(self, group: TradeGroup) -> list[list[Total]]:
        """A row for each of the `ladder_vols`, and a column for each of the `LADDER_SPOTS`."""
        places = len(self.moves) + np.arange(len(self.ladder_vols) * len(LADDER_SPOTS))
        return [[self.scenario_total(n, group) for n in row] for row in places.reshape(-1, len(LADDER_SPOTS)).tolist()]

    @property
    def valuations(self) -> list[BookValuation]:
        return [self.values, self.gains, *([self.pnl.results] if self.pnl else [])]

    @property
    def is_complete(self) -> bool:
        has_gaps = any(next(part.gaps(), None) for part in self.valuations)
        return not (has_gaps or any(isinstance(move, BadMove) for move in self.moves))


def groups_of(blotter: Blotter) -> list[TradeGroup]:
    """Each underlying, the trades that have no snapshot, and last the whole book if that is more than one of them."""
    groups = [TradeGroup(each.snapshot.underlying or "The book", each.rows) for each in blotter.holdings]
    groups += [TradeGroup(NO_SNAPSHOT, [*blotter.faults])] * bool(blotter.faults)
    return groups + [TradeGroup("All", range(blotter.size))] * (len(groups) > 1)


def book_figures(blotter: Blotter, settings: DeskSettings, runner: Runner | None = None) -> Morning:
    """The values and the vegas, with no scenario yet."""
    blotter.require_one_currency(settings)
    statistics = ("value", "error", *_GREEKS, *map(error_of, _GREEKS))  # With its error, no Greek is withheld.
    vegas, values = quote_vegas(blotter, settings, runner, statistics)
    spots = np.full(blotter.size, np.nan)
    for snapshot, rows, _ in blotter.holdings:
        spots[rows] = snapshot.market.spot
    add_derived(values, REPORTED, spots)
    values.numbers = {name: values[name] for name in REPORTED}
    return Morning(blotter, values, vegas, (), (), BookValuation(blotter.size, ()))


def with_scenarios(
    morning: Morning,
    moves: Sequence[MarketMove | BadMove],
    settings: DeskSettings,
    has_ladder: bool,
    runner: Runner | None = None,
) -> Morning:
    vols = _ladder_vols(morning.vegas) if has_ladder else []
    if not (every_move := [*moves, *(MarketMove(spot=spot, vol=vol) for vol in vols for spot in LADDER_SPOTS)]):
        return morning
    gains = scenario_pnl(morning.blotter, every_move, dataclasses.replace(settings, by=None), runner)[0].trades
    return dataclasses.replace(morning, moves=moves, ladder_vols=vols, gains=gains)


def _ladder_vols(vegas: Sequence[QuoteVegas]) -> list[float]:
    lowest = min((float(np.nanmin(each.quotes.vols)) for each in vegas), default=1.0)
    step = POINT * next((points for points in _VOL_POINTS if POINT * points < 0.5 * lowest), _VOL_POINTS[-1])
    return [count * step for count in LADDER_VOL_STEPS]
