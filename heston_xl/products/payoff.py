"""A European payoff as a sum of simple claims."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

CALL, PUT = 1.0, -1.0


class Leg(NamedTuple):
    quantity: float  # signed; for a digital, the cash that it pays
    sign: float  # CALL or PUT
    strike: float


@dataclass(frozen=True)
class Payoff:
    """Options, plus `cash` and `units` of the underlying, all paid at expiry."""

    vanillas: tuple[Leg, ...] = ()
    digitals: tuple[Leg, ...] = ()
    cash: float = 0.0
    units: float = 0.0


def piecewise_linear(points: Sequence[tuple[float, float]], pivot: float) -> Payoff:
    """The payoff through (underlying, payoff) points, continued in a straight line past both ends.

    The points rise in the underlying. Two at one level are a jump, on which the first applies; a jump
    is never at an end. The result is the segment that holds `pivot`, with puts at the kinks below and
    calls at those above. With the forward as the pivot every option is out of the money, so none cancel.
    """
    segments = [(left, right) for left, right in pairwise(points) if right[0] > left[0]]
    slopes = [(right[1] - left[1]) / (right[0] - left[0]) for left, right in segments]
    base = sum(right[0] < pivot for _, right in segments[:-1])
    vanillas, digitals = [], []
    for n, ((_, (level, before)), ((_, after), _)) in enumerate(pairwise(segments)):
        sign = PUT if n < base else CALL
        if slopes[n + 1] != slopes[n]:
            vanillas.append(Leg(slopes[n + 1] - slopes[n], sign, level))
        if after != before:
            digitals.append(Leg(sign * (after - before), sign, level))
    level, payoff = segments[base][0]
    return Payoff(tuple(vanillas), tuple(digitals), cash=payoff - slopes[base] * level, units=slopes[base])
