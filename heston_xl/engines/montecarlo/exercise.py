"""American, Bermudan and scheduled exercise, by least squares (Longstaff and Schwartz 2001).

The policy is fitted on paths of its own, so the value is biased low. Arrays here have a row for each exercise date
and a column for each path, and amounts are present values.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo import policy
from heston_xl.engines.montecarlo.barriers import BarrierMonitor
from heston_xl.engines.montecarlo.controls import Estimator, european_puts, heavy_tailed, usual_controls
from heston_xl.engines.montecarlo.exercise_region import ExerciseRegion, exercise_region
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.policy import BarrierEvents, ExerciseState, Holding
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.products.claim import EarlyExercise
from heston_xl.products.window import Window
from heston_xl.progress import checkpoint

_FEWEST_PATHS = 32  # A date with fewer paths in the money gets no fit, and the holder waits.
_DEEPEST = 6.0  # This is a logarithm. A price that a dividend has taken to 0 would stretch the policy's surface.
_HORIZON = 0.25  # The variance matters to a choice over this share of the time that is left.


class ExercisePolicy(NamedTuple):
    surfaces: Floats  # These give the gain from waiting, as `policy` describes.
    gain_spread: float  # This is the standard deviation of the policy's hedged gain over holding to the last date.


class ExerciseSchedule:
    """The nodes at which a claim can be exercised, and what that pays."""

    def __init__(self, terms: EarlyExercise, window: Window, grid: MarketOnGrid) -> None:
        self._terms, self._grid = terms, grid
        best_strikes = np.full(grid.times.size, math.inf)  # They carry the option's sign, so the least is the best.
        edges = grid.nodes(np.array([period[:2] for period in terms.periods]).reshape(-1, 2))
        for (first, last), period in zip(edges.tolist(), terms.periods, strict=True):
            best_strikes[first : last + 1] = np.minimum(best_strikes[first : last + 1], terms.sign * period.strike)
        self._nodes = np.flatnonzero(best_strikes < math.inf)
        self._strikes, self._discounts = terms.sign * best_strikes[self._nodes], grid.discounts[self._nodes]

        self._monitor = BarrierMonitor(terms.barrier, window, grid) if terms.barrier else None
        self._knocks_in = bool(terms.barrier and terms.barrier.knock_in)
        self._knocks_out = bool(terms.barrier and not terms.barrier.knock_in)
        self._pays_at_touch = terms.is_american and terms.is_digital
        self._heavy_tailed = heavy_tailed(grid.model, grid.expiry)
        # A vanilla's slope is near its sign wherever exercise may pay, so a forward takes out most of the noise.
        units = 0.0 if terms.is_digital else terms.sign * terms.quantity
        self._hedge_sizes = units * self._discounts * np.exp(grid.log_forwards[self._nodes])
        self._region = self._exercise_region()

    def learn(self, paths: Paths) -> ExercisePolicy:
        """Fits each date's surface, from the last date back, to what the later ones go on to earn."""
        last, surfaces = self._nodes.size - 1, policy.always_wait(self._nodes.size)
        policy.always_exercise(surfaces if self._pays_at_touch else surfaces[-1])
        if self._pays_at_touch:
            return ExercisePolicy(surfaces, 0.0)
        unmoved = self._move_into_the_money(paths)
        state, barrier = self._state_on(paths)
        holding, held_to_the_end = self._holding_after_the_last_date(state), self._holding_after_the_last_date(state)
        policy.step_back(surfaces, (0, last), state, barrier, held_to_the_end)
        jump_factors = np.broadcast_to(np.exp(self._unhedged_jumps(paths)), state.payoffs.shape)
        for date in range(last, -1, -1):
            checkpoint()
            paying = np.flatnonzero(state.payoffs[date] * (barrier.survival[date] if self._knocks_out else 1.0))
            # Today's choice is left to the estimator's floor.
            if date < last and self._nodes[date] and paying.size >= _FEWEST_PATHS:
                hedge = self._hedge_sizes[date] * jump_factors[date] * (holding.martingales - state.martingales[date])
                gains = (holding.values - state.payoffs[date] - hedge) / self._regression_units(state, date)
                depths, variances = state.depths[date, paying], state.variances[date, paying]
                policy.fit(surfaces[date], depths, variances, gains[paying], self._heavy_tailed)
            policy.step_back(surfaces, (date, date), state, barrier, holding)
        change = Holding(*(np.array(holding) - held_to_the_end)[:, unmoved])
        gains = (
            change.untouched_values if self._knocks_in else change.values - self._hedge_sizes[-1] * change.martingales
        )
        return ExercisePolicy(surfaces, float(np.std(gains)))

    def estimator(self, learnt: ExercisePolicy) -> Estimator:
        grid, dates = self._grid, self._nodes.size
        if not dates:
            return Estimator(grid, lambda path: np.zeros(path.paths.width))
        surfaces = learnt.surfaces[-dates:]  # As time passes, a right to exercise today may lapse.

        def value(path: SimulatedPaths) -> Floats:
            state, barrier = self._state_on(path.paths)
            holding = self._holding_after_the_last_date(state)
            policy.step_back(surfaces, (0, dates - 1), state, barrier, holding)
            stopped_surprise = holding.martingales - 1.0  # A stopped martingale keeps its mean, so this is a control.
            hedge = self._hedge_sizes[-1] * stopped_surprise if self._terms.sign > 0.0 else 0.0
            values = holding.untouched_values if self._knocks_in else holding.values - hedge
            return values if self._heavy_tailed else np.array((values, stopped_surprise))

        return Estimator(
            grid, value, usual_controls(grid) + european_puts(grid, self._strikes[-1]), self._payoff_today()
        )

    def _payoff_today(self) -> float:
        """Minus infinity if the claim cannot be exercised today."""
        log_spot, monitor = self._grid.log_forwards[0], self._monitor
        touched = bool(monitor and monitor.continuous and not monitor.inside(log_spot))
        if self._nodes[0] > 0 or touched != self._knocks_in:
            return -math.inf
        return float(self._payoffs(np.full((self._nodes.size, 1), log_spot))[0, 0])

    def _payoffs(self, log_prices: Floats) -> Floats:
        gains = self._terms.sign * (np.exp(log_prices) - self._strikes[:, None])
        rounding = (-1e-14 if self._pays_at_touch else 1e-14) * self._strikes[
            :, None
        ]  # To reach a strike is to touch it.
        gains = gains > rounding if self._terms.is_digital else np.maximum(gains, 0.0, out=gains)
        return np.asarray(gains * (self._terms.quantity * self._discounts)[:, None])

    def _regression_units(self, state: ExerciseState, date: int) -> Floats | float:
        """A gain is noisier deep in the money, so it is fitted per unit of 1 + payoff/strike."""
        if self._terms.is_digital:
            return 1.0
        return np.asarray(
            1.0 + state.payoffs[date] / (self._terms.quantity * self._discounts[date] * self._strikes[date])
        )

    def _move_into_the_money(self, paths: Paths) -> Mask:
        """Moves half the paths to start in or near the money, where the policy matters, and marks the other half."""
        total_vol = math.sqrt(paths.variation().mean())
        to_the_strike = math.log(self._strikes[-1]) - self._grid.log_forwards[0]
        # They are chosen by chance, since the order of Sobol points foretells their future.
        depths = np.random.default_rng(paths.key).uniform(-2.0, 2.0, paths.width)
        paths.log_ratios[:] += np.where(depths > 0.0, to_the_strike + self._terms.sign * total_vol * depths, 0.0)
        return np.asarray(depths <= 0.0)

    def _state_on(self, paths: Paths) -> tuple[ExerciseState, BarrierEvents]:
        log_prices = self._grid.log_prices(paths, self._nodes)
        depths = np.abs(log_prices - np.log(self._strikes)[:, None])
        if self._grid.ex_nodes.size:
            np.minimum(depths, _DEEPEST, out=depths)
        martingales = np.exp(paths.log_ratios[self._nodes] - self._unhedged_jumps(paths))
        if self._terms.sign < 0.0 and self._heavy_tailed:
            # A put's hedge is lifted as it leaves the money, or the rare huge prices would swamp the fit.
            shares = np.clip(3.0 * (1.0 - np.exp(log_prices[:-1]) / self._strikes[:-1, None]), 0.0, 1.0)
            martingales[1:] = martingales[0] + np.cumsum(shares * np.diff(martingales, axis=0), axis=0)
        payoffs = self._payoffs(log_prices)
        worth_asking = payoffs * self._region.holds(log_prices) if self._region else payoffs
        state = ExerciseState(depths, self._variances_ahead(paths), worth_asking, martingales)
        return state, self._barrier_events(paths, log_prices, payoffs)

    def _holding_after_the_last_date(self, state: ExerciseState) -> Holding:
        width, barrier = state.payoffs.shape[1], self._terms.barrier
        rebate = barrier.rebate * self._discounts[-1] if barrier else 0.0
        return Holding(np.zeros(width), state.martingales[-1].copy(), np.full(width, rebate))

    def _barrier_events(self, paths: Paths, log_prices: Floats, payoffs: Floats) -> BarrierEvents:
        if (monitor := self._monitor) is None:
            return BarrierEvents(np.empty((0, 0)), np.empty((0, 0)), False)
        rows = np.searchsorted(self._nodes, monitor.nodes)
        survival, paid_at_touch = np.ones(log_prices.shape), np.zeros(log_prices.shape)
        survival[rows], touched_by_jump = monitor.survival(paths, log_prices[rows])
        paid_at_touch[rows] = monitor.barrier.rebate * self._grid.discounts_at(monitor.touch_times)[:, None]
        if self._terms.is_american and self._knocks_out:
            # The holder can exercise an instant before a touch, unless a jump causes it.
            if monitor.continuous:  # The price is then on the nearer barrier.
                is_lower = log_prices - monitor.lower < monitor.upper - log_prices
                log_prices = np.where(is_lower, monitor.lower, monitor.upper)
            escapes = self._payoffs(log_prices)
            after_dividends = 1 + np.flatnonzero(np.diff(self._grid.times[self._nodes]) == 0.0)
            escapes[after_dividends] = payoffs[after_dividends - 1]
            gains = np.maximum(escapes - paid_at_touch, 0.0)
            if touched_by_jump is not None:
                gains[rows] *= 1.0 - np.minimum(touched_by_jump / (1.0 - survival[rows] + 1e-300), 1.0)
            paid_at_touch[1:] += gains[1:]
        return BarrierEvents(survival, paid_at_touch, self._knocks_in)

    def _variances_ahead(self, paths: Paths) -> Floats:
        """The one variance that the policy sees. Of several, each counts by how long a shock to it lasts."""
        factors, times = process_of(self._grid.model).variance_factors, self._grid.times
        if len(factors) == 1 and not factors[0].schemes[0].outlook:
            return np.asarray(paths.variances[0][self._nodes])
        total = np.zeros((self._nodes.size, paths.width))
        for factor, variances in zip(factors, paths.variances, strict=True):
            scheme, rows = factor.schemes[0], variances[self._nodes]
            decays = _HORIZON * scheme.kappa * (times[-1] - times[self._nodes, None]) + 1e-12
            shares = -np.expm1(-decays) / decays
            total += scheme.outlook(scheme.parameters, rows, shares) if scheme.outlook else shares * rows
        return total

    def _unhedged_jumps(self, paths: Paths) -> Floats | float:
        """The jumps' part of the log ratios, where a jump into the money can knock out. To hedge it would add noise."""
        barrier = self._terms.barrier
        if paths.jumps is None or barrier is None or barrier.knock_in:
            return 0.0
        if (barrier.upper == math.inf) if self._terms.sign > 0.0 else (barrier.lower == 0.0):
            return 0.0
        rate, mean, vol = process_of(self._grid.model).jumps
        moves = np.zeros(paths.log_ratios.shape)
        np.add.at(moves, (paths.jumps.nodes, paths.jumps.columns), paths.jumps.sizes)
        drifts = rate * math.expm1(mean + 0.5 * vol * vol) * self._grid.times[self._nodes, None]
        return np.asarray(moves.cumsum(axis=0)[self._nodes] - drifts)

    def _exercise_region(self) -> ExerciseRegion | None:
        """It needs, for each date but the last, the latest to which the holder can wait with no fear of a knock-out."""
        if self._terms.is_digital:
            return None
        dates = np.arange(self._nodes.size - 1)
        if self._monitor is None or self._knocks_in:
            horizons = np.full(dates.size, dates.size)
        elif self._terms.is_american and not process_of(self._grid.model).jumps.rate:
            watched_dates = np.searchsorted(self._nodes, self._monitor.nodes)
            horizons = watched_dates[np.searchsorted(watched_dates, dates, side="right")]
        else:
            return None
        return exercise_region(self._grid, self._nodes, self._terms.sign, self._strikes, horizons)
