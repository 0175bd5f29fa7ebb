"""Named columns of a table, and the readings that only a whole column can settle."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.numerics.jit import Floats
from heston_xl.parsing.dates import date_readings
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.switches import plain
from heston_xl.quotes.files import NumberedRows


@dataclass(frozen=True)
class Columns:
    source: str
    row_numbers: list[int]
    cells: dict[str, list[object]]

    def decode(self, name: str, decode_cell: Callable[[object, str], float]) -> Floats:
        values = np.empty(len(self.row_numbers))
        for index, cell in enumerate(self.cells[name]):
            try:
                values[index] = decode_cell(cell, name)
            except InputError as error:
                raise InputError(f"{self.source} row {self.row_numbers[index]}: {error}") from None
        return values

    def decimal_mark(self, names: Sequence[str]) -> str | None:
        """The mark that these columns use, where some number in them has only one reading."""
        return self._only_reading(names, readings, "decimal marks")

    def date_order(self, names: Sequence[str]) -> str | None:
        return self._only_reading(names, date_readings, "orders of day and month")

    def _only_reading(self, names: Sequence[str], read: Callable[[str], dict[str, float]], what: str) -> str | None:
        evidence: dict[str, str] = {}
        for name in names:
            for cell in dict.fromkeys(cell for cell in self.cells.get(name, []) if isinstance(cell, str)):
                if len(found := read(cell)) == 1:
                    evidence.setdefault(next(iter(found)), cell)
        if len(evidence) > 1:
            examples = " and ".join(show(cell) for cell in evidence.values())
            raise InputError(f"{self.source} mixes two {what}, as in {examples}, but must keep to one.")
        return next(iter(evidence), None)


def find_columns(
    rows: NumberedRows, source: str, spellings: Mapping[str, Sequence[str]], needed: Sequence[str]
) -> Columns:
    """The rows under the first one that names every needed column. Unknown columns are ignored."""
    meanings = {plain(spelling): name for name, others in spellings.items() for spelling in (name, *others)}
    missing = list(needed)
    for position, (_, header) in enumerate(rows):
        names = [meanings.get(plain(re.sub(r"\(?%\)?", "", str(cell)))) for cell in header]
        missing = min([name for name in needed if name not in names], missing, key=len)
        if not missing:
            body = [(n, row) for n, row in rows[position + 1 :] if row != header and not all(map(is_blank, row))]
            return _columns(body, source, names)
    raise InputError(f"{source} has no column headed {' or '.join(missing)}, but must have {', '.join(needed)}.")


def _columns(body: NumberedRows, source: str, names: list[str | None]) -> Columns:
    if not body:
        raise InputError(f"{source} has a header but no quotes.")
    for number, row in body:
        if not all(map(is_blank, row[len(names) :])):
            raise InputError(
                f"{source} row {number} has {len(row)} cells, but the header has {len(names)}. "
                "Does a number in it hold the separator?"
            )
    cells = {}
    for place, name in enumerate(names):
        if name is not None:
            if names.count(name) > 1:
                raise InputError(f"{source} has {names.count(name)} columns that mean {name}, but must have one.")
            cells[name] = [row[place] if place < len(row) else None for _, row in body]
    return Columns(source, [number for number, _ in body], cells)
