"""Calls, puts, binaries and strategies, in any exercise style and behind any barrier."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from heston_xl.errors import InputError, refusal, show
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import one_of
from heston_xl.products.barrier_terms import barrier_levels
from heston_xl.products.claim import ExercisePeriod, WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.option_terms import BARRIER_TERMS, USE_CUSTOM, OptionTerms
from heston_xl.products.payoff import SIGNS, Leg, Payoff
from heston_xl.products.product import CarriedTrade
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.strategies import MULTI_LEG_STRATEGIES
from heston_xl.products.terms import Cash, Kind, Payout, Positive, calls_and_puts, checked_later
from heston_xl.products.window import Barrier, Window

_STRIKE_TERMS = ("strike", "strike2", "strike3", "strike4")


@dataclass(frozen=True, kw_only=True)
class Option(OptionTerms):
    """A call pays the price less `strike`, and a put the reverse, if that is above 0. `OptionTerms` has the rest."""

    kind: Kind
    strike: Positive

    type_names = calls_and_puts("")
    dated_terms = ("strike", *BARRIER_TERMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by_date("strike", absent=0.0) and (self.style != "bermudan" or self.barrier_type):
            raise InputError(f"only a Bermudan without a barrier can have a strike that changes by date. {USE_CUSTOM}")

    def resolve(self, market: Market) -> WeightedClaims:
        if not (strikes := self.by_date("strike", absent=0.0)):
            return super().resolve(market)
        window = self.window(market, self.fixings)
        dates = [(time, strike) for time, strike in zip(window.times, strikes, strict=True) if time > NOW]
        dates = [*dates, (window.expiry, self.strike)] if window.fixings_end_early or not dates else dates
        periods = tuple(ExercisePeriod(time, time, strike) for time, strike in dates)
        return ((1.0, ScheduledClaim(Window(window.start, window.expiry), SIGNS[self.kind], periods)),)

    def payoff(self) -> Payoff:
        return Payoff((Leg(1.0, SIGNS[self.kind], self.strike),))

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        others = [*super().term_warnings(market, window)]
        yield from others
        others += self.barrier_warnings(market, window)
        if (barrier := self._barrier()) and not (others or barrier.knock_in or barrier.rebate or self.touched):
            level = barrier.upper if self.kind == "call" else barrier.lower
            if SIGNS[self.kind] * (level - self.strike) <= 0.0:
                yield (
                    f"the barrier at {show(level)} knocks this {self.kind} out before it is in the money at its "
                    f"strike, {show(self.strike)}. Check that the two are not swapped."
                )


@dataclass(frozen=True, kw_only=True)
class Binary(OptionTerms):
    """Pays `cash` if the price ends above `strike` (a call) or below it (a put). An American pays at the touch.

    payout: with "foreign", `cash` counts units of the underlying.
    """

    kind: Kind
    strike: Positive
    cash: Cash = 1.0
    payout: Payout = "domestic"

    type_names = calls_and_puts("binary")
    column_aliases = {"strike2": "cash"}  # FINCAD's table of strikes holds the cash in second place.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.payout == "foreign" and self.style != "european":
            raise refusal("payout", self.payout, "be domestic with early exercise", 'For that, use a "one touch".')

    def payoff(self) -> Payoff:
        sign = SIGNS[self.kind]
        if self.payout == "domestic":
            return Payoff(digitals=(Leg(self.cash, sign, self.strike),))
        # The price is the strike plus a call's gain, or the strike less a put's.
        return Payoff((Leg(sign * self.cash, sign, self.strike),), (Leg(self.cash * self.strike, sign, self.strike),))

    @property
    def depends_on_path(self) -> bool:
        return super().depends_on_path or self.style == "american"

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        if self.style != "american":
            return super().carried(elapsed)
        level = Barrier(*barrier_levels(self.strike, None, is_above=self.kind == "call"))
        if elapsed.price_at_touch(level, None) is None:
            return super().carried(elapsed)
        if self.barrier_type is not None:
            raise InputError(
                "the price has reached the strike of this American binary, and its barrier leaves open whether it "
                "has paid. Take it out of the book if it has."
            )
        return CarriedTrade(None, self.cash)


@dataclass(frozen=True, kw_only=True)
class Strategy(OptionTerms):
    """One of FINCAD's strategies, such as "straddle". With early exercise, each leg is exercised on its own.

    strike to strike4: its strikes, rising, and then a ratio spread's two counts or a participating forward's fraction.
    """

    name: Annotated[str, one_of(*MULTI_LEG_STRATEGIES)]
    strike: Positive
    strike2: Annotated[float, checked_later] | None = None
    strike3: Annotated[float, checked_later] | None = None
    strike4: Annotated[float, checked_later] | None = None

    type_names = {name: {"name": name} for name in MULTI_LEG_STRATEGIES}

    def __post_init__(self) -> None:
        super().__post_init__()
        self.payoff()

    def payoff(self) -> Payoff:
        return self._checked_payoff

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        for name, meaning in [*zip(_STRIKE_TERMS, MULTI_LEG_STRATEGIES[self.name].terms, strict=False)][1:]:
            if meaning.startswith("K") and is_far(level := numbers.number(getattr(self, name), name), market.spot):
                yield far_level_warning(name, level, market.spot)

    @functools.cached_property
    def _checked_payoff(self) -> Payoff:
        strategy = MULTI_LEG_STRATEGIES[self.name]
        used = _STRIKE_TERMS[: len(strategy.terms)]
        self.require_blank(*_STRIKE_TERMS[len(used) :])
        return strategy.checked_payoff([getattr(self, name) for name in used], used)


@dataclass(frozen=True, kw_only=True)
class Portfolio(OptionTerms):
    """Any calls, puts and digitals of one expiry, as FINCAD's functions describe them."""

    legs: Annotated[Payoff, checked_later]

    price_terms = ("barrier", "barrier2")

    def payoff(self) -> Payoff:
        return self.legs
