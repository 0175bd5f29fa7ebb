"""The one table that cells, files and DataFrames all become, and the shapes that an argument may have."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import countOf
from typing import Any, TypeVar

from heston_xl.errors import InputError
from heston_xl.parsing.dates import date_readings
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.switches import Switch

MOST_ROWS = 100_000
MOST_TITLE_ROWS = 100
_MOST_CELLS = 10_000_000  # blanks included, so that a few whole columns are fine
_FEW_ROWS = 30
_LATEX = r"\$+[\\a-z{][^$]*\$"
_LABEL = re.compile(rf"\s*(?!(?:nan|inf|infinity|true|false|n/?a)\s*$)([^\d\s#+\-.,=$€£]|{_LATEX})", re.IGNORECASE)

Decoded = TypeVar("Decoded")


@dataclass(frozen=True)
class Table:
    """Rows of cells. A message names the table by `name`, and a row by its entry in `numbers`.

    header, titles: the row of headings and the rows above it, once they have been found.
    sheet: the worksheet's name, for a table from a workbook.

    The rows are of equal length, except straight from a text file, where a long line reveals a stray separator.
    A large table is not copied, so the rows may be the caller's own lists: never change them.
    """

    name: str
    rows: list[list[object]]
    numbers: list[int]
    header: list[object] | None = None
    titles: Sequence[list[object]] = ()
    sheet: str = ""

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def describe(self) -> str:
        return f"has {len(self.rows)} × {self.width} cells" if self.rows else "is blank"

    def wrong_shape(self, needed: str) -> InputError:
        return InputError(f"{self.name} {self.describe()}, but must {needed}.")

    def column(self, place: int) -> list[object]:
        return [row[place] for row in self.rows]

    def take(self, indices: Sequence[int]) -> "Table":
        rows, numbers = [self.rows[index] for index in indices], [self.numbers[index] for index in indices]
        return Table(self.name, rows, numbers, self.header, self.titles, self.sheet)

    def without_blank_rows(self) -> "Table":
        return self.take([index for index, row in enumerate(self.rows) if not all(map(is_blank, row))])

    def under_headers(self, is_header: Callable[[int], bool], within: int = MOST_TITLE_ROWS) -> Iterator["Table"]:
        """The table under each of the first rows whose index `is_header` accepts, from the top down."""
        for index in filter(is_header, range(min(within, len(self.rows)))):
            rows, numbers = self.rows[index + 1 :], self.numbers[index + 1 :]
            yield Table(self.name, rows, numbers, self.rows[index], self.rows[:index], self.sheet)

    def without_header(self) -> "Table":
        """For a range whose first row may be a header."""
        if len(self.rows) > 1:
            for body in self.under_headers(lambda index: are_labels(self.rows[index]), within=1):
                return _trimmed(self.name, body.rows, body.numbers, body.header)
        return self

    def with_header_row(self) -> "Table":
        """A DataFrame's labels become its row 0, since they may be a matrix's strikes, or only a title."""
        return self if self.header is None else Table(self.name, [self.header, *self.rows], [0, *self.numbers])

    def refuse_long_rows(self) -> None:
        width = len(self.header or [])
        for number, row in zip(self.numbers, self.rows, strict=True):
            if not all(map(is_blank, row[width:])):
                raise InputError(
                    f"{self.name} row {number} has more cells than the header. Does a number hold the separator?"
                )

    def transposed(self) -> "Table":
        return Table(self.name, [list(column) for column in zip(*self.rows, strict=True)], [*range(1, self.width + 1)])

    def place(self, index: int) -> str:
        return f"{self.name} row {self.numbers[index]}: "

    def decode(self, decode_row: Callable[..., Decoded]) -> list[Decoded]:
        """Calls `decode_row` with each row's cells, and adds the row to any message."""
        items: list[Decoded] = []
        try:
            for cells in self.rows:
                items.append(decode_row(*cells))
        except InputError as error:
            raise InputError(f"{self.place(len(items))}{error}") from None
        return items


def are_labels(row: Sequence[object]) -> bool:
    return all(is_blank(cell) or _is_label(cell) for cell in row)


