"""Values by simulation: paths and steps are added until the error meets the tolerance, or the time allowed is used."""

import functools
import math
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from heston_xl.engines.base import Engine, ExpectedFlows, Pricer, Stencil, Valuation, ValueChange
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.greek_errors import signs_in_doubt
from heston_xl.engines.montecarlo.changes import FinishedRun, simulated_changes, simulated_differences
from heston_xl.engines.montecarlo.expected_flows import simulated_flows
from heston_xl.engines.montecarlo.greeks import parameter_bump, scenario_count, simulated_greeks
from heston_xl.engines.montecarlo.plan import (
    MOST_STEPS,
    STEP_SECONDS,
    SimulationEstimate,
    SimulationPlan,
    first_timeline,
)
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.sampling import NOISE_POWER, REPLICATES, Sampler, SimulationTask, replicate_values
from heston_xl.engines.montecarlo.sharpening import MOST_GROWTH
from heston_xl.engines.montecarlo.timeline import Timeline
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.engines.statistics import GREEKS
from heston_xl.errors import InputError
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim

_FIRST_PATHS = 512  # in each replicate, as are all counts of paths below
_DEFAULT_SECONDS, _STRUCTURED_SECONDS = 3.0, 10.0  # A payoff with triggers needs shorter steps and more paths.
_GREEK_SECONDS = 0.2  # for each scenario, unless the user has chosen the accuracy
_STOPPING_ALLOWANCE = 1.17  # Paths that are added until the noise looks small tend to stop when it looks too small.
_NO_EXERCISE_LEVEL = "a simulation does not locate the exercise boundary. Use the grid."


class _SimulationEngine(Engine):
    method, description, typical_seconds, bump_cost = "mc", "Simulation with control variates", 0.1, 0.3

    def __init__(self, least_squares: bool = False) -> None:
        self._least_squares = least_squares

    def declines(self, scenario: Scenario) -> str | None:
        if not scenario.model.can_be_simulated:
            return f"has no step for the model {scenario.model.name}"
        if reason := scenario.dividend_conflict:
            return reason
        exercise = scenario.claim.early_exercise
        has_choice = scenario.claim.can_be_ended_by_choice and not (exercise and exercise.as_touch)
        if has_choice and process_of(scenario.model).has_random_rates:
            return "has no exercise policy that watches a random interest rate"
        if has_choice and process_of(scenario.model).hurst < 0.5:
            return "has no exercise policy that watches the memory of a rough variance. Use the model heston or slv"
        return None

    def batch_of(self, claim: Claim) -> Hashable:
        """Claims of one expiry share paths where they can, which changes none of their numbers."""
        return claim.window.expiry

    @np.errstate(all="ignore")
    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        sampler = Sampler(settings.seed, settings.sobol, settings.threads)
        pricers = [_SimulationPricer(each, statistics, settings, sampler, self._least_squares) for each in scenarios]
        unfinished, rounds = pricers, 0
        while unfinished:
            if rounds < 2:  # The first round is short, and shows how much more the tolerance needs.
                TimeBudget(settings.max_seconds).check(_seconds(pricers))
            unfinished, rounds = _advance(unfinished, sampler), rounds + 1
        seconds = _seconds(pricers) / len(pricers)
        for pricer in pricers:
            pricer.seconds = seconds
        return pricers


SIMULATION: Engine = _SimulationEngine()
LEAST_SQUARES_SIMULATION: Engine = _SimulationEngine(least_squares=True)


def _advance(pricers: Sequence["_SimulationPricer"], sampler: Sampler) -> list["_SimulationPricer"]:
    """Takes one round of each, and returns those that want another."""
    tasks = [pricer.tasks() for pricer in pricers]
    sums = iter(sampler.sums([task for own in tasks for task in own]))
    for pricer, own in zip(pricers, tasks, strict=True):
        pricer.record(own, [next(sums) for _ in own])
    return [pricer for pricer in pricers if pricer.refine()]


def _seconds(pricers: Sequence["_SimulationPricer"]) -> float:
    shared: dict[Timeline, float] = {}
    work = 0.0
    for pricer in pricers:
        plan = pricer.plan
        shared[plan.coarse] = max(shared.get(plan.coarse, 0.0), plan.path_work(pricer.expected_paths))
        work += plan.work(pricer.expected_paths) + plan.training_work() + pricer.greek_work()
    return STEP_SECONDS * (work + sum(shared.values()))


