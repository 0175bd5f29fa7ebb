"""One claim's value, Greeks and errors, from meshes of its own."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.base import Pricer, Stencil, Valuation, ValueChange
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.fourier.engine import european_value
from heston_xl.engines.greek_errors import signs_in_doubt
from heston_xl.engines.pde.changes import GridChanges
from heston_xl.engines.pde.contract import Contract, contract_of
from heston_xl.engines.pde.differences import GridDifferences
from heston_xl.engines.pde.exercise import NoExerciseLevel, exercise_level, gathered_at_level, never_pays_early
from heston_xl.engines.pde.frozen import OwnValue
from heston_xl.engines.pde.greeks import BUMP, GridGreeks
from heston_xl.engines.pde.layout import layout_for
from heston_xl.engines.pde.leverage_error import LeverageCorrection, leverage_correction
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import MeshSequence
from heston_xl.engines.pde.routes import Numbers, as_european, convex_gamma, exercised_now, has_exact_european, paid_now
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.engines.statistics import ERRORS, GREEKS, error_of
from heston_xl.errors import InputError
from heston_xl.models.base import Model

DEFAULT_TOLERANCE = 1e-5
LEVERAGED_TOLERANCE, LEVERAGED_CASH_TOLERANCE = 1e-4, 5e-4  # The first is about 2 basis points of a year's volatility.
USUAL_SECONDS = 2.0  # One sequence of meshes stops here, unless the user has set a tolerance.

_LEVERAGE_SHARE = 0.5  # The leverage may use this share of the tolerance, and the grid the rest.
_EXACT_BUMP = 1e-3
_EXACT_ERROR = 1e-12  # This is a share of the scale.


class _Part(NamedTuple):
    """A contract that enters a claim's value: its own, or one that follows from it by parity or as a bound."""

    scenario: Scenario
    changes: tuple[Callable[[Contract], Contract], ...] = ()

    @property
    def contract(self) -> Contract:
        contract = contract_of(self.scenario.claim)
        for change in self.changes:
            contract = change(contract)
        return contract

    def changed(self, change: Callable[[Contract], Contract]) -> "_Part":
        return _Part(self.scenario, (*self.changes, change))


def _mesh_sequences(contract: Contract, scenario: Scenario, settings: PricingSettings) -> int:
    """At most: the claim's own, those of the simpler claims that bound it, and a check on each of the user's grids."""
    count = 1 + bool(contract.barrier and contract.rights)
    if (contract.barrier or contract.rights) and not has_exact_european(contract, scenario):
        count += 1 + contract.knocks_in
    return 2 * count if any(settings.grid_sizes) else count


def allowed_error(contract: Contract, model: Model, settings: PricingSettings) -> float:
    usual = DEFAULT_TOLERANCE
    if model.leverage is not None:
        usual = LEVERAGED_TOLERANCE if contract.payoff.vanillas else LEVERAGED_CASH_TOLERANCE
    return (settings.tolerance or settings.coarseness * usual) * contract.scale


