"""An exercise policy by least squares (Longstaff and Schwartz 2001), for a model with one variance.

It needs nothing of the model but its paths, so it serves where no lattice can. The gain from waiting is fitted by a
bilinear surface in place of polynomials. That keeps the noise near the strike out of the fit near the exercise
boundary, where the gain is tiny.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.exercise import ExerciseSchedule, ExerciseState, Holding, step_back
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.jit import compiled, inlined
from heston_xl.progress import checkpoint

TRAINING_WORK = 6.0
"""Of one step of one training path, counted in path steps."""

_TRAINING_PATHS, _MOST_TRAINING_CELLS = 2**15, 2**22
_FEWEST_PATHS = 32  # A date with fewer paths in the money gets no fit, and the holder waits.
_DEEPEST = 6.0  # This is a logarithm. A price that a dividend has taken to 0 would stretch the surface.
_LEAST_RISKY_STRIKE = 0.05  # This is a share of the strike, for one that an escrow would otherwise take to 0.
_LOSS_PER_SPREAD = 0.02  # The loss is about this share of the spread of the policy's gain, as judged against the grid.

_ALONG, _ACROSS = 14, 5  # knots by depth in the money, and by volatility
_KNOTS = _ALONG * _ACROSS
_TYPICAL_VARIANCE, _TYPICAL_DEPTH, _LOW, _STRETCH = range(_KNOTS, _KNOTS + 4)


class RegressionPolicy(NamedTuple):
    surfaces: Floats  # A row per date holds the surface's heights, then the four numbers that place a state on it.
    loss: float

    def clear_where_waiting(self, payoffs: Floats, log_moneyness: Floats, variances: tuple[Floats, ...]) -> None:
        surfaces = self.surfaces[len(self.surfaces) - len(payoffs) :]
        _clear_where_waiting_gains(payoffs, surfaces, _depths(log_moneyness), np.abs(variances[0]))


def training_paths(steps: int) -> int:
    """They are all held in memory, so there are fewer if there are many steps."""
    affordable = _MOST_TRAINING_CELLS // steps
    return max(min(_TRAINING_PATHS, 1 << max(affordable.bit_length() - 1, 0)), 16 * LANES)


def regression_policy(schedule: ExerciseSchedule, paths: Paths) -> RegressionPolicy:
    """Fits each date's surface, from the last date back, to what the later ones go on to earn."""
    last = schedule.nodes.size - 1
    surfaces = np.ones((last, _KNOTS + 4))  # On these the holder always waits.
    unmoved = _move_into_the_money(schedule, paths)
    state, barrier = schedule.state_on(paths)
    holding, held_to_the_end = (schedule.holding_after_the_last_date(state) for _ in range(2))
    jump_factors = np.broadcast_to(np.exp(schedule.unhedged_jumps(paths)), state.payoffs.shape)
    step_back((last, last), state.payoffs, state.martingales, barrier, holding)
    for date in range(last - 1, -1, -1):
        checkpoint()
        depths, variances = _depths(state.log_moneyness[date]), np.abs(state.variances[0][date])
        paying = np.flatnonzero(state.payoffs[date] * (barrier.survival[date] if schedule.knocks_out else 1.0))
        if schedule.nodes[date] and paying.size >= _FEWEST_PATHS:  # Today's choice is left to the estimator's floor.
            hedge = schedule.hedge_sizes[date] * jump_factors[date] * (holding.martingales - state.martingales[date])
            gains = (holding.values - state.payoffs[date] - hedge) / _regression_units(schedule, state, date)
            _fit(surfaces[date], depths[paying], variances[paying], gains[paying], schedule.heavy_tailed)
        _clear_where_waiting_gains(state.payoffs[date : date + 1], surfaces[date:], depths[None], variances[None])
        step_back((date, date), state.payoffs, state.martingales, barrier, holding)

    state.payoffs[:-1] = 0.0
    step_back((0, last), state.payoffs, state.martingales, barrier, held_to_the_end)
    change = Holding(*(np.array(holding) - held_to_the_end)[:, unmoved])
    hedged = change.values - schedule.hedge_sizes[-1] * change.martingales
    gain_spread = float(np.std(change.untouched_values if schedule.knocks_in else hedged))
    return RegressionPolicy(surfaces, _LOSS_PER_SPREAD * gain_spread)


def _depths(log_moneyness: Floats) -> Floats:
    return np.asarray(np.minimum(np.abs(log_moneyness), _DEEPEST))


def _regression_units(schedule: ExerciseSchedule, state: ExerciseState, date: int) -> Floats | float:
    """A gain is noisier deep in the money, so it is fitted per unit of 1 + payoff/strike."""
    if schedule.terms.is_digital:
        return 1.0
    strike_value = schedule.terms.quantity * schedule.discounts[date] * schedule.strikes[date]
    return np.asarray(1.0 + state.payoffs[date] / strike_value)


