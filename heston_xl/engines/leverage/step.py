"""The simulation's step under a leverage.

Heston's step gives the variance's integral I, and M = ∫√v dW. On the clock I the log price is a diffusion with the
volatility L, and takes Platen's explicit step of weak order two (Kloeden and Platen 1992, 15.1).
"""

import math

import numpy as np

from heston_xl.engines.leverage.calibration import leverage_table
from heston_xl.engines.leverage.table import MEAN_SQUARE, interpolated, place_on
from heston_xl.models.diffusion import LeverageProblem, QuantoDrift
from heston_xl.models.quadratic_exponential import FIRST_FREE_ROW, heston_step, quadratic_exponential
from heston_xl.models.quanto import DRIFT_ROW, quanto_step
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, Dynamics
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp
from heston_xl.numerics.jit import compiled_inner

_QUANTO, _AXIS, _TABLE = 4, 6, 10  # The parameters are Heston's, a quanto's drifts, the table's axis and a row of it.
_OWN_ROWS = range(FIRST_FREE_ROW + 2 * LANES, FIRST_FREE_ROW + 8 * LANES, LANES)  # A quanto's step has two before them.
_LOG_PRICE_BEFORE, _DRIFT_BEFORE, _HERE, _ABOVE, _BELOW, _AHEAD = _OWN_ROWS


def leveraged_scheme(problem: LeverageProblem, quanto: QuantoDrift) -> Dynamics:
    """Its parameters lack the leverage, which `step_parameters` adds."""
    heston = quadratic_exponential(problem.v0, problem.kappa, problem.theta, problem.sigma, problem.rho)
    return heston._replace(
        kernel=_step,
        parameters=(*heston.parameters, *quanto),
        own_state=(*heston.own_state, *[0.0] * (2 + len(_OWN_ROWS))),
        discount_row=DRIFT_ROW if any(quanto) else None,
        is_quanto=any(quanto),
        variance_is_state=False,
    )


def step_parameters(scheme: Dynamics, problem: LeverageProblem, times: Floats) -> Floats:
    """A row for the step to each time, with the logarithm of L's root mean square over that step."""
    table = leverage_table(problem, float(times[-1]))
    log_leverages = 0.5 * table.averages(np.append(times[0], times))[:, MEAN_SQUARE]
    return np.hstack([np.tile((*scheme.parameters, *table.axis), (times.size, 1)), log_leverages])


@compiled_inner
def _read_leverage(parameters: Floats, block: Floats, row: int) -> None:
    """Turns a row of ln(price/forward) into the leverage there."""
    axis = parameters[_AXIS], parameters[_AXIS + 1], parameters[_AXIS + 2], parameters[_AXIS + 3]
    for lane in range(LANES):
        block[np.uintp(row + lane)] = place_on(axis, block[np.uintp(row + lane)])
    for lane in range(LANES):
        block[np.uintp(row + lane)] = interpolated(parameters, _TABLE, block[np.uintp(row + lane)])
    for lane in range(LANES):
        block[np.uintp(row + lane)] = exp(block[np.uintp(row + lane)])


def _step(parameters: Floats, years: float, block: Floats, unused: int) -> None:
    for lane in range(LANES):
        block[_LOG_PRICE_BEFORE + lane], block[_DRIFT_BEFORE + lane] = block[LOG_PRICE + lane], block[DRIFT_ROW + lane]
        block[_HERE + lane] = block[LOG_PRICE + lane] - block[DRIFT_ROW + lane]
        block[LOG_PRICE + lane] = block[DRIFT_ROW + lane] = 0.0
    if parameters[_QUANTO] or parameters[_QUANTO + 1]:
        quanto_step(parameters, years, block, unused)
    else:
        heston_step(parameters, years, block, unused)
    _read_leverage(parameters, block, _HERE)
    for lane in range(LANES):
        leverage, integrated = block[_HERE + lane], block[INTEGRATED + lane]
        shock = block[LOG_PRICE + lane] = block[LOG_PRICE + lane] + 0.5 * integrated
        drift = leverage * (0.5 * leverage * integrated + block[DRIFT_ROW + lane])
        centre, spread = block[_LOG_PRICE_BEFORE + lane] - block[_DRIFT_BEFORE + lane] - drift, math.sqrt(integrated)
        block[_ABOVE + lane], block[_BELOW + lane] = centre + leverage * spread, centre - leverage * spread
        block[_AHEAD + lane] = centre + leverage * shock
    for row in (_ABOVE, _BELOW, _AHEAD):
        _read_leverage(parameters, block, row)
    for lane in range(LANES):
        here, above, below, ahead = (
            block[_HERE + lane],
            block[_ABOVE + lane],
            block[_BELOW + lane],
            block[_AHEAD + lane],
        )
        shock, integrated = block[LOG_PRICE + lane], block[INTEGRATED + lane]
        bend = (above - below) * (shock * shock - integrated) / math.sqrt(integrated + 1e-300)
        variance = block[INTEGRATED + lane] = 0.5 * (here * here + ahead * ahead) * integrated
        move = 0.25 * ((above + below + 2.0 * here) * shock + bend) - 0.5 * variance
        block[LOG_PRICE + lane] = block[_LOG_PRICE_BEFORE + lane] + move
        block[DRIFT_ROW + lane] = block[_DRIFT_BEFORE + lane] + 0.5 * (here + ahead) * block[DRIFT_ROW + lane]
