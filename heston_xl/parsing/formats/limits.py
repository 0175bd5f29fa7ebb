"""How large a file's tables may be, and what is said of a file that is damaged."""

import contextlib
import zipfile
from collections.abc import Iterable, Iterator, Sequence

from heston_xl.errors import InputError
from heston_xl.parsing.tables import Table

MOST_FILE_ROWS = 2_000_000
_MOST_COLUMNS, _MOST_CELLS = 10_000, 20_000_000
LONGEST_TEXT = 32_767  # as in a cell
_LONGEST_NAME = 100  # of a sheet
LARGEST_UNPACKED, _SURELY_SMALL = 200_000_000, 10_000_000  # bytes
_TIGHTEST_PACKING = 100  # A real workbook unpacks to about ten times its size.


def check_size(source: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, most, what in (
        (rows, MOST_FILE_ROWS, "rows"),
        (columns, _MOST_COLUMNS, "columns"),
        (cells, _MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(f"{source} has more than the limit of {most:,} {what}, counting blank ones.")


def collected(lines: Iterable[tuple[int, Sequence[object]]], source: str, cells_before: int = 0) -> Table:
    """Stops as soon as the rows, made as wide as the widest, pass a limit."""
    rows, numbers, width = [], [], 0
    for number, cells in lines:
        rows.append(list(cells))
        numbers.append(number)
        if len(cells) > width or not len(rows) % 1024:
            width = max(width, len(cells))
            check_size(source, number, width, cells_before + width * len(rows))
    check_size(source, cells=cells_before + width * len(rows))
    return Table(source, rows, numbers)


def collected_sheets(sheets: Iterable[tuple[str, Iterable[tuple[int, Sequence[object]]]]], source: str) -> list[Table]:
    """From each sheet's name and numbered rows. The limits hold for all the sheets together."""
    tables, cells = [], 0
    for name, lines in sheets:
        read = collected(lines, source, cells)
        width = max(map(len, read.rows), default=0)
        cells += width * len(read.rows)
        rows = [row + [None] * (width - len(row)) for row in read.rows]
        tables.append(Table(source, rows, read.numbers, sheet=name[:_LONGEST_NAME]))
    return tables


def distinct_names(names: Iterable[str]) -> list[str]:
    """A repeated name gains its place, since the user chooses a table by its name."""
    found: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        short = name[: _LONGEST_NAME - 10]
        found[f"{short} ({place})" if short in found else short] = None
    return list(found)


def check_unpacked_size(archive: zipfile.ZipFile, packed_size: int, source: str) -> None:
    largest = min(max(_TIGHTEST_PACKING * packed_size, _SURELY_SMALL), LARGEST_UNPACKED)
    if sum(part.file_size for part in archive.infolist()) > largest:
        raise InputError(f"{source} unpacks to more than {largest // 10**6} MB, the limit for its size.")


@contextlib.contextmanager
def reading_as(kind: str, source: str) -> Iterator[None]:
    """A damaged file makes a library fail in many ways, and each becomes one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join("".join(filter(str.isprintable, str(error)[:200])).split()).rstrip(".") or "it is damaged"
        raise InputError(f"{source} is not {kind} that can be read: {reason}.") from None
