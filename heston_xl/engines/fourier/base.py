"""What every Fourier method returns."""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats

VALUE, BY_FORWARD, BY_FORWARD_TWICE, BY_YEARS, BY_PARAMETERS = range(5)
"""Rows of a result: U, F·∂U/∂F, F²·∂²U/∂F², ∂U/∂T at a fixed forward, then ∂U by each model parameter."""


def row_count(parameter_count: int, derivatives: bool) -> int:
    return BY_PARAMETERS + parameter_count if derivatives else 1


class OutOfTheMoney(NamedTuple):
    """Undiscounted calls (k ≥ 0) and puts (k < 0) on a forward of 1, or digitals that pay 1; a column each.

    Rows and error are in units of exp(log_scale), so that a price too small for a float keeps its digits.
    What the method could not compute is NaN.
    """

    rows: Floats
    error: Floats  # of the value
    log_scale: Floats

    def unscaled(self) -> Floats:
        return self.rows * np.exp(self.log_scale)


class FourierMethod(Protocol):
    vol_tolerance: ClassVar[float]
    """A price has no implied volatility if its error would move that by more than this."""

    def seconds(self, model: Model, expiries: int, options: int, derivatives: bool) -> float:
        """The work of one call, from a count of operations."""

    def __call__(
        self, model: Model, years: Floats, log_strikes: Floats, *, digital: bool, derivatives: bool
    ) -> OutOfTheMoney:
        """Options with `years` above 0 and k = ln(K/F), as flat arrays of one length, in any order."""
