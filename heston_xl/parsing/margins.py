"""The title rows above a table and the footer below it. A row that could be data is never taken for either."""

import re
from collections.abc import Callable, Sequence

from heston_xl.parsing.dates import date_readings, tenor
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.tables import Table

_SUMMARY = re.compile(
    r"\W*(((grand|sub) ?)?totals?|sum|count|rows|records|source|notes?|(generated|exported|printed|created|updated)\b.*"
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


def without_footer(table: Table, could_be_data: Callable[[Sequence[object]], bool] = lambda _: False) -> Table:
    """The first row always stays, so that a table of one bad row gets that row's message."""
    end = len(table.rows)
    while end > 1 and is_remark(table.rows[end - 1]) and not could_be_data(table.rows[end - 1]):
        end -= 1
    return table if end == len(table.rows) else table.take(range(end))
