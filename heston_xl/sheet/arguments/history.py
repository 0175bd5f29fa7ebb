"""The `history` argument: prices as a website or a terminal saved them, pasted into a range."""

import csv
import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from heston_xl.analytics.history import FEWEST_PRICES, Prices
from heston_xl.errors import InputError, refusal, show
from heston_xl.numerics.jit import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.quotes.columns import is_missing
from heston_xl.quotes.text import bare_number
from heston_xl.sheet.cells import CellError
from heston_xl.sheet.tables import Table, grid

_NAME = "history"
_SAMPLE = 100  # cells by which a column is judged
_LONGEST_HEADER = 30  # rows
_PRICE_HEADINGS = (  # the likeliest first
    r"\badj.*\b(?:close|price|last)|close adj",
    r"close|closing|\blast\b|settle|schluss|cl[oô]ture|dernier|cierre|[uú]ltimo|chiusura|zuletzt",
    r"price|value|level|\bnav\b|\bmid\b|\brate\b|kurs|cours|precio",
)
_OTHER_HEADINGS = re.compile(r"\b(?:vol|volume|volumen|turnover|open|high|low|change|chg|returns?|dividends?)\b|%")
_DATE_HEADINGS = re.compile(r"date|datum|fecha|timestamp")
_DAY_OR_ZONE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+|(?<=:\d\d) ?[+-]\d\d:?\d\d$", re.IGNORECASE)
_UNIX_EPOCH, _UNIX_TIMES = 25569, (1e8, 5e9)  # a serial number; seconds, from 1973 on
_EARLIEST_SERIAL = 10_000  # 1927; a column that counts up from less is a row number

Item = TypeVar("Item")


@dataclass(frozen=True)
class _Column:
    number: int  # from 1
    headings: list[str]
    cells: list[object]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({show(' '.join(self.headings))})" if self.headings else "")

    @property
    def words(self) -> str:
        return _words(" ".join(self.headings))


def prices_from(argument: object, notes: list[str], column: object = None, date_order: str | None = None) -> Prices:
    """Finds the prices and their dates. Adds to `notes` whatever it assumes or leaves out."""
    cells = _upright(grid(argument, _NAME))
    if len(cells.rows) < FEWEST_PRICES:
        raise cells.wrong_shape(f"have at least {FEWEST_PRICES} prices, best with their dates")
    whole = cells.transposed().rows
    dated = [place for place, column_cells in enumerate(whole) if _holds_dates(column_cells)]
    numeric = [place for place in range(cells.width) if place not in dated and _holds_amounts(whole[place])]
    if not numeric:
        raise InputError(f"{_NAME} has no column of numbers that rise and fall, but must have one of prices.")
    start = _body_start(cells.rows, dated, numeric)
    header = [row for row in cells.rows[:start] if any(_is_text(row[place]) for place in numeric)][-3:]
    columns = [
        _Column(
            place + 1, [str(row[place]).strip() for row in header if not is_blank(row[place])], column_cells[start:]
        )
        for place, column_cells in enumerate(whole)
    ]
    price = _price_column([columns[place] for place in numeric], column)
    named = [other for other in columns if other is not price and _DATE_HEADINGS.search(other.words)]
    calendars = [columns[place] for place in dated] or named
    # Terminals put each asset's dates on its left.
    calendar = min(
        calendars, key=lambda other: (other.number > price.number, abs(other.number - price.number)), default=None
    )
    return _read(price, calendar, cells.numbers[start:], date_order, notes)


