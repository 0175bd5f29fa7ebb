"""Rough Heston (El Euch and Rosenbaum 2019): v = v₀ + Iᵅ[κ(θ - v) + σ√v dW₂/dt], with α = hurst + ½.

Iᵅ is the convolution with t^(α - 1)/Γ(α). That paper writes λ for our κ, and λν for our σ.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.errors import InputError, percent_hint, refusal
from heston_xl.models.base import GREEK_PARAMETERS, Model, Parameter
from heston_xl.models.heston import Heston
from heston_xl.models.rough.mean_variance import parabola_powers, reverted_shares
from heston_xl.models.rough.riccati import riccati_input, riccati_kernel
from heston_xl.models.stepping import Dynamics
from heston_xl.numerics.arrays import Floats

# A search always tries the first two. The second is Heston's own fit, so that the result is never worse.
_STARTING_HURSTS = (0.3, 0.5, 0.1)


class _Hurst(Parameter):
    def check(self, value: float, where: str = "") -> None:
        """Unlike any other parameter, it may not lie at the lower end of its range."""
        if not 0.0 < value <= 0.5:
            subject = f"{where}{self.meaning} ({self.name})"
            hint = "If it is the kernel's alpha, take 0.5 off it." if 0.5 < value <= 1.0 else percent_hint(value, 0.5)
            raise refusal(subject, value, "be above 0 and at most 0.5", hint)


@dataclass(frozen=True)
class RoughHeston(Model):
    """Heston's five parameters, and the roughness of the variance's path.

    hurst: the Hurst exponent, above 0 and at most 0.5. At 0.5 the model is Heston; lower is rougher.

    The model starts on the value date, with no memory of earlier shocks. A variance that stands still leaves no memory
    either, so the model is the same after the days of a theta or a scenario.
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float
    hurst: float

    name = "rough"
    columns = (*GREEK_PARAMETERS, "hurst")
    log_moment_kernel = riccati_kernel
    vol_tolerance = 1e-6
    parameters: ClassVar[tuple[Parameter, ...]] = (
        *Heston.parameters,
        _Hurst("hurst", "Hurst exponent", legal=(0, 0.5), usual=(0.01, 0.5)),
    )

    @functools.cached_property
    def kernel_input(self) -> Floats:
        """For the methods that take the moment function as it is. The exact one chooses its own steps."""
        return riccati_input(self.values, fineness=2, derivatives=True)

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """Each scales kappa and vol_of_vol so as to keep about Heston's skew at the middle expiry."""
        vol0, vol_long, kappa, sigma, rho = heston.tolist()
        for hurst in _STARTING_HURSTS:
            factor = 0.5 * math.gamma(hurst + 2.5) * float(np.median(expiries)) ** (0.5 - hurst)
            yield cls(vol0, vol_long, factor * kappa, factor * sigma, rho, hurst)

    def move_with_price(self) -> Floats:
        if self.hurst < 0.5:
            raise InputError(
                "under rough, a move of the price bends the whole curve of expected variance, which no move of vol0 "
                "can stand for. Use delta or sticky_strike_delta."
            )
        return np.append(Heston(*self.values[:-1]).move_with_price(), 0.0)

    def mean_variance(self, years: float) -> float:
        alpha = self.hurst + 0.5
        _, share = reverted_shares(parabola_powers(alpha), 0, self.kappa * float(years) ** alpha)
        return float(years * max(self.vol0**2 + share * (self.vol_long**2 - self.vol0**2), 0.0))

    def stiffness(self, years: float) -> float:
        """About the squared ratio of the integrated variance's deviation to its mean, if nothing reverted.

        It is large where the variance mostly sits at 0. The price's density then has a spike, which needs high
        frequencies, and at those the Riccati equation is stiff.
        """
        mean = self.mean_variance(years)
        return float((self.vol_of_vol * years ** (self.hurst + 0.5)) ** 2 / mean) if mean else 0.0

    def half_life(self) -> float:
        """The years until the expected variance is half way to its long-run level. The rest takes far longer."""
        if not self.kappa:
            return math.inf
        alpha, low, high = self.hurst + 0.5, 0.0, 1.0  # These bracket κtᵅ at the half-life, for every α.
        powers = parabola_powers(alpha)
        while high - low > 1e-13:
            middle = 0.5 * (low + high)
            low, high = (middle, high) if reverted_shares(powers, 0, middle)[0] < 0.5 else (low, middle)
        return float(np.power(high / self.kappa, 1.0 / alpha))

    @property
    def dynamics(self) -> Dynamics:
        # Importing it builds a table that Europeans do not need.
        from heston_xl.models.rough.step import rough_dynamics

        return rough_dynamics(*self.values.tolist())
