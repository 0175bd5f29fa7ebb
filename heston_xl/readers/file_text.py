"""The text in a file's cells. Each file settles its own decimal mark and order of day and month."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence

from heston_xl.errors import InputError
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.dates import date_readings
from heston_xl.parsing.lenient import amount_readings
from heston_xl.parsing.numbers import is_blank, readings, unambiguous
from heston_xl.parsing.tables import Table

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_HALVES = re.compile(r"\s*[-+]?\d+,\d+(\.\d*)?([eE][-+]?\d+)? ?%?\s*")
# Not percent, days or pence, which would change the numbers below them.
_HARMLESS_UNIT = re.compile(r"[\s(\[]*([-–—=_:]+|[$€£¥]|USD|EUR|GBP|CHF|JPY|date|years?|yyyy-mm-dd)[\s)\]]*")


def filled_rows(sheet: Table) -> Table:
    """Without blank rows, rules of dashes, and a row of units under the header."""

    def says_nothing(cell: object) -> bool:
        return is_blank(cell) or (isinstance(cell, str) and _HARMLESS_UNIT.fullmatch(cell) is not None)

    table = sheet.without_blank_rows()
    return table.take([index for index, row in enumerate(table.rows) if not (index and all(map(says_nothing, row)))])


def split_number_doubt(sheet: Table) -> str:
    """The complaint about a line that has more cells than the others, two of which could be the halves of a number.

    It is needed where the last cells are blank, since the rest of the line can then move right without overflowing.
    """
    sheet = sheet.with_header_row()
    width = max(map(len, sheet.rows), default=0)
    shorter = [row for row in sheet.rows if 1 < len(row) < width]
    longest = [index for index, row in enumerate(sheet.rows) if len(row) == width]
    if not shorter or not all(_has_halves(sheet.rows[index]) for index in longest):
        return ""
    if len(longest) > 1 and not any(readings(str(cell)) for row in shorter for cell in row):
        return ""  # Some programs end each line of data with a separator.
    return (
        f"{sheet.name} row {sheet.numbers[longest[0]]} has more cells than the rows around it. Does a number hold the "
        "separator, as in 0,05 or 1,250? If not, take the separator off the end of the line."
    )


def refuse_split_numbers(sheet: Table) -> None:
    if doubt := split_number_doubt(sheet):
        raise InputError(doubt)


def _has_halves(row: Sequence[object]) -> bool:
    return any(_HALVES.fullmatch(f"{left},{right}") for left, right in itertools.pairwise(row))


def understood(rows: list[list[object]], columns: Collection[int], path: str) -> list[list[object]]:
    """A text with one reading settles the decimal mark, or the order of day and month, for those with two."""
    texts = dict.fromkeys(cell for row in rows for n, cell in enumerate(row) if n in columns and isinstance(cell, str))
    values: dict[str, object] = {text: text.translate(_FULL_WIDTH) for text in texts if not text.isascii()}
    dressed = _dressed_numbers(texts)
    mark = only_reading(path, texts, lambda text: dressed.get(text) or readings(text), "decimal marks")
    order = only_reading(path, texts, date_readings, "orders of day and month")
    for text in texts:
        if (found := dressed.get(text)) and (mark or len(set(found.values())) == 1):
            values[text] = found[mark] if mark else next(iter(found.values()))
        elif mark and len(set(readings(text).values())) > 1:
            values[text] = unambiguous(text, mark)
        elif order and len(set(date_readings(text).values())) > 1:
            values[text] = date_readings(text)[order]
    return [[values.get(cell, cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def _dressed_numbers(texts: Iterable[str]) -> dict[str, dict[str, float]]:
    """The readings of such texts as (1.5) and $5. Amounts in several currencies stay text, and so are refused."""
    odd = (
        text for text in texts if re.search(r"[^\d.,-]|-$", text, re.ASCII) and "%" not in text.translate(_FULL_WIDTH)
    )
    dressed = {text: found for text in odd if not readings(text) and (found := amount_readings(text))}
    currencies = {text: re.sub(r"[\d\s.,()'+-]", "", text.translate(_FULL_WIDTH)) for text in dressed}
    if len(set(currencies.values()) - {""}) > 1:
        return {text: found for text, found in dressed.items() if not currencies[text]}
    return dressed
