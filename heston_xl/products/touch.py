"""One-touch and no-touch options."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

from heston_xl.errors import InputError, show
from heston_xl.market.market import Market
from heston_xl.market.past_prices import MissingPrice, RealisedPath
from heston_xl.products.barrier_terms import (
    SingleBarrierType,
    already_touched_warnings,
    barrier_levels,
    passed_barrier_warnings,
    require_begun_if_touched,
)
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import Fixings
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.terms import Cash, Payout, Positive
from heston_xl.products.window import Barrier, Window

_WHICH_SIDE = (
    "Which side was it on at the start? Give barrier_type as up-and-in if it was above the spot, or down-and-in if it "
    "was below."
)


@dataclass(frozen=True, kw_only=True)
class TouchTerms(Product):
    """The terms that `OneTouch` and `NoTouch` share.

    barrier, barrier2: one price level, or two, of which either may be touched.
    barrier_type: says whether a single level is above or below. Without it, today's spot decides.
    fixings: the dates on which the price is watched; by default it is always watched.
    touched: whether a level has been touched already. The option is then over, unless its payment is still due.
    payout: with "foreign", `cash` counts units of the underlying.
    """

    barrier: Positive
    barrier2: Positive | None = None
    barrier_type: SingleBarrierType | None = None
    cash: Cash = 1.0
    fixings: Fixings | None = None
    touched: bool = False
    payout: Payout = "domestic"

    handles_past = True
    price_terms = ("barrier", "barrier2")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.barrier2 is not None:
            self.require_blank("barrier_type")
            barrier_levels(self.barrier, self.barrier2, is_above=False)

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        if self.touched or any(self.term_warnings(market, window)):
            return
        yield from already_touched_warnings(self._barrier(market.spot), window, market.spot)
        if window.start < 0.0 and not self._has_side:
            yield (
                f"barrier_type is blank, so the barrier at {show(self.barrier)} is taken to be "
                f"{'above' if self.barrier > market.spot else 'below'} the spot, {show(market.spot)}, and untouched. "
                f"But the trade has begun, and the spot may have crossed it. {_WHICH_SIDE}"
            )

    def untouched_warnings(self, market: Market) -> Iterator[str]:
        return passed_barrier_warnings(self._barrier(market.spot), self.window(market, self.fixings), market.spot)

    def anchored(self, market: Market, path: RealisedPath) -> Self:
        """A single level keeps the side on which it lay at the start."""
        dated = super().anchored(market, path)
        if self._has_side or self.touched:
            return dated
        try:
            first_spot = path.price_on(min(dated.start_moment, path.now), "the start")
        except MissingPrice as error:
            raise InputError(
                f"barrier_type is blank, but the trade has begun, and the spot may have crossed the barrier at "
                f"{show(self.barrier)}. {_WHICH_SIDE} A history could tell, but {error}"
            ) from None
        return dated.but(barrier_type="up-and-in" if self.barrier > first_spot else "down-and-in")

    @property
    def _has_side(self) -> bool:
        return self.barrier_type is not None or self.barrier2 is not None

    def _barrier(self, spot: float) -> Barrier:
        is_above = self.barrier_type.startswith("up") if self.barrier_type else self.barrier > spot
        return Barrier(*barrier_levels(self.barrier, self.barrier2, is_above))

    def _window(self, market: Market) -> Window:
        window = self.window(market, self.fixings)
        require_begun_if_touched(self.touched, window)
        return window

    def _payment(self) -> tuple[float, Payoff]:
        """A weight, and a payoff that is worth about 1, since a tolerance is a share of that."""
        if self.payout == "domestic":
            return self.cash, Payoff(cash=1.0)
        return self.cash * self.barrier, Payoff(units=1.0 / self.barrier)

    def _price_at_touch(self, elapsed: Elapsed) -> float | None:
        return None if self.touched else elapsed.price_at_touch(self._barrier(elapsed.path.spot), self.fixings)


@dataclass(frozen=True, kw_only=True)
class OneTouch(TouchTerms):
    """Pays `cash` if the price reaches the barrier. `TouchTerms` has the other terms.

    pay: whether it pays at the moment of the "touch", or at "expiry".
    """

    pay: Literal["touch", "expiry"] = "touch"

    type_names = {"one touch": {}}

    @property
    def pays_only_at_expiry(self) -> bool:
        return self.pay == "expiry"

    def resolve(self, market: Market) -> WeightedClaims:
        window, levels, (weight, payment) = self._window(market), self._barrier(market.spot), self._payment()
        if self.pay == "touch":
            barrier = Barrier(levels.lower, levels.upper, rebate=payment.cash, rebate_units=payment.units)
            return () if self.touched else ((weight, OptionClaim(window, Payoff(), barrier=barrier)),)
        if self.touched:
            return ((weight, OptionClaim(Window(0.0, window.expiry), payment)),)
        return ((weight, OptionClaim(window, payment, barrier=Barrier(levels.lower, levels.upper, knock_in=True))),)

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        if (price := self._price_at_touch(elapsed)) is None:
            return CarriedTrade(self)
        if self.pay == "expiry":
            return CarriedTrade(self.but(touched=True))
        return CarriedTrade(None, self.cash * (price if self.payout == "foreign" else 1.0))


@dataclass(frozen=True, kw_only=True)
class NoTouch(TouchTerms):
    """Pays `cash` at expiry if the price never reaches the barrier. `TouchTerms` has the terms."""

    type_names = {"no touch": {}}
    pays_only_at_expiry = True

    def resolve(self, market: Market) -> WeightedClaims:
        window, (weight, payment) = self._window(market), self._payment()
        return () if self.touched else ((weight, OptionClaim(window, payment, barrier=self._barrier(market.spot))),)

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        return CarriedTrade(self if self._price_at_touch(elapsed) is None else None)
