"""Target redemption forwards, which end once their gains have reached a target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from heston_xl.errors import refusal, show
from heston_xl.numerics.arrays import PerPath
from heston_xl.products.forward_strip import ForwardStripClaim, ForwardStripTerms
from heston_xl.products.payoff import SIGNS
from heston_xl.products.structured import fixings_in_state
from heston_xl.products.structured_claim import Fixing, FixingOutcome, PathState
from heston_xl.products.terms import Kind, NotNegative, Positive, calls_and_puts
from heston_xl.products.window import Window

TargetPayment = Literal["capped", "full", "none"]

_ROUNDING = 1e-12  # As a share of the strike. Gains of 0.05 and 0.1, each a difference of prices, reach 0.15.


@dataclass(frozen=True, kw_only=True)
class Tarf(ForwardStripTerms):
    """At each fixing a call gains the price less `strike`, and a put the reverse. A loss counts `leverage` times.

    target: the gain that takes the sum of the gains to it ends the trade. It is in the units of the price.
    target_payment: that gain pays what was left of the target ("capped"), itself ("full"), or nothing ("none").
    accrued: the sum of the gains so far.
    """

    kind: Kind
    target: Positive
    target_payment: TargetPayment = "capped"
    accrued: NotNegative | None = None

    type_names = calls_and_puts("tarf")
    state_terms = ("accrued", "unpaid")
    dated_terms = ("strike", "leverage")

    def claim(self, **shared: Any) -> "TarfClaim":
        return TarfClaim(
            **shared,
            **self._strip_fields(shared["window"]),
            state=(self.accrued or 0.0,),
            sign=SIGNS[self.kind],
            target=self.target,
            target_payment=self.target_payment,
        )

    def with_state(self, state: Sequence[float]) -> Self:
        return self.but(accrued=state[0])

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.accrued or 0.0) >= self.target:
            hint = "A trade that has reached its target is over."
            raise refusal("accrued", self.accrued, f"be below the target, {show(self.target)}", hint)

    def require_state(self, window: Window) -> None:
        if fixings_in_state(window) > 0:
            self.past_value("accrued", "the sum of the gains so far")


@dataclass(frozen=True, kw_only=True)
class TarfClaim(ForwardStripClaim):
    """Its state is the sum of the gains."""

    target: float
    target_payment: TargetPayment

    default_tolerance = 1e-4

    def at_fixing(self, index: int, fixing: Fixing, state: PathState) -> FixingOutcome:
        gains, losses = self.gains_and_losses(index, fixing.price)
        total = state[0] + gains
        reaches = total >= self.target - _ROUNDING * min(self.strikes_by_date[index], 1e6 * self.target)
        if self.target_payment == "capped":
            gains = np.minimum(gains, self.target - state[0])
        elif self.target_payment == "none":
            gains = gains * ~reaches
        return FixingOutcome(gains + losses, reaches, (total,))

    def jump_levels(self, index: int, fixing: Fixing, state: PathState) -> Sequence[PerPath]:
        return [self.strikes_by_date[index] + self.sign * (self.target - state[0])]
