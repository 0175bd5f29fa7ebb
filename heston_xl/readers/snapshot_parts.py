"""Finds each snapshot in a table, checks that it is whole and of a known format, and cuts it into its parts."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from heston_xl.errors import InputError, refusal, require_at_most, show
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import plain, suggestion
from heston_xl.parsing.tables import Table
from heston_xl.readers.file_text import refuse_split_numbers, understood
from heston_xl.readers.snapshot_format import FORMAT, LAST_COLUMN, WIDTH
from heston_xl.readers.snapshot_marks import FIRST_WORD, LAST_WORD, mark_place

_VALUES = (FIRST_WORD, "format", "underlying", "date", "spot", "dividend_model")
_TABLES = ("model", "notes", "rate", "yield", "dividends", "surface", "fit settings", "quotes", "history")
_WORDS = {plain(word): word for word in (*_VALUES, *_TABLES, LAST_WORD)}
_TEXT_PARTS = ("underlying", "notes")
_MOST_SNAPSHOTS = 10_000
_MOST_ROWS = 500_000  # of one snapshot: room for the largest surface of quotes, and a long history

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class SnapshotParts:
    """`parts` has each by its first word, with the rest of that row as its header. `name` is the table's."""

    name: str
    parts: dict[str, Table]

    def whole_table(self, word: str) -> Table:
        """A part that must be there, with rows, up to its last heading."""
        part = self._part(word)
        if not part.rows:
            raise InputError(f"{self.name}: the part headed {show(word)} has no rows, but must have some.")
        width = len([*itertools.takewhile(_says_something, part.header or [])])
        return Table(self.name, [row[:width] for row in part.rows], part.numbers, (part.header or [])[:width])

    def table(self, word: str, headings: Sequence[str]) -> Table:
        """A part's columns in the order of `headings`. One that is absent has no rows."""
        if word not in self.parts:
            return Table(self.name, [], [])
        part = self.parts[word]
        said = [plain(str(cell)) for cell in part.header or []]
        for heading in (heading for heading in headings if plain(heading) not in said):
            raise InputError(
                f"{self.name}: the part headed {show(word)} has no column {show(heading)}, but must have it."
            )
        places = [said.index(plain(heading)) for heading in headings]
        return Table(self.name, [[row[place] for place in places] for row in part.rows], part.numbers)

    def value(self, word: str, decode: Callable[[object, str], _Value]) -> _Value:
        part = self._part(word)
        if part.rows:
            raise InputError(f"{part.place(0)}the first cell is blank, but {show(word)} above it has only one row.")
        return decode((part.header or [None])[0], f"{self.name}: the {word}")

    def _part(self, word: str) -> Table:
        if word not in self.parts:
            raise InputError(f"{self.name}: the snapshot has no row headed {show(word)}, but must have one.")
        return self.parts[word]


def _says_something(cell: object) -> bool:
    """An array formula pads its result with #N/A, and a reference turns a blank into 0."""
    return not (numbers.is_blank(cell) or cell == 0 or str(cell).startswith("#N/A"))


