"""Models that price European options by a method of their own, which the exact engine then calls."""

from typing import NamedTuple

from heston_xl.numerics.arrays import Floats


class EuropeanRows(NamedTuple):
    """Undiscounted calls (k ≥ 0) and puts (k < 0) on a forward F of 1, or digitals that pay 1; a column each.

    rows: the value U. With derivatives it goes on: F·∂U/∂F, F²·∂²U/∂F², ∂U/∂T at a fixed forward, and then ∂U by each
        of the model's parameters. What cannot be computed is NaN.
    error: the estimated size of each value's numerical error.
    """

    rows: Floats
    error: Floats


class OwnEuropeans:
    def european_rows(self, years: Floats, log_strikes: Floats, digital: bool, derivatives: bool) -> EuropeanRows:
        """Options with `years` above 0 and k = ln(K/F), as flat arrays of one length, in any order."""
        raise NotImplementedError

    def european_seconds(self, expiries: int, options: int) -> float:
        """The work of their values alone, on an ordinary desktop core."""
        raise NotImplementedError
