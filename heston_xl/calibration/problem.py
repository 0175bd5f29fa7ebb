"""A loss within bounds, as the optimisers see it: fixed parameters are hidden from them."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.calibration.losses import ErrorMetric, Loss
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.jit import compiled
from heston_xl.numerics.reductions import any_true

ON_BOUND = 1e-4
"""A parameter this near to a bound is on it. Where its range is under 1, the optimisers take this share of it."""


class Minimum(NamedTuple):
    """Where an optimiser stopped."""

    point: Floats
    error: float
    iterations: int
    converged: bool


class BoundedProblem:
    """Equal bounds fix a parameter. A *point* holds the others, between `lower` and `upper`."""

    def __init__(self, loss: Loss, lower: Floats, upper: Floats, metric: ErrorMetric = ErrorMetric.SQUARES) -> None:
        self._loss, self._fixed, self._free = loss, lower, lower < upper
        self.lower, self.upper, self.metric = lower[self._free], upper[self._free], metric
        self._snap = ON_BOUND * np.minimum(self.upper - self.lower, 1.0)
        self.resolution = metric.of(loss.resolution)

    def values(self, point: Floats) -> Floats:
        """All of the model's parameter values."""
        if point.size == self._fixed.size:
            return self.clipped(point)
        values = self._fixed.copy()
        values[self._free] = self.clipped(point)
        return values

    def interior_point(self, values: Floats) -> Floats:
        """The point nearest to `values` that is clear of the bounds, where a gradient can vanish."""
        return np.minimum(np.maximum(values[self._free], self.lower + 100 * self._snap), self.upper - 100 * self._snap)

    def clipped(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def on_a_bound(self, point: Floats) -> bool:
        return any_true(np.minimum(point - self.lower, self.upper - point) <= self._snap)

    def step_limits(self, point: Floats) -> tuple[Floats, Floats]:
        """The furthest that one step may go down and up.

        It stops short of a distant bound: at a volatility or a kappa of 0 the gradient vanishes,
        and a fit that overshot to there could not come back.
        """
        return _step_limits(point, self.lower, self.upper, self._snap)

    def error(self, point: Floats) -> float:
        return self.metric.of(self._loss(self.values(point), False)[0])

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """Residuals, and a row of derivatives per free parameter. One that does not exist counts as 0."""
        residuals, jacobian = self._loss(self.values(point), True)
        if len(jacobian) != self._free.size:  # Compiled code would read past its end.
            raise ValueError(f"The Jacobian has {len(jacobian)} rows for {self._free.size} parameters.")
        free_rows = _finite_rows(np.ascontiguousarray(jacobian), self._free, self.lower.size)
        return np.ascontiguousarray(residuals), free_rows


@compiled
def _step_limits(point: Floats, lower: Floats, upper: Floats, snap: Floats) -> tuple[Floats, Floats]:
    down, up = np.empty(point.size), np.empty(point.size)
    for n in range(point.size):
        below, above = point[n] - lower[n], upper[n] - point[n]
        down[n] = -0.9 * below if below > snap[n] else -below
        up[n] = 0.9 * above if above > snap[n] else above
    return down, up


@compiled
def _finite_rows(matrix: Floats, wanted: Mask, count: int) -> Floats:
    """The `count` rows that are `wanted`, with 0 for each entry that is not finite."""
    rows, filled = np.empty((count, matrix.shape[1])), 0
    for row in range(wanted.size):
        if wanted[row]:
            for column in range(matrix.shape[1]):
                rows[filled, column] = matrix[row, column] if math.isfinite(matrix[row, column]) else 0.0
            filled += 1
    return rows
