"""The nodes and the time steps on which the leverage is found.

The variance is measured as w = v/E[v], whose mean stays at 1. So the mesh need not follow it from vol0 to vol_long.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.models.diffusion import LeverageProblem
from heston_xl.models.slv.europeans import likely_range, money_deviation
from heston_xl.numerics.arrays import Floats, Indices

# The coarsest mesh has so many cells per unit of each stretched coordinate.
_PRICE_CELL_DENSITY, _VARIANCE_CELL_DENSITY, _FEWEST_VARIANCE_CELLS = 9.0, 4.0, 16
_STEPS_PER_ROOT_TIME, _STEPS_PER_LOG_TIME = 30.0, 4.0
_PRICE_WIDTH = 0.5  # This is a share of the first expiry's deviation.
_SPREADS, _TAIL_SPREADS = 7.0, 12.0  # The variance reaches so many of its deviations, and of its exponential tail.
_LEAST_SPREAD = 1e-3
_LEAST_KAPPA = 1e-12


class LeverageMesh(NamedTuple):
    """The nodes in ln(price/forward) are width·sinh(spacing·n), for whole n from `first` to `last`.

    variances: the nodes in w, of which one is 1. steps: their number in each slice, until the `horizon`.
    passes: how often each step is repeated, since its leverage and its masses depend on each other.
    """

    width: float
    spacing: float
    first: int
    last: int
    variances: Floats
    horizon: float
    steps: Indices
    passes: int

    @property
    def log_moneyness(self) -> Floats:
        return np.asarray(self.width * np.sinh(self.spacing * np.arange(self.first, self.last + 1)))

    @property
    def work(self) -> int:
        return (self.last - self.first) * self.variances.size * int(self.steps.sum())

    def times(self, expiries: Floats) -> Floats:
        """Every expiry is a node. Between them the steps are even in the root of the time."""
        roots = np.sqrt([0.0, *expiries[: self.steps.size - 1], self.horizon])
        return np.asarray(np.interp(np.arange(self.steps.sum() + 1), np.append(0, np.cumsum(self.steps)), roots) ** 2)


def mean_variances(problem: LeverageProblem, times: Floats) -> Floats:
    return np.asarray(problem.theta + (problem.v0 - problem.theta) * np.exp(-problem.kappa * times))


def mesh_for(problem: LeverageProblem, horizon: float, fineness: float, passes: int) -> LeverageMesh:
    """`fineness` multiplies the number of cells and of steps."""
    surface = problem.surface
    ends = surface.ends(horizon)
    width, spacing = _PRICE_WIDTH * money_deviation(surface, float(ends[0])), 1.0 / (_PRICE_CELL_DENSITY * fineness)
    first, last = (math.asinh(end / width) / spacing for end in likely_range(surface, horizon))
    pace = _STEPS_PER_ROOT_TIME * np.sqrt(ends / horizon) + _STEPS_PER_LOG_TIME * np.log1p(10.0 * ends / ends[0])
    steps = np.ceil(fineness * np.diff(pace, prepend=0.0).clip(1.0)).astype(np.intp)
    variances = _variance_nodes(_spread(problem, horizon), fineness)
    return LeverageMesh(width, spacing, math.floor(first), math.ceil(last), variances, horizon, steps, passes)


def _spread(problem: LeverageProblem, horizon: float) -> float:
    """The greatest standard deviation of w."""
    times, kappa = horizon * np.geomspace(1e-3, 1.0, 30), max(problem.kappa, _LEAST_KAPPA)
    pulls = -np.expm1(-kappa * times)
    variances = problem.sigma**2 * pulls / kappa * (problem.v0 * (1.0 - pulls) + 0.5 * problem.theta * pulls)
    return max(float((np.sqrt(variances) / mean_variances(problem, times)).max()), _LEAST_SPREAD)


def _variance_nodes(spread: float, fineness: float) -> Floats:
    """Gathered at 1, and at 0 too if the variance comes near it."""
    bottom, top = max(1.0 - _SPREADS * spread, 0.0), 1.0 + spread * (_SPREADS + _TAIL_SPREADS * spread)
    share_at_zero, zero_width, middle_width = min(spread, 1.0), 0.05 / (1.0 + spread), min(spread, 1.0)
    table = np.unique([1.0, *(bottom + (top - bottom) * np.linspace(0.0, 1.0, 4001) ** 4)])
    stretched = share_at_zero * np.arcsinh(table / zero_width) + 0.5 * np.arcsinh((table - 1.0) / middle_width)
    knots = np.interp([bottom, 1.0, top], table, stretched)
    density = fineness * max(_VARIANCE_CELL_DENSITY, _FEWEST_VARIANCE_CELLS / np.ptp(knots))
    places = np.append(0, np.cumsum(np.ceil(density * np.diff(knots)).astype(np.intp)))
    nodes = np.interp(np.interp(np.arange(places[-1] + 1), places, knots), stretched, table)
    nodes[places[1]] = 1.0
    return np.asarray(nodes)
