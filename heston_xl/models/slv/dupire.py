"""Dupire's (1994) equation on one mesh: ∂p/∂t = ½σ²s² ∂²p/∂s², for puts on a forward of 1 with the strike s.

The unknown is the put's time value, so that options far from the money keep their digits. Each step is Lawson and
Swayne's (1976): two implicit half steps, combined to second order. It damps the payoff's kink by itself.
"""

import functools
import math
from typing import NamedTuple, Self

import numpy as np

from heston_xl.models.slv.surface import spline_weights
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, compiled_inner

# One mesh serves every surface, so that no bump moves it. In ln s it is a sinh, which resolves any expiry alike.
_WIDTH, _REACH, _CELLS_EACH_SIDE = 1e-3, 14.0, 160
_FIRST_STEPS, _STEPS_PER_LOG_TIME, _FEWEST_STEPS = 12, 6.0, 2
_STENCIL = 6
_ROOT_TWO = math.sqrt(2.0)


class StrikeMesh(NamedTuple):
    """`below` and `above` weigh a node's neighbours in ½s² ∂²/∂s². `polynomials` interpolate from each node on."""

    log_strikes: Floats
    strikes: Floats
    below: Floats
    above: Floats
    polynomials: Floats


@functools.cache
def strike_mesh(fineness: int) -> StrikeMesh:
    cells = _CELLS_EACH_SIDE * fineness
    logs = _WIDTH * np.sinh(math.asinh(_REACH / _WIDTH) * np.arange(-cells, cells + 1) / cells)
    strikes = np.exp(logs)
    gaps, below, above = np.diff(strikes), np.zeros(logs.size), np.zeros(logs.size)
    curvature = strikes[1:-1] ** 2 / (gaps[:-1] + gaps[1:])
    below[1:-1], above[1:-1] = curvature / gaps[:-1], curvature / gaps[1:]
    stencils = np.lib.stride_tricks.sliding_window_view(strikes, _STENCIL)
    offsets = (stencils - stencils[:, 2:3]) / (stencils[:, 3:4] - stencils[:, 2:3])
    return StrikeMesh(logs, strikes, below, above, np.linalg.inv(offsets[:, :, None] ** np.arange(_STENCIL)))


@functools.lru_cache(maxsize=512)
def knot_weights(knots: tuple[float, ...], fineness: int) -> Floats:
    return spline_weights(knots, strike_mesh(fineness).log_strikes)


def step_lengths(start: float, end: float, expiry: float, fineness: int) -> Floats:
    """From a slice's start to a time within it. Its `expiry` sets their number, so that prices are smooth in time."""
    if start == 0.0:
        return np.diff(end * np.linspace(0.0, 1.0, _FIRST_STEPS * fineness + 1) ** 2)
    count = max(math.ceil(_STEPS_PER_LOG_TIME * math.log(max(end, expiry) / start)), _FEWEST_STEPS) * fineness
    return np.diff(start * (end / start) ** (np.arange(count + 1) / count))


