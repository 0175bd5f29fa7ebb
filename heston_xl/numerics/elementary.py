"""Elementary functions without calls or branches, good to a few units in the last place.

A loop that calls the C library's `exp` or `cos` cannot be vectorised, and numba ships no vector
maths library. Each function here reduces its argument and sums a polynomial.
"""

import math

import numpy as np

from heston_xl.numerics.jit import inlined

# Constants in pieces whose small multiples are exact (Cody and Waite 1980).
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_HALF_PI_HEAD, _HALF_PI_TAIL = 1.5707963267341256, 6.077100506506192e-11

# From mpmath's `chebyfit` at 50 digits, which needs two terms fewer than Taylor's series.
_EXP = (  # (exp(r) - 1 - r)/r², for |r| up to ln(2)/2
    0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062, 0.0013888888917213717,
    0.00019841269863053618, 2.4801521295954376e-05, 2.7557268459997064e-06, 2.7620088445409746e-07,
    2.510038549551032e-08,
)  # fmt: skip
_SIN = (  # (sin(r) - r)/r³ in powers of r², for |r| up to π/4
    -0.16666666666666666, 0.008333333333330946, -0.0001984126983675497, 2.755731610068303e-06,
    -2.5051131455427946e-08, 1.591810123027412e-10,
)  # fmt: skip
_COS = (  # (cos(r) - 1 + r²/2)/r⁴ likewise
    0.041666666666666664, -0.0013888888888887395, 2.4801587298763433e-05, -2.7557317270560326e-07,
    2.0876146024689747e-09, -1.1382614868556325e-11,
)  # fmt: skip
_EXPM1 = tuple(1 / math.factorial(n) for n in range(1, 14))
ATANH_TAIL = tuple(1 / (2 * n + 3) for n in range(12))
"""(atanh(t) - t) / t³ in powers of t², for |t| up to 1/4."""

_EXP_RANGE = 708.0
_NO_DIGIT_LEFT = 1e15  # radians
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # Adding it rounds to a whole number, and leaves that in the lowest bits.
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TINY = 1e-300


@inlined
def either(condition: bool, chosen: float, other: float) -> float:
    """Picks one of two finished values. Several `if`s would become masked stores, which are slow on AMD's AVX2."""
    return chosen if condition else other


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """An even number of terms, the constant first. Two sums run side by side, as one would keep the loop waiting."""
    square, even, odd = x * x, coefficients[-2], coefficients[-1]
    for n in range(len(coefficients) - 4, -1, -2):
        even, odd = even * square + coefficients[n], odd * square + coefficients[n + 1]
    return even + x * odd


@inlined
def long_polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """As `polynomial`, in four sums, for a number of terms that is a multiple of four."""
    square = x * x
    fourth = square * square
    a, b, c, d = coefficients[-4], coefficients[-3], coefficients[-2], coefficients[-1]
    for n in range(len(coefficients) - 8, -1, -4):
        a, b = a * fourth + coefficients[n], b * fourth + coefficients[n + 1]
        c, d = c * fourth + coefficients[n + 2], d * fourth + coefficients[n + 3]
    return (a + b * x) + (c + d * x) * square


@inlined
def complex_polynomial(coefficients: tuple[float, ...], z: complex) -> complex:
    """A real polynomial at a complex point, at half the cost of Horner's rule (Knuth, TAOCP 4.6.4)."""
    trace, norm = 2.0 * z.real, squared_modulus(z)
    linear, constant = coefficients[-1], coefficients[-2]
    for n in range(len(coefficients) - 3, -1, -1):
        linear, constant = constant + trace * linear, coefficients[n] - norm * linear
    return complex(z.real * linear + constant, z.imag * linear)


@inlined
def _split_by_ln2(x: float) -> tuple[float, float]:
    """2ⁿ and r, where x = n·ln 2 + r."""
    biased = x * (1 / math.log(2.0)) + (_ROUNDER + 1023)
    n = biased - (_ROUNDER + 1023)
    power = np.int64(np.float64(biased).view(np.int64) << _MANTISSA_BITS).view(np.float64)
    return float(power), x - n * _LN2_HEAD - n * _LN2_TAIL


@inlined
def _small_exp(r: float) -> float:
    return 1.0 + (r + r * r * polynomial(_EXP, r))


@inlined
def _within_range(x: float, value: float) -> float:
    return 0.0 if x <= -_EXP_RANGE else math.inf if x >= _EXP_RANGE else value


@inlined
def exp(x: float) -> float:
    """Exponential; 0 below -708 and infinite above 708."""
    power, r = _split_by_ln2(x)
    return _within_range(x, power * _small_exp(r))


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
def _split_by_right_angles(angle: float) -> tuple[np.int64, float]:
    """An integer whose lowest bits are n's, and r, where angle = nπ/2 + r."""
    rounded = angle * (2 / math.pi) + _ROUNDER
    n, quadrant = rounded - _ROUNDER, np.float64(rounded).view(np.int64)
    return quadrant, 0.0 if abs(angle) > _NO_DIGIT_LEFT else angle - n * _HALF_PI_HEAD - n * _HALF_PI_TAIL


@inlined
def _small_cis(r: float) -> complex:
    square = r * r
    cosine = 1.0 + square * (square * polynomial(_COS, square) - 0.5)
    return complex(cosine, r + r * square * polynomial(_SIN, square))


@inlined
def _turned(z: complex, quadrant: np.int64) -> complex:
    real, imag = (z.imag, z.real) if quadrant & 1 else (z.real, z.imag)
    return complex(-real if (quadrant + 1) & 2 else real, -imag if quadrant & 2 else imag)


@inlined
def cis(angle: float) -> complex:
    """cos + i sin. Past a million radians the error grows like that of the angle itself."""
    quadrant, r = _split_by_right_angles(angle)
    return _turned(_small_cis(r), quadrant)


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
def begin_times_exp(factor: complex, z: complex) -> tuple[complex, complex]:
    """The first half of factor·exp(z), for a loop of its own: the arguments of `finish_times_exp`."""
    power, r = _split_by_ln2(z.real)
    quadrant, angle = _split_by_right_angles(z.imag)
    rest = complex(0.0 if abs(z.real) >= _EXP_RANGE else r, angle)
    return scaled(_within_range(z.real, power), _turned(factor, quadrant)), rest


@inlined
def finish_times_exp(factor: complex, rest: complex) -> complex:
    return scaled(_small_exp(rest.real), factor) * _small_cis(rest.imag)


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
