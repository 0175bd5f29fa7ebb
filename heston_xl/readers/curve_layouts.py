"""Finds a curve's cells in a table: a row per maturity, or a row per day and a column per tenor, or either turned."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from heston_xl.errors import InputError, refusal, require_at_most, show
from heston_xl.parsing import dates
from heston_xl.parsing.headings import maturities_under
from heston_xl.parsing.lenient import amount, is_missing
from heston_xl.parsing.margins import is_remark, without_footer
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import MOST_ROWS, MOST_TITLE_ROWS, Table, are_labels
from heston_xl.readers import curve_headings as headings
from heston_xl.readers.curve_columns import (
    ANY_VALUE,
    NEEDED_SHAPE,
    curve_columns,
    is_date,
    is_quantity,
    remarks_in_unread,
)
from heston_xl.readers.curve_headings import says, series_code, tenor_label
from heston_xl.readers.file_text import refuse_split_numbers

_MOST_COLUMNS, _MOST_CELLS = 10_000, 5_000_000  # A central bank's whole history has about two million.
_DAY = rf"^(date|time period)$|{headings.QUOTE_DATE}"
_UNITS_ALONE = r"^(in )?(%|percent|bps?|decimal)( p a)?$"
_ERROR_VALUE = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class CurveCell(NamedTuple):
    """`day` is the date of the quote, if the table has one. `place` begins any message about it."""

    day: object
    maturity: object
    value: object
    place: str


class CurveTable(NamedTuple):
    """`captions` describe the values: their own heading first, then the titles. `tenors` head a download's columns.

    `footers` may state the conventions, but not what the values are.
    """

    cells: list[CurveCell]
    captions: list[object]
    tenors: Sequence[object] = ()
    footers: Sequence[object] = ()


def curve_table(table: Table, column: object = None, wants_rates: bool = False) -> CurveTable:
    """`column` is the heading or the number of the values, where there are several. The table has no header yet."""
    _check_size(table)
    refuse_split_numbers(table)
    table = _filled(table)
    footers = itertools.takewhile(lambda row: is_remark(row) and not _could_be_data(row), reversed(table.rows))
    return _laid_out(table, column, wants_rates)._replace(footers=[cell for row in footers for cell in row if cell])


def _check_size(table: Table) -> None:
    width = max(map(len, table.rows), default=0)
    require_at_most(table.name, len(table.rows) - 1, MOST_ROWS, "rows under its first")
    require_at_most(table.name, width, _MOST_COLUMNS, "columns")
    require_at_most(table.name, width * len(table.rows), _MOST_CELLS, "cells")


def _laid_out(table: Table, column: object, wants_rates: bool) -> CurveTable:
    # A heading such as "Swap 3M" may name a curve of factors, and not the one tenor of a download.
    if not wants_rates and _may_be_factors(table.rows[1:]) and not says(table.rows[0][1], headings.TREASURY):
        return _by_maturity(table, column, wants_rates, "row")
    top = table.rows[:MOST_TITLE_ROWS]
    for index, row in enumerate(top[: len(table.rows) - 1]):
        if _runs_across(row, table.rows[index + 1]):
            body = _body(table, index)
            if any(map(is_date, body.rows[0])) and not any(map(is_date, row)):
                return _by_day(body)
            _refuse_bad_day(body)
            turned = Table(table.name, [row, *body.rows], []).transposed()
            if any(map(is_date, turned.rows[0][1:])) or len(turned.rows) < 2:
                raise table.wrong_shape(NEEDED_SHAPE)
            found = _by_maturity(turned, column, wants_rates, "column")
            return found._replace(captions=[*found.captions, *_titles(body)])
        if _heads_days(row, table.rows[index + 1]):
            body = _body(table, index)
            turned = Table(table.name, [row, *body.rows], []).transposed()
            return _by_day(
                Table(table.name, turned.rows[1:], turned.numbers[1:], turned.rows[0], body.titles), "column"
            )
        if _values_in(row) >= 2 and is_quantity(_first(row)):
            break
    return _by_maturity(table, column, wants_rates, "row")


def _refuse_bad_day(body: Table) -> None:
    """A mistyped date would pass for the name of a curve, and a download's par yields for zero rates."""
    header = body.header or []
    for heading, cell in zip(header if any(map(tenor_label, header)) else (), body.rows[0], strict=False):
        if says(heading, _DAY) and not says(cell, ANY_VALUE):
            raise refusal(f"{body.place(0)}the date", cell, "be a date, such as 2027-03-19")