def _move_into_the_money(schedule: ExerciseSchedule, paths: Paths) -> Mask:
    """Moves half the paths to start in or near the money, where the policy matters, and marks the other half."""
    total_vol = math.sqrt(paths.variation().mean())
    grid, strike = schedule.grid, schedule.strikes[-1]
    to_the_strike = math.log(max(strike - grid.escrow.mean(), _LEAST_RISKY_STRIKE * strike)) - grid.log_forwards[0]
    # They are chosen by chance, since the order of Sobol points foretells their future.
    depths = np.random.default_rng(paths.key).uniform(-2.0, 2.0, paths.width)
    paths.log_ratios[:] += np.where(depths > 0.0, to_the_strike + schedule.terms.sign * total_vol * depths, 0.0)
    return np.asarray(depths <= 0.0)


def _roughness(along: int, across: int) -> Floats:
    """The sum of a surface's squared differences of these orders, as a matrix."""
    differences = np.kron(np.diff(np.eye(_ALONG), along, axis=0), np.diff(np.eye(_ACROSS), across, axis=0))
    return np.asarray(differences.T @ differences)


# In units of one path's squared residual. Where paths are few, the surface carries on smoothly.
_PENALTY = 100.0 * (_roughness(3, 0) + _roughness(0, 2) + _roughness(2, 1)) + _roughness(1, 0) + _roughness(0, 1)


def _fit(surface: Floats, depths: Floats, variances: Floats, gains: Floats, wide: bool) -> None:
    """Sets one date's surface from paths in the money. A depth is |ln(price/strike)|.

    Over a `wide` range of prices the gain bends sharply, so the surface is made less stiff.
    """
    surface[_TYPICAL_VARIANCE] = variances.mean() + 1e-12
    scaled = depths / np.sqrt(variances + 0.25 * surface[_TYPICAL_VARIANCE])
    surface[_TYPICAL_DEPTH] = 2.0 * scaled.mean() + 1e-12
    along = scaled / (scaled + surface[_TYPICAL_DEPTH])
    surface[_LOW], surface[_STRETCH] = along.min(), 1.0 / (np.ptp(along) + 1e-6)
    matrix, right = _PENALTY * (0.01 if wide else 1.0), np.zeros(_KNOTS)
    _add_paths(matrix, right, surface, depths, variances, gains)
    surface[:_KNOTS] = np.linalg.solve(matrix, right)


@inlined
def _place(surface: Floats, depth: float, variance: float) -> tuple[int, tuple[float, float, float, float], float]:
    """A state's cell, the weights of its corners, and the volatility in which the gain is measured."""
    typical = surface[_TYPICAL_VARIANCE]
    vol = math.sqrt(variance + 0.25 * typical)
    x = (depth / (depth + vol * surface[_TYPICAL_DEPTH]) - surface[_LOW]) * surface[_STRETCH]
    x = min(max(x, 0.0), 1.0 - 1e-9) * (_ALONG - 1)
    y = min(max(1.0 - 0.5 * math.sqrt(typical) / vol, 0.0) * 1.15, 1.0 - 1e-9) * (_ACROSS - 1)
    i, j = int(x), int(y)
    x, y = x - i, y - j
    return i * _ACROSS + j, ((1.0 - x) * (1.0 - y), (1.0 - x) * y, x * (1.0 - y), x * y), vol


@inlined
def _corner(cell: int, corner: int) -> int:
    return cell + (corner >> 1) * _ACROSS + (corner & 1)


@compiled
def _add_paths(
    matrix: Floats, right: Floats, surface: Floats, depths: Floats, variances: Floats, gains: Floats
) -> None:
    for n in range(depths.size):
        cell, weights, vol = _place(surface, depths[n], variances[n])
        for row in range(4):
            right[_corner(cell, row)] += weights[row] * gains[n] / vol
            for column in range(4):
                matrix[_corner(cell, row), _corner(cell, column)] += weights[row] * weights[column]


@compiled
def _clear_where_waiting_gains(payoffs: Floats, surfaces: Floats, depths: Floats, variances: Floats) -> None:
    for date in range(payoffs.shape[0]):
        surface = surfaces[date]
        for n in range(payoffs.shape[1]):
            if payoffs[date, n] > 0.0:
                cell, weights, _ = _place(surface, depths[date, n], variances[date, n])
                gain = 0.0
                for corner in range(4):
                    gain += weights[corner] * surface[_corner(cell, corner)]
                if gain >= 0.0:
                    payoffs[date, n] = 0.0
