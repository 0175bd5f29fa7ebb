"""Runs one case, which depends on nothing but its target, its seed and its number."""

import contextlib
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

from numba.core.compiler_lock import global_compiler_lock

from tools.fuzz import blotters, cells, chains, curves, oracles, payoffs, scenarios, schedules, settings, snapshots

TARGETS: dict[str, Callable[[Random], None]] = {
    "cells": cells.case,
    "settings": settings.case,
    "chains": chains.case,
    "payoffs": payoffs.case,
    "snapshots": snapshots.case,
    "blotters": blotters.case,
    "schedules": schedules.case,
    "scenarios": scenarios.case,
    "curves": curves.case,
}
_PATIENCE = 15.0  # CPU seconds; a case takes milliseconds


class Hang(BaseException):
    """No `except Exception` in the product can swallow it."""


class Finding(NamedTuple):
    kind: str
    detail: str
    command: str

    def __str__(self) -> str:
        return f"{self.kind}\n    {self.detail[:400]}\n    {self.command}"


def attempt(target: str, seed: int, case: int) -> Finding | None:
    command = f"python -m tools.fuzz {target} --seed {seed} --case {case}"
    try:
        _run(target, seed, case)
    except oracles.Wrong as wrong:
        return Finding(wrong.args[0], ascii(wrong.args[1:]), command)
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "heston_xl" in Path(frame.filename).parts] or frames
        place = f"{'/'.join(Path(ours[-1].filename).parts[-2:])}:{ours[-1].lineno}"
        return Finding(f"{type(error).__name__} in {place}", ascii(str(error)), command)
    return None


def replay(target: str, seed: int, case: int) -> None:
    oracles.trace = lambda *what: print(ascii(what)[:5000], flush=True)
    _run(target, seed, case)


def _run(target: str, seed: int, case: int) -> None:
    with warnings.catch_warnings(action="error"), _time_limit():
        TARGETS[target](Random(f"{target} {seed} {case}"))


@contextlib.contextmanager
def _time_limit() -> Iterator[None]:
    if not hasattr(signal, "setitimer"):
        yield
        return
    seconds = 0

    def tick(*_: object) -> None:
        nonlocal seconds
        seconds += not global_compiler_lock.is_locked()  # type: ignore[no-untyped-call, unused-ignore]
        if seconds > _PATIENCE:
            raise Hang

    usual = signal.signal(signal.SIGPROF, tick)
    signal.setitimer(signal.ITIMER_PROF, 1.0, 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0.0)
        signal.signal(signal.SIGPROF, usual)
