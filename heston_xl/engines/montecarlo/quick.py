"""A polynomial and a logarithm for the path loops, which would otherwise spend their time waiting on Horner's rule."""

import math

import numpy as np

from heston_xl.numerics.jit import inlined

_ATANH = tuple(2.0 / (2 * n + 1) for n in range(8))  # 2·atanh(t)/t in powers of t²
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """In four sums that run side by side. The constant term comes first, and there is a multiple of four."""
    square = x * x
    fourth = square * square
    a, b, c, d = coefficients[-4], coefficients[-3], coefficients[-2], coefficients[-1]
    for n in range(len(coefficients) - 8, -1, -4):
        a, b = a * fourth + coefficients[n], b * fourth + coefficients[n + 1]
        c, d = c * fourth + coefficients[n + 2], d * fourth + coefficients[n + 3]
    return (a + b * x) + (c + d * x) * square


@inlined
def log(x: float) -> float:
    """To 1e-13, of a normal positive number. It does not check."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    t = float((mantissa - 1.0) / (mantissa + 1.0))
    return float(np.int32(exponent)) * math.log(2.0) + t * polynomial(_ATANH, t * t)
