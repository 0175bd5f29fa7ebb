"""The spot, with everything that carries it forward."""

from dataclasses import dataclass

import numpy as np

from heston_xl.market.curves import Curve
from heston_xl.numerics.jit import Floats


@dataclass(frozen=True)
class Underlying:
    """`dividends` are (years, cash), in order and after the value date. The spot falls by each, never below 0.

    A dividend comes before a fixing or an expiry at the same time; an American holder can exercise just before it.
    """

    spot: float
    discounting: Curve
    holding: Curve
    dividends: tuple[tuple[float, float], ...] = ()

    def discounts(self, years: Floats) -> Floats:
        return np.exp(self.discounting.log_factors(years))

    def log_growth(self, years: Floats) -> Floats:
        """ln(forward / spot), cash dividends aside."""
        return self.holding.log_factors(years) - self.discounting.log_factors(years)

    def dividends_until(self, years: float) -> tuple[tuple[float, float], ...]:
        return tuple(dividend for dividend in self.dividends if dividend[0] <= years + 1e-9)
