"""Changes of value between scenarios. Both ends of a change are solved on one mesh, so much of the error cancels.

A solution holds every spot, so scenarios that differ only in the spot share one, unless the model has a leverage.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from heston_xl.engines.base import ValueChange
from heston_xl.engines.pde.contract import Contract
from heston_xl.engines.pde.exercise import never_pays_early
from heston_xl.engines.pde.frozen import EXACT_SECONDS, OwnValue, moved_meshes, solved_as, unsolved_seconds, values_on
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence, richardson
from heston_xl.engines.pde.routes import (
    european_values,
    is_exactly_european,
    mesh_terms,
    standing_contract,
    value_bounds,
    value_if_ended,
)
from heston_xl.engines.pde.similarity import shares_mesh
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import TimeBudget
from heston_xl.models.base import shares_leverage_mesh
from heston_xl.numerics.arrays import Floats

_NEAR = 0.25  # The pricer's own mesh serves the spots within this many standard deviations of its own.
_NEIGHBOUR_GAP = 0.08  # This is in standard deviations too.
_SETTLED_SHARE = 5e-3  # A small change is refined, up to the value's fineness, until it is as good as a Greek.
_WORK_MULTIPLE = 5.0  # A solution stops at this multiple of the value's work.
_CLEARLY_WORSE = 20.0  # A change whose error is so many times its aim is left to a new pricer.
_BUDGET_SHARE = 0.5  # Refining stops at this share of max_seconds, which leaves time for the other groups.


class GridChanges:
    """One call of `Pricer.changes`. Its work is held to `max_seconds`."""

    def __init__(self, own: OwnValue) -> None:
        self._own, self._budget = own, TimeBudget(own.settings.max_seconds)
        self._contract, self._market = standing_contract(own.scenario), own.scenario.market
        self._has_ended = value_if_ended(self._contract, self._market.spot) is not None
        self._aim = max(own.allowed_error, own.error)

    def to(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        own, spots = self._own, np.array([scenario.market.spot for scenario in scenarios])
        found: list[ValueChange | None] = [None] * len(scenarios)
        groups: defaultdict[tuple[Contract, Scenario], list[int]] = defaultdict(list)
        for place, scenario in enumerate(scenarios):
            contract, market = standing_contract(scenario), scenario.market
            if scenario == own.scenario:
                found[place] = ValueChange(0.0)
            elif (paid := value_if_ended(contract, market.spot)) is not None:
                found[place] = ValueChange(paid - own.value, own.error)
            elif market.spot > market.escrow(np.zeros(1))[0]:  # A new pricer refuses any other spot, and says why.
                groups[contract, solved_as(scenario, self._market.spot)].append(place)

        on_mesh = {problem: places for problem, places in groups.items() if self._takes_mesh(*problem)}
        own_meshes = self._meshes_for(spots[[place for places in on_mesh.values() for place in places]])
        for (contract, scenario), places in groups.items():
            changes: Sequence[ValueChange | None] = [None] * len(places)
            if (contract, scenario) in on_mesh:
                changes = self._on_meshes(own_meshes, contract, scenario, spots[places])
            elif is_exactly_european(contract, scenario):
                values = european_values(contract, scenario, spots[places]).tolist()
                changes = [ValueChange(value - own.value, own.error, EXACT_SECONDS) for value in values]
            for place, change in zip(places, changes, strict=True):
                found[place] = change
        return found

    def _takes_mesh(self, contract: Contract, scenario: Scenario) -> bool:
        """If either end of a change needs a mesh, both take it. Otherwise a small change would drown in its error."""
        if self._has_ended or not shares_mesh(self._contract, self._own.scenario, contract, scenario):
            return False
        return bool(self._own.solved) or not never_pays_early(contract, scenario.model, scenario.market)

    def _meshes_for(self, spots: Floats) -> list[MeshSequence]:
        """For each term of the pricer's own value, meshes that serve all these spots."""
        if not spots.size:
            return []
        contract, spot, escrow = self._contract, self._market.spot, self._market.spot - self._market.risky_spot
        spot_range = min(float(spots.min()), spot), max(float(spots.max()), spot)
        near = _NEAR * variance_profile(self._own.scenario.model, contract.expiry).total_vol
        is_near = max(abs(end - spot) for end in spot_range) < (spot - escrow) * -math.expm1(-near)
        terms = mesh_terms(contract, self._own.scenario).contracts
        return [self._own.meshes(term, None if is_near else spot_range) for term in terms]

    def _on_meshes(
        self, own_meshes: list[MeshSequence], contract: Contract, scenario: Scenario, spots: Floats
    ) -> list[ValueChange | None]:
        own, spent, terms = self._own, self._budget.spent, mesh_terms(contract, scenario)
        amounts, errors = np.zeros(spots.size), np.zeros(spots.size)
        for before, term, sign in zip(own_meshes, terms.contracts, terms.signs, strict=True):
            amount, error = self._term_changes(before, term, scenario, spots)
            amounts, errors = amounts + sign * amount, errors + error
        if terms.adds_european:
            own_european = european_values(self._contract, own.scenario, np.array([self._market.spot]))
            amounts += european_values(contract, scenario, spots) - own_european
        least, most = value_bounds(contract, scenario, spots)
        amounts = amounts.clip(least - own.value, most - own.value)
        # A leverage's error is taken to move in proportion to the value, unless the two have different meshes.
        is_shared = shares_leverage_mesh(scenario.model, own.scenario.model)
        errors += own.leverage_error * (np.fmin(np.abs(amounts / (own.value or 1.0)), 2.0) if is_shared else 2.0)
        seconds = (self._budget.spent - spent) / spots.size + EXACT_SECONDS
        # A tolerance that the user has set must be met, by each of the two values that make a change.
        worst = self._aim * len(own_meshes) * (2.0 if own.settings.tolerance else _CLEARLY_WORSE)
        if any(own.settings.grid_sizes):  # A new pricer would have the same sizes, and do no better.
            worst = math.inf
        return [
            ValueChange(amount, error, seconds) if error <= worst else None
            for amount, error in zip(amounts.tolist(), errors.tolist(), strict=True)
        ]

    def _term_changes(
        self, before: MeshSequence, term: Contract, scenario: Scenario, spots: Floats
    ) -> tuple[Floats, Floats]:
        """The change of one term to each spot, and its error. The user's grid is judged against one of our own."""
        ends = _ChangeEnds(before, moved_meshes(before, term, scenario), spots, self._budget)
        if not any(before.settings.grid_sizes):
            return self._refined(ends)
        amounts, usual = self._own.on_users_grid(before, ends.on), before.with_automatic_sizes
        checks, errors = self._refined(_ChangeEnds(usual, moved_meshes(usual, term, scenario), spots, self._budget))
        return amounts, np.abs(amounts - checks) + errors

    def _refined(self, ends: "_ChangeEnds") -> tuple[Floats, Floats]:
        own_rung = max(self._own.rung(ends.before.contract), FIRST_RUNG)
        is_own_solution = any(ends.after is meshes for meshes, _ in self._own.solved.values())
        rung = own_rung if is_own_solution else FIRST_RUNG
        while True:
            amounts, errors = richardson(ends.on, FINENESSES[rung]), ends.errors(rung)
            aim = self._aim if rung >= own_rung else min(self._aim, _SETTLED_SHARE * np.abs(amounts).max())
            if not errors.max() > aim or (rung >= own_rung and not self._can_afford(ends, rung + 1)):
                return amounts, errors
            rung += 1

    def _can_afford(self, ends: "_ChangeEnds", rung: int) -> bool:
        own, seconds = self._own, sum(map(ends.after.seconds, FINENESSES[: rung + 1]))
        still_to_do = unsolved_seconds((ends.before, ends.after), FINENESSES[rung])
        if self._budget.spent + still_to_do > _BUDGET_SHARE * self._budget.limit:
            return False
        return seconds <= _WORK_MULTIPLE * own.seconds()


