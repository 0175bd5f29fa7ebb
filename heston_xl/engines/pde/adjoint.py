"""The transposed scheme, which carries the weights of one of today's readings forward to expiry.

At expiry they value every European payoff at once. On the way they meet the values of a contract with early exercise,
which gives its derivatives by every weight of the operator, every rate and every time (Giles and Glasserman 2006).
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.contract import UNBOUNDED, Contract
from heston_xl.engines.pde.events import pay_dividend, pay_dividend_transposed, take_larger, take_larger_transposed
from heston_xl.engines.pde.march import GridSolution
from heston_xl.engines.pde.operators import VARIANCE, spot_weights
from heston_xl.engines.pde.padding import (
    ExerciseFlags,
    flags_for,
    padded_width,
    padded_zeros,
    without_padding,
    work_arrays,
)
from heston_xl.engines.pde.reading import READINGS, reading_weights
from heston_xl.engines.pde.refinement import MeshSequence
from heston_xl.engines.pde.region import NO_ROWS, Region, longest_run, runs_of
from heston_xl.engines.pde.schemes import DRIFT, FLOOR_LEVEL, FLOOR_SLOPE, YEARS
from heston_xl.engines.pde.timeline import DateEvents, GridTimeline
from heston_xl.engines.pde.transposed_adi import (
    BY_DIFFUSION,
    BY_DRIFT,
    BY_FLOOR_LEVEL,
    BY_FLOOR_SLOPE,
    SLOPE_ROWS,
    TRANSPOSED_WORK_ARRAYS,
    step_forward,
    transposed_blocks,
)
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_MOST_DATES = 130  # Three arrays of values are kept for each date.
_MOST_TAPED = 8_000_000  # Beyond so many values, only those at the start of each run are kept, and it is run again.
_NO_FLAGS, _NO_SLOPES = np.empty((0, 0, 0), np.uint8), np.empty((0, 0, 0))


def has_adjoint(contract: Contract, model: Model, market: Market) -> bool:
    """Walls, jumps at exercise, an escrow and a leverage are not transposed."""
    if contract.barrier or contract.touch or (contract.rights and contract.payoff.digitals):
        return False
    return not (model.leverage or market.is_escrowed) and contract.dates(market).size <= _MOST_DATES


class _Weights:
    """The weights of a reading, on their way from today to expiry."""

    def __init__(self, timeline: GridTimeline, meshes: MeshSequence, today: GridSolution, reading: str) -> None:
        """`today` need only have the variances that are read."""
        self._timeline, self._by_variance = timeline, timeline.by_variance(meshes.model)
        self._by_spot = spot_weights(timeline.nodes, (False, False), timeline.layout.usual_variance)
        self.array = padded_zeros(timeline.nodes.size, padded_width(timeline.variances.size))
        columns = timeline.variances.searchsorted(today.variances)
        weights = reading_weights(today, meshes.market.spot, meshes.vol0, reading)
        without_padding(self.array, timeline.variances.size)[:, columns] = weights
        self._work = work_arrays(TRANSPOSED_WORK_ARRAYS, self.array)

    def step(
        self,
        period: int,
        steps: Floats,
        flags: ExerciseFlags = _NO_FLAGS,
        tape: Floats = NO_ROWS,
        slopes: Floats = _NO_SLOPES,
    ) -> None:
        checkpoint()
        by_variance, order = self._by_variance[period], self._timeline.order_in(period)
        operator = self._timeline.nodes, self._by_spot, by_variance, transposed_blocks(by_variance)
        step_forward(self.array, *operator, steps, order, self._work, flags, tape, slopes)


def state_prices(timeline: GridTimeline, meshes: MeshSequence, reading: str) -> Floats:
    """The reading of any European payoff is the sum of these weights times its `payoff_values` at the final spots."""
    spots, variances = timeline.nodes * timeline.todays_frame, timeline.variances
    blank = GridSolution(spots, variances, np.empty((spots.size, variances.size)))
    weights = _Weights(timeline, meshes, blank, reading)
    for period in range(timeline.periods):
        if period and (events := timeline.events(period)).cash:
            pay_dividend_transposed(weights.array, events.spots, events.cash)
        steps = timeline.steps(period)
        for run in reversed(runs_of(len(steps), longest_run(weights.array))):
            weights.step(period, steps[run])
    return np.asarray(timeline.discounts[-1][0] * weights.array.sum(axis=1))


class _TapedRun(NamedTuple):
    """A row of the `tape` has the values before the first step, or after a step. With no flags there is only one."""

    steps: Floats
    tape: Floats
    flags: ExerciseFlags


class ValueGradient:
    """The derivatives of a contract's value on one mesh, from one solve and one transposed solve.

    The mesh stands still, and so do the places where the holder exercises.
    """

    def __init__(self, meshes: MeshSequence, fineness: int) -> None:
        self.timeline = timeline = meshes.timeline(fineness)
        self._cash_delta = meshes.market.spot * float(meshes.reading(fineness).numbers[READINGS.index("delta")])
        self._values: dict[int, Floats] = {}  # These are the values just after each date but the last.
        self._weights: dict[int, Floats] = {}  # These are the weights just before each date.
        self._by_variance: list[Floats] = []  # Each period has the derivatives by the variance's weights.
        self._by_steps: list[Floats] = []  # Each period has the sums of the slopes, with a column for each step.
        values = padded_zeros(timeline.nodes.size, padded_width(timeline.variances.size))
        region = Region(values, timeline.nodes, UNBOUNDED, timeline.layout.usual_variance)
        self._own_weights = by_variance = timeline.by_variance(meshes.model)
        runs = self._solve(region, by_variance)
        weights = _Weights(timeline, meshes, meshes.solution(fineness), "value")
        for period in range(timeline.periods):
            region.set_variance_weights(by_variance[period])
            slopes = self._cross(period, runs.pop(period), region, weights)
            by_weights, sums = without_padding(slopes[:, :VARIANCE], timeline.variances.size), slopes.sum(axis=2).T
            self._by_variance.append(np.einsum("n,nkj->kj", timeline.steps(period)[:, YEARS], by_weights))
            sums[BY_DIFFUSION] += np.einsum("kj,nkj->n", by_variance[period][:VARIANCE], by_weights)
            self._by_steps.append(sums)
            self._weights[period + 1] = weights.array.copy()
            if period + 1 < timeline.periods:
                _pass_date_transposed(weights.array, self._values[period + 1], timeline.events(period + 1))
        self._own_linear_value = self._linear_value(timeline)

    def _solve(self, region: Region, by_variance: list[Floats]) -> dict[int, list[_TapedRun]]:
        timeline, values, runs = self.timeline, region.values, {}
        count = sum(times.size for times in timeline.times)
        keeps_all = count * values.size <= _MOST_TAPED
        longest = max(longest_run(values), math.isqrt(count))
        for period in reversed(range(timeline.periods)):
            if period + 1 < timeline.periods:
                self._values[period + 1] = values.copy()
            values[:] = self._before_date(timeline, period + 1)
            region.set_variance_weights(by_variance[period])
            steps, order = timeline.steps(period), timeline.order_in(period)
            runs[period] = [_run(region, steps[run], order, keeps_all) for run in runs_of(len(steps), longest)]
        return runs

    def _cross(self, period: int, runs: list[_TapedRun], region: Region, weights: _Weights) -> Floats:
        """The slopes of each of a period's steps."""
        found = []
        while runs:
            if not len((run := runs.pop()).flags):
                region.values[:] = run.tape.reshape(region.values.shape)
                run = _run(region, run.steps, self.timeline.order_in(period), is_taped=True)
            found.append(np.zeros((len(run.steps), SLOPE_ROWS, region.values.shape[1])))
            weights.step(period, run.steps, run.flags, run.tape, found[-1])
        return np.concatenate(found[::-1])

    def _before_date(self, timeline: GridTimeline, date: int) -> Floats:
        """The values just before a date of any timeline, if those after it are its own. At expiry it is one column."""
        is_last = date == timeline.periods
        values = timeline.final_values() if is_last else self._values[date].copy()
        _pass_date(values, timeline.events(date), is_last)
        return values

    def change_with_model(self, model: Model) -> float:
        """To first order, for a nearby model."""
        periods = zip(self._by_variance, self.timeline.by_variance(model), self._own_weights, strict=True)
        return float(sum(np.vdot(slopes, (weights - own)[:VARIANCE]) for slopes, weights, own in periods))

    def change_with_timeline(self, timeline: GridTimeline) -> float:
        """To first order, for nearby rates, times and strikes."""
        return self._linear_value(timeline) - self._own_linear_value

    def _linear_value(self, timeline: GridTimeline) -> float:
        """The value to first order, but for a constant."""
        total = self._cash_delta * self.timeline.todays_frame / timeline.todays_frame
        for period, slopes in enumerate(self._by_steps):
            steps = timeline.steps(period)
            total += steps[:, YEARS] @ (slopes[BY_DIFFUSION] + steps[:, DRIFT] * slopes[BY_DRIFT])
            if timeline.strike_in(period) is not None:
                total += steps[:, FLOOR_SLOPE] @ slopes[BY_FLOOR_SLOPE] + steps[:, FLOOR_LEVEL] @ slopes[BY_FLOOR_LEVEL]
            total += (self._weights[period + 1] * self._before_date(timeline, period + 1)).sum()
        return float(total)