def _is_label(cell: object) -> bool:
    """Text that was not meant as a number, a date or an error value."""
    return isinstance(cell, str) and bool(_LABEL.match(cell)) and not (readings(cell) or date_readings(cell))


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def grid(argument: object, name: str) -> Table:
    """The argument's cells in rows of equal length, without blank rows, or blank columns on the right."""
    if getattr(argument, "ndim", 0):
        argument = argument.tolist() if hasattr(argument, "tolist") else argument
    if not isinstance(argument, list | tuple):
        if isinstance(argument, Table):
            cells = grid(argument.rows, name)
            return Table(name, cells.rows, [argument.numbers[number - 1] for number in cells.numbers])
        return Table(name, [], []) if is_blank(argument) else Table(name, [[argument]], [1])
    rows: list[Any] = list(argument)
    if not rows or countOf(map(type, rows), list) < len(rows):
        rows = [list(row) if _is_list(row) else [row] for row in rows] if any(map(_is_list, rows)) else [rows]
    is_ragged = countOf(map(len, rows), len(rows[0])) < len(rows)
    width = max(map(len, rows)) if is_ragged else len(rows[0])
    if len(rows) * width > _MOST_CELLS:
        raise InputError(f"{name} covers more than {_MOST_CELLS:,} cells. Select only the table.")
    if is_ragged:
        rows = [row + [None] * (width - len(row)) for row in rows]
    numbers = _filled_rows(rows) if width else []
    if len(numbers) > MOST_ROWS + 1:
        raise InputError(f"{name} has {len(numbers):,} rows, but must have at most {MOST_ROWS:,}.")
    cells = _trimmed(name, rows if len(numbers) == len(rows) else [rows[n - 1] for n in numbers], numbers)
    if cells.width > MOST_ROWS + 1:
        raise InputError(f"{name} has {cells.width:,} columns, but must have at most {MOST_ROWS:,}.")
    return cells


def _filled_rows(rows: list[list[object]]) -> list[int]:
    """The numbers, from 1, of the rows that are not blank."""
    if len(rows) > _FEW_ROWS:  # Mostly the first column is full, which shows without a call for each cell.
        with contextlib.suppress(TypeError):  # A cell that cannot be in a set
            if not any(map(is_blank, {row[0] for row in rows})):
                return list(range(1, len(rows) + 1))
    return [n for n, row in enumerate(rows, 1) if not (is_blank(row[0]) and all(map(is_blank, row)))]


def _trimmed(name: str, rows: list[list[object]], numbers: list[int], header: list[object] | None = None) -> Table:
    """Drops blank columns on the right. One on the left may be a missing value, so it stays."""
    width = len(rows[0]) if rows else 0
    while width and is_blank(rows[0][width - 1]) and all(is_blank(row[width - 1]) for row in rows):
        width -= 1
    return Table(name, rows if not rows or width == len(rows[0]) else [row[:width] for row in rows], numbers, header)


def table(argument: object, name: str) -> Table:
    """The argument as rows under an optional header. A single column is taken as one row."""
    cells = grid(argument, name)
    if cells.width == 2 and len(cells.rows) > 2 and all(_is_label(row[0]) for row in cells.rows):
        cells = cells.transposed()  # Labels down the side of a column
    cells = cells.without_header()
    return cells.transposed() if cells.width == 1 and len(cells.rows) > 1 else cells


def one_cell(argument: object, name: str) -> object:
    if argument is None or type(argument) in (float, int, str):
        return argument
    cells = grid(argument, name)
    if len(cells.rows) > 1 or cells.width > 1:
        raise cells.wrong_shape("be one cell")
    return cells.rows[0][0] if cells.rows else None


def is_default(argument: object, name: str) -> bool:
    """Whether an optional argument was left out. Calc passes a single blank cell as 0."""
    if argument is None or type(argument) in (float, int):
        return not argument
    cells = grid(argument, name)
    if len(cells.rows) != 1 or cells.width != 1:
        return not cells.rows
    cell = cells.rows[0][0]
    return 0.0 in readings(cell).values() if isinstance(cell, str) else not isinstance(cell, bool) and cell == 0


def optional_switch(argument: object, name: str, switch: Switch, default: int) -> int:
    return default if is_default(argument, name) else switch.code(one_cell(argument, name), name)
