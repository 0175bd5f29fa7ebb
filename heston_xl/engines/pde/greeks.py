"""Greeks on the grid, each with its error. One that has not settled on the value's mesh goes on to finer ones."""

import functools
from collections.abc import Callable, Collection

import numpy as np

from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.greek_errors import ordinary_move
from heston_xl.engines.pde.adjoint import ValueGradient, has_adjoint
from heston_xl.engines.pde.contract import UNBOUNDED, Contract
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence, richardson
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import TimeBudget
from heston_xl.engines.statistics import GREEKS, error_of
from heston_xl.models.base import GREEK_PARAMETERS
from heston_xl.numerics.arrays import Floats

BUMP = 1e-2
TIME_BUMP = 3e-3  # Time moves one way only, and before a fixing the value bends sharply with it.
NUDGE = 1e-5  # A difference over so small a move is the tangent of the solution on its mesh.
SETTLED_SHARE = 5e-3

_COARSER_MESHES_TOO = 1.6  # The meshes up to one take this multiple of its work.
_RATE_BUMP = 1e-3  # Early exercise starts to pay as a rate passes 0, so near there the value bends sharply.
_ADJOINT_SOLVES = 3  # An adjoint takes as long as this many solves.
_BLUR = 1e-3  # A bump blurs a Greek by less than this share. It also covers an adjoint's jitter as nodes exercise.
_SETTLED_TOLERANCES = 10.0
_FIRST_REPRICING_SECONDS = 0.15  # A Greek by bumps starts on a coarser mesh than the value's, if that one is slower.
_MOST_SECONDS = 1.0  # No Greek is refined to a mesh on which it alone takes longer.
_CHANGE_MULTIPLE = 3.0  # If extrapolations converge only in proportion to the fineness, this much is still to come.
_CORRECTION_SHARE = 0.3


def greek_with_error(
    on: Callable[[int], Floats], rung: int, is_read: bool, has_exercise: bool
) -> tuple[Floats, Floats]:
    """The extrapolation of a Greek, which `on` gives on the mesh of each fineness, and its error.

    Two extrapolations can agree by chance, so a share of what the last one corrected counts too. With early exercise
    that is likelier, and a third is compared.
    """
    best, second = (richardson(on, FINENESSES[each]) for each in (rung, rung - 1))
    error = np.maximum(_CHANGE_MULTIPLE * abs(best - second), _CORRECTION_SHARE * abs(best - on(FINENESSES[rung])))
    if has_exercise:
        error = np.maximum(error, abs(best - richardson(on, FINENESSES[rung - 2])))
    return best, error + (0.0 if is_read else _BLUR * abs(best))


def negligible_error(scenario: Scenario, greek: str, allowed_error: float) -> float:
    """A Greek has settled once its error is within this, or `SETTLED_SHARE` of it. `allowed_error` is the value's."""
    return _SETTLED_TOLERANCES * allowed_error / ordinary_move(scenario, greek)


def can_afford(seconds: float, budget: TimeBudget) -> bool:
    """Whether one Greek may go on to a mesh on which it takes so long."""
    return seconds <= min(_MOST_SECONDS, (budget.limit - budget.spent) / len(GREEKS))


def first_bumped_rung(meshes: MeshSequence, value_rung: int) -> int:
    """Where a Greek starts that is not read off the solution."""
    quick = [n for n in range(value_rung + 1) if meshes.seconds(FINENESSES[n]) <= _FIRST_REPRICING_SECONDS]
    return max([min(FIRST_RUNG, value_rung), *quick])


