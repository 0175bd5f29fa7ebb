"""Refines a family's shared meshes, and gives each claim that they serve a pricer."""

import functools
import math
from collections.abc import Collection, Sequence

import numpy as np

from heston_xl.engines.base import Pricer, Stencil, Valuation, ValueChange
from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.greek_errors import signs_in_doubt
from heston_xl.engines.pde import greeks
from heston_xl.engines.pde.changes import GridChanges
from heston_xl.engines.pde.contract import contract_of
from heston_xl.engines.pde.exercise import NoExerciseLevel, exercise_level, never_pays_early
from heston_xl.engines.pde.families import ForwardFamily, ScaledFamily, StrikeFamily
from heston_xl.engines.pde.pricer import USUAL_SECONDS, GridPricer, allowed_error
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, richardson
from heston_xl.engines.pde.routes import Numbers, convex_gamma, exercised_now
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.engines.statistics import ERRORS, GREEKS, error_of
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.products.claim import Claim

_FEWEST_CLAIMS = 4  # Fewer are priced about as quickly by themselves.
_MOST_USUAL_WORK = 3.0  # The shared meshes may take this multiple of the time at which one claim's stop,
_MOST_BUDGET_SHARE = 0.5  # and this share of max_seconds.
_OWN_GREEK_SOLVES = 4.0  # A claim that needs its own meshes for a Greek takes about this many solves.
_CLAIM_SECONDS = 2e-4


def family_pricers(
    scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
) -> dict[Claim, Pricer]:
    """For the claims whose values meet their tolerance. A Greek that has not settled is left to their own meshes."""
    claim, model, market = scenarios[0]
    if len(scenarios) < _FEWEST_CLAIMS or never_pays_early(contract := contract_of(claim), model, market):
        return {}
    family = (ScaledFamily if contract.rights else ForwardFamily)(scenarios, settings, TimeBudget(settings.max_seconds))
    allowed = np.array([allowed_error(each, model, settings) for each in family.contracts])
    rung, errors = _refined(family, allowed, settings)
    least = family.least_values()
    values = np.maximum(richardson(family.values, FINENESSES[rung])[0], least)
    is_served, exercised = (errors <= allowed) & np.isfinite(values), family.exercised(FINENESSES[rung])
    if not is_served.any():
        return {}

    reasons = Bumps(family.leader, greeks.BUMP, settings.factor).impossible(statistics)
    wanted = sorted((GREEKS.keys() & statistics) - reasons.keys())
    # Greeks jump at the exercise level, so a claim beside it needs the nodes that its own mesh gathers there.
    is_held, shared_greeks = is_served & ~exercised.any(axis=0), _FamilyGreeks(family, allowed, rung)
    columns = {"value": values, "error": errors}
    for greek in wanted if is_held.any() else ():
        columns[greek], columns[error_of(greek)] = shared_greeks.settled(greek, is_held)
    if "exercise_level" in statistics:
        try:
            columns["exercise_level"] = _exercise_levels(family)
        except NoExerciseLevel as reason:
            reasons["exercise_level"] = str(reason)

    pricers: dict[Claim, Pricer] = {}
    for n in np.flatnonzero(is_served).tolist():
        scenario, contract = scenarios[n], family.contracts[n]
        numbers = {name: float(column[n]) for name, column in columns.items() if math.isfinite(column[n])}
        if contract.strike_today is not None:
            taken = exercised_now(contract, market.spot)
            numbers["value"] = max(taken["value"], float(least[n]) if exercised[0, n] else numbers["value"])
            if exercised[:, n].all() and numbers["value"] == taken["value"]:
                numbers |= taken | {"error": numbers["error"]}
        if "gamma" in numbers:
            numbers["gamma"] = convex_gamma(contract, scenario, numbers["gamma"], allowed[n])
        pricers[scenario.claim] = _FamilyPricer(scenario, statistics, settings, numbers, reasons, float(allowed[n]))
    return pricers


def _refined(family: StrikeFamily, allowed: Floats, settings: PricingSettings) -> tuple[int, Floats]:
    """The last rung, and the errors there. It goes on while that is quicker than solves for the claims still left."""
    meshes, rung = family.meshes, FIRST_RUNG
    usual_seconds = USUAL_SECONDS / settings.coarseness
    most_seconds = min(_MOST_USUAL_WORK * usual_seconds, _MOST_BUDGET_SHARE * settings.max_seconds)
    while True:
        errors = meshes.error_of(family.values, rung).max(axis=0)
        spent, following = family.budget.spent, meshes.seconds(FINENESSES[rung + 1])
        if following > np.sum(errors > allowed) * spent or spent + following > most_seconds:
            return rung, errors
        rung += 1


def _exercise_levels(family: StrikeFamily) -> Floats:
    """The level is in proportion to the strike."""
    meshes = family.meshes
    level = exercise_level(meshes.contract, meshes.model, meshes.market, family.budget)
    return np.array([level * contract.leg.strike / meshes.contract.leg.strike for contract in family.contracts])