class StrikeReader(NamedTuple):
    """Reads options out of the money off a mesh. `weights[n]` gives the n-th derivative by the strike."""

    nodes: Indices
    weights: Floats
    intrinsic: Floats

    @classmethod
    def at(cls, log_strikes: Floats, fineness: int, orders: int = 1) -> Self:
        mesh, strikes = strike_mesh(fineness), np.exp(log_strikes.clip(-_REACH, _REACH))
        first = (np.searchsorted(mesh.strikes, strikes) - _STENCIL // 2).clip(0, mesh.strikes.size - _STENCIL)
        nodes, widths = first[:, None] + np.arange(_STENCIL), mesh.strikes[first + 3] - mesh.strikes[first + 2]
        offsets, weights = (strikes - mesh.strikes[first + 2]) / widths, []
        for order in range(orders):
            factors = np.array([math.perm(power, order) for power in range(_STENCIL)])
            powers = factors * offsets[:, None] ** (np.arange(_STENCIL) - order).clip(0)
            weights.append(np.einsum("np,npk->nk", powers, mesh.polynomials[first]) / widths[:, None] ** order)
        signs = np.where(log_strikes < 0.0, 1.0, -1.0)[:, None]
        return cls(nodes, np.array(weights), np.maximum(signs * (mesh.strikes[nodes] - 1.0), 0.0))

    def prices(self, time_values: Floats, order: int = 0) -> Floats:
        return np.asarray(((time_values[self.nodes] + self.intrinsic) * self.weights[order]).sum(axis=1))

    def slopes(self, tangents: Floats, order: int = 0) -> Floats:
        """A row for each column of `tangents`."""
        return np.asarray(np.einsum("nk,nkd->dn", self.weights[order], tangents[self.nodes]))


class DupireState(NamedTuple):
    """The time values at the nodes, and their derivatives in some directions, a column each."""

    fineness: int
    time_values: Floats
    tangents: Floats

    @classmethod
    def today(cls, fineness: int, directions: int = 0) -> Self:
        size = strike_mesh(fineness).strikes.size
        return cls(fineness, np.zeros(size), np.zeros((size, directions)))

    def advanced(self, log_vols: Floats, steps: Floats, moves: Floats | None = None) -> Self:
        """`log_vols` are at the nodes, and `moves` are their derivatives in the last directions."""
        mesh, variances = strike_mesh(self.fineness), np.exp(2.0 * log_vols)
        values, tangents = self.time_values.copy(), self.tangents.copy()
        sources = np.zeros((values.size, 0)) if moves is None else 2.0 * moves
        kink = float(variances[values.size // 2] * _kink(mesh))
        _march(values, tangents, sources, variances * mesh.below, variances * mesh.above, kink, steps)
        return type(self)(self.fineness, values, tangents)

    def with_more_directions(self, count: int) -> Self:
        return self._replace(tangents=np.hstack([self.tangents, np.zeros((self.time_values.size, count))]))

    def rates(self, log_vols: Floats) -> Floats:
        """The derivative of the time values by the time."""
        mesh, values = strike_mesh(self.fineness), self.time_values
        curvatures = mesh.below * (np.roll(values, 1) - values) + mesh.above * (np.roll(values, -1) - values)
        curvatures[values.size // 2] += _kink(mesh)
        return np.asarray(np.exp(2.0 * log_vols) * curvatures)

    def log_moments(self) -> Floats:
        """The first four moments of ln(price/forward), each replicated by options (Carr and Madan 1998)."""
        mesh = strike_mesh(self.fineness)
        k, weights = mesh.log_strikes, self.time_values / mesh.strikes * np.gradient(mesh.log_strikes)
        return np.asarray(
            np.array([-np.ones(k.size), 2.0 - 2.0 * k, 3.0 * k * (2.0 - k), 4.0 * k * k * (3.0 - k)]) @ weights
        )


def extrapolated(coarse: Floats, fine: Floats) -> Floats:
    """Richardson's extrapolation, from meshes of which one is twice as fine."""
    return fine + (fine - coarse) / 3.0


def _kink(mesh: StrikeMesh) -> float:
    """½s² ∂²/∂s² of the payoff, which is 0 at every node but the forward."""
    middle = mesh.strikes.size // 2
    return float(mesh.above[middle] * (mesh.strikes[middle + 1] - 1.0))


@compiled
def _march(
    values: Floats, tangents: Floats, sources: Floats, below: Floats, above: Floats, kink: float, steps: Floats
) -> None:
    size = values.size
    lowers, pivots, uppers = np.zeros(size), np.ones(size), np.zeros(size)
    first, second, first_tangents = np.zeros(size), np.zeros(size), np.zeros(tangents.shape)
    for years in steps:
        weight = (1.0 - 0.5 * _ROOT_TWO) * years
        for i in range(1, size - 1):
            pivot = 1.0 / (1.0 + weight * (below[i] * (1.0 - uppers[i - 1]) + above[i]))
            lowers[i], pivots[i], uppers[i] = weight * below[i] * pivot, pivot, weight * above[i] * pivot
        _solve_values(first, values, weight * kink, lowers, pivots, uppers)
        _solve_values(second, first, weight * kink, lowers, pivots, uppers)
        if tangents.shape[1]:
            _solve_tangents(first_tangents, tangents, sources, values, first, lowers, pivots, uppers)
            _solve_tangents(tangents, first_tangents, sources, first, second, lowers, pivots, uppers)
        for i in range(size):
            values[i] = second[i] + _ROOT_TWO * (second[i] - first[i])
            for n in range(tangents.shape[1]):
                tangents[i, n] += _ROOT_TWO * (tangents[i, n] - first_tangents[i, n])


@compiled_inner
def _solve_values(out: Floats, given: Floats, kink: float, lowers: Floats, pivots: Floats, uppers: Floats) -> None:
    last, carried = out.size - 1, 0.0
    for i in range(1, last):
        out[i] = carried = pivots[i] * (given[i] + (kink if 2 * i == last else 0.0)) + lowers[i] * carried
    carried = 0.0
    for i in range(last - 1, 0, -1):
        out[i] = carried = out[i] + uppers[i] * carried


@compiled_inner
def _solve_tangents(
    out: Floats,
    given: Floats,
    sources: Floats,
    before: Floats,
    after: Floats,
    lowers: Floats,
    pivots: Floats,
    uppers: Floats,
) -> None:
    """The values' change over an implicit step is in proportion to the variance, which gives each tangent's source."""
    last, count = out.shape[0] - 1, out.shape[1]
    first_moved = count - sources.shape[1]
    for i in range(1, last):
        for n in range(count):
            out[i, n] = pivots[i] * given[i, n] + lowers[i] * out[i - 1, n]
        change = pivots[i] * (after[i] - before[i])
        for n in range(sources.shape[1]):
            out[i, first_moved + n] += change * sources[i, n]
    for i in range(last - 1, 0, -1):
        for n in range(count):
            out[i, n] += uppers[i] * out[i + 1, n]
