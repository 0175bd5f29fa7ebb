"""Hull and White (1987): a lognormal variance without drift, dV = ξV dW₂, uncorrelated with the price.

An option is Black's price averaged over the mean variance. That is sampled on fixed numbers, so prices are
smooth in the parameters: the Brownian path's first principal component on an even grid, the others at
scrambled Sobol points.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.models.base import Model, Parameter, Record
from heston_xl.models.mixture import Deviations, NormalMixture
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp

_SETS, _POINTS, _COMPONENTS, _TIMES = 4, 64, 48, 32
_FIRST_COMPONENT = np.linspace(-7.7, 7.7, 23)


@functools.cache
def _paths() -> tuple[Floats, Floats, Floats, Floats]:
    """Weights of the paths, Brownian paths on (0, 1), their variance at each time, and weights of the times."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    roots, time_weights = np.polynomial.legendre.leggauss(_TIMES)
    frequencies = (np.arange(_COMPONENTS)[:, None] + 0.5) * math.pi
    shapes = math.sqrt(2.0) * np.sin(frequencies * (roots + 1) / 2) / frequencies  # Karhunen and Loève
    shocks = ndtri([qmc.Sobol(_COMPONENTS - 1, rng=seed).random(_POINTS) + 2.0**-31 for seed in range(_SETS)])
    shocks = np.concatenate([shocks, -shocks], axis=1)
    shocks /= shocks.std(axis=1, keepdims=True)
    paths = (shocks @ shapes[1:])[:, :, None, :] + _FIRST_COMPONENT[:, None] * shapes[0]
    weights = np.tile(np.exp(-0.5 * _FIRST_COMPONENT**2), (_SETS, 2 * _POINTS))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights, paths.reshape(_SETS, -1, _TIMES), (shapes**2).sum(axis=0), time_weights / 2


def _step_kernel(parameters: Floats, years: float, block: Floats, _: int) -> None:
    """The variance's step is exact, and its integral a trapezoid, whose mean is exact too."""
    spread = parameters[0] * math.sqrt(years)
    for lane in range(LANES):
        before = block[VARIANCE + lane]
        after = before * exp(spread * (block[SHOCKS + lane] - 0.5 * spread))
        integrated = 0.5 * years * (before + after)
        block[LOG_PRICE + lane] += math.sqrt(integrated) * block[SHOCKS + LANES + lane] - 0.5 * integrated
        block[VARIANCE + lane], block[INTEGRATED + lane] = after, integrated


@dataclass(frozen=True)
class HullWhite(Model, NormalMixture):
    """vol0: today's volatility. vol_of_vol: the volatility of the variance's logarithm, ξ."""

    vol0: float
    vol_of_vol: float

    name = "hull-white"
    vol_tolerance = 1e-3
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("vol0", "initial volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("vol_of_vol", "volatility of log variance", legal=(0, math.inf), usual=(0, 10)),
    )

    def records(self) -> list[Record]:
        return [{**super().records()[0], "rho": 0.0}]

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        yield cls(float(heston[:2].mean()), 1.0)

    @property
    def dynamics(self) -> Dynamics:
        sigma = self.vol_of_vol * self.vol0
        scheme = Dynamics(_step_kernel, (self.vol_of_vol,), self.vol0**2, 0.0, variance_is_state=True)
        return scheme._replace(sigma=sigma, log_vol=self.vol_of_vol)

    def mean_variance(self, years: float) -> float:
        return self.vol0**2 * years

    def move_with_price(self) -> Floats:
        return np.zeros(len(self.parameters))

    def deviations(self, years: float) -> Deviations:
        weights, paths, variances, time_weights = _paths()
        root_years = math.sqrt(years)
        spread = self.vol_of_vol * root_years
        levels = np.exp(spread * paths - 0.5 * spread * spread * variances)
        root = np.sqrt(levels @ time_weights + 1e-300)
        root_by_spread = (levels * (paths - spread * variances)) @ time_weights / (2.0 * root)
        by_years = self.vol0 * (root + spread * root_by_spread) / (2.0 * root_years)
        slopes = np.array([by_years, root_years * root, self.vol0 * years * root_by_spread])
        return Deviations(weights, self.vol0 * root_years * root, slopes)
