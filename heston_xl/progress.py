"""Long work can be watched and stopped from outside.

Each loop that may run for long calls `checkpoint`, and each long job counts its parts through `reporting`.
Neither changes a number: time limits are counted from the work, in `engines.settings`.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

_REPORT_SECONDS, _WAIT_SECONDS = 0.1, 0.05

_Result = TypeVar("_Result")


class Cancelled(Exception):
    """The work was stopped before it ended."""

    def __init__(self, message: str = "the work was cancelled before it ended.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Progress:
    """How far the running call has come.

    task: what it is doing, such as "pricing" or "fitting".
    done, total: its parts, such as a book's trades. A fit counts its trials, and has no `total`.
    seconds: by the clock, since the monitor was entered.
    """

    task: str
    done: int
    total: int | None
    seconds: float


class Monitor:
    """Watches and cancels the calls that are made within `with Monitor(...) as monitor:`.

    on_progress: is given a `Progress` about ten times a second, always in the thread that entered the block.
    cancel_on_interrupt: makes the first Ctrl+C call `cancel`, instead of raising KeyboardInterrupt.

    Once it is cancelled, a book or a comparison returns what it has, with a message for the rest.
    Any other long call raises `Cancelled`.
    """

    def __init__(
        self, on_progress: Callable[[Progress], object] | None = None, *, cancel_on_interrupt: bool = False
    ) -> None:
        self._on_progress, self._cancel_on_interrupt = on_progress, cancel_on_interrupt
        self._stop, self._entered = threading.Event(), contextlib.ExitStack()

    def cancel(self) -> None:
        """Stops the work within about a second. Any thread may call it, and so may `on_progress`."""
        self._stop.set()

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()

    def __enter__(self) -> Self:
        self._entered.enter_context(stoppable(self._stop))
        if self._on_progress is not None:
            self._entered.callback(_REPORTER.reset, _REPORTER.set(_Reporter(self._on_progress)))
        # Only the main thread gets signals, and a program that ignores Ctrl+C or handles it keeps its own way.
        is_main = threading.current_thread() is threading.main_thread()
        if self._cancel_on_interrupt and is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._entered.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._interrupt))
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.close()

    def _interrupt(self, _signal: int, _frame: FrameType | None) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self.cancel()


class _Reporter:
    """The state of the outermost job, and when it was last passed on."""

    def __init__(self, on_progress: Callable[[Progress], object]) -> None:
        self._on_progress, self._thread, self._began = on_progress, threading.get_ident(), time.monotonic()
        self._due, self._lock = self._began, threading.Lock()
        self.task: str | None = None
        self.done = 0
        self.total: int | None = None

    def advance(self, parts: int) -> None:
        with self._lock:
            self.done += parts

    def report(self, at_once: bool = False) -> None:
        if threading.get_ident() == self._thread and ((now := time.monotonic()) >= self._due or at_once):
            self._due = now + _REPORT_SECONDS
            token = _REPORTER.set(None)  # The callback may itself price something.
            try:
                self._on_progress(Progress(self.task or "working", self.done, self.total, now - self._began))
            finally:
                _REPORTER.reset(token)


_STOPS: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())
_REPORTER: ContextVar[_Reporter | None] = ContextVar("reporter", default=None)


def checkpoint() -> None:
    """Raises `Cancelled` if the work is to stop. Call it at least every few tenths of a second."""
    if (reporter := _REPORTER.get()) is not None:
        reporter.report()
    for stop in _STOPS.get():
        if stop.is_set():
            raise Cancelled


def wait_for(future: "Future[_Result]") -> _Result:
    """It waits in short spells, to report progress, and because Windows lets no Ctrl+C into a long one."""
    while not future.done():
        checkpoint()
        with contextlib.suppress(TimeoutError):
            future.exception(_WAIT_SECONDS)
    return future.result()


@contextlib.contextmanager
def stoppable(stop: threading.Event) -> Iterator[None]:
    """The block's work stops when this event is set, or that of a block around it."""
    token = _STOPS.set((*_STOPS.get(), stop))
    try:
        yield
    finally:
        _STOPS.reset(token)


@contextlib.contextmanager
def reporting(task: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the parts done, from any thread. A job within another reports nothing."""
    if (reporter := _REPORTER.get()) is None or reporter.task is not None:
        yield lambda _: None
        return
    reporter.task, reporter.total = task, total
    try:
        reporter.report(at_once=True)
        yield reporter.advance
        reporter.report(at_once=True)
    finally:
        reporter.task, reporter.done, reporter.total = None, 0, None
