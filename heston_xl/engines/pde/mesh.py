"""A mesh's nodes and time steps. A layout gives a mesh for each fineness, all of the same shape."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heston_xl.numerics.arrays import Floats, Indices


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
        return self._at_logs(np.log(spots + self.shift))

    def nodes(self, knots: Floats, cells: Indices) -> Floats:
        places = np.append(0, np.cumsum(cells))
        targets = np.interp(np.arange(places[-1] + 1), places, self.at(knots))
        table = np.sort((self.centres + self.widths * np.sinh(np.linspace(-22.0, 22.0, 177))[:, None]).ravel())
        logs = np.interp(targets, self._at_logs(table), table)
        for _ in range(3):  # Newton's method
            density = (1.0 / np.hypot(self.widths, logs[:, None] - self.centres)) @ self.weights
            logs -= (self._at_logs(logs) - targets) / density
        nodes: Floats = np.exp(logs) - self.shift
        nodes[places] = knots
        return nodes

    def _at_logs(self, logs: Floats) -> Floats:
        return np.asarray(np.arcsinh((logs[:, None] - self.centres) / self.widths) @ self.weights)


@dataclass(frozen=True)
class MeshLayout:
    """`knots` are the spots that must be nodes: both ends, and the walls between.

    If `follows_forward`, the nodes follow the forward and reach their stated places at expiry, which removes the drift.
    `variance` is today's. The node that stands on it is the one chosen for `planned_variance`.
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

    def spots(self, size: MeshSize) -> Floats:
        return self.coordinate.nodes(self.knots, size.spot_cells)

    def variances(self, size: MeshSize) -> Floats:
        """Gathered at 0 and at today's variance, which a slight bend makes a node unless it is next to 0."""
        width, cells = 1.5 * self.zoom, size.variance_cells
        today, below, above = self._stretched(self.variance, width)
        shares = np.arange(cells + 1) / cells
        if self.planned_variance >= 0.1 * self.variance_width:
            _, planned_below, planned_above = self._stretched(self.planned_variance, width)
            share, planned_share = below / (below + above), planned_below / (planned_below + planned_above)
            units = self.unit.variance_cells if cells % self.unit.variance_cells == 0 else cells
            node = min(max(round(planned_share * units), 1), units - 1) / units
            shares = shares / (shares + (1.0 - shares) * node * (1.0 - share) / (share * (1.0 - node)))
        places = today + width * np.sinh((below + above) * shares - below)
        return np.append(0.0, self.variance_width * np.sinh(places[1:]))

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


def step_times(earlier: float, later: float, steps: int) -> Floats:
    """From `later` back to `earlier`, in steps that start short, where the values are rough. The first is halved."""
    shares = (np.arange(-1.0, steps + 1) / steps).clip(0.0) ** 1.5
    shares[1] = shares[2] / 2.0
    return np.asarray(later - (later - earlier) * shares)
