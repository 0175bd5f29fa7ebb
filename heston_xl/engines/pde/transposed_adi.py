"""The transpose of `adi.step_back`, between ends that are not walls. It moves weights on the values forward in time.

If a number is the sum of weights P times the values after a step, it is also that of new weights times the values
before it, plus what the floors gave. With B the corrector's part of the operator,

    Q = solveᵀP + solveᵀ(hBᵀ solveᵀP),    P' = P + hAᵀQ - absorbed

Where a solve held a value up to its floor, the weight is absorbed: it now rests on what exercise pays.
"""

import numpy as np

from heston_xl.engines.pde.adi import chord, neighbour_weights, row_in_order, spot_row
from heston_xl.engines.pde.operators import CURVATURE, DIRECT, MIXED, RISKY, VARIANCE
from heston_xl.engines.pde.padding import BLOCK_WEIGHTS, ExerciseFlags, in_blocks, with_padding
from heston_xl.engines.pde.schemes import DRIFT, SCHEME, YEARS
from heston_xl.engines.pde.simd import WIDTH, FloatVector, at_least, filled, load, store, zeroed
from heston_xl.engines.pde.variance_solve import (
    FACTOR_COLUMNS,
    ROWS_AT_ONCE,
    factor_lines,
    solve_transposed_lines,
    transpose_factors,
)
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, compiled_inner, copy_floats, inlined

TRANSPOSED_WORK_ARRAYS = 5

BY_DIFFUSION, BY_DRIFT, BY_FLOOR_SLOPE, BY_FLOOR_LEVEL, SLOPE_ROWS = VARIANCE, 7, 8, 9, 10
"""A step's slopes have a column per padded variance. The rows before these are the derivatives by years × each of the
variance's weights that a step uses. These add up along the row, to the derivatives by the years in which the spot
diffuses, by years × drift, and by the floor's slope and level."""


def transposed_blocks(by_variance: Floats) -> Floats:
    """Each neighbour's weight becomes the one that this neighbour gives to the place."""
    weights = with_padding(by_variance)
    for first in (DIRECT, MIXED):
        left, right = weights[first, 1:].copy(), weights[first + 2, :-1].copy()
        weights[first, 1:], weights[first + 2, :-1] = right, left
    return in_blocks(weights)


@compiled
def step_forward(
    weights: Floats,
    nodes: Floats,
    by_spot: Floats,
    by_variance: Floats,
    blocks: Floats,
    steps: Floats,
    order: int,
    work: Floats,
    flags: ExerciseFlags,
    tape: Floats,
    slopes: Floats,
) -> None:
    """Takes `weights` through the `steps`, last first. `blocks` are the `transposed_blocks`.

    `flags` are those of every step, and `tape` has the values before the first and after each. From them it fills the
    `slopes` of each step. Without exercise, and if no slopes are wanted, all three may have no rows.
    """
    total, second, pivots, aheads, middle = work[0], work[1], work[2], work[3], work[4]
    width, last, no_flags = weights.shape[1], by_variance.shape[1], np.empty(0, np.uint8)
    factors, turned = np.zeros((width, FACTOR_COLUMNS)), np.zeros((width, FACTOR_COLUMNS))
    carried, unused, passed = np.zeros(ROWS_AT_ONCE), np.zeros((SLOPE_ROWS, width)), np.zeros(width)
    for n in range(len(steps) - 1, -1, -1):
        step, found = steps[n], slopes[n] if len(slopes) else unused
        years, stages = step[YEARS], 2 if step[SCHEME + 1] or step[SCHEME + 2] else 1
        factor_lines(factors, by_variance, step[SCHEME] * years)
        transpose_factors(turned, factors, last)
        copy_floats(weights, 0, total, 0, weights.size)
        for done in range(stages):
            solved, own_flags = second if done else total, flags[n, stages - 1 - done] if len(flags) else no_flags
            if done:
                mixed, direct = step[SCHEME + 1] * years, step[SCHEME + 2] * years
                _apply(second, 0.0, total, len(weights), last, by_spot, blocks, step[DRIFT], mixed, direct)
            solve_transposed_lines(solved, turned, last, carried)
            _absorb(solved, weights, pivots, aheads, nodes, by_spot, blocks, step, order, own_flags, found, done == 0)
            _finish_solve(solved, total, len(weights), pivots, by_spot, blocks, step, order, passed, done > 0)
        if len(slopes):
            _blend(middle, tape, n, 0.5 if stages == 2 else step[SCHEME])
            _find_slopes(found, total, middle, len(weights), by_spot, blocks, step[DRIFT])
        _apply(weights, 1.0, total, len(weights), last, by_spot, blocks, step[DRIFT], years, years)


