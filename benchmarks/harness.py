"""Timing, and a row of the table."""

import math
import os
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

_ROUNDS = 9
_ROUND_SECONDS = 0.1


class Skipped(Exception):
    """A job cannot run on this machine."""


@dataclass(frozen=True)
class Result:
    """A target is met only if our error is within `allowed_error` too."""

    job: str
    peer: str
    seconds: tuple[float, float]  # ours, the peer's
    target: float
    errors: tuple[float, float]
    allowed_error: float

    @property
    def ratio(self) -> float:
        return self.seconds[1] / self.seconds[0]

    @property
    def met(self) -> bool:
        return self.ratio >= self.target and self.errors[0] <= self.allowed_error

    def row(self) -> str:
        times = " | ".join(f"{1000 * seconds:.4g}" for seconds in self.seconds)
        errors = " | ".join(f"{error:.0e}" for error in self.errors)
        verdict = "" if self.met else " MISSED"
        return f"| {self.job} | {self.peer} | {times} | {self.ratio:.3g} | {self.target:.3g}{verdict} | {errors} |"


def race(ours: Callable[[], object], peer: Callable[[], object], rounds: int = _ROUNDS) -> tuple[float, float]:
    """Each side's best time for one call, after a warm-up. They take turns, so both meet the same machine."""
    ours(), peer()
    best = [math.inf, math.inf]
    for _ in range(rounds):
        for side, call in enumerate((ours, peer)):
            best[side] = min(best[side], one_round(call))
    return best[0], best[1]


def one_round(call: Callable[[], object]) -> float:
    """The mean time of as many calls as fill a round."""
    calls, began = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - began) < _ROUND_SECONDS:
        call()
        calls += 1
    return elapsed / calls


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def market_data(name: str) -> Path:
    """A file of market data that is not ours to ship."""
    folder = os.environ.get("HESTON_XL_DATA")
    if not folder or not Path(folder, name).exists():
        raise Skipped(f"set HESTON_XL_DATA to a folder that holds {name}")
    return Path(folder, name)
