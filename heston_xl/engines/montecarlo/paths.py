"""The one path loop. `models/stepping.py` says what it asks of a scheme."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.draws import normals
from heston_xl.engines.montecarlo.jumps import JUMP_DRAWS, JumpEvents, add_jumps
from heston_xl.engines.montecarlo.process import Process, VarianceFactor
from heston_xl.models.kernel import call_kernel, compile_kernel
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, copy_floats


class Paths(NamedTuple):
    """A row per node, and a column per path."""

    log_ratios: Floats  # This is ln(discounted price/its mean), cash dividends aside. Its exponential is a martingale.
    log_discount_ratios: Floats | None  # A scheme's `discount_row`: of a random rate, or of a quanto's drift
    variances: tuple[Floats, ...]  # Each variance factor has its own.
    integrated: Floats  # This is the whole variance's integral over the step that ends at the node.
    jumps: JumpEvents | None
    key: int  # With `first`, the number of the first path, it fixes any further draws.
    first: int
    headrooms: Floats | None = None  # These are a scheme's `headroom_row`.

    @property
    def width(self) -> int:
        return int(self.log_ratios.shape[1])

    def variation(self, first: int = 0) -> Floats:
        """The log price's quadratic variation from a node on."""
        total: Floats = self.integrated[first + 1 :].sum(axis=0)
        return total if self.jumps is None else total + self.jumps.squares(first, self.width)


def side_by_side(parts: Sequence[Paths]) -> Paths:
    """Sets of paths of one width as a single set. Any further draws come from the key of the first."""
    if len(parts) == 1:
        return parts[0]
    log_ratios, discounts, variances, integrated, jumps, keys, firsts, headrooms = zip(*parts, strict=True)
    if jumps[0] is not None:
        moved = (each._replace(columns=each.columns + n * parts[0].width) for n, each in enumerate(jumps))
        jumps = (JumpEvents._make(map(np.concatenate, zip(*moved, strict=True))),)
    return Paths(
        np.hstack(log_ratios),
        None if discounts[0] is None else np.hstack(discounts),
        tuple(map(np.hstack, zip(*variances, strict=True))),
        np.hstack(integrated),
        jumps[0],
        keys[0],
        firsts[0] * len(parts),
        None if headrooms[0] is None else np.hstack(headrooms),
    )


class Shocks(NamedTuple):
    steps: Floats  # from `normals`
    jumps: Floats | None  # a row for each of the `JUMP_DRAWS`
    key: int
    first: int


def shocks_for(process: Process, key: int, paths: range, steps: int, sobol: bool) -> Shocks:
    """They also serve any other process with as many factors that, like this one, has jumps or has none."""
    if not process.jumps.rate:
        return Shocks(normals(key, paths, process.factors, steps, sobol), None, key, paths.start)
    whole = normals(key + 1, paths, JUMP_DRAWS, 1, sobol).transpose(1, 0, 2, 3).reshape(JUMP_DRAWS, -1)
    return Shocks(normals(key, paths, process.factors, steps, sobol, JUMP_DRAWS), whole, key, paths.start)


def simulate(process: Process, times: Floats, shocks: Shocks, shocks_used: Indices | None = None) -> Paths:
    """`shocks_used` counts the shocks up to each node, if there are more than steps. A step sums its share of them."""
    shocks_used = np.arange(times.size) if shocks_used is None else shocks_used
    parts, factor = [], 0
    for variance_factor in process.variance_factors:
        parts.append(_along(variance_factor, times, shocks.steps, shocks_used, factor))
        factor += variance_factor.schemes[0].factors
    log_ratios, integrated = (functools.reduce(np.add, (part[row] for part in parts)) for row in (0, 2))
    jumps = None
    if shocks.jumps is not None:
        jumps = add_jumps(log_ratios, process.jumps, times, shocks.jumps, shocks.key, shocks.first)
    log_discount_ratios = parts[0][3] if process.variance_factors[0].schemes[0].discount_row else None
    headrooms = parts[0][-1] if process.is_rough else None
    variances = tuple(part[1] for part in parts)
    return Paths(log_ratios, log_discount_ratios, variances, integrated, jumps, shocks.key, shocks.first, headrooms)


def _along(
    variance_factor: VarianceFactor, times: Floats, shocks: Floats, shocks_used: Indices, first_factor: int
) -> Floats:
    scheme = variance_factor.schemes[0]
    start = np.repeat((0.0, scheme.variance, *[0.0] * (1 + scheme.factors), *scheme.own_state), LANES)
    kernel, (parameters, periods) = compile_kernel(scheme.kernel).address, variance_factor.parameters(times)
    own_rows = filter(None, [scheme.discount_row, scheme.headroom_row])
    kept = np.array([LOG_PRICE, VARIANCE, INTEGRATED, *own_rows], np.intp)
    rows = np.empty((kept.size, times.size, shocks.shape[0] * LANES))
    _walk(
        kernel,
        parameters,
        periods,
        start,
        times,
        shocks,
        shocks_used,
        first_factor,
        scheme.factors,
        kept,
        rows,
    )
    return rows


@compiled
def _walk(
    kernel: int,
    parameters: Floats,
    periods: Indices,
    start: Floats,
    times: Floats,
    shocks: Floats,
    shocks_used: Indices,
    first_factor: int,
    factors: int,
    kept: Indices,
    rows: Floats,
) -> None:
    blocks, every_factor, steps, lanes = shocks.shape  # A loop of constant length is unrolled, and not vectorised.
    normals, results = shocks.reshape(-1), rows.reshape(-1)
    for n in range(blocks):
        block = start.copy()
        for node in range(times.size):
            if node:
                merged = shocks_used[node] - shocks_used[node - 1]
                weight = 1.0 / math.sqrt(merged)
                for factor in range(factors):
                    row = SHOCKS + factor * LANES
                    source = ((n * every_factor + first_factor + factor) * steps + shocks_used[node - 1]) * LANES
                    # Unsigned, an index needs no test for wrapping round.
                    for lane in range(lanes):
                        block[np.uint64(row + lane)] = weight * normals[np.uint64(source + lane)]
                    for step in range(1, merged):
                        for lane in range(lanes):
                            block[np.uint64(row + lane)] += weight * normals[np.uint64(source + step * LANES + lane)]
                call_kernel(kernel, parameters[periods[node]], times[node] - times[node - 1], block, False)
            for kind in range(kept.size):
                copy_floats(block, kept[kind], results, (kind * times.size + node) * rows.shape[2] + n * LANES, LANES)
