"""Reads the value, the Greeks in the spot and the volatility, and the exercise level off a solution."""

from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.events import lagrange_weights
from heston_xl.engines.pde.march import GridSolution
from heston_xl.numerics.arrays import Floats

READINGS = ("value", "delta", "gamma", "speed", "vega", "vanna", "zomma", "volga")

_NODES = 6
_ROUNDING = 1e-12  # Today's variance is a node, whose last digit must not choose the neighbours that are read.
_FACTORIALS = np.array([[1.0], [1.0], [2.0], [6.0]])


class GridReading(NamedTuple):
    numbers: Floats  # in the order of `READINGS`
    exercised: bool


class ExerciseBoundary(NamedTuple):
    """Where exercise pays today: from `level` to `far_end`. `edge` is the exercised node beside the level."""

    level: float
    far_end: float
    edge: int


def read(solution: GridSolution, spot: float, vol0: float) -> GridReading:
    """Gamma jumps at the exercise level, so no polynomial is laid across it.

    Just beyond it the Greeks are still those of holding on, so that they can be extrapolated with a finer mesh's.
    """
    spots, variances, values, payoffs, _ = solution
    rows, exercised = slice(None), False
    if payoffs is not None and (boundary := exercise_boundary(solution, vol0)):
        exercised = min(boundary.level, boundary.far_end) <= spot <= max(boundary.level, boundary.far_end)
        beyond = np.searchsorted(spots, spot) - 0.5 - boundary.edge
        if solution.exercised is not None and payoffs[-1] > payoffs[0] and beyond < 2:
            rows = slice(boundary.edge + 1)
        elif solution.exercised is not None and payoffs[-1] < payoffs[0] and beyond > -2:
            rows = slice(boundary.edge, None)
    near, by_spot = _derivative_weights(spots[rows], spot, _NODES)
    columns, by_variance = _derivative_weights(variances, vol0**2, _NODES - 1)
    in_spot, slopes, curvatures = (by_spot @ values[rows][near, columns] @ by_variance[:3].T).T
    if payoffs is not None and exercised:
        in_spot[0] = np.interp(spot, spots, payoffs)
    volga = 1e-4 * (2.0 * slopes[0] + 4.0 * vol0**2 * curvatures[0])
    return GridReading(np.array([*in_spot, *(0.02 * vol0 * slopes[:3]), volga]), exercised)


def near_vol0(solution: GridSolution, vol0: float) -> GridSolution:
    """A copy of the few columns that a reading needs, which is small enough to keep."""
    spots, variances, values, payoffs, exercised = solution
    columns = _nodes_around(variances, vol0**2, _NODES - 1)
    taken = None if exercised is None else exercised[:, columns].copy()
    return GridSolution(spots, variances[columns], values[:, columns].copy(), payoffs, taken)


def read_values(solution: GridSolution, spots: Floats, vol0: float) -> Floats:
    """The value that `read` gives at each of many spots."""
    nodes, variances, values, payoffs, _ = solution
    columns, by_variance = _derivative_weights(variances, vol0**2, _NODES - 1)
    first, end, exercised = np.zeros(spots.size, np.intp), np.full(spots.size, nodes.size), np.zeros(spots.size, bool)
    if payoffs is not None and (boundary := exercise_boundary(solution, vol0)):
        low, high = sorted((boundary.level, boundary.far_end))
        exercised, beyond = (low <= spots) & (spots <= high), np.searchsorted(nodes, spots) - 0.5 - boundary.edge
        if solution.exercised is not None and payoffs[-1] > payoffs[0]:
            end[beyond < 2] = boundary.edge + 1
        elif solution.exercised is not None:
            first[beyond > -2] = boundary.edge
    count = min(_NODES, int((end - first).min()))
    rows = (np.searchsorted(nodes, spots) - count // 2).clip(first, end - count) + np.arange(count)[:, None]
    weights = lagrange_weights(nodes[rows], spots)
    found = (weights * (values[:, columns] @ by_variance[0])[rows]).sum(axis=0)
    return np.asarray(found if payoffs is None else np.where(exercised, np.interp(spots, nodes, payoffs), found))


def exercise_boundary(solution: GridSolution, vol0: float) -> ExerciseBoundary | None:
    """While the right lasts, the premium over the payoff leaves 0 as a parabola, whose vertex is the level."""
    spots, variances, values, payoffs, exercised = solution
    if payoffs is None:
        return None
    column, outwards = np.abs(variances - vol0**2).argmin(), 1 if payoffs[-1] < payoffs[0] else -1
    premiums = values[:, column] - payoffs
    taken = (premiums < 0.0 if exercised is None else exercised[:, column]) & (payoffs > 0.0)
    nodes = np.flatnonzero(taken)[::outwards]
    if not nodes.size:
        return None
    edge = int(nodes[-1])
    if not (0 < edge < spots.size - 1 and 0 <= edge + 3 * outwards < spots.size):
        return None
    rows = edge + outwards * np.arange(3)
    middles, slopes = (spots[rows[1:]] + spots[rows[:-1]]) / 2.0, np.diff(premiums[rows]) / np.diff(spots[rows])
    bend = (slopes[1] - slopes[0]) / (middles[1] - middles[0])
    if exercised is None:
        level = spots[edge] - premiums[edge] / slopes[0]
    else:
        level = middles[0] - slopes[0] / bend if bend > 0.0 else spots[edge]
    return ExerciseBoundary(float(np.clip(level, spots[edge - 1], spots[edge + 1])), float(spots[nodes[0]]), edge)


def _nodes_around(nodes: Floats, point: float, count: int) -> slice:
    count = min(count, nodes.size)
    below = int(np.searchsorted(nodes, point * (1.0 - _ROUNDING)))
    first = min(max(below - count // 2, 0), nodes.size - count)
    return slice(first, first + count)


def _derivative_weights(nodes: Floats, point: float, count: int) -> tuple[slice, Floats]:
    """The nodes around a point, and their weights in the value and three derivatives there, a row each."""
    near = _nodes_around(nodes, point, count)
    offsets = nodes[near] - point
    width = offsets[-1] - offsets[0]
    coefficients = np.linalg.inv(np.vander(offsets / width, increasing=True))[:4]
    return near, coefficients * _FACTORIALS / width ** np.arange(4)[:, None]
