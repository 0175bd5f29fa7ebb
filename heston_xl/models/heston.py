"""Heston (1993): dS/S = (r - q) dt + √v dW₁, dv = κ(θ - v) dt + σ√v dW₂, corr(dW₁, dW₂) = ρ.

In the notation of `riccati`, with a = w(1 - w), the log moment function is

    L = v₀D + κθI,   D = -ay/(2n),   I = ∫D dt = -a(T - y ln(n)/x)/(b + d).
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from heston_xl.errors import refusal
from heston_xl.models.affine import Affine, Factor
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
from heston_xl.models.riccati import LEAST_KAPPA, decay_ratios, explodes, log_remainder, roots
from heston_xl.numerics.elementary import complex_exp, complex_log, reciprocal, scaled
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

    @property
    def affine(self) -> Affine:
        return Affine(
            (Factor(self.vol0**2, np.array([[math.inf, self.kappa, self.vol_long**2, self.vol_of_vol, self.rho]])),)
        )

    def with_values(self, values: Floats) -> Self:
        return type(self)(*values.tolist())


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
def _solve(w: complex, years: float, kappa: float, sigma: float, rho: float) -> _Riccati:
    a, d, plus, minus = roots(w, 0j, kappa, sigma, rho)
    s = scaled(years, d)
    decay = complex_exp(-s)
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
    return _Riccati(
        exploded=(w.imag == 0.0) & explodes(s, log_n),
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
    kappa = max(values[2], LEAST_KAPPA)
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
