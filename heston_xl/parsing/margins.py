"""The title rows above a table and the footer below it. A row that could be data is never taken for either."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from heston_xl.parsing.dates import date_readings, tenor
from heston_xl.parsing.numbers import is_blank, number_or_nan, readings
from heston_xl.parsing.tables import Table

_TOTAL = r"((grand|sub) ?)?totals?|sum|count|rows|records"
_PROSE = re.compile(r"[^\W\d]{2}\S*\s+\W?[^\W\d]{2}|[^\W\d]{4}[:\s]|\xa9")
_SUMMARY = re.compile(
    rf"\W*({_TOTAL}|source|notes?|(generated|exported|printed|created|updated)\b.*"
    r"|as of|page\b.*|end of\b.*)\W*",
    re.IGNORECASE,
)


def is_value(cell: object) -> bool:
    """A number, a date or a tenor, or anything else that is not text."""
    if not isinstance(cell, str):
        return cell is not None
    return bool(readings(cell) or date_readings(cell) or tenor(cell))


def is_remark(row: Sequence[object]) -> bool:
    """A total, or a line of text in one cell or two, neither of which could be a number that was mistyped."""
    filled = [cell for cell in row if not is_blank(cell)]
    if not filled or is_value(filled[0]):
        return not filled
    if len(filled) == 1 or _SUMMARY.fullmatch(str(filled[0])[:200]):
        return True
    return len(filled) == 2 and all(not is_value(cell) and re.search(r"[^\W\d]{4}", str(cell)) for cell in filled)


def could_hold_values(row: Sequence[object], places: Iterable[int]) -> bool:
    """Whether a row that is no total has a value in one of these columns, even a mistyped one. Prose is none."""
    first = next((str(cell)[:200] for cell in row if not is_blank(cell)), "")
    if re.fullmatch(rf"\W*({_TOTAL})\W*", first, re.IGNORECASE):
        return False
    cells = [row[place] for place in places if place < len(row) and not is_blank(row[place])]
    if _SUMMARY.fullmatch(first):  # "End of year" may name a scenario, but no move is a date or a word.
        return any(math.isfinite(number_or_nan(cell)) for cell in cells)
    return any(not _PROSE.search(str(cell)[:200]) for cell in cells)


def without_footer(table: Table, could_be_data: Callable[[Sequence[object]], bool] = lambda _: False) -> Table:
    """The first row always stays, so that a table of one bad row gets that row's message."""
    end = len(table.rows)
    while end > 1 and is_remark(table.rows[end - 1]) and not could_be_data(table.rows[end - 1]):
        end -= 1
    return table if end == len(table.rows) else table.take(range(end))
