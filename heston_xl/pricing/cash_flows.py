"""A trade's expected payments date by date, the chance that it ends on each date, and so its expected life."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.base import ExpectedFlows
from heston_xl.engines.quanto import converted
from heston_xl.engines.registry import engine_for
from heston_xl.engines.settings import PricingSettings
from heston_xl.errors import InputError
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.dispatch import PricedClaim, PricerUse, caught
from heston_xl.products.claim import Claim, WeightedClaims
from heston_xl.products.exercisable import ExercisableClaim

_PATHS = 2**17  # These find the dates of a claim whose value another method has found.


class TradeFlows(NamedTuple):
    """Of the whole position, at rising times in years. `expected` is undiscounted, and `ends` are chances."""

    times: Floats
    expected: Floats
    present_values: Floats
    ends: Floats
    life: float


class FlowFinder:
    """Finds each claim's flows while it still has its pricer."""

    def __init__(self, settings: PricingSettings, other_use: PricerUse | None) -> None:
        self._settings, self._other_use = settings, other_use
        self._flows: dict[Claim, ExpectedFlows | InputError] = {}

    def use_pricer(self, priced: PricedClaim) -> float:
        self._flows[priced.scenario.claim] = caught(functools.partial(_claim_flows, priced, self._settings))
        return self._other_use(priced) if self._other_use else 0.0

    def of_trade(self, claims: WeightedClaims, payment_years: float | None, market: Market) -> TradeFlows:
        """The trade lasts as long as its first claim, or as the longest-lived of several options.

        `payment_years` is the product's, and `market` is the one in which it pays.
        """
        parts = [(weight, self._found(claim)) for weight, claim in claims]
        if not parts:
            zero = np.zeros(1)
            return TradeFlows(zero, zero, zero, zero, life=0.0)
        has_own_end = bool(claims[0][1].unconverted.by_fixing)
        ending = parts[0][1] if has_own_end else max((each for _, each in parts), key=lambda each: each.life)
        times, present_values = _merged([(each.times, weight * each.present_values) for weight, each in parts])
        _, ends = _merged([(times, 0.0 * times), (ending.times, ending.ends)])
        paid_at = times if payment_years is None else np.full(times.size, payment_years)
        expected = present_values / market.discounts(paid_at)
        if payment_years:  # Nothing is paid before then, even by a trade that has ended early.
            times, expected, present_values, ends = (
                paid_at[:1],
                *(each.sum(keepdims=True) for each in (expected, present_values, ends)),
            )
        return TradeFlows(times, expected, present_values, ends, ending.life)

    def _found(self, claim: Claim) -> ExpectedFlows:
        if isinstance(found := self._flows[claim], InputError):
            raise found
        return found


def _merged(parts: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The distinct times, and the sum of the amounts at each."""
    times, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(times, kind="stable")
    firsts = np.flatnonzero(np.diff(times[order], prepend=-1.0) > NOW)
    return times[order][firsts], np.add.reduceat(amounts[order], firsts)


def _claim_flows(priced: PricedClaim, settings: PricingSettings) -> ExpectedFlows:
    scenario, value = converted(priced.scenario), priced.valuation.value
    claim, _, market = scenario
    if exercise := claim.early_exercise:
        if (exercise.barrier or exercise.is_digital) and not exercise.as_touch:
            raise InputError('when this option is exercised is not worked out. Write it as a "custom" payoff for that.')
        today = (period.strike for period in exercise.periods if period.first <= NOW and not exercise.is_digital)
        if any(0.0 < value <= exercise.quantity * exercise.sign * (market.spot - each) * (1.0 + NOW) for each in today):
            return _all_at(0.0, value)
        claim = exercise.as_touch or ExercisableClaim.of(exercise, claim.window.expiry)
    elif _pays_only_at_expiry(claim, market.spot):
        return _all_at(claim.window.expiry, value)
    elif found := priced.pricer.expected_flows(value):
        return found
    scenario = scenario._replace(claim=claim)
    own = PricingSettings(seed=settings.seed, threads=settings.threads, max_seconds=settings.max_seconds, paths=_PATHS)
    [pricer] = engine_for(scenario, "mc").prepare([scenario], (), own)
    found = pricer.expected_flows(value)
    assert found is not None
    return found


def _pays_only_at_expiry(claim: Claim, spot: float) -> bool:
    if claim.by_fixing:
        return False
    run = claim.dry_run(spot)
    return claim.early_ends(run) is None and all(np.min(each) >= claim.window.expiry for each in run.payment_times)


def _all_at(time: float, value: float) -> ExpectedFlows:
    return ExpectedFlows(np.array([time]), np.array([value]), np.ones(1), time)
