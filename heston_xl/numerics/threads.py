"""Spreading compiled work, which releases the interpreter's lock, over the cores."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

from heston_xl.progress import checkpoint, stoppable, wait_for

_TaskInput = TypeVar("_TaskInput")
_TaskResult = TypeVar("_TaskResult")

_DEFAULT_THREADS: contextvars.ContextVar[int | None] = contextvars.ContextVar("default threads", default=None)


def thread_count(asked: int | None) -> int:
    """By default one for each core that this process may use, or what NUMBA_NUM_THREADS says."""
    return asked or _DEFAULT_THREADS.get() or int(numba.config.NUMBA_NUM_THREADS)


@contextlib.contextmanager
def one_thread_by_default() -> Iterator[None]:
    """For a worker among others, which already fill the cores."""
    token = _DEFAULT_THREADS.set(1)
    try:
        yield
    finally:
        _DEFAULT_THREADS.reset(token)


def in_threads(
    work: Callable[[_TaskInput], _TaskResult], tasks: Sequence[_TaskInput], asked: int | None
) -> list[_TaskResult]:
    """The results, in the order of the tasks. After an error or Ctrl+C, the others stop at their next checkpoint."""

    def begin(task: _TaskInput) -> _TaskResult:
        checkpoint()
        return work(task)

    threads = min(thread_count(asked), len(tasks))
    if threads <= 1:
        return [begin(task) for task in tasks]
    with stoppable(abandoned := threading.Event()):
        context = contextvars.copy_context()  # It also holds numpy's error state, and the names that messages use.
    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(context.copy().run, begin, task) for task in tasks]
            return [wait_for(future) for future in futures]
        finally:
            abandoned.set()
