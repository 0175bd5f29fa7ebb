"""The expected variance of rough Heston, θ + (v₀ - θ)·E(-κtᵅ), where E is the Mittag-Leffler function of order α.

Its Laplace transform is known, and is inverted on the parabola of Weideman and Trefethen (2007), to about 1e-13.
"""

import math

import numpy as np

from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import reciprocal
from heston_xl.numerics.jit import compiled_inner

_POINTS = 16
_SPACING = 3.0 / _POINTS
_ROOTS = 1.0 + 1j * _SPACING * (np.arange(_POINTS) + 0.5)
_PARABOLA = math.pi * _POINTS / 12.0 * _ROOTS**2
_END_WEIGHTS = 2.0 * _SPACING / math.pi * np.exp(_PARABOLA) / _ROOTS
_AVERAGE_WEIGHTS = _END_WEIGHTS / _PARABOLA


def parabola_powers(alpha: float) -> Floats:
    """Each point of the parabola to the power α, as its real part and then its imaginary part."""
    return np.asarray((_PARABOLA**alpha).view(np.float64))


@compiled_inner
def reverted_shares(numbers: Floats, first: int, pull: float) -> tuple[float, float]:
    """How much of the way from v₀ to θ the expected variance has gone at a time t, and on average until then.

    `numbers` holds the `parabola_powers` from the place `first` on, and `pull` is κtᵅ.
    """
    at_the_end = on_average = 0.0
    for point in range(_POINTS):
        share = pull * reciprocal(complex(numbers[first + 2 * point] + pull, numbers[first + 2 * point + 1]))
        at_the_end += (_END_WEIGHTS[point] * share).real
        on_average += (_AVERAGE_WEIGHTS[point] * share).real
    return at_the_end, on_average
