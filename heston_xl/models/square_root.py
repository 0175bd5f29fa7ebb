"""A square-root variance's part of the log moment function, with its derivatives.

In the notation of `riccati`, with a = w(1 - w) and nothing at the period's end,

    L = v₀D + κθI,   D = -ay/(2n),   I = ∫D dt = -a(T - y ln(n)/x)/(b + d).
"""

import math
from typing import NamedTuple

from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, LOG_MOMENT, NODE, SCRATCH, load, store
from heston_xl.models.riccati import LEAST_KAPPA, decay_rate, decay_ratios, explodes, log_remainder, roots_given
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_exp, complex_log, reciprocal, scaled
from heston_xl.numerics.jit import compiled_inner, inlined

_RATE, _DECAY = SCRATCH, SCRATCH + 1


class RiccatiSolution(NamedTuple):
    """The solution at one node, with its derivatives when b and d are taken as independent."""

    exploded: bool
    slope: complex  # D
    slope_by_years: complex
    slope_by_b: complex
    slope_by_d: complex
    area: complex  # I
    area_by_b: complex
    area_by_d: complex
    inverse_d: complex
    spread: complex  # H = y/n
    spread_by_d: complex
    carry: complex  # G = e⁻ˢ/n²
    carry_by_d: complex


@inlined
def solve(w: complex, years: float, kappa: float, sigma: float, rho: float) -> RiccatiSolution:
    d = decay_rate(w, 0j, max(kappa, LEAST_KAPPA), sigma, rho)
    return _solve_given(d, complex_exp(-scaled(years, d)), w, years, kappa, sigma, rho)


@inlined
def _solve_given(
    d: complex, decay: complex, w: complex, years: float, kappa: float, sigma: float, rho: float
) -> RiccatiSolution:
    a, _, plus, minus = roots_given(d, w, 0j, max(kappa, LEAST_KAPPA), sigma, rho)
    s = scaled(years, d)
    ratio, shortfall, ratio_by_s, bend = decay_ratios(s, decay)
    half_y = scaled(0.5 * years, ratio)
    x = minus * half_y
    n = decay + plus * half_y
    log_n, inverse_n, inverse_plus = complex_log(n), reciprocal(n), reciprocal(plus)
    remainder = log_remainder(x, log_n)
    area_over_a = scaled(-years, shortfall + ratio * x * remainder) * inverse_plus

    a_over_n2 = a * inverse_n * inverse_n
    through_x = scaled(2.0, half_y * half_y) * (inverse_n - remainder)
    through_y = scaled(years * years, ratio_by_s) * inverse_n
    return RiccatiSolution(
        exploded=(w.imag == 0.0) & explodes(s, log_n),
        slope=-a * half_y * inverse_n,
        slope_by_years=scaled(-0.5, a_over_n2 * decay),
        slope_by_b=a_over_n2 * half_y * half_y,
        slope_by_d=scaled(0.25 * years * years, a_over_n2 * bend),
        area=a * area_over_a,
        area_by_b=-a * inverse_plus * (through_x + area_over_a),
        area_by_d=a * inverse_plus * (through_x + through_y - area_over_a),
        inverse_d=reciprocal(d),
        spread=scaled(2.0, half_y * inverse_n),
        spread_by_d=scaled(-0.5 * years * years, bend * inverse_n * inverse_n),
        carry=decay * inverse_n * inverse_n,
        carry_by_d=-decay
        * inverse_n
        * inverse_n
        * (scaled(years, plus * half_y) * inverse_n + scaled(0.5, plus + minus) * through_y),
    )