class _FamilyGreeks:
    """One solve for a tangent serves every claim, where each would need an adjoint of its own."""

    def __init__(self, family: StrikeFamily, allowed: Floats, value_rung: int) -> None:
        self._family, self._allowed, self._value_rung = family, allowed, value_rung
        factor = family.meshes.settings.factor
        self._nudges, self._time_bumps = (
            Bumps(family.leader, size, factor) for size in (greeks.NUDGE, greeks.TIME_BUMP)
        )

    def settled(self, greek: str, is_wanted: Mask) -> tuple[Floats, Floats]:
        """A Greek and its error. Both are NaN for a claim that does not want it, or where it has not settled."""
        family, is_read = self._family, greek in READINGS
        on = functools.cache(functools.partial(self._on, greek))
        rung = self._value_rung if is_read else greeks.first_bumped_rung(family.meshes, self._value_rung)
        negligible = self._allowed * [greeks.negligible_error(each, greek, 1.0) for each in family.scenarios]
        while True:
            found = greeks.greek_with_error(on, rung, is_read, bool(family.meshes.contract.rights))
            best, errors = found[0][0], found[1].max(axis=0)
            is_settled = is_wanted & (errors <= np.maximum(greeks.SETTLED_SHARE * np.abs(best), negligible))
            seconds = family.meshes.seconds(FINENESSES[rung + 1]) * (repricings([greek]) if greek == "charm" else 1)
            by_themselves = (
                np.sum(is_wanted & ~is_settled) * _OWN_GREEK_SOLVES * family.meshes.seconds(FINENESSES[rung])
            )
            if seconds > by_themselves or not greeks.can_afford(seconds, family.budget):
                return np.where(is_settled, best, math.nan), np.where(is_settled, errors, math.nan)
            rung += 1

    def _on(self, greek: str, fineness: int) -> Floats:
        family = self._family
        if greek in READINGS:
            return family.numbers(family.leader, greek, fineness)
        if len(GREEKS[greek].inputs) == 1:
            moved, weight = self._nudges.nudge(greek)
            return weight * (family.numbers(moved, "value", fineness) - family.values(fineness))
        terms = [weight * family.numbers(moved, "value", fineness) for moved, weight in self._time_bumps.stencil(greek)]
        return np.asarray(GREEKS[greek].unit * np.sum(terms, axis=0))


class _FamilyPricer(Pricer):
    """It has the shared numbers. For anything else it makes a pricer of the claim's own, when that is first needed."""

    bump = greeks.BUMP

    def __init__(
        self,
        base: Scenario,
        statistics: Collection[str],
        settings: PricingSettings,
        numbers: Numbers,
        reasons: dict[str, str],
        allowed: float,
    ) -> None:
        self._base, self._statistics, self._settings = base, statistics, settings
        self._numbers, self._reasons, self._allowed_error = numbers, reasons, allowed
        self._missing = (GREEKS.keys() & statistics) - numbers.keys() - reasons.keys()
        self._own: GridPricer | None = None

    def valuation(self) -> Valuation:
        numbers, seconds = self._numbers, _CLAIM_SECONDS
        if self._missing:
            own, seconds = self._own_pricer()
            found = own.valuation().numbers
            numbers = numbers | {name: found[name] for greek in self._missing for name in (greek, error_of(greek))}
        wanted = {name: numbers[name] + 0.0 for name in {"value", "error", *self._statistics} & numbers.keys()}
        wanted = {name: number for name, number in wanted.items() if name not in self._reasons}
        doubts = signs_in_doubt(self._base, wanted | {name: numbers[name] for name in ERRORS & numbers.keys()})
        return Valuation(wanted, dict(self._reasons), doubts, self._allowed_error, seconds)

    def revalue(self, scenario: Scenario) -> float:
        own, _ = self._own_pricer()
        return self._numbers["value"] + (own.revalue(scenario) - own.revalue(self._base))

    def differences(self, stencils: Sequence[Stencil]) -> list[ValueChange]:
        own, seconds = self._own_pricer()
        found = own.differences(stencils)
        return [each._replace(seconds=each.seconds + seconds / len(found)) for each in found]

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        if all(scenario == self._base for scenario in scenarios):
            return [ValueChange(0.0)] * len(scenarios)
        own, seconds = self._own_pricer()
        # An exact value in a scenario, and a bound, are measured from the value that the caller was given.
        found = GridChanges(own.own._replace(value=self._numbers["value"], error=self._numbers["error"])).to(scenarios)
        share = seconds / max(sum(each is not None for each in found), 1)
        return [each and each._replace(seconds=each.seconds + share) for each in found]

    def _own_pricer(self) -> tuple[GridPricer, float]:
        """With the seconds that it has just taken to make."""
        if self._own is not None:
            return self._own, 0.0
        self._own = GridPricer(self._base, {*self._missing, *map(error_of, self._missing)}, self._settings)
        return self._own, self._own.valuation().seconds
