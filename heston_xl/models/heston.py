"""Heston (1993): dS/S = (r - q) dt + √v dW₁, dv = κ(θ - v) dt + σ√v dW₂, corr(dW₁, dW₂) = ρ."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.errors import refusal, show
from heston_xl.input_warnings import warn
from heston_xl.models.affine import Affine, Factor
from heston_xl.models.base import Model, Parameter
from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.quanto import QuantoHeston
from heston_xl.models.square_root import add_to_block, clear, variance_at
from heston_xl.numerics.arrays import Floats


def _kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    clear(block)
    add_to_block(block, years, variance_at(values, 0), with_gradient)


@dataclass(frozen=True)
class Heston(Model):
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

    name = "heston"
    log_moment_kernel = _kernel
    has_feller_condition = True
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("vol0", "initial volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("vol_long", "long-run volatility", legal=(0, math.inf), usual=(0.001, 5)),
        Parameter("kappa", "speed of mean reversion", legal=(0, math.inf), usual=(0, 50)),
        Parameter("vol_of_vol", "volatility of variance", legal=(0, math.inf), usual=(0, 10)),
        Parameter("rho", "correlation", legal=(-1, 1), usual=(-0.999, 0.999)),
    )

    @classmethod
    def from_variances(cls, *, v0: float, theta: float, kappa: float, vol_of_vol: float, rho: float) -> Self:
        """The model from the initial and long-run *variances* (0.04 is 20% volatility)."""
        for name, variance in (("v0", v0), ("theta", theta)):
            if not variance >= 0:
                raise refusal(f"the variance {name}", variance, "be 0 or more")
        model = cls(math.sqrt(v0), math.sqrt(theta), kappa, vol_of_vol, rho)
        if not model.scale_warnings:
            warn_if_percent_variances([v0, theta])
        return model

    @functools.cached_property
    def scale_warnings(self) -> tuple[str, ...]:
        """Variances in the place of the volatilities look like a calm currency with the wild skew of an index."""
        is_calm = min(self.vol0, self.vol_long) >= 0.005 and max(self.vol0, self.vol_long) <= 0.1
        if is_calm and self.rho <= -0.5 and 2.0 * self.kappa * self.vol_long**2 < 0.1 * self.vol_of_vol**2:
            return (
                f"The model has vol0 = {show(self.vol0)} and vol_long = {show(self.vol_long)}, which look like "
                "variances, but are read as volatilities. If they are variances, give their square roots, "
                f"{math.sqrt(self.vol0):.6g} and {math.sqrt(self.vol_long):.6g}.",
            )
        return super().scale_warnings

    @property
    def affine(self) -> Affine:
        period = [math.inf, self.kappa, self.vol_long**2, self.vol_of_vol, self.rho]
        return Affine((Factor(self.vol0**2, np.array([period])),))

    def as_quanto(self, drift: QuantoDrift) -> Model:
        return QuantoHeston.of(self, drift)


def warn_if_percent_variances(variances: Sequence[float]) -> None:
    """A variance of 4% that is typed as 4 gives a volatility of 200%, which is not out of scale by itself."""
    if variances and min(variances) >= 2.0:
        first = variances[0]
        warn(
            f"The model has a variance of {show(first)}, which is a volatility of {math.sqrt(first):.0%}. "
            f"Variances are decimals, not percent: {show(first)}% is written {first / 100.0:.6g}."
        )
