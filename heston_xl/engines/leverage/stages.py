"""The stages of an ADI step for the masses: the operator's product, and a tridiagonal solve in each direction.

The weights are laid out as in `engines/pde/operators.py`. They are transposed, so a node's three do not add up to 0.
"""

from heston_xl.engines.pde.operators import CURVATURE, DIRECT, MIXED, RISKY, SLOPE, VARIANCE
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled_inner


@compiled_inner
def add_operator(
    out: Floats, base: Floats, u: Floats, by_price: Floats, by_variance: Floats, mixed: float, direct: float
) -> None:
    """out = base + (mixed·A₀ + direct·(A₁ + A₂))u"""
    rows, columns = u.shape
    for i in range(rows):
        down, here, up = u[max(i - 1, 0)], u[i], u[min(i + 1, rows - 1)]
        s0, s1, s2 = by_price[SLOPE, i], by_price[SLOPE + 1, i], by_price[SLOPE + 2, i]
        c0, c1, c2 = by_price[CURVATURE, i], by_price[CURVATURE + 1, i], by_price[CURVATURE + 2, i]
        risky_mixed = mixed * by_price[RISKY, i]
        for left in range(columns - 2):  # Counting from 0 spares the test for negative indices.
            j, right = left + 1, left + 2
            cross = (
                by_variance[MIXED, j] * (s0 * down[left] + s1 * here[left] + s2 * up[left])
                + by_variance[MIXED + 1, j] * (s0 * down[j] + s1 * here[j] + s2 * up[j])
                + by_variance[MIXED + 2, j] * (s0 * down[right] + s1 * here[right] + s2 * up[right])
            )
            along = (
                by_variance[VARIANCE, j] * (c0 * down[j] + c1 * here[j] + c2 * up[j])
                + by_variance[DIRECT, j] * here[left]
                + by_variance[DIRECT + 1, j] * here[j]
                + by_variance[DIRECT + 2, j] * here[right]
            )
            out[i, j] = base[i, j] + risky_mixed * cross + direct * along
        for j, left, right in ((0, 2, 1), (columns - 1, columns - 2, columns - 3)):
            slope = s0 * down[j] + s1 * here[j] + s2 * up[j]
            along = (
                by_variance[VARIANCE, j] * (c0 * down[j] + c1 * here[j] + c2 * up[j])
                + by_variance[DIRECT, j] * here[left]
                + by_variance[DIRECT + 1, j] * here[j]
                + by_variance[DIRECT + 2, j] * here[right]
            )
            out[i, j] = base[i, j] + risky_mixed * by_variance[MIXED + 1, j] * slope + direct * along


@compiled_inner
def factor_price(pivots: Floats, aheads: Floats, by_price: Floats, by_variance: Floats, weight: float) -> None:
    """Factors I - weight·A₁ for all variances at once. `pivots` are reciprocals, and `aheads` are scaled by them."""
    rows, columns = pivots.shape
    for j in range(columns):
        pivots[0, j], aheads[0, j] = 1.0, 0.0
    for i in range(1, rows):
        c0, c1, c2 = by_price[CURVATURE, i], by_price[CURVATURE + 1, i], by_price[CURVATURE + 2, i]
        before, here = aheads[i - 1], aheads[i]
        for j in range(columns):
            spread = weight * by_variance[VARIANCE, j]
            pivot = 1.0 / (1.0 - spread * c1 - spread * c0 * before[j])
            pivots[i, j], here[j] = pivot, spread * c2 * pivot


@compiled_inner
def solve_price(
    out: Floats, source: Floats, pivots: Floats, aheads: Floats, by_price: Floats, by_variance: Floats, weight: float
) -> None:
    """Solves (I - weight·A₁)out = source."""
    rows, columns = out.shape
    for j in range(columns):
        out[0, j] = source[0, j]
    for i in range(1, rows):
        c0, before, here = weight * by_price[CURVATURE, i], out[i - 1], out[i]
        for j in range(columns):
            here[j] = (source[i, j] + c0 * by_variance[VARIANCE, j] * before[j]) * pivots[i, j]
    for i in range(rows - 2, -1, -1):
        here, after = out[i], out[i + 1]
        for j in range(columns):
            here[j] += aheads[i, j] * after[j]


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
