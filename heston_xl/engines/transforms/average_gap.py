"""The gap between an arithmetic and a geometric average, on the paths where the geometric one ends below a strike.

With the geometric put, it makes up nearly all of the arithmetic put (Curran 1994). Fusai and Kyriakou (2016) find it
for affine models: the arithmetic part is a digital on the geometric average, with the arithmetic one as numeraire.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.transforms.averages import option_on_sum
from heston_xl.engines.transforms.paths import PathSum, path_sum, weighted_by_prices
from heston_xl.models.base import Model
from heston_xl.products.payoff import PUT


class AverageGap(NamedTuple):
    """Undiscounted. It is NaN if the formula gives up."""

    mean: float
    error: float
    chance_below: float  # of the geometric average


@functools.lru_cache(maxsize=64)
def average_gap(
    model: Model, times: tuple[float, ...], weights: tuple[float, ...], log_forwards: tuple[float, ...], strike: float
) -> AverageGap:
    """Of the prices at times after today, whose `weights` add up to 1. The model is affine, and has no jumps."""
    assert model.affine
    ends, shares = np.array(times), np.array(weights)
    amounts, log_level = shares * np.exp(log_forwards), float(shares @ log_forwards)
    # A log return counts by the share of the average that still lies ahead of it.
    log_average = path_sum(model.affine, ends, shares[::-1].cumsum()[::-1])
    log_strike, forward = math.log(strike) - log_level, float(amounts.sum())

    centred, growth = log_average.centred()
    chance, chance_error = _chance_below(centred, log_strike - growth)
    put, put_error = option_on_sum(centred, PUT, math.exp(log_level + growth), strike)
    centred, growth = weighted_by_prices(log_average, ends, amounts / forward).centred()
    weighted_chance, weighted_error = _chance_below(centred, log_strike - growth)
    error = forward * weighted_error + strike * chance_error + put_error
    return AverageGap(forward * weighted_chance - (strike * chance - put), error, chance)


def _chance_below(centred: PathSum, level: float) -> tuple[float, float]:
    """And its error."""
    found = EXACT(centred, np.ones(1), np.array([level]), digital=True, derivatives=False)
    unit = math.exp(found.log_scale[0])
    beyond = unit * float(found.rows[VALUE, 0])
    return 1.0 - beyond if level >= 0.0 else beyond, unit * float(found.error[0])
