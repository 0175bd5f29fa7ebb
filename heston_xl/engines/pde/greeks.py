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
SETTLED_SHARE = 5e-3

_COARSER_MESHES_TOO = 1.6  # The meshes up to one take this multiple of its work.
_ADJOINT_BUMP = 1e-4
_ADJOINT_SOLVES = 3  # An adjoint takes as long as this many solves.
_BLUR = 1e-3  # A bump blurs a Greek by less than this share. It also covers an adjoint's jitter as nodes exercise.
_SETTLED_TOLERANCES = 10.0
_FIRST_REPRICING_SECONDS = 0.15  # A Greek by bumps starts on a coarser mesh than the value's, if that one is slower.
_MOST_SECONDS = 1.0  # No Greek is refined to a mesh on which it alone takes longer.
_CHANGE_MULTIPLE = 3.0  # If extrapolations converge only in proportion to the fineness, this much is still to come.
_CORRECTION_SHARE = 0.3


def greek_error(best: Floats, plain: Floats, second: Floats, is_read: bool) -> Floats:
    """From the last extrapolation, the number on its finer mesh, and the extrapolation before.

    Two extrapolations can agree by chance, so a share of what the last one corrected counts too.
    """
    error = np.maximum(_CHANGE_MULTIPLE * abs(best - second), _CORRECTION_SHARE * abs(best - plain))
    return np.asarray(error + (0.0 if is_read else _BLUR * abs(best)))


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
        self._slope = functools.cache(self._adjoint_slope)
        self._small_bumps = Bumps(scenario, _ADJOINT_BUMP, meshes.settings.factor)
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
        return {greek: self._on(greek, rung)[0] for greek, rung in self._first_rungs(greeks, value_fineness).items()}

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
        (best, plain), (second, _) = self._on(greek, rung), self._on(greek, rung - 1)
        return best, float(greek_error(np.array(best), np.array(plain), np.array(second), greek in self._readings))

    def _adjoint_slope(self, greek: str, fineness: int) -> float:
        """Its small bumps move only the operator's weights, the rates and the times. Nothing is solved for them."""
        if fineness not in self._gradients:
            self._budget.spend(_ADJOINT_SOLVES * self._meshes.seconds(fineness))
            self._gradients[fineness] = ValueGradient(self._meshes, fineness)
        gradient, (name,), unit = self._gradients[fineness], *GREEKS[greek]
        if name in GREEK_PARAMETERS:
            return unit * sum(weight * gradient.in_model(moved.model) for moved, weight in self._bumps.stencil(greek))
        return unit * sum(
            weight * gradient.on_timeline(self._shifted(moved).timeline(fineness))
            for moved, weight in self._small_bumps.stencil(greek)
        )

    def _on(self, greek: str, rung: int) -> tuple[float, float]:
        """The Greek with Richardson's extrapolation, and without."""
        terms, place, fineness = [(self._meshes, 1.0)], 0, FINENESSES[rung]
        if self._uses_adjoint(greek):
            return float(richardson(lambda n: np.array(self._slope(greek, n)), fineness)), self._slope(greek, fineness)
        if greek in self._readings:
            place = READINGS.index(greek)
        else:
            bumps = self._time_bumps if "years" in GREEKS[greek].inputs else self._bumps
            terms = [
                (self._meshes if moved is self._scenario else self._shifted(moved), GREEKS[greek].unit * weight)
                for moved, weight in bumps.stencil(greek)
            ]
        return (
            sum(weight * float(meshes.extrapolated(fineness)[place]) for meshes, weight in terms),
            sum(weight * float(meshes.reading(fineness).numbers[place]) for meshes, weight in terms),
        )
