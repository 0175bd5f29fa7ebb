"""The implicit solve along the variance, (I - θhA₂)⁻¹, and its transpose. The matrix is the same for every spot.

It is tridiagonal but for one entry in its first row and one in its last, from the one-sided differences.
"""

from heston_xl.engines.pde.operators import DIRECT
from heston_xl.engines.pde.simd import WIDTH, load, store, transposed
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled_inner

FACTOR_COLUMNS = 4
_LOWER, _PIVOT, _UPPER, _CORNER = range(FACTOR_COLUMNS)
"""Columns of the factors, which have a row per padded variance. Pivots are reciprocals, and scale the others."""

ROWS_AT_ONCE = 4 * WIDTH  # Their chains of dependent operations overlap, and they stay in the fastest cache.


@compiled_inner
def factor_lines(factors: Floats, by_variance: Floats, weight: float) -> None:
    """Factors I - weight·A₂. The rows of the ghosts and the padding stay 0."""
    last = by_variance.shape[1]
    for j in range(1, last + 1):
        lower, upper = weight * by_variance[DIRECT, j - 1], weight * by_variance[DIRECT + 2, j - 1]
        corner = 0.0
        if j == 1:
            corner, lower = lower, 0.0
        elif j == 2:
            upper += lower * factors[1, _CORNER]
        elif j == last:
            corner, lower, upper = upper, lower + upper * factors[j - 2, _UPPER], 0.0
        pivot = 1.0 / (1.0 - weight * by_variance[DIRECT + 1, j - 1] - lower * factors[j - 1, _UPPER])
        factors[j, _LOWER], factors[j, _PIVOT] = lower * pivot, pivot
        factors[j, _UPPER], factors[j, _CORNER] = upper * pivot, corner * pivot


@compiled_inner
def transpose_factors(out: Floats, factors: Floats, last: int) -> None:
    """For `solve_transposed_lines`. The lower and the upper triangle change places."""
    for j in range(1, last + 1):
        pivot = out[j, _PIVOT] = factors[j, _PIVOT]
        out[j, _LOWER] = factors[j - 1, _UPPER] * pivot / factors[j - 1, _PIVOT] if j > 1 else 0.0
        out[j, _UPPER] = factors[j + 1, _LOWER] * pivot / factors[j + 1, _PIVOT] if j < last else 0.0
    out[1, _CORNER] = factors[1, _CORNER]
    out[last, _CORNER] = factors[last, _CORNER] * factors[last - 2, _PIVOT] / factors[last, _PIVOT]


@compiled_inner
def solve_lines(u: Floats, factors: Floats, last: int, carried: Floats) -> None:
    """In place, for each row, and with its ghosts. `last` is the last variance's column; `carried` is for scratch."""
    _sweep(u, factors, last - 2, last, factors[last, _CORNER], carried)
    corner = factors[1, _CORNER]
    for i in range(u.shape[0]):
        u[i, 0], u[i, 1], u[i, last + 1] = u[i, 3], u[i, 1] + corner * u[i, 3], u[i, last - 2]


@compiled_inner
def solve_transposed_lines(u: Floats, factors: Floats, last: int, carried: Floats) -> None:
    """The ghosts end as 0."""
    corner = factors[1, _CORNER]
    for i in range(u.shape[0]):
        u[i, 3] += corner * u[i, 1]
    _sweep(u, factors, last, last - 2, factors[last, _CORNER], carried)


@compiled_inner
def _sweep(u: Floats, factors: Floats, source: int, target: int, corner: float, carried: Floats) -> None:
    """Eliminates upwards, adds `corner` times the column `source` to the column `target`, and substitutes downwards.

    Each block of four by four lies transposed in between, so that a vector holds one variance of four spots.
    """
    rows, width = u.shape
    source_at, target_at = source % WIDTH * (width - 1) + source, target % WIDTH * (width - 1) + target
    for first in range(0, rows, ROWS_AT_ONCE):
        groups, start = min(ROWS_AT_ONCE, rows - first) // WIDTH, first * width
        for block in range(width // WIDTH):
            j = block * WIDTH
            l0, l1, l2, l3 = factors[j, _LOWER], factors[j + 1, _LOWER], factors[j + 2, _LOWER], factors[j + 3, _LOWER]
            p0, p1, p2, p3 = factors[j, _PIVOT], factors[j + 1, _PIVOT], factors[j + 2, _PIVOT], factors[j + 3, _PIVOT]
            for group in range(groups):
                at = start + group * WIDTH * width + j
                a, b, c, d = transposed(
                    load(u, at), load(u, at + width), load(u, at + 2 * width), load(u, at + 3 * width)
                )
                a = l0 * load(carried, group * WIDTH) + p0 * a
                b = l1 * a + p1 * b
                c = l2 * b + p2 * c
                d = l3 * c + p3 * d
                store(carried, group * WIDTH, d)
                store(u, at, a)
                store(u, at + width, b)
                store(u, at + 2 * width, c)
                store(u, at + 3 * width, d)
        for group in range(groups):
            at = start + group * WIDTH * width
            store(u, at + target_at, load(u, at + target_at) + corner * load(u, at + source_at))
        for block in range(width // WIDTH):
            j = width - (block + 1) * WIDTH
            u0, u1, u2, u3 = factors[j, _UPPER], factors[j + 1, _UPPER], factors[j + 2, _UPPER], factors[j + 3, _UPPER]
            for group in range(groups):
                at = start + group * WIDTH * width + j
                d = u3 * load(carried, group * WIDTH) + load(u, at + 3 * width)
                c = u2 * d + load(u, at + 2 * width)
                b = u1 * c + load(u, at + width)
                a = u0 * b + load(u, at)
                store(carried, group * WIDTH, a)
                a, b, c, d = transposed(a, b, c, d)
                store(u, at, a)
                store(u, at + width, b)
                store(u, at + 2 * width, c)
                store(u, at + 3 * width, d)
