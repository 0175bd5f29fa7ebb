"""Simulated paths as a claim sees them, and the present value of what it pays on each."""

import functools
import itertools

import numpy as np

from heston_xl.engines.montecarlo.barriers import BarrierMonitor, squared_jumps, step_extremes
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim
from heston_xl.products.paths import LOG_ZERO, Survival, Times
from heston_xl.products.window import Barrier, Window


def _extreme_price(side: float, furthest: Floats, so_far: float | None) -> Floats:
    """`furthest` is `side` times the logarithm of the extreme that lies ahead."""
    levels = side * np.exp(side * furthest)
    return np.asarray(side * (levels if so_far is None else np.maximum(levels, side * so_far)))


class SimulatedPaths:
    """The `PathView` of one chunk of paths."""

    def __init__(self, grid: MarketOnGrid, paths: Paths) -> None:
        self.grid, self.paths = grid, paths
        self._averages: dict[tuple[Window, bool], Floats] = {}  # A hedge asks for the average that the payoff did.

    def present_value(self, claim: Claim) -> Floats:
        total = np.zeros(self.paths.width)
        for times, amounts in claim.cash_flows(self):
            discounts = self.discount(times)
            total += (
                np.einsum("ij,ij->j", *np.broadcast_arrays(discounts, amounts))
                if np.ndim(times)
                else discounts * amounts
            )
        return total

    @functools.cached_property
    def price_surprise(self) -> Floats:
        """The discounted final price over its mean, less 1. Cash dividends aside, its mean is 0 under any model."""
        return np.asarray(np.expm1(self.paths.log_ratios[-1]))

    def log_spot(self, times: Times) -> Floats:
        rows = self.grid.log_prices(self.paths, self.grid.event_nodes(np.array(times, float, ndmin=1)))
        return rows if np.ndim(times) else rows[0]

    def spot(self, times: Times) -> Floats:
        log_prices = self.log_spot(times)
        return np.exp(log_prices, out=log_prices)

    def discount(self, times: Times) -> Floats:
        terms, nodes = np.array(times, float, ndmin=1), self.grid.times
        factors = self.grid.discounts_at(terms)[:, None].copy()  # The claim may change what it is given.
        surprises = self.paths.log_discount_ratios  # A quanto keeps its drift there, which discounts nothing.
        if surprises is not None and process_of(self.grid.model).has_random_rates:  # A touch is paid between two nodes.
            later = np.searchsorted(nodes, terms).clip(1, nodes.size - 1)
            shares = ((terms - nodes[later - 1]) / np.maximum(nodes[later] - nodes[later - 1], NOW))[:, None]
            factors = factors * np.exp((1.0 - shares) * surprises[later - 1] + shares * surprises[later])
        return factors if np.ndim(times) else factors[0]

    def survival(self, barrier: Barrier, window: Window) -> Survival:
        monitor = BarrierMonitor(barrier, window, self.grid)
        log_prices = self.grid.log_prices(self.paths, monitor.nodes)
        chances, _ = monitor.survival(self.paths, log_prices)
        if barrier.rebate_units:  # They are paid for at the touch, so the carry from then to the node is taken off.
            log_growth = self.grid.market.log_growth
            log_prices += (log_growth(monitor.touch_times) - log_growth(self.grid.times[monitor.nodes]))[:, None]
        return Survival(monitor.touch_times, chances, log_prices)

    def extreme(self, side: float, window: Window, so_far: float | None) -> Floats:
        nodes = self.grid.watched(window)
        if window.fixings and so_far is None:
            nodes = np.append(self.grid.node(window.start), nodes)
        log_prices = self.grid.log_prices(self.paths, nodes)
        if window.fixings:
            furthest = (side * log_prices).max(axis=0)
        else:
            furthest = step_extremes(side, self.grid, self.paths, log_prices, nodes[0]).max(axis=0)
        return _extreme_price(side, furthest, so_far)

    def extremes_at_fixings(self, side: float, window: Window, so_far: float | None) -> Floats:
        nodes = self.grid.watched(Window(window.start, window.expiry))
        by_step = step_extremes(side, self.grid, self.paths, self.grid.log_prices(self.paths, nodes), nodes[0])
        for earlier, later in itertools.pairwise(by_step):  # Row by row, it is far quicker than accumulate.
            np.maximum(earlier, later, out=later)
        return _extreme_price(side, by_step[self.grid.watched(window) - nodes[0]], so_far)

    def average(self, window: Window, geometric: bool = False) -> Floats:
        if (window, geometric) not in self._averages:
            nodes, weights = self.grid.averaging(window)
            log_prices = self.grid.log_prices(self.paths, nodes)
            if geometric:
                mean = np.where(log_prices[-1] > LOG_ZERO, np.exp(np.einsum("i,ij->j", weights, log_prices)), 0.0)
            else:
                mean = np.einsum("i,ij->j", weights, np.exp(log_prices, out=log_prices))
            self._averages[window, geometric] = mean
        return self._averages[window, geometric].copy()

    def quadratic_variation(self, window: Window) -> Floats:
        grid, paths = self.grid, self.paths
        first, last = grid.node(window.start), grid.node(window.expiry)
        if grid.is_escrowed:
            log_prices = grid.log_prices(paths, np.arange(first, last + 1))
            total = grid.step_variances(paths, log_prices, first)[1:].sum(axis=0)
            total += 0.0 if paths.jumps is None else squared_jumps(grid, paths, log_prices, first)
        else:
            total = paths.variation(first) - (paths.variation(last) if last < grid.times.size - 1 else 0.0)
        ex_nodes = grid.ex_nodes[(grid.ex_nodes > first) & (grid.ex_nodes <= last)]
        drops = grid.log_prices(paths, ex_nodes) - grid.log_prices(paths, ex_nodes - 1)
        return np.asarray(total + (drops * drops).sum(axis=0))
