"""How long the exact method takes, and how a large job is cut into parts for threads and for stopping."""

import itertools
import math

import numpy as np

from heston_xl.engines.fourier.refinement import RiccatiLaw
from heston_xl.models.kernel import Law
from heston_xl.models.mixture import NormalMixture
from heston_xl.models.own_europeans import OwnEuropeans
from heston_xl.models.rough import RoughHeston
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled

SMALL_JOB = 250
"""So few options are priced in one go."""

_EXPIRY_COST = 40  # in options
_LEAST_SHARE = 5000  # Options for each thread: a millisecond's work, beside which starting it is cheap
_MOST_STRIKES = 200_000  # Of one expiry in one part
_PART_SECONDS = 0.1

# These are for values alone, on an ordinary desktop core. Derivatives double them.
_PARAMETER_SECONDS, _OPTION_SECONDS = 1e-6, 2e-7  # The first is for each expiry.
_MIXED_EXPIRY_SECONDS, _MIXED_OPTION_SECONDS = 1e-3, 2e-4
_ROUGH_EXPIRY_SECONDS, _ROUGH_OPTION_SECONDS = 8e-4, 2e-6


def exact_seconds(model: Law, expiries: int, options: int, derivatives: bool) -> float:
    if isinstance(model, OwnEuropeans):
        return model.european_seconds(expiries, options) * (2.0 if derivatives else 1.0)
    if isinstance(model, NormalMixture):
        per_expiry, per_option = _MIXED_EXPIRY_SECONDS, _MIXED_OPTION_SECONDS
    elif isinstance(model, RoughHeston | RiccatiLaw):
        per_expiry, per_option = _ROUGH_EXPIRY_SECONDS, _ROUGH_OPTION_SECONDS
    else:
        per_expiry, per_option = _PARAMETER_SECONDS * model.gradient_size, _OPTION_SECONDS
    return (expiries * per_expiry + options * per_option) * (2.0 if derivatives else 1.0)


@compiled
def expiry_starts(years: Floats, order: Indices) -> Indices:
    """Where each expiry but the first begins among the sorted options."""
    starts, count = np.empty(order.size, np.intp), 0
    for place in range(1, order.size):
        if years[order[place]] != years[order[place - 1]]:
            starts[count] = place
            count += 1
    return starts[:count]


def parts(order: Indices, starts: Indices, seconds: float, threads: int) -> list[Indices]:
    """Cuts the sorted options between expiries, into parts of about equal work.

    A cut within an expiry can move a last digit, so it is made only in a huge one, and always at the same place.
    """
    work = order.size + _EXPIRY_COST * (starts.size + 1)
    count = min(max(min(threads, work // _LEAST_SHARE), math.ceil(seconds / _PART_SECONDS)), starts.size + 1)
    cuts = set()
    if count > 1:
        work_before = starts + _EXPIRY_COST * np.arange(1, starts.size + 1)
        nearest = np.searchsorted(work_before, np.arange(1, count) * work / count).clip(max=starts.size - 1)
        cuts.update(starts[nearest].tolist())
    if order.size > _MOST_STRIKES:
        for first, end in itertools.pairwise([0, *starts.tolist(), order.size]):
            cuts.update(range(first + _MOST_STRIKES, end, _MOST_STRIKES))
    return np.split(order, sorted(cuts)) if cuts else [order]
