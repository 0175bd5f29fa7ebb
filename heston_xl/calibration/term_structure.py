"""Heston's parameters as the term structures of the level and of the skew show them, to first order.

It is compiled, since numpy's calls on a few expiries would cost as much as two pricings of the quotes.
"""

import math

import numpy as np

from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, compiled_inner

_TRIAL_KAPPAS = tuple(np.geomspace(0.5, 20.0, 12).tolist())


@compiled
def levels_and_skews(years: Floats, log_strikes: Floats, vols: Floats, order: Indices) -> tuple[Floats, Floats, Floats]:
    """Each expiry, its volatility at the forward, and the slope of that in the log strike within a deviation of it.

    `order` lists the quotes by expiry and then by strike.
    """
    terms, levels, skews = np.empty(order.size), np.empty(order.size), np.empty(order.size)
    count = first = 0
    for end in range(1, order.size + 1):
        if end == order.size or years[order[end]] != years[order[first]]:
            due, term = order[first:end], years[order[first]]
            level = _vol_at(0.0, log_strikes, vols, due)
            deviation = level * math.sqrt(term)
            rise = _vol_at(deviation, log_strikes, vols, due) - _vol_at(-deviation, log_strikes, vols, due)
            terms[count], levels[count], skews[count] = term, level, rise / (2.0 * deviation)
            count, first = count + 1, end
    return terms[:count], levels[:count], skews[:count]


@compiled_inner
def _vol_at(log_strike: float, log_strikes: Floats, vols: Floats, due: Indices) -> float:
    """Linear between the quotes that are `due`, and level beyond them."""
    below = due[0]
    if log_strike < log_strikes[below]:
        return float(vols[below])
    for above in due:
        if log_strike < log_strikes[above]:
            slope = (vols[above] - vols[below]) / (log_strikes[above] - log_strikes[below])
            return float(vols[below] + slope * (log_strike - log_strikes[below]))
        below = above
    return float(vols[below])


@compiled
def fitted_fading(terms: Floats, levels: Floats, skews: Floats) -> tuple[float, float, float, float]:
    """v₀, θ, κ and ρσ, at the trial κ that best explains how the levels and the skews fade with time."""
    memories, shapes = np.empty(terms.size), np.empty(terms.size)
    least_miss, best = math.inf, (math.nan, math.nan, math.nan, math.nan)
    for kappa in _TRIAL_KAPPAS:
        mean_memory = mean_variance = 0.0
        for n in range(terms.size):
            x = max(kappa * terms[n], 1e-3)
            memories[n] = -math.expm1(-x) / x  # This is the share of today's variance in the mean variance.
            shapes[n] = (1.0 - memories[n]) / (2.0 * x * levels[n])
            mean_memory += memories[n] / terms.size
            mean_variance += levels[n] ** 2 / terms.size

        # The variances are regressed on their memories, and the skews on their first-order shapes.
        covariance = memory_spread = skew_product = shape_norm = 0.0
        for n in range(terms.size):
            covariance += (memories[n] - mean_memory) * levels[n] ** 2
            memory_spread += (memories[n] - mean_memory) ** 2
            skew_product += shapes[n] * skews[n]
            shape_norm += shapes[n] ** 2
        gap, rho_sigma = covariance / memory_spread, skew_product / shape_norm
        theta, miss = mean_variance - gap * mean_memory, 0.0
        for n in range(terms.size):
            miss += ((levels[n] ** 2 - theta - gap * memories[n]) / (2.0 * levels[n])) ** 2
            miss += ((skews[n] - rho_sigma * shapes[n]) * levels[n]) ** 2 * terms[n]
        if miss < least_miss:
            least_miss, best = miss, (theta + gap, theta, kappa, rho_sigma)
    return best