class _ChangeEnds:
    """A contract's values at some spots on the meshes `after`, less its value at its own spot on those `before`."""

    def __init__(self, before: MeshSequence, after: MeshSequence, spots: Floats, budget: TimeBudget) -> None:
        self.before, self.after, self._budget = before, after, budget
        spot, total_vol = before.market.spot, variance_profile(before.model, before.contract.expiry).total_vol
        self._remoteness = np.minimum(np.abs(np.log(spots / spot)) / (_NEAR * total_vol), 1.0)
        # Near the exercise level the error changes sign from cell to cell, so each spot is judged with two neighbours.
        gaps = _NEIGHBOUR_GAP * total_vol * self._remoteness * bool(before.contract.rights)
        self._spots = (spots * np.exp(np.outer((0.0, -1.0, 1.0), gaps))).clip(min(*spots, spot), max(*spots, spot))
        self._own_value = functools.cache(lambda n: values_on(before, n, np.array([spot]), budget))
        self._with_neighbours = functools.cache(self._changes)

    def _changes(self, fineness: int) -> Floats:
        values = values_on(self.after, fineness, self._spots.ravel(), self._budget)
        return values.reshape(self._spots.shape) - self._own_value(fineness)

    def on(self, fineness: int) -> Floats:
        return np.asarray(self._with_neighbours(fineness)[0])

    def errors(self, rung: int) -> Floats:
        """Far from its own spot, the error of its own value cancels only by chance."""
        errors = self.after.error_of(self._with_neighbours, rung).max(axis=0)
        return np.asarray(np.maximum(errors, self._remoteness * self.before.error_of(self._own_value, rung)))
