"""A fit's time limit. It is counted from the pricings of the quotes, so that the same fit always stops at one place."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from heston_xl.calibration.losses import ErrorMetric, Loss
from heston_xl.calibration.problem import BoundedProblem, Minimum
from heston_xl.calibration.settings import FitSettings
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_TRIAL_SECONDS = 5e-5  # The optimiser's own work, beside that of pricing
_PROGRAM_SECONDS, _PROGRAM_ROW_SECONDS = 2e-3, 3e-5  # The second is for each quote in a linear program.


class FitOutOfTime(Exception):
    """It ends whichever optimiser is running, and holds the best point that its problem has seen."""

    def __init__(self, best: Minimum) -> None:
        self.best = best


@dataclass
class FitTime:
    """What is left for all the stages of one fit. `advance` reports its trials."""

    seconds: float
    advance: Callable[[int], None]


class TimedProblem(BoundedProblem):
    """It always allows a first trial, so that there is a point to return."""

    def __init__(
        self,
        loss: Loss,
        lower: Floats,
        upper: Floats,
        model: Model,
        quotes: Quotes,
        settings: FitSettings,
        left: FitTime,
    ) -> None:
        super().__init__(loss, lower, upper, settings.metric)
        expiries = len(set(quotes.years.tolist()))
        self._value_seconds, self._slope_seconds = (
            _TRIAL_SECONDS + settings.method.seconds(model, expiries, quotes.size, derivatives)
            for derivatives in (False, True)
        )
        if settings.metric is not ErrorMetric.SQUARES:
            self._slope_seconds += _PROGRAM_SECONDS + _PROGRAM_ROW_SECONDS * quotes.size
        self._left, self._trials, self._best_point, self._least_error = left, 0, self.lower, math.inf

    def error(self, point: Floats) -> float:
        self._begin_trial(self._value_seconds)
        self._keep_if_best(point, error := super().error(point))
        return error

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        self._begin_trial(self._slope_seconds)
        residuals, jacobian = super().linearised(point)
        self._keep_if_best(point, self.metric.of(residuals))
        return residuals, jacobian

    def _begin_trial(self, seconds: float) -> None:
        checkpoint()
        self._left.seconds -= seconds
        if self._left.seconds < 0.0 and self._trials:
            raise FitOutOfTime(Minimum(self._best_point, self._least_error, self._trials, converged=False))
        self._trials += 1
        self._left.advance(1)

    def _keep_if_best(self, point: Floats, error: float) -> None:
        if error < self._least_error:
            self._best_point, self._least_error = point.copy(), error
