"""A mesh's nodes and time steps. A layout gives a mesh for each fineness, all of the same shape."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, inlined

_MOST_ITERATIONS = 200
_NEAR_ENOUGH = 1e-7  # One more of Newton's steps then leaves only rounding.


class MeshSize(NamedTuple):
    """The cells between each two knots, the cells in the variance, and the steps between each two dates."""

    spot_cells: Indices
    variance_cells: int
    steps: Indices

    @property
    def nodes(self) -> int:
        return (int(self.spot_cells.sum()) + 1) * (self.variance_cells + 1)

    def times(self, fineness: int) -> "MeshSize":
        return MeshSize(self.spot_cells * fineness, self.variance_cells * fineness, self.steps * fineness)


@dataclass(frozen=True)
class SpotCoordinate:
    """The coordinate Σ weight·asinh((ln(S + shift) - centre)/width), in which the spot's nodes are evenly spaced."""

    shift: float
    centres: Floats
    widths: Floats
    weights: Floats

    def at(self, spots: Floats) -> Floats:
        logs = np.log(spots + self.shift)
        return np.asarray(np.arcsinh((logs[:, None] - self.centres) / self.widths) @ self.weights)

    def nodes(self, knots: Floats, cells: Indices) -> Floats:
        return _evenly_spaced(float(self.shift), self.centres, self.widths, self.weights, knots.astype(float), cells)


@inlined
def _place_and_density(log: float, centres: Floats, widths: Floats, weights: Floats) -> tuple[float, float]:
    place = density = 0.0
    for n in range(centres.size):
        distance = (log - centres[n]) / widths[n]
        root = math.sqrt(1.0 + distance * distance)
        place += weights[n] * math.copysign(math.log(abs(distance) + root), distance)
        density += weights[n] / (widths[n] * root)
    return place, density


@compiled
def _evenly_spaced(
    shift: float, centres: Floats, widths: Floats, weights: Floats, knots: Floats, cells: Indices
) -> Floats:
    """Each node is found from the one before by Newton's method, with bisection where that leaves its bracket."""
    count = 1
    for part in range(cells.size):
        count += cells[part]
    nodes, done = np.empty(count), 0
    for part in range(cells.size):
        log, end = math.log(knots[part] + shift), math.log(knots[part + 1] + shift)
        first, density = _place_and_density(log, centres, widths, weights)
        gap, place = (_place_and_density(end, centres, widths, weights)[0] - first) / cells[part], first
        nodes[done] = knots[part]
        for n in range(1, cells[part]):
            target, low, high = first + n * gap, log, end
            for _ in range(_MOST_ITERATIONS):
                log += (target - place) / density
                if not low <= log <= high:
                    log = (low + high) / 2.0
                place, density = _place_and_density(log, centres, widths, weights)
                if abs(target - place) < _NEAR_ENOUGH:
                    break
                low, high = (log, high) if place < target else (low, log)
            nodes[done + n] = math.exp(log + (target - place) / density) - shift
        done += cells[part]
    nodes[done] = knots[-1]
    return nodes


@dataclass(frozen=True)
class MeshLayout:
    """`knots` are the spots that must be nodes: both ends, and the walls between.

    If `follows_forward`, the nodes follow the forward and reach their stated places at expiry, which removes the drift.
    `variance` is today's. The node that stands on it is the one chosen for `planned_variance`.
    If `tapers_to_today`, the time steps grow short again before today.
    """

    coordinate: SpotCoordinate
    knots: Floats
    follows_forward: bool
    variance: float
    planned_variance: float
    variance_width: float
    top_variance: float
    usual_variance: float
    zoom: float
    unit: MeshSize
    tapers_to_today: bool = False

    def nodes(self, size: MeshSize) -> tuple[Floats, Floats]:
        """The spots and the variances. They are kept, since shifted problems use the same."""
        if (key := (size.variance_cells, *size.spot_cells.tolist())) not in self._nodes:
            self._nodes[key] = self.coordinate.nodes(self.knots, size.spot_cells), self._variances(size)
        return self._nodes[key]

    @functools.cached_property
    def _nodes(self) -> dict[tuple[int, ...], tuple[Floats, Floats]]:
        return {}

    def _variances(self, size: MeshSize) -> Floats:
        """Gathered at 0 and at today's variance, which a slight bend makes a node unless it is next to 0."""
        width, cells = 1.5 * self.zoom, size.variance_cells
        today, below, above = self._stretched(self.variance, width)
        bend = 1.0
        if self.planned_variance >= 0.1 * self.variance_width:
            _, planned_below, planned_above = self._stretched(self.planned_variance, width)
            share, planned_share = below / (below + above), planned_below / (planned_below + planned_above)
            units = self.unit.variance_cells if cells % self.unit.variance_cells == 0 else cells
            node = min(max(round(planned_share * units), 1), units - 1) / units
            bend = node * (1.0 - share) / (share * (1.0 - node))
        return _variance_nodes(cells, bend, today, below, above, float(width), float(self.variance_width))

    def _stretched(self, variance: float, width: float) -> tuple[float, float, float]:
        """A variance's place once the nodes are gathered at 0, and the room below and above a cluster there."""
        place, top = (math.asinh(each / self.variance_width) for each in (variance, self.top_variance))
        return place, math.asinh(place / width), math.asinh((top - place) / width)

    def with_variance_moved(self, variance: float) -> Self:
        """The nodes slide smoothly with today's variance, so that the exercise level is still read along a node."""
        is_near = self.planned_variance / 4.0 < variance < min(4.0 * self.planned_variance, self.top_variance)
        return dataclasses.replace(self, variance=variance) if is_near else self

    def with_knot_moved(self, old: float, new: float) -> Self:
        return dataclasses.replace(self, knots=np.where(self.knots == old, new, self.knots))


@compiled
def _variance_nodes(
    cells: int, bend: float, today: float, below: float, above: float, today_width: float, zero_width: float
) -> Floats:
    nodes = np.zeros(cells + 1)
    for n in range(1, cells + 1):
        share = n / (n + (cells - n) * bend)
        nodes[n] = zero_width * math.sinh(today + today_width * math.sinh((below + above) * share - below))
    return nodes


@compiled
def step_times(earlier: float, later: float, steps: int, tapers: bool) -> Floats:
    """From `later` back to `earlier`, in steps that start short, where the values are rough. The first is halved.

    If it `tapers`, they end short too.
    """
    times = np.empty(steps + 2)
    for n in range(steps + 1):
        share = n / steps * math.sqrt(n / steps)
        times[n + 1] = later - (later - earlier) * (share * (2.0 - share) if tapers else share)
    times[0], times[1] = later, (later + times[2]) / 2.0
    return times
