"""Every claim that the grid prices, in one form: what is paid at the end, and what can happen before."""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim, Exercise, ExercisePeriod
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Leg, Payoff
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.window import Barrier

UNBOUNDED = (0.0, math.inf)


@dataclass(frozen=True)
class Contract:
    """`rights` say when `leg` may be exercised, and at what strike. From `start` on, `barrier` is watched (at the
    `fixings`, if there are any) and an American digital, the `touch`, pays as soon as its strike is reached.
    """

    expiry: float
    payoff: Payoff
    rights: tuple[ExercisePeriod, ...] = ()
    start: float = 0.0
    fixings: tuple[float, ...] = ()
    barrier: Barrier | None = None
    touch: Leg | None = None

    @property
    def leg(self) -> Leg:
        return self.payoff.legs[0]

    @property
    def knocks_in(self) -> bool:
        return self.barrier is not None and self.barrier.knock_in

    @property
    def has_in_out_parity(self) -> bool:
        """Whether it is the European less its `opposite_knock_out`."""
        return self.knocks_in and not (self.rights or self.touch)

    @property
    def is_at_most_european(self) -> bool:
        """Whether its barrier can only take away from its payoff."""
        if self.barrier is None or self.barrier.has_rebate or self.rights or self.touch:
            return False
        return self.never_negative

    @property
    def barrier_walls(self) -> tuple[float, float]:
        """The levels of a barrier that is watched all the time."""
        return (self.barrier.lower, self.barrier.upper) if self.barrier and not self.fixings else UNBOUNDED

    @property
    def touch_walls(self) -> tuple[float, float]:
        if self.touch is None:
            return UNBOUNDED
        return (0.0, self.touch.strike) if self.touch.sign > 0.0 else (self.touch.strike, math.inf)

    @property
    def walls(self) -> tuple[float, float]:
        """The spots at which the trade, as it stands today, ends or turns into another once its window is open."""
        barrier, touch = self.barrier_walls, UNBOUNDED if self.knocks_in else self.touch_walls
        return max(barrier[0], touch[0]), min(barrier[1], touch[1])

    @property
    def strike_today(self) -> float | None:
        return None if self.knocks_in else self.strike_during(0.0, 0.0)

    @property
    def scale(self) -> float:
        """What a tolerance is a share of: the largest strike or sum of cash. Units count at the barrier's level."""
        if (barrier := self.barrier) is None:
            return self.payoff.scale or 1.0
        level = barrier.upper if barrier.upper < math.inf else barrier.lower
        return max(self.payoff.scale, abs(barrier.rebate), abs(barrier.rebate_units) * level) or 1.0

    @property
    def never_negative(self) -> bool:
        payoff, barrier = self.payoff, self.barrier
        is_long = not (payoff.cash or payoff.units) and all(
            leg.quantity >= 0.0 for leg in payoff.legs
        )  # This is quick.
        return (is_long or payoff.never_negative) and (
            barrier is None or min(barrier.rebate, barrier.rebate_units) >= 0.0
        )

    def knocked_in(self) -> "Contract":
        return dataclasses.replace(self, barrier=None)

    def opposite_knock_out(self) -> "Contract":
        """What a knock-in lacks of the European. It is short the rebate, and has none of its own."""
        if self.barrier is None:
            return self
        payoff = dataclasses.replace(self.payoff, cash=self.payoff.cash - self.barrier.rebate)
        return dataclasses.replace(self, payoff=payoff, barrier=Barrier(self.barrier.lower, self.barrier.upper))

    def held_to_expiry(self) -> "Contract":
        return dataclasses.replace(self, rights=(), start=0.0 if self.fixings or not self.barrier else self.start)

    def payoff_alone(self) -> "Contract":
        return Contract(self.expiry, self.payoff)

    def with_strike(self, strike: float) -> "Contract":
        """For a call or a put that has one strike throughout."""
        payoff = Payoff((self.leg._replace(strike=strike),))
        rights = tuple(ExercisePeriod(first, last, strike) for first, last, _ in self.rights)
        return dataclasses.replace(self, payoff=payoff, rights=rights)

    def has_touched_barrier(self, spot: float) -> bool:
        return not self.start and not self.barrier_walls[0] < spot < self.barrier_walls[1]

    def paid_at_once(self, spot: float) -> Payoff | None:
        """What it pays today if this spot ends it: a knock-out's rebate, or an American digital's cash."""
        if self.barrier and self.has_touched_barrier(spot):
            return None if self.knocks_in else Payoff(cash=self.barrier.rebate, units=self.barrier.rebate_units)
        if self.touch and not self.start and not self.walls[0] < spot < self.walls[1]:
            return Payoff(cash=self.touch.quantity)
        return None

    def strike_during(self, first: float, last: float) -> float | None:
        """The best strike at which the holder may exercise all through a period, which may be an instant."""
        unended = bisect.bisect_left(self.rights, last - NOW, key=lambda right: right.last)
        begun = bisect.bisect_right(self.rights, first + NOW, key=lambda right: right.first)
        strikes = (right.strike for right in self.rights[unended:begun])
        return min(strikes, key=lambda strike: self.leg.sign * strike, default=None)

    def exercise_values(self, spots: Floats, strike: float) -> Floats:
        return self.leg.quantity * self.leg.sign * (spots - strike)

    def dates(self, market: Market, changes: tuple[float, ...] = ()) -> Floats:
        """Today, and each later time at which something happens. At the `changes`, the model does."""
        edges = (time for right in self.rights for time in right[:2])
        paid = (time for time, _ in market.dividends_until(self.expiry))
        events = [0.0, self.start, self.expiry, *self.fixings, *edges, *paid, *changes]
        times = sorted({min(max(time, 0.0), self.expiry) for time in events})
        return np.array([0.0, *(later for earlier, later in itertools.pairwise(times) if later - earlier > NOW)])


