"""The latest failures and warnings in this process, for hxErrors and the Explain button. No result depends on it."""

import collections
import time
from collections.abc import Sequence
from dataclasses import dataclass

from heston_xl.notes import Note

KEPT = 100


@dataclass(frozen=True)
class Failure:
    message: str
    source: str  # a function or a button


_times: collections.OrderedDict[Failure, float] = collections.OrderedDict()
_since_mark: set[Failure] = set()


def record(source: str, message: str) -> None:
    """A repeat moves to the front, so that one bad input in a thousand cells hides no other."""
    failure = Failure(message, source)
    _times[failure] = time.time()
    _times.move_to_end(failure, last=False)
    _since_mark.add(failure)
    if len(_times) > KEPT:
        _since_mark.discard(_times.popitem()[0])


def record_warnings(source: str, texts: Sequence[str]) -> None:
    """The first of them comes to stand at the top."""
    for text in reversed(texts):
        record(source, str(Note.warning(text)))


def latest() -> list[tuple[Failure, float]]:
    """Newest first, each with its time."""
    return list(_times.items())


def mark() -> None:
    _since_mark.clear()


def since_mark() -> list[Failure]:
    return [failure for failure in _times if failure in _since_mark]
