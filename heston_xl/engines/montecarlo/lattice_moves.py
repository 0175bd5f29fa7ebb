"""Expectations over one time step, on a lattice of prices and volatilities.

A step is split into independent moves: one for each variance factor, one for the jumps and one for the drift. Each is
a quadrature over its shocks, with cubic interpolation where they lead. The shocks go through the simulation's own
scheme, so the lattice follows the same process as the paths do. Values have the axes (other, volatility, price).
A shock moves only the part of the price that is above the `escrow`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, legendre

from heston_xl.engines.montecarlo.barriers import BarrierMonitor
from heston_xl.engines.montecarlo.paths import Paths, Shocks, Steps, simulate
from heston_xl.engines.montecarlo.process import Process
from heston_xl.engines.montecarlo.timeline import risky_shares
from heston_xl.models.affine import Jumps
from heston_xl.models.stepping import LANES, Dynamics
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled

_TAPS = 4  # A cubic passes through so many nodes.
_VARIANCE_SHOCKS, _VARIANCE_WEIGHTS = legendre.leggauss(15)
_PRICE_SHOCKS, _PRICE_WEIGHTS = hermite_e.hermegauss(3)
_JUMP_SHOCKS, _JUMP_WEIGHTS = hermite_e.hermegauss(15)
_FARTHEST_SHOCK = 4.5
_PROBES = np.linspace(-_FARTHEST_SHOCK, _FARTHEST_SHOCK, 16 * LANES)
_RAREST_JUMP_COUNT = 1e-5  # A number of jumps that is less likely, beside a single jump, is left out.

OUTCOMES = (_VARIANCE_SHOCKS.size + 1) * _PRICE_SHOCKS.size
"""Of a variance factor's move from each node."""


class CubicWeights(NamedTuple):
    """For each point, the first of the nodes around it, and the weights of those nodes."""

    first: Indices
    weights: Floats


class Move(NamedTuple):
    """Where each outcome leads from each node. The weights of `prices` hold the outcome's probability too."""

    prices: CubicWeights  # by volatility, outcome and price
    vols: CubicWeights | None  # by volatility and outcome, if the volatility moves
    touches: Floats  # This is the chance of a knock-out on the way, by volatility and price.

    def expectation(self, values: Floats, paid_at_touch: Floats) -> Floats:
        """`paid_at_touch` has an amount for each price from which the move starts."""
        result = np.empty_like(values)
        result[:] = self.touches * paid_at_touch
        if self.vols is None:
            rows = (-1, values.shape[-1])
            _add_price_move(result.reshape(rows), values.reshape(rows), self.prices.first[0], self.prices.weights[0])
        else:
            _add_joint_move(result, values, self.prices, self.vols)
        return result


def signed_vols(variances: Floats) -> Floats:
    """A volatility that can be negative gives its sign to the variance."""
    return np.asarray(np.copysign(np.sqrt(np.abs(variances)), variances))


def _grown(prices: Floats, growth: Floats | float, escrow: float) -> Floats:
    """A price under the escrow, which no path can have, stays where it is."""
    fixed = np.minimum(prices, escrow)
    return np.asarray(growth * (prices - fixed) + fixed)


def variance_move(
    scheme: Dynamics, years: float, vols: Floats, prices: Floats, escrow: float, barrier: BarrierMonitor | None
) -> Move:
    """`barrier` is a knock-out that is watched all the time."""
    chances, log_returns, integrated, ends = np.stack([_outcomes(scheme, vol, years) for vol in vols.tolist()], axis=1)
    targets, variances = _grown(prices, np.exp(log_returns)[..., None], escrow), integrated[..., None]
    if escrow and barrier:
        variances = variances * risky_shares(np.log(prices), escrow) * risky_shares(np.log(targets), escrow)
    survival = _survival(barrier, prices, targets, variances, scheme.skew * years)
    return _move(prices, targets, chances, survival, _interpolation(vols, ends.clip(vols[0], vols[-1])))


def jump_move(jumps: Jumps, years: float, prices: Floats, escrow: float, barrier: BarrierMonitor | None) -> Move:
    """The drift that makes up for the jumps is left to `sure_move`."""
    expected = jumps.rate * years
    sizes, chances, count, chance = [np.zeros(1)], [np.ones(1)], 1, expected
    while chance > _RAREST_JUMP_COUNT * expected:
        shocks = count * jumps.mean + math.sqrt(count) * jumps.vol * _JUMP_SHOCKS
        sizes, chances = [*sizes, shocks], [*chances, chance * _JUMP_WEIGHTS / _JUMP_WEIGHTS.sum()]
        count, chance = count + 1, chance * expected / (count + 1)
    targets, weights = (
        _grown(prices, np.exp(np.concatenate(sizes))[None, :, None], escrow),
        np.concatenate(chances)[None],
    )
    return _move(prices, targets, weights / weights.sum(), _survival(barrier, prices, targets))


def sure_move(prices: Floats, targets: Floats, barrier: BarrierMonitor | None) -> Move:
    """The drift, or a dividend."""
    targets = targets[None, None]
    return _move(prices, targets, np.ones((1, 1)), _survival(barrier, prices, targets))


def _move(prices: Floats, targets: Floats, chances: Floats, survival: Floats, vols: CubicWeights | None = None) -> Move:
    interpolation, reached = _interpolation(prices, targets), chances[..., None] * survival
    interpolation.weights[:] *= reached[..., None]
    return Move(interpolation, vols, 1.0 - reached.sum(axis=1))


