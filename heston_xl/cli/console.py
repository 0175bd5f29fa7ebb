"""What a command gives beside its output: its exit status, and on the error stream messages and a progress bar."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from heston_xl.progress import Monitor, Progress

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED, EXIT_BROKEN_PIPE = 130, 141  # A shell reports a signal as 128 plus its number.
_BAR_DELAY_SECONDS = 0.5


def say(text: object) -> None:
    """A message that cannot be written must not cost the results."""
    try:
        print(f"heston-xl: {text}", file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """For a stream that has failed. Python would complain again as it flushed it on the way out."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def progress_bar(total: float) -> Any:
    """It shows only on a terminal, and only once the work has taken a while."""
    from tqdm import tqdm

    shape = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, bar_format=shape, disable=None, leave=False, delay=_BAR_DELAY_SECONDS, miniters=0)


@contextlib.contextmanager
def showing_progress() -> Iterator[Monitor]:
    """Shows the block's progress, and turns the first Ctrl+C into a request to stop."""
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress_bar(1.0)) if sys.stderr is not None and sys.stderr.isatty() else None

        def show(progress: Progress) -> None:
            if bar is not None and progress.total:
                bar.update(progress.done / progress.total - bar.n)

        yield stack.enter_context(Monitor(show, cancel_on_interrupt=True))
