"""Heston (1993): dS/S = (r - q) dt + √v dW₁, dv = κ(θ - v) dt + σ√v dW₂, corr(dW₁, dW₂) = ρ.

The moment function is the "little trap" form of Albrecher et al. (2007), arranged so that nothing
cancels as σ, κ or T go to 0, or ρ to ±1:

    a = w(1 - w)     b = κ - ρσw      d = √(b² + σ²a)     s = dT
    y = (1 - e⁻ˢ)/d  x = (b - d)y/2   n = 1 + x
    L = v₀D + κθI,   D = -ay/(2n),    I = ∫D dt = -a(T - y ln(n)/x)/(b + d)
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from heston_xl.errors import refusal
from heston_xl.models.base import (
    BLOCK,
    D_PARAMETERS,
    D_YEARS,
    LOG_MOMENT,
    NODE,
    Parameter,
    compile_kernel,
    load,
    store,
)
from heston_xl.numerics.elementary import (
    ATANH_TAIL,
    complex_exp,
    complex_log,
    complex_polynomial,
    complex_sqrt,
    reciprocal,
    scaled,
    squared_modulus,
)
from heston_xl.numerics.jit import Floats, inlined


@dataclass(frozen=True, slots=True)
class Heston:
    """The Heston model. Every end point is legal, and the Feller condition is not required.

    vol0: today's volatility, √v₀ (0.2 is 20%). A volatility, not a variance.
    vol_long: the long-run volatility, √θ. A volatility, not a variance.
    kappa: the speed of mean reversion, per year.
    vol_of_vol: the volatility of variance, σ.
    rho: the correlation of price and variance.
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float

    name: ClassVar[str] = "heston"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("vol0", "initial volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("vol_long", "long-run volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("kappa", "speed of mean reversion", legal=(0, math.inf), usual=(0, 50)),
        Parameter("vol_of_vol", "volatility of variance", legal=(0, math.inf), usual=(0, 10)),
        Parameter("rho", "correlation", legal=(-1, 1), usual=(-0.999, 0.999)),
    )

    def __post_init__(self) -> None:
        for parameter in self.parameters:
            given = getattr(self, parameter.name)
            try:
                value = float(given)
            except (TypeError, ValueError, OverflowError):
                raise refusal(parameter.name, given, "be a number") from None
            parameter.check(value)
            object.__setattr__(self, parameter.name, value)

    @classmethod
    def from_variances(cls, *, v0: float, theta: float, kappa: float, vol_of_vol: float, rho: float) -> Self:
        """The model from the initial and long-run *variances* (0.04 is 20% volatility)."""
        for name, variance in (("v0", v0), ("theta", theta)):
            if not variance >= 0:
                raise refusal(f"the variance {name}", variance, "be 0 or more")
        return cls(math.sqrt(v0), math.sqrt(theta), kappa, vol_of_vol, rho)

    @property
    def kernel(self) -> int:
        return int(compile_kernel(_kernel).address)

    @property
    def values(self) -> Floats:
        return np.array((self.vol0, self.vol_long, self.kappa, self.vol_of_vol, self.rho))

    def with_values(self, values: Floats) -> Self:
        return type(self)(*values.tolist())


_EXP_TAIL = tuple((-1) ** n / math.factorial(n + 3) for n in range(13))  # (1 - s + s²/2 - e⁻ˢ)/s³
_LEAST_KAPPA = 1e-30  # Keeps d off 0/0 when κ = σ = 0. Its effect is far below rounding.


class _Riccati(NamedTuple):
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


@inlined
def _decay_ratios(s: complex, decay: complex) -> tuple[complex, complex, complex, complex]:
    """f = (1 - e⁻ˢ)/s, 1 - f, df/ds and (1 - e⁻²ˢ - 2se⁻ˢ)/s², each free of cancellation."""
    third = complex_polynomial(_EXP_TAIL, s)
    second = 0.5 - s * third
    shortfall = s * second
    inverse = reciprocal(s)
    ratio = (1.0 - decay) * inverse
    if squared_modulus(s) < 0.25:
        return 1.0 - shortfall, shortfall, second + shortfall - 1.0, s * (third + third - shortfall * second)
    return ratio, 1.0 - ratio, (decay - ratio) * inverse, (ratio * (1.0 + decay) - decay - decay) * inverse


@inlined
def _log_remainder(x: complex, log_n: complex) -> complex:
    """(x - ln(1 + x))/x², by the series in t = x/(2 + x) where x is small."""
    small = squared_modulus(x) < 0.16
    inverse = reciprocal(2.0 + x if small else x)
    t = x * inverse
    series = inverse * (1.0 - scaled(2.0, t * inverse) * complex_polynomial(ATANH_TAIL, t * t))
    return series if small else (x - log_n) * inverse * inverse


