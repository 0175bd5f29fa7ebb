"""Implied volatilities of options on a price that pays cash dividends."""

import functools
import math

from heston_xl.market.dividend_grid import DividendOption
from heston_xl.progress import checkpoint

TRIALS = 10
"""About how many values one volatility takes."""

_LEAST_VOL, _FIRST_VOL, _MOST_VOL = 1e-3, 0.25, 10.0
_WORST_ERROR = 0.005  # Of the volatility, before extrapolation


def dividend_vol(option: DividendOption, price: float) -> float:
    """NaN where no volatility from 0.1% to 1,000% gives the price, or many do."""
    from scipy.optimize import brentq

    @functools.cache
    def valued(vol: float) -> tuple[float, float]:
        checkpoint()
        return option.value_and_error(vol)

    def miss(vol: float) -> float:
        return valued(vol)[0] - price

    low = high = _FIRST_VOL
    while miss(low) >= 0.0 and low > _LEAST_VOL:
        low, high = max(low / 2.0, _LEAST_VOL), low
    while miss(high) < 0.0 and high < _MOST_VOL:
        low, high = high, min(2.0 * high, _MOST_VOL)
    if miss(low) < 0.0 <= miss(high):
        vol = float(brentq(miss, low, high, xtol=1e-8))
        # A price that barely moves with the volatility does not fix one.
        noise = valued(vol)[1] + 1e-10 * max(option.spot, option.strike)
        if -miss(max(vol - _WORST_ERROR, vol / 2.0)) > noise:
            return vol
    return math.nan


def value_range(option: DividendOption) -> tuple[float, float]:
    """The values at the lowest and the highest volatility that is sought."""
    return option.value_and_error(_LEAST_VOL)[0], option.value_and_error(_MOST_VOL)[0]