def _upright(cells: Table) -> Table:
    """A row for each price: from a table that runs across, or from the lines of a file pasted into one column."""
    if cells.width > len(cells.rows):
        return cells.transposed()
    lines = [" ".join(str(row[0])[:10_000].splitlines()) for row in cells.rows] if cells.width == 1 else []
    for separator in "\t;|,":
        firsts = [line.split(separator)[0].strip('"') if separator in line else "-" for line in _sample(lines)]
        if _mostly(map(_is_date, firsts)):
            split = grid([next(csv.reader([line], delimiter=separator)) for line in lines], _NAME)
            return Table(_NAME, split.rows, [cells.numbers[number - 1] for number in split.numbers])
    return cells


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _sample(cells: Sequence[Item]) -> list[Item]:
    filled = [cell for cell in cells if not _is_missing(cell)]
    return filled[max(len(filled) - _SAMPLE, 0) // 2 :][:_SAMPLE]


def _mostly(checks: Iterable[bool]) -> bool:
    passed = list(checks)
    return 2 * sum(passed) > len(passed) > _LONGEST_HEADER


def _is_missing(cell: object) -> bool:
    return isinstance(cell, CellError) or is_missing(str(cell))


def _amount(cell: object, mark: str | None = None) -> float:
    """NaN for what is no number."""
    if isinstance(cell, str):
        found = _amounts(cell)
        cell = found.get(mark) if mark else next(iter(found.values()), None)
    try:
        return numbers.number(cell, "")
    except InputError:
        return math.nan


def _amounts(text: str) -> dict[str, float]:
    return readings(bare_number(text))


def _day_text(text: str) -> str:
    """Without the weekday and the time zone, neither of which changes the trading day. A month is its first day."""
    return re.sub(r"^\d{4}-\d\d$", r"\g<0>-01", _DAY_OR_ZONE.sub("", text.strip()))


def _days(text: str) -> dict[str, float]:
    return dates.date_readings(_day_text(text))


def _is_date(cell: object) -> bool:
    return isinstance(cell, datetime.date | np.datetime64) or (isinstance(cell, str) and bool(_days(cell)))


def _meant_as_date(cell: object) -> bool:
    return _is_date(cell) or str(cell).lstrip()[:1].isdigit()


def _is_text(cell: object) -> bool:
    return not (_is_missing(cell) or _is_date(cell)) and math.isnan(_amount(cell))


def _serial(cell: object, order: str | None) -> float:
    """NaN for what is no date. A large number is a Unix time, in seconds or milliseconds."""
    amount = _amount(cell)
    for seconds in (amount, amount / 1000):
        if _UNIX_TIMES[0] < seconds < _UNIX_TIMES[1]:
            return _UNIX_EPOCH + seconds / 86400
    try:
        return dates.date(_day_text(cell) if isinstance(cell, str) else cell, "", order)
    except InputError:
        return math.nan


def _runs_one_way(sample: Sequence[object]) -> bool:
    values = np.array([_amount(cell) for cell in sample])
    signs = np.sign(np.diff(values[~np.isnan(values)]))
    return bool(abs(signs.sum()) >= 0.9 * np.abs(signs).sum() > 10)


def _holds_dates(cells: Sequence[object]) -> bool:
    """A host may pass dates as plain numbers. Unlike prices, those run one way."""
    sample = _sample(cells)
    if _mostly(_is_date(cell) and math.isnan(_amount(cell)) for cell in sample):
        return True
    return _runs_one_way(sample) and _mostly(_serial(cell, None) > _EARLIEST_SERIAL for cell in sample)


def _holds_amounts(cells: Sequence[object]) -> bool:
    sample = _sample(cells)
    return _mostly(not math.isnan(_amount(cell)) for cell in sample) and not _runs_one_way(sample)


def _body_start(rows: list[list[object]], dated: list[int], numeric: list[int]) -> int:
    """Past the titles and headers, which may hold a date or the latest price of their own."""
    start = priced = 0
    for index, row in enumerate(rows[:_LONGEST_HEADER]):
        has_date = any(_meant_as_date(row[place]) for place in dated)
        if (has_date or not dated) and any(not math.isnan(_amount(row[place])) for place in numeric):
            priced += 1
        elif not priced or (priced < 3 and not has_date and any(_is_text(row[place]) for place in numeric)):
            start, priced = index + 1, 0
    return start


def _price_column(columns: list[_Column], wanted: object) -> _Column:
    every = ", ".join(map(str, columns))
    if wanted is not None:
        name = _words(show(wanted))
        columns = (
            [column for column in columns if name in map(_words, [*column.headings, " ".join(column.headings)])]
            or [column for column in columns if name == str(column.number)]
            or [column for column in columns if set(name.split()) <= set(column.words.split())]
        )
        if not columns:
            raise refusal("settings: column", wanted, f"be the heading or the number of one of: {every}")
    if wanted is None or len(columns) > 1:
        columns = [column for column in columns if not _DATE_HEADINGS.search(column.words)] or columns
        likely = [column for column in columns if not _OTHER_HEADINGS.search(column.words)]
        ranks = ([column for column in likely if re.search(words, column.words)] for words in _PRICE_HEADINGS)
        best = next(filter(None, ranks), likely)
        if len(best) != 1:
            raise InputError(
                f"{_NAME} has no one column of closing prices among {', '.join(map(str, best or columns))}. "
                f"Say which to use with a setting, such as column={(best or columns)[0].number}."
            )
        columns = best
    return columns[0]


def _convention(column: _Column, read: Callable[[str], dict[str, float]], rows: list[int]) -> str | None:
    """The decimal mark or the order of day and month, where some cell can be read in only one way."""
    evidence: dict[str, str] = {}
    for row, cell in zip(rows, column.cells, strict=True):
        if isinstance(cell, str) and len(found := read(cell)) == 1:
            evidence.setdefault(next(iter(found)), f"{show(cell)} in row {row}")
    if len(evidence) > 1:
        raise InputError(f"{_NAME}: {column} has both {' and '.join(evidence.values())}, but must keep to one form.")
    return next(iter(evidence), None)


def _values(price: _Column, rows: list[int], notes: list[str]) -> Floats:
    known = _convention(price, _amounts, rows)
    candidates = [np.array([_amount(cell, mark) for cell in price.cells]) for mark in known or ".,"]
    if known == ",":
        notes.append("The comma in prices was read as a decimal mark.")
    # 1,002 has two readings. They give the same returns, unless one of them makes it jump from 999.
    return min(candidates, key=lambda values: round(np.ptp(np.log(values[values > 0])), 6) if any(values > 0) else 0)


def _serials(calendar: _Column, rows: list[int], order: str | None, notes: list[str]) -> Floats:
    order = order or _convention(calendar, _days, rows)
    for row, cell in zip(rows, calendar.cells, strict=True):
        if isinstance(cell, str) and len(set(_days(cell).values())) > 1:
            if order is None:
                raise InputError(
                    f"{_NAME} row {row}: the date {show(cell)} could be day first or month first. "
                    "Say which with the setting date_order."
                )
            notes.append(f"Dates were read {order}.")
            break
    serials = np.array([_serial(cell, order) for cell in calendar.cells])
    typed = np.array([isinstance(cell, str) for cell in calendar.cells])[~np.isnan(serials)]
    moves = np.diff(serials[~np.isnan(serials)])
    if 0 < typed.sum() < typed.size and min(np.sum(moves > 0), np.sum(moves < 0)) > 2:
        raise InputError(
            f"{_NAME}: {calendar} mixes dates with text, and is out of order. The spreadsheet has probably swapped "
            "some days and months. Import the file again, with that column as text."
        )
    return serials


def _read(price: _Column, calendar: _Column | None, rows: list[int], order: str | None, notes: list[str]) -> Prices:
    values = _values(price, rows, notes)
    priced, serials = ~np.isnan(values), None
    if calendar is not None:
        serials = _serials(calendar, rows, order, notes)
        last = max(np.flatnonzero(~np.isnan(serials)), default=len(rows))
        for place in np.flatnonzero(priced & np.isnan(serials)):
            cell = calendar.cells[place]
            if place < last or _meant_as_date(cell):  # Below the table, a row may be a total.
                raise refusal(f"{_NAME} row {rows[place]}: the date", cell, "be a date, such as 2027-03-19")
        priced &= ~np.isnan(serials)
    used = np.flatnonzero(priced)
    if not used.size:
        raise InputError(f"{_NAME} has no row with both a date and a price, but must have {FEWEST_PRICES} or more.")
    for place in used[values[used] <= 0]:
        hint = "Are these returns? Give the prices." if np.mean(values[used] < 0) > 0.2 else ""
        raise refusal(f"{_NAME} row {rows[place]}: the price", price.cells[place], "be above 0", hint)
    dated = f", with the dates in column {calendar.number}" if calendar else ""
    notes.insert(0, f"Prices are {price}, rows {rows[used[0]]} to {rows[used[-1]]}{dated}.")
    if skipped := [place for place in range(used[0], used[-1]) if not priced[place]]:
        odd = [place for place in skipped if not _is_missing(price.cells[place])]
        notes.append(
            f"{'Warning: rows' if odd else 'Rows'} without a price were skipped: {len(skipped)} in all, such as "
            f"row {rows[(odd or skipped)[0]]}" + (f", which has {show(price.cells[odd[0]])}." if odd else ".")
        )
    return Prices(_NAME, values[used], np.array(rows)[used], None if serials is None else serials[used])