@inlined
def _around(blocks: Floats, first: int, left: FloatVector, here: FloatVector, right: FloatVector) -> FloatVector:
    return load(blocks, first) * left + load(blocks, first + WIDTH) * here + load(blocks, first + 2 * WIDTH) * right


@compiled_inner
def _apply(
    out: Floats,
    kept: float,
    u: Floats,
    rows: int,
    last: int,
    by_spot: Floats,
    blocks: Floats,
    drift: float,
    mixed: float,
    direct: float,
) -> None:
    """out = kept·out + (mixed·A₀ + direct·(A₁ + A₂))ᵀu. What falls on a ghost goes to the value that it repeats."""
    width = u.shape[1]
    for i in range(rows):
        down, up = max(i - 1, 0), min(i + 1, rows - 1)
        own_row = spot_row(by_spot, i, direct, drift, 1)
        row_below = spot_row(by_spot, down, direct if i > down else 0.0, drift, 1)
        row_above = spot_row(by_spot, up, direct if i < up else 0.0, drift, 1)
        from_below = (mixed if i > down else -mixed) * by_spot[RISKY, down] * chord(by_spot, down)
        from_above = (-mixed if i < up else mixed) * by_spot[RISKY, up] * chord(by_spot, up)
        for block in range(width // WIDTH):
            j, first = block * WIDTH, block * BLOCK_WEIGHTS
            at, below, above = i * width + j, down * width + j, up * width + j
            back, ahead = neighbour_weights(own_row, blocks, block)
            along = (
                neighbour_weights(row_below, blocks, block)[1] * load(u, below)
                + neighbour_weights(row_above, blocks, block)[0] * load(u, above)
                - (back + ahead) * load(u, at)
            )
            along = along + direct * _around(
                blocks, first + DIRECT * WIDTH, load(u, at - 1), load(u, at), load(u, at + 1)
            )
            left = from_below * load(u, below - 1) + from_above * load(u, above - 1)
            here = from_below * load(u, below) + from_above * load(u, above)
            right = from_below * load(u, below + 1) + from_above * load(u, above + 1)
            store(out, at, kept * load(out, at) + along + _around(blocks, first + MIXED * WIDTH, left, here, right))
    for i in range(rows):
        out[i, 3] += out[i, 0]
        out[i, last - 2] += out[i, last + 1]
        out[i, 0] = out[i, last + 1] = 0.0


@compiled_inner
def _absorb(
    u: Floats,
    weights: Floats,
    pivots: Floats,
    aheads: Floats,
    nodes: Floats,
    by_spot: Floats,
    blocks: Floats,
    step: Floats,
    order: int,
    flags: ExerciseFlags,
    slopes: Floats,
    must_factor: bool,
) -> None:
    """The transpose of the substitution along the spot. What is absorbed leaves `weights`, and enters the `slopes`."""
    rows, width = weights.shape
    for count in range(rows):
        i, before, _ = row_in_order(count, order, weights.shape)
        if must_factor:
            row = spot_row(by_spot, i, step[SCHEME] * step[YEARS], step[DRIFT], order)
            for block in range(width // WIDTH):
                j = block * WIDTH
                back, ahead = neighbour_weights(row, blocks, block)
                pivot = 1.0 / (1.0 + back + ahead - back * load(aheads, before + j))
                store(pivots, i * width + j, pivot)
                store(aheads, i * width + j, ahead * pivot)
        for block in range(width // WIDTH):
            j, at = block * WIDTH, i * width + block * WIDTH
            reached = load(u, at) + load(aheads, before + j) * load(u, before + j) if count else load(u, at)
            bits = flags[np.uintp(at) // np.uintp(WIDTH)] if flags.size else np.uint8(0)
            if bits:
                absorbed, reached = reached - zeroed(reached, bits), zeroed(reached, bits)
                by_slope, by_level = BY_FLOOR_SLOPE * width + j, BY_FLOOR_LEVEL * width + j
                store(weights, at, load(weights, at) - absorbed)
                store(slopes, by_slope, load(slopes, by_slope) + nodes[i] * absorbed)
                store(slopes, by_level, load(slopes, by_level) + absorbed)
            store(u, at, reached)


@compiled_inner
def _finish_solve(
    u: Floats,
    total: Floats,
    rows: int,
    pivots: Floats,
    by_spot: Floats,
    blocks: Floats,
    step: Floats,
    order: int,
    passed: Floats,
    adds: bool,
) -> None:
    """The transpose of the elimination along the spot. `passed` is what one row hands to the next, and ends as 0."""
    width = u.shape[1]
    for count in range(rows):
        i = rows - 1 - count if order > 0 else count
        row = spot_row(by_spot, i, step[SCHEME] * step[YEARS], step[DRIFT], order)
        for block in range(width // WIDTH):
            j, at = block * WIDTH, i * width + block * WIDTH
            solved = (load(u, at) + load(passed, j)) * load(pivots, at)
            store(passed, j, neighbour_weights(row, blocks, block)[0] * solved)
            store(total, at, load(total, at) + solved if adds else solved)


@compiled_inner
def _blend(out: Floats, tape: Floats, n: int, share: float) -> None:
    size = tape.shape[1]
    for block in range(size // WIDTH):
        before = load(tape, n * size + block * WIDTH)
        store(out, block * WIDTH, before + share * (load(tape, (n + 1) * size + block * WIDTH) - before))


@compiled_inner
def _find_slopes(
    slopes: Floats, q: Floats, u: Floats, rows: int, by_spot: Floats, blocks: Floats, drift: float
) -> None:
    """The parts of Q·Au. With u in the middle of the step, they are the step's derivatives to second order in time."""
    width = u.shape[1]
    for block in range(width // WIDTH):
        j, variance = block * WIDTH, load(blocks, block * BLOCK_WEIGHTS + VARIANCE * WIDTH)
        left, here, right = load(u, j - 1), load(u, j), load(u, j + 1)
        below, rise_below = here, right - left
        lower = upper = own = cross = diffusion = drifting = filled(0.0)
        for i in range(rows):
            up, weight = min(i + 1, rows - 1) * width + j, load(q, i * width + j)
            left_above, above, right_above = load(u, up - 1), load(u, up), load(u, up + 1)
            lower, upper = lower + weight * (left - here), upper + weight * (right - here)
            sloped, risky = weight * chord(by_spot, i), weight * (chord(by_spot, i) * by_spot[RISKY, i])
            own, cross = own + risky * (above - below), cross + risky * (right_above - left_above - rise_below)
            curvature = by_spot[CURVATURE, i] * (below - here) + by_spot[CURVATURE + 2, i] * (above - here)
            diffusion = diffusion + weight * at_least(variance, spot_row(by_spot, i, 1.0, drift, 1)[4]) * curvature
            drifting = drifting + sloped * (above - below)
            below, rise_below, left, here, right = here, right - left, left_above, above, right_above
        store(slopes, DIRECT * width + j, lower)
        store(slopes, (DIRECT + 2) * width + j, upper)
        store(slopes, (MIXED + 1) * width + j, own)
        store(slopes, (MIXED + 2) * width + j, cross)
        store(slopes, BY_DIFFUSION * width + j, diffusion)
        store(slopes, BY_DRIFT * width + j, drifting)
