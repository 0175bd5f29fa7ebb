"""Asian options, on an average of the price."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from heston_xl.errors import show
from heston_xl.market.market import Market
from heston_xl.market.scale import is_far
from heston_xl.parsing import numbers
from heston_xl.products.claim import Claim, WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.paths import CashFlow, PathView
from heston_xl.products.payoff import SIGNS, Payoff
from heston_xl.products.product import CarriedTrade, Fixings, Kind, NotNegative, Positive, Product, calls_and_puts
from heston_xl.products.window import Window

_LARGEST_LIKELY_AVERAGE = 2.5  # times the spot


@dataclass(frozen=True, kw_only=True)
class Asian(Product):
    """A call pays the average price less `strike` at expiry, and a put the reverse, if that is above 0.

    fixings: the number of equally spaced prices in the average, the last at expiry; by default all prices count.
    accrued: the average so far, once a fixing has passed.
    """

    kind: Kind
    strike: Positive
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    fixings: Fixings | None = None
    accrued: NotNegative | None = None

    type_names = calls_and_puts("asian")
    handles_past = True
    price_terms = ("strike", "accrued")
    state_terms = ("accrued",)
    pays_only_at_expiry = True

    def resolve(self, market: Market) -> WeightedClaims:
        window, accrued = self.window(market, self.fixings), market.spot  # A window of no length averages the spot.
        if window.start >= 0.0:
            self.require_blank("accrued")
        elif window.past_share:
            accrued = numbers.positive(self.past_value("accrued", "the average so far"), "accrued")
        return ((1.0, AsianClaim(window, SIGNS[self.kind], self.strike, self.average == "geometric", accrued)),)

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        before, after = elapsed.shares(self.fixings)
        if after <= before:
            return CarriedTrade(self)
        is_geometric = self.average == "geometric"
        moments, prices = (None, elapsed.fixings(self.fixings)) if self.fixings else elapsed.prices()
        levels = np.log(prices) if is_geometric else prices
        new = levels.mean() if moments is None else np.trapezoid(levels, moments) / np.ptp(moments)
        old = self.past_value("accrued", "the average so far") if before else 1.0
        mean = (before * (np.log(old) if is_geometric else old) + (after - before) * new) / after
        return CarriedTrade(self.but(accrued=float(np.exp(mean) if is_geometric else mean)))

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        if self.accrued and not dataclasses.replace(window, fixings=self.fixings).past_share:
            yield (
                f"accrued is {show(self.accrued)}, but has no effect: no fixing has passed, and the start is not one. "
                "Check start and fixings."
            )
        elif (
            self.accrued
            and self.accrued > _LARGEST_LIKELY_AVERAGE * market.spot
            and not is_far(self.accrued, market.spot)
        ):
            yield (
                f"accrued is {show(self.accrued)}, far above the spot of {show(market.spot)}. "
                "It is read as the average of the fixings so far, not as their sum."
            )


@dataclass(frozen=True)
class AsianClaim(Claim):
    """`accrued` is the average over the window's past share, if it has one."""

    sign: float
    strike: float
    geometric: bool = False
    accrued: float = 1.0

    never_negative = True

    def cash_flows(self, path: PathView) -> Iterator[CashFlow]:
        past, ahead = self.window.past_share, path.average(self.window, self.geometric)
        mean = (
            self.accrued**past * ahead ** (1.0 - past) if self.geometric else past * self.accrued + (1.0 - past) * ahead
        )
        yield CashFlow(self.window.expiry, np.maximum(self.sign * (mean - self.strike), 0.0))

    def scale(self, spot: float) -> float:
        return self.strike

    def aged(self, years: float, spot: float) -> Self:
        later = super().aged(years, spot)
        if later.window.past_share <= self.window.past_share:
            return later
        old = self.window.past_share / later.window.past_share
        mean = self.accrued**old * spot ** (1.0 - old) if self.geometric else old * self.accrued + (1.0 - old) * spot
        return dataclasses.replace(later, accrued=mean)

    def payoff_now(self, spot: float) -> Payoff:
        return Payoff(cash=max(self.sign * (self.accrued - self.strike), 0.0))
