"""Fewer paths for the Greeks of a payoff that has been made smooth, since most of them settle at once."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

from heston_xl.engines.montecarlo.sampling import NOISE_POWER
from heston_xl.models.stepping import LANES

_Key = TypeVar("_Key", bound=Hashable)
_Found = TypeVar("_Found")

FIRST_PATHS = 2 * LANES
"""In each replicate."""

SETTLED = 1e-3
"""A Greek has settled once its noise is at most this share of it."""


def settled(
    keys: Sequence[_Key],
    measure: Callable[[Sequence[_Key], int], Mapping[_Key, _Found]],
    excess: Callable[[_Key, _Found], float],
    paths: range,
) -> dict[_Key, _Found]:
    """Those that settle on at most `paths.start` paths. An empty range means that the user has fixed that number.

    measure: finds some of them on so many paths.
    excess: the noise of one, as a multiple of its aim.
    """
    found: dict[_Key, _Found] = {}
    needed = dict.fromkeys(keys, min(FIRST_PATHS, paths.start) if len(paths) else paths.start)
    while needed and (count := min(needed.values())) <= paths.start:
        for key, each in measure([key for key in needed if needed[key] == count], count).items():
            if (times := excess(key, each)) <= 1.0:
                found[key] = each
                del needed[key]
            else:  # What is not a number never settles.
                needed[key] = count << math.ceil(NOISE_POWER * math.log2(times if times < 1e6 else 1e6))
    return found
