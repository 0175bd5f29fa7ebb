"""The equation in the variance. With τ the time to expiry and g(0, v) = 1,

    g_τ = ½σ²v g_vv + [κθ - (κ - ρσw)v - q_v σ√v] g_v + [½w(w - 1)(v + 2cB(τ)√v) - w q_p √v] g

and E[(S_T/F)^w] = g(T, v₀)·exp(½w(w - 1)Σ²). A quanto has the drifts q_p and q_v. A Hull-White rate with the volatility
η has c = ρ_r η, B(τ) = (1 - exp(-aτ))/a, and Σ² = η²∫B².
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.riccati import step
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled

ComplexArray = NDArray[np.complex128]

_REACH_IN_DEVIATIONS = 7.0  # of √v, whose tail is normal
_MARGIN, _LEAST_REACH = 1.25, 1e-4
_LARGEST_GROWTH = 30.0  # This is a logarithm.
_TINY = 1e-300  # It spares a division by 0.


class VarianceEquation(NamedTuple):
    """For one expiry. `periods` has a row of length, κ, θ, σ and ρ for each, from the expiry back to today."""

    vol0: float
    periods: Floats
    quanto: QuantoDrift = QuantoDrift()
    rate_reversion: float = 0.0  # a
    rate_covariance: float = 0.0  # c
    bond_variance: float = 0.0  # Σ²

    @property
    def is_affine(self) -> bool:
        """Whether it has no terms in √v, so that Heston's formula solves it."""
        return not (self.rate_covariance or any(self.quanto))

    @property
    def is_certain(self) -> bool:
        """Whether the price cannot move."""
        return not (self.vol0 or self.bond_variance or (self.periods[:, 1] * self.periods[:, 2]).any())

    def affine_log_moments(self, powers: ComplexArray) -> ComplexArray:
        """ln E[(S_T/F)^w] for each w, without the terms in √v."""
        return _affine_log_moments(self.periods, self.vol0, self.bond_variance, powers)

    def highest_vols(self, powers: ComplexArray) -> Floats:
        """For each w, a level of √v beyond which paths add nothing to that moment.

        √v spreads as an Ornstein-Uhlenbeck process does. A high frequency damps the paths on which the variance is
        high, which acts as a faster mean reversion.
        """
        real, squares = powers.real, powers.imag**2
        # These are the mean of v, the variance of √v, and how far a quanto's drifts may have raised √v.
        mean, spread, push = np.full(real.size, self.vol0**2), np.zeros(real.size), np.zeros(real.size)
        highest = np.full(real.size, self.vol0)
        lift = max(-self.quanto.price, 0.0)  # A drift that raises the price favours the paths on which √v is high.
        for length, kappa, theta, sigma, rho in self.periods[::-1].tolist():
            reversion = kappa - rho * sigma * real
            damped = np.sqrt(reversion**2 + sigma**2 * (real * (1.0 - real) + (1.0 - rho * rho) * squares))
            speed = np.where(real < 1.0, 0.5 * (reversion + damped), reversion)
            exponent = np.maximum(speed * length, -_LARGEST_GROWTH) + _TINY
            kept, memory = np.exp(-exponent), -np.expm1(-exponent) / exponent * length
            mean, spread = mean * kept + kappa * theta * memory, spread * kept + 0.25 * sigma * sigma * memory
            push = push * np.sqrt(kept) + sigma * memory * (abs(self.quanto.variance) + sigma * memory * lift)
            highest = np.maximum(highest, np.sqrt(mean) + _REACH_IN_DEVIATIONS * np.sqrt(spread) + push)
        # A rate that moves against the price favours the paths on which √v offsets the bond's volatility.
        longest_duration = min(self.periods[:, 0].sum(), 1.0 / (self.rate_reversion + _TINY))  # B(τ) is below this.
        favoured = max(-self.rate_covariance, 0.0) * longest_duration
        return np.asarray(_MARGIN * np.maximum(highest, favoured) + _LEAST_REACH)


@compiled
def _affine_log_moments(periods: Floats, vol0: float, bond_variance: float, powers: ComplexArray) -> ComplexArray:
    """Heston's A + Dv₀, period by period, with the bond's variance. `slope` is D, and `area` its integral."""
    result = np.empty(powers.size, np.complex128)
    for n in range(powers.size):
        w, slope = powers[n], 0j
        total = 0.5 * w * (w - 1.0) * bond_variance
        for length, kappa, theta, sigma, rho in periods:
            slope, area, _ = step(w, 0j, slope, length, kappa, sigma, rho)
            total += kappa * theta * area
        result[n] = total + vol0 * vol0 * slope
    return result
