"""The book's P&L in scenarios: moves of the spot, the quotes, the curves and the date."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heston_xl.engines.statistics import error_of
from heston_xl.errors import InputError, percent_hint, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import numbers
from heston_xl.pricing.book import BookWarning
from heston_xl.pricing.dispatch import caught
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.risk.blotter import NO_SNAPSHOT, Blotter, Holdings
from heston_xl.risk.revaluation import MarketState, anchored_positions, still_state, with_gains
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.risk.totals import Totals
from heston_xl.risk.work import HoldingsWork, Runner, reported, results_by_holdings

_SKEW_UNIT = 0.1  # The skew is per this share of the forward.
_LONGEST_DAYS = 3660
_MOST_REVALUATIONS = 50_000_000  # Each trade's gain in each scenario is kept, with its error.
# Beyond these, a move has nearly always lost its percent sign.
_LARGEST_MOVES = {"spot": 3.0, "vol": 0.99, "skew": 0.5, "rate": 0.2, "dividend_yield": 0.2}


@dataclass(frozen=True, kw_only=True)
class MarketMove:
    """One scenario. Each move is 0 by default.

    spot: the relative jump of the price. 0.1 is a rise of 10%.
    vol: added to every quoted volatility, after which the model is fitted again. 0.05 is five points.
    skew: added likewise, for each 10% by which a quote's strike lies below its forward.
    rate, dividend_yield: added to the annually compounded zero rates.
    days: the calendar days that pass after the jump.
    """

    name: str = ""
    spot: float = 0.0
    vol: float = 0.0
    skew: float = 0.0
    rate: float = 0.0
    dividend_yield: float = 0.0
    days: float = 0.0

    def __post_init__(self) -> None:
        for name, largest in _LARGEST_MOVES.items():
            subject = "yield" if name == "dividend_yield" else name
            move = vars(self)[name] = numbers.number(getattr(self, name), subject)
            if name == "spot" and move <= -1.0:
                raise refusal(subject, move, "be above -1, which is a fall of 100%", percent_hint(move, 0.999))
            if abs(move) > largest:
                rule = f"be a decimal of at most {largest:g}, where 0.01 is 1%"
                raise refusal(subject, move, rule, percent_hint(move, largest))
        days = vars(self)["days"] = numbers.amount(self.days, "days")
        if not 0.0 <= days <= _LONGEST_DAYS:
            raise refusal("days", days, f"lie between 0 and {_LONGEST_DAYS:,}")
        if self.spot >= 1.0:
            warn(f"a scenario's spot is {show(self.spot)}, which is read as a rise of {self.spot:.0%}.")

    @property
    def title(self) -> str:
        """Its name, or else its moves."""
        shares = {
            "spot": self.spot,
            "vol": self.vol,
            "skew": self.skew,
            "rate": self.rate,
            "yield": self.dividend_yield,
        }
        moves = [f"{name} {100 * move:+.6g}%" for name, move in shares.items() if move]
        return self.name or ", ".join(moves + [f"{self.days:g} days"] * bool(self.days)) or "no move"


@dataclass(frozen=True)
class BadMove:
    """A row of a table of scenarios that could not be read."""

    title: str
    reason: str


def scenario_pnl(
    blotter: Blotter, moves: Sequence[MarketMove | BadMove], settings: DeskSettings, runner: Runner | None = None
) -> tuple[Totals, Floats]:
    """The P&L in each scenario, and its numerical error. `Totals.trades` has a column for each `scenario_column`."""
    blotter.require_one_currency(settings)
    if blotter.size * len(moves) > _MOST_REVALUATIONS:
        raise InputError(
            f"{blotter.size:,} trades in {len(moves):,} scenarios are {blotter.size * len(moves):,} revaluations, but "
            f"there must be at most {_MOST_REVALUATIONS:,}. Give the scenarios in several parts."
        )

    def work_for(holdings: Holdings) -> HoldingsWork:
        moved = _ScenarioStates(holdings.snapshot, settings.is_sticky_strike)
        good = {scenario_column(n): move for n, move in enumerate(moves) if isinstance(move, MarketMove)}
        states = {name: caught(functools.partial(moved.state, move)) for name, move in good.items()}
        return functools.partial(_gains_of, states, moved.warnings, settings)

    columns = [scenario_column(n) for n in range(len(moves))]
    faults = {n: move.reason for n, move in enumerate(moves) if isinstance(move, BadMove)}
    good = [name for n, name in enumerate(columns) if n not in faults]
    parts = results_by_holdings(blotter, work_for, runner)
    trades = reported(blotter.merged(parts, [*good, *map(error_of, good)]), blotter, settings)
    gains, errors = (
        np.array([trades.numbers.get(name, np.zeros(trades.size)) for name in names])
        for names in (columns, map(error_of, columns))
    )
    left_out = [np.flatnonzero(~np.isfinite(row)).tolist() for row in gains]
    sums = np.where(np.isfinite(gains), gains, 0.0).sum(axis=1)
    details = _details(settings.by, gains, faults, trades, blotter)
    totals = Totals({"name": [move.title for move in moves]}, {"pnl": sums}, left_out, trades, blotter, faults, details)
    return totals, np.nansum(errors, axis=1)


def scenario_column(index: int) -> str:
    return f"scenario {index + 1}"


class _ScenarioStates:
    """The states of one snapshot. Scenarios that differ only in the spot share a model and curves, and so a grid."""

    def __init__(self, snapshot: Snapshot, is_sticky_strike: bool) -> None:
        self._snapshot, self._is_sticky_strike = snapshot, is_sticky_strike
        self._model = functools.cache(self._refitted)
        self._curves = functools.cache(snapshot.market.shifted)
        self.warnings: list[str] = []

    def state(self, move: MarketMove) -> MarketState:
        today = self._snapshot.market
        market = self._curves(move.rate, move.dividend_yield).with_spot(today.spot * (1.0 + move.spot))
        model = self._model(move.vol, move.skew, move.spot if self._is_sticky_strike else 0.0)
        return still_state(self._snapshot, model, market, today.value_date + move.days)

    def _refitted(self, vol: float, skew: float, spot: float) -> Model:
        if not (vol or skew or spot):
            return self._snapshot.model
        refit, self.warnings[:] = self._snapshot.quote_link
        today, quotes = self._snapshot.market, refit.quotes
        market: Market | None = today.with_spot(today.spot * (1.0 + spot)) if spot else None
        return refit.refitted(vol + skew * (1.0 - quotes.strikes / quotes.forwards) / _SKEW_UNIT, market)


def _gains_of(
    states: Mapping[str, MarketState | InputError], warnings: Sequence[str], settings: DeskSettings, holdings: Holdings
) -> BookValuation:
    usable = {name: state for name, state in states.items() if isinstance(state, MarketState)}
    results = with_gains(anchored_positions(holdings, usable, settings), (), usable, settings)
    results.warnings += map(BookWarning, warnings)
    for name in states.keys() - usable.keys():
        results.numbers |= {name: np.empty(results.size), error_of(name): np.zeros(results.size)}
        for row in range(results.size):
            results.withhold(row, name, f"{name}: {states[name]}")
    return results


def _details(
    by: str | None, gains: Floats, faults: Mapping[int, str], trades: BookValuation, blotter: Blotter
) -> list[tuple[object, Sequence[object]]]:
    """A column for each trade, or for each underlying."""
    groups: list[tuple[object, Sequence[int]]] = []
    if by == "trade":
        groups = [(label, [row]) for row, label in enumerate(blotter.ids)]
    elif by == "underlying":
        groups = [(each.snapshot.underlying, each.rows) for each in blotter.holdings]
        groups += [(NO_SNAPSHOT, [*blotter.faults])] * bool(blotter.faults)

    def cell(index: int, rows: Sequence[int], total: float) -> float | Gap:
        if index in faults:
            return Gap(faults[index], bad_input=True)
        if np.isfinite(total):
            return total
        row = next(row for row in rows if not np.isfinite(gains[index, row]))
        return Gap(blotter.place(row) + trades.reason(row, scenario_column(index)), bad_input=True)

    return [
        (label, [cell(index, rows, total) for index, total in enumerate(gains[:, rows].sum(axis=1).tolist())])
        for label, rows in groups
    ]
