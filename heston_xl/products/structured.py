"""What the products of a term sheet share: a payment for each fixing, and a past that is replayed fixing by fixing."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from heston_xl.errors import refusal
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.market.past_prices import INSTANT, RealisedPath, day_of
from heston_xl.numerics.arrays import PerPath
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import Fixings
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.structured_claim import Fixing, PathState, StructuredClaim
from heston_xl.products.terms import Cash
from heston_xl.products.window import Window
from heston_xl.serial_dates import DAYS_A_YEAR, to_date


class _Payment(NamedTuple):
    """Cash that has been fixed, and the serial number at which it is paid."""

    cash: float
    moment: float
    is_delayed: bool

    def is_due_at(self, now: float) -> bool:
        """One that is not delayed is made with its fixing. Any other is still due on its own day."""
        return self.is_delayed and day_of(self.moment) >= day_of(now)


@dataclass(frozen=True, kw_only=True)
class StructuredProduct(Product):
    """The terms that every product with a payment at each fixing has.

    fixings: a count, a frequency such as "quarterly", a list of dates, a `Frequency` or a `Schedule`.
    pay_date: when the last fixing's payment is made. A schedule can delay the others too.
    unpaid: what past fixings have earned whose pay dates are still to come.
    """

    fixings: Fixings
    unpaid: Cash | None = None

    handles_past = True
    ends_only_at_a_touch = False
    can_delay_each_payment = True
    state_terms: ClassVar[tuple[str, ...]] = ("unpaid",)
    # These three are not terms. `carried` sets them on the copy that it returns.
    _due: ClassVar[tuple[_Payment, ...]] = ()
    _is_over = False
    _is_replayed = False  # This says that every price since the start has been seen.

    @abstractmethod
    def claim(self, **shared: Any) -> StructuredClaim:
        """Given the fields `window` and `lags`. A term of its state that is blank counts as 0."""

    def with_state(self, state: Sequence[float]) -> Self:
        """With its terms set from its claim's state."""
        return self

    def require_state(self, window: Window) -> None:
        """Refuses a trade that has begun, if it lacks a term which sums up its past."""

    @property
    def needs_initial(self) -> bool:
        """Whether it has a term `initial` that must be known once it has started."""
        return False

    def watched_in(self, elapsed: Elapsed) -> tuple[Self, Sequence[Sequence[PerPath]]]:
        """The trade after what it has seen between its fixings, and its claim's `watched`, by each fixing's index."""
        return self, ()

    def each_date(self, name: str, window: Window, absent: float = 0.0) -> tuple[float, ...]:
        """A term on each date, whether or not it changes. It is `absent` where it is not given."""
        own = getattr(self, name)
        return self.by_date(name, absent) or (absent if own is None else own,) * (window.fixings or 0)

    def _is_given(self, name: str) -> bool:
        """In the trade's own terms, or date by date in its schedule."""
        return getattr(self, name) is not None or bool(self.by_date(name, 0.0))

    def payment_years(self, market: Market) -> None:
        """Its claim knows when each payment is made."""

    @property
    def end_moment(self) -> float:
        return max(self._moments()[1])

    def _moments(self) -> tuple[list[float], list[float]]:
        """Of an anchored trade: those of its fixings, and of their payments."""
        count = self.fixings if isinstance(self.fixings, int) else None
        schedule: Any = self.fixings
        fixings = Window(self.start_moment, self.expiry_moment, count).fixing_times().tolist() or [*schedule.dates]
        payments = [*fixings] if count else [*schedule.pay_dates]
        if isinstance(self.pay_date, float):
            if day_of(self.pay_date) < day_of(fixings[-1]):
                raise refusal("pay_date", to_date(self.pay_date), "not be before the expiry")
            payments[-1] = self.pay_date if day_of(self.pay_date) > day_of(fixings[-1]) else fixings[-1]
        return fixings, payments

    def _anchored_in(self, market: Market) -> Self:
        return self.anchored(market, _standing_still(market))

    def window(self, market: Market, fixings: object = None) -> Window:
        """After its last fixing, it lasts until its last payment."""
        trade = self._anchored_in(market)
        if day_of(trade.expiry_moment) < day_of(market.value_date) <= day_of(trade.end_moment):
            return Window(0.0, _years_until(trade.end_moment, market))
        return super().window(market, fixings)

    def resolve(self, market: Market) -> WeightedClaims:
        trade, window, today = self._anchored_in(market), self.window(market, self.fixings), market.value_date
        live: WeightedClaims = ()
        due = trade._due_at(today)
        if window.fixings and not self._is_over:
            if self.needs_initial and window.start < 0.0:
                self.past_value("initial", "the price at the start")
            elif self.needs_initial and not window.start:
                trade = trade.but(initial=vars(self)["initial"] or market.spot)
            self.require_state(window)
            if window.expiry > NOW:
                live = ((1.0, trade._claim_in(window)),)
            else:  # The last fixing is today's spot.
                last = range(window.fixings - 1, window.fixings)
                elapsed = Elapsed(_standing_still(market), today, trade.start_moment, trade.expiry_moment)
                due = [*due, *trade._after(elapsed, last)[1]]
        bonds = ((cash, Window(0.0, _years_until(moment, market))) for cash, moment, _ in due)
        return (*live, *((cash, OptionClaim(ahead, Payoff(cash=1.0))) for cash, ahead in bonds))

    def _claim_in(self, window: Window) -> StructuredClaim:
        lags = tuple((payment - fixing) / DAYS_A_YEAR for fixing, payment in zip(*self._moments(), strict=True))
        return self.claim(window=window, lags=lags)

    def _due_at(self, now: float) -> Sequence[_Payment]:
        """The payments that are fixed, but not made. A typed sum is taken to be paid on the last of their dates."""
        fixings, payments = self._moments()
        if self._due and math.isclose(self.unpaid or 0.0, sum(each.cash for each in self._due)):
            return self._due
        pairs = [*zip(fixings, payments, strict=True)][: -1 if day_of(fixings[-1]) >= day_of(now) else None]
        fixed = (_Payment(0.0, payment, payment > fixing) for fixing, payment in pairs if fixing <= now + INSTANT)
        if pending := [each.moment for each in fixed if each.is_due_at(now)]:
            meaning = f"what has been fixed but is paid only by {to_date(max(pending))}"
            return [_Payment(self.past_value("unpaid", meaning), max(pending), is_delayed=True)]
        if self.unpaid:
            raise refusal("unpaid", self.unpaid, "be blank or 0: no past fixing has a pay date that is still to come")
        return ()

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        """No right to end it is taken to have been used. A last fixing on the day itself is left to `resolve`."""
        now, new = elapsed.path.now, elapsed.new_fixings(self.fixings)
        count, trade, earned = elapsed.fixing_moments(self.fixings).size, self, list[_Payment]()
        if day_of(elapsed.first) <= day_of(elapsed.expiry) and not self._is_over:
            if self.needs_initial:
                trade = self.but(initial=vars(self)["initial"] or elapsed.start_price())
            stop = count if day_of(now) > day_of(elapsed.expiry) else min(new.stop, count - 1)
            trade, earned = trade._after(elapsed, range(min(new.start, count - 1), stop))
        payments = [*self._due_at(elapsed.first), *earned]
        due = tuple(each for each in payments if each.is_due_at(now))
        paid = sum(each.cash for each in payments if not each.is_due_at(now))
        is_over = trade._is_over or day_of(now) > day_of(elapsed.expiry)
        if is_over and not due:
            return CarriedTrade(None, paid)
        unpaid = sum(each.cash for each in due) if due else None
        is_replayed = self._is_replayed or elapsed.since <= elapsed.start
        return CarriedTrade(trade.but(_due=due, _is_over=is_over, _is_replayed=is_replayed, unpaid=unpaid), paid)

    def _after(self, elapsed: Elapsed, indices: range) -> tuple[Self, list[_Payment]]:
        """The trade after these fixings, and what each has earned."""
        (moments, payments), (trade, watched) = self._moments(), self.watched_in(elapsed)
        years = [(moment - elapsed.start) / DAYS_A_YEAR for moment in moments]
        claim = self._claim_in(Window(0.0, years[-1]).with_times(years))
        state: PathState = claim.state
        seen, earned, is_over = [], [], False
        for index in indices:
            price = np.array([elapsed.price_at_fixing(moments[index], self.fixings)])
            seen.append(Fixing(price, claim.initial, tuple(each[index] for each in watched)))
            pay, stop, state, *_ = claim.at_fixing(index, seen[-1], state)
            if not np.isfinite(pay + stop).all():
                raise claim.failure(indices.start, seen, claim.state)
            earned.append(_Payment(_single(pay), payments[index], payments[index] > moments[index]))
            if is_over := bool(_single(stop)):
                break
        return trade.with_state([*map(_single, state)]).but(_is_over=is_over), earned

    def with_state_of(self, carried: Self) -> Self:
        return carried

    @property
    def past_remark(self) -> str:
        return "It has ended, and is worth only what it has still to pay." if self._is_over else ""

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        """Typed terms cannot say that a fixing today has ended the trade."""
        window = self.window(market, self.fixings)
        if self._is_replayed or not 0 < (past := window.past_fixings) < (window.fixings or 0):
            return
        trade = self._anchored_in(market)
        if day_of(trade._moments()[0][past - 1]) == day_of(market.value_date) and trade._stops_at(window, market.spot):
            yield (
                "today is a fixing, at which the spot would end the trade, but it is valued as if it had lived on. "
                "Take it out of the book if it has ended."
            )

    def _stops_at(self, window: Window, spot: float) -> bool:
        """Whether the last past fixing would end it at this price, whatever its state."""
        return False


def fixings_in_state(window: Window) -> int:
    """How many fixings the terms of a trade's past must sum up. A last fixing today is not one, as it is the spot."""
    return window.past_fixings - (window.expiry <= 0.0)


def _standing_still(market: Market) -> RealisedPath:
    return RealisedPath(market.value_date, market.spot, {}, (market.value_date, market.spot))


def _years_until(moment: float, market: Market) -> float:
    return max(moment - market.value_date, 0.0) / DAYS_A_YEAR


def _single(number: PerPath) -> float:
    return float(np.ravel(number)[0])