def _survival(
    barrier: BarrierMonitor | None, prices: Floats, targets: Floats, variances: Floats | float = 0.0, skew: float = 0.0
) -> Floats:
    if barrier is None:
        return np.ones((1, 1, 1))
    return barrier.survival_over_step(np.log(prices), np.log(targets), variances, skew)


def _outcomes(scheme: Dynamics, vol: float, years: float) -> Floats:
    """The chance, the log return, the integrated variance and the final volatility of each outcome, a row each.

    A square-root variance ends at 0 for all shocks below some level. Those are one outcome, and the quadrature takes
    the rest, on which the step is smooth.
    """
    scheme = scheme._replace(variance=vol * abs(vol))
    probed = _stepped(scheme, years, _PROBES, np.zeros(_PROBES.size))
    at_zero = int(np.count_nonzero(probed.variances[0][1] == 0.0))
    lowest = float(_PROBES[max(at_zero - 1, 0)])
    half_width = (max(lowest + 3.0, _FARTHEST_SHOCK) - lowest) / 2.0
    shocks = lowest + half_width * (1.0 + _VARIANCE_SHOCKS)
    densities = np.exp(-0.5 * shocks**2) / math.sqrt(2.0 * math.pi)
    below = 0.5 * math.erfc(-lowest / math.sqrt(2.0))
    chances = np.outer(np.append(below, half_width * _VARIANCE_WEIGHTS * densities), _PRICE_WEIGHTS).ravel()
    chances /= chances.sum()
    pairs = np.meshgrid(np.append(lowest, shocks), _PRICE_SHOCKS, indexing="ij")
    paths = _stepped(scheme, years, *(np.resize(each, LANES) for each in pairs))
    log_returns, integrated, ends = (
        rows[1, :OUTCOMES] for rows in (paths.log_ratios, paths.integrated, *paths.variances)
    )
    # Waiting gains very little in one step, so the price must keep its mean to the last digit.
    log_returns = log_returns - math.log(chances @ np.exp(log_returns))
    drifts = 0.0 if paths.log_discount_ratios is None else paths.log_discount_ratios[1, :OUTCOMES]  # A quanto has them.
    return np.array([chances, log_returns - drifts, integrated, signed_vols(ends)])


def _stepped(scheme: Dynamics, years: float, variance_shocks: Floats, price_shocks: Floats) -> Paths:
    shocks = np.stack([each.reshape(-1, 1, LANES) for each in (variance_shocks, price_shocks)], axis=1)
    steps = Steps.each_recorded(np.array([0.0, years]))
    return simulate(Process.of(scheme), steps, Shocks(shocks.astype(np.float32), None, 0, 0))


def _interpolation(nodes: Floats, points: Floats) -> CubicWeights:
    first, weights = np.empty(points.shape, np.intp), np.zeros((*points.shape, _TAPS))
    _fill_weights(nodes, points.ravel(), first.reshape(-1), weights.reshape(-1, _TAPS))
    return CubicWeights(first, weights)


@compiled
def _fill_weights(nodes: Floats, points: Floats, first: Indices, weights: Floats) -> None:
    """Lagrange's cubics. Beyond the end nodes the values go on in a straight line."""
    above, last = 1, nodes.size - 1
    for n in range(points.size):
        point = points[n]
        while above < last and nodes[above] < point:
            above += 1
        while above > 1 and nodes[above - 1] > point:
            above -= 1
        first[n] = start = min(max(above - 2, 0), nodes.size - _TAPS)
        if above == 1 or above == last:
            share = (point - nodes[above - 1]) / (nodes[above] - nodes[above - 1])
            weights[n, above - 1 - start], weights[n, above - start] = 1.0 - share, share
            continue
        for tap in range(_TAPS):
            product = divisor = 1.0
            for other in range(_TAPS):
                if other != tap:
                    product *= point - nodes[start + other]
                    divisor *= nodes[start + tap] - nodes[start + other]
            weights[n, tap] = product / divisor


@compiled
def _add_interpolated(result: Floats, values: Floats, first: Indices, weights: Floats) -> None:
    for n in range(result.size):
        total = 0.0
        for tap in range(_TAPS):
            total += weights[n, tap] * values[np.uintp(first[n] + tap)]  # Unsigned, an index cannot wrap round.
        result[n] += total


@compiled
def _add_price_move(result: Floats, values: Floats, first: Indices, weights: Floats) -> None:
    for row in range(values.shape[0]):
        for outcome in range(first.shape[0]):
            _add_interpolated(result[row], values[row], first[outcome], weights[outcome])


@compiled
def _add_joint_move(result: Floats, values: Floats, prices: CubicWeights, vols: CubicWeights) -> None:
    at_vol = np.empty(values.shape[2])
    for vol in range(values.shape[1]):
        for outcome in range(vols.first.shape[1]):
            start, (a, b, c, d) = vols.first[vol, outcome], vols.weights[vol, outcome]
            for other in range(values.shape[0]):
                rows = values[other, start : start + _TAPS]
                for n in range(at_vol.size):
                    at_vol[n] = a * rows[0, n] + b * rows[1, n] + c * rows[2, n] + d * rows[3, n]
                _add_interpolated(result[other, vol], at_vol, prices.first[vol, outcome], prices.weights[vol, outcome])
