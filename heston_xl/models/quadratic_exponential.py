"""Andersen's (2008) quadratic-exponential scheme with its martingale correction.

It is arranged around the variance's surprise ε = (v' - E[v'])/σ, so that nothing is divided by σ or κ. The
variance's integral is I = β(v + v') + θ(h - 2β) with β = tanh(κh/2)/κ, whose mean is exact for any step, in
place of the trapezoid rule. The price's own Brownian motion takes the variance that ε leaves unexplained.

The random part of a step is found in single precision. The price, the variance and its mean stay in double precision,
so that no rounding builds up from step to step.
"""

import math
from typing import NamedTuple

from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import either, long_polynomial, polynomial
from heston_xl.numerics.jit import inlined
from heston_xl.numerics.single_precision import HALF, ONE, TWO, ZERO, Single, log, log1p, scratch_row, singles

_SWITCH = 1.5
_TINY = 1e-100
_LEAST_KAPPA = 1e-30
_SINGLE_SWITCH, _LEAST_MEAN, _LARGEST_PSI = singles(_SWITCH, 1e-25, 1e25)
_LEAST_SIGMA = 1e-18  # These limits keep single precision from overflowing, and are far beyond what could matter.

OWN_VARIANCE = SHOCKS + 2 * LANES
"""After a step, this row holds the variance of the part of the log price's move that its own shock drives."""
FIRST_FREE_ROW = SHOCKS + 4 * LANES  # A step that builds on this one may take up to four shocks.

# -ln N(-z) - z²/2 in powers of z - 3, fitted to 2e-8 from -0.85 to 7. It turns a normal draw into an exponential one.
_TAIL = singles(
    2.10772624, 0.283098664, -0.0352797221, 0.00524509133, -0.000788594596, 0.000113166227, -1.49131131e-05,
    1.65548774e-06, -1.05373994e-07, -2.27255215e-09, -7.62733788e-12, -6.84833676e-10, 4.1740227e-10,
    -4.56728737e-11, -6.87128298e-12, 1.13952271e-12,
)  # fmt: skip
_TAIL_FROM, _TAIL_CENTRE, _TAIL_TO = singles(-0.85, 3.0, 7.0)

# (E[v'^1.5]/E[v']^1.5 - 1)/ψ in powers of ψ, on the quadratic branch. It is fitted to 1e-4.
_POWER_EXCESS = (0.375, -0.0231046, -0.0120684, -0.00740139, 0.0107955, -0.00312345)
_GAMMA_FIVE_HALVES = math.gamma(2.5)


def quadratic_exponential(v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Dynamics:
    """A step that builds on this one keeps its parameters first, and its own rows from `FIRST_FREE_ROW` on."""
    parameters = (theta, max(kappa, _LEAST_KAPPA), sigma, rho)
    scheme = Dynamics(_step, parameters, v0, rho * sigma, own_state=(0.0, 0.0), variance_is_state=True)
    return scheme._replace(kappa=kappa, sigma=sigma)


def _step(parameters: Floats, years: float, block: Floats, _: int) -> None:
    theta, kappa, sigma, rho = parameters[0], parameters[1], parameters[2], parameters[3]
    pull = -math.expm1(-kappa * years)
    decay, inflow, span = 1.0 - pull, theta * pull, pull / kappa
    beta = span / (1.0 + decay)
    reach = 1.0 + kappa * beta  # ∫√v dW, per unit of ε
    loading = Single(rho * reach - 0.5 * rho * rho * sigma * beta)
    floor = theta * max(years - 2.0 * beta, 0.0)
    unexplained = rho * rho * theta * (years - span - 2.0 * kappa * beta * beta)
    # The variance of the price's own move is linear in the variances before and after the step.
    own_floor, own_per_after = Single((1.0 - rho * rho) * floor + unexplained), Single((1.0 - rho * rho) * beta)
    own_per_before = Single((1.0 - rho * rho) * beta + span * (rho * kappa * beta) ** 2)
    vol_of_vol, inverse_sigma = Single(sigma), Single(1.0 / max(sigma, _LEAST_SIGMA))

    before, variance_shocks, price_shocks, means = scratch_row(), scratch_row(), scratch_row(), scratch_row()
    psis, weights, roots = scratch_row(), scratch_row(), scratch_row()
    gains, moves, excesses, owns = scratch_row(), scratch_row(), scratch_row(), scratch_row()
    # In short loops the processor overlaps more lanes. A polynomial fills the wait for a root.
    for lane in range(LANES):
        before[lane] = block[VARIANCE + lane]
        variance_shocks[lane], price_shocks[lane] = block[SHOCKS + lane], block[SHOCKS + LANES + lane]
    # Either v' = mean·weight·(1 + cz)², or v' is 0 but for an exponential tail whose probability is `weight`.
    for lane in range(LANES):
        kept = before[lane] * Single(decay)
        means[lane] = mean = kept + Single(inflow) + _LEAST_MEAN
        inverse_mean = ONE / mean
        relative_spread = Single(span) * ((kept + Single(0.5 * inflow)) * inverse_mean) * inverse_mean  # of ε/mean
        psis[lane] = psi = min(vol_of_vol * vol_of_vol * relative_spread, _LARGEST_PSI)
        weight = math.sqrt(ONE - HALF * min(psi, _SINGLE_SWITCH))
        inverse = ONE / either(psi <= _SINGLE_SWITCH, TWO * weight * (ONE + weight), HALF * (psi + ONE))
        weights[lane] = either(psi <= _SINGLE_SWITCH, weight, inverse)
        roots[lane] = math.sqrt(relative_spread * inverse)  # c/σ
    for lane in range(LANES):
        z = min(max(variance_shocks[lane], _TAIL_FROM), _TAIL_TO)  # Below that range v' is 0 in any case.
        exponential = HALF * z * z + long_polynomial(_TAIL, z - _TAIL_CENTRE)
        exponential = max(exponential + log(weights[lane]), ZERO)

        z, mean, weight, is_quadratic = variance_shocks[lane], means[lane], weights[lane], psis[lane] <= _SINGLE_SWITCH
        c, size = vol_of_vol * roots[lane], HALF * (psis[lane] + ONE)
        # The surprise ε is `unit` times `shape`, and v' is the mean times 1 + `gains`.
        unit = mean * either(is_quadratic, roots[lane] * weight, inverse_sigma)
        shape = either(is_quadratic, TWO * z + c * (z * z - ONE), size * exponential - ONE)
        gains[lane] = max(either(is_quadratic, weight * c, ONE) * shape, -ONE)

        # The correction is ln E[exp(loading·ε)]. Its logarithm, of 1 + `excesses`, waits for the next loop.
        tilt = loading * unit
        growth = ONE / (ONE - tilt * either(is_quadratic, TWO * c, size))
        excesses[lane] = tilt * growth * either(is_quadratic, TWO * c, TWO + tilt * growth)
        moves[lane] = tilt * (shape - either(is_quadratic, TWO * tilt * growth - c, -ONE))
    for lane in range(LANES):
        after = means[lane] * (ONE + gains[lane])
        owns[lane] = own = max(own_floor + own_per_before * before[lane] + own_per_after * after, ZERO)
        moves[lane] += math.sqrt(own) * price_shocks[lane] - HALF * (own + log1p(excesses[lane]))
    for lane in range(LANES):
        v = block[VARIANCE + lane]
        after = (v * decay + inflow) * (1.0 + gains[lane])
        block[LOG_PRICE + lane] += moves[lane]
        block[VARIANCE + lane], block[INTEGRATED + lane] = after, beta * (v + after) + floor
        block[OWN_VARIANCE + lane] = owns[lane]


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
