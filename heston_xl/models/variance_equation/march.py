"""Solves the equation in the variance by finite differences, for many w at once.

Heston's own solution exp(A + Dv) is divided out. That leaves a factor h which is smooth and near 1, with

    h_τ = ½σ²v h_vv + [κθ - (κ - ρσw - σ²D)v - q_v σ√v] h_v + [w(w - 1)cB(τ) - w q_p - q_v σD] √v h

The mesh is in x = √v/(the highest √v), so one set of weights serves every w. The differences have seven points, and
Crank-Nicolson steps are extrapolated from two lengths, which makes their error one of the fourth order.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.models.kernel import load_spaced, store_spaced
from heston_xl.models.riccati import step
from heston_xl.models.variance_equation.equation import ComplexArray, VarianceEquation
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import reciprocal, scaled
from heston_xl.numerics.jit import compiled, compiled_inner, inlined

_WIDTH = 7  # points of a difference
_READ_WIDTH = 8  # points from which today's variance is interpolated
_STRETCH = 3.0  # The mesh is a sinh of up to this, and so is ten times as fine at 0 as at its end.
_CHUNK = 64  # So many w are solved side by side.

# The rows of the work array. Each node then has its unknown, a solve's right side and `_WIDTH` entries of the matrix.
_DIFFUSION_AND_INFLOW, _ROOT_DRIFT, _REVERSION, _POTENTIAL, _FACTOR, _FIRST_NODE = range(6)
_UNKNOWN, _RIGHT, _ENTRIES = range(3)
_ROWS_PER_NODE = _ENTRIES + _WIDTH


class VolMesh(NamedTuple):
    """`weights` gives v·h_vv and h_v, with v = x², from the values at `_WIDTH` nodes around each."""

    nodes: Floats
    weights: Floats


@functools.cache
def _mesh(intervals: int) -> VolMesh:
    """Near 0, h is a series in x with no linear term. Weights that know this need no boundary condition there."""
    nodes = np.sinh(np.linspace(0.0, _STRETCH, intervals + 1)) / math.sinh(_STRETCH)
    weights = np.empty((nodes.size, 2, _WIDTH))
    for row, x in enumerate(nodes.tolist()):
        first = min(max(row - _WIDTH // 2, 0), nodes.size - _WIDTH)
        around, unit = nodes[first : first + _WIDTH], nodes[first + _WIDTH - 1] - nodes[first]
        if first == 0:
            powers = np.array([0, *range(2, _WIDTH + 1)])
            slopes = 0.5 * powers * (x / unit) ** np.maximum(powers - 2, 0) / unit**2
            wanted, basis = [(0.5 * powers - 1.0) * slopes, slopes], (around / unit) ** powers[:, None]
        else:
            _, slopes, halved_bends, *_ = np.eye(_WIDTH) / unit ** np.arange(_WIDTH)
            wanted = [0.5 * halved_bends - 0.25 * slopes / x, 0.5 * slopes / x]
            basis = ((around - x) / unit) ** np.arange(_WIDTH)[:, None]
        weights[row] = np.linalg.solve(basis, np.transpose(wanted)).T
    weights[-1, 0] = 0.0  # At the top, h is taken to be straight in v.
    return VolMesh(nodes, weights)


def corrections(
    equation: VarianceEquation, powers: ComplexArray, highest_vols: Floats, intervals: int, read_near: float
) -> ComplexArray:
    """h - 1 at today's variance, for each w. It is read from the nodes around the volatility `read_near`."""
    if equation.is_affine:
        return np.zeros_like(powers)
    vol0, periods, quanto, rate_reversion, rate_covariance, _ = equation
    terms, mesh = (float(quanto.price), float(quanto.variance), rate_reversion, rate_covariance), _mesh(intervals)
    coarse, fine = (
        _march(periods, terms, powers, highest_vols, *mesh, steps, vol0, read_near)
        for steps in (intervals // 2, intervals)
    )
    return np.asarray(fine + (fine - coarse) / 3.0)


@compiled
def _march(
    periods: Floats,
    terms: tuple[float, float, float, float],
    powers: ComplexArray,
    highest_vols: Floats,
    nodes: Floats,
    weights: Floats,
    steps: int,
    vol0: float,
    read_near: float,
) -> ComplexArray:
    """h - 1 after so many steps in each period. `terms` are q_p, q_v, a and c, and each lane holds one w.

    The coefficients are those of the middle of a step, times half its length. `ends` holds D where the period begins.
    """
    price_drift, variance_drift, rate_reversion, rate_covariance = terms
    result = np.empty(powers.size, np.complex128)
    for first in range(0, powers.size, _CHUNK):
        lanes = min(_CHUNK, powers.size - first)
        work, ends = np.zeros(2 * lanes * (_FIRST_NODE + _ROWS_PER_NODE * nodes.size)), np.zeros(lanes, np.complex128)
        elapsed = 0.0
        for length, kappa, theta, sigma, rho in periods:
            for n in range(steps):  # They are even in √τ, since D changes fastest at the start.
                middle, half = length * (n * n + n + 0.5) / steps**2, length * (n + 0.5) / steps**2
                decay = rate_reversion * (elapsed + middle)
                covariance = rate_covariance * (elapsed + middle) * (-math.expm1(-decay) / decay if decay else 1.0)
                for lane in range(lanes):
                    w, top = powers[np.uintp(first + lane)], highest_vols[np.uintp(first + lane)]
                    slope = step(w, 0j, ends[lane], middle, kappa, sigma, rho).slope
                    reversion = kappa - scaled(rho * sigma, w) - scaled(sigma * sigma, slope)
                    potential = w * (scaled(covariance, w - 1.0) - price_drift) - scaled(variance_drift * sigma, slope)
                    # The diffusion and the inflow κθ are both real, and so share one complex row.
                    real_terms = scaled(half / (top * top), complex(0.5 * sigma * sigma, kappa * theta))
                    store_spaced(work, lanes, _DIFFUSION_AND_INFLOW, lane, real_terms)
                    store_spaced(work, lanes, _ROOT_DRIFT, lane, complex(half * variance_drift * sigma / top, 0.0))
                    store_spaced(work, lanes, _REVERSION, lane, scaled(half, reversion))
                    store_spaced(work, lanes, _POTENTIAL, lane, scaled(half * top, potential))
                _take_step(work, lanes, nodes, weights)
            for lane in range(lanes):
                ends[lane] = step(powers[first + lane], 0j, ends[lane], length, kappa, sigma, rho).slope
            elapsed += length
        for lane in range(lanes):
            top = highest_vols[first + lane]
            result[first + lane] = _interpolated(work, lanes, lane, nodes, vol0 / top, read_near / top)
    return result


@inlined
def _row_of(node: int, part: int) -> int:
    return _FIRST_NODE + _ROWS_PER_NODE * node + part


@inlined
def _first_around(node: int, count: int) -> int:
    return min(max(node - _WIDTH // 2, 0), count - _WIDTH)


@inlined
def _subtract_product(work: Floats, lanes: int, target: int, left: int, right: int) -> None:
    for lane in range(lanes):
        product = load_spaced(work, lanes, left, lane) * load_spaced(work, lanes, right, lane)
        store_spaced(work, lanes, target, lane, load_spaced(work, lanes, target, lane) - product)


@compiled_inner
def _take_step(work: Floats, lanes: int, nodes: Floats, weights: Floats) -> None:
    """Solves for h - 1 at the middle of the step by Gaussian elimination, and goes on as far again."""
    for node in range(nodes.size):
        x, first = nodes[node], _first_around(node, nodes.size)
        entries, right = _row_of(node, _ENTRIES) - first, _row_of(node, _RIGHT)
        for column in range(first, first + _WIDTH):
            bend, slope = weights[node, 0, column - first], weights[node, 1, column - first]
            own = 1.0 if column == node else 0.0
            for lane in range(lanes):
                real_terms = load_spaced(work, lanes, _DIFFUSION_AND_INFLOW, lane)
                inflow = real_terms.imag - x * load_spaced(work, lanes, _ROOT_DRIFT, lane).real
                entry = scaled(slope * x * x, load_spaced(work, lanes, _REVERSION, lane))
                entry -= scaled(own * x, load_spaced(work, lanes, _POTENTIAL, lane))
                store_spaced(
                    work, lanes, entries + column, lane, entry + (own - bend * real_terms.real - slope * inflow)
                )
        for lane in range(lanes):
            source = scaled(x, load_spaced(work, lanes, _POTENTIAL, lane))
            store_spaced(work, lanes, right, lane, load_spaced(work, lanes, _row_of(node, _UNKNOWN), lane) + source)
        for above in range(first, node):  # Each row above has been divided by its diagonal.
            start = _first_around(above, nodes.size)
            entries_above = _row_of(above, _ENTRIES) - start
            for column in range(above + 1, start + _WIDTH):
                _subtract_product(work, lanes, entries + column, entries + above, entries_above + column)
            _subtract_product(work, lanes, right, entries + above, _row_of(above, _RIGHT))
        for lane in range(lanes):
            inverse = reciprocal(load_spaced(work, lanes, entries + node, lane))
            store_spaced(work, lanes, _FACTOR, lane, inverse)
            store_spaced(work, lanes, right, lane, inverse * load_spaced(work, lanes, right, lane))
        for row in range(entries + node + 1, entries + first + _WIDTH):
            for lane in range(lanes):
                product = load_spaced(work, lanes, _FACTOR, lane) * load_spaced(work, lanes, row, lane)
                store_spaced(work, lanes, row, lane, product)
    for node in range(nodes.size - 1, -1, -1):
        first, right, unknown = _first_around(node, nodes.size), _row_of(node, _RIGHT), _row_of(node, _UNKNOWN)
        for column in range(node + 1, first + _WIDTH):
            _subtract_product(work, lanes, right, _row_of(node, _ENTRIES) + column - first, _row_of(column, _RIGHT))
        for lane in range(lanes):
            middle = load_spaced(work, lanes, right, lane)
            store_spaced(work, lanes, unknown, lane, middle + middle - load_spaced(work, lanes, unknown, lane))


@inlined
def _interpolated(work: Floats, lanes: int, lane: int, nodes: Floats, x: float, near: float) -> complex:
    """By Lagrange's formula, from the nodes around `near`."""
    first, total = 0, 0j
    while first + _READ_WIDTH < nodes.size and nodes[first + _READ_WIDTH // 2] < near:
        first += 1
    for node in range(first, first + _READ_WIDTH):
        weight = 1.0
        for other in range(first, first + _READ_WIDTH):
            if other != node:
                weight *= (x - nodes[other]) / (nodes[node] - nodes[other])
        total += scaled(weight, load_spaced(work, lanes, _row_of(node, _UNKNOWN), lane))
    return total
