"""Models whose parameters change from period to period: a penalty on the changes, and a fit in order."""

from collections.abc import Sequence

import numpy as np

from heston_xl.calibration.losses import Loss
from heston_xl.calibration.objective import PenalisedLoss, quote_loss, typical_sizes
from heston_xl.calibration.optimisers import minimise
from heston_xl.calibration.settings import FitSettings
from heston_xl.calibration.time_limit import FitOutOfTime, FitTime, TimedProblem
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats

_ITERATIONS_PER_PERIOD = 12  # The joint fit finishes the work.


def with_periods(model: Model, ends: Sequence[float]) -> Model:
    """The model's first period, repeated to each of these ends."""
    first = model.records()[0]
    return model.from_records([{**first, "until": end} for end in ends])


def _neighbours(model: Model) -> list[tuple[int, int]]:
    """The places of each parameter in one period and in the next."""
    places = {(parameter.name, parameter.row): place for place, parameter in enumerate(model.parameters)}
    return [(place, places[name, row + 1]) for (name, row), place in places.items() if (name, row + 1) in places]


def change_penalty(flat: Model, loss: Loss, weight: float) -> Floats:
    """A column for each change between periods, which turns the values into its residual.

    At a weight of 1, a change by the parameter's typical size costs the whole error of the `flat` model.
    """
    stiffness = (
        np.sqrt(weight) * np.linalg.norm(loss(flat.values, False)[0]) / typical_sizes(flat.parameters, flat.values)
    )
    pairs = _neighbours(flat)
    matrix = np.zeros((flat.values.size, len(pairs)))
    for column, (earlier, later) in enumerate(pairs):
        matrix[[earlier, later], column] = -stiffness[earlier], stiffness[earlier]
    return matrix


def fitted_in_order(
    flat: Model, quotes: Quotes, settings: FitSettings, penalty: Floats, lower: Floats, upper: Floats, left: FitTime
) -> Floats:
    """Each period is fitted to the quotes that expire in it, with the earlier ones held (Mikhailov and Nögel 2003)."""
    rows = np.array([parameter.row for parameter in flat.parameters])
    ends = [record["until"] for record in flat.records()[:-1]]
    periods, values = np.searchsorted(ends, quotes.years - 1e-9), np.clip(flat.values, lower, upper)
    brief = FitSettings(loss=settings.loss, method=settings.method, max_iterations=_ITERATIONS_PER_PERIOD)
    for row in np.unique(periods).tolist():
        # Later periods are still to be fitted, so only the change into this one counts.
        into = penalty[:, (penalty[rows == row] > 0.0).any(axis=0)]
        due = quotes.take(periods == row)
        loss = PenalisedLoss(quote_loss(flat, due, brief), into)
        lowest, highest = np.where(rows == row, lower, values), np.where(rows == row, upper, values)
        problem = TimedProblem(loss, lowest, highest, flat, due, brief, left)
        try:
            values = problem.values(minimise(problem, [values], brief).point)
        except FitOutOfTime:  # The joint fit will find the same, and report it.
            break
        for earlier, later in _neighbours(flat):
            values[later] = values[earlier] if rows[later] > row else values[later]
    return values
