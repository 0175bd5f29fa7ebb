"""Range accruals, which pay for the share of their fixings at which the price lay within a range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from heston_xl.errors import refusal
from heston_xl.market.schedules import MOST_FIXINGS, Schedule
from heston_xl.numerics.arrays import PerPath
from heston_xl.parsing.settings import count
from heston_xl.products.price_range import is_within, range_ends
from heston_xl.products.structured import StructuredProduct, fixings_in_state
from heston_xl.products.structured_claim import Fixing, FixingOutcome, PathState, StructuredClaim
from heston_xl.products.terms import Cash, Positive
from heston_xl.products.window import Window


@dataclass(frozen=True, kw_only=True)
class RangeAccrual(StructuredProduct):
    """At expiry it pays `cash` times the share of the fixings at which the price lay from `barrier` to `barrier2`.

    Either end may be left open, and a schedule may give them date by date.

    accrued: the number of past fixings that lay in the range.
    """

    barrier: Positive | None = None
    barrier2: Positive | None = None
    cash: Cash = 1.0
    accrued: Annotated[int, count(0, MOST_FIXINGS)] | None = None

    type_names = {"range accrual": {}}
    state_terms = ("accrued", "unpaid")
    price_terms = limit_terms = dated_terms = ("barrier", "barrier2")

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(schedule := self.fixings, Schedule):  # Only the last date has a payment to delay.
            vars(self)["fixings"] = schedule.but(
                pay_dates=(None,) * (len(schedule.dates) - 1) + schedule.pay_dates[-1:]
            )
        self._ranges(Window(0.0, 1.0, len(schedule.dates) if isinstance(schedule, Schedule) else 1))

    def _ranges(self, window: Window) -> tuple[tuple[float, float], ...]:
        return tuple(map(range_ends, self.each_date("barrier", window), self.each_date("barrier2", window)))

    def claim(self, **shared: Any) -> "RangeAccrualClaim":
        state = (float(self.accrued or 0),)
        return RangeAccrualClaim(**shared, state=state, ranges=self._ranges(shared["window"]), cash=self.cash)

    def with_state(self, state: Sequence[float]) -> Self:
        return self.but(accrued=round(state[0]))

    def require_state(self, window: Window) -> None:
        if past := fixings_in_state(window):
            self.past_value("accrued", "the number of past fixings that lay in the range")
        if (self.accrued or 0) > past:
            raise refusal("accrued", self.accrued, f"be at most {past}, the number of past fixings")


@dataclass(frozen=True, kw_only=True)
class RangeAccrualClaim(StructuredClaim):
    """Its state is the number of fixings that lay in the range."""

    ranges: tuple[tuple[float, float], ...]
    cash: float

    state_is_linear = True
    strikes = ()
    default_tolerance = 1e-3
    operations_per_fixing = 4.0

    def at_fixing(self, index: int, fixing: Fixing, state: PathState) -> FixingOutcome:
        inside = state[0] + is_within(fixing.price, *self.ranges[index])
        return FixingOutcome(self.cash * inside / len(self.ranges) if index == self.last else 0.0, False, (inside,))

    def jump_levels(self, index: int, fixing: Fixing, state: PathState) -> Sequence[PerPath]:
        return [level for level in self.ranges[index] if 0.0 < level < math.inf]

    @property
    def never_negative(self) -> bool:
        return self.cash >= 0.0

    def scale(self, spot: float) -> float:
        return abs(self.cash) or 1.0
