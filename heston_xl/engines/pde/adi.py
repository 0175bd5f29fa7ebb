"""Steps back in time by alternating directions. Arrays are laid out as `padding.py` describes.

A step finds the change D in the values U. With solve(X) = (I - θhA₂)⁻¹(I - θhA₁)⁻¹X,

    predictor   D = solve(hAU)
    corrector   D = solve(hAU + h(mixed·A₀ + direct·(A₁ + A₂))D)

The solve in the spot keeps U + D above what exercise pays (Brennan and Schwartz 1977). This is the splitting of Ikonen
and Toivanen (2004) with its multiplier found inside that solve, which cuts the error in time several times over. That
solve must come first: the other order is unstable.
"""

import numpy as np

from heston_xl.engines.pde.operators import ALLOWED, CURVATURE, DIRECT, MIXED, RISKY, SLOPE, UPWIND, VARIANCE
from heston_xl.engines.pde.padding import BLOCK_WEIGHTS, ExerciseFlags
from heston_xl.engines.pde.schemes import DRIFT, FLOOR_LEVEL, FLOOR_SLOPE, SCHEME, YEARS
from heston_xl.engines.pde.simd import WIDTH, FloatVector, at_least, bits_above, filled, load, store
from heston_xl.engines.pde.variance_solve import FACTOR_COLUMNS, ROWS_AT_ONCE, factor_lines, solve_lines
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, compiled_inner, inlined

WORK_ARRAYS = 4

_ROUNDING = 1e-12  # A value that exercise lifts by less than this share of the spot and the strike is not flagged.

SpotRow = tuple[float, float, float, float, FloatVector]
"""One row of weight·A₁: the drift's and the curvature's weights of two neighbours, and the least variance."""


@compiled
def step_back(
    values: Floats,
    nodes: Floats,
    by_spot: Floats,
    by_variance: Floats,
    blocks: Floats,
    steps: Floats,
    order: int,
    lower_walls: Floats,
    upper_walls: Floats,
    work: Floats,
    flags: ExerciseFlags,
    tape: Floats,
) -> None:
    """Takes `values` through the `steps`. `blocks` is `by_variance` in blocks, and `work` has `WORK_ARRAYS` arrays.

    `order` is +1 if exercise pays at high spots, and -1 if at low ones. A wall has its row's values after each step, or
    has no rows. `flags` are filled for as many of the last steps as they have room for. `tape` takes the values after
    each step in a row of its own, unless it has no rows.
    """
    explicit, change, pivots, aheads = work[0], work[1], work[2], work[3]
    factors, carried = np.zeros((values.shape[1], FACTOR_COLUMNS)), np.zeros(ROWS_AT_ONCE)
    last, no_row, no_flags = by_variance.shape[1], np.empty(0), np.empty(0, np.uint8)
    for n in range(len(steps)):
        step, flagged = steps[n], n - len(steps) + len(flags)
        lower, upper = lower_walls[n] if len(lower_walls) else no_row, upper_walls[n] if len(upper_walls) else no_row
        factor_lines(factors, by_variance, step[SCHEME] * step[YEARS])
        _begin_predictor(change, explicit, pivots, aheads, values, by_spot, blocks, step, order, lower, upper)
        result = change
        for stage in range(2 if step[SCHEME + 1] or step[SCHEME + 2] else 1):
            if stage:
                _begin_corrector(explicit, change, pivots, values, by_spot, blocks, step, order, lower, upper)
                result = explicit
            _substitute(result, aheads, values, nodes, step, order, flags[flagged, stage] if flagged >= 0 else no_flags)
            solve_lines(result, factors, last, carried)
            _hold_wall(result, values, lower, 0)
            _hold_wall(result, values, upper, len(values) - 1)
        _add(values, result, tape, n)


@inlined
def spot_row(by_spot: Floats, i: int, weight: float, drift: float, order: int) -> SpotRow:
    """The neighbour that comes earlier in `order` is first."""
    least, carry = abs(drift) * by_spot[UPWIND, i] - by_spot[ALLOWED, i], weight * drift
    return (
        carry * by_spot[SLOPE + 1 - order, i],
        weight * by_spot[CURVATURE + 1 - order, i],
        carry * by_spot[SLOPE + 1 + order, i],
        weight * by_spot[CURVATURE + 1 + order, i],
        filled(least),
    )


@inlined
def neighbour_weights(row: SpotRow, blocks: Floats, block: int) -> tuple[FloatVector, FloatVector]:
    """A node's own weight is minus their sum."""
    variance = at_least(load(blocks, block * BLOCK_WEIGHTS + VARIANCE * WIDTH), row[4])
    return row[0] + row[1] * variance, row[2] + row[3] * variance


@inlined
def chord(by_spot: Floats, i: int) -> float:
    """S ∂/∂S is this times the next row less the one before. At an end, the row stands in for the one that it lacks."""
    return float(-by_spot[SLOPE, i] if i else by_spot[SLOPE + 2, i])


@inlined
def _along_variance(blocks: Floats, block: int, u: Floats, at: int) -> FloatVector:
    """A₂u. Loads set the pace here, so it uses that the three weights add up to 0."""
    first, here = block * BLOCK_WEIGHTS + DIRECT * WIDTH, load(u, at)
    return load(blocks, first) * (load(u, at - 1) - here) + load(blocks, first + 2 * WIDTH) * (load(u, at + 1) - here)


