"""The weights of the product trapezoid rule for a fractional integral, on meshes of the unit interval.

With α = hurst + ½, the rule's error on N steps is a series in N to the powers -2, -(2 + α), -(3 + α) and beyond.
The finest four of five meshes are combined so that those three terms cancel (Richardson's extrapolation). There are
two checks, which seldom vanish together: the change if only the finest three are used, and if the coarsest four are.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, inlined

MESHES = 5
STEPS, SHARE, FIRST_CHECK, SECOND_CHECK, TRAPEZOID = range(5)
"""The places in one mesh's table: its steps N, its share in the result and in each check of the error, and the N + 1
weights of the plain trapezoid rule. Two squares of side N + 1 follow, with a row for each node: the weights of the
fractional integral up to it, and their slopes in α."""

_STEPS = np.array([16, 24, 32, 48, 64])
_GRADING = 3  # The solution starts like t^α. On nodes (j/N)³, that adds no term to the error below the power -4.5.
_DIGAMMA_STEP = 1e-5
_LOG_ZERO = -100.0
_UNITS = np.eye(MESHES)


class _Layout(NamedTuple):
    """What does not depend on α. From `places` on, each has an entry for each node tₙ with each step before it."""

    tables: Floats  # with only the steps and the plain trapezoid rule filled in
    starts: Indices  # of each mesh's table
    places: Indices  # in the tables, of the weight of the step's earlier node
    slope_places: Indices
    log_distances: Floats  # from the step's start to tₙ
    shares: Floats  # the step's share of that distance
    log_rests: Floats  # ln(1 - share)


@functools.cache
def _layout(fineness: int) -> _Layout:
    tables, starts, pairs, start = [], [], [], 0
    for count in (fineness * _STEPS).tolist():
        times, square = np.linspace(0.0, 1.0, count + 1) ** _GRADING, (count + 1) ** 2
        tables += [np.array([count, 0.0, 0.0, 0.0]), np.convolve(np.diff(times), (0.5, 0.5)), np.zeros(2 * square)]
        rows, steps = np.tril_indices(times.size, -1)
        places, distances = start + TRAPEZOID + (1 + rows) * times.size + steps, times[rows] - times[steps]
        shares = np.diff(times)[steps] / distances
        log_rests = np.log1p(-shares, out=np.full(shares.size, _LOG_ZERO), where=shares < 1.0)
        pairs.append((places, places + square, np.log(distances), shares, log_rests))
        starts.append(start)
        start += TRAPEZOID + times.size + 2 * square
    return _Layout(np.concatenate(tables), np.array(starts), *map(np.concatenate, zip(*pairs, strict=True)))


@compiled
def _add_weights(tables: Floats, layout: _Layout, alpha: float, scales: Floats, changes: Floats) -> None:
    """Each step's part of the integral of (tₙ - t)^(α - 1)/Γ(α), split between the hat functions of its two nodes.

    `scales` are distance^α/Γ(α), and `changes` are (1 - share)^α - 1. In those terms no digits cancel in the whole.
    """
    for n in range(scales.size):
        whole, tilted = _power_integrals(alpha, layout.shares[n], changes[n])
        later = (whole - tilted) / layout.shares[n]
        tables[layout.places[n]] += scales[n] * (whole - later)
        tables[layout.places[n] + 1] += scales[n] * later


@compiled
def _add_slopes(tables: Floats, layout: _Layout, alpha: float, scales: Floats, changes: Floats) -> None:
    """The derivative of `_add_weights` by α."""
    digamma = (math.lgamma(alpha + _DIGAMMA_STEP) - math.lgamma(alpha - _DIGAMMA_STEP)) / (2.0 * _DIGAMMA_STEP)
    for n in range(scales.size):
        share, of_scale = layout.shares[n], layout.log_distances[n] - digamma
        whole, tilted = _power_integrals(alpha, share, changes[n])
        of_change = layout.log_rests[n] * (1.0 + changes[n])
        whole_slope = of_scale * whole - (whole + of_change) / alpha
        tilted_slope = of_scale * tilted - (tilted + (1.0 - share) * of_change) / (alpha + 1.0)
        later = (whole_slope - tilted_slope) / share
        tables[layout.slope_places[n]] += scales[n] * (whole_slope - later)
        tables[layout.slope_places[n] + 1] += scales[n] * later


@inlined
def _power_integrals(alpha: float, share: float, change: float) -> tuple[float, float]:
    """Of u^(α - 1) and of u^α, from 1 - share to 1."""
    return -change / alpha, (share - (1.0 - share) * change) / (alpha + 1.0)


def _extrapolations(alpha: float) -> Floats:
    """Each mesh's share in the best combination, and in each of the two checks."""
    terms = (_STEPS[-1] / _STEPS) ** np.array([[0.0], [2.0], [2.0 + alpha], [3.0 + alpha]])
    # Each row of a system makes the shares add up to 1, cancels a term of the error, or leaves a mesh out.
    systems = np.empty((3, MESHES, MESHES))
    systems[:, :-1] = terms
    systems[0, -1], systems[1, -2:], systems[2, -1] = _UNITS[0], _UNITS[:2], _UNITS[-1]
    shares = np.linalg.solve(systems, _UNITS[None, :, :1])[:, :, 0]
    shares[1:] = shares[0] - shares[1:]
    return np.asarray(shares.T)


@functools.lru_cache(maxsize=8)
def mesh_tables(alpha: float, fineness: int, with_slopes: bool) -> Floats:
    """The meshes' tables, end to end. Their steps are `fineness` times the fewest. Slopes that are not wanted are 0."""
    layout = _layout(fineness)
    tables = layout.tables.copy()
    tables[layout.starts[:, None] + (SHARE, FIRST_CHECK, SECOND_CHECK)] = _extrapolations(alpha)
    scales, changes = np.exp(alpha * layout.log_distances - math.lgamma(alpha)), np.expm1(alpha * layout.log_rests)
    _add_weights(tables, layout, alpha, scales, changes)
    if with_slopes:
        _add_slopes(tables, layout, alpha, scales, changes)
    return tables
