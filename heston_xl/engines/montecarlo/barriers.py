"""Watches barriers and extremes. Between two nodes it uses the Brownian bridge (Glasserman 2004, 6.4)."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.draws import hashed, uniform
from heston_xl.engines.montecarlo.jumps import JumpEvents
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.timeline import MarketOnGrid, risky_shares, with_escrow
from heston_xl.models.rough import RoughHeston
from heston_xl.models.rough.bridge import add_to_survival, running_highest, survival_table
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import compiled, inlined
from heston_xl.products.window import Barrier, Window

_FAR = 1e4  # the logarithm of a barrier that is absent
_TINY = 1e-200


class BarrierMonitor:
    """Watches a barrier on simulated paths: at a window's fixings, or all through it. Levels are logarithms."""

    def __init__(self, barrier: Barrier, window: Window, grid: MarketOnGrid) -> None:
        self.barrier, self.nodes, self.continuous = barrier, grid.watched(window), not window.fixings
        self.lower = math.log(barrier.lower) if barrier.lower > 0.0 else -_FAR
        self.upper = min(math.log(barrier.upper), _FAR)
        self._grid, self._skews = grid, grid.skews[self.nodes]
        self.touch_times = grid.times[self.nodes]
        if self.continuous:  # A touch is taken to happen in the middle of its step.
            self.touch_times[1:] = 0.5 * (self.touch_times[1:] + self.touch_times[:-1])

    def inside(self, log_prices: Floats) -> Floats:
        """1 or 0. The logarithm of a price that is on the barrier may differ from the barrier's by rounding."""
        return np.asarray((log_prices > self.lower + 1e-14) & (log_prices < self.upper - 1e-14), np.float64)

    def nearer_level(self, log_prices: Floats) -> Floats:
        return np.where(log_prices - self.lower < self.upper - log_prices, self.lower, self.upper)

    def survival_over_step(self, before: Floats, after: Floats, integrated: Floats | float, skew: float) -> Floats:
        """The chance of no touch between two log prices. The arguments broadcast to the shape of `after`."""
        ends, variances = np.empty((2, 2, *after.shape))
        ends[0], ends[1], variances[:] = before, after, integrated
        chances = self.inside(ends).reshape(2, -1)
        _bridge(chances, ends.reshape(2, -1), variances.reshape(2, -1), np.full(2, skew), self.lower, self.upper)
        return np.asarray(chances[1].reshape(after.shape))

    def survival(self, paths: Paths, log_prices: Floats) -> tuple[Floats, Floats | None]:
        """For each of `nodes`, the chance of no touch since the one before; and that of a touch by a jump, if any.

        `log_prices` are at `nodes`.
        """
        inside, first = self.inside(log_prices), self.nodes[0]
        if not self.continuous:
            return inside, None
        variances = self._grid.step_variances(paths, log_prices, first)
        _bridge(inside, log_prices, variances, self._skews, self.lower, self.upper)
        if isinstance(model := self._grid.model, RoughHeston):
            headrooms = _headrooms(paths, variances, first)
            # Each level of a double barrier is corrected alone. What both add is of a higher order in the step.
            for side, level in ((-1.0, self.lower), (1.0, self.upper)):
                if abs(level) < _FAR:
                    table = survival_table(model.rho, side)
                    add_to_survival(inside, table, side * (level - log_prices), variances, headrooms)
            return np.clip(inside, 0.0, self.inside(log_prices)), None
        if paths.jumps is None:
            return inside, None
        segments = _segments(self._grid, paths, first, log_prices)
        chances, touched_by_jump = self.inside(segments.ends), np.zeros(inside.shape)
        _bridge(chances, segments.ends, segments.variances, np.zeros(2), self.lower, self.upper)
        _join(inside, touched_by_jump, segments.rows, segments.columns, chances)
        return inside, touched_by_jump


