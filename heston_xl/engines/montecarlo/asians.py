"""An arithmetic Asian on simulated paths, with so little noise that its Greeks need few of them.

Until the first price that counts, the price's own Brownian motion multiplies all later prices by one lognormal factor.
Black's formula averages over that factor exactly, which rounds the payoff's kink (conditional Monte Carlo). The
geometric put (Kemna and Vorst 1990) and the `average_gap` are then control variates that leave almost nothing. A call
is the put and a forward.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.escrow import risky_market
from heston_xl.engines.montecarlo.controls import Estimator
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.transforms.average_gap import average_gap
from heston_xl.engines.transforms.engine import TRANSFORMS, transform_value
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.elementary import either, exp, log
from heston_xl.numerics.jit import compiled, compiled_inner, inlined
from heston_xl.numerics.normal import LOG_ROOT_TWO_PI, mills
from heston_xl.products.asian import AsianClaim
from heston_xl.products.payoff import PUT
from heston_xl.products.window import Window

_MOST_GAP_DATES = 17  # The gap's formula costs the square of its dates, so it takes a sample of the fixings.
_GOOD_FORMULA = 1e-6  # This is a share of the strike.
_RAREST_SIDE = 0.02  # If the average so seldom ends on one side of the strike, a few paths could all miss that side.
_LEAST_VOL = 1e-150


def risky_strike(claim: AsianClaim, grid: MarketOnGrid) -> float:
    """The strike on the average of the price's risky part, over what lies ahead. It is 0 if nothing does."""
    if (past := claim.window.past_share) == 1.0:
        return 0.0
    nodes, weights = grid.averaging(claim.window)
    return (claim.strike - past * claim.accrued) / (1.0 - past) - float(weights @ grid.escrow[nodes])


def geometric_put(window: Window, grid: MarketOnGrid, strike: float) -> float | None:
    """The undiscounted value of the put on the geometric average of that part. None if there is no good formula."""
    expiry = grid.expiry
    ahead = Window(max(window.start, 0.0), expiry)
    if window.times:
        ahead = ahead.with_times(window.future_fixings().tolist())
    elif window.fixings:
        ahead = Window(expiry - window.length * (1.0 - window.past_share), expiry, window.future_fixings().size)
    value = _by_formula(Scenario(AsianClaim(ahead, PUT, strike, geometric=True), grid.model, risky_market(grid.market)))
    return None if value is None else value / float(grid.discounts[-1])


@functools.lru_cache(maxsize=64)
def _by_formula(scenario: Scenario) -> float | None:
    """Each of a claim's timelines asks for it."""
    if TRANSFORMS.declines(scenario):
        return None
    value, error = transform_value(scenario)
    return value if error < _GOOD_FORMULA * scenario.claim.scale(scenario.market.spot) else None


class _Average(NamedTuple):
    """Of the prices at nodes after today. If the spot counts too, the weights add up to less than 1."""

    nodes: Indices
    weights: Floats
    log_forwards: Floats


def conditional_estimator(claim: AsianClaim, grid: MarketOnGrid) -> Estimator | None:
    """For an affine model without jumps, and with any cash dividends escrowed. None if the payoff has no kink left."""
    nodes, weights = grid.averaging(claim.window)
    strike, log_spot, spot_weight = risky_strike(claim, grid), grid.log_forwards[0], float(weights @ (nodes == 0))
    if (strike_ahead := strike - spot_weight * math.exp(log_spot)) <= 0.0:
        return None
    ahead = _Average(nodes[nodes > 0], weights[nodes > 0], grid.log_forwards[nodes[nodes > 0]])
    sample, sample_weights = _sample(grid.times[nodes], weights)
    is_random = nodes[sample] > 0
    sample, sample_weights = nodes[sample][is_random], sample_weights[is_random]
    if not sample.size or (put := geometric_put(claim.window, grid, strike)) is None:
        return None
    sampled = _Average(sample, sample_weights / sample_weights.sum(), grid.log_forwards[sample])
    forward = float(ahead.weights @ np.exp(ahead.log_forwards))
    # The sample has a forward of its own, and its strike lies as far from that as the claim's does.
    sample_strike = round(strike_ahead / forward * float(sampled.weights @ np.exp(sampled.log_forwards)), 12)
    terms = (tuple(each.round(14).tolist()) for each in (grid.times[sample], *sampled[1:]))
    gap = average_gap(grid.model, *terms, sample_strike)
    if not (math.isfinite(gap.mean) and gap.error < _GOOD_FORMULA * sample_strike):
        return None

    size = (1.0 - claim.window.past_share) * grid.discounts[-1]
    known = np.array([[strike_ahead - forward if claim.sign > 0.0 else 0.0], [put], [gap.mean]])
    units = np.array([[size], [1.0 / strike], [1.0 / sample_strike]])
    strikes, log_known = (strike_ahead, strike, sample_strike), spot_weight * log_spot

    def value_and_controls(path: SimulatedPaths) -> Floats:
        assert path.paths.own_moves
        variances, moves = (each[: ahead.nodes[0] + 1].sum(axis=0) for each in path.paths.own_moves)
        rows = _conditional_rows(path.paths.log_ratios, variances, moves, *ahead, *sampled, *strikes, log_known)
        return np.asarray(units * (rows - known))

    is_smooth = _RAREST_SIDE < gap.chance_below < 1.0 - _RAREST_SIDE
    return Estimator(grid, value_and_controls, needs_own_moves=True, is_smooth=is_smooth)


