"""The market of one underlying on one day."""

import copy
import datetime
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Curve, ShiftedCurve
from heston_xl.market.dates import NOW, When
from heston_xl.market.dividends import DIVIDEND_MODEL, CashDividends, DividendModel, dividend_schedule
from heston_xl.market.rates import NO_RATE, DiscountCurve, Rate
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import all_true
from heston_xl.parsing import dates, numbers
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_LARGEST_LOG_FACTOR = 100.0  # The square of a forward must still be a number.
_REMEMBERED_EXPIRIES = 64  # A column of prices shares a few expiries.


class MarketAtExpiry(NamedTuple):
    """The forward, cash dividends aside, the discount factor, and the two continuous zero rates."""

    forward: float
    discount: float
    rate: float
    dividend_yield: float


@dataclass(frozen=True, init=False)
class Market:
    """The spot, the curves and the cash dividends of one underlying on one day.

    spot: the price of the underlying, above 0.
    date: the value date. Model time is the days from it, divided by 365.
    rate: the interest rate, as a `Rate` or a `DiscountCurve`. The default is none.
    dividend_yield: the same for a dividend yield, a foreign rate or any other yield of holding the underlying.
    dividends: pairs of ex-date and cash, on top of that yield. The price falls by each, but never below 0.
        A dividend comes before a fixing or an expiry at the same time. An American holder can exercise just before it.
    dividend_model: with "spot" the whole price is random. With "escrowed" only its part above the value of all the
        dividends to come is (Bühler 2010), which keeps European prices exact.
    """

    spot: float
    value_date: float  # This is a spreadsheet's serial number.
    discount_curve: Curve
    dividend_curve: Curve
    dividends: tuple[tuple[float, float], ...]  # These are pairs of years and cash, in order.
    dividend_model: DividendModel

    def __init__(
        self,
        spot: float,
        date: When,
        rate: Rate | DiscountCurve | Curve | None = None,
        dividend_yield: Rate | DiscountCurve | Curve | None = None,
        dividends: CashDividends | None = None,
        dividend_model: DividendModel = "spot",
    ) -> None:
        called = names()
        spot, today = numbers.positive(spot, called.spot), dates.date(date, called.date)
        vars(self).update(
            spot=spot,
            value_date=today,
            discount_curve=dated_curve(rate, today, called.rate),
            dividend_curve=dated_curve(dividend_yield, today, called.dividend_yield),
            dividends=dividend_schedule(dividends, today, spot),
            dividend_model=DIVIDEND_MODEL.decode(dividend_model, called.setting(DIVIDEND_MODEL.name)),
        )

    @property
    def date(self) -> datetime.date:
        return to_date(self.value_date)

    @property
    def unconverted(self) -> "Market":
        """The market in the underlying's own currency. Only a quanto's differs from it."""
        return self

    def moment_after(self, years: float) -> float:
        """As a serial number. Rounding brings a whole date back from its trip through years."""
        return round(self.value_date + years * DAYS_A_YEAR, 9) if years else self.value_date

    def __repr__(self) -> str:
        rate, dividend_yield = (
            0.0 - each.log_factors(np.ones(1))[0] for each in (self.discount_curve, self.dividend_curve)
        )
        curves = f"continuous one-year rate {rate:.3%} and yield {dividend_yield:.3%}"
        return f"<Market of {self.date}: spot {self.spot:g}, {curves}, {len(self.dividends)} cash dividends>"

    def log_factors(self, years: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the discount factors of the rate, and of the yield. It refuses a curve that has none."""
        called = names()
        return (
            usable(self.discount_curve.log_factors(years), years, called.rate),
            usable(self.dividend_curve.log_factors(years), years, called.dividend_yield),
        )

    def discounts(self, years: Floats) -> Floats:
        """The value today of 1 paid at each time."""
        return np.exp(self.discount_curve.log_factors(years))

    def log_growth(self, years: Floats) -> Floats:
        """ln(forward / spot), cash dividends aside."""
        return self.dividend_curve.log_factors(years) - self.discount_curve.log_factors(years)

    def forwards_and_discounts(self, years: Floats) -> tuple[Floats, Floats]:
        """The forwards leave cash dividends aside."""
        log_discounts, log_yield_factors = self.log_factors(years)
        return self.spot * np.exp(log_yield_factors - log_discounts), np.exp(log_discounts)

    def zero_rates(self, years: Floats) -> tuple[Floats, Floats]:
        """The continuously compounded rate and yield to each time. Both are 0 at a time of 0."""
        terms = np.where(years > 0.0, years, 1.0)
        log_discounts, log_yield_factors = self.log_factors(years)
        return -log_discounts / terms, -log_yield_factors / terms

    @functools.cached_property
    def _by_expiry(self) -> dict[float, MarketAtExpiry]:
        return {}

    def at_expiry(self, years: float) -> MarketAtExpiry:
        if (found := self._by_expiry.get(years)) is None:
            if len(self._by_expiry) >= _REMEMBERED_EXPIRIES:
                self._by_expiry.clear()
            log_discount, log_yield_factor = (float(logs[0]) for logs in self.log_factors(np.array([years])))
            forward, term = self.spot * math.exp(log_yield_factor - log_discount), years or 1.0
            found = MarketAtExpiry(forward, math.exp(log_discount), -log_discount / term, -log_yield_factor / term)
            self._by_expiry[years] = found
        return found

    def dividends_until(self, years: float) -> tuple[tuple[float, float], ...]:
        return tuple(dividend for dividend in self.dividends if dividend[0] <= years + NOW)

    @property
    def is_escrowed(self) -> bool:
        return self.dividend_model == "escrowed" and bool(self.dividends)

    def dividends_after(self, years: Floats) -> Floats:
        """The part of the forward to each time that later dividends will pay out. One at that very time is paid."""
        times, cash = np.array(self.dividends).reshape(-1, 2).T
        still_to_pay = np.append(np.cumsum((cash * np.exp(-self.log_growth(times)))[::-1])[::-1], 0.0)
        return np.asarray(still_to_pay[np.searchsorted(times, years + NOW, "right")] * np.exp(self.log_growth(years)))

    def escrow(self, years: Floats) -> Floats:
        """The part of the price at each time that is not random. It is 0 unless the dividends are escrowed."""
        return self.dividends_after(years) if self.is_escrowed else np.zeros(np.shape(years))

    @property
    def risky_spot(self) -> float:
        """The part of the spot that follows the model. It pays no cash dividends if those are escrowed."""
        if not self.is_escrowed:
            return self.spot
        if (escrowed := float(self.escrow(np.zeros(1))[0])) >= self.spot:
            raise InputError(
                f"{names().dividends} are worth {escrowed:.6g} today, but must be worth less than the spot, "
                f"{show(self.spot)}, to be escrowed."
            )
        return self.spot - escrowed

    def forwards(self, years: Floats) -> Floats:
        """The forwards, less the cash dividends that are paid until each time."""
        forwards = self.forwards_and_discounts(years)[0]
        if not self.dividends:
            return forwards
        all_dividends = self.dividends_after(np.zeros(1))[0] * np.exp(self.log_growth(years))
        return np.asarray(forwards - (all_dividends - self.dividends_after(years)))

    def forward(self, years: float) -> float:
        """One of the `forwards`."""
        return float(self.forwards(np.array([years]))[0])

    def refuse_cash_dividends(self, years: float, result: str) -> None:
        """For a result that would otherwise ignore them in silence."""
        if self.dividends_until(years):
            called = names()
            raise InputError(f"{called.dividends} cannot be cash for {result}. Put them in {called.dividend_yield}.")

    def with_spot(self, spot: float) -> Self:
        if not (level := numbers.number(spot, names().spot)) > 0.0:
            raise refusal(names().spot, spot, "be above 0")
        return self._replaced(spot=level)

    def with_dividends(self, dividends: CashDividends) -> Self:
        return self._replaced(dividends=dividend_schedule(dividends, self.value_date, self.spot))

    def with_dividend_model(self, dividend_model: DividendModel | None) -> Self:
        """None keeps its own."""
        if dividend_model is None:
            return self
        if not self.dividends:
            warn(f"{names().setting(DIVIDEND_MODEL.name)} has no effect, as there are no cash dividends.")
        return self._replaced(dividend_model=dividend_model)

    def shifted(self, rate: float = 0.0, dividend_yield: float = 0.0, years: float = 0.0) -> Self:
        """With these added to every annually compounded zero rate, after `years` in which no dividend was paid."""
        curves = {"discount_curve": rate, "dividend_curve": dividend_yield}
        return self._replaced(
            value_date=self.value_date + years * DAYS_A_YEAR,
            dividends=tuple((time - years, cash) for time, cash in self.dividends),
            **{name: ShiftedCurve(getattr(self, name), by, years) for name, by in curves.items() if by or years},
        )

    def on(self, moment: float) -> Self:
        """At a later moment, a serial number, with the spot and the zero rate to each date standing still."""
        later = self.shifted(years=(moment - self.value_date) / DAYS_A_YEAR)
        return later._replaced(value_date=moment, dividends=tuple(each for each in later.dividends if each[0] > NOW))

    def with_curves(self, discount_curve: Curve, dividend_curve: Curve) -> Self:
        return self._replaced(discount_curve=discount_curve, dividend_curve=dividend_curve)

    def _replaced(self, **changes: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes, _by_expiry={})
        return changed


def checked_market(market: Market) -> Market:
    if not isinstance(market, Market):
        raise refusal("market", market, 'be a Market, such as Market(100, "2027-01-04", Rate(0.04, "annual"))')
    return market


def dated_curve(given: Rate | DiscountCurve | Curve | None, value_date: float, subject: str) -> Curve:
    if given is None or isinstance(given, Rate | DiscountCurve):
        return (given or NO_RATE).curve(value_date)
    if isinstance(given, Market) or not hasattr(given, "log_factors"):
        raise refusal(subject, given, 'state its compounding, as Rate(0.05, "annual") does, or be a DiscountCurve')
    return given


def usable(log_factors: Floats, years: Floats, subject: str) -> Floats:
    """The same logarithms, unless one is missing or beyond all reason."""
    good = np.abs(log_factors) < _LARGEST_LOG_FACTOR
    if not all_true(good):
        raise InputError(
            f"{subject} gives no usable discount factor at {float(years[~good][0]):.6g} years. "
            "Check its rates, and any interpolation."
        )
    return log_factors
