"""A market whose every option is known: an SSVI surface (Gatheral and Jacquier 2014), with a Heston model to put on it.

The tests' reference values for slv, and the benchmark against QuantLib, are both in this market.
"""

import itertools

import numpy as np

import heston_xl as hx
from heston_xl.numerics.arrays import Floats

SPOT, RATE, YIELD = 100.0, 0.03, 0.01
HESTON = hx.Heston(0.03**0.5, 0.2, 3.5, 1.0, -0.8)  # Its Feller ratio is 0.28.
EXPIRIES = np.array([30, 91, 182, 365]) / 365

_SKEW, _CURVATURE, _VARIANCE_OFFSET = -0.7, 1.2, 0.004
_COMPLEX_STEP = 1e-30


def money_variance(years: Floats | complex) -> Floats:
    return np.asarray(0.04 * years + 0.005 * np.expm1(-2.0 * years))


def total_variance(log_strikes: Floats, years: Floats | complex) -> Floats:
    """Implied variance times years, at ln(strike/forward)."""
    level = money_variance(years)
    scaled = _CURVATURE * log_strikes / np.sqrt(level + _VARIANCE_OFFSET)
    return np.asarray(0.5 * level * (1.0 + _SKEW * scaled + np.sqrt(1.0 + scaled * (scaled + 2.0 * _SKEW))))


def local_variance(log_strikes: Floats, years: float) -> Floats:
    """Dupire's formula in total variance (Gatheral 2006, equation 1.10)."""
    level, total = money_variance(years), total_variance(log_strikes, years)
    scale = _CURVATURE / np.sqrt(level + _VARIANCE_OFFSET)
    shifted = scale * log_strikes + _SKEW
    root = np.sqrt(shifted**2 + 1.0 - _SKEW**2)
    slope, bend = 0.5 * level * scale * (_SKEW + shifted / root), 0.5 * level * scale**2 * (1.0 - _SKEW**2) / root**3
    by_time = total_variance(log_strikes, complex(years, _COMPLEX_STEP)).imag / _COMPLEX_STEP
    density = (1.0 - 0.5 * log_strikes * slope / total) ** 2 - slope**2 * (0.25 / total + 0.0625) + 0.5 * bend
    return np.asarray(by_time / density)


def model(mixing: float = 1.0, slices: int = 40, knots: int = 60) -> hx.StochasticLocalVol:
    """For a year. Each slice has the local volatility of its middle, and each of the `EXPIRIES` ends one."""
    roots = np.sqrt([0.0, *EXPIRIES])
    parts = (np.linspace(*pair, 1 + round(slices * (pair[1] - pair[0])))[1:] for pair in itertools.pairwise(roots))
    ends, places = np.concatenate([[0.0], *parts]) ** 2, 0.05 * np.sinh(np.linspace(-5.5, 4.0, knots))
    surface = hx.LocalVolSurface(
        (end, places, np.sqrt(local_variance(places, 0.5 * (start + end)))) for start, end in itertools.pairwise(ends)
    )
    return hx.StochasticLocalVol.on_surface([{**HESTON.records()[0], "mixing": mixing}], surface)
