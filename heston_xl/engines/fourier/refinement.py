"""Options under rough Heston, whose moment function is itself the numerical solution of an equation.

The kernel gives its checks of that solution as if they were derivatives by two more parameters. The inversion then
turns them into changes of each price. An option whose price they move too far is priced again with more steps.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from heston_xl.engines.fourier.base import BY_FORWARD, VALUE, OutOfTheMoney
from heston_xl.models.rough import RoughHeston
from heston_xl.models.rough.riccati import CHECKS, riccati_input
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.progress import checkpoint

_FINENESSES = (1, 2, 4)
_SAFETY = 2.0
_RELATIVE_GOAL = 1e-6
_NEGLIGIBLE = 1e-16  # of the forward, or of a digital's payout
_WORST_ERROR, _WORST_SHARE = 1e-6, 1e-2  # The first is likewise, and the second a share of the value.
_STIFF = 100.0  # Below this `RoughHeston.stiffness`, a good value has been found to have good derivatives.
_DERIVATIVE_SHARE, _NEGLIGIBLE_DERIVATIVE = 1e-4, 1e-9


class RiccatiLaw(NamedTuple):
    """A `Law` at one fineness. Its gradient ends with the checks."""

    kernel: int
    kernel_input: Floats
    gradient_size: int

    @classmethod
    def of(cls, model: RoughHeston, fineness: int, derivatives: bool) -> Self:
        return cls(model.kernel, riccati_input(model.values, fineness, derivatives), model.gradient_size + CHECKS)


def refined(
    invert: Callable[..., OutOfTheMoney],
    model: RoughHeston,
    years: Floats,
    log_strikes: Floats,
    digital: bool,
    rows: int,
) -> OutOfTheMoney:
    """The first so many `rows`. `invert` is the exact method. What stays poor at the finest is NaN.

    The checks are of the value alone. Where the equation is stiff, two finenesses must agree on the derivatives too.
    """
    size = years.size
    result = OutOfTheMoney(np.full((rows, size), np.nan), np.full(size, np.inf), np.zeros(size))
    left, in_doubt = np.arange(size), _is_stiff(model, years) if rows > 1 else np.zeros(size, bool)
    for fineness in _FINENESSES:
        checkpoint()
        law = RiccatiLaw.of(model, fineness, derivatives=rows > 1)
        found = invert(law, years[left], log_strikes[left], digital=digital, derivatives=True)
        error = found.error + _SAFETY * np.abs(found.rows[-CHECKS:]).sum(axis=0)
        found = OutOfTheMoney(found.rows[:rows], error, found.log_scale)
        is_good, is_usable = _judged(found)
        if in_doubt.any():
            in_doubt[left] &= ~_have_same_derivatives(found.unscaled(), result.unscaled()[:, left])
        for whole, part in zip(result, found, strict=True):
            whole[..., left[is_usable]] = part[..., is_usable]
        if not (left := left[~is_good | in_doubt[left]]).size:
            break
    result.rows[BY_FORWARD:, in_doubt] = np.nan
    return result


def _is_stiff(model: RoughHeston, years: Floats) -> Mask:
    expiries, places = np.unique(years, return_inverse=True)
    return np.array([model.stiffness(expiry) > _STIFF for expiry in expiries.tolist()], bool)[places]


@np.errstate(all="ignore")
def _judged(found: OutOfTheMoney) -> tuple[Mask, Mask]:
    """Whether each value meets the goal, and whether it may be given if no finer one does."""
    values, error = found.rows[VALUE], found.error
    absolute_error = error * np.exp(found.log_scale)
    # The further out an option is, the less a share of its value moves its implied volatility.
    depths = np.maximum(-(np.log(values) + found.log_scale) / 4.0, 1.0)
    is_good = (error <= _RELATIVE_GOAL * depths * values) | (absolute_error <= _NEGLIGIBLE)
    return is_good, is_good | ((absolute_error <= _WORST_ERROR) & (error <= _WORST_SHARE * values))


def _have_same_derivatives(finer: Floats, coarser: Floats) -> Mask:
    """The last, by hurst, is left out. It converges more slowly and is no Greek, but only steers a fit."""
    agree = np.abs(finer - coarser) <= _DERIVATIVE_SHARE * np.abs(finer) + _NEGLIGIBLE_DERIVATIVE
    return np.asarray(agree[BY_FORWARD:-1].all(axis=0))