def _may_be_factors(rows: Sequence[Sequence[object]]) -> bool:
    """Whether they have FINCAD's own form: two columns, of which the second starts near 1, or at 100."""
    return bool(rows) and len(rows[0]) == 2 and (0.5 < (first := amount(rows[0][1])) < 1.1 or first == 100.0)


def _filled(table: Table) -> Table:
    """Without the rows and columns that hold nothing, or only the #N/A with which an array formula pads its result."""
    kept = table.take([index for index, row in enumerate(table.rows) if not all(map(is_missing, row))])
    for index, row in enumerate(table.rows):
        is_padding = not kept.rows or table.numbers[index] > kept.numbers[-1]
        if not is_padding and _ERROR_VALUE.fullmatch(str(_first(row))):
            raise refusal(f"{table.place(index)}a cell", _first(row), "be a date or a number")
    width = max(map(len, kept.rows), default=0)
    rows = [[*row, *[None] * (width - len(row))] for row in kept.rows]
    places = [place for place in range(width) if not all(is_missing(row[place]) for row in rows)]
    if len(places) < 2:
        raise table.wrong_shape(NEEDED_SHAPE)
    return Table(table.name, [[row[place] for place in places] for row in rows], kept.numbers)


def _first(row: Sequence[object]) -> object:
    return next((cell for cell in row if not is_blank(cell)), None)


def _values_in(row: Sequence[object]) -> int:
    return sum(map(is_quantity, row))


def _runs_across(row: Sequence[object], below: Sequence[object]) -> bool:
    """Whether the row holds the maturities."""
    tenors = sum(tenor_label(cell) is not None for cell in row)
    if tenors:
        return tenors == _values_in(row) and (tenors > 1 or (tenor_label(row[0]) is None and is_date(below[0])))
    times = row if is_quantity(row[0]) else row[1:]
    if len(times) < 3 or not all(map(is_quantity, times)):
        return False
    if all(map(is_date, times)):
        return tenor_label(below[0]) is None and not (len(times) < len(row) and is_quantity(below[0]))
    years = [amount(cell) for cell in times]
    is_headed = len(times) < len(row) and (is_blank(row[0]) or says(row[0], headings.TIME))
    return years == sorted(set(years)) and (is_headed or (len(row) > 3 and years[-1] < dates.LONGEST_YEARS))


def _heads_days(row: Sequence[object], below: Sequence[object]) -> bool:
    """Whether the row has a date over each column of rates, beside the heading of the maturities."""
    is_corner = is_blank(row[0]) or (says(row[0], headings.TIME) and not is_quantity(row[0]))
    return is_corner and all(map(is_date, row[1:])) and is_quantity(below[0]) and not is_date(below[0])


def _body(table: Table, header: int) -> Table:
    """The rows under the header, without its repeats at page breaks or the footer."""
    body = next(table.under_headers(lambda index: index == header, within=header + 1))
    body = body.take([index for index, row in enumerate(body.rows) if row != body.header])
    if not body.rows:
        raise InputError(f"{table.name} has a header, but no rows under it.")
    return without_footer(body, _could_be_data)


def _titles(body: Table) -> list[object]:
    return [cell for row in reversed(body.titles) for cell in row if isinstance(cell, str) and not is_blank(cell)]


def _by_day(body: Table, line: str = "row") -> CurveTable:
    """A blank is a tenor that was not quoted on that day."""
    header = body.header or []
    day = next(place for place, cell in enumerate(body.rows[0]) if is_date(cell))
    places = [place for place, heading in enumerate(header) if place != day and is_quantity(heading)]
    labels = [header[place] for place in places]
    tenors = dict(zip(places, _maturities(header[day], labels, body.name, False), strict=True))
    remarks = remarks_in_unread(body, {day, *tenors})
    cells = [
        CurveCell(row[day], tenor, row[place], f"{body.name} {line} {number}, at {show(header[place])}: ")
        for number, row in zip(body.numbers, body.rows, strict=True)
        for place, tenor in tenors.items()
        if not (is_missing(row[place]) or row[place] == "ND")
    ]
    return CurveTable(cells, [*labels, *_described(labels), *remarks, *_titles(body)], labels)


