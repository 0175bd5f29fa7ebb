"""Bates as a Poisson mixture (Merton 1976), for jumps of so nearly one size that its own integrand never dies out.

Given their number, the jumps move the forward and add a normal variance: a second factor without vol of vol.
"""

import math

import numpy as np

from heston_xl.engines.fourier.base import (
    BY_FORWARD,
    BY_FORWARD_TWICE,
    BY_PARAMETERS,
    BY_YEARS,
    VALUE,
    FourierMethod,
    OutOfTheMoney,
)
from heston_xl.models.bates import Bates
from heston_xl.models.double_heston import DoubleHeston
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_MOST_JUMPS = 10_000  # expected
_NEGLIGIBLE = -45.0  # The logarithm of a count's probability
_BY_RATE, _BY_MEAN, _BY_VOL = range(BY_PARAMETERS + 5, BY_PARAMETERS + 8)


def fill_gaps(
    found: OutOfTheMoney, method: FourierMethod, model: Bates, years: Floats, log_strikes: Floats, digital: bool
) -> None:
    """Prices again each option of `found` that holds a NaN."""
    gaps = np.isnan(found.rows).any(axis=0)
    for expiry in np.unique(years[gaps]).tolist():
        if 0.0 < model.jump_rate * expiry * max(math.exp(_log_growth(model)), 1.0) <= _MOST_JUMPS:
            due = gaps & (years == expiry)
            found.rows[:, due], found.error[due] = _mix(
                method, model, expiry, log_strikes[due], digital, len(found.rows)
            )
            found.log_scale[due] = 0.0


def _log_growth(model: Bates) -> float:
    """ln E[exp(jump)]."""
    return model.jump_mean + 0.5 * model.jump_vol**2


def _log_poisson(mean: float, size: int) -> Floats:
    """Summed outwards from the mode, since the closed form loses digits where the mean is large."""
    steps, mode = np.log(mean / np.arange(1, size)), int(mean)
    logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0.0], np.cumsum(steps[mode:])])
    return np.asarray(logs - math.log(np.exp(logs).sum()))


def _mix(
    method: FourierMethod, model: Bates, years: float, log_strikes: Floats, digital: bool, row_count: int
) -> tuple[Floats, Floats]:
    rate, growth, heston = model.jump_rate, math.expm1(_log_growth(model)), Heston(*model.values[:5])
    means = rate * years, rate * years * math.exp(_log_growth(model))  # The second is under the share's measure.
    size = int(max(means) + 11.0 * math.sqrt(max(means))) + 25
    log_odds, log_share_odds = (_log_poisson(mean, size) for mean in means)
    side, expiries = np.where(log_strikes >= 0.0, 1.0, -1.0), np.full(log_strikes.size, years)
    total = np.zeros((row_count, log_strikes.size))
    error = 1e-17 * (np.ones(log_strikes.size) if digital else np.exp(np.minimum(log_strikes, 0.0)))

    for count in np.flatnonzero(np.maximum(log_odds, log_share_odds) > _NEGLIGIBLE).tolist():
        checkpoint()
        moved = log_strikes - (count * _log_growth(model) - rate * years * growth)
        variance_rate = count * model.jump_vol**2 / years
        given = DoubleHeston(heston, Heston(math.sqrt(variance_rate), 0.0, 0.0, 0.0, 0.0))
        part = method(given, expiries, moved, digital=digital, derivatives=row_count > 1)
        odds, share_odds = math.exp(log_odds[count]), math.exp(log_share_odds[count])
        scale = np.exp(part.log_scale + (log_odds if digital else log_share_odds)[count])
        rows, crossed = part.rows[:row_count] * scale, (moved >= 0.0) != (log_strikes >= 0.0)
        if digital:  # By parity, where the moved forward has put the option in the money
            rows[:, crossed] *= -1.0
            rows[VALUE] += crossed * odds
        else:
            rows[VALUE] += crossed * side * (share_odds - odds * np.exp(log_strikes))
            rows[BY_FORWARD : BY_FORWARD + 1] += crossed * side * share_odds
        if row_count > 1:
            value, by_shift, by_variance = rows[VALUE], rows[BY_FORWARD], 0.5 * rows[BY_FORWARD_TWICE]
            by_expected_count = value * (count / means[0] - 1.0) - growth * by_shift
            rows[BY_YEARS] += rate * by_expected_count - variance_rate * by_variance
            rows[_BY_RATE] = years * by_expected_count
            rows[_BY_MEAN] = (count - means[1]) * by_shift
            rows[_BY_VOL] = model.jump_vol * (rows[_BY_MEAN] + 2.0 * count * by_variance)
        total += rows
        error += part.error * scale + 1e-15 * (crossed * max(odds, share_odds) + rows[VALUE])
    return total, error
