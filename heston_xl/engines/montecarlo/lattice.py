"""The exercise boundary, by dynamic programming on a lattice of prices and volatilities.

Unlike a regression on paths, this has no noise, and it sees each variance factor. The paths then follow the boundary.
A boundary that is slightly off loses only the square of that, so a small lattice is enough. Amounts are present values.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.exercise import ExerciseSchedule
from heston_xl.engines.montecarlo.lattice_moves import OUTCOMES, Move, jump_move, signed_vols, sure_move, variance_move
from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.process import Process, process_of
from heston_xl.engines.pde.events import replace_beyond
from heston_xl.engines.pde.mesh import SpotCoordinate
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, inlined
from heston_xl.progress import checkpoint

PILOT_PATHS = 1024
"""So many paths show how far the lattice must reach."""

_PRICES, _VOLS_OF_ONE_FACTOR, _VOLS_OF_EACH_OF_TWO = 112, 20, 13
_OUTCOME_WORK = 0.15  # in path steps
_NARROWEST_VOL_RANGE = 0.02
_LEAST_TOTAL_VOL, _LONGEST_REACH = 1e-3, 8.0
_REACH_IN_TOTAL_VOLS = 4.0
_CLUSTER_WIDTH = 0.2  # This is a share of the total volatility.
_DIGITS = 12  # Steps that agree to so many places share their moves.
_ESCROW_STEP = 0.002  # For the same reason the escrow is rounded to this share of the risky spot.
_LOWEST, _HIGHEST, _GAP_START, _GAP_END = range(4)


class LatticePolicy(NamedTuple):
    """The holder exercises between two edges, except in a gap between two more, which only a barrier opens.

    `edges` are in ln(price/strike), by date and by the nodes of the second factor and of the first.
    """

    edges: Floats
    vols: tuple[Floats, Floats]
    loss: float = 0.0  # The coarser runs have smaller lattices, so the bias that they show includes this.

    def clear_where_waiting(self, payoffs: Floats, log_moneyness: Floats, variances: tuple[Floats, ...]) -> None:
        edges = self.edges[len(self.edges) - len(payoffs) :]
        _clear_outside(payoffs, log_moneyness, variances[0], variances[-1], edges, *self.vols)


def lattice_work(process: Process, resolution: float) -> float:
    """Of one time step, counted in path steps."""
    prices, vols = _lattice_size(process, resolution)
    factors = len(process.variance_factors)
    return _OUTCOME_WORK * OUTCOMES * prices * float(vols**factors) * (factors + bool(process.jumps.rate))


def lattice_policy(schedule: ExerciseSchedule, pilot: Paths, resolution: float) -> LatticePolicy:
    """`resolution` scales the number of nodes along each axis."""
    lattice, last = _Lattice(schedule, pilot, resolution), schedule.nodes.size - 1
    log_prices = np.log(lattice.prices)
    columns = np.broadcast_to(log_prices, (last + 1, log_prices.size))
    payoffs = schedule.payoffs(columns)
    worth_asking = schedule.worth_exercising(columns, payoffs)
    edges = np.empty((last, *lattice.shape[:2], 4))
    values = np.broadcast_to(payoffs[last], lattice.shape).copy()
    for date in range(last - 1, -1, -1):
        for node in range(schedule.nodes[date + 1], schedule.nodes[date], -1):
            checkpoint()
            values = lattice.step_back(values, node)
        gains = np.where(worth_asking[date] > 0.0, values - payoffs[date], np.abs(values - payoffs[date]))
        log_moneyness = log_prices - math.log(schedule.strikes[date])
        _find_edges(edges[date].reshape(-1, 4), gains.reshape(-1, log_prices.size), log_moneyness, payoffs[date])
        np.maximum(values, payoffs[date], out=values)
    return LatticePolicy(edges, lattice.vols)


def _lattice_size(process: Process, resolution: float) -> tuple[int, int]:
    vols = _VOLS_OF_ONE_FACTOR if len(process.variance_factors) == 1 else _VOLS_OF_EACH_OF_TWO
    return round(resolution * _PRICES), round(resolution * vols)


class _Lattice:
    """Values have the axes (second factor, first factor, price). A model with one factor has one node of the second.

    A knock-in is left out, since the holder has no choice until it has become a plain option.
    """

    def __init__(self, schedule: ExerciseSchedule, pilot: Paths, resolution: float) -> None:
        self._schedule, self._grid, self._process = schedule, schedule.grid, process_of(schedule.grid.model)
        monitor = schedule.monitor if schedule.knocks_out else None
        self._always_watched = monitor if monitor and monitor.continuous else None
        self._fixings = set(monitor.nodes.tolist() if monitor and not monitor.continuous else ())
        self._rebate = monitor.barrier.rebate if monitor else 0.0
        price_count, vol_count = _lattice_size(self._process, resolution)
        self.prices = self._price_nodes(pilot, price_count)
        first, *others = (_vol_nodes(variances, vol_count) for variances in pilot.variances)
        self.vols = first, others[0] if others else np.zeros(1)
        self.shape = self.vols[1].size, first.size, self.prices.size
        self._periods = [factor.periods(self._grid.times) for factor in self._process.variance_factors]
        unit = _ESCROW_STEP * self._grid.market.risky_spot
        self._escrow = (unit * np.round(self._grid.escrow / unit)).tolist()
        # Neighbouring steps mostly repeat their moves, and each takes some megabytes.
        self._move: Callable[..., Move] = functools.lru_cache(8)(lambda make, *arguments: make(*arguments))

    def step_back(self, values: Floats, node: int) -> Floats:
        """From the values at a node, after any exercise there, to the value of waiting at the node before."""
        grid, jumps = self._grid, self._process.jumps
        rebate = np.full(self.prices.size, self._rebate * grid.discounts[node])
        if node in self._fixings:
            values = self._knocked_out(values, node, rebate)
        if cash := grid.cash_at(node):
            lowered = np.maximum(self.prices - cash, np.finfo(float).tiny)
            return sure_move(self.prices, lowered, self._always_watched).expectation(values, rebate)
        if not (years := round(float(grid.times[node] - grid.times[node - 1]), _DIGITS)):
            return values
        # The holder can exercise an instant before the price drifts onto the barrier, but not before it jumps past.
        escape = np.maximum(rebate, self._payoff_at_nearer_barrier(node))
        drift = grid.log_forwards[node] - grid.log_forwards[node - 1] - years * jumps.drift
        escrow = self._escrow[node]
        values = self._move(self._drift_move, round(float(drift), _DIGITS), years * jumps.drift, escrow).expectation(
            values, escape
        )
        if jumps.rate:
            values = self._move(self._jump_move, years, escrow).expectation(values, rebate)
        for factor, periods in enumerate(self._periods):
            values = self._move(self._variance_move, factor, int(periods[node]), years, escrow).expectation(
                values, escape
            )
            if len(self._periods) > 1:  # The other factor takes the middle axis.
                values = np.ascontiguousarray(values.transpose(1, 0, 2))
        return values

    def _drift_move(self, log_growth: float, for_jumps: float, escrow: float) -> Move:
        """The escrow grows with the carry too, but gives up nothing `for_jumps`."""
        lifted = self.prices + np.minimum(self.prices, escrow) * math.expm1(for_jumps)
        return sure_move(self.prices, lifted * math.exp(log_growth), self._always_watched)

    def _jump_move(self, years: float, escrow: float) -> Move:
        return jump_move(self._process.jumps, years, self.prices, escrow, self._always_watched)

    def _variance_move(self, factor: int, period: int, years: float, escrow: float) -> Move:
        scheme = self._process.variance_factors[factor].schemes[period]
        return variance_move(scheme, years, self.vols[factor], self.prices, escrow, self._always_watched)

    def _knocked_out(self, values: Floats, node: int, rebate: Floats) -> Floats:
        """At a fixing. An American holder exercises an instant before it, which is before any dividend then."""
        schedule, grid = self._schedule, self._grid
        assert schedule.monitor
        if schedule.terms.is_american:
            rebate = np.maximum(rebate, schedule.payoff_at(node, self.prices + grid.cash_at(node)))
        by_price = np.ascontiguousarray(values.reshape(-1, self.prices.size).T)
        for level, side in ((schedule.monitor.barrier.lower, -1.0), (schedule.monitor.barrier.upper, 1.0)):
            replace_beyond(by_price, self.prices, level, side, rebate[:, None])
        return np.ascontiguousarray(by_price.T).reshape(values.shape)

    def _payoff_at_nearer_barrier(self, node: int) -> Floats | float:
        if (monitor := self._always_watched) is None:
            return 0.0
        return self._schedule.payoff_at(node, np.exp(monitor.nearer_level(np.log(self.prices))))

    def _price_nodes(self, pilot: Paths, count: int) -> Floats:
        """They gather at the strikes, the spot and the barriers. A barrier that is always watched ends the lattice."""
        schedule, grid = self._schedule, self._grid
        total_vol = max(math.sqrt(pilot.variation().mean()), _LEAST_TOTAL_VOL)
        centres = np.log([grid.market.spot, schedule.strikes.min(), schedule.strikes.max()])
        reached = grid.log_prices(pilot, np.arange(grid.times.size))
        reach = _REACH_IN_TOTAL_VOLS * total_vol
        lowest = max(min(reached.min(), centres.min() - reach), centres.min() - _LONGEST_REACH)
        highest = min(max(reached.max(), centres.max() + reach), centres.max() + _LONGEST_REACH)
        if schedule.knocks_out and (monitor := schedule.monitor):
            centres = np.append(
                centres, [level for level in (monitor.lower, monitor.upper) if lowest < level < highest]
            )
            if monitor.continuous and monitor.lower < highest and lowest < monitor.upper:
                lowest, highest = max(lowest, monitor.lower), min(highest, monitor.upper)
        widths, weights = np.full(centres.size, _CLUSTER_WIDTH * total_vol), np.ones(centres.size)
        return SpotCoordinate(0.0, centres, widths, weights).nodes(np.exp([lowest, highest]), np.array([count - 1]))


def _vol_nodes(variances: Floats, count: int) -> Floats:
    """They span the pilot's volatilities, and lie further apart among those that are above the usual one."""
    vols = signed_vols(variances)
    usual = max(math.sqrt(np.mean(vols**2)), _NARROWEST_VOL_RANGE)
    lowest = vols.min() if vols.min() < 0.0 else max(vols.min() - _NARROWEST_VOL_RANGE, 0.0)
    ends = np.arcsinh(np.array([lowest, vols.max() + _NARROWEST_VOL_RANGE]) / usual)
    return np.asarray(usual * np.sinh(np.linspace(ends[0], ends[1], count)))


