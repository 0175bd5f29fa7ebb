"""One step back in time by alternating directions. Arrays have a row per spot and a column per variance.

A step finds the change D in the values U. With the exercise multiplier λ, and
solve(X) = (I - θhA₂)⁻¹(I - θhA₁)⁻¹(X + h(λ' - λ)),

    predictor   D = solve(h(AU + λ))
    corrector   D = solve(h(AU + λ) + h(mixed·A₀ + direct·(A₁ + A₂))D)

This is the splitting of Ikonen and Toivanen (2004), except that the new multiplier λ' is found inside the solve in
the spot, which cuts the error in time several times over. That solve must come first: the other order is unstable.
"""

import math
from typing import NamedTuple

from heston_xl.engines.pde.operators import ALLOWED, CURVATURE, DIRECT, MIXED, RISKY, SLOPE, UPWIND, VARIANCE
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, compiled_inner, inlined


class AdiScheme(NamedTuple):
    """θ, and the corrector's two weights. With both 0 there is no corrector."""

    implicitness: float
    mixed: float
    direct: float


MODIFIED_CRAIG_SNEYD = AdiScheme(1 / 3, 1 / 2, 1 / 6)  # in 't Hout and Welfert 2009
DAMPED_DOUGLAS = AdiScheme(1.0, 0.0, 0.0)

WORK_ARRAYS = 5


@compiled
def step(
    values: Floats,
    multipliers: Floats,
    by_spot: Floats,
    by_variance: Floats,
    lower_wall: Floats,
    upper_wall: Floats,
    floors: Floats,
    order: int,
    work: Floats,
    line_factors: Floats,
    years: float,
    drift: float,
    implicitness: float,
    mixed: float,
    direct: float,
) -> None:
    """Moves `values` back by `years`. A wall holds its row's values after the step, or is empty if there is none.

    `floors` is what exercise pays at each spot, or is empty. `order` is +1 if it pays at high spots, and -1 if at
    low ones. `work` holds `WORK_ARRAYS` arrays like `values`, and `line_factors` three rows.
    """
    explicit, corrected, change, pivots, aheads = work[0], work[1], work[2], work[3], work[4]
    weight, rows, columns = implicitness * years, values.shape[0], values.shape[1]
    factor_spot(pivots, aheads, by_spot, by_variance, weight, drift, order)
    factor_variance(line_factors, by_variance, weight)
    apply_operator(explicit, multipliers, years, values, by_spot, by_variance, drift, years, years)
    stages = 2 if mixed or direct else 1
    for stage in range(stages):
        source = corrected if stage else explicit
        if stage:
            apply_operator(source, explicit, 1.0, change, by_spot, by_variance, drift, mixed * years, direct * years)
        _hold_walls(source, values, lower_wall, upper_wall)
        eliminate(change, source, multipliers, years, pivots, by_spot, by_variance, weight, drift, order)
        substitute(change, aheads, values, floors, order)
        if floors.size and stage == stages - 1:
            _update_multipliers(multipliers, change, source, years, by_spot, by_variance, weight, drift)
        solve_variance(change, line_factors)
        _hold_walls(change, values, lower_wall, upper_wall)
    for i in range(rows):
        for j in range(columns):
            values[i, j] += change[i, j]


@inlined
def _least_variance(by_spot: Floats, row: int, drift: float) -> float:
    return float(abs(drift) * by_spot[UPWIND, row] - by_spot[ALLOWED, row])


@compiled_inner
def _hold_walls(change: Floats, values: Floats, lower_wall: Floats, upper_wall: Floats) -> None:
    last = values.shape[0] - 1
    for j in range(lower_wall.size):
        change[0, j] = lower_wall[j] - values[0, j]
    for j in range(upper_wall.size):
        change[last, j] = upper_wall[j] - values[last, j]


