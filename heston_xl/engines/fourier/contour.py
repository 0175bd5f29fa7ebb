"""Where to integrate: a contour for a run of strikes, chosen from the moment function alone.

For real w, exp(L(w) + (1 - w)k) bounds the integrand of the option at log strike k, and its least
value is about the option's price. Each strike therefore has a *damping range*: the interval of w in which
the bound stays near its least value, so that few digits cancel. Strikes whose ranges overlap share
one contour through the overlap, a hyperbola that bends to the side where the integrand decays
(the sinh acceleration of Boyarchenko and Levendorskii).
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.moments import Moments, evaluate
from heston_xl.models.kernel import BLOCK, LOG_MOMENT, NODE, load, store
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled_inner, inlined

# In the logarithm: how far the bound may rise over its least value, and over the price's upper limit.
_RISE_OVER_LEAST = 11.0
_RISE_OVER_LIMIT = 4.0
_NOTHING = -1e7  # A log price below this counts as zero.
_PROBE_RATIO = 8.0
_RESOLVED = 10  # Points of a block that must fall inside a damping range.
_MOST_ZOOMS = 20
_LEAST_OVERLAP = 0.5
_DECAYED = 36.0
_FIRST_PROBES = 2 * BLOCK
_NEAR_PROBES = BLOCK // 2  # Where the middle block of probes starts. It reaches to about a million.

SURVEY_SHAPE = (2, _FIRST_PROBES + 12 * BLOCK)


class DampingRange(NamedTuple):
    """An interval of real w. It is empty for an option that is worth nothing."""

    low: float
    high: float


class Contour(NamedTuple):
    """w(y) = origin + radius·(tilt·sin(angle)·cosh y + i·cos(angle)·sinh y), sampled every `step` in y.

    As the angle goes from 0 to twice its value, the point w(0) sweeps the range. The integrand is thus
    analytic for |Im y| < angle, and the midpoint rule's error falls like exp(-2π·angle/step).
    """

    origin: float
    radius: float
    tilt: float  # +1 bends right, -1 left
    angle: float
    step: float


@inlined
def contour_through(damping_range: DampingRange, tilt: float, angle: float, step: float) -> Contour:
    origin = damping_range.low if tilt > 0.0 else damping_range.high
    return Contour(origin, (damping_range.high - damping_range.low) / math.sin(2.0 * angle), tilt, angle, step)


@inlined
def is_empty(damping_range: DampingRange) -> bool:
    return not damping_range.high > damping_range.low


@inlined
def overlap(first: DampingRange, second: DampingRange) -> DampingRange:
    """The part that two ranges share, or an empty range if it is too narrow to serve both."""
    shared = DampingRange(max(first.low, second.low), min(first.high, second.high))
    narrower = min(first.high - first.low, second.high - second.low)
    return shared if shared.high - shared.low >= _LEAST_OVERLAP * narrower else DampingRange(0.0, 0.0)


@compiled_inner
def _fill_real(moments: Moments, survey: Floats, first: int) -> None:
    """For a block of points survey[0, first:], writes L into survey[1]."""
    for node in range(BLOCK):
        store(moments.block, NODE, node, complex(survey[0, first + node], 0.0))
    evaluate(moments, False)
    for node in range(BLOCK):
        value = load(moments.block, LOG_MOMENT, node).real
        survey[1, first + node] = value if value < math.inf else math.inf
    survey[1, BLOCK - 1] = survey[1, BLOCK] = 0.0  # Exact at 0 and 1, however near the explosion is.


@compiled_inner
def begin_survey(moments: Moments, survey: Floats) -> None:
    """A survey, of `SURVEY_SHAPE`, holds real points above L at each.

    It starts with probes that spread geometrically from 0 and 1. The zooms that follow serve later strikes too.
    """
    distance = 0.5
    for rung in range(BLOCK):
        survey[0, BLOCK - 1 - rung] = 0.5 - distance
        survey[0, BLOCK + rung] = 0.5 + distance
        distance *= _PROBE_RATIO
    survey[1, 0] = math.nan  # The far probes are evaluated only if a strike needs them.
    _fill_real(moments, survey, _NEAR_PROBES)
    for start in range(_FIRST_PROBES, survey.shape[1], BLOCK):
        survey[0, start] = math.nan


@inlined
def _zoom(moments: Moments, survey: Floats, low: float, spacing: float) -> int:
    """The start of the block of points that follow `low`. It is evaluated only if the survey lacks it."""
    start = _FIRST_PROBES
    while start < survey.shape[1] - BLOCK and not math.isnan(survey[0, start]):
        if survey[0, start] == low + spacing and survey[0, start + BLOCK - 1] == low + BLOCK * spacing:
            return start
        start += BLOCK
    for point in range(BLOCK):
        survey[0, start + point] = low + (point + 1) * spacing
    _fill_real(moments, survey, start)
    return start


@inlined
def _near_least(survey: Floats, start: int, count: int, log_strike: float) -> tuple[int, int, float]:
    """The first and last of some points at which the bound is acceptable, and its least value."""
    least = math.inf
    for point in range(start, start + count):
        least = min(least, _bound(survey, point, log_strike))
    limit = max(least + 1.0, min(least + _RISE_OVER_LEAST, min(log_strike, 0.0) + _RISE_OVER_LIMIT))
    first, last = start + count - 1, start
    for point in range(start, start + count):
        if _bound(survey, point, log_strike) <= limit:
            first, last = min(first, point), point
    return first, last, least


@inlined
def _bound(survey: Floats, point: int, log_strike: float) -> float:
    return float(survey[1, np.uintp(point)] + (1.0 - survey[0, np.uintp(point)]) * log_strike)


@compiled_inner
def find_damping_range(moments: Moments, survey: Floats, log_strike: float) -> DampingRange:
    """Zooms in from the first probes until a block of points resolves the strike's damping range."""
    first, last, least = _near_least(survey, _NEAR_PROBES, BLOCK, log_strike)
    if not _NEAR_PROBES < first <= last < _NEAR_PROBES + BLOCK - 1:  # The bound is convex, so these mostly suffice.
        if math.isnan(survey[1, 0]):
            _fill_real(moments, survey, 0)
            _fill_real(moments, survey, BLOCK)
        first, last, least = _near_least(survey, 0, _FIRST_PROBES, log_strike)
    low, high = survey[0, max(first - 1, 0)], survey[0, min(last + 1, _FIRST_PROBES - 1)]
    for _ in range(_MOST_ZOOMS):
        spacing = (high - low) / (BLOCK + 1)
        first, last, least = _near_least(survey, _zoom(moments, survey, low, spacing), BLOCK, log_strike)
        if last - first + 1 >= _RESOLVED or least < _NOTHING:
            break
        low, high = survey[0, first] - spacing, survey[0, last] + spacing
    if least < _NOTHING and (survey[0, first] > 1.0 or survey[0, last] < 0.0):
        return DampingRange(0.0, 0.0)
    return DampingRange(survey[0, first], survey[0, last])


@compiled_inner
def turning_strike(moments: Moments) -> float:
    """The log strike above which the integrand decays to the right, and below which to the left.

    It is the mean rate at which the phase of exp(L) turns, up to the frequency where exp(L) has died out.
    """
    frequency = 1.0
    for node in range(BLOCK):
        store(moments.block, NODE, node, complex(0.5, frequency))
        frequency *= 4.0
    evaluate(moments, False)
    cutoff = load(moments.block, LOG_MOMENT, 0).real - _DECAYED
    node = 0
    while node < BLOCK - 1 and load(moments.block, LOG_MOMENT, node).real > cutoff:
        node += 1
    return load(moments.block, LOG_MOMENT, node).imag / load(moments.block, NODE, node).imag
