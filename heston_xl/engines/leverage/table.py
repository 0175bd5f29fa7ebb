"""The leverage as a table by time and price, and how the grid and the simulation read it."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.leverage.mesh import LeverageMesh
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import compiled, inlined

MEAN, MEAN_SQUARE = 0, 1
"""The rows of one step's averages: of L, and of L². They are kept as logarithms, which interpolate better."""

_INSTANT = 1e-10


class LeverageTable(NamedTuple):
    """L² between each two `times`, a row each, at the nodes of the mesh."""

    mesh: LeverageMesh
    times: Floats
    squares: Floats

    @property
    def axis(self) -> tuple[float, float, float, float]:
        """What `place_on` needs."""
        mesh = self.mesh
        return 1.0 / mesh.width, 1.0 / mesh.spacing, float(mesh.first), float(mesh.last - mesh.first)

    def averages(self, times: Floats) -> Floats:
        """For each step between the times, which may rise or fall, the rows `MEAN` and `MEAN_SQUARE`."""
        return np.asarray(np.log(_averages(self.times, self.squares, np.ascontiguousarray(times))))

    def at(self, years: float, log_moneyness: Floats) -> Floats:
        """L just before a time."""
        [row] = self.averages(np.array([years - 10.0 * _INSTANT, years - 9.0 * _INSTANT]).clip(0.0))
        return np.asarray(read_averages(row, self.axis, log_moneyness)[MEAN])


@inlined
def place_on(axis: tuple[float, float, float, float], log_moneyness: float) -> float:
    """Its place among the nodes, counted from 0. The leverage is flat beyond them."""
    scaled = min(abs(log_moneyness) * axis[0], 1e100)
    place = math.copysign(log(scaled + math.sqrt(1.0 + scaled * scaled)), log_moneyness) * axis[1] - axis[2]
    return min(place, axis[3] - 1.001) if place > 1.0 else 1.0


@inlined
def interpolated(values: Floats, start: int, place: float) -> float:
    """The cubic through the four nearest values of a row that begins at `start`."""
    node = int(place)
    t, first = place - node, start + node - 1
    a, b, c, d = (
        values[np.uintp(first)],
        values[np.uintp(first + 1)],
        values[np.uintp(first + 2)],
        values[np.uintp(first + 3)],
    )
    bends = (2.0 - t) * (a - 2.0 * b + c) + (1.0 + t) * (b - 2.0 * c + d)
    return float(b + t * (c - b) - t * (1.0 - t) * bends * (1.0 / 6.0))


@compiled
def read_averages(averages: Floats, axis: tuple[float, float, float, float], log_moneyness: Floats) -> Floats:
    """One step's two averages themselves, at any values of ln(price/forward)."""
    found, flat = np.empty((2, log_moneyness.size)), averages.reshape(-1)
    for i in range(log_moneyness.size):
        place = place_on(axis, log_moneyness[i])
        log_square = interpolated(flat, averages.shape[1], place)
        found[MEAN, i], found[MEAN_SQUARE, i] = min(interpolated(flat, 0, place), 0.5 * log_square), log_square
    for row in found:
        for i in range(row.size):
            row[i] = exp(row[i])
    return found


@compiled
def _averages(own_times: Floats, squares: Floats, times: Floats) -> Floats:
    found, last = np.zeros((times.size - 1, 2, squares.shape[1])), squares.shape[0] - 1
    for step in range(times.size - 1):
        start = min(times[step], times[step + 1])
        end = max(times[step], times[step + 1], start + _INSTANT)
        row, reached = 0, start
        while reached < end:
            while row < last and own_times[row + 1] <= reached:
                row += 1
            until = end if row == last else min(own_times[row + 1], end)
            share, reached = (until - reached) / (end - start), until
            for i in range(squares.shape[1]):
                found[step, MEAN, i] += share * math.sqrt(squares[row, i])
                found[step, MEAN_SQUARE, i] += share * squares[row, i]
    return found