@compiled_inner
def apply_operator(
    out: Floats,
    base: Floats,
    share: float,
    u: Floats,
    by_spot: Floats,
    by_variance: Floats,
    drift: float,
    mixed: float,
    direct: float,
) -> None:
    """out = share·base + (mixed·A₀ + direct·(A₁ + A₂))u"""
    rows, columns = u.shape
    for i in range(rows):
        down, here, up = u[max(i - 1, 0)], u[i], u[min(i + 1, rows - 1)]
        s0, s1, s2 = by_spot[SLOPE, i], by_spot[SLOPE + 1, i], by_spot[SLOPE + 2, i]
        c0, c1, c2 = by_spot[CURVATURE, i], by_spot[CURVATURE + 1, i], by_spot[CURVATURE + 2, i]
        least, risky_mixed = _least_variance(by_spot, i, drift), mixed * by_spot[RISKY, i]
        for left in range(columns - 2):  # Counting from 0 spares the test for negative indices.
            j, right = left + 1, left + 2
            slope = s0 * down[j] + s1 * here[j] + s2 * up[j]
            cross = (
                by_variance[MIXED, j] * (s0 * down[left] + s1 * here[left] + s2 * up[left])
                + by_variance[MIXED + 1, j] * slope
                + by_variance[MIXED + 2, j] * (s0 * down[right] + s1 * here[right] + s2 * up[right])
            )
            along = (
                max(by_variance[VARIANCE, j], least) * (c0 * down[j] + c1 * here[j] + c2 * up[j])
                + drift * slope
                + by_variance[DIRECT, j] * here[left]
                + by_variance[DIRECT + 1, j] * here[j]
                + by_variance[DIRECT + 2, j] * here[right]
            )
            out[i, j] = share * base[i, j] + risky_mixed * cross + direct * along
        for j, left, right in ((0, 2, 1), (columns - 1, columns - 2, columns - 3)):
            slope = s0 * down[j] + s1 * here[j] + s2 * up[j]
            along = (
                max(by_variance[VARIANCE, j], least) * (c0 * down[j] + c1 * here[j] + c2 * up[j])
                + drift * slope
                + by_variance[DIRECT, j] * here[left]
                + by_variance[DIRECT + 1, j] * here[j]
                + by_variance[DIRECT + 2, j] * here[right]
            )
            out[i, j] = share * base[i, j] + risky_mixed * by_variance[MIXED + 1, j] * slope + direct * along


@compiled_inner
def factor_spot(
    pivots: Floats, aheads: Floats, by_spot: Floats, by_variance: Floats, weight: float, drift: float, order: int
) -> None:
    """Factors I - weight·A₁ for all variances at once, taking the rows in `order`.

    `pivots` are reciprocals. `aheads` weigh the row that comes next, and are scaled by them.
    """
    carry, rows, columns = weight * drift, pivots.shape[0], pivots.shape[1]
    i, back, ahead = 0 if order > 0 else rows - 1, 1 - order, 1 + order
    for j in range(columns):
        pivots[i, j] = 1.0 / (1.0 - carry * by_spot[SLOPE + 1, i])
        aheads[i, j] = carry * by_spot[SLOPE + ahead, i] * pivots[i, j]
    for _ in range(rows - 1):
        i += order
        s0, s1, s2 = carry * by_spot[SLOPE + back, i], carry * by_spot[SLOPE + 1, i], carry * by_spot[SLOPE + ahead, i]
        c0, c1, c2 = by_spot[CURVATURE + back, i], by_spot[CURVATURE + 1, i], by_spot[CURVATURE + ahead, i]
        least, before, here = _least_variance(by_spot, i, drift), aheads[i - order], aheads[i]
        for j in range(columns):
            spread = weight * max(by_variance[VARIANCE, j], least)
            pivot = 1.0 / (1.0 - s1 - spread * c1 - (s0 + spread * c0) * before[j])
            pivots[i, j], here[j] = pivot, (s2 + spread * c2) * pivot


@compiled_inner
def eliminate(
    out: Floats,
    source: Floats,
    multipliers: Floats,
    years: float,
    pivots: Floats,
    by_spot: Floats,
    by_variance: Floats,
    weight: float,
    drift: float,
    order: int,
) -> None:
    """The first half of solving (I - weight·A₁)out = source - years·multipliers."""
    rows, columns = out.shape
    i = 0 if order > 0 else rows - 1
    for j in range(columns):
        out[i, j] = (source[i, j] - years * multipliers[i, j]) * pivots[i, j]
    for _ in range(rows - 1):
        i += order
        s0, c0 = weight * drift * by_spot[SLOPE + 1 - order, i], weight * by_spot[CURVATURE + 1 - order, i]
        least, before, here = _least_variance(by_spot, i, drift), out[i - order], out[i]
        for j in range(columns):
            back = s0 + c0 * max(by_variance[VARIANCE, j], least)
            here[j] = (source[i, j] - years * multipliers[i, j] + back * before[j]) * pivots[i, j]


