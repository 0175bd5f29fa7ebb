"""Solves for a contract's values on one mesh, from expiry back to today. Values are in today's money throughout."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.engines.leverage.calibration import leverage_table
from heston_xl.engines.leverage.table import LeverageTable, read_averages
from heston_xl.engines.pde import adi
from heston_xl.engines.pde.contract import UNBOUNDED, Contract, escrow_at_expiry, log_carry
from heston_xl.engines.pde.events import pay_dividend, payoff_values, replace_beyond, take_larger
from heston_xl.engines.pde.mesh import MeshLayout, MeshSize, step_times
from heston_xl.engines.pde.operators import spot_weights, variance_weights, with_escrow, with_vol_factors
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_NONE = np.empty(0)
_ROUNDING = 1e-12


class GridSolution(NamedTuple):
    """Today's values between the walls. `payoffs` is what exercise today pays, if it is allowed.

    `exercised` marks where the values were held up to it. It is None if today is the right's last moment.
    """

    spots: Floats
    variances: Floats
    values: Floats
    payoffs: Floats | None = None
    exercised: NDArray[np.bool_] | None = None


def solve(contract: Contract, model: Model, market: Market, layout: MeshLayout, size: MeshSize) -> GridSolution:
    return _March(contract, model, market, layout, size).run()


class _Region:
    """The rows of an array of values from one wall to the other, and what is needed to step them."""

    def __init__(self, values: Floats, nodes: Floats, walls: tuple[float, float], usual: float) -> None:
        self.by_variance = _NONE  # Each period sets its own.
        self.first, self.last = (
            int(np.searchsorted(nodes, walls[0])),
            int(np.searchsorted(nodes, walls[1], "right")) - 1,
        )
        self.walled = walls[0] > 0.0 and walls[0] >= nodes[0], walls[1] <= nodes[-1]
        self.nodes, self.values = nodes[self.first : self.last + 1], values[self.first : self.last + 1]
        self.empty = self.nodes.size < 3
        if not self.empty:
            self.by_spot = self._without_escrow = spot_weights(self.nodes, self.walled, usual)
        self.multipliers = np.zeros_like(self.values)
        self.work, self.factors = np.empty((adi.WORK_ARRAYS, *self.values.shape)), np.empty((3, values.shape[1]))

    def step(
        self,
        lower: Floats,
        upper: Floats,
        years: float,
        drift: float,
        scheme: adi.AdiScheme,
        floors: Floats = _NONE,
        order: int = 1,
    ) -> None:
        if not self.empty:
            walls = lower if self.walled[0] else _NONE, upper if self.walled[1] else _NONE
            arrays = self.values, self.multipliers, self.by_spot, self.by_variance, *walls, floors
            adi.step(*arrays, order, self.work, self.factors, years, drift, *scheme)

    def set_escrow(self, escrow: float) -> None:
        """It is in the units of the nodes."""
        if not self.empty:
            self.by_spot = with_escrow(self._without_escrow, self.nodes, escrow) if escrow else self._without_escrow

    def set_leverage(self, table: LeverageTable, averages: Floats, forward: float, escrow: float) -> None:
        """For one step. The forward of the price's random part and the escrow are in the units of the nodes."""
        if not self.empty:
            self.set_escrow(escrow)
            log_moneyness = np.log(np.maximum((self.nodes - escrow) / forward, _ROUNDING))
            self.by_spot = with_vol_factors(self.by_spot, *read_averages(averages, table.axis, log_moneyness))

    def set_walls(self, lower: Floats, upper: Floats) -> None:
        for walled, row, wall in zip(self.walled, (0, -1), (lower, upper), strict=True):
            if walled and not self.empty:
                self.values[row] = wall


