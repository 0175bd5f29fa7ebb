"""Long work can be stopped from outside. Each loop that may run for long calls `checkpoint`."""

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar

_STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Cancelled(Exception):
    """The work was stopped before it ended."""


def checkpoint() -> None:
    """Raises `Cancelled` if the work is to stop. Call it at least every few tenths of a second."""
    if (stop := _STOP.get()) is not None and stop.is_set():
        raise Cancelled


@contextlib.contextmanager
def stoppable(stop: threading.Event) -> Iterator[None]:
    token = _STOP.set(stop)
    try:
        yield
    finally:
        _STOP.reset(token)