@inlined
def _crossing(log_moneyness: Floats, gains: Floats, before: int) -> float:
    """Where the gain from waiting changes its sign, between a node and the next."""
    share = gains[before] / (gains[before] - gains[before + 1])
    return float(log_moneyness[before] + share * (log_moneyness[before + 1] - log_moneyness[before]))


@compiled
def _find_edges(edges: Floats, gains: Floats, log_moneyness: Floats, payoffs: Floats) -> None:
    """For each row of gains from waiting. Where exercise never pays, the edges meet where it comes closest."""
    last = log_moneyness.size - 1
    for row in range(gains.shape[0]):
        gain, lowest, highest, closest = gains[row], -1, -1, 0
        for n in range(last + 1):
            if gain[n] < 0.0:
                lowest, highest = n if lowest < 0 else lowest, n
            if payoffs[n] > 0.0 and (payoffs[closest] == 0.0 or gain[n] < gain[closest]):
                closest = n
        edges[row, _GAP_START] = edges[row, _GAP_END] = -math.inf
        if lowest < 0:
            edges[row, _LOWEST] = edges[row, _HIGHEST] = log_moneyness[closest]
            continue
        edges[row, _LOWEST] = _crossing(log_moneyness, gain, lowest - 1) if lowest > 0 else -math.inf
        edges[row, _HIGHEST] = _crossing(log_moneyness, gain, highest) if highest < last else math.inf
        start = end = lowest + int(np.argmax(gain[lowest : highest + 1]))
        if gain[start] >= 0.0:
            while gain[start] >= 0.0:
                start -= 1
            while gain[end + 1] >= 0.0:
                end += 1
            edges[row, _GAP_START] = _crossing(log_moneyness, gain, start)
            edges[row, _GAP_END] = _crossing(log_moneyness, gain, end)


