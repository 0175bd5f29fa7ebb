"""A button's long work runs in a thread, so that the host can ask how far it has come and show that."""

import contextvars
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Generic, TypeVar

from heston_xl.progress import Cancelled, Monitor, Progress, checkpoint

_ANSWER_SECONDS, _LOOK_SECONDS = 1.0, 0.05
_JOB: ContextVar["ButtonJob[object] | None"] = ContextVar("job", default=None)

_JobOutcome = TypeVar("_JobOutcome")


class ButtonJob(Generic[_JobOutcome]):
    def __init__(self, work: Callable[[], _JobOutcome]) -> None:
        self.token, self.stage, self._count, self._began = uuid.uuid4().hex, "Working", "", time.monotonic()
        self._monitor, self._future = Monitor(self._note), Future[_JobOutcome]()
        # The work outlives the call that began it, so it must not inherit that call's way of being stopped.
        threading.Thread(target=contextvars.Context().run, args=(self._run, work), daemon=True).start()

    @property
    def progress(self) -> str:
        return f"{self.stage}{self._count}. Seconds so far: {time.monotonic() - self._began:.0f}"

    def outcome(self) -> _JobOutcome | None:
        """None if it takes more than another second. Stopping this call stops the work."""
        deadline = time.monotonic() + _ANSWER_SECONDS
        try:
            while time.monotonic() < deadline:
                checkpoint()
                try:
                    self._future.exception(_LOOK_SECONDS)
                except TimeoutError:
                    continue
                return self._future.result()
        except Cancelled:
            self.cancel()
            raise
        return None

    def cancel(self) -> None:
        self._monitor.cancel()

    def _note(self, progress: Progress) -> None:
        self._count = f". Trades left: {progress.total - progress.done:,}" if progress.total else ""

    def _run(self, work: Callable[[], _JobOutcome]) -> None:
        _JOB.set(self)  # type: ignore[arg-type]
        try:
            with self._monitor:
                outcome = work()
                checkpoint()  # A book that was stopped has returned only some of its rows.
            self._future.set_result(outcome)
        except Exception as error:
            self._future.set_exception(error)


def begin_stage(words: str) -> None:
    """Says what the running job does next."""
    checkpoint()
    if job := _JOB.get():
        job.stage = words
