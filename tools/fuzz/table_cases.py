"""The cases that every reader of a table must pass, in cells and as a file."""

import datetime
import re
from collections.abc import Callable, Collection, Hashable, Sequence
from random import Random
from typing import Any, NamedTuple

from heston_xl.parsing.formats.writing import as_csv_file
from tools.fuzz.mutations import as_rows, damaged_cell, damaged_table, mistyped
from tools.fuzz.oracles import require
from tools.fuzz.readings import Reader, Reading, read_cells, read_file
from tools.fuzz.respellings import respelt_cell
from tools.fuzz.saving import as_json, damaged_saving, saved


class TableSample(NamedTuple):
    """A good table, with what the oracles must know of it.

    values: the row and the column of each number, date and choice that is read.
    records_of_row: if a bad row must fail alone, the records that depend on each row.
    has_one_header: whether it is a header over rows, and so can be JSON's records or have its columns in any order.
    has_gaps: whether it is a download, in which #N/A is a value that was not quoted.
    recasts_column: finds a cell which shows that its whole column holds something else.
    """

    reader: Reader
    rows: list[list[Any]]
    values: Sequence[tuple[int, int]]
    records_of_row: Callable[[int], Collection[Hashable]] | None = None
    has_one_header: bool = True
    has_gaps: bool = False
    recasts_column: re.Pattern[str] | None = None


def filled_places(rows: list[list[Any]], labels: Collection[str] = ()) -> list[tuple[int, int]]:
    """Under a header, and outside the columns that are headed with these labels."""
    read = [place for place, heading in enumerate(rows[0]) if heading not in labels]
    return [(row, place) for row in range(1, len(rows)) for place in read if rows[row][place] is not None]


def any_case(random: Random, sample: TableSample) -> None:
    kinds = (_damaged_cells, _damaged_file, _respelling, _saving, _mistyped_value, _split_number, _other_number)
    weights = (30, 22, 6, 6, 14, 6, 6, 12 * bool(sample.records_of_row))
    random.choices((*kinds, _bad_row), weights)[0](random, sample)


def _damaged_cells(random: Random, sample: TableSample) -> None:
    read_cells(sample.reader, damaged_table(random, sample.rows))


def _damaged_file(random: Random, sample: TableSample) -> None:
    read_file(sample.reader, damaged_saving(random, sample.rows, may_be_json=True))


def _good_reading(sample: TableSample) -> Reading:
    reading = read_cells(sample.reader, sample.rows)
    require(reading.is_whole, f"{sample.reader.name} refused a good table", reading)
    return reading


def _require_same(sample: TableSample, reading: Reading, change: str) -> None:
    changed = _good_reading(sample).changed(reading)
    require(not changed, f"{sample.reader.name} minds {change}", reading.refusal, changed)


def _respelling(random: Random, sample: TableSample) -> None:
    rows = as_rows(sample.rows)
    for row, place in sample.values:
        if random.random() < 0.5:
            rows[row][place] = respelt_cell(random, rows[row][place])
    if sample.has_one_header:
        order = random.sample(range(len(rows[0])), len(rows[0]))
        rows[0] = [respelt_cell(random, heading) for heading in rows[0]]
        rows = [[row[place] for place in order] for row in rows]
    if random.random() < 0.3:
        rows = [[*row, None] for row in rows]
    while random.random() < 0.3:
        rows.insert(random.randint(0, len(rows)), [None] * len(rows[0]))
    _require_same(sample, read_cells(sample.reader, rows), "how its cells are typed")


def _saving(random: Random, sample: TableSample) -> None:
    if len(sample.rows[0]) == 1:  # One column shows no separator, so a decimal comma in it is refused.
        return
    is_json = sample.has_one_header and random.random() < 0.2
    data = as_json(random, sample.rows) if is_json else saved(random, sample.rows)
    reading = read_file(sample.reader, data)
    if not reading.is_ambiguous:
        _require_same(sample, reading, "how its table is saved")


def _with_cell(sample: TableSample, row: int, place: int, cell: object) -> list[list[Any]]:
    rows = as_rows(sample.rows)
    rows[row][place] = cell
    return rows


def _mistyped_value(random: Random, sample: TableSample) -> None:
    """It is refused or questioned. It is never read as another value, or as a blank."""
    row, place = random.choice(sample.values)
    rows = _with_cell(sample, row, place, typo := mistyped(random, sample.rows[row][place]))
    is_padding = row == len(rows) - 1 and sum(cell is not None for cell in rows[row]) == 1  # of an array formula
    if (sample.has_gaps or is_padding) and str(typo).startswith("#N/A"):
        return
    in_file = isinstance(typo, str) and random.random() < 0.5
    reading = read_file(sample.reader, saved(random, rows)) if in_file else read_cells(sample.reader, rows)
    _require_noticed(sample, reading, f"a mistyped value in {'a file' if in_file else 'cells'}", typo, rows[row])


def _split_number(random: Random, sample: TableSample) -> None:
    """A decimal comma in a file of commas cuts a number in two, and moves the rest of its row to the right."""
    (row, place), rows = random.choice(sample.values), as_rows(sample.rows)
    if re.fullmatch(r"-?\d+\.\d+", str(rows[row][place])):
        rows[row][place : place + 1] = str(rows[row][place]).split(".")
        _require_noticed(sample, read_file(sample.reader, as_csv_file(rows)), "half of a number", rows[row])


def _require_noticed(sample: TableSample, reading: Reading, damage: str, *evidence: object) -> None:
    if not reading.refusal and not reading.warns_beyond(good := _good_reading(sample)):
        misread = [key for key in good.changed(reading) if reading.records.get(key, []) is not None]
        require(not misread, f"{sample.reader.name} reads {damage}", *evidence, misread)


def _other_number(random: Random, sample: TableSample) -> None:
    """Any number means the same in a cell as in a file, unless one of the two refuses or questions it."""
    row, place = random.choice(sample.values)
    cell = sample.rows[row][place]
    size = random.choice((cell if isinstance(cell, float) else 1.0, 1.0, 46_500.0))
    number = float(
        f"{size * random.choice((-1, 0, 0.01, 1, 100, 1000)) * random.uniform(0.9, 1.1):.{random.randint(1, 8)}g}"
    )
    rows = _with_cell(sample, row, place, number)
    typed, filed = read_cells(sample.reader, rows), read_file(sample.reader, saved(random, rows))
    if typed.is_whole and filed.is_whole and not typed.warnings and not filed.warnings:
        require(not typed.changed(filed), f"{sample.reader.name} reads a file's number otherwise", number, rows[row])


def _bad_row(random: Random, sample: TableSample) -> None:
    """The other rows are read as before. Only a file may be refused whole, as its cells share their conventions."""
    assert sample.records_of_row
    row, place = random.choice(sample.values)
    rows = _with_cell(sample, row, place, cell := damaged_cell(random, sample.rows[row][place]))
    if sample.recasts_column and sample.recasts_column.search(str(cell)):
        return
    if is_filed := isinstance(cell, str | float | datetime.date) and random.random() < 0.3:
        reading = read_file(sample.reader, saved(random, rows))
    else:
        reading = read_cells(sample.reader, rows)
    if not (is_filed and (reading.refusal or reading.is_ambiguous)):
        others = [key for key in _good_reading(sample).changed(reading) if key not in sample.records_of_row(row)]
        require(not others, f"{sample.reader.name} lets a bad row change others", cell, reading.refusal, others)
