"""Runs each claim through its engine, within the time allowed. A claim that fails does not stop the others."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from heston_xl.engines.base import Engine, Pricer, Valuation
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.registry import OWN_METHODS, engines_for
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import AUTO, Allowance, Overrun, PricingSettings, TooSlow
from heston_xl.errors import InputError
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.threads import in_threads
from heston_xl.pricing.families import Families
from heston_xl.pricing.work_schedule import WorkSchedule
from heston_xl.products.claim import Claim
from heston_xl.progress import Cancelled, reporting

ClaimOutcomes = dict[Claim, Valuation | InputError]
_Answer = TypeVar("_Answer")


class PricedClaim(NamedTuple):
    """A claim that has just been valued, with the pricer that still has its mesh or its paths."""

    scenario: Scenario
    engine: Engine
    pricer: Pricer
    valuation: Valuation


PricerUse = Callable[[PricedClaim], float]
"""Further work on a claim. It returns its counted seconds, and may run in any thread."""


def value_claims(
    engines: Mapping[Claim, Engine],
    model: Model,
    market: Market,
    statistics: Collection[str],
    settings: PricingSettings,
    use_pricer: PricerUse | None = None,
) -> ClaimOutcomes:
    """A claim that was not reached, because the time ran out or the call was cancelled, has an error that says so."""
    schedule = WorkSchedule(engines, statistics, settings.max_seconds)
    with reporting("pricing", len(engines)) as advance:
        families = Families(engines, model, market, statistics, settings)
        work = _BookWork(model, market, statistics, settings, schedule, families, advance, use_pricer)
        try:
            while turn := schedule.next_turn():
                queue, claims, allowed = turn
                used = work.value_turn(queue.engine, claims, allowed)
                schedule.end_turn(queue, len(claims), used.seconds, used.put_back)
        except Cancelled:
            return dict.fromkeys(engines, InputError("not priced, as the work was cancelled.")) | work.outcomes
    if waiting := schedule.waiting():
        whole = schedule.whole_seconds()
        late = InputError(
            f"not priced, as all the trades would take about {whole:,} seconds, but the limit is {schedule.limit:g}. "
            f"Price fewer at once, or allow it with the setting max_seconds={2 * whole}."
        )
        work.outcomes.update(dict.fromkeys(waiting, late))
    # Under such a method no plain option was priced elsewhere, so nothing is lost by refusing the settings.
    refusals = [outcome for outcome in work.outcomes.values() if isinstance(outcome, TooSlow)]
    if refusals and len(refusals) == len(engines) and settings.method not in (AUTO, FOURIER.method):
        raise refusals[0]
    return work.outcomes


@dataclass
class _TimeUsed:
    """The seconds of work done, and those needed by each claim that could not be priced within its allowance."""

    seconds: float = 0.0
    put_back: dict[Claim, float] = field(default_factory=dict)

    def add(self, others: Sequence["_TimeUsed"]) -> "_TimeUsed":
        for other in others:
            self.seconds += other.seconds
            self.put_back |= other.put_back
        return self


@dataclass
class _BookWork:
    """Each engine gets the call's own settings, whatever time is left, so that no number depends on the time."""

    model: Model
    market: Market
    statistics: Collection[str]
    settings: PricingSettings
    schedule: WorkSchedule
    families: Families
    advance: Callable[[int], None]
    use_pricer: PricerUse | None
    outcomes: ClaimOutcomes = field(default_factory=dict)

    def value_turn(self, engine: Engine, claims: Sequence[Claim], allowed: float) -> _TimeUsed:
        used = _TimeUsed(*self.families.prepare(claims, allowed))
        batches: dict[Hashable, list[Scenario]] = defaultdict(list)
        for claim in (claim for claim in claims if claim not in used.put_back):
            batch = claim if claim in self.families.pricers else engine.batch_of(claim)
            batches[batch].append(Scenario(claim, self.model, self.market))
        threads = self.settings.threads if engine.runs_batches_in_threads else 1
        value_batch = functools.partial(self._value_batch, engine, allowed / len(claims))
        return used.add(in_threads(value_batch, list(batches.values()), threads))

    def _value_batch(self, engine: Engine, allowed_each: float, batch: Sequence[Scenario]) -> _TimeUsed:
        allowance, seconds = Allowance(allowed_each * len(batch)), 0.0
        try:
            with allowance.in_force():
                shared = self.families.pricers.get(batch[0].claim)
                pricers = [shared] if shared else caught(lambda: engine.prepare(batch, self.statistics, self.settings))
                if isinstance(pricers, InputError):
                    raise pricers
                for scenario, pricer in zip(batch, pricers, strict=True):
                    if isinstance(found := caught(pricer.valuation), Valuation):
                        seconds += found.seconds
                        seconds += (
                            self.use_pricer(PricedClaim(scenario, engine, pricer, found)) if self.use_pricer else 0.0
                        )
                    self.outcomes[scenario.claim] = found
                    self.families.pricers.pop(scenario.claim, None)  # This frees any meshes that it has made.
                    self.advance(1)
        except (Overrun, InputError) as error:
            left = [scenario for scenario in batch if scenario.claim not in self.outcomes]
            used = _TimeUsed(max(seconds, allowance.granted))
            if isinstance(error, Overrun) or (isinstance(error, TooSlow) and len(batch) > 1):
                used.put_back = {scenario.claim: error.seconds / len(batch) for scenario in left}
            elif len(batch) > 1:  # Find the claim at fault, and price the others.
                used.add([self._value_batch(engine, allowed_each, [scenario]) for scenario in left])
            else:
                self.outcomes[batch[0].claim] = error
                self.advance(1)
            return used
        seconds = seconds or max(allowance.granted, len(batch) * self.schedule.typical(engine))
        if engine.method not in OWN_METHODS:  # The default method will check each of these numbers.
            seconds += sum(self.schedule.typical(next(engines_for(scenario), engine)) for scenario in batch)
        return _TimeUsed(seconds)


def caught(work: Callable[[], _Answer]) -> _Answer | InputError:
    """The answer, or the error that concerns one trade."""
    try:
        return work()
    except InputError as error:
        return error
    # Python's floats raise where numpy's become infinite, and a grid's nodes may be too close to tell apart.
    except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
        return InputError("the value cannot be computed, as the model or the trade is too extreme. Check their units.")
