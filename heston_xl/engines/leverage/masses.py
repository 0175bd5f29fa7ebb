"""Moves probability forward in time by the transpose of the pricing operator (Wyns and in 't Hout 2018).

Masses on the nodes need no boundary condition, although the density is infinite at v = 0 where the Feller condition
fails. The whole of the grid's step is transposed, which keeps it stable. With S the two implicit solves, and B the
corrector's part of the operator A, the masses P move by

    Z = Sᵀ(P + hBᵀSᵀP),    P' = P + hAᵀZ

So it is the `acting` masses Z that diffuse, and E[w | x] is taken over them. The marginals in the price then obey
Dupire's equation. Arrays have a row per price and a column per variance, with an empty column at each end.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.leverage.conditional import SMOOTHER_ROWS, factor_smoother, find_squares
from heston_xl.engines.leverage.mesh import LeverageMesh, mean_variances
from heston_xl.engines.leverage.stages import add_operator, factor_price, factor_variance, solve_price, solve_variance
from heston_xl.engines.pde.operators import (
    CURVATURE,
    DIRECT,
    MIXED,
    RISKY,
    SLOPE,
    SPOT_ROWS,
    VARIANCE,
    VARIANCE_ROWS,
    central_weights,
    chord_weights,
)
from heston_xl.engines.pde.schemes import DAMPED_DOUGLAS, MODIFIED_CRAIG_SNEYD
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, compiled_inner, copy_floats
from heston_xl.progress import checkpoint

_DAMPED_STEPS = 2


class MassMarch(NamedTuple):
    """squares: L²·E[v] in each step, a row each. marginals: the masses by price at the end of each slice."""

    times: Floats
    mean_variances: Floats
    squares: Floats
    marginals: Floats


def march_masses(problem: LeverageProblem, mesh: LeverageMesh, given: Floats | None = None) -> MassMarch:
    """With `given` squares it uses those, and finds only the marginals."""
    times, logs = mesh.times(problem.surface.expiries), mesh.log_moneyness
    years, means = np.diff(times), _step_means(problem, times)
    by_price, by_variance = _price_weights(np.exp(logs)), _variance_weights(mesh.variances)
    variances = np.pad(mesh.variances, 1)
    masses = np.zeros((logs.size, variances.size))
    masses[-mesh.first, np.flatnonzero(variances == 1.0)[0]] = 1.0
    # The drift, the diffusion and the covariance of w are each a fixed operator times one of these.
    sizes = np.c_[
        problem.kappa * problem.theta / means, problem.sigma**2 / means, problem.rho * problem.sigma / means**0.5
    ]
    squares, marginals, done = np.empty((years.size, logs.size)) if given is None else given, [], 0
    for vol_slice, count in zip(problem.surface.slices, mesh.steps.tolist(), strict=False):
        checkpoint()
        part, local_variances = slice(done, done + count), vol_slice.at(logs) ** 2 if given is None else np.empty(0)
        operators = by_price, by_variance, variances, sizes[part]
        _march(masses, squares[part], local_variances, *operators, years[part], done, mesh.passes)
        marginals.append(masses.sum(axis=1))
        done += count
    return MassMarch(times, means, squares, np.array(marginals))


def _step_means(problem: LeverageProblem, times: Floats) -> Floats:
    """E[v] over each step, by Simpson's rule."""
    ends = mean_variances(problem, times)
    return np.asarray((ends[:-1] + 4.0 * mean_variances(problem, (times[:-1] + times[1:]) / 2.0) + ends[1:]) / 6.0)


def _price_weights(prices: Floats) -> Floats:
    """S ∂/∂S and ½S² ∂²/∂S², three rows each. The ends keep what reaches them."""
    inner = prices[1:-1]
    return np.pad(
        np.vstack([chord_weights(prices) * inner, central_weights(prices)[1] * 0.5 * inner**2]), ((0, 0), (1, 1))
    )


