"""The results of a Fourier method for a model that has no characteristic function, but mixes Black's prices."""

import math

import numpy as np

from heston_xl.engines.fourier.base import OutOfTheMoney
from heston_xl.market.black import shares
from heston_xl.models.mixture import Deviations, NormalMixture
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint, reporting

_STANDARD_ERRORS = 2.0
_UNSAMPLED = 1e-13  # of the forward or the strike: what paths too rare to be sampled could be worth


def mix_black(model: NormalMixture, years: Floats, log_strikes: Floats, digital: bool, rows: int) -> OutOfTheMoney:
    result, error = np.empty((rows, years.size)), np.empty(years.size)
    with reporting("pricing", years.size) as advance:
        for expiry in np.unique(years):
            samples = model.deviations(float(expiry))
            for option in np.flatnonzero(years == expiry):
                checkpoint()
                by_set = _option(samples, float(log_strikes[option]), digital, rows > 1)
                result[:, option] = by_set.mean(axis=1)
                noise = _STANDARD_ERRORS * by_set[0].std(ddof=1) / math.sqrt(by_set.shape[1])
                error[option] = noise + 1e-14 * result[0, option]
                advance(1)
    error += _UNSAMPLED * (1.0 if digital else np.exp(np.minimum(log_strikes, 0.0)))
    return OutOfTheMoney(result, error, np.zeros(years.size))


def _option(samples: Deviations, log_strike: float, digital: bool, derivatives: bool) -> Floats:
    """The rows of `base`, with a column for each set of samples."""
    from scipy.special import ndtr

    s, sign = np.maximum(samples.values, 1e-100), 1.0 if log_strike >= 0.0 else -1.0
    share, density = (part.reshape(s.shape) for part in shares(np.full(s.size, log_strike), s.ravel()))
    limit, d1 = math.exp(min(log_strike, 0.0)), 0.5 * s - log_strike / s
    moving = samples.values > 0.0
    rows = [(ndtr(sign * (d1 - s)) if digital else limit * share) * moving]
    if derivatives and digital:
        by_forward = sign * limit * math.exp(-log_strike) * density / s
        rows += [by_forward, -by_forward * d1 / s, *(-by_forward * d1 * samples.slopes)]
    elif derivatives:
        rows += [sign * ndtr(sign * d1), limit * density / s, *(limit * density * samples.slopes)]
    return np.array([(row * samples.weights).sum(axis=1) for row in rows])
