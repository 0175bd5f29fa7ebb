"""A market in the terms in which it is quoted and stored: with dates, where a `Market` has years."""

import functools
from dataclasses import dataclass

from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.dividends import DividendModel
from heston_xl.market.market import Market
from heston_xl.market.rates import NO_RATE, DiscountCurve, Rate


@dataclass(frozen=True, eq=False)
class QuotedMarket:
    """Every date is a serial number. `dividends` are pairs of ex-date and cash, in order, and all still to come."""

    spot: float
    value_date: float
    rate: Rate | DiscountCurve = NO_RATE
    dividend_yield: Rate | DiscountCurve = NO_RATE
    dividends: tuple[tuple[float, float], ...] = ()
    dividend_model: DividendModel = "spot"

    @functools.cached_property
    def market(self) -> Market:
        with collecting_warnings():  # They were given when the curves and the dividends were first read.
            return Market(
                self.spot, self.value_date, self.rate, self.dividend_yield, self.dividends, self.dividend_model
            )
