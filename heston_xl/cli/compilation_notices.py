"""Says which engine is being compiled, so that a first run does not seem to hang."""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import event

from heston_xl.cli.console import say

_ENGINES = {
    "heston_xl.models.square_root": "the characteristic function",
    "heston_xl.engines.fourier": "the Fourier engine",
    "heston_xl.calibration": "the optimiser",
    "heston_xl.engines.pde": "the grid, for American options and barriers",
    "heston_xl.engines.montecarlo": "the simulation",
}


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._unannounced = dict(_ENGINES)

    def on_start(self, started: Any) -> None:
        module = str(started.data["dispatcher"].py_func.__module__)
        if package := next(filter(module.startswith, self._unannounced), None):
            is_first = len(self._unannounced) == len(_ENGINES)
            reason = " Each engine takes some seconds, and is kept for later runs." if is_first else ""
            say(f"compiling {self._unannounced.pop(package)}.{reason}")

    def on_end(self, ended: Any) -> None:
        pass


@contextlib.contextmanager
def announcing_compilation() -> Iterator[None]:
    """Nothing is said of code that is already on disk."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
