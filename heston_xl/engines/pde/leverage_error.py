"""What the leverage's own mesh costs a contract's value. No finer grid would show it."""

import math
from typing import NamedTuple

from heston_xl.engines.leverage.calibration import ERROR_SHARE, checked_leverage, leverage_seconds
from heston_xl.engines.leverage.repricing import LEAST_VEGA
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence
from heston_xl.engines.settings import TimeBudget
from heston_xl.models.base import Model

_MOST_DETAIL, _VOL_SHIFT = 2, 1e-3
_SHARE_OF_EARLIER_CHANGE = 0.1  # Two leverages can give the same value by chance.


class LeverageCorrection(NamedTuple):
    """What a finer leverage adds to the value, and the error that is left."""

    amount: float = 0.0
    error: float = 0.0


def leverage_correction(
    meshes: MeshSequence, allowed_error: float, budget: TimeBudget, most_seconds: float
) -> LeverageCorrection:
    """Values the contract with finer leverages, all on one coarse grid, until the error is allowed or they are slow."""
    if (problem := meshes.model.leverage) is None:
        return LeverageCorrection()
    meshes, fineness = meshes.with_automatic_sizes, FINENESSES[FIRST_RUNG]

    def value(detail: int, model: Model = meshes.model) -> float:
        own = meshes.for_problem(meshes.contract, model.in_detail(detail), meshes.market) if detail else meshes
        budget.spend(meshes.seconds(fineness))
        return float(own.reading(fineness).numbers[0])

    usual, draft = value(0), value(-1)
    raised = meshes.model.with_values(meshes.model.values + _VOL_SHIFT * meshes.model.direction("vol0"))
    # A wing has little vega, but the leverage is less sure there. Its check options allow for that in the same way.
    wing_vega = LEAST_VEGA * meshes.contract.scale * math.sqrt(meshes.contract.expiry / (2.0 * math.pi))
    vega = max(abs(value(-1, raised) - draft) / _VOL_SHIFT, wing_vega)
    # A coarse grid averages over the leverage's finest bends. Their whole effect on its check options counts too.
    unseen = vega * checked_leverage(problem, meshes.contract.expiry).error / ERROR_SHARE
    latest, change = usual, abs(usual - draft)
    error = ERROR_SHARE * change + unseen
    for detail in range(1, _MOST_DETAIL + 1):
        seconds = leverage_seconds(meshes.model.in_detail(detail).leverage, meshes.contract.expiry)
        if error <= allowed_error or seconds > min(most_seconds, 0.5 * (budget.limit - budget.spent)):
            break
        budget.spend(seconds)
        finer = value(detail)
        error = max(ERROR_SHARE * abs(finer - latest), _SHARE_OF_EARLIER_CHANGE * change) + unseen * 0.5**detail
        latest, change = finer, abs(finer - latest)
    return LeverageCorrection(latest - usual, error)
