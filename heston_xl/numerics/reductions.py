"""Numpy's `any`, `all`, `min` and `max`, several times as fast on the few hundred entries of a usual table."""

import numpy as np

from heston_xl.numerics.arrays import Floats, Mask


def any_true(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask))


def all_true(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask) == mask.size)


def all_finite(values: Floats) -> bool:
    return all_true(np.isfinite(values))


def least(values: Floats) -> float:
    return float(values[values.argmin()])


def greatest(values: Floats) -> float:
    return float(values[values.argmax()])
