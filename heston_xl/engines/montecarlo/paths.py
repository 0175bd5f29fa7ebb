"""The one path loop, and what it asks of a scheme.

A scheme is a kernel(parameters, years, block, unused) that advances a block of `LANES` paths by one step, which
may have no length. It is compiled when first used and called by address, as the models' kernels are.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.draws import LANES
from heston_xl.models.kernel import Kernel, call_kernel, compile_kernel
from heston_xl.numerics.jit import Floats, compiled

LOG_PRICE, VARIANCE, INTEGRATED, SHOCKS = range(0, 4 * LANES, LANES)
"""Where a block's rows start: ln(price/forward), the variance, its integral over the last step, and a row of
normals for each factor. A scheme may keep state of its own in the rows after those."""


class Dynamics(NamedTuple):
    """A model under a scheme."""

    kernel: Kernel
    parameters: tuple[float, ...]
    variance: float  # today's
    skew: float  # the variance's move per unit of log price
    factors: int = 2
    own_state: tuple[float, ...] = ()  # the first value of each row of its own


class Paths(NamedTuple):
    """A row per node, and a column per path."""

    log_ratios: Floats  # ln(price/forward), cash dividends aside; its exponential is a martingale
    variances: Floats
    integrated: Floats  # the variance's integral over the step that ends at the node
    key: int  # with `first`, the number of the first path, it fixes any further draws
    first: int


def simulate(dynamics: Dynamics, times: Floats, shocks: Floats, key: int, first: int) -> Paths:
    """`shocks` come from `normals`. If they have a multiple of the steps, each step sums its share of them."""
    start = np.repeat((0.0, dynamics.variance, *[0.0] * (1 + dynamics.factors), *dynamics.own_state), LANES)
    rows = np.empty((3, times.size, shocks.shape[0] * LANES))
    _walk(compile_kernel(dynamics.kernel).address, np.array(dynamics.parameters), start, times, shocks, rows)
    return Paths(rows[0], rows[1], rows[2], key, first)


@compiled
def _walk(kernel: int, parameters: Floats, start: Floats, times: Floats, shocks: Floats, rows: Floats) -> None:
    merged = shocks.shape[2] // (times.size - 1)
    weight = 1.0 / math.sqrt(merged)
    for n in range(shocks.shape[0]):
        block = start.copy()
        for node in range(times.size):
            if node:
                for factor in range(shocks.shape[1]):
                    row = np.uint64(SHOCKS + factor * LANES)  # Unsigned, an index needs no test for wrapping round.
                    for lane in range(LANES):
                        block[row + np.uint64(lane)] = 0.0
                    for step in range((node - 1) * merged, node * merged):
                        for lane in range(LANES):
                            block[row + np.uint64(lane)] += weight * shocks[n, factor, step, lane]
                call_kernel(kernel, parameters, times[node] - times[node - 1], block, False)
            for kind in range(3):
                for lane in range(LANES):
                    rows[kind, node, np.uint64(n * LANES + lane)] = block[kind * LANES + lane]
