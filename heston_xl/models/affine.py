"""A model as independent square-root variances, which is all that the path-dependent transforms need."""

from typing import NamedTuple

from heston_xl.numerics.jit import Floats

UNTIL, KAPPA, THETA, SIGMA, RHO = range(5)
"""The columns of `Factor.periods`."""


class Factor(NamedTuple):
    v0: float
    periods: Floats  # a row each, in order; the last never ends


class Affine(NamedTuple):
    factors: tuple[Factor, ...]
