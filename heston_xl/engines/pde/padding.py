"""How values and weights lie in memory, so that a time step can take four variances at once and test for no edge.

An array has a row per spot. A row has a ghost, then the value at each variance, another ghost, and padding up to a
multiple of four. A ghost repeats the third value from its end, which A₂'s one-sided difference takes as a neighbour.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from heston_xl.engines.pde.operators import VARIANCE_ROWS
from heston_xl.engines.pde.simd import WIDTH
from heston_xl.numerics.arrays import Floats

BLOCK_WEIGHTS = VARIANCE_ROWS * WIDTH

ExerciseFlags = NDArray[np.uint8]
"""By step, stage and group of four places: a bit for each place where the value was held up to what exercise pays."""

_Scalar = TypeVar("_Scalar", bound=np.generic)

_LINE = 8  # A cache line holds this many floats.


def padded_width(variances: int) -> int:
    return -(-(variances + 2) // WIDTH) * WIDTH


def padded_zeros(*shape: int) -> Floats:
    """It starts on a cache line. A step reads one number beyond each end and weighs it by 0, so those exist too."""
    size = math.prod(shape)
    memory = np.zeros(size + 2 * _LINE)
    start = _LINE - memory.__array_interface__["data"][0] // memory.itemsize % _LINE
    return memory[start : start + size].reshape(shape)


def work_arrays(count: int, values: Floats) -> Floats:
    """Arrays like `values`, with rows up to a multiple of four for the solve in the variance."""
    return padded_zeros(count, -(-len(values) // WIDTH) * WIDTH, values.shape[1])


def without_padding(values: NDArray[_Scalar], variances: int) -> NDArray[_Scalar]:
    return values[..., 1 : variances + 1]


def with_padding(by_variance: Floats) -> Floats:
    """The ghosts and the padding have weights of 0."""
    padded = np.zeros((len(by_variance), padded_width(by_variance.shape[1])))
    without_padding(padded, by_variance.shape[1])[:] = by_variance
    return padded


def in_blocks(padded_weights: Floats) -> Floats:
    """The variance's weights, with all those of four neighbouring variances side by side."""
    return padded_weights.reshape(VARIANCE_ROWS, -1, WIDTH).transpose(1, 0, 2).copy()


def flags_for(steps: int, values: Floats) -> ExerciseFlags:
    return np.zeros((steps, 2, values.size // WIDTH), np.uint8)


def unpacked(flags: ExerciseFlags, values: Floats) -> NDArray[np.bool_]:
    """The flags of one stage, as an array like `values`."""
    return np.unpackbits(flags[:, None], axis=1, count=WIDTH, bitorder="little").reshape(values.shape).view(np.bool_)
