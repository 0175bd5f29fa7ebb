"""Andersen's (2008) quadratic-exponential scheme with its martingale correction.

It is arranged around the variance's surprise ε = (v' - E[v'])/σ, so that nothing is divided by σ or κ. The
variance's integral is I = β(v + v') + θ(h - 2β) with β = tanh(κh/2)/κ, whose mean is exact for any step, in
place of the trapezoid rule. The price's own Brownian motion takes the variance that ε leaves unexplained.
"""

import math
from typing import NamedTuple

from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import begin_log, either, finish_log, long_polynomial, polynomial
from heston_xl.numerics.jit import inlined

_SWITCH = 1.5
_TINY = 1e-100
_LEAST_KAPPA = 1e-30
_SCRATCH = range(SHOCKS + 2 * LANES, SHOCKS + 10 * LANES, LANES)
_DRAW, _INVERSE_MEAN, _PSI, _WEIGHT, _ROOT, _AFTER, _EXPONENT, _REST = _SCRATCH

FIRST_FREE_ROW = _SCRATCH.stop
OWN_VARIANCE = _AFTER
"""After a step, this row holds the variance of the part of the log price's move that its own shock drives."""

# -ln N(-z) - z²/2 in powers of z - 3, fitted to 1e-8 from -0.85 to 7. It turns a normal draw into an exponential one.
_TAIL = (
    2.107726221299, 0.283098654532, -0.0352795905871, 0.005245113546515, -0.0007887789251204,
    0.0001131543399135, -1.481388564503e-05, 1.656621659142e-06, -1.319116711125e-07, -1.600195903489e-09,
    3.917222248819e-09, -9.043063268288e-10, 8.532036036998e-11, -1.737807746858e-11, 8.792378533582e-12,
    -7.022688249589e-13, -3.677914731665e-13, 5.921874465339e-14, 3.032773632572e-15, -7.341810786542e-16,
)  # fmt: skip

# (E[v'^1.5]/E[v']^1.5 - 1)/ψ in powers of ψ, on the quadratic branch. It is fitted to 1e-4.
_POWER_EXCESS = (0.375, -0.0231046, -0.0120684, -0.00740139, 0.0107955, -0.00312345)
_GAMMA_FIVE_HALVES = math.gamma(2.5)


