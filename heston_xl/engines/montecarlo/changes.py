"""Differences between scenarios that are priced on the same random numbers, so that most of their noise cancels."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.base import Stencil, ValueChange
from heston_xl.engines.montecarlo.plan import STEP_SECONDS, SimulationEstimate, SimulationPlan
from heston_xl.engines.montecarlo.sampling import replicate_values
from heston_xl.engines.montecarlo.settling import SETTLED, settled
from heston_xl.engines.montecarlo.sharpening import sharpened
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.errors import InputError
from heston_xl.models.base import shares_leverage_mesh
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats

_MOST_FULL_DRAFTS = 50  # A surface has hundreds of knots to bump. They share the paths of this many.
_NEGLIGIBLE_DIFFERENCE, _SETTLED_DIFFERENCE = 1e-5, 1e-6  # These are shares of the claim's scale.


def simulated_differences(
    plan: SimulationPlan, stencils: Sequence[Stencil], paths: range, settings: PricingSettings
) -> list[ValueChange]:
    """Of small shifts, which keep the exercise policy. Each error counts the noise and the time step, not the bump.

    `paths` runs from those that each takes to the most that it may be `sharpened` with.
    """
    live = {place: stencil for place, stencil in enumerate(stencils) if stencil}
    drafts = {place: stencil for place, stencil in live.items() if _is_draft(stencil)}
    draft_paths = paths.start
    if len(drafts) > _MOST_FULL_DRAFTS and not (settings.paths or settings.tolerance):
        draft_paths = LANES << max((paths.start * _MOST_FULL_DRAFTS // (LANES * len(drafts))).bit_length() - 1, 0)
    found = _differences(plan, {place: live[place] for place in live if place not in drafts}, paths, settings)
    found |= _differences(plan, drafts, range(draft_paths, draft_paths), settings)
    return [found.get(place, ValueChange(0.0)) for place in range(len(stencils))]


def _is_draft(stencil: Stencil) -> bool:
    """Whether it is one of the many bumps of a surface's knots, which ask only for a draft of the leverage."""
    leverage = stencil[0][0].model.leverage
    return leverage is not None and leverage.detail < 0


def _differences(
    plan: SimulationPlan, stencils: Mapping[int, Stencil], paths: range, settings: PricingSettings
) -> dict[int, ValueChange]:
    seconds = dict.fromkeys(stencils, 0.0)

    def measure(places: Sequence[int], count: int) -> dict[int, SimulationEstimate]:
        scenarios = dict.fromkeys(scenario for place in places for scenario, _ in stencils[place])
        work = len(scenarios) * _seconds(plan, count)
        TimeBudget(settings.max_seconds).check(sum(seconds.values()) + work)
        values, estimates = plan.replicate_values(scenarios, count), {}
        for place in places:
            seconds[place] += work / len(places)
            rows = np.sum([weight * values[scenario] for scenario, weight in stencils[place]], axis=0)
            estimates[place] = plan.estimate(*rows)
        return estimates

    def excess(_: int, found: SimulationEstimate) -> float:
        return found.noise / max(SETTLED * abs(found.value), _SETTLED_DIFFERENCE * scale)

    scale, changes = plan.base.claim.scale(plan.base.market.spot), {}
    estimates = settled([*stencils], measure, excess, paths) if plan.is_smooth else {}
    if left := [place for place in stencils if place not in estimates]:
        estimates |= measure(left, paths.start)
    for place, stencil in stencils.items():
        found, more = sharpened(plan, stencil, estimates[place], paths, _NEGLIGIBLE_DIFFERENCE * scale)
        changes[place] = ValueChange(found.value, found.error, seconds[place] + len(stencil) * _seconds(plan, more))
    return changes


class FinishedRun(NamedTuple):
    """The simulation that gave a value. A change with more than the `largest_error` is left to a new pricer."""

    plan: SimulationPlan
    rounds: Sequence[range]  # Other scenarios are summed in the same order, so that even the rounding cancels.
    sums: Sequence[Floats]  # There is one for each timeline.
    largest_error: float
    is_smoothed: bool = False

    def smoothed(self) -> "FinishedRun":
        """The same paths with a structured claim's jumps smoothed, for scenarios that hardly move the price."""
        run = self._replace(is_smoothed=True)
        return run._replace(sums=_sums(run, {self.plan.base: self.plan})[self.plan.base])


