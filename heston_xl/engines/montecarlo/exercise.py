"""American, Bermudan and scheduled exercise on simulated paths, under a policy that was fixed beforehand.

No policy can beat the best one, so the value is biased low by whatever the policy loses. Arrays here have a row for
each exercise date and a column for each path, and amounts are present values.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from heston_xl.engines.montecarlo.barriers import BarrierMonitor
from heston_xl.engines.montecarlo.controls import Estimator, european_puts, heavy_tailed, usual_controls
from heston_xl.engines.montecarlo.exercise_region import ExerciseRegion, exercise_region
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled
from heston_xl.products.claim import EarlyExercise
from heston_xl.products.window import Window


class ExercisePolicy(Protocol):
    """When the holder exercises, on each date but the last."""

    @property
    def loss(self) -> float:
        """An allowance for what it loses to the best policy, beyond what a coarser run shows."""

    def clear_where_waiting(self, payoffs: Floats, log_moneyness: Floats, variances: tuple[Floats, ...]) -> None:
        """Sets payoffs to 0 where the holder waits. As time passes the first dates may lapse, and leave fewer rows."""


class ExerciseState(NamedTuple):
    """What the holder sees."""

    log_moneyness: Floats  # This is ln(price/strike).
    variances: tuple[Floats, ...]  # Each variance factor has its own.
    payoffs: Floats  # This is the present value of exercise, or 0 where the holder waits.
    martingales: Floats  # This is the price over its forward, with which the payoffs are hedged.


class BarrierEvents(NamedTuple):
    """The arrays are empty if there is no barrier."""

    survival: Floats  # This is the chance of no touch since the date before.
    paid_at_touch: Floats  # This is the present value of a knock-out.
    knock_in: bool


class Holding(NamedTuple):
    """What each path goes on to earn, if the option is held at some date."""

    values: Floats  # This is the present value of the option, once it is live.
    martingales: Floats  # This is the hedge's level when the option ends.
    untouched_values: Floats  # This is the present value of a knock-in that has not been touched.


class ExerciseSchedule:
    """The nodes at which a claim can be exercised, and what that pays."""

    def __init__(self, terms: EarlyExercise, window: Window, grid: MarketOnGrid) -> None:
        self.terms, self.grid = terms, grid
        best_strikes = np.full(grid.times.size, math.inf)  # They carry the option's sign, so the least is the best.
        edges = grid.nodes(np.array([period[:2] for period in terms.periods]).reshape(-1, 2))
        for (first, last), period in zip(edges.tolist(), terms.periods, strict=True):
            best_strikes[first : last + 1] = np.minimum(best_strikes[first : last + 1], terms.sign * period.strike)
        self.nodes = np.flatnonzero(best_strikes < math.inf)
        self.strikes, self.discounts = terms.sign * best_strikes[self.nodes], grid.discounts[self.nodes]

        self.monitor = BarrierMonitor(terms.barrier, window, grid) if terms.barrier else None
        self.knocks_in = bool(terms.barrier and terms.barrier.knock_in)
        self.knocks_out = bool(terms.barrier and not terms.barrier.knock_in)
        self.heavy_tailed = heavy_tailed(grid.model, grid.expiry)
        # A vanilla's slope is near its sign wherever exercise may pay, so a forward takes out most of the noise.
        units = 0.0 if terms.is_digital else terms.sign * terms.quantity
        self.hedge_sizes = units * self.discounts * np.exp(grid.log_forwards[self.nodes])
        self._region = self._exercise_region()

    def estimator(self, policy: ExercisePolicy | None) -> Estimator:
        """With no policy, the holder exercises as soon as that pays anything."""
        grid, dates = self.grid, self.nodes.size
        if not dates:
            return Estimator(grid, lambda path: np.zeros(path.paths.width))

        def value(path: SimulatedPaths) -> Floats:
            state, barrier = self.state_on(path.paths)
            if policy and dates > 1:
                variances = tuple(rows[:-1] for rows in state.variances)
                policy.clear_where_waiting(state.payoffs[:-1], state.log_moneyness[:-1], variances)
                if not self.nodes[0]:  # Today's choice is left to the estimator's floor.
                    state.payoffs[0] = 0.0
            holding = self.holding_after_the_last_date(state)
            step_back((0, dates - 1), state.payoffs, state.martingales, barrier, holding)
            stopped_surprise = holding.martingales - 1.0  # A stopped martingale keeps its mean, so this is a control.
            hedge = self.hedge_sizes[-1] * stopped_surprise if self.terms.sign > 0.0 else 0.0
            values = holding.untouched_values if self.knocks_in else holding.values - hedge
            return values if self.heavy_tailed else np.array((values, stopped_surprise))

        return Estimator(
            grid, value, usual_controls(grid) + european_puts(grid, self.strikes[-1]), self._payoff_today()
        )

    def _payoff_today(self) -> float:
        """Minus infinity if the claim cannot be exercised today."""
        log_spot, monitor = self.grid.log_spot, self.monitor
        touched = bool(monitor and monitor.continuous and not monitor.inside(np.array(log_spot)))
        if self.nodes[0] > 0 or touched != self.knocks_in:
            return -math.inf
        return float(self.payoffs(np.full((self.nodes.size, 1), log_spot))[0, 0])

    def payoffs(self, log_prices: Floats) -> Floats:
        return self._paid(np.exp(log_prices), self.strikes[:, None], self.discounts[:, None])

    def payoff_at(self, node: int, prices: Floats) -> Floats:
        """Of exercise at a node of the timeline, which must be one of the dates."""
        date = np.searchsorted(self.nodes, node)
        return self._paid(prices, self.strikes[date], self.discounts[date])

    def _paid(self, prices: Floats, strikes: Floats | float, discounts: Floats | float) -> Floats:
        gains = self.terms.sign * (prices - strikes)
        if self.terms.is_digital:  # For an American digital, to reach the strike is to touch it.
            gains = np.where(gains > (-1e-14 if self.terms.is_american else 1e-14) * strikes, 1.0, 0.0)
        return np.asarray(np.maximum(gains, 0.0) * (self.terms.quantity * discounts))

    def worth_exercising(self, log_prices: Floats, payoffs: Floats) -> Floats:
        """The payoffs, or 0 where waiting is sure to be better."""
        return payoffs * self._region.holds(log_prices) if self._region else payoffs.copy()

    def state_on(self, paths: Paths) -> tuple[ExerciseState, BarrierEvents]:
        log_prices = self.grid.log_prices(paths, self.nodes)
        martingales = np.exp(paths.log_ratios[self.nodes] - self.unhedged_jumps(paths))
        if self.terms.sign < 0.0 and self.heavy_tailed:
            # A put's hedge is lifted as it leaves the money, or the rare huge prices would swamp a regression.
            shares = np.clip(3.0 * (1.0 - np.exp(log_prices[:-1]) / self.strikes[:-1, None]), 0.0, 1.0)
            martingales[1:] = martingales[0] + np.cumsum(shares * np.diff(martingales, axis=0), axis=0)
        payoffs = self.payoffs(log_prices)
        log_moneyness = log_prices - np.log(self.strikes)[:, None]
        variances = tuple(rows[self.nodes] for rows in paths.variances)
        state = ExerciseState(log_moneyness, variances, self.worth_exercising(log_prices, payoffs), martingales)
        return state, self._barrier_events(paths, log_prices, payoffs)

    def holding_after_the_last_date(self, state: ExerciseState) -> Holding:
        width, barrier = state.payoffs.shape[1], self.terms.barrier
        rebate = barrier.rebate * self.discounts[-1] if barrier else 0.0
        return Holding(np.zeros(width), state.martingales[-1].copy(), np.full(width, rebate))

    def _barrier_events(self, paths: Paths, log_prices: Floats, payoffs: Floats) -> BarrierEvents:
        if (monitor := self.monitor) is None:
            return BarrierEvents(np.empty((0, 0)), np.empty((0, 0)), False)
        rows = np.searchsorted(self.nodes, monitor.nodes)
        survival, paid_at_touch = np.ones(log_prices.shape), np.zeros(log_prices.shape)
        survival[rows], touched_by_jump = monitor.survival(paths, log_prices[rows])
        paid_at_touch[rows] = monitor.barrier.rebate * self.grid.discounts_at(monitor.touch_times)[:, None]
        if self.terms.is_american and self.knocks_out:
            # The holder can exercise an instant before a touch, unless a jump causes it.
            if monitor.continuous:  # The price is then on the nearer barrier.
                log_prices = monitor.nearer_level(log_prices)
            escapes = self.payoffs(log_prices)
            after_dividends = 1 + np.flatnonzero(np.diff(self.grid.times[self.nodes]) == 0.0)
            escapes[after_dividends] = payoffs[after_dividends - 1]
            gains = np.maximum(escapes - paid_at_touch, 0.0)
            if touched_by_jump is not None:
                gains[rows] *= 1.0 - np.minimum(touched_by_jump / (1.0 - survival[rows] + 1e-300), 1.0)
            paid_at_touch[1:] += gains[1:]
        return BarrierEvents(survival, paid_at_touch, self.knocks_in)

    def unhedged_jumps(self, paths: Paths) -> Floats | float:
        """The jumps' part of the log ratios, where a jump into the money can knock out. To hedge it would add noise."""
        barrier = self.terms.barrier
        if paths.jumps is None or barrier is None or barrier.knock_in:
            return 0.0
        if (barrier.upper == math.inf) if self.terms.sign > 0.0 else (barrier.lower == 0.0):
            return 0.0
        moves = np.zeros(paths.log_ratios.shape)
        np.add.at(moves, (paths.jumps.nodes, paths.jumps.columns), paths.jumps.sizes)
        drifts = process_of(self.grid.model).jumps.drift * self.grid.times[self.nodes, None]
        return np.asarray(moves.cumsum(axis=0)[self.nodes] - drifts)

    def _exercise_region(self) -> ExerciseRegion | None:
        """It needs, for each date but the last, the latest to which the holder can wait with no fear of a knock-out."""
        if self.terms.is_digital:
            return None
        dates = np.arange(self.nodes.size - 1)
        if self.monitor is None or self.knocks_in:
            horizons = np.full(dates.size, dates.size)
        elif self.terms.is_american and not process_of(self.grid.model).jumps.rate:
            watched_dates = np.searchsorted(self.nodes, self.monitor.nodes)
            horizons = watched_dates[np.searchsorted(watched_dates, dates, side="right")]
        else:
            return None
        return exercise_region(self.grid, self.nodes, self.terms.sign, self.strikes, horizons)


@compiled
def step_back(
    dates: tuple[int, int], payoffs: Floats, martingales: Floats, barrier: BarrierEvents, holding: Holding
) -> None:
    """Takes `holding` from the later of `dates` back to the earlier, exercising wherever there is a payoff."""
    survival, paid_at_touch, knock_in = barrier
    values, stopped_martingales, untouched_values = holding
    for date in range(dates[1], dates[0] - 1, -1):
        for n in range(values.size):
            if payoffs[date, n] > 0.0:
                values[n], stopped_martingales[n] = payoffs[date, n], martingales[date, n]
        for n in range(survival.shape[1]):
            touched = 1.0 - survival[date, n]
            if knock_in:
                untouched_values[n] += touched * (values[n] - untouched_values[n])
            else:
                values[n] += touched * (paid_at_touch[date, n] - values[n])
                stopped_martingales[n] += touched * (martingales[date, n] - stopped_martingales[n])
