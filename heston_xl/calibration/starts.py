"""Starting values for Heston, read off the quotes."""

import math
from collections.abc import Iterator

import numpy as np

from heston_xl.market.smile import Smile
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats

ANY_HESTON = Heston(0.2, 0.2, 1.0, 0.5, 0.0)
"""Tells a loss which kind of model to fit."""

_KAPPAS = (2.0, 8.0, 0.5)


def usual_bounds() -> tuple[Floats, Floats]:
    lower, upper = np.array([parameter.usual for parameter in Heston.parameters], dtype=float).T
    return lower, upper


def heston_starts(smile: Smile) -> Iterator[Floats]:
    """The likeliest start, then others along the valley in kappa and the vol of vol."""
    expiries = np.unique(smile.years)
    middle = float(expiries[expiries.size // 2])
    front, _ = _level_and_skew(smile, expiries[0])
    back, _ = _level_and_skew(smile, expiries[-1])
    level, skew = _level_and_skew(smile, middle)
    for kappa in _KAPPAS:
        # To first order the skew is ρσ/(4·vol), fading with maturity as the variance reverts.
        x = max(kappa * middle, 1e-3)
        rho_sigma = 4.0 * level * skew * x * x / (2.0 * (x + math.expm1(-x)))
        sigma = max(abs(rho_sigma) / 0.6, level * math.sqrt(kappa))
        yield np.array((front, back, kappa, sigma, rho_sigma / sigma))


def _level_and_skew(smile: Smile, years: float) -> tuple[float, float]:
    """An expiry's volatility at the forward, and its slope in the log strike within a deviation of it."""
    due = smile.years == years
    order = np.argsort(smile.log_strikes[due])
    log_strikes, vols = smile.log_strikes[due][order], smile.vols[due][order]
    level = float(np.interp(0.0, log_strikes, vols))
    deviation = level * math.sqrt(years)
    below, above = np.interp((-deviation, deviation), log_strikes, vols)
    return level, float(above - below) / (2.0 * deviation)