class _Outcome(NamedTuple):
    value: float
    rows: Floats  # A row for each timeline holds the replicates' values.
    unseen: float  # This is what the paths that were too rare to be met could be worth.
    policy_loss: float
    leverage_error: float


def simulated_changes(
    run: FinishedRun, scenarios: Sequence[Scenario], settings: PricingSettings
) -> dict[Scenario, ValueChange]:
    """For each scenario that the run's paths suit. Any other is left out, as is one that is refused."""
    paths, plans = run.rounds[-1].stop, {}
    for scenario in dict.fromkeys(scenarios):
        with contextlib.suppress(InputError):  # A new pricer will give the reason.
            if scenario != run.plan.base and (plan := run.plan.carried_to(scenario, settings.steps)):
                plans[scenario] = plan
    seconds = {each: _seconds(plan, paths) + STEP_SECONDS * plan.training_work() for each, plan in plans.items()}
    TimeBudget(settings.max_seconds).check(sum(seconds.values()))

    before, changes = _outcome(run.plan, run.sums, paths), {run.plan.base: ValueChange(0.0)}
    for scenario, sums in _sums_of_those_priced(run, plans).items():
        after = _outcome(plans[scenario], sums, paths)
        found = run.plan.estimate(*(new - old for new, old in zip(after.rows, before.rows, strict=False)))
        amount = after.value - before.value
        error = found.error + abs(after.unseen - before.unseen) + max(after.policy_loss, before.policy_loss)
        if not shares_leverage_mesh(scenario.model, run.plan.base.model):
            error += after.leverage_error + before.leverage_error
        if math.isfinite(error) and error <= run.largest_error:
            changes[scenario] = ValueChange(amount, error if amount else found.error, seconds[scenario])
    return changes


def _seconds(plan: SimulationPlan, paths: int) -> float:
    return STEP_SECONDS * (plan.work(paths) + plan.path_work(paths))


def _sums_of_those_priced(run: FinishedRun, plans: Mapping[Scenario, SimulationPlan]) -> dict[Scenario, list[Floats]]:
    """All in one run, unless a claim refuses its paths. Each is then tried alone."""
    try:
        return _sums(run, plans) if plans else {}
    except InputError:
        alone = [_sums_of_those_priced(run, {each: plan}) for each, plan in plans.items() if len(plans) > 1]
        return {scenario: sums for found in alone for scenario, sums in found.items()}


def _sums(run: FinishedRun, plans: Mapping[Scenario, SimulationPlan]) -> dict[Scenario, list[Floats]]:
    tasks = {scenario: plan.tasks(scenario, run.rounds[0], run.is_smoothed) for scenario, plan in plans.items()}
    every_task = [task for own in tasks.values() for task in own]
    rounds = [run.plan.sampler.sums([task._replace(paths=paths) for task in every_task]) for paths in run.rounds]
    totals = (sum(later, first) for first, *later in zip(*rounds, strict=True))
    return {scenario: [next(totals) for _ in own] for scenario, own in tasks.items()}


def _outcome(plan: SimulationPlan, sums: Sequence[Floats], paths: int) -> _Outcome:
    """The value is held to the same bounds as a pricer's: exercise today, and 0 if it cannot be negative."""
    claim, _, market = plan.base
    rows, floor = np.array([replicate_values(each) for each in sums]), plan.payoff_today()
    found = plan.estimate(*rows)
    value = floor if found.value <= floor + found.noise else found.value
    if found.value + found.error < floor:  # Exercise today is clearly best, so the paths play no part.
        rows[:] = floor
    unseen = claim.scale(market.spot) * plan.rare_events(paths) + plan.unseen_value(paths)
    losses = plan.policy_loss(), claim.scale(market.spot) * plan.leverage_error
    return _Outcome(max(value, 0.0) if claim.never_negative else value, rows, unseen, *losses)
