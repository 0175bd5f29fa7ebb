"""Numpy's `any` and `all`, several times as fast on the few hundred entries of a usual table."""

import numpy as np

from heston_xl.numerics.arrays import Mask


def any_true(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask))


def all_true(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask) == mask.size)