def _sample(times: Floats, weights: Floats) -> tuple[Indices, Floats]:
    """The places of evenly spread dates, with the weights that interpolating between them would give them."""
    if times.size <= _MOST_GAP_DATES:
        return np.arange(times.size), weights
    intervals = times.size - 1
    # Halving gives the same dates on each timeline, so one formula serves them all.
    while intervals >= _MOST_GAP_DATES:
        intervals = math.ceil(intervals / 2)
    places = np.linspace(0, times.size - 1, intervals + 1).round().astype(np.intp)
    between = np.interp(times, times[places], np.arange(places.size))
    return places, np.maximum(1.0 - np.abs(between - np.arange(places.size)[:, None]), 0.0) @ weights


@compiled
def _conditional_rows(
    log_ratios: Floats,
    variances: Floats,
    moves: Floats,
    nodes: Indices,
    weights: Floats,
    log_forwards: Floats,
    sample_nodes: Indices,
    sample_weights: Floats,
    sample_log_forwards: Floats,
    strike: float,
    geometric_strike: float,
    sample_strike: float,
    log_known: float,
) -> Floats:
    """The means of the arithmetic put, the geometric put and the gap, over a factor of these `variances` and `moves`.

    `log_known` is the spot's part in the logarithm of the geometric average.
    """
    log_factors, rows, power = moves - 0.5 * variances, np.empty((3, moves.size)), weights.sum()
    vols, (means, log_means) = np.sqrt(variances) + _LEAST_VOL, np.empty((2, moves.size))
    _average(log_ratios, log_factors, nodes, weights, log_forwards, means, log_means)
    for n in range(moves.size):
        rows[0, n] = _black_put(means[n], log(max(means[n] / strike, 1e-300)), strike, vols[n])
    for n in range(moves.size):
        log_mean = log_known + log_means[n] - 0.5 * power * (1.0 - power) * variances[n]
        log_moneyness = log_mean - math.log(geometric_strike)
        rows[1, n] = _black_put(exp(log_mean), log_moneyness, geometric_strike, power * vols[n])
    if sample_nodes.size < nodes.size or power < 1.0 - 1e-12:
        _average(log_ratios, log_factors, sample_nodes, sample_weights, sample_log_forwards, means, log_means)
    for n in range(moves.size):
        d1 = (log_means[n] - math.log(sample_strike)) / vols[n] + 0.5 * vols[n]
        rows[2, n] = (means[n] - exp(log_means[n])) * _normal_tail(d1)
    return rows


@compiled_inner
def _average(
    log_ratios: Floats,
    log_factors: Floats,
    nodes: Indices,
    weights: Floats,
    log_forwards: Floats,
    means: Floats,
    log_means: Floats,
) -> None:
    """Fills in each path's weighted sums of the prices and of their logarithms, without its factor."""
    means[:], log_means[:] = 0.0, 0.0
    for place in range(nodes.size):
        row, weight, log_forward = log_ratios[nodes[place]], weights[place], log_forwards[place]
        for n in range(means.size):
            log_price = row[n] - log_factors[n] + log_forward
            means[n] += weight * exp(log_price)
            log_means[n] += weight * log_price


@inlined
def _black_put(forward: float, log_moneyness: float, strike: float, vol: float) -> float:
    d1 = log_moneyness / vol + 0.5 * vol
    return strike * _normal_tail(d1 - vol) - forward * _normal_tail(d1)


@inlined
def _normal_tail(z: float) -> float:
    """N(-z)."""
    distance = min(abs(z), 37.0)
    tail = mills(distance) * exp(-0.5 * distance * distance - LOG_ROOT_TWO_PI)
    return either(z < 0.0, 1.0 - tail, tail)