def step_extremes(side: float, grid: MarketOnGrid, paths: Paths, log_prices: Floats, first: int) -> Floats:
    """The greatest of `side` times the log price at the node `first`, and then within the step to each later one.

    A row may also take in the steps before it.
    """
    levels, integrated = side * log_prices, grid.step_variances(paths, log_prices, first)
    if isinstance(grid.model, RoughHeston):
        draws = _step_draws(levels.shape[0], paths.width, paths.key, paths.first)
        table = survival_table(grid.model.rho, side)
        return running_highest(table, levels, integrated, _headrooms(paths, integrated, first), draws)
    skews = grid.skews[first : first + len(log_prices)]
    if paths.jumps is None:
        return _highest(levels, integrated, side * skews, paths.key, paths.first)
    segments, integrated = _segments(grid, paths, first, log_prices), integrated.copy()
    before, after = side * segments.ends
    integrated[segments.rows, segments.columns] = 0.0
    highest = _highest(levels, integrated, side * skews, paths.key, paths.first)
    reach = np.sqrt(0.25 * (after - before) ** 2 - 0.5 * np.log(segments.chances) * segments.variances[1])
    np.maximum.at(highest, (segments.rows, segments.columns), 0.5 * (before + after) + reach)
    return highest


def _headrooms(paths: Paths, variances: Floats, first: int) -> Floats:
    """Those of a rough scheme, in the units of the log price whose steps have these `variances`."""
    assert paths.headrooms is not None
    rows = slice(first, first + len(variances))
    return np.asarray(paths.headrooms[rows] * np.sqrt(variances / (paths.integrated[rows] + _TINY)))


@compiled
def _step_draws(nodes: int, width: int, key: int, first: int) -> Floats:
    draws = np.empty((nodes, width))
    for node in range(nodes):
        for n in range(width):
            draws[node, n] = uniform(hashed(hashed(key, -1 - node), first + n))
    return draws


def squared_jumps(grid: MarketOnGrid, paths: Paths, log_prices: Floats, first: int) -> Floats:
    """Each path's sum of the squared jumps in `log_prices`, which start at the node `first`."""
    rows, columns, (starts, ends), *_ = _segments(grid, paths, first, log_prices)
    is_same_step = (np.diff(rows) == 0) & (np.diff(columns) == 0)
    return np.bincount(columns[1:], is_same_step * (starts[1:] - ends[:-1]) ** 2, paths.width).astype(float)


class _Segments(NamedTuple):
    """The stretches of diffusion into which jumps cut their steps, by path and then by time."""

    rows: Indices
    columns: Indices
    ends: Floats  # the log prices before and after, a row each
    variances: Floats  # in the second row, as if each were a path of one step
    chances: Floats  # a uniform for each


def _segments(grid: MarketOnGrid, paths: Paths, first: int, log_prices: Floats) -> _Segments:
    """The rows of `log_prices` start at the node `first`. It is only the risky part of the price that jumps."""
    assert paths.jumps is not None
    if not grid.is_escrowed:
        return _cut_by_jumps(paths.jumps, first, log_prices, paths.integrated[first:])
    risky = grid.risky_log_prices(paths, np.arange(first, first + len(log_prices)))
    segments = _cut_by_jumps(paths.jumps, first, risky, paths.integrated[first:])
    escrow = 0.5 * (grid.escrow[first + segments.rows - 1] + grid.escrow[first + segments.rows])
    segments.ends[:] = with_escrow(segments.ends, escrow)
    segments.variances[1] *= risky_shares(segments.ends, escrow).prod(axis=0)
    return segments


def _cut_by_jumps(jumps: JumpEvents, first: int, log_prices: Floats, integrated: Floats) -> _Segments:
    jumps = JumpEvents._make(field[(jumps.nodes > first) & (jumps.nodes < first + len(log_prices))] for field in jumps)
    count = jumps.nodes.size + np.count_nonzero(np.diff(jumps.nodes, prepend=-1) | np.diff(jumps.columns, prepend=-1))
    places = np.empty((2, count), np.intp)
    segments = _Segments(places[0], places[1], np.empty((2, count)), np.zeros((2, count)), np.empty(count))
    _cut(segments, jumps, first, log_prices, integrated)
    return segments


