"""Accumulators and decumulators, which buy or sell at a fixed price at each fixing until a barrier is reached."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from heston_xl.errors import show
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import PerPath
from heston_xl.numerics.rounding import is_at_least, is_at_most
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.forward_strip import ForwardStripClaim, ForwardStripTerms
from heston_xl.products.product import CarriedTrade
from heston_xl.products.structured_claim import Fixing, FixingOutcome, PathState
from heston_xl.products.terms import Positive
from heston_xl.products.window import Window


@dataclass(frozen=True, kw_only=True)
class Accumulator(ForwardStripTerms):
    """At each fixing it pays the price less `strike`, times `leverage` if that is a loss.

    barrier: a price at or above it ends the trade, with no payment for that fixing. It may change by date.
    direction: "sell" makes it a decumulator, which pays the strike less the price, and ends at or below its barrier.
    touched: whether it has ended so already.
    """

    barrier: Positive | None = None
    direction: Literal["buy", "sell"] = "buy"
    touched: bool = False

    type_names = {"accumulator": {"direction": "buy"}, "decumulator": {"direction": "sell"}}
    price_terms = ("strike", "barrier")
    limit_terms = ("barrier",)
    dated_terms = ("strike", "leverage", "barrier")
    ends_only_at_a_touch = True

    @property
    def _sign(self) -> float:
        return 1.0 if self.direction == "buy" else -1.0

    def claim(self, **shared: Any) -> "AccumulatorClaim":
        window = shared["window"]
        return AccumulatorClaim(
            **shared, **self._strip_fields(window), sign=self._sign, barriers=self._barriers(window)
        )

    def _barriers(self, window: Window) -> tuple[float, ...]:
        return self.each_date("barrier", window, absent=self._sign * math.inf)

    def resolve(self, market: Market) -> WeightedClaims:
        return super(Accumulator, self.but(_is_over=self._is_over or self.touched)).resolve(market)

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        """One that is said to be over is still replayed from its start, if its past fixings may be unpaid."""
        fixings, payments = self._moments()
        is_over = self._is_over or (self.touched and (fixings == payments or elapsed.since > elapsed.start))
        return super(Accumulator, self.but(_is_over=is_over)).carried(elapsed)

    def _stops_at(self, window: Window, spot: float) -> bool:
        barrier = self._barriers(window)[window.past_fixings - 1]
        return not self.touched and self._sign * (spot - barrier) >= 0.0

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        others = [*super().term_warnings(market, window)]
        yield from others
        if not others and self.barrier and self._sign * (self.barrier - self.strike) <= 0.0:
            yield (
                f"the barrier at {show(self.barrier)} ends this {self.type_name} before it can gain at its strike, "
                f"{show(self.strike)}. Check that the two are not swapped."
            )

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().barrier_warnings(market, window)
        if not self._is_given("barrier"):
            yield f"barrier is blank, so this {self.type_name} never ends early."


@dataclass(frozen=True, kw_only=True)
class AccumulatorClaim(ForwardStripClaim):
    barriers: tuple[float, ...]

    def at_fixing(self, index: int, fixing: Fixing, state: PathState) -> FixingOutcome:
        gains, losses = self.gains_and_losses(index, fixing.price)
        ends = (is_at_least if self.sign > 0.0 else is_at_most)(fixing.price, self.barriers[index])
        return FixingOutcome((gains + losses) * ~ends, ends)

    def jump_levels(self, index: int, fixing: Fixing, state: PathState) -> Sequence[PerPath]:
        return [self.barriers[index]] if math.isfinite(self.barriers[index]) else []
