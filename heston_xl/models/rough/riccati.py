"""The log moment function of rough Heston, from its fractional Riccati equation (El Euch and Rosenbaum 2019).

With α = hurst + ½, and Iᵅ the convolution with t^(α - 1)/Γ(α),

    h = Iᵅf,   f = c₀ + c₁h + c₂h²,   c₀ = w(w - 1)/2,   c₁ = ρσw - κ,   c₂ = σ²/2,   L = ∫(v₀f + κθh)dt.

The implicit product trapezoid rule makes each step a quadratic, and is stable far from the real axis. All the
derivatives come from one more sweep, backwards, of the rule's adjoint.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, LOG_MOMENT, NODE, load, store
from heston_xl.models.rough.meshes import FIRST_CHECK, MESHES, SECOND_CHECK, SHARE, STEPS, TRAPEZOID, mesh_tables
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_sqrt, reciprocal, scaled
from heston_xl.numerics.jit import compiled_inner, inlined

PARAMETERS, CHECKS = 6, 2
"""After the derivatives by the parameters, the kernel writes the changes of L in the checks of `meshes`."""

# The kernel's input has these after the parameters. A loop is vectorised only if its length is read from there.
_WANTS_DERIVATIVES, _LANES, _TABLES = range(PARAMETERS, PARAMETERS + 3)

# These are the kernel's own rows of the block, which has a row for each number of the input and so has room for them.
# _SUM is scratch, _SUM_F and _SUM_H are integrals, and from _HISTORY on each node has a row of f, of h and of adjoint.
_CHECKS = D_PARAMETERS + PARAMETERS
_C0, _C1, _MARGIN, _SUM, _SUM_F, _SUM_H, _BY_C1, _BY_C2, _BY_SCALE, _BY_ALPHA, _HISTORY = range(
    _CHECKS + CHECKS, _CHECKS + CHECKS + 11
)


def riccati_input(values: Floats, fineness: int, derivatives: bool) -> Floats:
    """For `riccati_kernel`, from the model's values. Without `derivatives` it leaves those at 0, to save work."""
    return np.concatenate([values, [derivatives, BLOCK], mesh_tables(float(values[-1]) + 0.5, fineness, derivatives)])


class _Mesh(NamedTuple):
    """Where one mesh's numbers lie. The first three are places in the input, and the next three rows of the block."""

    trapezoid: int
    weights: int
    slopes: int
    f: int
    h: int
    adjoint: int
    nodes: int
    lanes: int
    scale: float  # T^α, by which the weights of the unit interval are multiplied


@inlined
def _add(block: Floats, row: int, lane: int, amount: complex) -> None:
    store(block, row, lane, load(block, row, lane) + amount)


@inlined
def _clear(block: Floats, first_row: int, end_row: int) -> None:
    for place in range(2 * BLOCK * first_row, 2 * BLOCK * end_row):
        block[np.uintp(place)] = 0.0


@compiled_inner
def _weighted_sum(values: Floats, first: int, stride: int, block: Floats, row: int, count: int, lanes: int) -> None:
    """Sets the row _SUM from `count` rows. Their weights start at `first`. Four at a time need fewer stores."""
    _clear(block, _SUM, _SUM + 1)
    width, target, whole = 2 * BLOCK, 2 * BLOCK * _SUM, count - count % 4
    for term in range(0, whole, 4):
        at, source = first + term * stride, (row + term) * width
        a, b, c, d = values[at], values[at + stride], values[at + 2 * stride], values[at + 3 * stride]
        for n in range(2 * lanes):
            near = a * block[np.uintp(source + n)] + b * block[np.uintp(source + width + n)]
            far = c * block[np.uintp(source + 2 * width + n)] + d * block[np.uintp(source + 3 * width + n)]
            block[np.uintp(target + n)] += near + far
    for term in range(whole, count):
        a, source = values[first + term * stride], (row + term) * width
        for n in range(2 * lanes):
            block[np.uintp(target + n)] += a * block[np.uintp(source + n)]


@compiled_inner
def _solve(values: Floats, block: Floats, mesh: _Mesh) -> None:
    """Fills in f and h, and their integrals over the unit interval.

    For real w the quadratic loses its root just before the moment explodes. _MARGIN is then no longer positive.
    """
    c2 = 0.5 * values[3] * values[3]
    for lane in range(mesh.lanes):
        store(block, mesh.f, lane, load(block, _C0, lane))
        store(block, mesh.h, lane, 0j)
        store(block, _SUM_F, lane, scaled(values[mesh.trapezoid], load(block, _C0, lane)))
    for node in range(1, mesh.nodes):
        _weighted_sum(values, mesh.weights + node * mesh.nodes, 1, block, mesh.f, node, mesh.lanes)
        own, length = mesh.scale * values[mesh.weights + node * mesh.nodes + node], values[mesh.trapezoid + node]
        for lane in range(mesh.lanes):
            known = scaled(mesh.scale, load(block, _SUM, lane)) + scaled(own, load(block, _C0, lane))
            linear = 1.0 - scaled(own, load(block, _C1, lane))
            discriminant = linear * linear - scaled(4.0 * own * c2, known)
            margin = min(load(block, _MARGIN, lane).real, discriminant.real, linear.real)
            store(block, _MARGIN, lane, complex(margin, 0.0))
            store(block, _SUM, lane, scaled(2.0, known) * reciprocal(linear + complex_sqrt(discriminant)))
        for lane in range(mesh.lanes):
            h = load(block, _SUM, lane)
            f = load(block, _C0, lane) + h * (load(block, _C1, lane) + scaled(c2, h))
            store(block, mesh.h + node, lane, h)
            store(block, mesh.f + node, lane, f)
            _add(block, _SUM_F, lane, scaled(length, f))
            _add(block, _SUM_H, lane, scaled(length, h))


