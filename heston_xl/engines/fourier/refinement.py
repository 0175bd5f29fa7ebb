"""Options under rough Heston, whose moment function is itself the numerical solution of an equation.

The kernel gives its checks of that solution as if they were derivatives by two more parameters. The inversion then
turns them into changes of each price. An option whose price they move too far is priced again with more steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.base import VALUE, OutOfTheMoney
from heston_xl.models.rough import RoughHeston
from heston_xl.models.rough.riccati import CHECKS, riccati_input
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_FINENESSES = (1, 2, 4)
_SAFETY = 2.0
_RELATIVE_GOAL = 1e-6
_NEGLIGIBLE = 1e-16  # of the forward, or of a digital's payout
_WORST_ERROR, _WORST_SHARE = 1e-6, 1e-2  # The first is likewise, and the second a share of the value.


class RiccatiLaw(NamedTuple):
    """A `Law` at one fineness. Its gradient ends with the checks."""

    kernel: int
    kernel_input: Floats
    gradient_size: int

    @classmethod
    def of(cls, model: RoughHeston, fineness: int, derivatives: bool) -> "RiccatiLaw":
        return cls(model.kernel, riccati_input(model.values, fineness, derivatives), model.gradient_size + CHECKS)


def refined(
    invert: Callable[..., OutOfTheMoney],
    model: RoughHeston,
    years: Floats,
    log_strikes: Floats,
    digital: bool,
    rows: int,
) -> OutOfTheMoney:
    """The first so many `rows`. `invert` is the exact method. An option that stays poor at the finest is NaN."""
    size = years.size
    result = OutOfTheMoney(np.full((rows, size), np.nan), np.full(size, np.inf), np.zeros(size))
    left = np.arange(size)
    for fineness in _FINENESSES:
        checkpoint()
        law = RiccatiLaw.of(model, fineness, derivatives=rows > 1)
        found = invert(law, years[left], log_strikes[left], digital=digital, derivatives=True)
        values, error = found.rows[VALUE], found.error + _SAFETY * np.abs(found.rows[-CHECKS:]).sum(axis=0)
        with np.errstate(all="ignore"):
            absolute_error = error * np.exp(found.log_scale)
            # The further out an option is, the less a share of its value moves its implied volatility.
            depths = np.maximum(-(np.log(values) + found.log_scale) / 4.0, 1.0)
            is_good = (error <= _RELATIVE_GOAL * depths * values) | (absolute_error <= _NEGLIGIBLE)
        kept = is_good | ((absolute_error <= _WORST_ERROR) & (error <= _WORST_SHARE * values))
        for whole, part in zip(result, (found.rows[:rows], error, found.log_scale), strict=True):
            whole[..., left[kept]] = part[..., kept]
        if not (left := left[~is_good]).size:
            break
    return result
