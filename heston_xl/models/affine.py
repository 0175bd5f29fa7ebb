"""A model as independent square-root variances and jumps, which is what path-dependent methods need."""

from typing import NamedTuple

from heston_xl.numerics.jit import Floats

UNTIL, KAPPA, THETA, SIGMA, RHO = range(5)
"""The columns of `Factor.periods`."""


class Factor(NamedTuple):
    v0: float
    periods: Floats  # a row each, in order; the first ends after the value date, and the last never


class Jumps(NamedTuple):
    """Poisson jumps of the price, whose logarithm is normal. The drift makes up for their mean."""

    rate: float = 0.0
    mean: float = 0.0
    vol: float = 0.0


class Affine(NamedTuple):
    factors: tuple[Factor, ...]
    jumps: Jumps = Jumps()
