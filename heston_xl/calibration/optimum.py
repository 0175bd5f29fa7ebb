"""Where a search ended, and the slopes of its objective there."""

import enum
import functools
from dataclasses import dataclass

import numpy as np

from heston_xl.calibration.losses import Loss
from heston_xl.calibration.problem import ON_BOUND
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Mask


class Convergence(enum.Enum):
    CONVERGED = enum.auto()
    FLAT_VALLEY = enum.auto()  # The iterations ran out, but more would barely lower the error.
    STOPPED_SHORT = enum.auto()
    OUT_OF_TIME = enum.auto()


@dataclass(frozen=True, eq=False)
class Optimum:
    """Arrays by parameter are in the order of `model.parameters`.

    lower, upper: the bounds. Equal ones fix a parameter.
    objective: gives a weighted residual per quote, model less market, and then those of any prior and smoothing.
    error: the metric of those residuals, which the search minimised.
    robust_scale: the scale of Cauchy's loss, if the objective applies it to the quotes' residuals.
    """

    model: Model
    lower: Floats
    upper: Floats
    objective: Loss
    error: float
    robust_scale: float | None
    convergence: Convergence
    iterations: int
    seconds: float

    @property
    def free(self) -> Mask:
        return self.lower < self.upper

    @property
    def nearest_bounds(self) -> Floats:
        values = self.model.values
        return np.where(values - self.lower <= self.upper - values, self.lower, self.upper)

    @property
    def on_bound(self) -> Mask:
        """Which of the parameters were free, and ended on a bound."""
        return self.free & (np.abs(self.model.values - self.nearest_bounds) <= ON_BOUND)

    @functools.cached_property
    @np.errstate(all="ignore")
    def residuals_and_jacobian(self) -> tuple[Floats, Floats]:
        """The Jacobian has a row per parameter and a column per residual. A slope that does not exist is NaN."""
        return self.objective(self.model.values, True)
