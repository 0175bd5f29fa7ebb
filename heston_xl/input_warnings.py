"""Warnings about input that was accepted, but may not mean what the user meant.

Any reader or check may call `warn`. The front end that is running decides where the warning goes: to `hxErrors`, to a
`message` column or to the console. If none is collecting, it is a Python warning.
"""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__)
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class InputWarning(UserWarning):
    """An input that was used as given, but looks like a mistake. The message names it and the likely fix."""


def warn(text: str) -> None:
    """`text` is whole sentences. It names the input, its value, how it was read and what to do if that is wrong."""
    if (collected := _COLLECTED.get()) is None:
        warnings.warn(text, InputWarning, stacklevel=_levels_to_caller())
    elif text not in collected:
        collected.append(text)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gathers each distinct warning of the block in the list that it yields, and passes none of them on."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def _levels_to_caller() -> int:
    """Python should point at the user's own line, not at ours."""
    frame, levels = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, levels = frame.f_back, levels + 1
    return levels
