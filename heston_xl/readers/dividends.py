"""A table of cash dividends, in cells or in a file."""

import re
from typing import Any, cast

from heston_xl.argument_names import names
from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.market.dividends import CASH, EX_DATE, CashDividends, by_headings, dividend
from heston_xl.market.market import Market
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.margins import is_remark, is_value, without_footer
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import MOST_TITLE_ROWS, Table, are_labels, grid, is_default, table

_OTHER_DATES = r"\b(pay\w*|paid|record|decl\w*|announce\w*)\b"


def with_dividends(market: Market, dividends: object) -> Market:
    if (cells := dividend_table(dividends)) is None:
        return market
    cells.decode(lambda day, cash: dividend(day, cash, market.value_date, market.spot))  # This names a bad row.
    pairs: Any = cells.rows
    return market.with_dividends(pairs)


def dividend_table(dividends: object) -> Table | None:
    """Rows of ex-date and cash. None if the argument was left out."""
    if is_default(dividends, names().dividends):
        return None
    cells = _dividend_cells(dividends, names().dividends)
    if cells.width != 2:
        raise cells.wrong_shape("have two columns: ex-date and cash amount")
    return by_headings(cells)


def dividend_pairs(dividends: object) -> CashDividends | None:
    """For a market whose date and spot are not known yet."""
    pairs: Any = (cells := dividend_table(dividends)) and cells.rows
    return cast(CashDividends | None, pairs)


def looks_like_dividends(sheet: Table) -> bool:
    """Whether it has two columns of dates and numbers."""
    cells = _dividend_cells(sheet, sheet.name)
    return cells.width == 2 and any(all(map(is_value, row)) for row in cells.rows)


def _dividend_cells(dividends: object, name: str) -> Table:
    """The rows without any titles or footer. A wider table gives the two columns that its headings name."""
    cells = grid(dividends, name)
    if cells.width == 1:
        return table(dividends, name)
    top = cells.rows[: min(MOST_TITLE_ROWS, len(cells.rows) - 1)]
    for body in cells.under_headers(lambda index: _is_header(top[index]), within=len(top)):
        if not any(sum(map(is_value, title)) > 1 and is_value(title[0]) for title in body.titles):
            rows = [index for index, row in enumerate(body.rows) if row != body.header]
            return _two_columns(without_footer(body.take(rows)))
    first = next((index for index, row in enumerate(top) if not is_remark(row)), len(top))
    has_header = first > 0 and sum(not is_blank(cell) for cell in cells.rows[first - 1]) > 1
    return table(without_footer(cells.take(range(first - has_header, len(cells.rows)))), name)


def _is_header(row: list[object]) -> bool:
    return are_labels(row) and any(_places(row, EX_DATE.pattern)) and any(_places(row, CASH.pattern))


def _places(header: list[object], pattern: str) -> list[int]:
    """Counted from 1."""
    return [n for n, heading in enumerate(header, 1) if re.search(pattern, words(heading))]


def _two_columns(cells: Table) -> Table:
    header = cells.header or []
    filled = [n for n in range(1, cells.width + 1) if not all(map(is_blank, cells.column(n - 1)))]
    other_dates = _places(header, _OTHER_DATES)
    all_dates = [n for n in _places(header, EX_DATE.pattern) if n in filled]
    dates = [n for n in all_dates if n not in other_dates] or all_dates
    amounts = [n for n in _places(header, CASH.pattern) if n in filled and n not in all_dates]
    if len(filled) > 2 and len(dates) == len(amounts) == 1:
        for n in sorted(set(filled) - {*dates, *amounts, *other_dates}):
            heading = header[n - 1]
            is_one_name = are_labels(column := cells.column(n - 1)) and len(set(map(str, column))) == 1
            if not (is_label_heading(heading) or is_one_name or (n == 1 and is_blank(heading))):
                warn(f"{cells.name}: the column {show(heading)} is not read. Every row counts as a cash dividend.")
        filled = [*dates, *amounts]
    elif len(filled) != 2:
        filled = [*range(1, max(*filled, 2, 0) + 1)][: cells.width]
    rows = [[row[n - 1] for n in filled] for row in cells.rows]
    return Table(cells.name, rows, cells.numbers, [header[n - 1] for n in filled], cells.titles)
