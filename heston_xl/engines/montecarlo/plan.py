"""How one claim is simulated: on a timeline, and on the same timeline with a half and a quarter of the steps.

All use the same random numbers. The finest gives the value, and the differences between them its bias.
"""

import functools
import math
from collections.abc import Collection
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.controls import Estimator, unseen_forward
from heston_xl.engines.montecarlo.ending_policy import ENDING_WORK, EndingPolicy, ending_policy
from heston_xl.engines.montecarlo.exercise import ExercisePolicy, ExerciseSchedule
from heston_xl.engines.montecarlo.lattice import PILOT_PATHS, lattice_policy, lattice_work
from heston_xl.engines.montecarlo.lead_in import with_lead_ins
from heston_xl.engines.montecarlo.least_squares import TRAINING_WORK, regression_policy, training_paths
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.paths import Steps
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.sampling import REPLICATES, Sampler, SimulationTask, replicate_values
from heston_xl.engines.montecarlo.structured import StructuredPayments
from heston_xl.engines.montecarlo.timeline import MarketOnGrid, Timeline
from heston_xl.engines.montecarlo.variance_reduction import variance_reduction
from heston_xl.engines.scenario import Scenario
from heston_xl.errors import refusal
from heston_xl.market.dates import NOW
from heston_xl.models.quanto import quanto_drift
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.products.claim import Claim

STEP_SECONDS = 1.6e-8
"""For one path to take one step, random numbers included. All work is counted in such steps."""

MOST_STEPS = 50_000
"""Of a fine timeline. A block of whole paths must fit in memory. The most fixings that a trade may have take 40,000."""

_LEVERAGED_TOLERANCE = 2.5  # This is a multiple of the usual one. A leverage has an error of its own.
_PATH_OVERHEAD = 4.0
_OPERATION_WORK = 0.1  # This is one pass of numpy over the paths, in path steps.
_LONGEST_STRETCH = 1.5  # Another scenario may keep steps that are so many times as long as its own would be.
_LATTICE_RESOLUTIONS = (1.0, 0.8, 0.64)  # Each coarser run has a coarser policy, so that the bias shows that loss too.
STANDARD_ERRORS = 2.13  # This is Student's t for 95%, with 16 replicates.


class SimulationEstimate(NamedTuple):
    value: float
    noise: float
    bias: float  # This is what the coarser timelines' differences show.
    bias_noise: float

    @property
    def error(self) -> float:
        return self.noise + self.bias


def _is_exercised_at_any_time(claim: Claim) -> bool:
    periods = exercise.periods if (exercise := claim.early_exercise) else ()
    return any(period.last > max(period.first, 0.0) for period in periods)


def _usual_steps(base: Scenario) -> Floats:
    expiry = base.claim.window.expiry
    return process_of(base.model).usual_steps(expiry, base.model.mean_variance(expiry) / expiry)


def first_timeline(base: Scenario, steps: int | None, stretch: float = 1.0) -> Timeline:
    """The coarse one. `steps` is the least number that the user wants in the fine one. `stretch` lengthens them."""
    claim, model, market = base
    expiry, process, events = claim.window.expiry, process_of(model), claim.event_times(market.spot)
    least = 32 if _is_exercised_at_any_time(claim) else 16 if claim.dry_run(market.spot).is_continuous else 8
    counts = process.fewest_steps(expiry) if steps else _usual_steps(base)
    if not steps and claim.window.start > 0.0 and least > 8:
        # A short window far ahead needs steps of its own.
        events = np.append(events, np.linspace(claim.window.start, expiry, least + 1))
    if process.is_rough:
        events = with_lead_ins(events, claim.window.start)
    counts = np.maximum(counts, math.ceil(steps / 2) if steps else least)
    return Timeline.through(events, process.ends(expiry), market, counts / stretch)


