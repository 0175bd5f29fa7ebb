"""Warnings about input that was accepted, but may not mean what the user meant.

Any reader or check may call `warn`. The front end that is running decides where the warning goes: to `hxErrors`, to a
`message` column or to the console. If none is collecting, it is a Python warning.
"""

import inspect
import warnings
from contextvars import ContextVar


class InputWarning(UserWarning):
    """An input that was used as given, but looks like a mistake. The message names it and the likely fix."""


class collecting_warnings:
    """Gathers each distinct warning of a `with` block in the list that it yields, and passes none of them on.

    It is a class because every cell enters one, and a generator is slower.
    """

    def __enter__(self) -> list[str]:
        self.texts: list[str] = []
        self.is_reported: dict[str, bool] = {}
        self._token = _COLLECTOR.set(self)
        return self.texts

    def __exit__(self, *_: object) -> None:
        _COLLECTOR.reset(self._token)

    def add(self, text: str, is_reported: bool) -> None:
        if text not in self.is_reported:
            self.texts.append(text)
            self.is_reported[text] = is_reported


_COLLECTOR: ContextVar[collecting_warnings | None] = ContextVar("collector of warnings", default=None)


def warn(text: str) -> None:
    """`text` is whole sentences. It names the input, its value, how it was read and what to do if that is wrong."""
    if (collector := _COLLECTOR.get()) is None:
        warnings.warn(text, InputWarning, stacklevel=_levels_to_caller())
    else:
        collector.add(text, is_reported=False)


def warnings_so_far() -> list[str]:
    """What the running front end has collected while it read its inputs, for a result that has a message."""
    collector = _COLLECTOR.get()
    return [text for text in collector.texts if not collector.is_reported[text]] if collector else []


def report(text: str) -> None:
    """Shows a front end a warning that a result's message already holds. Plain Python gets no second copy."""
    if (collector := _COLLECTOR.get()) is not None:
        collector.add(text, is_reported=True)


def _levels_to_caller() -> int:
    """Python should point at the user's own line, not at ours, nor at that of a decorator of numpy's."""
    frame, levels = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "numpy"):
        frame, levels = frame.f_back, levels + 1
    return levels
