"""The shape of the log return X = ln(S_T/F): its cumulants, the moments that exist, and the smile's wings."""

import math

import numpy as np

from heston_xl.engines.fourier.moments import log_moments
from heston_xl.models.base import Model
from heston_xl.models.heston_hw import HestonHullWhite
from heston_xl.models.hull_white import HullWhite
from heston_xl.models.slv import europeans
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.models.variance_equation.march import corrections
from heston_xl.numerics.arrays import Floats

_NEAREST, _FARTHEST = 1e-30, 1e30  # how far from 0 and 1 a critical moment is looked for
_RUNGS, _ZOOMS = 64, 10
_ORDERS = np.arange(1, 5)
_FACTORIALS = np.cumprod(_ORDERS)
_POINTS, _CIRCLES, _LARGEST_RADIUS = 64, 40, 1e8
_TOLERANCE = 1e-6
_MESH_INTERVALS, _FURTHER = (96, 192), 1.4  # of the equation in the variance, and its reach beyond an option's


def critical_moments(model: Model, years: float) -> tuple[float, float]:
    """E[S_T^m] is finite for m between these two, and infinite beyond (Andersen and Piterbarg 2007)."""
    if model.leverage:  # The local volatility is bounded.
        return -math.inf, math.inf
    if isinstance(model, HestonHullWhite):  # A normal rate adds terms in √v, which those in v outgrow.
        return critical_moments(model.plain, years)
    if isinstance(model, HullWhite):
        return (0.0, 1.0) if model.vol0 * model.vol_of_vol > 0.0 else (-math.inf, math.inf)
    # Normal jumps have every moment, but those overflow early, which would pass for an explosion.
    diffusion = model.with_values(model.values * (1.0 - model.direction("jump_rate")))
    if log_moments(diffusion, years, np.array([0.5 + 0j]))[0, 0] == 0.0:  # The variance stays at 0.
        return -math.inf, math.inf
    return -_reach(diffusion, years, 0.0, -1.0), 1.0 + _reach(diffusion, years, 1.0, 1.0)


def _reach(model: Model, years: float, start: float, side: float) -> float:
    """How far to one side of `start` the moments stay finite."""
    near, far = _NEAREST, _FARTHEST
    for _ in range(_ZOOMS):
        distances = np.geomspace(near, far, _RUNGS)
        exploded = ~(log_moments(model, years, (start + side * distances).astype(complex))[0].real < math.inf)
        if not exploded.any():
            return math.inf if far == _FARTHEST else far
        first = int(exploded.argmax())
        near, far = float(distances[max(first - 1, 0)]), float(distances[first])
    return near if near > _NEAREST else 0.0


def wing_slope(reach: float) -> float:
    """The limit of vol²·T/|ln(K/F)| where moments stay finite for `reach` beyond 0 or 1 (Lee 2004)."""
    return 2.0 / (math.sqrt(reach + 1.0) + math.sqrt(reach)) ** 2


def shape(model: Model, years: float) -> Floats:
    """The mean, deviation, skewness and excess kurtosis of X. NaN for what does not exist, or would be noise."""
    if isinstance(model, HullWhite):
        cumulants, errors = _lognormal_cumulants(model, years), np.zeros(_ORDERS.size)
    elif model.leverage:
        cumulants, errors = _surface_cumulants(model.leverage.surface, years), np.zeros(_ORDERS.size)
    elif isinstance(model, HestonHullWhite):
        cumulants, errors = np.add(_cumulants(model.plain, years), _rate_cumulants(model, years))
    else:
        cumulants, errors = _cumulants(model, years)
    deviation = np.sqrt(cumulants[1])
    units = np.array([1.0, deviation or 1.0, deviation**3, deviation**4])
    known = errors <= _TOLERANCE * np.maximum(np.abs(cumulants), deviation**_ORDERS)
    return np.where(known, np.where(np.abs(cumulants) > errors, cumulants, 0.0) / units, math.nan)


