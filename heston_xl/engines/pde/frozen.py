"""What a pricer keeps of its own valuation, and weighted sums of solutions on meshes that have one layout."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.contract import Contract
from heston_xl.engines.pde.layout import layout_for
from heston_xl.engines.pde.reading import read_all
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence, richardson
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.numerics.arrays import Floats

EXACT_SECONDS = 1e-4
"""The counted work of one European value."""


class OwnValue(NamedTuple):
    """A pricer's value in its own scenario. `solved` has each contract that took a mesh, with its last fineness."""

    scenario: Scenario
    value: float
    error: float
    allowed_error: float
    settings: PricingSettings
    solved: Mapping[Contract, tuple[MeshSequence, int]]
    leverage_error: float = 0.0  # This is of the meshes' values, before any correction.

    def meshes(self, contract: Contract, spot_range: tuple[float, float] | None = None) -> MeshSequence:
        """Its own meshes for a contract, or new ones that serve a range of spots."""
        if spot_range is None and contract in self.solved:
            return self.solved[contract][0]
        _, model, market = self.scenario
        layout = layout_for(contract, model, market, spot_range=spot_range)
        return MeshSequence(contract, model, market, layout, self.settings)

    def rung(self, contract: Contract) -> int:
        """The place in `FINENESSES` at which a contract's value stopped."""
        return FINENESSES.index(self.solved[contract][1]) if contract in self.solved else FIRST_RUNG

    def on_users_grid(self, meshes: MeshSequence, numbers_on: Callable[[int], Floats]) -> Floats:
        """Numbers found as the value was, where the settings give sizes. With all three there is no extrapolation."""
        if meshes.fixed:
            return numbers_on(FINENESSES[0])
        return richardson(numbers_on, FINENESSES[self.rung(meshes.contract)])

    def seconds(self) -> float:
        """The counted work of the value's meshes."""
        return sum(
            meshes.seconds(fineness)
            for meshes, last in self.solved.values()
            for fineness in FINENESSES[: FINENESSES.index(last) + 1]
        )


def solved_as(scenario: Scenario, spot: float) -> Scenario:
    """The scenario whose solution holds this one's value: that at `spot`, unless a leverage moves with the spot."""
    return scenario if scenario.model.leverage else scenario._replace(market=scenario.market.with_spot(spot))


def moved_meshes(meshes: MeshSequence, contract: Contract, scenario: Scenario) -> MeshSequence:
    """The same meshes for another problem. If only the spot differs, they are the same solutions too."""
    _, model, market = solved_as(scenario, meshes.market.spot)
    if (contract, model, market) == (meshes.contract, meshes.model, meshes.market):
        return meshes
    moved = meshes.for_problem(contract, model, market)
    return MeshSequence(contract, model, market, moved.layout.with_variance_moved(moved.vol0**2), meshes.settings)


def unsolved_seconds(sequences: Iterable[MeshSequence], fineness: int) -> float:
    """The counted work that these sequences still need on their meshes of one fineness."""
    return sum(meshes.seconds(fineness) for meshes in dict.fromkeys(sequences) if not meshes.is_solved(fineness))


def values_on(meshes: MeshSequence, fineness: int, spots: Floats, budget: TimeBudget) -> Floats:
    """The value at each spot on one mesh, which is solved within the budget if it has not been."""
    if not meshes.is_solved(fineness):
        budget.spend(meshes.seconds(fineness))
    return np.asarray(read_all(meshes.solution(fineness), spots, meshes.vol0)[0][0])
