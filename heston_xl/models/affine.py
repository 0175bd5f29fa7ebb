"""A model as independent square-root variances and jumps, which is what path-dependent methods need."""

import math
from typing import NamedTuple

from heston_xl.numerics.arrays import Floats

UNTIL, KAPPA, THETA, SIGMA, RHO = range(5)
"""The columns of `Factor.periods`."""


def memory_of(kappa: float, years: float) -> float:
    """∫exp(-κt)dt: the time for which a shock to the variance lasts."""
    return -math.expm1(-kappa * years) / kappa if abs(kappa * years) > 1e-12 else years


class Factor(NamedTuple):
    v0: float
    periods: Floats  # a row each, in order; the first ends after the value date, and the last never

    def pieces(self, years: float) -> list[tuple[float, float, float, float, float, float]]:
        """The periods that begin before a time, cut off there: the start, the end, κ, θ, σ and ρ of each."""
        pieces, first = [], 0.0
        for until, kappa, theta, sigma, rho in self.periods.tolist():
            pieces.append((first, min(until, years), kappa, theta, sigma, rho))
            if (first := until) >= years:
                break
        return pieces

    def means(self, years: float) -> tuple[list[float], float]:
        """The expected variance at the end of each of the `pieces`, and its expected integral over them all."""
        levels, total = [self.v0], 0.0
        for first, last, kappa, theta, _, _ in self.pieces(years):
            memory = memory_of(kappa, last - first)
            total += levels[-1] * memory + theta * max(last - first - memory, 0.0)
            levels.append(theta + (levels[-1] - theta) * math.exp(-kappa * (last - first)))
        return levels[1:], total


class Jumps(NamedTuple):
    """Poisson jumps of the price, whose logarithm is normal. The drift makes up for their mean."""

    rate: float = 0.0
    mean: float = 0.0
    vol: float = 0.0

    @property
    def mean_square(self) -> float:
        return self.mean**2 + self.vol**2

    @property
    def drift(self) -> float:
        """What they add to the price's growth rate."""
        return self.rate * math.expm1(self.mean + 0.5 * self.vol**2)


class Affine(NamedTuple):
    factors: tuple[Factor, ...]
    jumps: Jumps = Jumps()

    @property
    def one_variance(self) -> bool:
        """Whether the price and one variance, with no jumps, are the whole state."""
        return len(self.factors) == 1 and not self.jumps.rate