def _cumulants(model: Model, years: float) -> tuple[Floats, Floats]:
    """Taylor coefficients of the log moment function by Cauchy's formula, each on its best circle, and their errors."""
    lowest, highest = critical_moments(model, years)
    radii = min(-0.5 * lowest, 0.5 * highest, _LARGEST_RADIUS) * 0.5 ** np.arange(_CIRCLES)[:, None]
    turns = np.exp(2j * math.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
    values = log_moments(model, years, (radii * turns).ravel())[0].reshape(_CIRCLES, _POINTS)
    terms, scales = np.fft.fft(values) / _POINTS, _FACTORIALS / radii**_ORDERS
    # The last terms have died out unless the circle is too large, so what is left of them is the error.
    noise = 4.0 * np.abs(terms[:, -_POINTS // 4 :]).max(axis=1) + 2e-16 * np.abs(values).max(axis=1)
    errors = np.nan_to_num(noise[:, None] * scales, nan=math.inf)
    best = errors.argmin(axis=0), _ORDERS - 1
    return ((terms[:, _ORDERS] / turns[0] ** _ORDERS).real * scales)[best], errors[best]


def _rate_cumulants(model: HestonHullWhite, years: float) -> tuple[Floats, Floats]:
    """What a random rate adds to Heston's cumulants under the expiry's forward measure, and the errors of that."""
    equation, (lowest, highest) = model.equation(model.values, years), critical_moments(model, years)
    radius = 0.25 * min(-lowest, highest, 1.0)
    powers = np.asarray(radius * np.exp(2j * math.pi * np.arange(_POINTS) / _POINTS), complex)
    # Cauchy's formula needs a function that is analytic, so every power has the same mesh.
    highest_vols = np.full(_POINTS, _FURTHER * equation.highest_vols(np.zeros(1, complex))[0])
    coarse, fine = (
        np.fft.fft(np.log(1.0 + corrections(equation, powers, highest_vols, intervals, model.vol0))) / _POINTS
        for intervals in _MESH_INTERVALS
    )
    of_bond, scales = equation.bond_variance * np.array([-0.5, 1.0, 0.0, 0.0]), _FACTORIALS / radius**_ORDERS
    noise = np.abs(fine - coarse)[_ORDERS] + np.abs(fine[-_POINTS // 4 :]).max()
    return of_bond + fine[_ORDERS].real * scales, noise * scales


def _surface_cumulants(surface: LocalVolSurface, years: float) -> Floats:
    m1, m2, m3, m4 = europeans.log_moments(surface, years)
    fourth = m4 - 4.0 * m3 * m1 - 3.0 * m2 * m2 + 12.0 * m2 * m1 * m1 - 6.0 * m1**4
    return np.array([m1, m2 - m1 * m1, m3 - 3.0 * m2 * m1 + 2.0 * m1**3, fourth])


def _lognormal_cumulants(model: HullWhite, years: float) -> Floats:
    """X is normal with mean -I/2 and variance I. The moments of I are divided differences of the exponential."""
    from scipy.linalg import expm

    growths = np.diag([0.0, 0.0, 1.0, 3.0, 6.0]) * np.square(model.vol_of_vol) * years
    _, m2, m3, m4 = _FACTORIALS * expm(growths + np.eye(5, k=1))[0, 1:] if growths.any() else np.ones(4)
    of_mean_one = np.array([1.0, m2 - 1.0, m3 - 3.0 * m2 + 2.0, m4 - 4.0 * m3 - 3.0 * m2 * m2 + 12.0 * m2 - 6.0])
    c1, c2, c3, c4 = of_mean_one * (np.square(model.vol0) * years) ** _ORDERS
    return np.array([-c1 / 2, c1 + c2 / 4, -1.5 * c2 - c3 / 8, 3.0 * c2 + 1.5 * c3 + c4 / 16])
