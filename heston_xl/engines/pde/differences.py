"""Weighted sums of values in small shifts of a pricer's scenario, such as a derivative along any direction."""

import functools
from collections.abc import Callable

import numpy as np

from heston_xl.engines.base import Stencil, Valuation, ValueChange
from heston_xl.engines.pde.frozen import EXACT_SECONDS, OwnValue, moved_meshes, unsolved_seconds, values_on
from heston_xl.engines.pde.refinement import FINENESSES, MeshSequence, richardson
from heston_xl.engines.pde.routes import european_values, mesh_terms, standing_contract, value_if_ended
from heston_xl.engines.pde.similarity import has_same_terms
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import TimeBudget
from heston_xl.numerics.arrays import Floats

_FIRST_RUNG = 3  # The error needs two extrapolations, and so the meshes up to this one.
_SETTLED_SHARE = 3e-3
_NEGLIGIBLE_TOLERANCES = 0.05  # An error of this share of the value's tolerance, for each unit of weight, is no matter.
_CHANGE_MULTIPLE, _CORRECTION_SHARE = 2.0, 0.1
_MOST_SECONDS = 1.0  # No difference is refined to a mesh on which it alone takes longer,
_MOST_BUDGET_SHARE = 0.05  # or takes more than this share of the time that is left.


class GridDifferences:
    """One call of `Pricer.differences`. Its work is held to `max_seconds`.

    Every scenario is valued as the pricer's own was, exactly or on its meshes, as for a Greek. Each difference is
    refined by itself, and most settle on a coarser mesh than the value needs.
    """

    def __init__(self, own: OwnValue, value_anew: Callable[[Scenario], Valuation]) -> None:
        self._own, self._value_anew, self._budget = own, value_anew, TimeBudget(own.settings.max_seconds)
        self._contract = standing_contract(own.scenario)
        self._moved = functools.cache(moved_meshes)

    def of(self, stencil: Stencil) -> ValueChange:
        if not stencil:
            return ValueChange(0.0)
        spent, scenarios = self._budget.spent, [self._own.scenario, *(scenario for scenario, _ in stencil)]
        amount, error = self._frozen(stencil) if all(map(self._is_same_trade, scenarios)) else self._anew(stencil)
        return ValueChange(amount, error, self._budget.spent - spent)

    def _is_same_trade(self, scenario: Scenario) -> bool:
        contract = standing_contract(scenario)
        return value_if_ended(contract, scenario.market.spot) is None and has_same_terms(self._contract, contract)

    def _anew(self, stencil: Stencil) -> tuple[float, float]:
        """For a stencil that reaches across a barrier. The errors of its values do not cancel."""
        amount = error = 0.0
        for scenario, weight in stencil:
            paid = value_if_ended(standing_contract(scenario), scenario.market.spot)
            found = self._value_anew(scenario) if paid is None else Valuation.of(paid)
            self._budget.spend(found.seconds)
            amount, error = amount + weight * found.value, error + abs(weight) * found.error
        return amount, error

    def _frozen(self, stencil: Stencil) -> tuple[float, float]:
        terms = mesh_terms(self._contract, self._own.scenario)
        if not self._own.solved:
            return self._european(stencil), 0.0
        amount, error = self._european(stencil) if terms.adds_european else 0.0, 0.0
        for place, (term, sign) in enumerate(zip(terms.contracts, terms.signs, strict=True)):
            term_amount, term_error = self._term(self._own.meshes(term), stencil, place)
            amount, error = amount + sign * term_amount, error + term_error
        return amount, error

    def _european(self, stencil: Stencil) -> float:
        self._budget.spend(len(stencil) * EXACT_SECONDS)
        return sum(
            weight * float(european_values(standing_contract(each), each, np.array([each.market.spot]))[0])
            for each, weight in stencil
        )

    def _term(self, meshes: MeshSequence, stencil: Stencil, place: int) -> tuple[float, float]:
        """The difference of one of the `mesh_terms`, and its error. The user's grid is judged against our own."""
        contracts = [mesh_terms(standing_contract(each), each).contracts[place] for each, _ in stencil]

        def sum_on(unshifted: MeshSequence) -> _StencilSum:
            moved = [self._moved(unshifted, term, each) for term, (each, _) in zip(contracts, stencil, strict=True)]
            return _StencilSum(stencil, moved, self._budget)

        if not any(meshes.settings.grid_sizes):
            return self._refined(sum_on(meshes))
        amount = float(self._own.on_users_grid(meshes, sum_on(meshes).on)[0])
        check, error = self._refined(sum_on(meshes.with_automatic_sizes))
        return amount, abs(amount - check) + error

    def _refined(self, total: "_StencilSum") -> tuple[float, float]:
        negligible = _NEGLIGIBLE_TOLERANCES * self._own.allowed_error * float(np.abs(total.weights).sum())
        rung = _FIRST_RUNG
        amount, error = total.with_error(rung)
        while error > max(_SETTLED_SHARE * abs(amount), negligible) and self._can_afford(total, rung + 1):
            rung += 1
            amount, error = total.with_error(rung)
        return amount, error

    def _can_afford(self, total: "_StencilSum", rung: int) -> bool:
        seconds = unsolved_seconds(total.meshes, FINENESSES[rung])
        return seconds <= min(_MOST_SECONDS, _MOST_BUDGET_SHARE * (self._budget.limit - self._budget.spent))


class _StencilSum:
    """A stencil's weighted sum on the mesh of each fineness. `meshes` has a sequence for each of its scenarios."""

    def __init__(self, stencil: Stencil, meshes: list[MeshSequence], budget: TimeBudget) -> None:
        self.meshes, self.weights = meshes, np.array([weight for _, weight in stencil])
        self._spots, self._budget = np.array([[each.market.spot] for each, _ in stencil]), budget
        self.on = functools.cache(self._on)

    def _on(self, fineness: int) -> Floats:
        pairs = zip(self.meshes, self._spots, strict=True)
        return np.asarray(self.weights @ [values_on(meshes, fineness, spot, self._budget) for meshes, spot in pairs])

    def with_error(self, rung: int) -> tuple[float, float]:
        """Two extrapolations can agree by chance, so a share of what the last one corrected counts too."""
        best, second = (float(richardson(self.on, FINENESSES[each])[0]) for each in (rung, rung - 1))
        correction = best - float(self.on(FINENESSES[rung])[0])
        return best, max(_CHANGE_MULTIPLE * abs(best - second), _CORRECTION_SHARE * abs(correction))
