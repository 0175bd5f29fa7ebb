"""Elementary functions without calls or branches, good to a few units in the last place.

A loop that calls the C library's `exp` or `cos` cannot be vectorised, and numba ships no vector
maths library. Each function here reduces its argument and sums a Taylor series.
"""

import math

import numpy as np

from heston_xl.numerics.jit import inlined

# Constants in pieces whose small multiples are exact (Cody and Waite 1980).
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_HALF_PI_HEAD, _HALF_PI_MIDDLE, _HALF_PI_TAIL = (
    1.5707963267341256,
    6.077100506303966e-11,
    2.0222662487959506e-21,
)

_EXP = tuple(1 / math.factorial(n) for n in range(14))
_EXPM1 = _EXP[1:]
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(1, 9))
ATANH_TAIL = tuple(1 / (2 * n + 3) for n in range(12))
"""(atanh(t) - t) / t³ in powers of t², for |t| up to 1/4."""

_EXP_RANGE = 708.0
_MANTISSA_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TINY = 1e-300


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule; the constant term comes first."""
    total = coefficients[-1]
    for n in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[n]
    return total


@inlined
def complex_polynomial(coefficients: tuple[float, ...], z: complex) -> complex:
    """A real polynomial at a complex point, at half the cost of Horner's rule (Knuth, TAOCP 4.6.4)."""
    trace, norm = 2.0 * z.real, squared_modulus(z)
    linear, constant = coefficients[-1], coefficients[-2]
    for n in range(len(coefficients) - 3, -1, -1):
        linear, constant = constant + trace * linear, coefficients[n] - norm * linear
    return complex(z.real * linear + constant, z.imag * linear)


@inlined
def exp(x: float) -> float:
    """Exponential; 0 below -708 and infinite above 708."""
    n = np.floor(x * (1 / math.log(2.0)) + 0.5) if abs(x) < _EXP_RANGE else 0.0
    power = np.int64((np.int32(n) + 1023) << _MANTISSA_BITS).view(np.float64)
    value = float(power * polynomial(_EXP, x - n * _LN2_HEAD - n * _LN2_TAIL))
    return 0.0 if x <= -_EXP_RANGE else math.inf if x >= _EXP_RANGE else value


@inlined
def log(x: float) -> float:
    """Natural logarithm of a normal positive number; NaN of anything else."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    t = (mantissa - 1.0) / (mantissa + 1.0)
    n = np.float64(np.int32(exponent))
    value = n * _LN2_HEAD + (2.0 * t + (2.0 * t * t * t * polynomial(ATANH_TAIL, t * t) + n * _LN2_TAIL))
    return float(value) if (x > 2.3e-308) & (x < math.inf) else math.nan


@inlined
def cis(angle: float) -> complex:
    """cos + i sin. Past a million radians the error grows like that of the angle itself."""
    n = np.floor(angle * (2 / math.pi) + 0.5)
    r = angle - n * _HALF_PI_HEAD - n * _HALF_PI_MIDDLE - n * _HALF_PI_TAIL
    r = 0.0 if abs(r) > 1.0 else r  # Only for angles so large that no digit is left.
    square = r * r
    sine = r + r * square * polynomial(_SIN, square)
    cosine = 1.0 + square * polynomial(_COS, square)
    quadrant = n - 4.0 * np.floor(0.25 * n)
    odd = (quadrant == 1.0) | (quadrant == 3.0)
    real = -sine if odd else cosine
    imag = cosine if odd else sine
    sign = -1.0 if quadrant >= 2.0 else 1.0
    return complex(sign * real, sign * imag)


@inlined
def argument(z: complex) -> float:
    """The angle of `z`, between -π and π."""
    small, large = min(abs(z.real), abs(z.imag)), max(abs(z.real), abs(z.imag))
    # Turn back by the angle whose tangent is 0, 1/2 or 1, whichever is nearest.
    tangent = 0.0 if small < 0.24 * large else 0.5 if small < 0.72 * large else 1.0
    turned = 0.0 if tangent == 0.0 else math.atan(0.5) if tangent == 0.5 else math.pi / 4
    t = (small - tangent * large) / (large + tangent * small + _TINY)
    angle = turned + (t - t * t * t * polynomial(ATANH_TAIL, -t * t))
    angle = math.pi / 2 - angle if abs(z.imag) > abs(z.real) else angle
    return math.copysign(math.pi - angle if z.real < 0.0 else angle, z.imag)


@inlined
def squared_modulus(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def scaled(factor: float, z: complex) -> complex:
    """A real times a complex number, which numba would otherwise multiply as two complex ones."""
    return complex(factor * z.real, factor * z.imag)


@inlined
def reciprocal(z: complex) -> complex:
    """1/z for a modulus between 1e-140 and 1e150; 0 at 0."""
    return scaled(1.0 / (squared_modulus(z) + _TINY), z.conjugate())


@inlined
def complex_exp(z: complex) -> complex:
    return scaled(exp(z.real), cis(z.imag))


@inlined
def complex_expm1(z: complex) -> complex:
    return z * complex_polynomial(_EXPM1, z) if squared_modulus(z) < 0.09 else complex_exp(z) - 1.0


@inlined
def complex_log(z: complex) -> complex:
    """The principal logarithm, to a small absolute error."""
    return complex(0.5 * log(squared_modulus(z)), argument(z))


@inlined
def complex_sqrt(z: complex) -> complex:
    """The principal root, for a modulus between 1e-150 and 1e150, or 0."""
    large = math.sqrt(0.5 * (math.sqrt(squared_modulus(z)) + abs(z.real)))
    small = 0.5 * abs(z.imag) / (large + _TINY)
    right = z.real >= 0.0
    return complex(large if right else small, math.copysign(small if right else large, z.imag))
