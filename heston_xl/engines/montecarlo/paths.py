"""The one path loop. `models/stepping.py` says what it asks of a scheme."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from heston_xl.engines.montecarlo.draws import normals
from heston_xl.engines.montecarlo.jumps import JUMP_DRAWS, JumpEvents, add_jumps
from heston_xl.engines.montecarlo.process import Process, VarianceFactor
from heston_xl.models.kernel import call_kernel, compile_kernel
from heston_xl.models.quadratic_exponential import OWN_VARIANCE
from heston_xl.models.stepping import INTEGRATED, LANES, LOG_PRICE, SHOCKS, VARIANCE
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, compiled_inner, copy_floats
from heston_xl.numerics.single_precision import Single, Singles, scratch_row

_MOST_KEYS = 16  # So many keys' paths may lie side by side.
_PRICE_SHOCKS = SHOCKS + LANES
_TOTALS_SIZE = 3 * LANES  # There is a row for the integrated variance, and two for the `OwnMoves`.
_U = np.uint64  # Unsigned, an index needs no test for wrapping round.


class Steps(NamedTuple):
    """How a path is walked, and where it is looked at."""

    times: Floats  # Today is the first.
    shocks_used: Indices  # This counts the shocks up to each time. A step sums its share, if there are more than steps.
    nodes: Indices  # These are the places among the times at which the paths are recorded.

    @classmethod
    def each_recorded(cls, times: Floats) -> Self:
        return cls(times, np.arange(times.size), np.arange(times.size))


class OwnMoves(NamedTuple):
    """The part of the log return to each node that is independent of the variance's path, and normal with mean 0."""

    variances: Floats
    moves: Floats


class Paths(NamedTuple):
    """A row per node, and a column per path."""

    log_ratios: Floats  # This is ln(discounted price/its mean), cash dividends aside. Its exponential is a martingale.
    log_discount_ratios: Floats | None  # A scheme's `discount_row`: of a random rate, or of a quanto's drift
    variances: tuple[Floats, ...]  # Each variance factor has its own.
    integrated: Floats  # This is the whole variance's integral since the node before.
    steps_taken: Indices  # up to each node
    jumps: JumpEvents | None
    key: int  # With `first`, the number of the first path, it fixes any further draws.
    first: int
    headrooms: Floats | None = None  # These are a scheme's `headroom_row`.
    own_moves: OwnMoves | None = None

    @property
    def width(self) -> int:
        return int(self.log_ratios.shape[1])

    def variation(self, first: int = 0) -> Floats:
        """The log price's quadratic variation from a node on."""
        total: Floats = self.integrated[first + 1 :].sum(axis=0)
        return total if self.jumps is None else total + self.jumps.squares(first, self.width)


class Shocks(NamedTuple):
    steps: Singles  # from `normals`
    jumps: Floats | None  # a row for each of the `JUMP_DRAWS`
    key: int
    first: int


def shocks_for(process: Process, keys: Sequence[int], paths: range, steps: int, sobol: bool) -> Shocks:
    """The `paths` of each key, side by side. Any further draws come from the first key.

    They also serve any other process with as many factors that, like this one, has jumps or has none.
    """
    first = paths.start * _MOST_KEYS
    if not process.jumps.rate:
        return Shocks(normals(keys, paths, process.factors, steps, sobol), None, keys[0], first)
    for_jumps = normals([key + 1 for key in keys], paths, JUMP_DRAWS, 1, sobol).transpose(1, 0, 2, 3)
    for_steps = normals(keys, paths, process.factors, steps, sobol, JUMP_DRAWS)
    return Shocks(for_steps, for_jumps.reshape(JUMP_DRAWS, -1).astype(float), keys[0], first)


def simulate(process: Process, steps: Steps, shocks: Shocks, with_own_moves: bool = False) -> Paths:
    """Only an affine model's process can give `own_moves`."""
    levels, sums, factor = [], [], 0
    for variance_factor in process.variance_factors:
        own_levels, own_sums = _along(variance_factor, steps, shocks.steps, factor, with_own_moves)
        levels.append(own_levels)
        sums.append(own_sums)
        factor += variance_factor.schemes[0].factors
    log_ratios = functools.reduce(np.add, (each[0] for each in levels))
    integrated, *own_moves = functools.reduce(np.add, sums)
    jumps = None
    if shocks.jumps is not None:
        jumps = add_jumps(log_ratios, process.jumps, steps.times[steps.nodes], shocks.jumps, shocks.key, shocks.first)
    return Paths(
        log_ratios,
        levels[0][2] if process.variance_factors[0].schemes[0].discount_row else None,
        tuple(each[1] for each in levels),
        integrated,
        steps.nodes,
        jumps,
        shocks.key,
        shocks.first,
        levels[0][-1] if process.is_rough else None,
        OwnMoves(*own_moves) if with_own_moves else None,
    )