class GridGreeks:
    """Seven Greeks are read off the solution. The other first derivatives come from the adjoint, if there is one.

    What is left are differences of values on meshes of the same layout.
    """

    def __init__(
        self, scenario: Scenario, contract_in: Callable[[Scenario], Contract], meshes: MeshSequence, budget: TimeBudget
    ) -> None:
        self._scenario, self._meshes, self._budget = scenario, meshes, budget
        self._shifted = functools.cache(lambda moved: meshes.for_problem(contract_in(moved), moved.model, moved.market))
        # A solution holds the leverage still in the price, and moves vol0. The Greeks do neither.
        self._readings = () if scenario.model.leverage else READINGS
        contract, size = meshes.contract, BUMP
        if touch := contract.touch:  # Its strike is a wall, which must not pass the spot or another wall.
            gaps = [abs(level / touch.strike - 1.0) for level in (meshes.market.spot, *contract.barrier_walls)]
            size = min(size, *(max(gap / 2.0, 1e-6) for gap in gaps))
        walls = UNBOUNDED if contract.start else contract.walls
        self._by_adjoint = not any(meshes.settings.grid_sizes) and has_adjoint(contract, scenario.model, meshes.market)
        self._gradients: dict[int, ValueGradient] = {}
        self._found: dict[tuple[str, int], Floats] = {}
        self._nudge = functools.cache(Bumps(scenario, NUDGE, meshes.settings.factor).nudge)
        self._rate_bumps = Bumps(scenario, _RATE_BUMP, meshes.settings.factor)
        self._bumps = Bumps(scenario, size, meshes.settings.factor, walls)
        self._time_bumps = Bumps(scenario, TIME_BUMP, meshes.settings.factor, walls)

    def refined(self, greeks: Collection[str], value_fineness: int, allowed_error: float) -> dict[str, float]:
        """Each Greek and its error. `allowed_error` is the value's."""
        numbers: dict[str, float] = {}
        for greek, rung in self._first_rungs(greeks, value_fineness).items():
            number, error = self._with_error(greek, rung)
            negligible = negligible_error(self._scenario, greek, allowed_error)
            while error > max(SETTLED_SHARE * abs(number), negligible) and self._can_afford(greek, rung + 1):
                rung += 1
                self._budget.spend(0.0 if self._uses_adjoint(greek) else self._seconds(greek, rung))
                number, error = self._with_error(greek, rung)
            numbers |= {greek: number, error_of(greek): error}
        return numbers

    def unrefined(self, greeks: Collection[str], value_fineness: int) -> dict[str, float]:
        """On a grid whose sizes the user has chosen."""
        numbers = {}
        for greek, rung in self._first_rungs(greeks, value_fineness).items():
            on = functools.partial(self._on, greek)
            numbers[greek] = float(on(FINENESSES[rung]) if self._meshes.fixed else richardson(on, FINENESSES[rung]))
        return numbers

    def _first_rungs(self, greeks: Collection[str], value_fineness: int) -> dict[str, int]:
        """It also counts the time of the repricings on them, so that too long a request is refused at once."""
        finest = FINENESSES.index(value_fineness)
        for_bumps = first_bumped_rung(self._meshes, finest)
        bumped = [greek for greek in greeks if greek not in self._readings and not self._uses_adjoint(greek)]
        self._budget.spend(sum(_COARSER_MESHES_TOO * self._seconds(greek, for_bumps) for greek in bumped))
        return {greek: finest if greek in self._readings else for_bumps for greek in sorted(greeks)}

    def _uses_adjoint(self, greek: str) -> bool:
        return self._by_adjoint and greek not in self._readings and len(GREEKS[greek].inputs) == 1

    def _seconds(self, greek: str, rung: int) -> float:
        solves = 1 if greek in self._readings else _ADJOINT_SOLVES if self._uses_adjoint(greek) else repricings([greek])
        return self._meshes.seconds(FINENESSES[rung]) * solves

    def _can_afford(self, greek: str, rung: int) -> bool:
        if self._uses_adjoint(greek):  # One adjoint serves several Greeks, and so may take longer.
            return can_afford(self._seconds(greek, rung) / 2.0, self._budget)
        return can_afford(self._seconds(greek, rung), self._budget)

    def _with_error(self, greek: str, rung: int) -> tuple[float, float]:
        on, has_exercise = functools.partial(self._on, greek), bool(self._meshes.contract.rights)
        number, error = greek_with_error(on, rung, greek in self._readings, has_exercise)
        return float(number), float(error)

    def _on(self, greek: str, fineness: int) -> Floats:
        if (greek, fineness) not in self._found:
            self._found[greek, fineness] = self._on_mesh(greek, fineness)
        return self._found[greek, fineness]

    def _on_mesh(self, greek: str, fineness: int) -> Floats:
        if greek in self._readings:
            return np.array(self._meshes.reading(fineness).numbers[READINGS.index(greek)])
        if self._uses_adjoint(greek):
            return np.array(self._adjoint_slope(greek, fineness))
        name, bumps = GREEKS[greek].inputs[-1], self._bumps
        if name == "years":
            bumps = self._time_bumps
        elif name in ("rate", "dividend_yield") and self._meshes.contract.rights:
            bumps = self._rate_bumps
        terms = [
            weight * (self._meshes if moved is self._scenario else self._shifted(moved)).reading(fineness).numbers[0]
            for moved, weight in bumps.stencil(greek)
        ]
        return np.array(GREEKS[greek].unit * sum(terms))

    def _adjoint_slope(self, greek: str, fineness: int) -> float:
        """Its nudge moves only the operator's weights, the rates and the times. Nothing is solved for it."""
        if fineness not in self._gradients:
            self._budget.spend(_ADJOINT_SOLVES * self._meshes.seconds(fineness))
            self._gradients[fineness] = ValueGradient(self._meshes, fineness)
        gradient, (moved, weight) = self._gradients[fineness], self._nudge(greek)
        if GREEKS[greek].inputs[0] in GREEK_PARAMETERS:
            return weight * gradient.change_with_model(moved.model)
        return weight * gradient.change_with_timeline(self._shifted(moved).timeline(fineness))
