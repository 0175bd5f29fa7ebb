"""One step of rough Heston, after the integrated-variance implicit (iVi) scheme (arXiv 2504.19885).

Let U be the variance's integral over the step, A its mean, and Z = ∫√v dW₂. If the whole shock comes at the step's
start, then U = A + σkZ, where k is the integral of the shock's response. Z is a Brownian motion at the time U, so U is
the time at which that meets a line, and is inverse Gaussian. The variance then stays positive, its mean is exact, and
the price is a martingale as long as ρσk is below 1. The bias is of first order in the step.
"""

import math

import numpy as np

from heston_xl.models.rough.inverse_gaussian import log_quantile, width_of
from heston_xl.models.rough.lift import EXPONENTIALS, shock_response
from heston_xl.models.rough.mean_variance import parabola_powers, reverted_shares
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp
from heston_xl.numerics.jit import inlined

# The first row is for the whole block. Each row from _MEMORY on is one exponential's part of the variance's surprise.
_SHARED, _MEAN, _DEVIATION, _DRAW, _HEADROOM, _MEMORY = range(SHOCKS + 2 * LANES, SHOCKS + 8 * LANES, LANES)
_TIME, _MEAN_SO_FAR, _LAST_STEP, _DECAYS = range(_SHARED, _SHARED + 4)
_SPANS = _DECAYS + EXPONENTIALS
_LANES, _RATES = 6, 7  # These are places in the parameters. A loop of constant length would not be vectorised.
_WEIGHTS, _POWERS = _RATES + EXPONENTIALS, _RATES + 2 * EXPONENTIALS
_LEAST_DEVIATION = 1e-8  # Z is found from U/A - 1, which must keep some digits when vol_of_vol is 0.
_TINY = 1e-200
_BIAS_ORDER = 0.75  # It tends to 1, but was measured between 0.8 and 0.9 at the usual numbers of steps.
_COST = 2.0  # This is in steps of plain Heston.


def rough_dynamics(vol0: float, vol_long: float, kappa: float, sigma: float, rho: float, hurst: float) -> Dynamics:
    alpha = hurst + 0.5
    tables = np.concatenate([*shock_response(alpha, kappa), parabola_powers(alpha)])
    parameters = (vol0**2, vol_long**2, kappa, sigma, rho, alpha, float(LANES), *tables.tolist())
    own_state = (0.0,) * ((_MEMORY - _SHARED) // LANES + EXPONENTIALS)
    return Dynamics(
        _step,
        parameters,
        variance=vol0**2,
        skew=rho * sigma,
        own_state=own_state,
        kappa=kappa,
        sigma=sigma,
        hurst=hurst,
        bias_order=_BIAS_ORDER,
        cost=_COST,
        headroom_row=_HEADROOM,
    )


def _step(parameters: Floats, years: float, block: Floats, _: int) -> None:
    lanes = int(parameters[_LANES])
    if not years > 0.0:
        for lane in range(lanes):
            block[INTEGRATED + lane] = 0.0
        return
    if abs(years - block[_LAST_STEP]) > 1e-12 * years:
        _set_length(parameters, years, block)
    _expect(parameters, years, block, lanes)
    _draw(parameters, block, lanes)
    _remember(parameters, block, lanes)


@inlined
def _set_length(parameters: Floats, years: float, block: Floats) -> None:
    """An exponential's decay is what is left of it after the step, and its span is its integral over the step."""
    block[_LAST_STEP] = years
    for n in range(EXPONENTIALS):
        fading = max(parameters[_RATES + n] * years, _TINY)
        lost = -math.expm1(-fading)
        block[_DECAYS + n], block[_SPANS + n] = 1.0 - lost, years * lost / fading


@inlined
def _expect(parameters: Floats, years: float, block: Floats, lanes: int) -> None:
    """Sets _MEAN to A, from today's expected variance and the memory. VARIANCE gets that curve at the step's end."""
    v0, theta, kappa, alpha = parameters[0], parameters[1], parameters[2], parameters[5]
    time = block[_TIME] + years
    at_the_end, on_average = reverted_shares(parameters, _POWERS, kappa * time**alpha)
    mean_so_far = time * (v0 + on_average * (theta - v0))
    for lane in range(lanes):
        block[_MEAN + lane], block[VARIANCE + lane] = mean_so_far - block[_MEAN_SO_FAR], v0 + at_the_end * (theta - v0)
    block[_TIME], block[_MEAN_SO_FAR] = time, mean_so_far
    for n in range(EXPONENTIALS):
        span, row = block[_SPANS + n], _MEMORY + n * LANES
        for lane in range(lanes):
            block[_MEAN + lane] += span * block[np.uintp(row + lane)]


@inlined
def _draw(parameters: Floats, block: Floats, lanes: int) -> None:
    """Draws U, moves the price, and leaves Z in _DRAW. The deviation is that of U/A."""
    sigma, rho, feedback = parameters[3], parameters[4], 0.0  # The last is σk.
    for n in range(EXPONENTIALS):
        feedback += sigma * parameters[_WEIGHTS + n] * block[_SPANS + n]
    for lane in range(lanes):
        mean = max(block[_MEAN + lane], _TINY)
        deviation = max(feedback / math.sqrt(mean), _LEAST_DEVIATION)
        block[_MEAN + lane], block[_DEVIATION + lane], block[_DRAW + lane] = mean, deviation, width_of(deviation)
    for lane in range(lanes):
        block[_DRAW + lane] = log_quantile(block[SHOCKS + lane], block[_DRAW + lane])
    for lane in range(lanes):
        mean, ratio = block[_MEAN + lane], exp(block[_DRAW + lane])
        headroom = math.sqrt(mean) / block[_DEVIATION + lane]  # A/σk is the most that Z can fall.
        integrated, shock = mean * ratio, headroom * (ratio - 1.0)
        own_shock = math.sqrt((1.0 - rho * rho) * integrated) * block[SHOCKS + LANES + lane]
        block[LOG_PRICE + lane] += rho * shock + own_shock - 0.5 * integrated
        block[INTEGRATED + lane], block[_DRAW + lane], block[_HEADROOM + lane] = integrated, shock, headroom


@inlined
def _remember(parameters: Floats, block: Floats, lanes: int) -> None:
    """Adds Z to the memory, and the memory to VARIANCE, which is only reported: no later step reads it."""
    sigma = parameters[3]
    for n in range(EXPONENTIALS):
        decay, loading, row = block[_DECAYS + n], sigma * parameters[_WEIGHTS + n], _MEMORY + n * LANES
        for lane in range(lanes):
            memory = decay * (block[np.uintp(row + lane)] + loading * block[_DRAW + lane])
            block[np.uintp(row + lane)] = memory
            block[VARIANCE + lane] += memory
    for lane in range(lanes):
        block[VARIANCE + lane] = max(block[VARIANCE + lane], 0.0)
