"""Solves for a contract's values on one mesh, from expiry back to today. Values are in today's money throughout."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.engines.leverage.calibration import leverage_table
from heston_xl.engines.pde.contract import UNBOUNDED, Contract, escrow_at_expiry
from heston_xl.engines.pde.events import pay_dividend, replace_beyond, take_larger
from heston_xl.engines.pde.mesh import MeshLayout, MeshSize
from heston_xl.engines.pde.padding import padded_width, padded_zeros, unpacked, without_padding
from heston_xl.engines.pde.region import NO_ROWS, Region, longest_run, runs_of
from heston_xl.engines.pde.schemes import DAMPED_STEPS, FLOOR_LEVEL, FLOOR_SLOPE
from heston_xl.engines.pde.timeline import GridTimeline
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint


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


class _March:
    """`held` is the option that the holder has. A knock-in adds `waiting`, its values while it is untouched."""

    def __init__(self, contract: Contract, model: Model, market: Market, layout: MeshLayout, size: MeshSize) -> None:
        self.contract, self.timeline = contract, GridTimeline(contract, model, market, layout, size)
        self.nodes, dates = self.timeline.nodes, self.timeline.dates
        self.by_variance = self.timeline.by_variance(model)
        self.leverage = model.leverage and leverage_table(model.leverage, contract.expiry)
        self.fixings = {self.timeline.date_of(time) for time in contract.fixings}
        self.risky_forward = market.risky_spot * math.exp(-self.timeline.growth[0][-1])
        self.escrows = None
        if market.is_escrowed:
            # Between two dates the escrow grows with the forward, so a period needs only its amount at expiry's prices.
            self.escrows = escrow_at_expiry(market, (dates[:-1] + dates[1:]) / 2.0, contract.expiry)

        self.held = padded_zeros(self.nodes.size, padded_width(self.timeline.variances.size))
        self.held[:] = self.timeline.final_values()
        self.waiting = None
        if contract.barrier and contract.barrier.knock_in:
            self.waiting = padded_zeros(*self.held.shape)
            self.waiting[:] = self.timeline.discounts[-1][0] * contract.barrier.rebate
        self.held_walls = contract.touch_walls if contract.knocks_in else contract.walls
        self._regions: dict[bool, list[Region]] = {}

    def run(self) -> GridSolution:
        timeline, variances = self.timeline, self.timeline.variances
        for period in reversed(range(timeline.periods)):
            self._pass_date(period + 1)
            self._cross(period)
        region, strike = self._regions[not self.contract.start][-1], self.contract.strike_today
        spots, values = region.nodes * timeline.todays_frame, without_padding(region.values, variances.size)
        if strike is None:
            return GridSolution(spots, variances, values)
        exercised = None
        if strike == timeline.strike_in(0):
            last_stage = int(timeline.times[0].size > DAMPED_STEPS + 1)
            exercised = without_padding(unpacked(region.flags[0, last_stage], region.values), variances.size)
        return GridSolution(spots, variances, values, self.contract.exercise_values(spots, strike), exercised)

    def _pass_date(self, date: int) -> None:
        """In time's order: a last chance to exercise, the dividend, the barrier, and exercise.

        Jumps are not interpolated: the dividend moves the smooth values, and the rest is done at the lowered spots.
        """
        contract, time, last = self.contract, self.timeline.dates[date], date == self.timeline.periods
        spots, lowered, cash, discount, exercise, escape = self.timeline.events(date)
        opens = contract.start > 0.0 and date == self.timeline.date_of(contract.start)
        if not last and (opens or (cash and time > contract.start)):  # Rows beyond the walls were not kept up.
            self._fill_beyond_touch(discount)
            if not contract.fixings:
                self._watch_barrier(spots, discount, None)
        if cash and not last:
            for values in (self.held, self.waiting):
                if values is not None:
                    pay_dividend(values, spots, cash)
        if contract.payoff.digitals:
            if not last and (strike := contract.strike_during(time, time)) is not None:
                taken = np.maximum(self.held, discount * contract.leg.quantity)
                replace_beyond(self.held, lowered, strike, contract.leg.sign, taken)
        elif exercise is not None:
            take_larger(self.held, lowered, exercise)
        watched = date in self.fixings or (last and (cash or opens))
        if watched and contract.knocks_in:
            self._watch_barrier(lowered, discount, None)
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
        contract, rows = self.contract, np.zeros((2, self.held.shape[1]))
        for side, wall in enumerate(self.held_walls):
            if wall in UNBOUNDED:
                continue
            if contract.touch and (contract.knocks_in or wall != contract.barrier_walls[side]):
                rows[side] = contract.touch.quantity
            elif contract.barrier:
                exercised = -math.inf if strike is None else contract.exercise_values(np.array(wall), strike)
                rows[side] = np.maximum(contract.barrier.rebate + contract.barrier.rebate_units * wall, exercised)
        return rows

    def _regions_for(self, watched: bool) -> list[Region]:
        if watched not in self._regions:
            layers = (self.held, self.held_walls), (self.waiting, self.contract.barrier_walls)
            self._regions[watched] = [
                Region(values, self.nodes, walls if watched else UNBOUNDED, self.timeline.layout.usual_variance)
                for values, walls in layers
                if values is not None
            ]
        return self._regions[watched]

    def _cross(self, period: int) -> None:
        """Steps from one date back to the one before."""
        timeline = self.timeline
        held, *others = regions = self._regions_for(timeline.dates[period] >= self.contract.start - NOW)
        for region in regions:
            region.set_variance_weights(self.by_variance[period])
        steps, order, discounts = timeline.steps(period), timeline.order_in(period), timeline.discounts[period]
        wall_rows = self._wall_rows(timeline.strike_in(period)) if any(held.walled) else None
        if wall_rows is not None:
            held.set_walls(*(discounts[0] * wall_rows))
        for waiting in others:
            waiting.set_walls(*self._touched_rows(waiting, discounts[0]))
        leverages = self.leverage.averages(timeline.times[period]) if self.leverage else NO_ROWS
        weights_move = self.leverage or (self.escrows is not None and not timeline.layout.follows_forward)
        for run in runs_of(len(steps), 1 if weights_move or others else longest_run(self.held)):
            checkpoint()
            if self.leverage or self.escrows is not None:
                self._set_spot_weights(regions, period, run.start, leverages)
            walls = NO_ROWS, NO_ROWS
            if wall_rows is not None:
                walls = discounts[1:][run, None] * wall_rows[0], discounts[1:][run, None] * wall_rows[1]
            held.step(steps[run], order, walls)
            for waiting in others:
                without_exercise = steps[run].copy()
                without_exercise[:, FLOOR_SLOPE], without_exercise[:, FLOOR_LEVEL] = 0.0, -math.inf
                waiting.step(without_exercise, 1, self._touched_rows(waiting, discounts[run.stop]))

    def _set_spot_weights(self, regions: list[Region], period: int, step: int, leverages: Floats) -> None:
        growth = self.timeline.growth[period]
        mid_step = 1.0 if self.timeline.layout.follows_forward else math.exp((growth[step] + growth[step + 1]) / 2.0)
        escrow = 0.0 if self.escrows is None else self.escrows[period] * mid_step
        for region in regions:
            if self.leverage:
                region.set_leverage(self.leverage, leverages[step], self.risky_forward * mid_step, escrow)
            else:
                region.set_escrow(escrow)

    def _touched_rows(self, waiting: Region, discount: float) -> tuple[Floats, Floats]:
        """The values that a knock-in takes on at its walls, as one row each."""
        if waiting.empty or not any(waiting.walled):
            return NO_ROWS, NO_ROWS
        self._fill_beyond_touch(discount)
        return self.held[waiting.first : waiting.first + 1], self.held[waiting.last : waiting.last + 1]
