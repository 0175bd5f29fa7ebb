"""Andersen's (2008) quadratic-exponential scheme with its martingale correction.

It is arranged around the variance's surprise ε = (v' - E[v'])/σ, so that nothing is divided by σ or κ. The
variance's integral is I = β(v + v') + θ(h - 2β) with β = tanh(κh/2)/κ, whose mean is exact for any step, in
place of the trapezoid rule. The price's own Brownian motion takes the variance that ε leaves unexplained.
"""

import math

from heston_xl.engines.montecarlo.draws import LANES
from heston_xl.engines.montecarlo.paths import INTEGRATED, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.errors import refusal
from heston_xl.models.heston import Heston
from heston_xl.numerics.elementary import log
from heston_xl.numerics.jit import Floats
from heston_xl.numerics.normal import LOG_ROOT_TWO_PI, mills

_MOST_USUAL_STEPS, _MOST_NEEDED_STEPS = 128, 10_000
_SWITCH = 1.5
_TINY = 1e-100
_LEAST_KAPPA = 1e-30


def quadratic_exponential(model: Heston) -> Dynamics:
    parameters = (model.vol_long**2, max(model.kappa, _LEAST_KAPPA), model.vol_of_vol, model.rho)
    return Dynamics(_step, parameters, model.vol0**2, model.rho * model.vol_of_vol)


def fewest_steps(model: Heston, years: float) -> int:
    """The martingale correction exists only while ρσh is below 1. This keeps it to half of that."""
    steps = 2.0 * years * model.rho * model.vol_of_vol
    if steps > _MOST_NEEDED_STEPS:
        rule = f"be below {_MOST_NEEDED_STEPS / (2.0 * years * model.rho):.3g} to be simulated so far ahead"
        raise refusal("model: vol_of_vol", model.vol_of_vol, rule)
    return max(math.ceil(steps), 1)


def usual_steps(model: Heston, years: float) -> int:
    """A first guess at how many steps follow the variance."""
    steps = min(years * max(4.0, model.kappa, 4.0 * model.vol_of_vol), _MOST_USUAL_STEPS)
    return max(math.ceil(steps), fewest_steps(model, years))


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

    # First the exponential draw -ln N(-z), kept in a spare row. In short loops the processor overlaps more lanes.
    for lane in range(LANES):
        z = max(block[SHOCKS + lane], -1.0)  # Below -1 the exponential branch gives 0 in any case.
        block[INTEGRATED + lane] = mills(z)
    for lane in range(LANES):
        z = max(block[SHOCKS + lane], -1.0)
        block[INTEGRATED + lane] = 0.5 * z * z + LOG_ROOT_TWO_PI - log(block[INTEGRATED + lane])
    for lane in range(LANES):
        v, z = block[VARIANCE + lane], block[SHOCKS + lane]
        mean = v * decay + theta * pull
        spread = span * (v * decay + 0.5 * theta * pull)  # the variance of ε
        inverse_mean = 1.0 / (mean + _TINY)
        psi = sigma * sigma * spread * inverse_mean * inverse_mean
        quadratic = psi <= _SWITCH

        # v' = mean·(1 + cz)²/(1 + c²)
        rest = 2.0 - min(psi, _SWITCH)
        root = math.sqrt(spread / (rest + math.sqrt(2.0 * rest)))
        c = sigma * root * inverse_mean
        # Or v' is 0, but for an exponential tail of probability `weight` and mean `size`.
        weight = 1.0 / (1.0 + c * c if quadratic else 0.5 * (psi + 1.0))
        size = 0.5 * mean * (psi + 1.0)
        tail = size * max(block[INTEGRATED + lane] + log(weight), 0.0)
        after = mean * weight * (1.0 + c * z) ** 2 if quadratic else tail
        surprise = root * weight * (2.0 * z + c * (z * z - 1.0)) if quadratic else (tail - mean) * inverse_sigma

        # ln E[exp(loading·ε)]
        tilt = loading * (root * weight if quadratic else mean * inverse_sigma)
        growth = 1.0 / (1.0 - (2.0 * tilt * c if quadratic else loading * inverse_sigma * size))
        logarithm = log(growth if quadratic else 1.0 + tilt * growth)
        correction = tilt * (2.0 * tilt * growth - c) + 0.5 * logarithm if quadratic else logarithm - tilt

        integrated = beta * (v + after) + floor
        own = max((1.0 - rho * rho) * integrated + unexplained + unexplained_per_variance * v, 0.0)
        move = math.sqrt(own) * block[SHOCKS + LANES + lane] - 0.5 * own
        block[LOG_PRICE + lane] += loading * surprise - correction + move
        block[VARIANCE + lane], block[INTEGRATED + lane] = after, integrated
