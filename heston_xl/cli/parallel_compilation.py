"""Compiles on all cores: worker processes share out the warm-up's examples, and each function is compiled by one.

Most examples need the same few functions first. So a worker claims each function before it compiles it. If another
worker holds that claim, it sets its example aside and takes the next, and later finds the machine code on disk.
"""

import concurrent.futures
import contextlib
import functools
import hashlib
import tempfile
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numba.core import event

from heston_xl.cli.console import progress_bar
from heston_xl.cli.workers import LocalWorkers, WorkLost, usable_cores
from heston_xl.hosts import warm_up
from heston_xl.hosts.warm_up import WarmUpCall
from heston_xl.numerics import code_cache
from heston_xl.numerics.threads import one_thread_by_default

_MOST_WORKERS = 8  # More would only wait for the longest chain of functions, in some 400 MB each.
_WAIT_SECONDS = 0.1  # Windows lets no Ctrl+C into a long wait.


def compile_on_all_cores(say: Callable[[str], None]) -> None:
    """As `warm_up.compile_all`, with a progress bar on a terminal, and otherwise a line for each example."""

    def run_in_workers(examples: Sequence[WarmUpCall]) -> list[WarmUpCall]:
        left, workers = list(examples), min(usable_cores(), _MOST_WORKERS)
        with progress_bar(len(examples)) as bar, contextlib.closing(finished(examples, workers)) as results:
            for example in results:
                bar.update(0 if example is None else 1)
                if example is not None:
                    left.remove(example)
                    if bar.disable:
                        say(f"  {len(examples) - len(left)} of {len(examples)}: {example.name}")
        return left

    warm_up.compile_all(say, run_in_workers)


class _WorkerReport(NamedTuple):
    """Of one try at an example. With neither field set, it failed."""

    files: frozenset[Path] | None = None  # These hold the machine code that the worker has used so far.
    awaited_claim: Path | None = None


def finished(examples: Sequence[WarmUpCall], worker_count: int) -> Generator[WarmUpCall | None, None, None]:
    """Yields each example once a worker has run it, and None several times a second while none ends.

    An example that fails is not yielded: the caller runs it again, and so sees its error. Closing ends the workers.
    """
    waiting: dict[WarmUpCall, Path | None] = dict.fromkeys(examples)  # Each has the claim that last stopped it.
    running: dict[concurrent.futures.Future[Any], WarmUpCall] = {}
    with (
        tempfile.TemporaryDirectory(
            prefix="claims-", dir=code_cache.cache_folder(), ignore_cleanup_errors=True
        ) as claims,
        contextlib.closing(LocalWorkers(worker_count)) as workers,
    ):
        while True:
            ready = [example for example, claim in waiting.items() if claim is None or not claim.exists()]
            for example in ready[: worker_count - len(running)]:
                del waiting[example]
                running[workers.submit(functools.partial(_try_example, example, Path(claims)))] = example
            if not running:  # Any example that still waits does so for a worker that died.
                return
            ended, _ = concurrent.futures.wait(running, _WAIT_SECONDS, concurrent.futures.FIRST_COMPLETED)
            if not ended:
                yield None
            for job in ended:
                example = running.pop(job)
                with contextlib.suppress(WorkLost):
                    outcome: _WorkerReport = job.result()
                    if outcome.awaited_claim is not None:
                        waiting[example] = outcome.awaited_claim
                    elif outcome.files is not None:
                        code_cache.used.update(outcome.files)
                        yield example


def _try_example(example: WarmUpCall, folder: Path) -> _WorkerReport:
    """Runs in a worker."""
    claims = _Claims(folder)
    try:
        with event.install_listener("numba:compile", claims), one_thread_by_default():
            example.run()
    except _AlreadyClaimed as stop:
        return _WorkerReport(awaited_claim=stop.claim)
    except Exception:
        return _WorkerReport()
    finally:
        claims.release_all()
    return _WorkerReport() if code_cache.notice else _WorkerReport(frozenset(code_cache.used))


class _AlreadyClaimed(BaseException):
    """It is no `Exception`, so that neither numba nor the engines take it for a fault of theirs."""

    def __init__(self, claim: Path) -> None:
        self.claim = claim


class _Claims(event.Listener):  # type: ignore[misc]
    """A claim is an empty file, which only one process can create. Numba calls this when a function is not on disk."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: set[Path] = set()
        self._compiled: Path | None = None

    def on_start(self, started: Any) -> None:
        self._release_compiled()
        if (claim := self._claim_for(started)) is not None:
            try:
                claim.touch(exist_ok=False)
            except (FileExistsError, PermissionError):  # Windows gives the second while the file is being deleted.
                raise _AlreadyClaimed(claim) from None
            self._held.add(claim)

    def on_end(self, ended: Any) -> None:
        """Numba saves the code only after this, so the claim is kept until the next event."""
        self._release_compiled()
        self._compiled = self._claim_for(ended)

    def release_all(self) -> None:
        for claim in list(self._held):
            self._release(claim)

    def _release_compiled(self) -> None:
        if self._compiled in self._held:
            self._release(self._compiled)

    def _release(self, claim: Path) -> None:
        self._held.remove(claim)
        with contextlib.suppress(OSError):  # What waits for it is then left to the caller of `finished`.
            claim.unlink()

    def _claim_for(self, compiling: Any) -> Path | None:
        """Numba's own functions and our inlined ones are never on disk, so each worker compiles those that it needs."""
        function, options = compiling.data["dispatcher"].py_func, compiling.data["dispatcher"].targetoptions
        if str(function.__module__).startswith("numba.") or options.get("forceinline"):
            return None
        variant = f"{function.__module__}.{function.__qualname__}{compiling.data['args']}"
        return self._folder / hashlib.sha256(variant.encode()).hexdigest()[:20]
