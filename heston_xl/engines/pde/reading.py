"""Reads the value, the Greeks in the spot and the volatility, and the exercise level off a solution."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.march import GridSolution
from heston_xl.numerics.arrays import Floats, Indices, Mask
from heston_xl.numerics.jit import compiled, compiled_inner

READINGS = ("value", "delta", "gamma", "speed", "vega", "vanna", "zomma", "volga")
ORDERS = (0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (1, 1), (2, 1), (0, 2)
"""How often each reading differentiates by the spot, and by vol0."""

_NODES, _VARIANCE_NODES, _DERIVATIVES = 6, 5, 4
_ROUNDING = 1e-12  # Today's variance is a node, whose last digit must not choose the neighbours that are read.


class GridReading(NamedTuple):
    numbers: Floats  # in the order of `READINGS`
    exercised: bool


class ExerciseBoundary(NamedTuple):
    """Where exercise pays today: from `level` to `far_end`. `edge` is the exercised node beside the level."""

    level: float
    far_end: float
    edge: int


def read(solution: GridSolution, spot: float, vol0: float) -> GridReading:
    numbers, exercised = read_all(solution, np.array([spot], float), vol0)
    return GridReading(numbers[:, 0], bool(exercised[0]))


def read_all(solution: GridSolution, spots: Floats, vol0: float) -> tuple[Floats, Mask]:
    """The `READINGS` with a column for each spot, and whether exercise pays at each."""
    nodes, variances, values, payoffs, _ = solution
    first, end, exercised = _usable_rows(solution, spots, vol0)
    left, right, by_vol0 = _vol0_weights(variances, float(vol0))
    numbers = _read_along_spot(nodes, np.ascontiguousarray(values[:, left:right]), by_vol0, spots, first, end)
    if payoffs is not None and exercised.any():
        numbers[0, exercised] = np.interp(spots[exercised], nodes, payoffs)
    return numbers, exercised


def reading_weights(solution: GridSolution, spot: float, vol0: float, reading: str = "value") -> Floats:
    """The weight of each of the solution's values in a reading, at a spot where the holder does not exercise."""
    [first], [end], _ = _usable_rows(solution, np.array([spot]), vol0)
    by_spot, weights = np.empty((_DERIVATIVES, _NODES)), np.zeros(solution.values.shape)
    row, count = _derivative_weights(by_spot, solution.spots, first, end, float(spot))
    left, right, by_vol0 = _vol0_weights(solution.variances, float(vol0))
    in_spot, in_vol0 = ORDERS[READINGS.index(reading)]
    weights[row : row + count, left:right] = np.outer(by_spot[in_spot, :count], by_vol0[in_vol0, : right - left])
    return weights


def _usable_rows(solution: GridSolution, spots: Floats, vol0: float) -> tuple[Indices, Indices, Mask]:
    """For each spot, the first row that may be read and the end of those rows; and whether exercise pays there.

    Gamma jumps at the exercise level, so no polynomial is laid across it. Just beyond it the Greeks are still those of
    holding on, so that they can be extrapolated with a finer mesh's.
    """
    nodes, payoffs = solution.spots, solution.payoffs
    first, end = np.zeros(spots.size, np.intp), np.full(spots.size, nodes.size, np.intp)
    if payoffs is None or not (boundary := exercise_boundary(solution, vol0)):
        return first, end, np.zeros(spots.size, bool)
    low, high = sorted((boundary.level, boundary.far_end))
    if solution.exercised is not None and payoffs[-1] > payoffs[0]:
        end[nodes.searchsorted(spots) <= boundary.edge + 2] = boundary.edge + 1
    elif solution.exercised is not None:
        first[nodes.searchsorted(spots) >= boundary.edge - 1] = boundary.edge
    return first, end, (low <= spots) & (spots <= high)


@compiled
def _vol0_weights(variances: Floats, vol0: float) -> tuple[int, int, Floats]:
    """Where the columns around vol0 start and end, and their weights in the value and two derivatives per point."""
    weights = np.empty((_DERIVATIVES, _VARIANCE_NODES))
    first, count = _derivative_weights(weights, variances, 0, variances.size, vol0**2)
    for k in range(count):
        weights[2, k] = 2e-4 * weights[1, k] + 4e-4 * vol0**2 * weights[2, k]
        weights[1, k] *= 0.02 * vol0
    return first, first + count, weights


