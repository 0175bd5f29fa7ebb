"""Claims on realised variance, from the Laplace transform of integrated variance. Values are undiscounted."""

import math

import numpy as np

from heston_xl.engines.fourier.moments import Complexes, log_moments
from heston_xl.engines.transforms.paths import PathSum, path_sum
from heston_xl.market.market import Market
from heston_xl.models.affine import KAPPA, RHO, SIGMA, THETA, UNTIL, Affine, Jumps
from heston_xl.models.riccati import step
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled
from heston_xl.products.variance import VarianceClaim, VariancePayoff
from heston_xl.products.window import Window

_SMALL_FREQUENCY = 1e-5  # Cumulants read off there are good to its square, and to rounding over it.
_ROOT_STEP, _ROOT_RANGE = 0.125, 36.0
_FURTHEST = 1e12  # A saddle point this far out means that the variance is as good as certain.
_ANGLE, _STEP, _LAST_Y = 0.35, 0.025, 24.0


def variance_claim(claim: VarianceClaim, model: Affine, market: Market) -> tuple[float, float]:
    """The value and its error. With fixings, only for an uncapped variance swap."""
    window = claim.window
    seen = claim.known_variance(market.spot)
    if window.fixings:
        ahead = _squared_returns(claim, model, market) / window.length
        return seen + ahead - claim.strike, 1e-9 * ahead

    future, ahead = _integrated_variance(model, window), mean_realised_variance(model, window)
    count = model.jumps.rate * (window.expiry - max(window.start, 0.0))
    rounding = 1e-14 * (seen + ahead)
    match claim.pays:
        case VariancePayoff.VOLATILITY_SWAP:
            root = _mean_root(
                future, seen, ahead, Jumps(count, *(size / window.length**0.5 for size in model.jumps[1:]))
            )
            return root - claim.strike, 1e-13 * root
        case VariancePayoff.VARIANCE_SWAP:
            excess, error = _time_value(future, ahead, claim.cap - seen)
            return min(seen + ahead, claim.cap) - excess - claim.strike, error + rounding
    sign = 1.0 if claim.pays is VariancePayoff.CALL else -1.0
    value, error = _time_value(future, ahead, claim.strike - seen)
    return value + max(sign * (seen + ahead - claim.strike), 0.0), error + rounding


def _integrated_variance(model: Affine, window: Window) -> PathSum:
    ends = np.array([max(window.start, 0.0), window.expiry])
    return path_sum(model, ends, returns=0.0, variances=(0.0, 1.0 / window.length))


def mean_realised_variance(model: Affine, window: Window) -> float:
    """What the rest of a continuous window is expected to add to R, jumps included."""
    smooth = float(log_moments(_integrated_variance(model, window), 1.0, np.array([1e-20j]))[0, 0].imag) * 1e20
    return smooth + (1.0 - window.past_share) * model.jumps.rate * (model.jumps.mean**2 + model.jumps.vol**2)


def _mean_root(future: PathSum, seen: float, ahead: float, jumps: Jumps) -> float:
    """E[√R], from √R = ∫ (1 - exp(-Rt²))/t² dt / √π over t > 0, by the trapezoid rule in ln t.

    The `jumps` are for the whole window, and scaled so that R gains the square of each.
    """
    if seen + ahead == 0.0:
        return 0.0
    t = np.exp(np.arange(-_ROOT_RANGE, 2 * _ROOT_RANGE, _ROOT_STEP)) / math.sqrt(seen + ahead)
    exponents = log_moments(future, 1.0, (-t * t).astype(complex))[0].real - seen * t * t
    widening = 2.0 * (jumps.vol * t) ** 2
    exponents += jumps.rate * np.expm1(-((jumps.mean * t) ** 2) / (1.0 + widening) - 0.5 * np.log1p(widening))
    return float(np.sum(-np.expm1(exponents) / t)) * _ROOT_STEP / math.sqrt(math.pi)


