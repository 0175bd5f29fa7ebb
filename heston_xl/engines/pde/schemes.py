"""The ADI schemes, and the table that describes a run of time steps to compiled code."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled


class AdiScheme(NamedTuple):
    """θ, and the corrector's two weights. With both 0 there is no corrector."""

    implicitness: float
    mixed: float
    direct: float


MODIFIED_CRAIG_SNEYD = AdiScheme(1 / 3, 1 / 2, 1 / 6)  # in 't Hout and Welfert 2009
DAMPED_DOUGLAS = AdiScheme(1.0, 0.0, 0.0)

YEARS, DRIFT, FLOOR_SLOPE, FLOOR_LEVEL, SCHEME = 0, 1, 2, 3, 4
"""Columns of a table with a row per step: its length; the drift of the spot against the nodes; what exercise pays
after it, which is FLOOR_SLOPE × node + FLOOR_LEVEL, or minus infinity; and the three numbers of its `AdiScheme`."""

DAMPED_STEPS = 2  # The first step after a date is taken as two damped halves (Rannacher 1984).


@compiled
def step_table(
    times: Floats, discounts: Floats, growth: Floats, follows_forward: bool, units: float, strike: float
) -> Floats:
    """For the steps between `times`, in which exercise pays `units` × (spot - strike). With no units there is none."""
    steps = np.empty((times.size - 1, SCHEME + 3))
    for n in range(len(steps)):
        years, size = times[n] - times[n + 1], discounts[n + 1] * units
        steps[n, YEARS], steps[n, DRIFT] = years, 0.0 if follows_forward else (growth[n] - growth[n + 1]) / years
        steps[n, FLOOR_SLOPE] = size * math.exp(growth[n + 1]) if follows_forward else size
        steps[n, FLOOR_LEVEL] = -size * strike if units else -math.inf
        scheme = DAMPED_DOUGLAS if n < DAMPED_STEPS else MODIFIED_CRAIG_SNEYD
        steps[n, SCHEME], steps[n, SCHEME + 1], steps[n, SCHEME + 2] = scheme
    return steps
