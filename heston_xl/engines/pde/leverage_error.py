"""What the leverage's own mesh costs a contract's value. No finer grid would show it."""

from typing import NamedTuple

from heston_xl.engines.leverage.calibration import ERROR_SHARE, leverage_seconds
from heston_xl.engines.pde.refinement import FINENESSES, FIRST_RUNG, MeshSequence
from heston_xl.engines.settings import TimeBudget

_MOST_DETAIL = 2
_SHARE_OF_EARLIER_CHANGE = 0.1  # Two leverages can give the same value by chance.


class LeverageCorrection(NamedTuple):
    """What a finer leverage adds to the value, and the error that is left."""

    amount: float = 0.0
    error: float = 0.0


def leverage_correction(
    meshes: MeshSequence, allowed_error: float, budget: TimeBudget, most_seconds: float
) -> LeverageCorrection:
    """Values the contract with finer leverages, all on one coarse grid, until the error is allowed or they are slow."""
    if meshes.model.leverage is None:
        return LeverageCorrection()
    meshes, fineness = meshes.with_automatic_sizes, FINENESSES[FIRST_RUNG]

    def value(detail: int) -> float:
        own = meshes.for_problem(meshes.contract, meshes.model.in_detail(detail), meshes.market) if detail else meshes
        budget.spend(meshes.seconds(fineness))
        return float(own.reading(fineness).numbers[0])

    latest = usual = value(0)
    change = abs(usual - value(-1))
    error = ERROR_SHARE * change
    for detail in range(1, _MOST_DETAIL + 1):
        seconds = leverage_seconds(meshes.model.in_detail(detail).leverage, meshes.contract.expiry)
        if error <= allowed_error or seconds > min(most_seconds, 0.5 * (budget.limit - budget.spent)):
            break
        budget.spend(seconds)
        finer = value(detail)
        error = max(ERROR_SHARE * abs(finer - latest), _SHARE_OF_EARLIER_CHANGE * change)
        latest, change = finer, abs(finer - latest)
    return LeverageCorrection(latest - usual, error)