def quadratic_exponential(v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Dynamics:
    """A step that builds on this one keeps its parameters first, and its own rows from `FIRST_FREE_ROW` on."""
    parameters = (theta, max(kappa, _LEAST_KAPPA), sigma, rho)
    scheme = Dynamics(_step, parameters, v0, rho * sigma, own_state=(0.0,) * len(_SCRATCH), variance_is_state=True)
    return scheme._replace(kappa=kappa, sigma=sigma)


def _step(parameters: Floats, years: float, block: Floats, _: int) -> None:
    theta, kappa, sigma, rho = parameters[0], parameters[1], parameters[2], parameters[3]
    pull = -math.expm1(-kappa * years)
    decay, span = 1.0 - pull, pull / kappa
    beta = span / (1.0 + decay)
    reach = 1.0 + kappa * beta  # ∫√v dW, per unit of ε
    loading = rho * reach - 0.5 * rho * rho * sigma * beta
    floor = theta * max(years - 2.0 * beta, 0.0)
    unexplained = rho * rho * theta * (years - span - 2.0 * kappa * beta * beta)
    unexplained_per_variance = span * (rho * kappa * beta) ** 2
    inverse_sigma = 1.0 / max(sigma, _TINY)

    # In short loops the processor overlaps more lanes. A polynomial fills the wait for a root.
    for lane in range(LANES):
        v = block[VARIANCE + lane]
        mean = v * decay + theta * pull
        spread = span * (v * decay + 0.5 * theta * pull)  # the variance of ε
        inverse_mean = 1.0 / (mean + _TINY)
        block[_INVERSE_MEAN + lane], block[_ROOT + lane] = inverse_mean, spread
        block[_PSI + lane] = sigma * sigma * spread * inverse_mean * inverse_mean
    # Either v' = mean·weight·(1 + cz)², or v' is 0 but for an exponential tail whose probability is `weight`.
    for lane in range(LANES):
        psi = block[_PSI + lane]
        weight = math.sqrt(1.0 - 0.5 * min(psi, _SWITCH))
        inverse = 1.0 / (2.0 * weight * (1.0 + weight) if psi <= _SWITCH else 0.5 * (psi + 1.0))
        block[_WEIGHT + lane] = weight if psi <= _SWITCH else inverse
        block[_ROOT + lane] = math.sqrt(block[_ROOT + lane] * inverse)  # c·mean/σ
        z = min(max(block[SHOCKS + lane], -0.85), 7.0)  # Below -0.85 the exponential branch gives 0 in any case.
        block[_DRAW + lane] = 0.5 * z * z + long_polynomial(_TAIL, z - 3.0)
    for lane in range(LANES):
        block[_EXPONENT + lane], block[_REST + lane] = begin_log(block[_WEIGHT + lane])
    for lane in range(LANES):
        block[_DRAW + lane] = max(block[_DRAW + lane] + finish_log(block[_EXPONENT + lane], block[_REST + lane]), 0.0)
    for lane in range(LANES):
        v, z, psi = block[VARIANCE + lane], block[SHOCKS + lane], block[_PSI + lane]
        weight, root, quadratic = block[_WEIGHT + lane], block[_ROOT + lane], psi <= _SWITCH
        mean, c = v * decay + theta * pull, sigma * root * block[_INVERSE_MEAN + lane]
        size = 0.5 * mean * (psi + 1.0)
        tail = size * block[_DRAW + lane]
        after = either(quadratic, mean * weight * (1.0 + c * z) ** 2, tail)
        surprise = either(quadratic, root * weight * (2.0 * z + c * (z * z - 1.0)), (tail - mean) * inverse_sigma)

        # The correction is ln E[exp(loading·ε)]. Its logarithm waits for the last loops.
        tilt = loading * either(quadratic, root * weight, mean * inverse_sigma)
        growth = 1.0 / (1.0 - either(quadratic, 2.0 * tilt * c, loading * inverse_sigma * size))
        block[_DRAW + lane] = either(quadratic, growth, (1.0 + tilt * growth) ** 2)
        correction = either(quadratic, tilt * (2.0 * tilt * growth - c), -tilt)
        block[LOG_PRICE + lane] += loading * surprise - correction
        block[_AFTER + lane] = after
    for lane in range(LANES):
        block[_EXPONENT + lane], block[_REST + lane] = begin_log(block[_DRAW + lane])
    for lane in range(LANES):
        v, after = block[VARIANCE + lane], block[_AFTER + lane]
        integrated = beta * (v + after) + floor
        own = max((1.0 - rho * rho) * integrated + unexplained + unexplained_per_variance * v, 0.0)
        block[LOG_PRICE + lane] += math.sqrt(own) * block[SHOCKS + LANES + lane] - 0.5 * own
        block[VARIANCE + lane], block[INTEGRATED + lane], block[OWN_VARIANCE + lane] = after, integrated, own
        block[LOG_PRICE + lane] -= 0.5 * finish_log(block[_EXPONENT + lane], block[_REST + lane])


heston_step = inlined(_step)
"""The same step, for another to call."""


class VarianceStepConstants(NamedTuple):
    """What `expected_variance_and_vol` needs of one step, whose length is h."""

    decay: float  # exp(-κh)
    memory: float  # (1 - exp(-κh))/κ
    inflow: float  # This is the next variance's mean from a variance of 0.
    spread: float  # σ²·memory
    power_decay: float  # exp(-1.5κh)
    gain: float  # This is what a √v of 1 over the step adds to the mean of v^1.5.


@inlined
def step_constants(parameters: Floats, years: float) -> VarianceStepConstants:
    theta, kappa, sigma = parameters[0], parameters[1], parameters[2]
    pull, power_pull = -math.expm1(-kappa * years), -math.expm1(-1.5 * kappa * years)
    memory, gain = pull / kappa, (theta + 0.25 * sigma * sigma / kappa) * power_pull
    return VarianceStepConstants(1.0 - pull, memory, theta * pull, sigma * sigma * memory, 1.0 - power_pull, gain)


@inlined
def expected_variance_and_vol(v: float, constants: VarianceStepConstants) -> tuple[float, float]:
    """From a variance of v: the mean of the next, and that of √v over the step.

    The scheme's √v is biased near 0, and halving the step barely helps. Its v^1.5 is not, and by Itô's lemma has the
    drift 1.5(κθ + σ²/4)√v - 1.5κv^1.5. So the mean of √v is read off the scheme's own mean of v^1.5.
    """
    decay, _, inflow, spread, power_decay, gain = constants
    mean = v * decay + inflow + _TINY
    psi = spread * (v * decay + 0.5 * inflow) / (mean * mean)
    quadratic = 1.0 + psi * polynomial(_POWER_EXCESS, min(psi, _SWITCH))
    excess = either(psi <= _SWITCH, quadratic, _GAMMA_FIVE_HALVES * math.sqrt(0.5 * (psi + 1.0)))
    from_power = (mean * math.sqrt(mean) * excess - power_decay * v * math.sqrt(v)) / (gain + _TINY)
    return mean, either(gain > 1e-8 * v, from_power, math.sqrt(0.5 * (v + mean)))


@inlined
def vol_over_step(expected_vol: float, mean: float, after: float) -> float:
    """The mean of √v over a step, once its end is known. On average it is `expected_vol`."""
    return expected_vol * (0.75 + 0.25 * after / mean)
