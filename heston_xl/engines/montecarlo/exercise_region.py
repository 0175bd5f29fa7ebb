"""Where exercise may pay. Elsewhere waiting is sure to beat it, because a forward contract to a later date does.

The fitted policy is asked only here. Elsewhere its noise would end ever more paths too soon as the dates multiply.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.models.quanto import quanto_drift
from heston_xl.numerics.arrays import Floats, Indices

_COVER = 3.0  # A price above this multiple of the dividends to come is taken to pay them in full.


class ExerciseRegion(NamedTuple):
    """Exercise may pay between two log prices, and below a third. Each is a column with a row per date."""

    lowest: Floats
    highest: Floats
    uncovered: Floats

    def holds(self, log_prices: Floats) -> Floats:
        return np.asarray(((log_prices >= self.lowest) & (log_prices <= self.highest)) | (log_prices < self.uncovered))


def exercise_region(
    grid: MarketOnGrid, nodes: Indices, sign: float, strikes: Floats, horizons: Indices
) -> ExerciseRegion | None:
    """For a call or a put that can be exercised at `nodes`. From each, it can be held safely up to its horizon."""
    if quanto_drift(grid.model).price:  # A quanto's forward depends on the variance, so nothing is sure.
        return None
    discounts, forwards, paid = grid.discounts[nodes], np.exp(grid.log_forwards[nodes]), grid.shares_paid()[nodes]
    shares, strikes, now = discounts * forwards, discounts * strikes, np.arange(horizons.size)
    lowest, highest = np.zeros(nodes.size), np.full(nodes.size, math.inf)
    for power in range(nodes.size.bit_length() + 1):
        later = np.minimum(now + 2**power, horizons)
        # Exercise beats that forward where slope·price > level.
        slopes = sign * discounts[now] * (1.0 - shares[later] / shares[now])
        levels = sign * (strikes[now] - strikes[later] - shares[later] * (paid[later] - paid[now]))
        edges = (levels + 1e-13 * strikes[now]) / np.where(slopes == 0.0, 1e-100, slopes)
        lowest[now] = np.maximum(lowest[now], np.where(slopes >= 0.0, edges, 0.0))
        highest[now] = np.minimum(highest[now], np.where(slopes < 0.0, edges, math.inf))
    uncovered = _COVER * forwards * (paid[-1:] - paid) * (sign < 0.0 and not grid.is_escrowed)
    with np.errstate(divide="ignore"):
        return ExerciseRegion(*np.log(np.maximum((lowest, highest, uncovered), 0.0))[:, :, None])
