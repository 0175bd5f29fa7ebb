"""Two real LibreOffices, so that each side of a race has its own."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness import Skipped
from heston_xl.hosts.calc.oxt import SERVER
from tests.hosts.calc.office import MISSING, Calc, uno_python


@contextlib.contextmanager
def two_offices(second_engine: Sequence[str] = SERVER) -> Iterator[tuple[Calc, Calc]]:
    if not uno_python():
        raise Skipped(MISSING)
    with (
        tempfile.TemporaryDirectory() as first,
        tempfile.TemporaryDirectory() as second,
        Calc(Path(first)) as ours,
        Calc(Path(second), second_engine) as other,
    ):
        yield ours, other
