"""Solves on finer and finer meshes until the extrapolated value settles, and estimates its error."""

import functools
from collections.abc import Callable

import numpy as np

from heston_xl.engines.leverage.calibration import checked_leverage
from heston_xl.engines.pde.contract import Contract
from heston_xl.engines.pde.march import GridSolution, solve
from heston_xl.engines.pde.mesh import MeshLayout, MeshSize
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.pde.reading import GridReading, near_vol0, read
from heston_xl.engines.pde.timeline import GridTimeline
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.errors import refusal
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Indices

FINENESSES = tuple(factor * 2**power for power in range(12) for factor in (2, 3))
FIRST_RUNG = 4
"""The error needs three extrapolations, and so the meshes up to this one."""

_LOCKED_RHO = 0.99  # Beyond it a kink never smooths, and extrapolations can stall for several meshes as they turn.
# Where the variance is often 0, or exercise pays, an extrapolation's error falls only as about the power 1.2 of the
# fineness. What is left of it is then this share of the change since the mesh of half the fineness.
_SHARE_STILL_TO_COME = 0.8
_NODE_SECONDS, _STEP_SECONDS, _DATE_SECONDS = 7e-9, 8e-6, 1e-4
_LEVERAGE_SECONDS = 2e-5  # This is for each step.
_PER_LEVERAGE_FINENESS = 8.0  # The leverage of a tame model has a fineness of 2, and needs only the first rung.
_MOST_NODES = 20_000_000  # About a gigabyte


def solve_seconds(contract: Contract, size: MeshSize) -> float:
    """From a count of operations, at the speed of an ordinary desktop core."""
    steps = float(size.steps.sum()) + size.steps.size
    layers = 2 if contract.knocks_in else 1
    return layers * (steps * (size.nodes * _NODE_SECONDS + _STEP_SECONDS) + size.steps.size * _DATE_SECONDS)


