"""What every option has beside its payoff: an exercise style, and perhaps a barrier."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from heston_xl.errors import refusal, show
from heston_xl.market.market import Market
from heston_xl.products.barrier_terms import (
    BARRIER_TYPES,
    BarrierType,
    SingleBarrierType,
    already_touched_warnings,
    barrier_levels,
    passed_barrier_warnings,
    require_begun_if_touched,
)
from heston_xl.products.claim import Exercise, WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import Fixings
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.stepped_barrier import SteppedBarrierClaim
from heston_xl.products.terms import NotNegative, Positive
from heston_xl.products.window import Barrier, Window

USE_CUSTOM = 'For that, write a "custom" payoff.'
BARRIER_TERMS = ("barrier", "barrier2", "rebate")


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
    dated_terms: ClassVar[tuple[str, ...]] = BARRIER_TERMS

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
            raise refusal("style", self.style, "be european for a barrier that changes by date", USE_CUSTOM)

    def _barriers_by_date(self) -> tuple[Barrier, ...]:
        """Empty unless the schedule gives some term of the barrier."""
        columns = {name: cells for name in BARRIER_TERMS if (cells := self.by_date(name, absent=0.0))}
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
