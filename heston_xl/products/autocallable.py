"""Autocallable notes, which pay coupons, end early once the price is high enough, and lose if it has fallen far."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import PerPath
from heston_xl.numerics.rounding import is_at_least, is_at_most
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.paths import PathView
from heston_xl.products.structured import StructuredProduct, fixings_in_state
from heston_xl.products.structured_claim import Fixing, FixingOutcome, PathState, StructuredClaim
from heston_xl.products.terms import NotNegativeRatio, Positive, PositiveRatio
from heston_xl.products.window import Barrier, Window

BarrierWatch = Literal["expiry", "fixings", "continuous"]

_LARGEST_LIKELY_LEVEL = 3.0
_LIKE_A_PERCENTAGE = (20.0, 200.0)
_LARGEST_LIKELY_COUPON = 0.45


@dataclass(frozen=True, kw_only=True)
class NoteTerms(StructuredProduct):
    """The terms that `Autocallable` and `ReverseConvertible` share. Levels are fractions of `initial`.

    notional: what the note repays. Coupons are fractions of it.
    coupon: paid at each fixing, and so not a yearly rate.
    barrier: the note is knocked in by a price at or below it. With no barrier it always is.
    barrier_watch: whether that is the price at "expiry", at any of the "fixings", or at any time ("continuous").
    strike: a note that is knocked in repays the notional times min(1, the last level / strike).
    initial: by default the price at the start.
    touched: whether it has been knocked in already.
    """

    notional: Positive = 100.0
    coupon: NotNegativeRatio | None = None
    barrier: NotNegativeRatio | None = None
    barrier_watch: BarrierWatch = "expiry"
    strike: PositiveRatio = 1.0
    initial: Positive | None = None
    touched: bool | None = None

    price_terms = ("initial",)
    start_terms = ("initial",)
    needs_initial = True
    dated_terms: ClassVar[tuple[str, ...]] = ("coupon", "barrier")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.barrier_watch != "expiry" and not self._is_given("barrier"):
            raise InputError(f'barrier is blank, but must be given, as barrier_watch is "{self.barrier_watch}".')
        if self.barrier_watch == "continuous" and len(set(self.by_date("barrier", 0.0) or ())) > 1:
            raise InputError('barrier changes by date, so barrier_watch must be "fixings", not "continuous".')
        if self.touched and self.barrier_watch == "expiry" and self.barrier is not None:
            raise InputError('touched is TRUE, but barrier_watch is "expiry", so no past price can have knocked it in.')

    def _note_claim(self, window: Window, **fields: Any) -> "NoteClaim":
        barriers = self.each_date("barrier", window)
        return NoteClaim(
            window=window,
            state=(getattr(self, "accrued", None) or 0.0, float(bool(self.touched) or not self._is_given("barrier"))),
            initial=self.initial,
            notional=self.notional,
            coupons=self.each_date("coupon", window),
            barriers=barriers if self.barrier_watch == "fixings" else (0.0,) * (len(barriers) - 1) + barriers[-1:],
            is_continuous=self.barrier_watch == "continuous",
            level_at_par=self.strike,
            **fields,
        )

    def with_state(self, state: Sequence[float]) -> Self:
        return self.but(touched=True) if state[1] and self.barrier_watch == "fixings" else self

    def watched_in(self, elapsed: Elapsed) -> tuple[Self, Sequence[Sequence[PerPath]]]:
        if self.barrier_watch != "continuous":
            return self, ()
        barrier = Barrier(lower=(self.barrier or 0.0) * (self.initial or 0.0))
        is_touched = self.touched or elapsed.price_at_touch(barrier, None) is not None
        untouched = [float(not is_touched)] * elapsed.fixing_moments(self.fixings).size
        return self.but(touched=True) if is_touched else self, [untouched]

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        initial = self.initial or market.spot
        for name in (name for name in ("trigger", "coupon_barrier", "barrier", "strike") if hasattr(self, name)):
            levels = (level for level in self.by_date(name, 0.0) or [getattr(self, name)] if level)
            for level in [level for level in levels if _is_like_a_price(level, initial)][:1]:
                yield (
                    f"{name} is {show(level)}, which is read as {100.0 * level:,.6g}% of the initial price. "
                    "It is a fraction, such as 0.7 or 70%. For a level that is never reached, write 1e9."
                )
        for name in ("coupon", "accrued"):
            if (largest := max(self.by_date(name, 0.0) or [getattr(self, name, None) or 0.0])) > _largest_likely(name):
                yield (
                    f"{name} is {show(largest)}, which is read as {100.0 * largest:,.6g}% of the notional. "
                    "It is a fraction, such as 0.02 or 2%."
                )

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().barrier_warnings(market, window)
        if not self._is_given("coupon"):
            yield "coupon is blank, so the note pays none."
        barriers = self.by_date("barrier", 0.0) or ([] if self.barrier is None else [self.barrier])
        if barriers and not any(barriers if self.barrier_watch == "fixings" else barriers[-1:]):
            yield "barrier is 0 or none, so the note is never knocked in. For one that always is, leave it blank."
        if self.barrier_watch == "expiry" and len({*barriers} - {0.0}) > 1:
            yield 'barrier changes by date, but only the last counts. For the others, set barrier_watch to "fixings".'
        if self.barrier_watch != "expiry" and window.start < 0.0 and self.touched is None and not self._is_replayed:
            yield "touched is blank, so the note is taken not to have been knocked in. Give it as TRUE or FALSE."


def _is_like_a_price(level: float, initial: float) -> bool:
    """Or like a percentage that has lost its sign. Any other high level is a way to say never."""
    is_near = _LIKE_A_PERCENTAGE[0] <= level <= _LIKE_A_PERCENTAGE[1] or 0.2 <= level / initial <= 2.0
    return level > _LARGEST_LIKELY_LEVEL and is_near


def _largest_likely(name: str) -> float:
    """A sum of missed coupons that is 1 or more is probably their count."""
    return _LARGEST_LIKELY_COUPON if name == "coupon" else 0.99


@dataclass(frozen=True, kw_only=True)
class Autocallable(NoteTerms):
    """At each fixing but the last, it repays its notional and ends if the level is at or above `trigger`.

    trigger: by default 1.
    coupon_barrier: a coupon is paid only if the level is at or above it. By default it is the trigger.
    memory: whether a coupon brings with it those that were missed since the last.
    accrued: the sum of those missed coupons so far, as a fraction of the notional.

    A schedule may give `coupon`, `trigger`, `coupon_barrier` and `barrier` date by date. `NoteTerms` has the rest.
    """

    trigger: NotNegativeRatio | None = None
    coupon_barrier: NotNegativeRatio | None = None
    memory: bool = False
    accrued: NotNegativeRatio | None = None

    type_names = {"autocallable": {}}
    state_terms = ("accrued", "unpaid")
    dated_terms = ("coupon", "trigger", "coupon_barrier", "barrier")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.memory:
            self.require_blank("accrued")

    def claim(self, **shared: Any) -> "NoteClaim":
        window = shared["window"]
        triggers = self.by_date("trigger", math.inf) or self.each_date("trigger", window, absent=1.0)
        coupon_barriers = self.each_date("coupon_barrier", window) if self._is_given("coupon_barrier") else triggers
        return self._note_claim(triggers=triggers, coupon_barriers=coupon_barriers, memory=self.memory, **shared)

    def with_state(self, state: Sequence[float]) -> Self:
        return super().with_state(state).but(accrued=state[0] if self.memory else None)

    def require_state(self, window: Window) -> None:
        if self.memory and fixings_in_state(window) > 0:
            self.past_value("accrued", "the sum of the coupons that were missed since the last, or 0")

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().barrier_warnings(market, window)
        if 0.0 in (self.by_date("trigger", math.inf) or [self.trigger]):
            yield 'trigger is 0, so the note is sure to be called. In a schedule, "none" is a date without a call.'
        if math.inf in (self.by_date("trigger", math.inf) or ()) and not self._is_given("coupon_barrier"):
            yield "coupon_barrier is blank, and so is the trigger. On a date with no trigger, no coupon is paid either."

    def _stops_at(self, window: Window, spot: float) -> bool:
        trigger = self.claim(window=window, lags=()).triggers[window.past_fixings - 1]
        return spot >= trigger * (self.initial or spot)


@dataclass(frozen=True, kw_only=True)
class NoteClaim(StructuredClaim):
    """Its state is the coupons that were missed, and the chance of having been knocked in.

    barriers: 0 on a date that is not watched. If it `is_continuous`, the last one is watched all the time.
    """

    notional: float
    coupons: tuple[float, ...]
    coupon_barriers: tuple[float, ...]
    triggers: tuple[float, ...]
    barriers: tuple[float, ...]
    is_continuous: bool
    level_at_par: float
    memory: bool

    state_is_linear = True
    never_negative = True

    def at_fixing(self, index: int, fixing: Fixing, state: PathState) -> FixingOutcome:
        level, (missed, knocked_in) = fixing.price / fixing.initial, state
        owed = missed + self.coupons[index]
        coupon = owed * is_at_least(level, self.coupon_barriers[index])
        missed = owed - coupon if self.memory else 0.0
        if self.barriers[index]:
            knocked_in = knocked_in + (1.0 - knocked_in) * is_at_most(level, self.barriers[index])
        if index < self.last:
            is_called = is_at_least(level, self.triggers[index])
            return FixingOutcome(self.notional * (coupon + is_called), is_called, (missed, knocked_in))
        chance_of_loss = 1.0 - (1.0 - knocked_in) * fixing.watched[0] if self.is_continuous else knocked_in
        loss = chance_of_loss * np.maximum(1.0 - level / self.level_at_par, 0.0)
        return FixingOutcome(self.notional * (coupon + 1.0 - loss), False, (missed, knocked_in))

    def jump_levels(self, index: int, fixing: Fixing, state: PathState) -> Sequence[PerPath]:
        levels = {self.coupon_barriers[index], self.triggers[index] if index < self.last else 0.0, self.barriers[index]}
        return [level * fixing.initial for level in sorted(levels) if 0.0 < level < math.inf]

    def watched(self, path: PathView) -> Sequence[Sequence[PerPath]]:
        """The chance that the barrier is not touched before expiry. Only the last fixing reads it."""
        if not self.is_continuous:
            return ()
        whole = Window(self.window.start, self.window.expiry)
        untouched: PerPath
        if self.initial is None:
            untouched = path.extreme(-1.0, whole, None) > self.barriers[-1] * path.spot(whole.start)
        else:
            untouched = path.survival(Barrier(lower=self.barriers[-1] * self.initial), whole).untouched
        return [[untouched] * len(self.future)]

    def scale(self, spot: float) -> float:
        return self.notional

    @property
    def put_strikes(self) -> Sequence[float]:
        levels = (self.barriers[-1], 1.1 * self.barriers[-1], self.level_at_par)
        return [level * self.initial for level in levels] if self.initial else ()
