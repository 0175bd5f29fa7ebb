"""What goes into and comes out of a worksheet function."""

import datetime
import enum
import gc
import math
from collections.abc import Sequence
from dataclasses import dataclass

from heston_xl.numerics.arrays import Floats


class ErrorKind(enum.Enum):
    VALUE = "#VALUE!"  # a bad input
    NUM = "#NUM!"  # good inputs, for which the number does not exist
    NA = "#N/A"


@dataclass(frozen=True)
class CellError:
    """An error value in one cell. It is neither text nor a number, so no sum can skip it."""

    kind: ErrorKind
    message: str

    def __str__(self) -> str:
        return f"{self.kind.value} ({self.message})"


Cell = float | str | bool | datetime.date | CellError | None
Cells = Cell | Sequence[Cell] | Sequence[Sequence[Cell]]
"""An argument: one cell, a flat list (one row), or a list of rows. A blank is None."""

Rows = list[list[Cell]]


def number_or_error(value: float, message: str) -> float | CellError:
    return value if math.isfinite(value) else CellError(ErrorKind.NUM, message)


def as_rows(numbers: Floats) -> Rows:
    """So many new lists would keep waking the garbage collector, which doubles the time of a large book."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        rows: Rows = numbers.tolist()
    finally:
        if collecting:
            gc.enable()
    return rows