@compiled_inner
def substitute(change: Floats, aheads: Floats, values: Floats, floors: Floats, order: int) -> None:
    """The second half, which keeps values + change above the floors (Brennan and Schwartz 1977)."""
    rows, columns = change.shape
    i = rows - 1 if order > 0 else 0
    floor = floors[i] if floors.size else -math.inf
    for j in range(columns):
        change[i, j] = max(change[i, j], floor - values[i, j])
    for _ in range(rows - 1):
        i -= order
        floor, here, after = floors[i] if floors.size else -math.inf, change[i], change[i + order]
        for j in range(columns):
            here[j] = max(here[j] + aheads[i, j] * after[j], floor - values[i, j])


@compiled_inner
def _update_multipliers(
    multipliers: Floats,
    change: Floats,
    source: Floats,
    years: float,
    by_spot: Floats,
    by_variance: Floats,
    weight: float,
    drift: float,
) -> None:
    """The new multipliers are what the floors added to the equations in the spot."""
    rows, columns = change.shape
    carry, rate = weight * drift, 1.0 / years
    for i in range(rows):
        down, here, up = change[max(i - 1, 0)], change[i], change[min(i + 1, rows - 1)]
        s0, s1, s2 = carry * by_spot[SLOPE, i], carry * by_spot[SLOPE + 1, i], carry * by_spot[SLOPE + 2, i]
        c0, c1, c2 = by_spot[CURVATURE, i], by_spot[CURVATURE + 1, i], by_spot[CURVATURE + 2, i]
        least = _least_variance(by_spot, i, drift)
        for j in range(columns):
            spread = weight * max(by_variance[VARIANCE, j], least)
            along = spread * (c0 * down[j] + c1 * here[j] + c2 * up[j]) + s0 * down[j] + s1 * here[j] + s2 * up[j]
            multipliers[i, j] = max(multipliers[i, j] + rate * (here[j] - along - source[i, j]), 0.0)


@compiled_inner
def factor_variance(factors: Floats, by_variance: Floats, weight: float) -> None:
    """Factors I - weight·A₂, which is the same for every spot, into lowers, reciprocal pivots and uppers.

    The two entries outside the band are kept in the first lower and the last upper.
    """
    last = factors.shape[1] - 1
    for j in range(last + 1):
        lower, upper = weight * by_variance[DIRECT, j], weight * by_variance[DIRECT + 2, j]
        if j == 1:
            upper += lower * factors[0, 0]
        if j == last:
            lower += upper * factors[2, j - 2]
        pivot = 1.0 / (1.0 - weight * by_variance[DIRECT + 1, j] - (lower * factors[2, j - 1] if j else 0.0))
        factors[0, j], factors[1, j], factors[2, j] = lower * pivot, pivot, upper * pivot


@compiled_inner
def solve_variance(u: Floats, factors: Floats) -> None:
    """Takes four rows at a time, so that their chains of dependent operations overlap. The last may repeat."""
    top, last = u.shape[0] - 1, u.shape[1] - 1
    lowers, pivots, uppers = factors[0], factors[1], factors[2]
    for i in range(0, top + 1, 4):
        a, b, c, d = u[i], u[min(i + 1, top)], u[min(i + 2, top)], u[min(i + 3, top)]
        w = x = y = z = 0.0
        for j in range(last + 1):
            lower, pivot = lowers[j], pivots[j]
            w, x = lower * w + pivot * a[j], lower * x + pivot * b[j]
            y, z = lower * y + pivot * c[j], lower * z + pivot * d[j]
            a[j], b[j], c[j], d[j] = w, x, y, z
        j, upper = last - 2, uppers[last]
        w, x, y, z = w + upper * a[j], x + upper * b[j], y + upper * c[j], z + upper * d[j]
        a[last], b[last], c[last], d[last] = w, x, y, z
        for j in range(last - 1, -1, -1):
            upper = uppers[j]
            w, x, y, z = upper * w + a[j], upper * x + b[j], upper * y + c[j], upper * z + d[j]
            a[j], b[j], c[j], d[j] = w, x, y, z
        lower = lowers[0]
        a[0], b[0], c[0], d[0] = w + lower * a[2], x + lower * b[2], y + lower * c[2], z + lower * d[2]