def _variance_weights(variances: Floats) -> Floats:
    """The transposes of (1 - w) ∂/∂w, ½w ∂²/∂w² and w ∂/∂w. The ends have only the drift, which points inwards."""
    weights, inner = np.zeros((3, 3, variances.size + 2)), variances[1:-1]
    slope, curvature = central_weights(variances)
    weights[:, :, 2:-2] = slope * (1.0 - inner), curvature * 0.5 * inner, chord_weights(variances) * inner
    for column, inwards, (end, neighbour) in ((1, 2, variances[:2]), (-2, 0, variances[:-3:-1])):
        weights[0, inwards, column] = (1.0 - end) / (neighbour - end)
        weights[0, 1, column] = -weights[0, inwards, column]
    return np.stack([np.roll(weights[:, 2], 1, axis=1), weights[:, 1], np.roll(weights[:, 0], -1, axis=1)], axis=1)


@compiled
def _march(
    masses: Floats,
    squares: Floats,
    local_variances: Floats,
    by_price: Floats,
    by_variance: Floats,
    variances: Floats,
    sizes: Floats,
    years: Floats,
    steps_done: int,
    passes: int,
) -> None:
    """With no `local_variances`, the `squares` are given."""
    rows, columns = masses.shape
    smoothed, stage = np.empty((rows, columns)), np.empty((rows, columns))
    acting, pivots, aheads = np.empty((rows, columns)), np.empty((rows, columns)), np.empty((rows, columns))
    on_price, on_variance = np.zeros((SPOT_ROWS, rows)), np.zeros((VARIANCE_ROWS, columns))
    line_factors, smoother = np.empty((3, columns)), np.empty((SMOOTHER_ROWS, rows))
    for i in range(rows):
        on_price[RISKY, i] = 1.0
    _copy(acting, masses)
    for step in range(years.size):
        is_damped = steps_done + step < _DAMPED_STEPS
        implicitness, mixed, direct = DAMPED_DOUGLAS if is_damped else MODIFIED_CRAIG_SNEYD
        h = years[step]
        _combine_variance_operator(on_variance, by_variance, variances, sizes[step])
        factor_variance(line_factors, on_variance, implicitness * h)
        factor_smoother(smoother, local_variances, by_price[3:], h)
        _copy(smoothed, masses)
        solve_variance(smoothed, line_factors)
        for _ in range(passes if local_variances.size else 1):
            if local_variances.size:
                find_squares(squares[step], local_variances, acting, variances, smoother)
            _transpose_price_operator(on_price, by_price, squares[step])
            factor_price(pivots, aheads, on_price, on_variance, implicitness * h)
            for is_corrector in range(1 if is_damped else 2):
                if is_corrector:
                    add_operator(stage, masses, acting, on_price, on_variance, mixed * h, direct * h)
                    solve_variance(stage, line_factors)
                source = stage if is_corrector else smoothed
                solve_price(acting, source, pivots, aheads, on_price, on_variance, implicitness * h)
        add_operator(stage, masses, acting, on_price, on_variance, h, h)
        _copy(masses, stage)


@compiled_inner
def _copy(target: Floats, source: Floats) -> None:
    copy_floats(source, 0, target, 0, source.size)


@compiled_inner
def _combine_variance_operator(operator: Floats, by_variance: Floats, variances: Floats, sizes: Floats) -> None:
    for j in range(variances.size):
        operator[VARIANCE, j] = variances[j]
        for side in range(3):
            operator[DIRECT + side, j] = sizes[0] * by_variance[0, side, j] + sizes[1] * by_variance[1, side, j]
            operator[MIXED + side, j] = sizes[2] * by_variance[2, side, j]


@compiled_inner
def _transpose_price_operator(operator: Floats, by_price: Floats, squares: Floats) -> None:
    rows = squares.size
    for i in range(rows):
        leverage = math.sqrt(squares[i])
        for side in range(max(1 - i, 0), min(rows + 1 - i, 3)):
            operator[SLOPE + 2 - side, i + side - 1] = leverage * by_price[side, i]
            operator[CURVATURE + 2 - side, i + side - 1] = squares[i] * by_price[3 + side, i]
