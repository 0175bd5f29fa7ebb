"""Greeks on the grid, each with its error. One that has not settled on the value's mesh goes on to finer ones."""

import functools
from collections.abc import Callable, Collection

from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.greek_errors import ordinary_move
from heston_xl.engines.pde.contract import UNBOUNDED, Contract
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import TimeBudget
from heston_xl.engines.statistics import GREEKS, error_of

BUMP = 1e-2

_TIME_BUMP = 3e-3  # Time moves one way only, and before a fixing the value bends sharply with it.
_BLUR = 1e-3  # The bump blurs a Greek by less than this share.
_SETTLED_SHARE, _SETTLED_TOLERANCES = 5e-3, 10.0
_FIRST_REPRICING_SECONDS = 0.15  # A Greek by bumps starts on a coarser mesh than the value's, if that one is slower.
_MOST_SECONDS = 1.0  # No Greek is refined to a mesh on which it alone takes longer.
_CHANGE_MULTIPLE = 3.0  # If extrapolations converge only in proportion to the fineness, this much is still to come.
_CORRECTION_SHARE = 0.3


class GridGreeks:
    """Seven Greeks are read off the solution. The others are differences of values on meshes of the same layout."""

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
        self._bumps = Bumps(scenario, size, meshes.settings.factor, walls)
        self._time_bumps = Bumps(scenario, _TIME_BUMP, meshes.settings.factor, walls)

    def refined(self, greeks: Collection[str], value_fineness: int, allowed_error: float) -> dict[str, float]:
        """Each Greek and its error. `allowed_error` is the value's."""
        numbers: dict[str, float] = {}
        for greek, rung in self._first_rungs(greeks, value_fineness).items():
            negligible = _SETTLED_TOLERANCES * allowed_error / ordinary_move(self._scenario, greek)
            number, error = self._with_error(greek, rung)
            while error > max(_SETTLED_SHARE * abs(number), negligible) and self._can_afford(greek, rung + 1):
                rung += 1
                self._budget.spend(self._seconds(greek, rung))
                number, error = self._with_error(greek, rung)
            numbers |= {greek: number, error_of(greek): error}
        return numbers

    def unrefined(self, greeks: Collection[str], value_fineness: int) -> dict[str, float]:
        """On a grid whose sizes the user has chosen."""
        return {greek: self._on(greek, rung)[0] for greek, rung in self._first_rungs(greeks, value_fineness).items()}

    def _first_rungs(self, greeks: Collection[str], value_fineness: int) -> dict[str, int]:
        """It also counts the time of the repricings on them, so that too long a request is refused at once."""
        finest = FINENESSES.index(value_fineness)
        quick = [n for n in range(finest + 1) if self._meshes.seconds(FINENESSES[n]) <= _FIRST_REPRICING_SECONDS]
        for_bumps = max([min(FIRST_RUNG, finest), *quick])
        self._budget.spend(
            sum(1.6 * self._seconds(greek, for_bumps) for greek in greeks if greek not in self._readings)
        )
        return {greek: finest if greek in self._readings else for_bumps for greek in sorted(greeks)}

    def _seconds(self, greek: str, rung: int) -> float:
        return self._meshes.seconds(FINENESSES[rung]) * (1 if greek in self._readings else repricings([greek]))

    def _can_afford(self, greek: str, rung: int) -> bool:
        return self._seconds(greek, rung) <= min(_MOST_SECONDS, (self._budget.limit - self._budget.spent) / len(GREEKS))

    def _with_error(self, greek: str, rung: int) -> tuple[float, float]:
        """Two extrapolations can agree by chance, so a share of what the last one corrected counts too."""
        (best, plain), (second, _) = self._on(greek, rung), self._on(greek, rung - 1)
        error = max(_CHANGE_MULTIPLE * abs(best - second), _CORRECTION_SHARE * abs(best - plain))
        return best, error + (0.0 if greek in self._readings else _BLUR * abs(best))

    def _on(self, greek: str, rung: int) -> tuple[float, float]:
        """The Greek with Richardson's extrapolation, and without."""
        terms, place, fineness = [(self._meshes, 1.0)], 0, FINENESSES[rung]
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
