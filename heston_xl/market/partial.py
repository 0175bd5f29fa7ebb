"""The part of a market that is given beside an option chain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from heston_xl.argument_names import names
from heston_xl.market.dividends import CashDividends
from heston_xl.market.rates import DiscountCurve, Rate, continuous
from heston_xl.parsing import dates, numbers


@dataclass(frozen=True)
class PartialMarket:
    """What is None is taken from the chain. `value_date` is a serial number.

    dividends: pairs of ex-date and cash, which are escrowed. They are checked once the chain's date is known.
    """

    spot: float | None = None
    value_date: float | None = None
    rate: Rate | DiscountCurve | None = None
    dividend_yield: Rate | DiscountCurve | None = None
    dividends: CashDividends | None = None

    def __post_init__(self) -> None:
        if isinstance(self.dividends, Iterator | list | tuple):  # They are read more than once.
            vars(self).update(dividends=tuple(self.dividends) or None)

    @classmethod
    def checked(
        cls, spot: object, date: object, rate: object, dividend_yield: object, dividends: CashDividends | None = None
    ) -> Self:
        """From Python's keywords or the command line's flags, where a plain number is a continuous rate."""
        called = names()
        return cls(
            None if spot is None else numbers.positive(spot, called.spot),
            None if date is None else dates.date(date, called.date),
            None if rate is None else continuous(rate, called.rate),
            None if dividend_yield is None else continuous(dividend_yield, called.dividend_yield),
            dividends,
        )
