"""The types, the levels and the warnings of a barrier, which options and touches share."""

import math
from collections.abc import Iterator
from typing import Literal, get_args

from heston_xl.errors import refusal, show
from heston_xl.products.window import Barrier, Window

SingleBarrierType = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]
BarrierType = Literal[SingleBarrierType, "double knock-out", "double knock-in"]
BARRIER_TYPES: tuple[str, ...] = get_args(BarrierType)


def barrier_levels(level: float, other: float | None, is_above: bool) -> tuple[float, float]:
    """The lower and the upper level, of a double barrier if there is an `other`."""
    if other is None:
        return (0.0, level) if is_above else (level, math.inf)
    if other == level:
        raise refusal("barrier2", other, "differ from barrier")
    return min(level, other), max(level, other)


def require_begun_if_touched(touched: bool, window: Window) -> None:
    if touched and window.start > 0.0:
        raise refusal("touched", True, "be blank or FALSE before the start")


def already_touched_warnings(barrier: Barrier, window: Window, spot: float) -> Iterator[str]:
    """No trade is agreed with the spot already beyond its barrier, so the side is probably wrong."""
    if window.start == 0.0 and not barrier.lower <= spot <= barrier.upper:
        side, level = ("above", barrier.upper) if spot > barrier.upper else ("below", barrier.lower)
        yield (
            f"the spot, {show(spot)}, is already {side} the barrier at {show(level)}, on the day that the trade "
            "starts. Check the levels and barrier_type. If the trade began earlier, give its start."
        )


def passed_barrier_warnings(barrier: Barrier | None, window: Window, spot: float) -> Iterator[str]:
    """For a trade that has begun, and is said to be untouched."""
    if barrier and window.start < 0.0 and not window.fixings and not barrier.lower <= spot <= barrier.upper:
        yield (
            f"touched is FALSE, but the spot, {show(spot)}, is past the barrier, so it counts as touched. "
            "Check the level and barrier_type."
        )