@inlined
def chain_rule(
    w: complex, by_b: complex, by_half_d2: complex, kappa: float, sigma: float, rho: float
) -> tuple[complex, complex, complex]:
    """Derivatives by κ, σ and ρ from those by b and by d²/2."""
    kappa = max(kappa, LEAST_KAPPA)
    by_kappa = by_b + by_half_d2 * (kappa - scaled(rho * sigma, w))
    sigma_term = sigma - kappa * rho - scaled(sigma * (1.0 - rho) * (1.0 + rho), w)
    return by_kappa, w * (by_half_d2 * sigma_term - scaled(rho, by_b)), scaled(-sigma, w * by_kappa)


class Variance(NamedTuple):
    """The five parameters of Heston."""

    vol0: float
    vol_long: float
    kappa: float
    sigma: float
    rho: float


@inlined
def variance_at(values: Floats, first: int) -> Variance:
    return Variance(values[first], values[first + 1], values[first + 2], values[first + 3], values[first + 4])


@inlined
def or_infinite(value: complex, exploded: bool) -> complex:
    return complex(math.inf if exploded else value.real, value.imag)


@inlined
def log_moment(at: RiccatiSolution, of: Variance) -> complex:
    return or_infinite(
        scaled(of.vol0 * of.vol0, at.slope) + scaled(of.kappa * of.vol_long * of.vol_long, at.area), at.exploded
    )


@inlined
def _solution_at(block: Floats, node: int, years: float, of: Variance) -> RiccatiSolution:
    d, decay, w = load(block, _RATE, node), load(block, _DECAY, node), load(block, NODE, node)
    return _solve_given(d, decay, w, years, of.kappa, of.sigma, of.rho)


@inlined
def _add_with_gradient(block: Floats, node: int, w: complex, years: float, of: Variance) -> None:
    """Adds to L and its derivative by time, and writes the five parameters' derivatives."""
    at = _solution_at(block, node, years, of)
    v0, theta = of.vol0 * of.vol0, of.vol_long * of.vol_long
    drift = of.kappa * theta
    by_b = scaled(v0, at.slope_by_b) + scaled(drift, at.area_by_b)
    by_d = scaled(v0, at.slope_by_d) + scaled(drift, at.area_by_d)
    by_kappa, by_sigma, by_rho = chain_rule(w, by_b, by_d * at.inverse_d, of.kappa, of.sigma, of.rho)
    store(block, LOG_MOMENT, node, load(block, LOG_MOMENT, node) + log_moment(at, of))
    store(block, D_YEARS, node, load(block, D_YEARS, node) + scaled(v0, at.slope_by_years) + scaled(drift, at.slope))
    store(block, D_PARAMETERS, node, scaled(2.0 * of.vol0, at.slope))
    store(block, D_PARAMETERS + 1, node, scaled(2.0 * of.kappa * of.vol_long, at.area))
    store(block, D_PARAMETERS + 2, node, by_kappa + scaled(theta, at.area))
    store(block, D_PARAMETERS + 3, node, by_sigma)
    store(block, D_PARAMETERS + 4, node, by_rho)


@compiled_inner
def add_to_block(block: Floats, years: float, of: Variance, with_gradient: int) -> None:
    """Adds the variance's part at every node. The processor overlaps the turns of a short loop, so there are three.

    The gradient goes into the first five rows of parameters: with a row known only at run time it is not vectorised.
    """
    for node in range(BLOCK):
        store(block, _RATE, node, decay_rate(load(block, NODE, node), 0j, max(of.kappa, LEAST_KAPPA), of.sigma, of.rho))
    for node in range(BLOCK):
        store(block, _DECAY, node, complex_exp(-scaled(years, load(block, _RATE, node))))
    if with_gradient:
        for node in range(BLOCK):
            _add_with_gradient(block, node, load(block, NODE, node), years, of)
    else:
        for node in range(BLOCK):
            at = _solution_at(block, node, years, of)
            store(block, LOG_MOMENT, node, load(block, LOG_MOMENT, node) + log_moment(at, of))


@inlined
def clear(block: Floats) -> None:
    for node in range(BLOCK):
        store(block, LOG_MOMENT, node, 0j)
        store(block, D_YEARS, node, 0j)
