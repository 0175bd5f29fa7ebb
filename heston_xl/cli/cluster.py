"""Workers on a Dask cluster. Dask gives the work of a lost worker to another, but cannot survive its scheduler."""

import contextlib
import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from heston_xl.cli.console import say
from heston_xl.cli.workers import Job, WorkLost
from heston_xl.errors import InputError
from heston_xl.progress import checkpoint

ANSWER_SECONDS = 15.0
"""A scheduler that is silent for so long is taken for dead."""

_POLL_SECONDS, _PROBE_SECONDS, _CLOSE_SECONDS = 0.005, 1.0, 2.0


class DaskWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler is {address}, but must be the address of a Dask scheduler: {error}"
            ) from None
        self._address, self._is_lost, self._is_idle = address, False, False
        self._logging_was = logging.root.manager.disable
        logging.disable(logging.ERROR)  # Dask logs a traceback for each broken connection.
        self.size = max(self._threads(), 4)

    def submit(self, work: Callable[[], object]) -> Job:
        if not self._is_lost:
            with contextlib.suppress(Exception):  # Dask has no one error for a client that has lost its scheduler.
                job: Job = self._client.submit(_call, work, pure=False)
                return job
        self._is_lost = True
        return _NeverSent()

    def result(self, job: Any) -> object:
        probed = time.monotonic()
        while not (self._is_lost or job.done()):
            checkpoint()
            time.sleep(_POLL_SECONDS)
            if time.monotonic() > probed + _PROBE_SECONDS:
                self._probe()
                probed = time.monotonic()
        if not self._is_lost:
            try:
                return job.result(timeout=4 * ANSWER_SECONDS)
            except Exception as error:  # Such as a job that killed one worker after another
                self._probe()
                if not self._is_lost:
                    raise WorkLost(f"the cluster failed with {type(error).__name__}: {error}".rstrip(". ")) from None
        raise WorkLost(f"the Dask scheduler at {self._address} was lost")

    def close(self) -> None:
        with contextlib.suppress(OSError, RuntimeError, CancelledError):  # A dead scheduler does not say goodbye.
            self._client.close(timeout=_CLOSE_SECONDS)
        logging.disable(self._logging_was)

    def _probe(self) -> None:
        """A cluster without workers may yet get some, so that is no reason to give up."""
        was_idle, self._is_idle = self._is_idle, not self._threads()
        if self._is_idle and not (was_idle or self._is_lost):
            say(f"the cluster at {self._address} has no workers. Waiting for one; Ctrl+C stops.")

    def _threads(self) -> int:
        """Asks the scheduler, and notes if it does not answer."""
        if self._client.status == "running":
            with contextlib.suppress(Exception):  # A connection can break in many ways.
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        self._is_lost = True
        return 0


class _NeverSent:
    def done(self) -> bool:
        return True


def _call(work: Callable[[], object]) -> object:
    return work()