def richardson(numbers_on: Callable[[int], Floats], fineness: int) -> Floats:
    """Richardson's extrapolation: the error falls as the square of the fineness."""
    fine = numbers_on(fineness)
    return fine + (fine - numbers_on(fineness // 2)) / 3.0


class MeshSequence:
    """One problem on finer and finer meshes of one layout, for Richardson's extrapolation. Each is solved once."""

    def __init__(
        self, contract: Contract, model: Model, market: Market, layout: MeshLayout, settings: PricingSettings
    ) -> None:
        """Each size that the settings give is used as it stands. The others grow with the fineness."""
        self.contract, self.model, self.market = contract, model, market
        self.layout, self.settings = layout, settings
        self.fixed = all(settings.grid_sizes)
        self.vol0 = variance_profile(model, contract.expiry).vol0
        self._readings: dict[int, GridReading] = {}
        self._solutions: dict[int, GridSolution] = {}

    def for_problem(self, contract: Contract, model: Model, market: Market) -> "MeshSequence":
        """The same meshes for a shifted problem. An American digital's strike is a wall, which moves with it."""
        layout = self.layout
        if self.contract.touch and contract.touch:
            layout = layout.with_knot_moved(self.contract.touch.strike, contract.touch.strike)
        node = market.at_expiry(contract.expiry).forward if layout.follows_forward else market.spot
        if not layout.knots[0] <= node <= layout.knots[-1]:
            raise refusal("the shifted spot", market.spot, "lie on the mesh that was made for today's")
        return MeshSequence(contract, model, market, layout, self.settings)

    @functools.cached_property
    def with_automatic_sizes(self) -> "MeshSequence":
        """The same problem and layout without the user's sizes, to judge those against."""
        usual = PricingSettings(factor=self.settings.factor)
        return MeshSequence(self.contract, self.model, self.market, self.layout, usual)

    def size(self, fineness: int) -> MeshSize:
        unit, settings = self.layout.unit, self.settings
        spot_cells, variance_cells, steps = unit.times(fineness)
        if settings.spot_points is not None:
            _check("spot_points", settings.spot_points, max(4 * spot_cells.size + 1, 10))
            spot_cells = _shared(settings.spot_points - 1, unit.spot_cells, 4)
        if settings.variance_points is not None:
            _check("variance_points", settings.variance_points, 5)
            variance_cells = settings.variance_points - 1
        if settings.steps is not None:
            _check("steps", settings.steps, steps.size)
            steps = _shared(settings.steps, unit.steps, 1)
        return MeshSize(spot_cells, variance_cells, steps)

    def seconds(self, fineness: int) -> float:
        size = self.size(fineness)
        return solve_seconds(self.contract, size) + _LEVERAGE_SECONDS * float(size.steps.sum()) * bool(
            self.model.leverage
        )

    def reading(self, fineness: int) -> GridReading:
        if fineness not in self._readings:
            size = self.size(fineness)
            if size.nodes > _MOST_NODES:
                rule = f"be at most {_MOST_NODES:,}"
                raise refusal("spot_points × variance_points", size.nodes, rule, "Ask for a coarser grid or tolerance.")
            solution = near_vol0(solve(self.contract, self.model, self.market, self.layout, size), self.vol0)
            self._readings[fineness] = read(solution, self.market.spot, self.vol0)
            self._solutions[fineness] = solution
        return self._readings[fineness]

    def solution(self, fineness: int) -> GridSolution:
        """At every spot, but only near today's variance."""
        self.reading(fineness)
        return self._solutions[fineness]

    def timeline(self, fineness: int) -> GridTimeline:
        return GridTimeline(self.contract, self.model, self.market, self.layout, self.size(fineness))

    def is_solved(self, fineness: int) -> bool:
        return fineness in self._solutions

    def extrapolated(self, fineness: int) -> Floats:
        return self.reading(fineness).numbers if self.fixed else richardson(lambda n: self.reading(n).numbers, fineness)

    def refine(self, allowed_error: float, budget: TimeBudget, usual_seconds: float, insist: bool) -> tuple[int, float]:
        """The first fineness that is good enough, and its error. It stops at the usual time, unless told to insist."""
        rung = 0 if self.fixed else FIRST_RUNG
        spent = sum(map(self.seconds, FINENESSES[: rung + 1]))
        budget.spend(spent)
        if self.fixed:
            return FINENESSES[0], 0.0
        while (error := self._error(rung)) > allowed_error or FINENESSES[rung] < self._least_fineness():
            following = self.seconds(FINENESSES[rung + 1])
            if spent + following > usual_seconds:
                if not insist or error <= allowed_error:
                    break
                enough = FINENESSES[rung] * (error / allowed_error) ** 0.4
                budget.check(following + sum(self.seconds(n) for n in FINENESSES[rung + 2 :] if n < enough))
            budget.spend(following)
            rung, spent = rung + 1, spent + following
        return FINENESSES[rung], error

    def _least_fineness(self) -> float:
        """A leverage that needed a fine mesh has narrow bends. Grids that all miss them would seem to have settled."""
        if (problem := self.model.leverage) is None:
            return 0.0
        return _PER_LEVERAGE_FINENESS * (checked_leverage(problem, self.contract.expiry).fineness - 1.0)

    def _error(self, rung: int) -> float:
        return float(self.error_of(lambda fineness: self.reading(fineness).numbers[:1], rung)[0])

    def error_of(self, numbers_on: Callable[[int], Floats], rung: int) -> Floats:
        """The error of each of some numbers' extrapolations. `numbers_on` gives them on the mesh of a fineness."""
        best, second, third = (richardson(numbers_on, FINENESSES[rung - back]) for back in range(3))
        change, before = np.abs(best - second), np.abs(second - third)
        # If the changes shrink slowly, those still to come add up to more than the last.
        to_come = change * np.divide(
            change, before - change, np.full_like(change, 3.0), where=3.0 * before > 4.0 * change
        )
        # Extrapolations can agree by chance, which is likeliest on coarse meshes.
        correction = np.abs(best - numbers_on(FINENESSES[rung]))
        by_chance = correction * min(0.1, 2.3 * FINENESSES[rung] ** -1.5)
        error: Floats = np.max([change, to_come, _SHARE_STILL_TO_COME * np.abs(best - third), by_chance], axis=0)
        periods = variance_profile(self.model, self.contract.expiry).periods
        if rung > FIRST_RUNG and any(abs(period.rho) > _LOCKED_RHO for period in periods):
            error = np.maximum(error, 0.3 * np.abs(best - richardson(numbers_on, FINENESSES[rung - 3])))
        return error


def _check(setting: str, count: int, least: int) -> None:
    if not least <= count <= 10**9:
        raise refusal(f"the setting {setting}", count, f"lie between {least} and a billion for this trade")


def _shared(total: int, weights: Indices, least: int) -> Indices:
    """Splits a count in proportion to the weights, after giving each part the least."""
    ends = np.round(np.cumsum(weights) / weights.sum() * (total - least * weights.size)).astype(np.intp)
    return np.asarray(least + np.diff(ends, prepend=0))