def _along(
    variance_factor: VarianceFactor, steps: Steps, shocks: Singles, first_factor: int, with_own_moves: bool
) -> tuple[Floats, Floats]:
    """The state at each node, and what is summed over the steps since the node before."""
    scheme, shape = variance_factor.schemes[0], (steps.nodes.size, shocks.shape[0] * LANES)
    start = np.array((0.0, scheme.variance, *[0.0] * (1 + scheme.factors), *scheme.own_state)).repeat(LANES)
    kernel, (parameters, periods) = compile_kernel(scheme.kernel).address, variance_factor.parameters(steps.times)
    level_rows = np.array([LOG_PRICE, VARIANCE, *filter(None, (scheme.discount_row, scheme.headroom_row))], np.intp)
    levels, sums = np.empty((level_rows.size, *shape)), np.empty((3 if with_own_moves else 1, *shape))
    factors = first_factor, first_factor + scheme.factors
    _walk(kernel, parameters, periods, start, *steps, shocks, *factors, level_rows, levels, sums)
    return levels, sums


@compiled
def _walk(
    kernel: int,
    parameters: Floats,
    periods: Indices,
    start: Floats,
    times: Floats,
    shocks_used: Indices,
    nodes: Indices,
    shocks: Singles,
    first_factor: int,
    factor_stop: int,
    level_rows: Indices,
    levels: Floats,
    sums: Floats,
) -> None:
    """The kernel takes one block of paths through all the steps, so that its state stays in the fastest cache."""
    blocks, factors, shock_count, _ = shocks.shape
    normals, width, with_own_moves = shocks.reshape(-1), blocks * LANES, sums.shape[0] > 1
    totals = _aligned(_TOTALS_SIZE + start.size)
    block = totals[_TOTALS_SIZE:]
    for n in range(blocks):
        copy_floats(start, 0, block, 0, start.size)
        step = 0
        for node in range(nodes.size):
            for place in range(sums.shape[0] * LANES):
                totals[place] = 0.0
            while step < nodes[node]:
                step += 1
                for factor in range(first_factor, factor_stop):
                    first = (n * factors + factor) * shock_count + shocks_used[step - 1]
                    row = SHOCKS + (factor - first_factor) * LANES
                    _merge_shocks(normals, first, shocks_used[step] - shocks_used[step - 1], block, row)
                call_kernel(kernel, parameters[periods[step]], times[step] - times[step - 1], block, False)
                _add_step(totals, with_own_moves)
            for kind in range(level_rows.size):
                copy_floats(block, level_rows[kind], levels, (kind * nodes.size + node) * width + n * LANES, LANES)
            for kind in range(sums.shape[0]):
                copy_floats(totals, kind * LANES, sums, (kind * nodes.size + node) * width + n * LANES, LANES)


@compiled
def _aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    room = np.empty(size + 8)
    first = (64 - np.int64(room.ctypes.data) % 64) // 8
    return room[first : first + size]


@compiled_inner
def _add_step(totals: Floats, with_own_moves: bool) -> None:
    """The block follows the totals in the one array, which shows the compiler that they do not overlap."""
    for lane in range(LANES):
        totals[lane] += totals[_TOTALS_SIZE + INTEGRATED + lane]
    if with_own_moves:
        for lane in range(LANES):
            variance = totals[_TOTALS_SIZE + OWN_VARIANCE + lane]
            totals[LANES + lane] += variance
            totals[2 * LANES + lane] += math.sqrt(Single(variance)) * totals[_TOTALS_SIZE + _PRICE_SHOCKS + lane]


@compiled_inner
def _merge_shocks(normals: Singles, first: int, count: int, block: Floats, row: int) -> None:
    """Fills a row of the block with the standard normals that so many rows of `normals` add up to."""
    total, weight = scratch_row(), 1.0 / math.sqrt(count)
    for lane in range(LANES):
        total[lane] = normals[_U(first * LANES) + _U(lane)]
    for later in range(first + 1, first + count):
        for lane in range(LANES):
            total[lane] += normals[_U(later * LANES) + _U(lane)]
    for lane in range(LANES):
        block[_U(row) + _U(lane)] = weight * total[lane]