def snapshot_parts(cells: Table) -> Iterator[SnapshotParts]:
    marks = [(index, place) for index, row in enumerate(cells.rows) if (place := mark_place(row)) is not None]
    if not marks:
        raise InputError(
            f'{cells.name} is not a snapshot, whose first row says "{FIRST_WORD}" and whose last says "{LAST_WORD}". '
            "Make one with hxSnapshot, or with the output snapshot of a fit."
        )
    require_at_most(cells.name, len(marks) // 2, _MOST_SNAPSHOTS, "snapshots")
    first: int | None = None
    for index, place in marks:
        begins = plain(str(cells.rows[index][place])) == FIRST_WORD
        if begins and first is not None:
            raise _cut_short(cells, first, place)
        if not begins and first is None:
            raise InputError(
                f"{cells.name} is cut short: row {cells.numbers[index]} ends a snapshot, but no row above it begins "
                f'one. Select the whole table, from the row "{FIRST_WORD}".'
            )
        if first is not None:
            yield _parts_of(cells, first, index, place)
        first = index if begins else None
    if first is not None:
        raise _cut_short(cells, first, marks[-1][1])


def _cut_short(cells: Table, first: int, place: int) -> InputError:
    _check_format(cells, first, place)
    return InputError(
        f"{cells.name} is cut short: the snapshot that begins in row {cells.numbers[first]} has no row "
        f'"{LAST_WORD}". Select or copy the whole table. An array formula may need more rows.'
    )


def _check_format(cells: Table, first: int, place: int) -> None:
    """It comes before any other check, since a later format may differ in anything else."""
    for row in cells.rows[first + 1 : first + len(_VALUES)]:
        if len(row) > place + 1 and plain(str(row[place])) == "format":
            if (version := numbers.whole(row[place + 1], f"{cells.name}: the snapshot's format", 1, 10**9)) > FORMAT:
                raise InputError(
                    f"{cells.name} is a snapshot in format {version}, but this heston-xl reads up to {FORMAT}. "
                    "Upgrade it."
                )
            return


def _parts_of(cells: Table, first: int, last: int, place: int) -> SnapshotParts:
    _check_format(cells, first, place)
    subject = f"{cells.name}: the snapshot that begins in row {cells.numbers[first]}"
    require_at_most(subject, last + 1 - first, _MOST_ROWS, "rows")
    refuse_split_numbers(cells.take(range(first, last + 1)))
    whole = [[*row[place:], *[None] * WIDTH][:WIDTH] for row in cells.rows[first : last + 1]]
    filled = [index for index, row in enumerate(whole) if any(map(_says_something, row))]
    body = Table(cells.name, [whole[index] for index in filled], [cells.numbers[first + index] for index in filled])
    _check_whole(body)
    rows_by_word: dict[str, list[int]] = {}
    current: list[int] = []
    for index, row in enumerate(body.rows[:-1]):
        if _says_something(row[0]):
            if (word := _WORDS.get(plain(str(row[0])))) is None:
                rule = f"be blank, or one of: {', '.join(_WORDS.values())}"
                raise refusal(f"{body.place(index)}the first cell", row[0], rule, suggestion(row[0], _WORDS.values()))
            if word in rows_by_word:
                raise InputError(f"{body.place(index)}the snapshot has a second {show(word)}, but must have one.")
            current = rows_by_word[word] = []
        current.append(index)
    texts = {index for word in _TEXT_PARTS for index in rows_by_word.get(word, ())}
    read = understood([[] if n in texts else row for n, row in enumerate(body.rows)], range(WIDTH), cells.name)
    rows = [(body.rows[index] if index in texts else row)[1:] for index, row in enumerate(read)]
    parts = SnapshotParts(
        cells.name,
        {
            word: Table(cells.name, [rows[n] for n in others], [body.numbers[n] for n in others], rows[top])
            for word, (top, *others) in rows_by_word.items()
        },
    )
    parts.value("format", numbers.number)
    for word, part in parts.parts.items():
        if word not in _TEXT_PARTS:
            _refuse_unheaded_numbers(part, word)
    return parts


def _refuse_unheaded_numbers(part: Table, word: str) -> None:
    """One may be the second half of a number that was typed with a decimal comma. A remark may stand there."""
    header = part.header or []
    width = 1 if word in _VALUES else max((n for n, cell in enumerate(header, 1) if _says_something(cell)), default=0)
    for row in [header] if word in _VALUES else part.rows:
        for cell in row[width:]:
            if not numbers.is_blank(cell) and abs(numbers.number_or_nan(cell)) > 0.0:
                raise InputError(
                    f"{part.name}: the part headed {show(word)} has {show(cell)} in a column that is not read. "
                    "Clear it, or mend the number that was split there."
                )


def _check_whole(body: Table) -> None:
    *_, last = body.rows
    if plain(str(last[-1])) != LAST_COLUMN:
        raise InputError(
            f'{body.name} is cut short: the last row of its snapshot must have "{LAST_COLUMN}" in column {WIDTH}. '
            f"Select or copy all {WIDTH} columns."
        )
    if _says_something(last[1]) and (
        count := numbers.whole(last[1], f"{body.name}: the count of rows", 1, 10**9)
    ) != len(body.rows):
        state = "is cut short" if count > len(body.rows) else "has gained rows"
        raise InputError(
            f"{body.name} {state}: its snapshot has {len(body.rows):,} rows, but its last row says {count:,}. "
            "If you changed it on purpose, clear that number."
        )
