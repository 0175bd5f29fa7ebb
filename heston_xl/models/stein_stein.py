"""Stein and Stein (1991), with the correlation of Schöbel and Zhu (1999): ds = δ(θ - s) dt + k dW₂.

With θ = 0 it is Heston with κ = 2δ, σ = 2k and κθ = k². With μ = δθ, b = δ - ρkw, a = w(1 - w) and
z² = (b² + k²a)T², the log moment function gains

    -aμ(s₀T²c₂ + μT³(c₂ - c₃ + bT(c₃ - 2c₄))/2) / (c₀ + bTc₁),

where c₀ = cosh z, c₁ = sinh(z)/z and so on are Stumpff's functions. No further logarithm appears.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

from heston_xl.models.base import Model, Parameter
from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, LOG_MOMENT, NODE, load, store
from heston_xl.models.riccati import LEAST_KAPPA, roots
from heston_xl.models.square_root import chain_rule, or_infinite, solve
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_exp, complex_polynomial, reciprocal, scaled, squared_modulus
from heston_xl.numerics.jit import compiled_inner, inlined

_C5 = tuple(1 / math.factorial(2 * n + 5) for n in range(12))
_C6 = tuple(1 / math.factorial(2 * n + 6) for n in range(12))


@inlined
def _stumpff(z: complex) -> tuple[complex, complex, complex, complex, complex, complex]:
    """c₁ to c₆ times exp(-z), from c(n) = 1/n! + z²·c(n + 2): downwards for small z, upwards for large."""
    decay, square, small = complex_exp(-z), z * z, squared_modulus(z) < 9.0
    low5, low6 = decay * complex_polynomial(_C5, square), decay * complex_polynomial(_C6, square)
    low3, low4 = scaled(1 / 6, decay) + square * low5, scaled(1 / 24, decay) + square * low6
    inverse = reciprocal(square)
    c1, c2 = scaled(0.5, (1.0 - decay * decay) * reciprocal(z)), scaled(0.5, (1.0 - decay) * (1.0 - decay) * inverse)
    c3, c4 = (c1 - decay) * inverse, (c2 - scaled(0.5, decay)) * inverse
    if small:
        return decay + square * low3, scaled(0.5, decay) + square * low4, low3, low4, low5, low6
    return c1, c2, c3, c4, (c3 - scaled(1 / 6, decay)) * inverse, (c4 - scaled(1 / 24, decay)) * inverse


def _kernel(values: Floats, years: float, block: Floats, _with_gradient: int) -> None:
    s0, theta, delta, k, rho = values[0], values[1], values[2], values[3], values[4]
    mu, kappa, sigma = delta * theta, max(2.0 * delta, LEAST_KAPPA), 2.0 * k
    for node in range(BLOCK):
        w = load(block, NODE, node)
        at = solve(w, years, kappa, sigma, rho)
        a, d, plus, minus = roots(w, 0j, kappa, sigma, rho)
        z, bt = scaled(0.5 * years, d), scaled(0.25 * years, plus + minus)
        c1, c2, c3, c4, c5, c6 = _stumpff(z)
        inverse_f = reciprocal(complex_exp(-z - z) + scaled(0.5 * years, plus) * c1)
        linear = scaled(-years * years, a) * c2 * inverse_f
        constant = scaled(-0.5 * years**3, a) * (c2 - c3 + bt * (c3 - c4 - c4)) * inverse_f
        extra = scaled(mu * s0, linear) + scaled(mu * mu, constant)

        # dc(n)/dz² = (c(n + 1) - n·c(n + 2))/2
        d1, d2 = scaled(0.5, c2 - c3), scaled(0.5, c3) - c4
        d3, d4 = scaled(0.5, c4 - scaled(3.0, c5)), scaled(0.5, c5 - scaled(4.0, c6))
        unit = scaled(-mu * years * years, a) * inverse_f
        by_bt = unit * scaled(mu * years, d2) - extra * c1 * inverse_f
        by_z2 = unit * (scaled(s0, d2) + scaled(0.5 * mu * years, d2 - d3 + bt * (d3 - d4 - d4)))
        by_z2 -= extra * (scaled(0.5, c1) + bt * d1) * inverse_f
        by_b = scaled(s0 * s0, at.slope_by_b) + scaled(k * k, at.area_by_b) + scaled(0.5 * years, by_bt)
        by_d = scaled(s0 * s0, at.slope_by_d) + scaled(k * k, at.area_by_d)
        by_half_d2 = by_d * at.inverse_d + scaled(0.5 * years * years, by_z2)
        by_kappa, by_sigma, by_rho = chain_rule(w, by_b, by_half_d2, kappa, sigma, rho)
        by_mu = scaled(s0, linear) + scaled(2.0 * mu, constant)
        powers = scaled(2.0 * mu * s0, linear) + scaled(3.0 * mu * mu, constant)
        by_years = scaled(1.0 / years, powers + bt * by_bt + scaled(2.0, z * z * by_z2))

        total = scaled(s0 * s0, at.slope) + scaled(k * k, at.area) + extra
        store(block, LOG_MOMENT, node, or_infinite(total, at.exploded))
        store(block, D_YEARS, node, scaled(s0 * s0, at.slope_by_years) + scaled(k * k, at.slope) + by_years)
        store(block, D_PARAMETERS, node, scaled(2.0 * s0, at.slope) + scaled(mu, linear))
        store(block, D_PARAMETERS + 1, node, scaled(delta, by_mu))
        store(block, D_PARAMETERS + 2, node, scaled(2.0, by_kappa) + scaled(theta, by_mu))
        store(block, D_PARAMETERS + 3, node, scaled(2.0, by_sigma) + scaled(2.0 * k, at.area))
        store(block, D_PARAMETERS + 4, node, by_rho)


@compiled_inner
def _integrals(delta: float, h: float) -> tuple[float, float, float, float]:
    """For dY = -δY dt + dW from 0 over a time h: ∫exp(-δt), Var Y(h), ∫Var Y(t), and ∫Cov(Y(t), Y(h))²/Var Y(h)."""
    x = max(delta * h, 1e-300)
    span, variance = -h * math.expm1(-x) / x, -h * math.expm1(-2.0 * x) / (2.0 * x)
    if x < 1e-3:
        return span, variance, h * h * (0.5 - x / 3.0 + x * x / 6.0), h * h * (1.0 - x) / 3.0
    fade = math.exp(-2.0 * x)
    explained = (0.5 * (1.0 + fade) - h * fade / variance) / (2.0 * delta * delta)
    return span, variance, (h - variance) / (2.0 * delta), explained


def _step_kernel(parameters: Floats, years: float, block: Floats, _: int) -> None:
    """The volatility's step is exact, in one normal z. Given z, the means of ∫s²dt and of ∫s dW₂ are quadratics in z.

    The price's own normal takes the variance that those leave unexplained, and its mean is corrected to be exact.
    """
    theta, delta, k, rho = parameters[0], parameters[1], parameters[2], parameters[3]
    span, variance, spread, explained = _integrals(delta, years)
    decay, root = math.exp(-delta * years), math.sqrt(variance) + 1e-100
    area_bend, gain_bend = k * k * explained, k * (years - spread / (root * root))
    bend = rho * gain_bend - 0.5 * rho * rho * area_bend
    widening, correction = 0.5 / (1.0 - 2.0 * bend), 0.5 * math.log1p(-2.0 * bend)
    for lane in range(LANES):
        z, signed_variance = block[SHOCKS + lane], block[VARIANCE + lane]
        gap = math.copysign(math.sqrt(abs(signed_variance)), signed_variance) - theta
        mean = theta * (theta * years + 2.0 * gap * span) + gap * gap * variance + k * k * spread
        area_slope = k * (theta * span * span + 2.0 * gap * decay * spread) / root
        gain_slope = (theta * span + gap * years * decay) / root
        integrated = max(mean + area_slope * z + area_bend * (z * z - 1.0), 0.0)
        unexplained = mean - gain_slope * gain_slope - 2.0 * gain_bend * gain_bend
        own = max((1.0 - rho * rho) * integrated + rho * rho * unexplained, 0.0)
        slope = rho * gain_slope - 0.5 * rho * rho * area_slope
        tied = slope * (z - slope * widening) + bend * z * z + correction
        block[LOG_PRICE + lane] += tied + math.sqrt(own) * block[SHOCKS + LANES + lane] - 0.5 * own
        vol = theta + gap * decay + k * root * z
        block[VARIANCE + lane], block[INTEGRATED + lane] = vol * abs(vol), integrated


@dataclass(frozen=True)
class SteinStein(Model):
    """The volatility itself reverts to a mean, with normal shocks, so it can pass through zero.

    vol0, vol_long: today's volatility and its long-run mean.
    kappa: its speed of mean reversion, δ.
    vol_of_vol: the size of its shocks, k; about half of Heston's vol_of_vol.
    rho: its correlation with the price.
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float

    name = "stein-stein"
    log_moment_kernel = _kernel
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("vol0", "initial volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("vol_long", "long-run mean of volatility", legal=(0, math.inf), usual=(0, 5)),
        Parameter("kappa", "speed of mean reversion", legal=(0, math.inf), usual=(0, 50)),
        Parameter("vol_of_vol", "volatility of volatility", legal=(0, math.inf), usual=(0, 5)),
        Parameter("rho", "correlation", legal=(-1, 1), usual=(-0.999, 0.999)),
    )

    def move_with_price(self) -> Floats:
        return self.direction("vol0") * self.rho * self.vol_of_vol / (self.vol0 or math.nan)

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """The long-run variance is θ² + k²/(2δ). Each start gives the shocks at most a share of it."""
        vol0, vol_long, kappa, sigma, rho = heston.tolist()
        for delta, share in ((0.7 * kappa + 0.1, 0.6), (0.3 * kappa + 0.1, 0.9)):
            k = min(sigma / 2, vol_long * math.sqrt(2.0 * delta * share))
            yield cls(vol0, math.sqrt(max(vol_long**2 - k * k / (2.0 * delta), 0.0)), delta, k, rho)

    @property
    def dynamics(self) -> Dynamics:
        kappa, sigma, parameters = 2.0 * self.kappa, 2.0 * self.vol_of_vol, tuple(self.values[1:].tolist())
        scheme = Dynamics(_step_kernel, parameters, self.vol0**2, self.rho * sigma, variance_is_state=True)
        return scheme._replace(kappa=kappa, sigma=sigma)

    def mean_variance(self, years: float) -> float:
        span, variance, spread, _ = _integrals(self.kappa, float(years))
        theta, gap = self.vol_long, self.vol0 - self.vol_long
        return max(theta * (theta * years + 2.0 * gap * span) + gap * gap * variance + self.vol_of_vol**2 * spread, 0.0)
