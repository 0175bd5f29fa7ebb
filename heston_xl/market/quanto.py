"""A market as the holder of a quanto sees it: the price grows as it did, but payments are in another currency."""

from dataclasses import dataclass
from typing import Self

from heston_xl.market.curves import Curve, ShiftedCurve
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats


@dataclass(frozen=True)
class _CarryCurve:
    """The yield that, beside the `paying` currency's rate, leaves the forward where the underlying's curves put it."""

    rate: Curve
    dividend_yield: Curve
    paying: Curve

    def log_factors(self, years: Floats) -> Floats:
        return self.dividend_yield.log_factors(years) - self.rate.log_factors(years) + self.paying.log_factors(years)


class QuantoMarket(Market):
    """It discounts at the paying currency's rate. Its forwards lack the quanto drift, which is the model's affair."""

    dividend_curve: _CarryCurve

    @classmethod
    def of(cls, market: Market, paying: Curve) -> Self:
        """The copy skips `Market`'s constructor, which takes rates as they are quoted and not curves."""
        converted, carry = object.__new__(cls), _CarryCurve(market.discount_curve, market.dividend_curve, paying)
        vars(converted).update(vars(market))
        return converted.with_curves(paying, carry)

    @property
    def unconverted(self) -> Market:
        own = object.__new__(Market)
        vars(own).update(vars(self))
        return own.with_curves(self.dividend_curve.rate, self.dividend_curve.dividend_yield)

    def shifted(self, rate: float = 0.0, dividend_yield: float = 0.0, years: float = 0.0) -> Self:
        """The underlying's own curves move. The paying currency's rate is a term of the trade, and stands still."""
        paying = ShiftedCurve(self.discount_curve, 0.0, years) if years else self.discount_curve
        return self.of(self.unconverted.shifted(rate, dividend_yield, years), paying)