@compiled
def _cut(segments: _Segments, jumps: JumpEvents, first: int, log_prices: Floats, integrated: Floats) -> None:
    begin = segment = 0
    while begin < jumps.nodes.size:
        node, column, end = jumps.nodes[begin], jumps.columns[begin], begin
        level, variance = log_prices[node - first - 1, column], integrated[node - first, column]
        to_go, share = log_prices[node - first, column] - level, 0.0
        while end < jumps.nodes.size and jumps.nodes[end] == node and jumps.columns[end] == column:
            to_go -= jumps.sizes[end]
            end += 1
        for n in range(begin, end + 1):
            length, move = (jumps.shares[n] if n < end else 1.0) - share, to_go
            if n < end:
                part = min(length / max(1.0 - share, _TINY), 1.0)
                move = part * to_go + math.sqrt(variance * length * (1.0 - part)) * jumps.detours[n]
            segments.rows[segment], segments.columns[segment], segments.variances[1, segment] = (
                node - first,
                column,
                variance * length,
            )
            segments.ends[0, segment], segments.ends[1, segment] = level, level + move
            segments.chances[segment] = jumps.chances_before[n] if n < end else jumps.chances_after[n - 1]
            if n < end:
                level, to_go, share = level + move + jumps.sizes[n], to_go - move, jumps.shares[n]
            segment += 1
        begin = end


@compiled
def _join(survival: Floats, touched_by_jump: Floats, rows: Indices, columns: Indices, chances: Floats) -> None:
    """`chances` says whether each segment starts inside, and then how likely it is to stay so."""
    for segment in range(rows.size):
        row, column = rows[segment], columns[segment]
        if segment and row == rows[segment - 1] and column == columns[segment - 1]:
            touched_by_jump[row, column] += survival[row, column] * (1.0 - chances[0, segment])
        else:
            survival[row, column] = 1.0
        survival[row, column] *= chances[0, segment] * chances[1, segment]


@inlined
def _on_the_way(variance: float, skew: float, distance: float) -> float:
    """A step's variance if it makes a detour to a level at `distance` from its middle.

    The variance moves with the price, by `skew` per unit. Ignoring that would bias a touch in proportion to the step.
    """
    return variance + min(max(0.5 * skew * distance, -0.75 * variance), variance) + _TINY


@compiled
def _bridge(chances: Floats, log_prices: Floats, integrated: Floats, skews: Floats, lower: float, upper: float) -> None:
    width = upper - lower
    for node in range(1, log_prices.shape[0]):
        before, after, variances, row = log_prices[node - 1], log_prices[node], integrated[node], chances[node]
        skew = skews[node]
        if width > 0.5 * _FAR:
            side, level = (1.0, upper) if upper < _FAR else (-1.0, lower)
            for n in range(row.size):
                a, b = max(side * (level - before[n]), 0.0), max(side * (level - after[n]), 0.0)
                row[n] *= 1.0 - exp(-2.0 * a * b / _on_the_way(variances[n], side * skew, 0.5 * (a + b)))
            continue
        for n in range(row.size):
            a, b = min(max(before[n] - lower, 0.0), width), min(max(after[n] - lower, 0.0), width)
            c, d = width - a, width - b
            one = exp(-2.0 * a * b / _on_the_way(variances[n], -skew, 0.5 * (a + b)))
            one += exp(-2.0 * c * d / _on_the_way(variances[n], skew, 0.5 * (c + d)))
            rate = -2.0 / (variances[n] + _TINY)
            both = exp(rate * width * (c + b)) + exp(rate * width * (a + d))
            both -= exp(rate * (width + a) * (width + b)) + exp(rate * (width + c) * (width + d))
            row[n] *= min(max(1.0 - one + both, 0.0), 1.0)


@compiled
def _highest(levels: Floats, integrated: Floats, skews: Floats, key: int, first: int) -> Floats:
    result: Floats = levels.copy()
    for node in range(1, levels.shape[0]):
        before, after, variances = levels[node - 1], levels[node], integrated[node]
        stream, skew, row = hashed(key, -1 - node), skews[node], result[node]
        for n in range(row.size):
            draw, square = -0.5 * log(uniform(hashed(stream, first + n))), 0.25 * (after[n] - before[n]) ** 2
            variance = _on_the_way(variances[n], skew, math.sqrt(square + draw * variances[n]))
            row[n] = 0.5 * (before[n] + after[n]) + math.sqrt(square + draw * variance)
    return result
