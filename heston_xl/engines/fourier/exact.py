"""Method 2: Fourier inversion at the strike itself, checked against its own error estimate.

The strikes of an expiry are split into a few runs, and each run shares one contour. A strike whose
estimated error is too large gets a contour of its own, and then finer rules. If none is good enough
its result is NaN, never a poor number.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from heston_xl.engines.fourier.base import BY_FORWARD, BY_PARAMETERS, VALUE, OutOfTheMoney, row_count
from heston_xl.engines.fourier.contour import (
    SURVEY_SHAPE,
    DampingRange,
    begin_survey,
    contour_through,
    find_damping_range,
    is_empty,
    overlap,
    turning_strike,
)
from heston_xl.engines.fourier.jump_counts import fill_gaps
from heston_xl.engines.fourier.mixture import mix_black
from heston_xl.engines.fourier.moments import Moments
from heston_xl.engines.fourier.nodes import room_for, sample
from heston_xl.engines.fourier.quadrature import QuadratureResult, integrate, poles_of
from heston_xl.engines.fourier.refinement import refined
from heston_xl.engines.fourier.work import SMALL_JOB, exact_seconds, expiry_starts, parts
from heston_xl.engines.settings import LONGEST_SECONDS, TooSlow
from heston_xl.models.bates import Bates
from heston_xl.models.kernel import LOG_MOMENT, Law, load, new_block
from heston_xl.models.mixture import NormalMixture
from heston_xl.models.own_europeans import OwnEuropeans
from heston_xl.models.rough import RoughHeston
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.elementary import exp
from heston_xl.numerics.jit import compiled, compiled_inner, inlined
from heston_xl.numerics.threads import in_threads, thread_count
from heston_xl.progress import checkpoint, reporting

# The angle stays under π/8, so that a Gaussian integrand decays in the whole strip.
_RULES = (  # tilt (-1 is against the expected side), angle, step
    (1.0, 0.35, 0.052),
    (1.0, 0.35, 0.026),
    (-1.0, 0.35, 0.026),
    (1.0, 0.12, 0.009),
    (-1.0, 0.12, 0.009),
    (1.0, 0.03, 0.003),  # Nearly upright, for a moment function that swells on one side, as with jumps
    (1.0, 0.008, 0.001),
)
_RELATIVE_GOAL = 1e-10
_ABSOLUTE_GOAL = 3e-14  # of the forward, or of a digital's payout
_DERIVATIVE_GOAL = 1e-13
_WORST_VALUE = 1e-11
_WORST_DERIVATIVE = 1e-8


@dataclass(frozen=True)
class Exact:
    """The default `FourierMethod`. The number of `threads` changes no digit."""

    threads: int | None = None
    max_seconds: float = LONGEST_SECONDS
    vol_tolerance: ClassVar[float] = 1e-8

    def seconds(self, model: Law, expiries: int, options: int, derivatives: bool) -> float:
        return exact_seconds(model, expiries, options, derivatives)

    def _within_limit(self, model: Law, expiries: int, options: int, derivatives: bool) -> float:
        if (seconds := self.seconds(model, expiries, options, derivatives)) > self.max_seconds:
            raise TooSlow(seconds, self.max_seconds)
        return seconds

    def _parts(self, model: Law, years: Floats, order: Indices, derivatives: bool) -> list[Indices]:
        starts = expiry_starts(years, order)
        seconds = self._within_limit(model, starts.size + 1, order.size, derivatives)
        checkpoint()
        return parts(order, starts, seconds, thread_count(self.threads))

    def __call__(
        self, model: Law, years: Floats, log_strikes: Floats, *, digital: bool, derivatives: bool
    ) -> OutOfTheMoney:
        rows = row_count(model.gradient_size, derivatives)
        if isinstance(model, NormalMixture):
            self._within_limit(model, np.unique(years).size, years.size, derivatives)
            return mix_black(model, years, log_strikes, digital, rows)
        if isinstance(model, OwnEuropeans):
            self._within_limit(model, np.unique(years).size, years.size, derivatives)
            return OutOfTheMoney(*model.european_rows(years, log_strikes, digital, derivatives), np.zeros(years.size))
        if isinstance(model, RoughHeston):
            self._within_limit(model, np.unique(years).size, years.size, derivatives)
            return refined(self, model, years, log_strikes, digital, rows)
        size, kernel, values = years.size, model.kernel, model.kernel_input
        result = OutOfTheMoney(np.empty((rows, size)), np.empty(size), np.empty(size))
        order = np.arange(size) if _is_sorted(years, log_strikes) else np.lexsort((log_strikes, years))
        shares = [order] if size < SMALL_JOB else self._parts(model, years, order, derivatives)
        if len(shares) == 1:
            _price_all(kernel, values, years, log_strikes, order, digital, *result)
        else:
            with reporting("pricing", size) as advance:

                def price(part: Indices) -> None:
                    _price_all(kernel, values, years, log_strikes, part, digital, *result)
                    advance(part.size)

                in_threads(price, shares, self.threads)
        if isinstance(model, Bates) and np.isnan(result.rows).any():
            fill_gaps(result, self, model, years, log_strikes, digital)
        return result


EXACT = Exact()


@compiled
def _is_sorted(years: Floats, log_strikes: Floats) -> bool:
    for n in range(1, years.size):
        if not (years[n - 1] < years[n] or (years[n - 1] == years[n] and log_strikes[n - 1] <= log_strikes[n])):
            return False
    return True


class _SortedOptions(NamedTuple):
    """The options in their sorted order, and the best result so far for each."""

    log_strikes: Floats
    digital: bool
    rows: Floats  # a row per option
    error: Floats
    log_scale: Floats
    derivative_error: Floats
    badness: Floats  # 1 or less once the goals are met, or a finer rule cannot help
    trial: Floats


@compiled
def _price_all(
    kernel: int,
    values: Floats,
    years: Floats,
    log_strikes: Floats,
    order: Indices,
    digital: bool,
    result: Floats,
    error: Floats,
    log_scale: Floats,
) -> None:
    """Fills in the last three arguments for the options that `order` lists, by expiry and then by strike."""
    size, rows = order.size, result.shape[0]
    job = _SortedOptions(
        np.empty(size), digital, np.empty((size, rows)), np.empty(size), np.empty(size), np.empty(size),
        np.empty(size), np.empty(rows),
    )  # fmt: skip
    for place in range(size):
        job.log_strikes[place] = log_strikes[order[place]]
        job.badness[place] = job.error[place] = job.derivative_error[place] = math.inf
        job.log_scale[place] = 0.0

    block, survey, nodes = new_block(values.size), np.empty(SURVEY_SHAPE), np.empty(room_for(rows))
    first = 0
    for end in range(1, size + 1):
        if end == size or years[order[end]] != years[order[first]]:
            _price_expiry(Moments(kernel, values, years[order[first]], block), survey, nodes, job, first, end)
            first = end

    for place in range(size):
        option = order[place]
        error[option], log_scale[option] = job.error[place], job.log_scale[place]
        value = job.rows[place, VALUE]
        priced = error[option] * exp(log_scale[option]) <= _WORST_VALUE and value >= -8.0 * error[option]
        result[VALUE, option] = max(value, 0.0) if priced else math.nan
        smooth = priced and job.derivative_error[place] <= _WORST_DERIVATIVE
        for row in range(BY_FORWARD, rows):
            result[row, option] = job.rows[place, row] if smooth else math.nan


@compiled_inner
def _price_expiry(moments: Moments, survey: Floats, nodes: Floats, job: _SortedOptions, first: int, end: int) -> None:
    begin_survey(moments, survey)
    turn = turning_strike(moments)
    # The block still holds L(1/2 + i), which is 0 only where the price cannot move.
    certain = load(moments.block, LOG_MOMENT, 0) == 0.0
    strikes = job.log_strikes
    while first < end:
        tilt = 1.0 if strikes[first] >= turn else -1.0
        last = end - 1
        while tilt < 0.0 and strikes[last] >= turn:
            last -= 1
        own = shared = find_damping_range(moments, survey, strikes[first])
        if is_empty(own):
            _set_worthless(job, first, job.trial.size)
            first += 1
            continue
        while strikes[last] > strikes[first]:
            shared = overlap(own, find_damping_range(moments, survey, strikes[last]))
            if not is_empty(shared):
                break
            shared, last = own, first + 2 * (last - first) // 3
        _apply_rule(moments, nodes, job, first, last, shared, tilt, _RULES[0])
        missed = 0  # Neighbours that miss the goal share a finer rule, before any goes alone.
        for place in range(first, last + 2):
            if place <= last and job.badness[place] > 1.0:
                missed += 1
                continue
            if missed > 1:
                _apply_rule(moments, nodes, job, place - missed, place - 1, shared, tilt, _RULES[1])
            missed = 0

        for place in range(first, last + 1):
            if job.badness[place] > 1.0:
                damping_range = find_damping_range(moments, survey, strikes[place])
                for rule in _RULES:
                    if job.badness[place] > 1.0:
                        _apply_rule(moments, nodes, job, place, place, damping_range, tilt, rule)
            if certain:  # The sum is then rounding noise, except in the derivatives by a parameter.
                _set_worthless(job, place, min(job.trial.size, BY_PARAMETERS))
        first = last + 1


@inlined
def _set_worthless(job: _SortedOptions, place: int, rows: int) -> None:
    job.error[place] = 0.0
    if rows == job.trial.size:
        job.derivative_error[place] = 0.0
    for row in range(rows):
        job.rows[place, row] = 0.0


@compiled_inner
def _apply_rule(
    moments: Moments,
    nodes: Floats,
    job: _SortedOptions,
    first: int,
    last: int,
    damping_range: DampingRange,
    tilt: float,
    rule: tuple[float, float, float],
) -> None:
    """Prices the options `first` to `last` on one contour, and keeps each result that is the best so far."""
    contour = contour_through(damping_range, tilt * rule[0], rule[1], rule[2])
    strikes, poles = job.log_strikes, poles_of(contour, job.digital)
    count = sample(moments, contour, strikes[first], strikes[last], job.digital, job.trial.size, nodes)
    outcome = QuadratureResult(0.0, 0.0, 0.0, 0.0)
    for place in range(first, last + 1):
        if place == first or strikes[place] != strikes[place - 1]:  # A call and a put often share a strike.
            outcome = integrate(nodes, count, poles, strikes[place], job.digital, job.trial)
        error = outcome.step_error + outcome.rounding_error
        absolute_goal = _ABSOLUTE_GOAL * exp(-outcome.log_scale)
        # On a contour of its own, an option whose error is mostly rounding is as good as it gets.
        floor = 4.0 * outcome.rounding_error if first == last else 1e-300
        goal = min(max(_RELATIVE_GOAL * abs(job.trial[VALUE]), floor), absolute_goal)
        badness = max(error / goal, min(outcome.derivative_error / _DERIVATIVE_GOAL, 2.0 + outcome.derivative_error))
        if badness < job.badness[place]:
            job.badness[place], job.error[place] = badness, error
            job.log_scale[place], job.derivative_error[place] = outcome.log_scale, outcome.derivative_error
            for row in range(job.trial.size):
                job.rows[place, row] = job.trial[row]
