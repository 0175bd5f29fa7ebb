"""Calls, puts, binaries and strategies, in any exercise style and behind any barrier."""

import dataclasses
import functools
import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, get_args

from heston_xl.errors import InputError, refusal, show
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import one_of
from heston_xl.products.claim import Exercise, ExercisePeriod, WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import Fixings
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import SIGNS, Leg, Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.stepped_barrier import SteppedBarrierClaim
from heston_xl.products.strategies import MULTI_LEG_STRATEGIES
from heston_xl.products.terms import Cash, Kind, NotNegative, Payout, Positive, calls_and_puts, checked_later
from heston_xl.products.window import Barrier, Window

SingleBarrierType = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]
BarrierType = Literal[SingleBarrierType, "double knock-out", "double knock-in"]
BARRIER_TYPES: tuple[str, ...] = get_args(BarrierType)

_USE_CUSTOM = 'For that, write a "custom" payoff.'
_BARRIER_TERMS = ("barrier", "barrier2", "rebate")
_STRIKE_TERMS = ("strike", "strike2", "strike3", "strike4")


def barrier_levels(level: float, other: float | None, is_above: bool) -> tuple[float, float]:
    """The lower and the upper level, of a double barrier if there is an `other`."""
    if other is None:
        return (0.0, level) if is_above else (level, math.inf)
    if other == level:
        raise refusal("barrier2", other, "differ from barrier")
    return min(level, other), max(level, other)


def require_begun_if_touched(touched: bool, window: Window) -> None:
    if touched and window.start > 0.0:
        raise refusal("touched", True, "be blank or FALSE before the start")


def already_touched_warnings(barrier: Barrier, window: Window, spot: float) -> Iterator[str]:
    """No trade is agreed with the spot already beyond its barrier, so the side is probably wrong."""
    if window.start == 0.0 and not barrier.lower <= spot <= barrier.upper:
        side, level = ("above", barrier.upper) if spot > barrier.upper else ("below", barrier.lower)
        yield (
            f"the spot, {show(spot)}, is already {side} the barrier at {show(level)}, on the day that the trade "
            "starts. Check the levels and barrier_type. If the trade began earlier, give its start."
        )


def passed_barrier_warnings(barrier: Barrier | None, window: Window, spot: float) -> Iterator[str]:
    """For a trade that has begun, and is said to be untouched."""
    if barrier and window.start < 0.0 and not window.fixings and not barrier.lower <= spot <= barrier.upper:
        yield (
            f"touched is FALSE, but the spot, {show(spot)}, is past the barrier, so it counts as touched. "
            "Check the level and barrier_type."
        )


