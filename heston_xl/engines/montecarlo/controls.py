"""Control variates: quantities on a path whose mean is known to be 0. Each is of order 1."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats

Reading = Callable[[Paths], Floats]
"""A number for each path."""

_FAR_STRIKES: Floats = np.exp2(np.arange(3.0, 25.0))
_HEAVY = 1e-3


@dataclasses.dataclass(frozen=True)
class Estimator:
    """The mean of `value` is a trade's present value, whatever multiples of `controls` are taken from it.

    `value` may give further rows, which are controls that come with it.
    """

    value: Reading
    controls: tuple[Reading, ...] = ()
    floor: float = -math.inf  # what exercise pays today


def mean_variance(model: Heston, years: float) -> float:
    """The expected integral of the variance."""
    x = model.kappa * years
    weight = -math.expm1(-x) / x if x else 1.0
    return years * (weight * model.vol0**2 + (1.0 - weight) * model.vol_long**2)


def _options(model: Heston, years: float, sign: float, strikes: Floats) -> Floats:
    ones = np.ones(strikes.size)
    return np.asarray(option_rows(model, sign * ones, strikes, years * ones, ones)[VALUE])


@functools.lru_cache(maxsize=256)
def _far_calls(model: Heston, years: float) -> Floats:
    return _options(model, years, 1.0, _FAR_STRIKES)


def heavy_tailed(model: Heston, years: float) -> bool:
    """Whether so much of the forward comes from rare paths that the price would mislead as a control."""
    return bool(_far_calls(model, years)[0] > _HEAVY)


def unseen_forward(model: Heston, years: float, paths: int) -> float:
    """The share of the forward that comes from prices too rare to be among so many paths."""
    calls = _far_calls(model, years)
    return float(calls[calls * paths < 10.0 * _FAR_STRIKES].max(initial=calls[-1]))


def final_price(paths: Paths) -> Floats:
    return np.asarray(np.expm1(paths.log_ratios[-1]))


def integrated_variance(model: Heston, times: Floats, first: int = 0) -> Reading:
    """From the node `first` to the last."""
    mean = mean_variance(model, times[-1]) - mean_variance(model, times[first])
    return lambda paths: (paths.integrated[first + 1 :].sum(axis=0) - mean) / (mean or 1.0)


def european_put(model: Heston, years: float, strike: float) -> Reading:
    """On the price without its cash dividends. `strike` is a share of the forward."""
    mean = float(_options(model, years, -1.0, np.array([strike]))[0])
    return lambda paths: (np.maximum(strike - np.exp(paths.log_ratios[-1]), 0.0) - mean) / strike
