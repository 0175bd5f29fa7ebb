"""Black-Scholes values of calls and puts on a price that falls by each cash dividend, but never below 0.

No formula exists, so the pricing equation is solved by Crank-Nicolson, with Rannacher's (1984) damping after each kink
and Ikonen and Toivanen's (2004) splitting for early exercise. Two grids are extrapolated. The nodes follow the forward
and values are in today's money, so the equation is U_t + σ²x²U_xx / 2 = 0 whatever the curves are.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, inlined

_CELLS, _STEPS, _FEWEST_STEPS = 300, 50, 10  # These are of the coarser grid. The last is added for each period.
_DEVIATIONS = 6.0
_LOWEST_SHARE = 0.02  # Of the spot: below it, dividends have taken nearly all and few nodes are needed.
_NODE_SECONDS = 1.2e-8


class _TimeSteps(NamedTuple):
    """An entry for each time, from today to expiry. `drops` is the cash paid then, over the forward's growth."""

    times: Floats
    discounts: Floats
    growth: Floats
    drops: Floats


class DividendOption:
    """`sign` is +1 for a call and -1 for a put. Only the curves and the dividends of the `market` are used."""

    def __init__(self, sign: float, spot: float, strike: float, years: float, american: bool, market: Market) -> None:
        self.sign, self.spot, self.strike, self.years, self.american = sign, spot, strike, years, american
        self._coarse, self._fine = (_time_steps(market, years, fineness) for fineness in (1, 2))

    def value_and_error(self, vol: float) -> tuple[float, float]:
        total_vol, strike = vol * math.sqrt(self.years), self.strike / self._coarse.growth[-1]
        reach = min(_DEVIATIONS * total_vol, 20.0)
        lowest = math.log(max(self.spot - self._coarse.drops.sum(), _LOWEST_SHARE * self.spot) / strike) - reach
        spacing = (math.log(self.spot / strike) + reach - lowest) / _CELLS
        values = []
        for fineness, steps in ((1, self._coarse), (2, self._fine)):
            # The strike is a node of both grids, so that its kink spoils no extrapolation.
            counts = fineness * math.floor(lowest / spacing) + np.arange(fineness * (_CELLS + 1) + 1)
            nodes = np.append(0.0, strike * np.exp(spacing / fineness * counts))
            values.append(_solve(nodes, steps, self.sign, self.strike, self.american, vol, self.spot))
        coarse, fine = values
        exercised = max(self.sign * (self.spot - self.strike), 0.0) if self.american else 0.0
        return max(fine + (fine - coarse) / 3.0, exercised), abs(fine - coarse) / 3.0


def value_seconds(market: Market, years: float) -> float:
    """About the work of one value. The finer grid has four times the coarser one's."""
    return 5 * _NODE_SECONDS * _CELLS * (_STEPS + _FEWEST_STEPS * len(market.dividends_until(years)))


def _time_steps(market: Market, years: float, fineness: int) -> _TimeSteps:
    """Steps are shortest just before each dividend and the expiry, where the value has a kink."""
    paid = {years: 0.0}
    for time, amount in market.dividends_until(years):
        time = years if time > years - NOW else time
        paid[time] = paid.get(time, 0.0) + amount
    times, cash = [0.0], [0.0]
    for start, end in itertools.pairwise([0.0, *sorted(paid)]):
        count = fineness * (_FEWEST_STEPS + math.ceil(_STEPS * (end - start) / years))
        times += (end - (end - start) * np.linspace(1.0, 0.0, count + 1)[1:] ** 2).tolist()
        cash += [*[0.0] * (count - 1), paid[end]]
    log_discounts, log_yield_factors = market.log_factors(np.array(times))
    growth = np.exp(log_yield_factors - log_discounts)
    return _TimeSteps(np.array(times), np.exp(log_discounts), growth, np.array(cash) / growth)


@compiled
def _solve(
    nodes: Floats, steps: _TimeSteps, sign: float, strike: float, american: bool, vol: float, spot: float
) -> float:
    size, last = nodes.size, steps.times.size - 1
    down, up = np.zeros(size), np.zeros(size)  # The two ends are linear in the price, and so stand still.
    for n in range(1, size - 1):
        below, above = nodes[n] - nodes[n - 1], nodes[n + 1] - nodes[n]
        weight = (vol * nodes[n]) ** 2 / (below + above)
        down[n], up[n] = weight / below, weight / above
    values, multipliers, right, ratios = np.empty(size), np.zeros(size), np.empty(size), np.empty(size)
    for n in range(size):
        values[n] = max(_exercised(nodes[n], steps, last, sign, strike), 0.0)
    damped = 0
    for time in range(last, 0, -1):
        if steps.drops[time] > 0.0 or time == last:
            for n in range(size):
                right[n] = _interpolated(nodes, values, max(nodes[n] - steps.drops[time], 0.0))
            for n in range(size):
                exercised = _exercised(nodes[n], steps, time, sign, strike) if american else 0.0
                values[n], multipliers[n] = max(right[n], exercised), 0.0
            damped = 2
        length = steps.times[time] - steps.times[time - 1]
        implicit = length * (1.0 if damped > 0 else 0.5)
        damped -= 1
        right[0], ratios[0] = values[0] + length * multipliers[0], 0.0
        for n in range(1, size):  # This is the forward sweep of Thomas's algorithm.
            bend = down[n] * (values[n - 1] - values[n]) + up[n] * (values[min(n + 1, size - 1)] - values[n])
            pivot = 1.0 + implicit * (down[n] * (1.0 - ratios[n - 1]) + up[n])
            known = values[n] + (length - implicit) * bend + length * multipliers[n]
            right[n], ratios[n] = (known + implicit * down[n] * right[n - 1]) / pivot, implicit * up[n] / pivot
        solved = 0.0
        for n in range(size - 1, -1, -1):
            values[n] = solved = right[n] + ratios[n] * solved
            if american:
                held = solved - length * multipliers[n]
                values[n] = max(held, _exercised(nodes[n], steps, time - 1, sign, strike))
                multipliers[n] = (values[n] - held) / length
    return _interpolated(nodes, values, spot)


@inlined
def _exercised(node: float, steps: _TimeSteps, time: int, sign: float, strike: float) -> float:
    return float(steps.discounts[time] * sign * (node * steps.growth[time] - strike))


@compiled
def _interpolated(nodes: Floats, values: Floats, point: float) -> float:
    """By a cubic, and by a line in the wide cell next to 0."""
    if point <= nodes[1]:
        return float(values[0] + (values[1] - values[0]) * point / nodes[1])
    first = min(max(int(np.searchsorted(nodes, point)) - 2, 1), nodes.size - 4)
    total = 0.0
    for n in range(first, first + 4):
        weight = 1.0
        for other in range(first, first + 4):
            if other != n:
                weight *= (point - nodes[other]) / (nodes[n] - nodes[other])
        total += weight * values[n]
    return total
