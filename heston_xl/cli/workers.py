"""Worker processes on this machine. Each has a pipe of its own, so the death of one costs only the job that it held."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.process import BaseProcess
from typing import Any, Protocol

from heston_xl.progress import wait_for

_ATTEMPTS = 3


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkLost(Exception):
    """A job that could not be done, for a cause outside it. The message gives that cause, as a clause."""


class Job(Protocol):
    def done(self) -> bool: ...


class Workers(Protocol):
    size: int

    def submit(self, work: Callable[[], object]) -> Job: ...

    def result(self, job: Any) -> Any:
        """Waits for the job. It raises `WorkLost`, and never waits for what cannot come."""

    def close(self) -> None:
        """Abandons the jobs that are not done."""


class LocalWorkers:
    """A thread attends to each process, and starts another if it dies."""

    def __init__(self, size: int) -> None:
        self.size, self._threads, self._own = size, ThreadPoolExecutor(size), threading.local()
        self._processes: list[BaseProcess] = []
        self._closed, self._lock = False, threading.Lock()

    def submit(self, work: Callable[[], object]) -> Future[object]:
        return self._threads.submit(self._run, work)

    def result(self, job: Future[object]) -> object:
        return wait_for(job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            process.join()

    def _run(self, work: Callable[[], object]) -> object:
        for _ in range(_ATTEMPTS):
            pipe = self._own.pipe = getattr(self._own, "pipe", None) or self._start()
            try:
                pipe.send(work)
                return pipe.recv()
            except (EOFError, OSError):
                pipe.close()
                self._own.pipe = None
        raise WorkLost(f"its worker process died {_ATTEMPTS} times, perhaps for want of memory")

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        with self._lock:
            if self._closed:
                raise WorkLost("the batch was stopped")
            try:
                ours, theirs = context.Pipe()
                with theirs:  # With our copy closed, the death of the process ends the pipe.
                    (process := context.Process(target=_serve, args=(theirs,), daemon=True)).start()
            except OSError as error:
                raise WorkLost(f"no worker process could be started: {error.strerror or error}") from None
            self._processes.append(process)
        return ours


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command decides what Ctrl+C does.
    with contextlib.suppress(EOFError, OSError):  # The command has ended.
        while True:
            pipe.send(pipe.recv()())