@inlined
def _cell(nodes: Floats, variance: float) -> tuple[int, float]:
    """The node below a volatility, and the weight of the one above."""
    vol, below = math.copysign(math.sqrt(abs(variance)), variance), 0
    for n in range(1, nodes.size - 1):
        below += nodes[n] <= vol
    return below, min(max((vol - nodes[below]) / (nodes[below + 1] - nodes[below]), 0.0), 1.0)


@inlined
def _distance(edges: Floats, at: int, level: float) -> float:
    """To the nearest edge, with a minus sign where the holder exercises. It is held above -1, to stay finite."""
    into_gap = min(level - edges[at + _GAP_START], edges[at + _GAP_END] - level)
    return float(max(edges[at + _LOWEST] - level, level - edges[at + _HIGHEST], into_gap, -1.0))


@compiled
def _clear_outside(
    payoffs: Floats,
    log_moneyness: Floats,
    first_variances: Floats,
    second_variances: Floats,
    edges: Floats,
    first_vols: Floats,
    second_vols: Floats,
) -> None:
    """Between the nodes it interpolates the distance to the boundary, which is to interpolate the boundary."""
    flat, second_count = edges.reshape(-1), second_vols.size
    for date in range(payoffs.shape[0]):
        for n in range(payoffs.shape[1]):
            if payoffs[date, n] > 0.0:
                level, distance = log_moneyness[date, n], 0.0
                first, up = _cell(first_vols, first_variances[date, n])
                second, across = _cell(second_vols, second_variances[date, n]) if second_count > 1 else (0, 0.0)
                for side in range(min(second_count, 2)):
                    at = 4 * ((date * second_count + second + side) * first_vols.size + first)
                    along = (1.0 - up) * _distance(flat, at, level) + up * _distance(flat, at + 4, level)
                    distance += (across if side else 1.0 - across) * along
                if distance >= 0.0:
                    payoffs[date, n] = 0.0
