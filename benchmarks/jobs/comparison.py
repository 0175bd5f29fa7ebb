"""Every method on one put, beside the default method on the American one."""

from benchmarks.harness import Result, race
from heston_xl.sheet import hxCompare, hxPrice

_MARKET = (100, 46_000, [0.2, 0.22, 2.0, 0.3, -0.7], 0.04, 0.01)
_MOST_PRICINGS = 300


def _put(style: str) -> list[list[object]]:
    return [["type", "strike", "expiry", "style"], ["put", 100, 0.5, style]]


def both_styles() -> Result:
    """The error is the furthest method's, as a share of the default value."""

    def ours() -> list[list[list[object]]]:
        return [hxCompare(_put(style), *_MARKET, "threads=1") for style in ("european", "american")]

    worst = max(abs(row[2] / rows[0][1]) for rows in ours() for row in rows)
    times = race(ours, lambda: hxPrice(_put("american"), *_MARKET))
    return Result("`hxCompare`, European and American", "our American put", times, 1 / _MOST_PRICINGS, (worst, 0), 0.03)


JOBS = (both_styles,)
