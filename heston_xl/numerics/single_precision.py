"""Arithmetic on 32-bit floats, of which twice as many fit in a vector.

It suits the random part of a simulated step, whose rounding, 6e-8 of each move, vanishes in the noise. Numba widens
whatever meets a Python float, so each constant in such a loop must be a `Single`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from heston_xl.numerics.elementary import polynomial
from heston_xl.numerics.jit import inlined

Single: Callable[[Any], Any] = np.float32
Singles = NDArray[np.float32]
ZERO, HALF, ONE, TWO = map(Single, (0.0, 0.5, 1.0, 2.0))

ROW_LENGTH = 64


def singles(*numbers: float) -> tuple[float, ...]:
    return tuple(map(Single, numbers))


_LN2 = Single(math.log(2.0))
_TWICE_ATANH = singles(2.0, 0.666667784, 0.399773463, 0.298760949)  # 2·atanh(t)/t in powers of t², fitted to 2e-9
_MANTISSA_BITS = 23
_ROOT_HALF_BITS = np.float32(math.sqrt(0.5)).view(np.int32)


@inlined
def _split_by_two(x: float) -> tuple[float, float]:
    """n and m, where x = 2ⁿ·m and m lies between √½ and √2."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    return Single(exponent), Single(np.int32(bits - np.int32(exponent << _MANTISSA_BITS)).view(np.float32))


@inlined
def _log_near_one(excess: float) -> float:
    """ln(1 + excess), as 2·atanh(t)."""
    t: float = excess / (TWO + excess)
    return t * polynomial(_TWICE_ATANH, t * t)


@inlined
def log(x: float) -> float:
    """Of a normal positive number."""
    exponent, mantissa = _split_by_two(x)
    result: float = exponent * _LN2 + _log_near_one(mantissa - ONE)
    return result


@inlined
def log1p(x: float) -> float:
    """ln(1 + x) for x above -1. It keeps the digits of a small x."""
    exponent, mantissa = _split_by_two(ONE + x)
    result: float = exponent * _LN2 + _log_near_one(x if exponent == ZERO else mantissa - ONE)
    return result


def _scratch_row(_typing: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        with builder.goto_entry_block():
            row = builder.alloca(ir.FloatType(), ROW_LENGTH)
        row.align = 64
        return row

    return types.CPointer(types.float32)(), generate


scratch_row: Callable[[], Singles] = intrinsic(_scratch_row)
"""From compiled code, room on the stack for `ROW_LENGTH` singles. The compiler knows that it overlaps nothing."""