def _maturities(heading: object, cells: list[object], name: str, prefers_years: bool) -> list[object]:
    return maturities_under(heading, [tenor_label(cell) or cell for cell in cells], name, prefers_years)


def _described(labels: Sequence[object]) -> list[object]:
    return [*dict.fromkeys(code[1] for code in map(series_code, labels) if code)]


def _list_body(table: Table) -> Table:
    """The rows of a list, with a heading for each column, which may be blank."""
    top = table.rows[:MOST_TITLE_ROWS]
    with_values = [n for n, row in enumerate(top) if _values_in(row) >= 2]
    start = next((n for n in with_values if is_quantity(_first(top[n]))), with_values[0] if with_values else len(top))
    texts = [n for n in range(start) if not _values_in(top[n]) or are_labels(top[n])]
    above = [n for n in texts if not all(map(is_blank, top[n][1:]))]
    if not above:
        # A row with one bad cell is no title.
        while (
            start
            and start - 1 not in texts
            and (is_quantity(top[start - 1][0]) or 0.0 < amount(top[start - 1][1]) < 2.0)
        ):
            start -= 1
        if start == len(table.rows):
            raise table.wrong_shape(NEEDED_SHAPE)
        body = without_footer(table.take(range(start, len(table.rows))), _could_be_data)
        return Table(body.name, body.rows, body.numbers, [None] * table.width, table.rows[:start])
    # A second line of headings may give the units.
    has_units = above[-2:-1] == [above[-1] - 1] and any(says(cell, _UNITS_ALONE) for cell in top[above[-1]])
    lines = above[-2:] if has_units else above[-1:]
    body = _body(table, lines[-1])
    header: list[object] = [" ".join(str(top[n][place] or "") for n in lines).strip() for place in range(table.width)]
    return Table(body.name, body.rows, body.numbers, header, table.rows[: lines[0]])


def _could_be_data(row: Sequence[object]) -> bool:
    return is_quantity(_first(row))


def _by_maturity(table: Table, column: object, wants_rates: bool, line: str) -> CurveTable:
    body = _list_body(table)
    body = _with_units_joined(body)
    day, time, value = curve_columns(body, column, wants_rates)
    header, times = body.header or [], body.column(time)
    others = [place for place, cell in enumerate(header) if says(cell, f"{headings.TIME}|{ANY_VALUE}")]
    if column is not None:  # The other curves were left out on purpose.
        others += [place for place in range(body.width) if any(map(is_quantity, body.column(place)))]
    remarks = remarks_in_unread(body, {time, value, *others, *([] if day is None else [day])})
    maturities = _maturities(header[time], times, body.name, _may_be_factors(body.rows))
    cells = [
        CurveCell(None if day is None else row[day], maturity, row[value], f"{body.name} {line} {number}: ")
        for number, row, maturity in zip(body.numbers, body.rows, maturities, strict=True)
    ]
    return CurveTable(cells, [header[value], *_described(times), *remarks, *_titles(body)])


def _with_units_joined(body: Table) -> Table:
    """A column of units such as MO and YR makes tenors of the numbers on its left."""
    for place in range(1, body.width if body.width > 2 else 0):
        if not all(str(row[place]).strip().isalpha() for row in body.rows):
            continue
        tenors = [tenor_label(f"{amount(row[place - 1]):g} {row[place]}") for row in body.rows]
        if all(tenors):
            rows = [[*row[: place - 1], tenor, *row[place + 1 :]] for row, tenor in zip(body.rows, tenors, strict=True)]
            header = [cell for n, cell in enumerate(body.header or []) if n != place]
            return Table(body.name, rows, body.numbers, header, body.titles)
    return body