class _SimulationPricer(Pricer):
    """It is refined in rounds, each of which adds paths or halves the steps. Work is counted in path steps."""

    def __init__(
        self,
        base: Scenario,
        statistics: Collection[str],
        settings: PricingSettings,
        sampler: Sampler,
        least_squares: bool = False,
    ) -> None:
        self.plan = SimulationPlan(base, first_timeline(base, settings.steps), sampler, least_squares)
        self._statistics, self._settings = statistics, settings
        self.bump = parameter_bump(base.claim)
        self._scale = base.claim.scale(base.market.spot)
        usual_tolerance = math.sqrt(settings.coarseness) * self.plan.default_tolerance  # Noise falls as a root.
        self._allowed_error = self._scale * (settings.tolerance or usual_tolerance)
        default_seconds = (_STRUCTURED_SECONDS if base.claim.by_fixing else _DEFAULT_SECONDS) / settings.coarseness
        self._work_left = (settings.max_seconds if settings.tolerance else default_seconds) / STEP_SECONDS
        self._done, self._paths = 0, min(_FIRST_PATHS, self._affordable(self._work_left / 4))
        if settings.paths:
            self._paths = LANES * math.ceil(settings.paths / (LANES * REPLICATES))
        self.expected_paths, self.seconds = self._paths, 0.0
        self._sums: list[Floats] = []
        self._rounds: list[range] = []  # These are the paths of each round that went into the sums.

    def _work(self, paths: int) -> float:
        return self.plan.work(paths) + self.plan.path_work(paths)

    def _affordable(self, work: float) -> int:
        """The largest power of two within the work, since those suit Sobol points; a block at least."""
        return LANES << max(int(work / self._work(LANES)).bit_length() - 1, 0)

    def tasks(self) -> list[SimulationTask]:
        return self.plan.tasks(self.plan.base, range(self._done, self._paths))

    def record(self, tasks: list[SimulationTask], sums: list[Floats]) -> None:
        self._work_left -= self._work(self._paths - self._done) + (0.0 if self._done else self.plan.training_work())
        self._sums = [old + new for old, new in zip(self._sums, sums, strict=True)] if self._done else sums
        self._rounds = [*(self._rounds if self._done else ()), range(self._done, self._paths)]
        self._done = self.expected_paths = self._paths
        self._found = self._estimate(tasks, self._sums)

    def _estimate(self, tasks: list[SimulationTask], sums: list[Floats]) -> SimulationEstimate:
        found, floor = self.plan.estimate(*map(replicate_values, sums)), tasks[0].estimator.floor
        if not math.isfinite(found.error):
            raise InputError(
                "the simulated prices overflow, or a payment is not a number. Check the model and the curves."
            )
        if not self._settings.paths:
            found = found._replace(noise=_STOPPING_ALLOWANCE * found.noise)
        if found.value <= floor + found.noise:  # Waiting is no better than exercise today, as far as we can tell.
            return found._replace(value=floor, bias=max(found.bias + found.value - floor, 0.0))
        return found

    def _rare_events(self) -> float:
        return self._scale * self.plan.rare_events(self._paths)

    def _fixed_error(self) -> float:
        """The part that more work would hardly shrink."""
        return self.plan.policy_loss() + self.plan.unseen_value(self._paths) + self._scale * self.plan.leverage_error

    def refine(self) -> bool:
        """Chooses the next round, if there is to be one."""
        found, fixed = self._found, self._fixed_error()
        noise, target = found.noise + self._rare_events(), max(self._allowed_error - fixed, 0.5 * fixed)
        if noise + found.bias <= target or (self._settings.paths and not self._settings.tolerance):
            return False
        biased = found.bias > max(1.5 * found.bias_noise, 0.5 * target)
        shortfall = noise / (0.6 * target) if biased else (noise + found.bias) / target
        needed = self._paths * max(shortfall**NOISE_POWER, 1.0)
        if not self._settings.paths:
            limit = math.inf if self._settings.tolerance else self._affordable(self._work_left)
            self.expected_paths = math.ceil(min(needed, limit))

        if biased and found.bias > noise and not self._settings.steps and 4 * self.plan.coarse.steps <= MOST_STEPS:
            finer = self.plan.finer()
            if 2.0 * self._work(self._paths) + finer.training_work() <= self._work_left:
                self.plan, self._done = finer, 0
                return True
        if self._settings.paths or (biased and noise < 0.25 * found.bias):
            return False
        for growth in (4, 2) if needed > 4 * self._paths else (2,):
            if self._work((growth - 1) * self._paths) <= self._work_left:
                self._paths *= growth
                return True
        return False

    def _greek_paths(self) -> range:
        """From those that each Greek takes to the most that it may be sharpened with."""
        usual = self._affordable(_GREEK_SECONDS / STEP_SECONDS)
        if self._settings.paths:
            return range(self._paths, self._paths)
        return range(max(usual, self._paths) if self._settings.tolerance else usual, MOST_GROWTH * usual)

    def greek_work(self) -> float:
        paths = self._greek_paths()
        if len(paths) and GREEKS.keys() & self._statistics and self.plan.is_smooth:
            return scenario_count(self._statistics) * self._work(min(_FIRST_PATHS, paths.start))
        may_sharpen = self.plan.base.claim.by_fixing and "delta" in self._statistics and len(paths)
        each = self._work(max(paths.start, self.expected_paths if self._settings.tolerance else 0))
        return scenario_count(self._statistics) * each + (2.0 * self._work(paths.stop) if may_sharpen else 0.0)

    def _error(self) -> float:
        return float(self._found.error + self._rare_events() + self._fixed_error())

    @functools.cached_property
    def _european(self) -> Pricer | None:
        """An imperfect policy can fall short of never exercising. This prices that, if it is not clearly worth less."""
        exercise, settings = self.plan.base.claim.early_exercise, self._settings
        if exercise is None or exercise.held_to_expiry is None:
            return None
        held = self.plan.base._replace(claim=exercise.held_to_expiry)
        if FOURIER.declines(held) is None:
            return FOURIER.prepare([held], (), settings)[0]
        pricer = _SimulationPricer(held, (), settings, self.plan.sampler)
        if settings.tolerance:  # The two share `max_seconds`.
            pricer._work_left = self._work_left
        to_beat = self._at_least_zero(self.plan.base.claim, self._found.value)
        while _advance([pricer], self.plan.sampler) and pricer._found.value + 2.0 * pricer._error() > to_beat:
            pass
        self.seconds += _seconds([pricer])
        return pricer

    @staticmethod
    def _at_least_zero(claim: Claim, value: float) -> float:
        return max(value, 0.0) if claim.never_negative else value

    @np.errstate(all="ignore")
    def valuation(self) -> Valuation:
        numbers = {"value": self._at_least_zero(self.plan.base.claim, self._found.value), "error": self._error()}
        if self._european and (european := self._european.valuation()).value > numbers["value"]:
            numbers = {"value": european.value, "error": max(numbers["error"], european.error)}
        reasons = {"exercise_level": _NO_EXERCISE_LEVEL} if "exercise_level" in self._statistics else {}
        if GREEKS.keys() & self._statistics:
            negligible = min(self._allowed_error, self._scale * self.plan.default_tolerance)
            factor, paths = self._settings.factor, self._greek_paths()
            greeks, withheld = simulated_greeks(self.plan, self._statistics, factor, paths, negligible)
            numbers, reasons = numbers | greeks, reasons | withheld
        asked = {name: number for name, number in numbers.items() if name in ("value", "error", *self._statistics)}
        return Valuation(asked, reasons, signs_in_doubt(self.plan.base, numbers), self._allowed_error, self.seconds)

    @np.errstate(all="ignore")
    def revalue(self, scenario: Scenario) -> float:
        tasks = self.plan.tasks(scenario, range(self._done))
        value = self._at_least_zero(scenario.claim, self._estimate(tasks, self.plan.sampler.sums(tasks)).value)
        if self._european and (exercise := scenario.claim.early_exercise) and exercise.held_to_expiry:
            return max(value, self._european.revalue(scenario._replace(claim=exercise.held_to_expiry)))
        return value

    @np.errstate(all="ignore")
    def differences(self, stencils: Sequence[Stencil]) -> list[ValueChange]:
        return simulated_differences(self.plan, stencils, self._greek_paths(), self._settings)

    @np.errstate(all="ignore")
    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        # A new pricer would do no better if the paths are fixed, or if this one ran out of time.
        is_limited = self._settings.paths or self._error() > self._allowed_error
        run = FinishedRun(self.plan, self._rounds, self._sums, math.inf if is_limited else 2.0 * self._allowed_error)
        live = [each for each in scenarios if each.claim.window.expiry and SIMULATION.declines(each) is None]
        # Where only the curves move, as for a rho's buckets, few paths cross a trigger, and each would be noise.
        claim, model, market = self.plan.base
        slight = {
            each for each in live if claim.by_fixing and (*each[:2], each.market.spot) == (claim, model, market.spot)
        }
        found = simulated_changes(run, [each for each in live if each not in slight], self._settings)
        if slight - {self.plan.base}:
            found |= simulated_changes(run.smoothed(), [each for each in live if each in slight], self._settings)
        return [found.get(scenario) for scenario in scenarios]

    @np.errstate(all="ignore")
    def expected_flows(self, value: float) -> ExpectedFlows:
        return simulated_flows(self.plan, self._done, value)
