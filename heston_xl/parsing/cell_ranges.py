"""The setting `range`: a part of a file's sheets, written as a formula would refer to it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heston_xl.argument_names import names
from heston_xl.errors import listed, refusal
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import suggestion
from heston_xl.parsing.tables import Table

_CORNER = r"\$?([A-Za-z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(rf"(?:\$?(.{{1,200}})[!.])?{_CORNER}:{_CORNER}", re.ASCII)  # Calc writes Sheet1.B3:H40.
_END = 10**8  # beyond any row or column


class CellRange(NamedTuple):
    """Rows count from 1, and columns from 0."""

    sheet: str | None
    rows: range
    columns: slice


def range_text(cell: object, subject: str) -> str:
    """Decodes the setting, so that a mistake is reported before any table is read."""
    _parsed(cell, subject)
    return str(cell)


def _parsed(cell: object, subject: str) -> CellRange:
    match = _RANGE.fullmatch(str(cell).strip().removeprefix("="))
    if not match or not (match[2] or match[3]) or not (match[4] or match[5]):
        raise refusal(subject, cell, "be a range such as B3:H40, B:H or Quotes!B3:H40")
    sheet, left, top, right, bottom = match.groups()
    first_row, last_row = sorted((int(top or 1), int(bottom or _END)))
    first, last = sorted((_column_number(left or "A"), _column_number(right) if right else _END))
    if sheet and sheet[0] == sheet[-1] == "'":
        sheet = sheet[1:-1].replace("''", "'")
    return CellRange(sheet, range(first_row, last_row + 1), slice(first - 1, last))


def _column_number(letters: str) -> int:
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters.upper())))


def within_range(sheets: Sequence[Table], text: str) -> list[Table]:
    """That part of the sheet that is named, or else of each sheet. Rows keep their numbers."""
    subject = f"{sheets[0].name}: {names().setting('range')}"
    wanted = _parsed(text, subject)
    if wanted.sheet is not None:
        known = [sheet.sheet for sheet in sheets if sheet.sheet]
        sheets = [sheet for sheet in sheets if sheet.sheet.strip().casefold() == wanted.sheet.strip().casefold()]
        if not sheets:
            rule = f"name one of the sheets: {listed(known)}" if known else "name no sheet, since there are none"
            raise refusal(subject, text, rule, suggestion(wanted.sheet, known))
    parts = [_part(sheet, wanted) for sheet in sheets]
    if all(is_blank(cell) for part in parts for row in part.rows for cell in row):
        raise refusal(subject, text, "hold the table, and these cells are blank")
    return parts


def _part(sheet: Table, wanted: CellRange) -> Table:
    whole = sheet.with_header_row()
    rows, numbers = whole.rows, whole.numbers
    shift = int(sheet.header is not None)  # A DataFrame's labels would be the first row of a sheet.
    places = [place for place, number in enumerate(numbers) if number + shift in wanted.rows]
    cells = [rows[place][wanted.columns] for place in places]
    return Table(sheet.name, cells, [numbers[place] for place in places], sheet=sheet.sheet)