class _March:
    """`held` is the option that the holder has. A knock-in adds `waiting`, its values while it is untouched."""

    def __init__(self, contract: Contract, model: Model, market: Market, layout: MeshLayout, size: MeshSize) -> None:
        self.contract, self.follows_forward, self.usual_variance = (
            contract,
            layout.follows_forward,
            layout.usual_variance,
        )
        self.nodes, self.variances = layout.spots(size), layout.variances(size)
        profile = variance_profile(model, contract.expiry)
        self.changes, self.dates = profile.ends, contract.dates(market, profile.ends)
        assert model.diffusion
        quanto, leverage = model.diffusion.quanto, model.leverage
        self.by_variance = [variance_weights(self.variances, period, quanto) for period in profile.periods]
        self.leverage = leverage and leverage_table(leverage, contract.expiry)
        self.fixings = {self._date_of(time) for time in contract.fixings}
        self.dividends: defaultdict[int, float] = defaultdict(float)
        for time, cash in market.dividends_until(contract.expiry):
            self.dividends[self._date_of(time)] += cash
        periods = zip(self.dates[:-1], self.dates[1:], size.steps, strict=True)
        self.times = [step_times(earlier, later, steps) for earlier, later, steps in periods]
        log_discounts, growth = log_carry(market, np.concatenate(self.times).clip(0.0))
        cuts = np.cumsum([times.size for times in self.times])[:-1]
        self.discounts = np.split(np.exp(log_discounts), cuts)
        self.growth = np.split(growth - growth[-self.times[-1].size], cuts)
        self.risky_forward = market.risky_spot * math.exp(-self.growth[0][-1])
        # Between two dates the escrow grows with the forward, so a period needs only its amount at expiry's prices.
        middles = (self.dates[:-1] + self.dates[1:]) / 2.0
        self.escrows = escrow_at_expiry(market, middles, contract.expiry) if market.is_escrowed else None

        last_spots = np.maximum(self.nodes - self.dividends[self.dates.size - 1], 0.0)
        payoff = self.discounts[-1][0] * payoff_values(contract.payoff, last_spots)
        self.held = np.repeat(payoff, self.variances.size, axis=1)
        self.waiting = None
        if contract.barrier and contract.barrier.knock_in:
            self.waiting = np.full_like(self.held, self.discounts[-1][0] * contract.barrier.rebate)
        self.held_walls = contract.touch_walls if contract.knocks_in else contract.walls
        self._regions: dict[bool, list[_Region]] = {}

    def run(self) -> GridSolution:
        for period in reversed(range(len(self.times))):
            self._pass_date(period + 1)
            self._cross(period)
        region = self._regions[not self.contract.start][-1]
        spots, strike = region.nodes * self._frame(self.growth[0][-1]), self.contract.strike_today
        if strike is None:
            return GridSolution(spots, self.variances, region.values)
        exercised = None
        if strike == self.contract.strike_during(0.0, self.dates[1]):
            exercised = region.multipliers * self.times[0][-2] > _ROUNDING * (spots[:, None] + strike)
        return GridSolution(spots, self.variances, region.values, self._exercise_values(spots, strike), exercised)

    def _date_of(self, time: float) -> int:
        return max(int(np.searchsorted(self.dates, time + NOW)) - 1, 1)

    def _frame(self, growth: float) -> float:
        """The spot that a node stands for, as a multiple of the node."""
        return math.exp(growth) if self.follows_forward else 1.0

    def _exercise_values(self, spots: Floats, strike: float) -> Floats:
        return self.contract.leg.quantity * self.contract.leg.sign * (spots - strike)

    def _pass_date(self, date: int) -> None:
        """In time's order: a last chance to exercise, the dividend, the barrier, and exercise.

        Jumps are not interpolated: the dividend moves the smooth values, and the rest is done at the lowered spots.
        """
        contract, time, discount = self.contract, self.dates[date], self.discounts[date - 1][0]
        spots = self.nodes * self._frame(self.growth[date - 1][0])
        strike, before = contract.strike_during(time, time), contract.strike_during(self.dates[date - 1], time)
        cash, last = self.dividends[date], date == self.dates.size - 1
        lowered = np.maximum(spots - cash, 0.0)
        opens = contract.start > 0.0 and date == self._date_of(contract.start)
        if not last and (opens or (cash and time > contract.start)):  # Rows beyond the walls were not kept up.
            self._fill_beyond_touch(discount)
            if not contract.fixings:
                self._watch_barrier(spots, discount, None)
        if cash and not last:
            for values in (self.held, self.waiting):
                if values is not None:
                    pay_dividend(values, spots, cash)
        if strike is not None and not last:
            if contract.payoff.digitals:
                taken = np.maximum(self.held, discount * contract.leg.quantity)
                replace_beyond(self.held, lowered, strike, contract.leg.sign, taken)
            elif strike != contract.strike_during(time, self.dates[date + 1]):
                take_larger(self.held, lowered, discount * self._exercise_values(lowered, strike))
        watched = date in self.fixings or (last and (cash or opens))
        if watched and contract.knocks_in:
            self._watch_barrier(lowered, discount, None)
        escape = None if before is None else discount * self._exercise_values(spots, before)
        if cash and escape is not None:
            take_larger(self.held, spots, escape)
        if watched and not contract.knocks_in:
            self._watch_barrier(lowered, discount, escape)

    def _watch_barrier(self, spots: Floats, discount: float, escape: Floats | None) -> None:
        """`escape` is what exercise pays a moment before a knock-out, if it is allowed."""
        barrier = self.contract.barrier
        if barrier is None:
            return
        values, touched = self.waiting, self.held
        if values is None:
            values, touched = self.held, discount * (barrier.rebate + barrier.rebate_units * spots[:, None])
            if escape is not None:
                touched = np.maximum(touched, escape[:, None])
        replace_beyond(values, spots, barrier.lower, -1.0, touched)
        replace_beyond(values, spots, barrier.upper, 1.0, touched)

    def _fill_beyond_touch(self, discount: float) -> None:
        if touch := self.contract.touch:
            self.held[touch.sign * (self.nodes - touch.strike) >= 0.0] = discount * touch.quantity

    def _wall_rows(self, strike: float | None) -> Floats:
        """What the holder gets at each wall, undiscounted. Exercise a moment before may beat the rebate."""
        contract, rows = self.contract, np.zeros((2, self.variances.size))
        for side, wall in enumerate(self.held_walls):
            if wall in UNBOUNDED:
                continue
            if contract.touch and (contract.knocks_in or wall != contract.barrier_walls[side]):
                rows[side] = contract.touch.quantity
            elif contract.barrier:
                exercised = -math.inf if strike is None else self._exercise_values(np.array(wall), strike)
                rows[side] = np.maximum(contract.barrier.rebate + contract.barrier.rebate_units * wall, exercised)
        return rows

    def _regions_for(self, watched: bool) -> list[_Region]:
        if watched not in self._regions:
            layers = (self.held, self.held_walls), (self.waiting, self.contract.barrier_walls)
            self._regions[watched] = [
                _Region(values, self.nodes, walls if watched else UNBOUNDED, self.usual_variance)
                for values, walls in layers
                if values is not None
            ]
        return self._regions[watched]

    def _cross(self, period: int) -> None:
        """Steps from one date back to the one before. The first step is two damped halves (Rannacher 1984)."""
        contract, earlier = self.contract, self.dates[period]
        watched = earlier >= contract.start - NOW
        held, *others = regions = self._regions_for(watched)
        for region in regions:
            region.by_variance = self.by_variance[bisect.bisect(self.changes, (earlier + self.dates[period + 1]) / 2)]
        strike = contract.strike_during(earlier, self.dates[period + 1])
        times, discounts, growth = (series[period].tolist() for series in (self.times, self.discounts, self.growth))
        wall_rows, walls = self._wall_rows(strike), (_NONE, _NONE)
        quantity, sign, _ = contract.leg if contract.rights else (0.0, 0.0, 0.0)
        held.multipliers[:] = 0.0
        leverages = self.leverage.averages(self.times[period]) if self.leverage else _NONE
        for n, discount in enumerate(discounts):
            checkpoint()
            if any(held.walled):
                walls = discount * wall_rows[0], discount * wall_rows[1]
            if n == 0:
                held.set_walls(*walls)
                for waiting in others:
                    waiting.set_walls(*self._touched_rows(waiting, discount))
                continue
            years = times[n - 1] - times[n]
            drift = 0.0 if self.follows_forward else (growth[n - 1] - growth[n]) / years
            if self.leverage or (self.escrows is not None and (n == 1 or not self.follows_forward)):
                mid_step = 1.0 if self.follows_forward else math.exp((growth[n - 1] + growth[n]) / 2.0)
                escrow = 0.0 if self.escrows is None else self.escrows[period] * mid_step
                for region in regions:
                    if self.leverage:
                        region.set_leverage(self.leverage, leverages[n - 1], self.risky_forward * mid_step, escrow)
                    else:
                        region.set_escrow(escrow)
            scheme = adi.DAMPED_DOUGLAS if n <= 2 else adi.MODIFIED_CRAIG_SNEYD
            if strike is None:
                held.step(*walls, years, drift, scheme)
            else:
                size = discount * quantity * sign
                floors = size * self._frame(growth[n]) * held.nodes - size * strike
                held.step(*walls, years, drift, scheme, floors, int(sign))
            for waiting in others:
                waiting.step(*self._touched_rows(waiting, discount), years, drift, scheme)

    def _touched_rows(self, waiting: _Region, discount: float) -> tuple[Floats, Floats]:
        """The values that a knock-in takes on at its walls."""
        if waiting.empty or not any(waiting.walled):
            return _NONE, _NONE
        self._fill_beyond_touch(discount)
        return self.held[waiting.first], self.held[waiting.last]
