"""Where to integrate: a contour for a run of strikes, chosen from the moment function alone.

For real w, exp(L(w) + (1 - w)k) bounds the integrand of the option at log strike k, and its least
value is about the option's price. Each strike therefore has a *window*: the interval of w in which
the bound stays near its least value, so that few digits cancel. Strikes whose windows overlap share
one contour through the overlap, a hyperbola that bends to the side where the integrand decays
(the sinh acceleration of Boyarchenko and Levendorskii).
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.moments import Moments, evaluate
from heston_xl.models.kernel import BLOCK, LOG_MOMENT, NODE, load, store
from heston_xl.numerics.jit import Floats, compiled, compiled_inner, inlined

# In the logarithm: how far the bound may rise over its least value, and over the price's upper limit.
_RISE_OVER_LEAST = 11.0
_RISE_OVER_LIMIT = 4.0
_NOTHING = -1e7  # A log price below this counts as zero.
_LADDER_RATIO = 8.0
_RESOLVED = 10  # Points of a block that must fall inside a window.
_MOST_ZOOMS = 20
_LEAST_OVERLAP = 0.5
_DECAYED = 36.0


class Window(NamedTuple):
    """An interval of real w. It is empty for an option that is worth nothing."""

    low: float
    high: float


class Contour(NamedTuple):
    """w(y) = origin + radius·(tilt·sin(angle)·cosh y + i·cos(angle)·sinh y), sampled every `step` in y.

    As the angle goes from 0 to twice its value, the point w(0) sweeps the window. The integrand is thus
    analytic for |Im y| < angle, and the midpoint rule's error falls like exp(-2π·angle/step).
    """

    origin: float
    radius: float
    tilt: float  # +1 bends right, -1 left
    angle: float
    step: float


@inlined
def contour_through(window: Window, tilt: float, angle: float, step: float) -> Contour:
    origin = window.low if tilt > 0.0 else window.high
    return Contour(origin, (window.high - window.low) / math.sin(2.0 * angle), tilt, angle, step)


@inlined
def is_empty(window: Window) -> bool:
    return not window.high > window.low


@inlined
def overlap(first: Window, second: Window) -> Window:
    """The part that two windows share, or an empty window if it is too narrow to serve both."""
    shared = Window(max(first.low, second.low), min(first.high, second.high))
    narrower = min(first.high - first.low, second.high - second.low)
    return shared if shared.high - shared.low >= _LEAST_OVERLAP * narrower else Window(0.0, 0.0)


@compiled_inner
def _fill_real(moments: Moments, table: Floats, first: int) -> None:
    """For a block of points table[0, first:], writes L into table[1]."""
    for node in range(BLOCK):
        store(moments.block, NODE, node, complex(table[0, first + node], 0.0))
    evaluate(moments, False)
    for node in range(BLOCK):
        value = load(moments.block, LOG_MOMENT, node).real
        table[1, first + node] = value if value < math.inf else math.inf


@compiled
def moment_ladder(moments: Moments) -> Floats:
    """Real points that spread geometrically from 0 and 1 (first row), and L at each (second row)."""
    ladder = np.empty((2, 2 * BLOCK))
    distance = 0.5
    for rung in range(BLOCK):
        ladder[0, BLOCK - 1 - rung] = 0.5 - distance
        ladder[0, BLOCK + rung] = 0.5 + distance
        distance *= _LADDER_RATIO
    _fill_real(moments, ladder, 0)
    _fill_real(moments, ladder, BLOCK)
    ladder[1, BLOCK - 1] = ladder[1, BLOCK] = 0.0  # Exact at 0 and 1, however near the explosion is.
    return ladder


@compiled_inner
def _near_least(table: Floats, log_strike: float) -> tuple[int, int, float]:
    """The first and last points of a table at which the bound is acceptable, and its least value."""
    least = math.inf
    for point in range(table.shape[1]):
        least = min(least, table[1, point] + (1.0 - table[0, point]) * log_strike)
    limit = max(least + 1.0, min(least + _RISE_OVER_LEAST, min(log_strike, 0.0) + _RISE_OVER_LIMIT))
    first, last = table.shape[1] - 1, 0
    for point in range(table.shape[1]):
        if table[1, point] + (1.0 - table[0, point]) * log_strike <= limit:
            first, last = min(first, point), point
    return first, last, least


@compiled
def find_window(moments: Moments, ladder: Floats, log_strike: float) -> Window:
    """Zooms in from the ladder until a block of points resolves the strike's window."""
    first, last, least = _near_least(ladder, log_strike)
    low, high = ladder[0, max(first - 1, 0)], ladder[0, min(last + 1, 2 * BLOCK - 1)]
    zoom = np.empty((2, BLOCK))
    for _ in range(_MOST_ZOOMS):
        spacing = (high - low) / (BLOCK + 1)
        for point in range(BLOCK):
            zoom[0, point] = low + (point + 1) * spacing
        _fill_real(moments, zoom, 0)
        first, last, least = _near_least(zoom, log_strike)
        if last - first + 1 >= _RESOLVED or least < _NOTHING:
            break
        low, high = zoom[0, first] - spacing, zoom[0, last] + spacing
    if least < _NOTHING and (zoom[0, first] > 1.0 or zoom[0, last] < 0.0):
        return Window(0.0, 0.0)
    return Window(zoom[0, first], zoom[0, last])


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