class GridPricer(Pricer):
    bump = BUMP

    def __init__(self, base: Scenario, statistics: Collection[str], settings: PricingSettings) -> None:
        contract, market = contract_of(base.claim), base.market
        market.log_factors(np.linspace(0.0, contract.expiry, 5))  # This refuses a bad curve, whatever the route.
        _ = market.risky_spot  # This refuses an escrow that is larger than the spot.
        self._base, self._statistics, self._settings = base, statistics, settings
        self._allowed_error = allowed_error(contract, base.model, settings)
        self._budget = TimeBudget(settings.max_seconds)
        # It is fixed beforehand, so that no value depends on the Greeks that are asked for.
        self._usual_seconds = min(
            USUAL_SECONDS / settings.coarseness, settings.max_seconds / _mesh_sequences(contract, base, settings)
        )
        self._frozen: dict[object, tuple[MeshSequence, int]] = {}  # This holds each part's meshes and its fineness.
        self._corrections: dict[object, LeverageCorrection] = {}
        self._reasons = Bumps(base, BUMP, settings.factor).impossible(statistics)
        self._numbers = self._price(_Part(base), (GREEKS.keys() & statistics) - self._reasons.keys())
        if not all(map(math.isfinite, self._numbers.values())):
            raise InputError("the grid cannot represent this trade: its prices, rates or volatilities are too extreme.")
        solved = {meshes.contract: (meshes, fineness) for meshes, fineness in self._frozen.values()}
        value, error = self._numbers["value"], self._numbers["error"]
        leverage_error = sum(abs(amount) + left for amount, left in self._corrections.values())
        self.own = OwnValue(base, value, error, self._allowed_error, settings, solved, leverage_error)

    def valuation(self) -> Valuation:
        (claim, model, market), reasons = self._base, dict(self._reasons)
        wanted = {"value", "error", *self._statistics} - reasons.keys()
        numbers = {name: number + 0.0 for name, number in self._numbers.items() if name in wanted}
        if "exercise_level" in wanted:
            try:
                contract = contract_of(claim.at_spot(market.spot) if contract_of(claim).knocks_in else claim)
                numbers["exercise_level"] = exercise_level(contract, model, market, self._budget)
            except NoExerciseLevel as reason:
                reasons["exercise_level"] = str(reason)
        errors = {name: number for name, number in self._numbers.items() if name in ERRORS}
        doubts = signs_in_doubt(self._base, numbers | errors)
        return Valuation(numbers, reasons, doubts, self._allowed_error, self._budget.spent)

    def revalue(self, scenario: Scenario) -> float:
        return self._price(_Part(scenario), ())["value"]

    def differences(self, stencils: Sequence[Stencil]) -> list[ValueChange]:
        found = GridDifferences(self.own, lambda scenario: GridPricer(scenario, (), self._settings).valuation())
        return [found.of(stencil) for stencil in stencils]

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        return GridChanges(self.own).to(scenarios)

    def _price(self, part: _Part, greeks: Collection[str]) -> Numbers:
        contract, market = part.contract, part.scenario.market
        if contract.knocks_in and contract.has_touched_barrier(market.spot):
            return self._price(part.changed(Contract.knocked_in), greeks)
        if paid := contract.paid_at_once(market.spot):
            return paid_now(paid.cash, paid.units, market.spot)
        if contract.has_in_out_parity:
            return self._by_in_out_parity(part, greeks)
        if never_pays_early(contract, part.scenario.model, market):
            return self._european(part, greeks)
        return self._within_bounds(part, self._on_meshes(part, greeks) if contract.expiry else paid_now(0.0))

    def _by_in_out_parity(self, part: _Part, greeks: Collection[str]) -> Numbers:
        knock_out, european = (
            self._price(part.changed(Contract.opposite_knock_out), greeks),
            self._european(part, greeks),
        )
        numbers = {name: european[name] - knock_out[name] for name in ("value", *greeks)}
        if part.contract.never_negative:
            numbers["value"] = max(numbers["value"], 0.0)
        return numbers | {name: european[name] + knock_out[name] for name in ("error", *map(error_of, greeks))}

    def _european(self, part: _Part, greeks: Collection[str] = ()) -> Numbers:
        """The contract's payoff alone. It is exact, unless cash dividends are taken off the spot."""
        contract = part.contract
        european = as_european(contract, part.scenario)
        if not has_exact_european(contract, european):
            return self._price(_Part(european, (*part.changes, Contract.payoff_alone)), greeks)
        numbers = {"value": european_value(european), "error": _EXACT_ERROR * contract.scale}
        bumps = Bumps(european, _EXACT_BUMP, self._settings.factor)
        return numbers | bumps.greeks(european_value, [*greeks, *map(error_of, greeks)])

    def _on_meshes(self, part: _Part, greeks: Collection[str]) -> Numbers:
        contract, (_, model, market) = part.contract, part.scenario
        if part.changes in self._frozen:
            original, fineness = self._frozen[part.changes]
            numbers = self._read(original.for_problem(contract, model, market), fineness)
            return numbers | {"value": numbers["value"] + self._corrections[part.changes].amount, "error": 0.0}
        meshes = MeshSequence(contract, model, market, layout_for(contract, model, market), self._settings)
        spent = self._budget.spent
        meshes = gathered_at_level(meshes, (market.spot, market.spot), self._budget)
        self._usual_seconds -= self._budget.spent - spent
        fineness, numbers = self._refined(part, meshes, greeks)
        self._frozen[part.changes] = meshes, fineness
        if any(self._settings.grid_sizes):  # The user's grid is judged against one of our own.
            _, own = self._refined(part, meshes.with_automatic_sizes, greeks)
            for name, error in (("value", "error"), *((greek, error_of(greek)) for greek in greeks)):
                numbers[error] = abs(numbers[name] - own[name]) + own[error]
        most_seconds = math.inf if self._settings.tolerance else self._usual_seconds
        amount, left = leverage_correction(meshes, _LEVERAGE_SHARE * self._allowed_error, self._budget, most_seconds)
        self._corrections[part.changes] = LeverageCorrection(amount, left)
        return numbers | {"value": numbers["value"] + amount, "error": numbers["error"] + left}

    def _refined(self, part: _Part, meshes: MeshSequence, greeks: Collection[str]) -> tuple[int, Numbers]:
        """The value's fineness, and the numbers."""
        insist = bool(meshes.settings.tolerance)
        aim = self._allowed_error * (1.0 - _LEVERAGE_SHARE if meshes.model.leverage else 1.0)
        fineness, error = meshes.refine(aim, self._budget, self._usual_seconds, insist)
        numbers = self._read(meshes, fineness) | {"error": error}
        if not greeks or meshes.reading(fineness).exercised:
            return fineness, numbers
        found = GridGreeks(part.scenario, lambda moved: _Part(moved, part.changes).contract, meshes, self._budget)
        if any(meshes.settings.grid_sizes):
            return fineness, numbers | found.unrefined(greeks, fineness)
        return fineness, numbers | found.refined(greeks, fineness, self._allowed_error)

    @staticmethod
    def _read(meshes: MeshSequence, fineness: int) -> Numbers:
        if meshes.reading(fineness).exercised:
            return exercised_now(meshes.contract, meshes.market.spot)
        return dict(zip(READINGS, meshes.extrapolated(fineness).tolist(), strict=True))

    def _within_bounds(self, part: _Part, numbers: Numbers) -> Numbers:
        """The true value obeys these bounds, so moving to one can only shrink the error."""
        contract, value = part.contract, numbers["value"]
        if contract.never_negative:
            value = max(value, 0.0)
        if contract.is_at_most_european:
            value = min(value, self._european(part)["value"])
        if contract.rights and contract.barrier:
            value = max(value, self._price(part.changed(Contract.held_to_expiry), ())["value"])
        elif contract.rights and contract.expiry:
            value = max(value, self._european(part)["value"])
        spot = part.scenario.market.spot
        if contract.strike_today is not None and (exercised := exercised_now(contract, spot))["value"] >= value:
            return exercised | {"error": numbers["error"]}
        return numbers | {
            "value": value,
            "gamma": convex_gamma(contract, part.scenario, numbers["gamma"], self._allowed_error),
        }