@inlined
def _solve(w: complex, years: float, kappa: float, sigma: float, rho: float) -> _Riccati:
    a = w * (1.0 - w)
    b = kappa - scaled(rho * sigma, w)
    curvature = sigma * sigma * (1.0 - rho) * (1.0 + rho)
    d = complex_sqrt(kappa * kappa + w * (sigma * (sigma - 2.0 * kappa * rho) - scaled(curvature, w)))

    # (b + d)(b - d) = -σ²a gives the smaller of the two from the larger.
    aligned = b.real * d.real + b.imag * d.imag >= 0.0
    larger = b + d if aligned else b - d
    smaller = scaled(-sigma * sigma, a) * reciprocal(larger)
    plus = larger if aligned else smaller
    minus = smaller if aligned else larger

    s = scaled(years, d)
    decay = complex_exp(-s)
    ratio, shortfall, ratio_by_s, bend = _decay_ratios(s, decay)
    half_y = scaled(0.5 * years, ratio)
    x = minus * half_y
    n = decay + plus * half_y
    log_n, inverse_n, inverse_plus = complex_log(n), reciprocal(n), reciprocal(plus)
    remainder = _log_remainder(x, log_n)
    area_over_a = scaled(-years, shortfall + ratio * x * remainder) * inverse_plus

    # For real w, n·exp(s/2) is real, and the moment explodes when it first reaches zero.
    infinite = not (abs(s.imag) < 2.0 * math.pi) & (abs(log_n.imag + 0.5 * s.imag) < 1.0)

    a_over_n2 = a * inverse_n * inverse_n
    through_x = scaled(2.0, half_y * half_y) * (inverse_n - remainder)
    through_y = scaled(years * years, ratio_by_s) * inverse_n
    return _Riccati(
        exploded=(w.imag == 0.0) & infinite,
        slope=-a * half_y * inverse_n,
        slope_by_years=scaled(-0.5, a_over_n2 * decay),
        slope_by_b=a_over_n2 * half_y * half_y,
        slope_by_d=scaled(0.25 * years * years, a_over_n2 * bend),
        area=a * area_over_a,
        area_by_b=-a * inverse_plus * (through_x + area_over_a),
        area_by_d=a * inverse_plus * (through_x + through_y - area_over_a),
        inverse_d=reciprocal(d),
    )


@inlined
def _store_log_moment(block: Floats, node: int, solution: _Riccati, v0: float, drift: float) -> None:
    value = scaled(v0, solution.slope) + scaled(drift, solution.area)
    store(block, LOG_MOMENT, node, complex(math.inf if solution.exploded else value.real, value.imag))


def _kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    vol0, vol_long, sigma, rho = values[0], values[1], values[3], values[4]
    v0, theta = vol0 * vol0, vol_long * vol_long
    drift, vol_long_drift = values[2] * theta, 2.0 * values[2] * vol_long
    kappa = max(values[2], _LEAST_KAPPA)
    if not with_gradient:
        for node in range(BLOCK):
            _store_log_moment(block, node, _solve(load(block, NODE, node), years, kappa, sigma, rho), v0, drift)
        return
    for node in range(BLOCK):
        w = load(block, NODE, node)
        at = _solve(w, years, kappa, sigma, rho)
        _store_log_moment(block, node, at, v0, drift)
        by_b = scaled(v0, at.slope_by_b) + scaled(drift, at.area_by_b)
        by_half_d2 = (scaled(v0, at.slope_by_d) + scaled(drift, at.area_by_d)) * at.inverse_d
        b = kappa - scaled(rho * sigma, w)
        by_kappa = by_b + by_half_d2 * b
        sigma_term = sigma - kappa * rho - scaled(sigma * (1.0 - rho) * (1.0 + rho), w)
        store(block, D_YEARS, node, scaled(v0, at.slope_by_years) + scaled(drift, at.slope))
        store(block, D_PARAMETERS, node, scaled(2.0 * vol0, at.slope))
        store(block, D_PARAMETERS + 1, node, scaled(vol_long_drift, at.area))
        store(block, D_PARAMETERS + 2, node, by_kappa + scaled(theta, at.area))
        store(block, D_PARAMETERS + 3, node, w * (by_half_d2 * sigma_term - scaled(rho, by_b)))
        store(block, D_PARAMETERS + 4, node, scaled(-sigma, w * by_kappa))