@dataclass(frozen=True, kw_only=True)
class OptionTerms(Product):
    """The terms that `Option`, `Binary` and `Strategy` share.

    style: an American option can be exercised at any time from the start, and a Bermudan at the fixings.
    barrier_type, barrier, barrier2: the kind of barrier and its levels, as prices. Only a double one has two.
    rebate: cash that a knock-out pays at the touch, or that a knock-in pays at expiry if it was never touched.
    fixings: the dates of a Bermudan or a barrier. Without them a barrier is always watched. A schedule may give a
        European's barrier, barrier2 and rebate date by date, or the strike of a Bermudan call or put.
    touched: whether the barrier has been touched already. Any rebate is then past.
    """

    style: Literal["european", "american", "bermudan"] = "european"
    barrier_type: BarrierType | None = None
    barrier: Positive | None = None
    barrier2: Positive | None = None
    rebate: NotNegative = 0.0
    fixings: Fixings | None = None
    touched: bool = False

    handles_past = True
    price_terms: ClassVar[tuple[str, ...]] = ("strike", "barrier", "barrier2")
    dated_terms: ClassVar[tuple[str, ...]] = _BARRIER_TERMS

    @abstractmethod
    def payoff(self) -> Payoff: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.style == "bermudan" and not self.fixings:
            raise refusal("fixings", None, "hold the number of a Bermudan option's exercise dates")
        for name in ("barrier", "barrier2"):  # The last date of a schedule may have no level.
            if getattr(self, name) is None and (levels := [*filter(None, self.by_date(name, absent=0.0) or ())]):
                vars(self)[name] = levels[-1]
        if self._barrier() is None:
            self.require_blank("barrier2", "rebate", "touched", *(() if self.style == "bermudan" else ("fixings",)))
        if self._barriers_by_date() and self.style != "european":
            raise refusal("style", self.style, "be european for a barrier that changes by date", _USE_CUSTOM)

    def _barriers_by_date(self) -> tuple[Barrier, ...]:
        """Empty unless the schedule gives some term of the barrier."""
        columns = {name: cells for name in _BARRIER_TERMS if (cells := self.by_date(name, absent=0.0))}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return tuple(self._barrier_with(terms) for terms in rows)

    def _barrier_with(self, terms: dict[str, float]) -> Barrier:
        """A level of 0 is a date on which the barrier is not watched."""
        if (last := self._barrier()) is None:
            raise refusal("barrier_type", None, "go with the schedule's barrier")
        is_watched = all(level for name, level in terms.items() if name != "rebate")
        return (is_watched and self.but(**terms)._barrier()) or Barrier(knock_in=last.knock_in)

    def _barrier(self) -> Barrier | None:
        if self.barrier_type is None:
            if self.barrier is not None:
                raise refusal("barrier_type", None, f"go with the barrier, and be one of: {', '.join(BARRIER_TYPES)}")
            return None
        if self.barrier is None:
            raise refusal("barrier", None, f"hold the level of the {self.barrier_type} barrier")
        if self.barrier_type in get_args(SingleBarrierType):
            self.require_blank("barrier2")
        elif self.barrier2 is None:
            raise refusal("barrier2", None, f"hold the other level of the {self.barrier_type} barrier")
        levels = barrier_levels(self.barrier, self.barrier2, self.barrier_type.startswith("up"))
        return Barrier(*levels, knock_in=self.barrier_type.endswith("in"), rebate=self.rebate)

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        if self.rebate > market.spot and not self.payoff().digitals:
            yield (
                f"rebate is {show(self.rebate)}, more than the spot of {show(market.spot)}. It is read as cash for "
                "each unit of quantity, not for the whole trade."
            )
        if not self.depends_on_path and self.style == "european" and window.start > 0.0:
            yield (
                f"start is {show(self.start)}, but has no effect on a European option without a barrier. "
                'For a strike that is set at the start, use the type "forward start call" or "forward start put".'
            )

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        barrier = next(iter(self._barriers_by_date()), self._barrier())
        if barrier and not (self.touched or any(Product.term_warnings(self, market, window))):
            yield from already_touched_warnings(barrier, window, market.spot)

    def untouched_warnings(self, market: Market) -> Iterator[str]:
        return passed_barrier_warnings(self._barrier(), self.window(market, self.fixings), market.spot)

    @property
    def depends_on_path(self) -> bool:
        return self.barrier_type is not None or self.style == "bermudan"

    @property
    def pays_only_at_expiry(self) -> bool:
        has_rebate = any(self.by_date("rebate", absent=0.0) or [self.rebate])
        return self.style == "european" and not (has_rebate and str(self.barrier_type).endswith("out"))

    @property
    def fixings_may_end_early(self) -> bool:
        """A Bermudan can still be exercised at its expiry, and a barrier is then no longer watched."""
        return self.style != "bermudan" or self.barrier_type is None

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        """It is taken not to have been exercised."""
        barrier = None if self.touched else self._barrier()
        if barrier and self.fixings and (steps := self._barriers_by_date()):
            touch = elapsed.first_touch(steps, self.fixings)
            barrier = steps[touch[0]] if touch else None
        elif barrier and elapsed.price_at_touch(barrier, self.fixings) is None:
            barrier = None
        if barrier is None:
            return CarriedTrade(self)
        return CarriedTrade(self.but(touched=True)) if barrier.knock_in else CarriedTrade(None, barrier.rebate)

    def resolve(self, market: Market) -> WeightedClaims:
        window, exercise, barrier = self.window(market, self.fixings), Exercise(self.style), self._barrier()
        require_begun_if_touched(self.touched, window)
        if barrier and self.touched:
            if not barrier.knock_in:
                return ()
            barrier = None
            window = window if exercise is Exercise.BERMUDAN else Window(window.start, window.expiry)
        elif barrier and window.fixings_end_early and window.past_share == 1.0:  # It can no longer be touched.
            barrier, window = None, Window(window.start, window.expiry)
            if str(self.barrier_type).endswith("in"):
                return ((self.rebate, OptionClaim(window, Payoff(cash=1.0))),)
        elif barrier and window.past_share < 1.0 and (steps := self._barriers_by_date()):
            return ((1.0, SteppedBarrierClaim.of(window, self.payoff(), steps)),)
        if exercise is Exercise.BERMUDAN and window.fixings_end_early:
            window = window.with_times([*window.times, window.expiry])
        if exercise is Exercise.EUROPEAN:
            return ((1.0, OptionClaim(window, self.payoff(), exercise, barrier)),)
        return _legs_apart(self.payoff(), window, exercise, barrier)


def _legs_apart(payoff: Payoff, window: Window, exercise: Exercise, barrier: Barrier | None) -> WeightedClaims:
    """Each leg as an option of its own, since each is exercised on its own."""
    singles = [(leg.quantity, Payoff((leg._replace(quantity=1.0),))) for leg in payoff.vanillas]
    singles += [(leg.quantity, Payoff(digitals=(leg._replace(quantity=1.0),))) for leg in payoff.digitals]
    singles = [(weight, single) for weight, single in singles if weight]
    if barrier and barrier.rebate:
        if len(singles) != 1 or singles[0][0] < 0.0:
            raise refusal("rebate", barrier.rebate, "be blank where several legs are exercised on their own")
        barrier = dataclasses.replace(barrier, rebate=barrier.rebate / singles[0][0])
    return tuple((weight, OptionClaim(window, single, exercise, barrier)) for weight, single in singles)


@dataclass(frozen=True, kw_only=True)
class Option(OptionTerms):
    """A call pays the price less `strike`, and a put the reverse, if that is above 0. `OptionTerms` has the rest."""

    kind: Kind
    strike: Positive

    type_names = calls_and_puts("")
    dated_terms = ("strike", *_BARRIER_TERMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by_date("strike", absent=0.0) and (self.style != "bermudan" or self.barrier_type):
            raise InputError(f"only a Bermudan without a barrier can have a strike that changes by date. {_USE_CUSTOM}")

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