def _option(claim: OptionClaim) -> Contract:
    window, payoff = claim.window, claim.payoff
    start = window.start if window.start > NOW else 0.0
    dated = claim.barrier or claim.exercise is Exercise.BERMUDAN
    fixings = tuple(window.future_fixings().tolist()) if dated else ()
    if claim.exercise is Exercise.EUROPEAN:
        opens = start if claim.barrier and not fixings else 0.0
        return Contract(window.expiry, payoff, (), opens, fixings, claim.barrier)
    [leg] = payoff.legs
    if claim.exercise is Exercise.BERMUDAN:
        rights = tuple(ExercisePeriod(time, time, leg.strike) for time in fixings)
        return Contract(window.expiry, payoff, rights, 0.0, fixings if claim.barrier else (), claim.barrier)
    if payoff.digitals:
        return Contract(window.expiry, payoff, (), start, fixings, claim.barrier, touch=leg)
    rights = (ExercisePeriod(start, window.expiry, leg.strike),)
    return Contract(window.expiry, payoff, rights, start, fixings, claim.barrier)


def _scheduled(claim: ScheduledClaim) -> Contract:
    """The option ends with its last period. Periods that touch and share a strike are joined."""
    rights: list[ExercisePeriod] = []
    for first, last, strike in claim.periods:
        if last < -NOW:
            continue
        if rights and rights[-1].strike == strike and first <= rights[-1].last + NOW:
            first = rights.pop().first
        rights.append(ExercisePeriod(max(first, 0.0), max(last, 0.0), strike))
    if not rights:
        return Contract(0.0, Payoff())
    expiry = rights[-1].last
    strike = claim.sign * min(claim.sign * right.strike for right in rights if right.last >= expiry - NOW)
    return Contract(expiry, Payoff((Leg(1.0, claim.sign, strike),)), tuple(rights))


_CONTRACTS: dict[type[Claim], Callable[[Any], Contract]] = {OptionClaim: _option, ScheduledClaim: _scheduled}
"""The kinds of claim that the grid prices. It goes by the exact type, because a subclass may pay something else."""


def has_contract(claim: Claim) -> bool:
    return type(claim) in _CONTRACTS


def contract_of(claim: Claim) -> Contract:
    return _CONTRACTS[type(claim)](claim)


def log_carry(market: Market, years: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the discount factors, and of the forward's growth."""
    log_discounts, log_yield_factors = market.log_factors(years)
    return log_discounts, log_yield_factors - log_discounts


def escrow_at_expiry(market: Market, years: Floats, expiry: float) -> Floats:
    """The escrow at each time, carried forward to expiry as if none of it were paid."""
    return np.asarray(market.escrow(years) * np.exp(market.log_growth(np.array([expiry])) - market.log_growth(years)))
