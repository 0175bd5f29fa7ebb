"""One-touch and no-touch options."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from heston_xl.errors import show
from heston_xl.market.market import Market
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.option import (
    SingleBarrierType,
    already_touched_warnings,
    barrier_levels,
    passed_barrier_warnings,
    require_begun_if_touched,
)
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import Cash, Fixings, Positive, Product
from heston_xl.products.window import Barrier, Window


@dataclass(frozen=True, kw_only=True)
class TouchTerms(Product):
    """The terms that `OneTouch` and `NoTouch` share.

    barrier, barrier2: one price level, or two, of which either may be touched.
    barrier_type: says whether a single level is above or below. Without it, today's spot decides.
    fixings: the number of equally spaced dates on which the price is watched; by default it is always watched.
    touched: whether a level has been touched already. The option is then over.
    """

    barrier: Positive
    barrier2: Positive | None = None
    barrier_type: SingleBarrierType | None = None
    cash: Cash = 1.0
    fixings: Fixings | None = None
    touched: bool = False

    handles_past = True
    price_terms = ("barrier", "barrier2")
    pays_at_touch: ClassVar[bool]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.barrier2 is not None:
            self.require_blank("barrier_type")
            barrier_levels(self.barrier, self.barrier2, is_above=False)

    def resolve(self, market: Market) -> WeightedClaims:
        window = self.window(market, self.fixings)
        require_begun_if_touched(self.touched, window)
        claim = OptionClaim(window, Payoff(cash=float(not self.pays_at_touch)), barrier=self._barrier(market.spot))
        return () if self.touched else ((self.cash, claim),)

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        far = [*super().term_warnings(market, window)]
        yield from far
        if self.touched or far:
            return
        yield from already_touched_warnings(self._barrier(market.spot), window, market.spot)
        if window.start < 0.0 and self.barrier_type is None and self.barrier2 is None:
            yield (
                f"barrier_type is blank, so the barrier at {show(self.barrier)} is taken to be "
                f"{'above' if self.barrier > market.spot else 'below'} the spot, {show(market.spot)}, and untouched. "
                "But the trade has begun, and the spot may have crossed it. Which side was it on at the start? "
                "Give barrier_type as up-and-in if it was above the spot, or down-and-in if it was below."
            )

    def untouched_warnings(self, market: Market) -> Iterator[str]:
        return passed_barrier_warnings(self._barrier(market.spot), self.window(market, self.fixings), market.spot)

    def _barrier(self, spot: float) -> Barrier:
        is_above = self.barrier_type.startswith("up") if self.barrier_type else self.barrier > spot
        return Barrier(*barrier_levels(self.barrier, self.barrier2, is_above), rebate=float(self.pays_at_touch))


@dataclass(frozen=True, kw_only=True)
class OneTouch(TouchTerms):
    """Pays `cash` at the moment that the price reaches the barrier. `TouchTerms` has the terms."""

    type_names = {"one touch": {}}
    pays_at_touch = True


@dataclass(frozen=True, kw_only=True)
class NoTouch(TouchTerms):
    """Pays `cash` at expiry if the price never reaches the barrier. `TouchTerms` has the terms."""

    type_names = {"no touch": {}}
    pays_at_touch = False