@inlined
def _cross(blocks: Floats, block: int, u: Floats, before: int, after: int) -> FloatVector:
    """ρσv ∂/∂v of the difference between two rows. The left neighbour's weight is minus the right one's."""
    own = block * BLOCK_WEIGHTS + (MIXED + 1) * WIDTH
    rise = (load(u, after + 1) - load(u, before + 1)) - (load(u, after - 1) - load(u, before - 1))
    return load(blocks, own + WIDTH) * rise + load(blocks, own) * (load(u, after) - load(u, before))


@inlined
def row_in_order(count: int, order: int, shape: tuple[int, ...]) -> tuple[int, int, int]:
    """The row that has `count` others before it in `order`, and where the rows before and after it begin."""
    rows, width = shape
    i = count if order > 0 else rows - 1 - count
    return i, (i - order if count else i) * width, (i + order if count < rows - 1 else i) * width


@compiled_inner
def _begin_predictor(
    out: Floats,
    explicit: Floats,
    pivots: Floats,
    aheads: Floats,
    values: Floats,
    by_spot: Floats,
    blocks: Floats,
    step: Floats,
    order: int,
    lower_wall: Floats,
    upper_wall: Floats,
) -> None:
    """In one pass it finds explicit = hAU, factors I - θhA₁, and does the first half of the solve with it.

    `pivots` are reciprocals. `aheads` weigh the row that comes next, and are scaled by them.
    """
    (rows, width), years, by_theta = values.shape, step[YEARS], 1.0 / step[SCHEME]
    for count in range(rows):
        i, before, after = row_in_order(count, order, values.shape)
        row = spot_row(by_spot, i, step[SCHEME] * years, step[DRIFT], order)
        mixed = order * years * by_spot[RISKY, i] * chord(by_spot, i)
        for block in range(width // WIDTH):
            j = block * WIDTH
            at = i * width + j
            back, ahead = neighbour_weights(row, blocks, block)
            here = load(values, at)
            along = back * (load(values, before + j) - here) + ahead * (load(values, after + j) - here)
            source = by_theta * along + years * _along_variance(blocks, block, values, at)
            source = source + mixed * _cross(blocks, block, values, before + j, after + j)
            pivot = 1.0 / (1.0 + back + ahead - back * load(aheads, before + j))
            store(out, at, (source + back * load(out, before + j)) * pivot)
            store(explicit, at, source)
            store(pivots, at, pivot)
            store(aheads, at, ahead * pivot)
        if i == 0 or i == rows - 1:
            _hold_wall(out, values, upper_wall if i else lower_wall, i)


@compiled_inner
def _begin_corrector(
    explicit: Floats,
    change: Floats,
    pivots: Floats,
    values: Floats,
    by_spot: Floats,
    blocks: Floats,
    step: Floats,
    order: int,
    lower_wall: Floats,
    upper_wall: Floats,
) -> None:
    """Adds the corrector's terms in `change` to `explicit`, and does the first half of the solve there."""
    (rows, width), years = values.shape, step[YEARS]
    direct, by_theta = step[SCHEME + 2] * years, step[SCHEME + 2] / step[SCHEME]
    for count in range(rows):
        i, before, after = row_in_order(count, order, values.shape)
        row = spot_row(by_spot, i, step[SCHEME] * years, step[DRIFT], order)
        mixed = order * step[SCHEME + 1] * years * by_spot[RISKY, i] * chord(by_spot, i)
        for block in range(width // WIDTH):
            j = block * WIDTH
            at = i * width + j
            back, ahead = neighbour_weights(row, blocks, block)
            here = load(change, at)
            along = back * (load(change, before + j) - here) + ahead * (load(change, after + j) - here)
            source = load(explicit, at) + by_theta * along + direct * _along_variance(blocks, block, change, at)
            source = source + mixed * _cross(blocks, block, change, before + j, after + j)
            store(explicit, at, (source + back * load(explicit, before + j)) * load(pivots, at))
        if i == 0 or i == rows - 1:
            _hold_wall(explicit, values, upper_wall if i else lower_wall, i)


@compiled_inner
def _substitute(
    change: Floats, aheads: Floats, values: Floats, nodes: Floats, step: Floats, order: int, flags: ExerciseFlags
) -> None:
    """The second half of the solve in the spot, which keeps values + change above the floors."""
    (rows, width), slope, level = values.shape, step[FLOOR_SLOPE], step[FLOOR_LEVEL]
    for count in range(rows):
        i, solved, _ = row_in_order(count, -order, values.shape)
        floor, rounding = slope * nodes[i] + level, _ROUNDING * (abs(slope * nodes[i]) + abs(level))
        for block in range(width // WIDTH):
            at = i * width + block * WIDTH
            held = load(change, at) + load(aheads, at) * load(change, solved + block * WIDTH)
            least = floor - load(values, at)
            store(change, at, at_least(held, least))
            if flags.size:
                flags[np.uintp(at) // np.uintp(WIDTH)] = bits_above(least, held + rounding)


@compiled_inner
def _hold_wall(change: Floats, values: Floats, wall: Floats, row: int) -> None:
    for j in range(wall.size):
        change[row, j] = wall[j] - values[row, j]


@compiled_inner
def _add(values: Floats, change: Floats, tape: Floats, n: int) -> None:
    for block in range(values.size // WIDTH):
        total = load(values, block * WIDTH) + load(change, block * WIDTH)
        store(values, block * WIDTH, total)
        if len(tape):
            store(tape, n * values.size + block * WIDTH, total)