class SimulationPlan:
    """The steps, the random numbers and the exercise policy, which every shift of the `base` scenario keeps."""

    def __init__(
        self, base: Scenario, coarse: Timeline, sampler: Sampler, least_squares: bool = False, skipped: int = 0
    ) -> None:
        """`least_squares` asks for that exercise policy even where a lattice could find a better one.

        Each path leaves out the random numbers of its first `skipped` fine steps.
        """
        self.base, self.coarse, self.sampler, self._skipped = base, coarse, sampler, skipped
        self._process = process_of(base.model)
        self._timelines = (coarse.halved(), coarse, *self._coarsest())
        self._steps = sum(timeline.steps for timeline in self._timelines)
        # A user may ask for steps so long that halving them need not shrink the bias.
        self._bias_shrinks = coarse.longest_step <= base.claim.window.expiry / _usual_steps(base).min() + NOW
        self.reduction = variance_reduction(base.claim, base.market.spot)
        self.reduction.check_payoff()
        exercise = base.claim.early_exercise
        self._exercise = exercise if exercise and not exercise.as_touch else None
        self._needs_policy = bool(self._exercise and not (self._exercise.is_american and self._exercise.is_digital))
        self._least_squares = least_squares or not self._process.fits_a_lattice
        self._extrapolates = self._exercise is not None and _is_exercised_at_any_time(base.claim)
        # A digital's exercise is a touch, which the nodes miss in proportion to the root of the step.
        is_touch = self._extrapolates and self._exercise is not None and self._exercise.is_digital
        # So does the bias of a leverage, while its bends are narrower than a step.
        is_slow = is_touch or (base.model.leverage and not self._extrapolates)
        # Halving the step divides the bias by this.
        self._shrinkage = math.sqrt(2.0) if is_slow else 2.0**self._process.bias_order
        dry_run = base.claim.dry_run(base.market.spot)
        is_continuous = dry_run.is_continuous
        # Under escrowed dividends, each step's variance is weighted by the risky share of the price.
        self._reads_every_step = bool(
            exercise or is_continuous or (dry_run.reads_variation and base.market.is_escrowed)
        )
        self._is_conditional = self.reduction.can_be_conditioned(base.model, base.market)
        self._payoff_work = 1.5 if self._exercise else 0.8 if is_continuous else 0.3  # These are in path steps.
        self._policies: dict[int, ExercisePolicy] = {}
        self._ending_policy: EndingPolicy | None = None
        self._dates_with_rights = 0
        if claim := base.claim.by_fixing:
            self._dates_with_rights = len(claim.dates_with_rights)
            operations = claim.operations_per_fixing * len(claim.future) + 40.0 * self._dates_with_rights
            self._payoff_work += _OPERATION_WORK * operations * len(self._timelines) / self._steps

    @property
    def default_tolerance(self) -> float:
        return self.reduction.default_tolerance() * (_LEVERAGED_TOLERANCE if self.base.model.leverage else 1.0)

    def _coarsest(self) -> tuple[Timeline, ...]:
        """Empty if the claim's dates already make the steps short, or if the scheme cannot take longer ones."""
        thinned, expiry = self.coarse.thinned(), self.base.claim.window.expiry
        longest_step = expiry / self._process.fewest_steps(expiry).max() + NOW
        is_useful = 4 * thinned.steps <= 3 * self.coarse.steps and thinned.longest_step <= longest_step
        return (thinned,) if is_useful else ()

    def finer(self) -> "SimulationPlan":
        plan = SimulationPlan(self.base, self.coarse.halved(), self.sampler, self._least_squares)
        plan._ending_policy = self._ending_policy
        return plan

    def carried_to(self, scenario: Scenario, steps: int | None) -> "SimulationPlan | None":
        """For a scenario that may be far away: the same random numbers on the same dates, with a policy of its own.

        None if it has other dates or another kind of exercise, or needs much shorter steps.
        """
        fewest = first_timeline(scenario, steps, _LONGEST_STRETCH)
        coarse = self.coarse.carried_to(fewest)
        if coarse is None or np.less(coarse.counts, fewest.counts).any():
            return None
        skipped = 2 * (self.coarse.steps - coarse.steps)
        plan = SimulationPlan(scenario, coarse, self.sampler, self._least_squares, skipped)
        return plan if (plan._extrapolates, plan._shrinkage) == (self._extrapolates, self._shrinkage) else None

    def work(self, paths: int) -> float:
        """Of the payoffs, for so many paths in each replicate."""
        return self._payoff_work * self._path_steps(paths)

    def path_work(self, paths: int) -> float:
        """Of the paths themselves, which other trades may share."""
        return self._process.cost * self._path_steps(paths)

    def _path_steps(self, paths: int) -> float:
        return REPLICATES * paths * (self._steps + _PATH_OVERHEAD)

    def training_work(self) -> float:
        """Of finding the exercise policies."""
        if self._dates_with_rights:
            return (self._timelines[0].steps + ENDING_WORK * self._dates_with_rights) * self._ending_paths()
        if not self._needs_policy:
            return 0.0
        return sum(timeline.steps * self._policy_work(level) for level, timeline in enumerate(self._timelines))

    def _policy_work(self, level: int) -> float:
        if self._least_squares:
            return TRAINING_WORK * self._training_paths(level)
        return PILOT_PATHS + lattice_work(self._process, _LATTICE_RESOLUTIONS[level])

    def _training_paths(self, level: int) -> int:
        return training_paths(self._timelines[0].steps) >> level

    def tasks(self, scenario: Scenario, paths: range, smoothed: bool = False) -> list[SimulationTask]:
        """One for each timeline, from the finest. A structured claim's jumps are `smoothed` for a small shift."""
        (claim, model, market), fine = scenario, self._timelines[0]
        if fine.steps > MOST_STEPS:
            hint = "Each fixing and each dividend adds steps. Use fewer fixings or steps."
            raise refusal("the number of simulated steps", fine.steps, f"be at most {MOST_STEPS:,}", hint)
        tasks: list[SimulationTask] = []
        for level, timeline in enumerate(self._timelines):
            own = timeline.ending_at(claim.window.expiry)
            nodes = np.arange(own.steps + 1) if self._reads_every_step else own.knot_nodes()
            # The timelines have the same knots, where one estimator serves them all.
            if self._reads_every_step or level == 0:
                grid = MarketOnGrid(own, model, market, self._reads_every_step)
                estimator = self._estimator(claim, grid, level, smoothed)
            steps = Steps(own.times(), self._shocks_used[level], nodes)
            tasks.append(SimulationTask(estimator, process_of(model), steps, paths))
        return tasks

    @functools.cached_property
    def _shocks_used(self) -> list[Indices]:
        return [self._skipped + timeline.nodes_in(self._timelines[0]) for timeline in self._timelines]

    def _estimator(self, claim: Claim, grid: MarketOnGrid, level: int, smoothed: bool) -> Estimator:
        exercise = claim.early_exercise
        if claim.by_fixing:
            return StructuredPayments(claim.by_fixing, grid, self.ending_policy(), smoothed).estimator()
        if exercise and not exercise.as_touch:
            return ExerciseSchedule(exercise, claim.window, grid).estimator(self._policy(level))
        reduction = variance_reduction((exercise and exercise.as_touch) or claim, grid.market.spot)
        return reduction.conditional_estimator(grid) if self._is_conditional else reduction.estimator(grid)

    def replicate_values(self, scenarios: Collection[Scenario], paths: int) -> dict[Scenario, Floats]:
        """For each scenario, a row of the replicates' values on each timeline."""
        tasks = [task for scenario in scenarios for task in self.tasks(scenario, range(paths), smoothed=True)]
        rows = []
        for task, sums in zip(tasks, self.sampler.sums(tasks), strict=True):
            values, floor = replicate_values(sums), task.estimator.floor
            rows.append(np.full(REPLICATES, floor) if values.mean() < floor else values)
        return dict(zip(scenarios, np.reshape(rows, (len(scenarios), -1, REPLICATES)), strict=True))

    @functools.cached_property
    def is_smooth(self) -> bool:
        """Whether its Greeks may settle on few paths."""
        return self._is_conditional and self.tasks(self.base, range(0))[0].estimator.is_smooth

    def payoff_today(self) -> float:
        """Of exercise on the value date. It is minus infinity if that is not allowed."""
        return self.tasks(self.base, range(0))[0].estimator.floor if self._exercise else -math.inf

    def _policy(self, level: int) -> ExercisePolicy | None:
        if level not in self._policies and self._exercise and self._needs_policy:
            claim, model, market = self.base
            grid = MarketOnGrid(self._timelines[level], model, market)
            schedule = ExerciseSchedule(self._exercise, claim.window, grid)
            count = self._training_paths(level) if self._least_squares else PILOT_PATHS
            paths = self.sampler.paths("policy", self._process, grid.times, count)
            if schedule.nodes.size and self._least_squares:
                self._policies[level] = regression_policy(schedule, paths)
            elif schedule.nodes.size:
                self._policies[level] = lattice_policy(schedule, paths, _LATTICE_RESOLUTIONS[level])
        return self._policies.get(level)

    def ending_policy(self) -> EndingPolicy | None:
        """For a structured claim that a holder or an issuer may end. It goes by dates, and so serves any timeline."""
        if self._dates_with_rights and self._ending_policy is None:
            claim, model, market = self.base
            grid = MarketOnGrid(self._timelines[0], model, market)
            paths = self.sampler.paths("policy", self._process, grid.times, self._ending_paths())
            self._ending_policy = ending_policy(claim.by_fixing, SimulatedPaths(grid, paths))
        return self._ending_policy

    def _ending_paths(self) -> int:
        return 2 * self._training_paths(0)

    def estimate(self, fine: Floats, coarse: Floats, coarsest: Floats | None = None) -> SimulationEstimate:
        """From each replicate's values. What exercise at the nodes alone loses is put back by extrapolation."""
        shrinkage = self._shrinkage
        biases = [(fine - coarse) / (shrinkage - 1.0)]
        if coarsest is not None:  # The bias may turn as the step shrinks, so that two runs agree by chance.
            biases.append((coarse - coarsest) / (shrinkage - 1.0) / (shrinkage if self._bias_shrinks else 1.0))
        values, bias = fine + self._extrapolates * biases[0], max(biases, key=lambda each: abs(each.mean()))
        return SimulationEstimate(float(values.mean()), _noise(values), abs(float(bias.mean())), _noise(bias))

    def rare_events(self, paths: int) -> float:
        """The share of the claim's scale that an event could be worth which none of so many paths has met."""
        model, years = self.base.model, self.base.claim.window.expiry
        if variance := model.mean_variation(years):
            variance += self._process.excursion(years) + self._process.jumps.mean_square
        return self.reduction.rare_event_size(variance) / (REPLICATES * paths) + 1e-13

    @functools.cached_property
    def leverage_error(self) -> float:
        """The share of the claim's scale that the leverage's own mesh could cost, if its vega is an option's."""
        if (leverage := self._process.leverage) is None:
            return 0.0
        from heston_xl.engines.leverage.calibration import checked_leverage

        years = self.base.claim.window.expiry
        return checked_leverage(leverage, years).error * math.sqrt(years / (2.0 * math.pi))

    def policy_loss(self) -> float:
        """What neither the noise nor the coarser timelines show of the loss to an imperfect exercise policy."""
        return policy.loss if (policy := self._policy(0) or self.ending_policy()) else 0.0

    def unseen_value(self, paths: int) -> float:
        """What the claim could gain from prices and variances too rare to be among so many paths in each replicate."""
        model, years, count = self.base.model, self.base.claim.window.expiry, REPLICATES * paths
        upside = self.reduction.unhedged_upside()
        if quanto_drift(model).price:  # A hedge holds the price without this drift, so it leaves a part of the upside.
            upside = float(np.fmax(upside, self.reduction.upside()))
        from_prices = upside * unseen_forward(model, years, count) if upside else 0.0
        if not (spread := process_of(model).log_spread(years)):  # Only a lognormal variance has so heavy a tail.
            return from_prices
        mean, reach = model.mean_variance(years), -NormalDist().inv_cdf(1.0 / count)

        def tail_moment(power: float) -> float:
            """The part of E[I^power] beyond the paths, as if the integrated variance I were as wild as its end."""
            growth = math.exp(min(0.5 * power * (power - 1.0) * spread**2, 700.0))
            return float(mean**power * growth * NormalDist().cdf(power * spread - reach))

        return from_prices + self.reduction.unseen_variance_value(tail_moment, mean)


def _noise(values: Floats) -> float:
    return STANDARD_ERRORS * float(values.std(ddof=1)) / math.sqrt(values.size)
