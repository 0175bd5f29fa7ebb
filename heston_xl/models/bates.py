"""Bates (1996): Heston with Poisson jumps of the price, whose logarithm is normal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

from heston_xl.models.affine import Affine, Jumps
from heston_xl.models.base import GREEK_PARAMETERS, Model, Parameter
from heston_xl.models.heston import Heston
from heston_xl.models.jumps import add_jumps, jump_exponent
from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, NODE, load, store
from heston_xl.models.square_root import add_to_block, clear, variance_at
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_exp, complex_expm1, scaled


def _kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    rate, mean, vol = values[5], values[6], values[7]
    clear(block)
    add_to_block(block, years, variance_at(values, 0), with_gradient)
    if rate > 0.0:
        add_jumps(block, rate * years, mean, vol)
    if not with_gradient:
        return
    growth = math.expm1(mean + 0.5 * vol * vol)
    for node in range(BLOCK):
        w = load(block, NODE, node)
        exponent = jump_exponent(w, mean, vol)
        per_jump, size = complex_expm1(exponent) - scaled(growth, w), complex_exp(exponent)
        store(block, D_YEARS, node, load(block, D_YEARS, node) + scaled(rate, per_jump))
        store(block, D_PARAMETERS + 5, node, scaled(years, per_jump))
        store(block, D_PARAMETERS + 6, node, scaled(rate * years, w * (size - 1.0 - growth)))
        store(block, D_PARAMETERS + 7, node, scaled(rate * years * vol, w * (w * size - 1.0 - growth)))


@dataclass(frozen=True)
class Bates(Model):
    """Heston's five parameters, and jumps.

    jump_rate: the expected number of jumps a year.
    jump_mean, jump_vol: the mean and the deviation of a jump's logarithm (-0.1 is a fall of about 10%).
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float
    jump_rate: float
    jump_mean: float
    jump_vol: float

    name = "bates"
    columns = (*GREEK_PARAMETERS, "jump_rate", "jump_mean", "jump_vol")
    log_moment_kernel = _kernel
    has_feller_condition = True
    parameters: ClassVar[tuple[Parameter, ...]] = (
        *Heston.parameters,
        Parameter("jump_rate", "jumps a year", legal=(0, math.inf), usual=(0, 20)),
        Parameter("jump_mean", "mean of the log jump", legal=(-5, 5), usual=(-1.5, 1.5)),
        Parameter("jump_vol", "deviation of the log jump", legal=(0, 5), usual=(0.01, 1.5)),
    )

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """Rare large jumps, then frequent small ones, each taking a third of the variance; then none."""
        vol0, vol_long, kappa, sigma, rho = heston.tolist()
        side = -1.0 if rho <= 0.0 else 1.0
        for rate in (0.3, 3.0):
            size = min(vol0, vol_long) / math.sqrt(6.0 * rate)
            yield cls(0.85 * vol0, 0.8 * vol_long, kappa, 0.5 * sigma, rho, rate, side * size, size)
        yield cls(vol0, vol_long, kappa, sigma, rho, 0.02, 0.1 * side, 0.1)

    @property
    def affine(self) -> Affine:
        return Heston(*self.values[:5]).affine._replace(jumps=Jumps(self.jump_rate, self.jump_mean, self.jump_vol))