def _run(region: Region, steps: Floats, order: int, is_taped: bool) -> _TapedRun:
    checkpoint()
    tape = np.empty((1 + is_taped * len(steps), region.values.size))
    tape[0], flags = region.values.ravel(), flags_for(is_taped * len(steps), region.values)
    region.step(steps, order, flags=flags, tape=tape[1:])
    return _TapedRun(steps, tape, flags)


def _pass_date(values: Floats, events: DateEvents, is_last: bool) -> None:
    """As the march does without a barrier. At expiry the payoff has taken the dividend off already."""
    if events.cash and not is_last:
        pay_dividend(values, events.spots, events.cash)
    if events.exercise is not None:
        take_larger(values, events.lowered, events.exercise)
    if events.cash and events.escape is not None:
        take_larger(values, events.spots, events.escape)


def _pass_date_transposed(weights: Floats, values: Floats, events: DateEvents) -> None:
    """`values` are those just after the date."""
    if events.cash and events.escape is not None:
        _pass_date(held := values.copy(), events._replace(escape=None), is_last=False)
        take_larger_transposed(weights, held, events.spots, events.escape)
    if events.exercise is not None:
        _pass_date(held := values.copy(), events._replace(escape=None, exercise=None), is_last=False)
        take_larger_transposed(weights, held, events.lowered, events.exercise)
    if events.cash:
        pay_dividend_transposed(weights, events.spots, events.cash)
