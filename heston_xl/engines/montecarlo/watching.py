"""What happens between two nodes: touches and extremes, from the Brownian bridge (Glasserman 2004, 6.4)."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.draws import hashed, uniform
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.timeline import Course
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import Floats, compiled, inlined
from heston_xl.products.trades import Barrier, Window

_FAR = 1e4  # the logarithm of a barrier that is absent
_TINY = 1e-200


class Watch:
    """A barrier along a course."""

    def __init__(self, barrier: Barrier, window: Window, course: Course, skew: float) -> None:
        self.nodes, self.continuous = course.watched(window), not window.fixings
        self.lower = math.log(barrier.lower) if barrier.lower > 0.0 else -_FAR
        self.upper = min(math.log(barrier.upper), _FAR)
        self._skews = skew * np.diff(course.times[self.nodes], prepend=0.0)
        self.discounts = course.discounts[self.nodes]
        """For a touch in the step that ends at each node."""
        if self.continuous:
            self.discounts[1:] = np.sqrt(self.discounts[1:] * self.discounts[:-1])

    def inside(self, log_prices: Floats) -> Floats:
        """1 or 0. The logarithm of a price that is on the barrier may differ from the barrier's by rounding."""
        return np.asarray((log_prices > self.lower + 1e-14) & (log_prices < self.upper - 1e-14), np.float64)

    def survival(self, paths: Paths, log_prices: Floats) -> Floats:
        """For each of `nodes`, the chance of no touch since the one before. `log_prices` are at `nodes`."""
        inside = self.inside(log_prices)
        if self.continuous:
            _bridge(inside, log_prices, paths.integrated[self.nodes[0] :], self._skews, self.lower, self.upper)
        return inside


class Extreme(NamedTuple):
    """The greatest of `side` times the log price, over a continuous window that starts at node `first`."""

    side: float
    first: int
    skews: Floats

    def of(self, paths: Paths, log_prices: Floats) -> Floats:
        integrated = paths.integrated[self.first :]
        return _highest(self.side * log_prices, integrated, self.side * self.skews, paths.key, paths.first)


@inlined
def _on_the_way(variance: float, skew: float, distance: float) -> float:
    """A step's variance if it makes a detour to a level at `distance` from its middle.

    The variance moves with the price, by `skew` per unit. Ignoring that would bias a touch in proportion to the step.
    """
    return variance + min(max(0.5 * skew * distance, -0.75 * variance), variance) + _TINY


@compiled
def _bridge(chances: Floats, log_prices: Floats, integrated: Floats, skews: Floats, lower: float, upper: float) -> None:
    width = upper - lower
    for node in range(1, log_prices.shape[0]):
        before, after, variances, row = log_prices[node - 1], log_prices[node], integrated[node], chances[node]
        skew = skews[node]
        if width > 0.5 * _FAR:
            side, level = (1.0, upper) if upper < _FAR else (-1.0, lower)
            for n in range(row.size):
                a, b = max(side * (level - before[n]), 0.0), max(side * (level - after[n]), 0.0)
                row[n] *= 1.0 - exp(-2.0 * a * b / _on_the_way(variances[n], side * skew, 0.5 * (a + b)))
            continue
        for n in range(row.size):
            a, b = min(max(before[n] - lower, 0.0), width), min(max(after[n] - lower, 0.0), width)
            c, d = width - a, width - b
            one = exp(-2.0 * a * b / _on_the_way(variances[n], -skew, 0.5 * (a + b)))
            one += exp(-2.0 * c * d / _on_the_way(variances[n], skew, 0.5 * (c + d)))
            rate = -2.0 / (variances[n] + _TINY)
            both = exp(rate * width * (c + b)) + exp(rate * width * (a + d))
            both -= exp(rate * (width + a) * (width + b)) + exp(rate * (width + c) * (width + d))
            row[n] *= min(max(1.0 - one + both, 0.0), 1.0)


@compiled
def _highest(levels: Floats, integrated: Floats, skews: Floats, key: int, first: int) -> Floats:
    result: Floats = levels[0].copy()
    for node in range(1, levels.shape[0]):
        before, after, variances = levels[node - 1], levels[node], integrated[node]
        stream, skew = hashed(key, -1 - node), skews[node]
        for n in range(result.size):
            draw, square = -0.5 * log(uniform(hashed(stream, first + n))), 0.25 * (after[n] - before[n]) ** 2
            variance = _on_the_way(variances[n], skew, math.sqrt(square + draw * variances[n]))
            result[n] = max(result[n], 0.5 * (before[n] + after[n]) + math.sqrt(square + draw * variance))
    return result