@compiled_inner
def _differentiate(values: Floats, block: Floats, mesh: _Mesh) -> None:
    """Adds up the derivatives of L/T by c₁ and c₂, by the logarithm of the scale, and by α at a fixed scale.

    A node's adjoint is the derivative of L/T by an amount that is added to its equation for h.
    """
    v0, drift, twice_c2 = values[0] * values[0], values[2] * values[1] * values[1], values[3] * values[3]
    for node in range(mesh.nodes - 1, -1, -1):
        diagonal, later = mesh.weights + node * mesh.nodes + node, mesh.nodes - 1 - node
        _weighted_sum(values, diagonal + mesh.nodes, mesh.nodes, block, mesh.adjoint + node + 1, later, mesh.lanes)
        own, length = mesh.scale * values[diagonal], values[mesh.trapezoid + node]
        for lane in range(mesh.lanes):
            slope = load(block, _C1, lane) + scaled(twice_c2, load(block, mesh.h + node, lane))
            by_f = length * v0 + scaled(mesh.scale, load(block, _SUM, lane))
            adjoint = (length * drift + slope * by_f) * reciprocal(1.0 - scaled(own, slope))
            store(block, mesh.adjoint + node, lane, adjoint)
            store(block, _SUM, lane, by_f + scaled(own, adjoint))
        for lane in range(mesh.lanes):
            by_f, h = load(block, _SUM, lane), load(block, mesh.h + node, lane)
            _add(block, _BY_C1, lane, by_f * h)
            _add(block, _BY_C2, lane, by_f * h * h)
        _weighted_sum(values, mesh.slopes + node * mesh.nodes, 1, block, mesh.f, node + 1, mesh.lanes)
        for lane in range(mesh.lanes):
            adjoint = load(block, mesh.adjoint + node, lane)
            _add(block, _BY_SCALE, lane, adjoint * load(block, mesh.h + node, lane))
            _add(block, _BY_ALPHA, lane, scaled(mesh.scale, adjoint * load(block, _SUM, lane)))


@inlined
def _add_derivatives(values: Floats, years: float, block: Floats, lane: int, share: float, mean: complex) -> None:
    """One mesh's `share` of them, by the chain rule. `mean` is its L/T."""
    vol0, vol_long, kappa, sigma, rho, alpha = values[0], values[1], values[2], values[3], values[4], values[5] + 0.5
    w, sum_h, weight = load(block, NODE, lane), load(block, _SUM_H, lane), share * years
    by_c1, by_c2, by_scale = load(block, _BY_C1, lane), load(block, _BY_C2, lane), load(block, _BY_SCALE, lane)
    _add(block, D_YEARS, lane, scaled(share, mean + scaled(alpha, by_scale)))
    _add(block, D_PARAMETERS, lane, scaled(weight * 2.0 * vol0, load(block, _SUM_F, lane)))
    _add(block, D_PARAMETERS + 1, lane, scaled(weight * 2.0 * kappa * vol_long, sum_h))
    _add(block, D_PARAMETERS + 2, lane, scaled(weight, scaled(vol_long * vol_long, sum_h) - by_c1))
    _add(block, D_PARAMETERS + 3, lane, scaled(weight, scaled(rho, w * by_c1) + scaled(sigma, by_c2)))
    _add(block, D_PARAMETERS + 4, lane, scaled(weight * sigma, w * by_c1))
    _add(
        block, D_PARAMETERS + 5, lane, scaled(weight, load(block, _BY_ALPHA, lane) + scaled(math.log(years), by_scale))
    )


def riccati_kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    """A `Kernel`, except that L is infinite on the real axis from a little before the moment explodes."""
    v0, drift, lanes = values[0] * values[0], values[2] * values[1] * values[1], int(values[_LANES])
    derivatives, scale = with_gradient != 0 and values[_WANTS_DERIVATIVES] != 0.0, years ** (values[5] + 0.5)
    _clear(block, LOG_MOMENT, _C0)
    for lane in range(lanes):
        w = load(block, NODE, lane)
        store(block, _C0, lane, scaled(0.5, w * (w - 1.0)))
        store(block, _C1, lane, scaled(values[3] * values[4], w) - values[2])
        store(block, _MARGIN, lane, 1.0 + 0j)
    table = _TABLES
    for _ in range(MESHES):
        nodes = int(values[table + STEPS]) + 1
        weights, square = table + TRAPEZOID + nodes, nodes * nodes
        f, h, adjoint = _HISTORY, _HISTORY + nodes, _HISTORY + 2 * nodes
        mesh = _Mesh(table + TRAPEZOID, weights, weights + square, f, h, adjoint, nodes, lanes, scale)
        _clear(block, _SUM_F, _HISTORY)
        _solve(values, block, mesh)
        if derivatives:
            _differentiate(values, block, mesh)
        for lane in range(lanes):
            mean = scaled(v0, load(block, _SUM_F, lane)) + scaled(drift, load(block, _SUM_H, lane))
            _add(block, LOG_MOMENT, lane, scaled(years * values[table + SHARE], mean))
            _add(block, _CHECKS, lane, scaled(years * values[table + FIRST_CHECK], mean))
            _add(block, _CHECKS + 1, lane, scaled(years * values[table + SECOND_CHECK], mean))
            if derivatives:
                _add_derivatives(values, years, block, lane, values[table + SHARE], mean)
        table = weights + 2 * square
    for lane in range(lanes):
        w = load(block, NODE, lane)
        if w.imag == 0.0 and not 0.0 <= w.real <= 1.0 and not load(block, _MARGIN, lane).real > 0.0:
            store(block, LOG_MOMENT, lane, complex(math.inf, 0.0))
