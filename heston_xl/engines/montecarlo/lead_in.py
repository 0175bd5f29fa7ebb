"""Further nodes for a rough variance, before and within a short period that lies far ahead.

The variance over such a period depends most on the shocks just before it, which a long step would blur. The bias would
then hardly move as the steps are halved, and so would not show in the error.
"""

import math

import numpy as np

from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats

_FEWEST_PARTS = 8  # of a window that starts in the future
_GROWTH = 1.5  # of each step over the one after it
_REACH = 1.0 / 3.0  # This is a share of the interval. Theta takes its time out of the rest.


def with_lead_ins(events: Floats, start: float) -> Floats:
    """`events` are the future times of a claim whose window begins at `start`.

    The new times depend only on the distances between events, so a scenario on a later date can keep them.
    """
    times = np.unique(events)
    if start > NOW and (window := times[times >= start]).size > 1:
        parts = math.ceil(_FEWEST_PARTS / (window.size - 1))
        times = np.union1d(times, np.linspace(window[:-1], window[1:], parts + 1))
    times = times[np.diff(times, append=math.inf) > NOW]
    gaps, added = np.diff(times, prepend=0.0).tolist(), []
    for time, before, after in zip(times.tolist(), gaps, gaps[1:], strict=False):
        step = distance = _GROWTH * after
        while distance < _REACH * before:
            added.append(time - distance)
            step *= _GROWTH
            distance += step
    return np.union1d(times, added)