def _time_value(future: PathSum, mean: float, strike: float) -> tuple[float, float]:
    """The out-of-the-money option on the variance ahead, (1/2πi) ∫ exp(L(w) - wK)/w² dw, and its error.

    The path is a hyperbola through the saddle point, as in the European engine, bent to the right.
    """
    if not 0.0 < strike < math.inf or mean == 0.0:
        return 0.0, 0.0
    side = 1.0 if strike >= mean else -1.0
    points = np.geomspace(1e-12, _FURTHEST, 128) / mean
    for _ in range(8):
        bound = log_moments(future, 1.0, (side * points).astype(complex))[0].real
        bound = np.nan_to_num(bound - side * points * strike - 2.0 * np.log(points), nan=np.inf, posinf=np.inf)
        near = np.flatnonzero(bound <= bound.min() + 4.0)
        best = float(points[bound.argmin()])
        if bound.min() < -750.0 or best * mean > 0.5 * _FURTHEST:
            return 0.0, best * math.exp(bound.min())  # Chernoff's bound on the value
        if near.size >= 24:
            break
        points = np.linspace(points[max(near[0] - 1, 0)], points[min(near[-1] + 1, points.size - 1)], 48)
    low, high = sorted(side * points[near[[0, -1]]])
    radius = (high - low) / math.sin(2.0 * _ANGLE)
    y = np.arange(0.0, _LAST_Y, _STEP) - 1j * _ANGLE
    w = low + 1j * radius * np.sinh(y)
    exponents = log_moments(future, 1.0, w)[0] - w * strike
    faded = np.flatnonzero(exponents.real < exponents[0].real - 60.0)
    count = faded[0] if faded.size else w.size
    terms = (np.exp(exponents[:count]) * np.cosh(y[:count]) / w[:count] ** 2).real * radius * _STEP / math.pi
    terms[0] /= 2.0
    value = float(terms.sum())
    return max(value, 0.0), abs(value - 2.0 * float(terms[::2].sum())) + 100.0 * abs(float(terms[-1]))


def _squared_returns(claim: VarianceClaim, model: Affine, market: Market) -> float:
    """The expected sum of the squared log returns that end after today (as in Bernard and Cui 2014)."""
    times = claim.window.return_times()
    means = np.diff(market.log_growth(times))
    means[0] += math.log(market.spot / (claim.last_fixing or market.spot))
    near_zero = np.zeros(means.size, complex)
    for v0, periods in model.factors:
        near_zero += _return_log_moments(v0, periods, times, 1j * _SMALL_FREQUENCY)
    means += near_zero.imag / _SMALL_FREQUENCY
    rate, mean, vol = model.jumps
    means += rate * np.diff(times) * (mean - math.expm1(mean + 0.5 * vol * vol))
    from_jumps = rate * float(times[-1] - times[0]) * (mean * mean + vol * vol)
    return float(np.sum(means * means - 2.0 * near_zero.real / _SMALL_FREQUENCY**2)) + from_jumps


@compiled
def _return_log_moments(v0: float, periods: Floats, times: Floats, w: complex) -> Complexes:
    """One factor's part of ln E[exp(w·return)], for the return over each interval between `times`."""
    result = np.empty(times.size - 1, np.complex128)
    for interval in range(result.size):
        total, slope = 0j, 0j
        for first, last, exponent in ((times[interval], times[interval + 1], w), (0.0, times[interval], 0j)):
            for row in range(periods.shape[0] - 1, -1, -1):
                years = min(last, periods[row, UNTIL]) - max(first, periods[row - 1, UNTIL] if row else 0.0)
                if years > 0.0:
                    kappa = periods[row, KAPPA]
                    slope, area, _ = step(exponent, 0j, slope, years, kappa, periods[row, SIGMA], periods[row, RHO])
                    total += kappa * periods[row, THETA] * area
        result[interval] = total + v0 * slope
    return result