def near_vol0(solution: GridSolution, vol0: float) -> GridSolution:
    """A copy of the few columns that a reading needs, which is small enough to keep."""
    spots, variances, values, payoffs, exercised = solution
    columns = slice(*_vol0_weights(variances, float(vol0))[:2])
    taken = None if exercised is None else exercised[:, columns].copy()
    return GridSolution(spots, variances[columns], values[:, columns].copy(), payoffs, taken)


def exercise_boundary(solution: GridSolution, vol0: float) -> ExerciseBoundary | None:
    """While the right lasts, the premium over the payoff leaves 0 as a parabola, whose vertex is the level."""
    spots, variances, values, payoffs, exercised = solution
    if payoffs is None:
        return None
    column = np.abs(variances - vol0**2).argmin()
    premiums = values[:, column] - payoffs
    taken = premiums < 0.0 if exercised is None else exercised[:, column].copy()
    boundary = ExerciseBoundary(*_find_boundary(spots, payoffs, premiums, taken, exercised is not None))
    return boundary if boundary.edge else None


@compiled_inner
def _find_boundary(
    spots: Floats, payoffs: Floats, premiums: Floats, taken: Mask, lasts: bool
) -> tuple[float, float, int]:
    """The edge is 0 if there is no boundary within the mesh."""
    last, outwards, far_end, edge = spots.size - 1, 1 if payoffs[-1] < payoffs[0] else -1, -1, 0
    for count in range(spots.size):
        i = count if outwards > 0 else last - count
        if taken[i] and payoffs[i] > 0.0:
            far_end, edge = i if far_end < 0 else far_end, i
    if not (0 < edge < last and 0 <= edge + 3 * outwards <= last):
        return math.nan, math.nan, 0
    middle, far = edge + outwards, edge + 2 * outwards
    slope = (premiums[middle] - premiums[edge]) / (spots[middle] - spots[edge])
    next_slope = (premiums[far] - premiums[middle]) / (spots[far] - spots[middle])
    bend = 2.0 * (next_slope - slope) / (spots[far] - spots[edge])
    if lasts:
        level = (spots[edge] + spots[middle]) / 2.0 - slope / bend if bend > 0.0 else spots[edge]
    else:
        level = spots[edge] - premiums[edge] / slope
    return min(max(level, spots[edge - 1]), spots[edge + 1]), spots[far_end], edge


@compiled
def _read_along_spot(
    nodes: Floats, values: Floats, by_vol0: Floats, spots: Floats, first: Indices, end: Indices
) -> Floats:
    """`values` has only the columns that `by_vol0` weighs."""
    numbers, weights = np.zeros((len(ORDERS), spots.size)), np.empty((_DERIVATIVES, _NODES))
    for n in range(spots.size):
        row, count = _derivative_weights(weights, nodes, first[n], end[n], spots[n])
        for place, (in_spot, in_vol0) in enumerate(ORDERS):
            for k in range(count):
                along_variance = 0.0
                for j in range(values.shape[1]):
                    along_variance += by_vol0[in_vol0, j] * values[row + k, j]
                numbers[place, n] += weights[in_spot, k] * along_variance
    return numbers


@compiled_inner
def _derivative_weights(weights: Floats, nodes: Floats, first: int, end: int, point: float) -> tuple[int, int]:
    """Fills a column for each node around a point with its weight in the value and three derivatives there.

    It returns the first of those nodes and their count. They lie between `first` and `end`.
    """
    count, below, above = min(weights.shape[1], end - first), first, end
    while below < above:
        middle = (below + above) // 2
        below, above = (middle + 1, above) if nodes[middle] < point * (1.0 - _ROUNDING) else (below, middle)
    start = min(max(below - count // 2, first), end - count)
    for k in range(start, start + count):
        value, slope, curvature, third = 1.0, 0.0, 0.0, 0.0
        for other in range(start, start + count):
            if other != k:  # The product rule, for one more factor of Lagrange's polynomial
                rise = 1.0 / (nodes[k] - nodes[other])
                factor = (point - nodes[other]) * rise
                third, curvature = third * factor + 3.0 * curvature * rise, curvature * factor + 2.0 * slope * rise
                slope, value = slope * factor + value * rise, value * factor
        for derivative, weight in enumerate((value, slope, curvature, third)):
            weights[derivative, k - start] = weight
    return start, count
