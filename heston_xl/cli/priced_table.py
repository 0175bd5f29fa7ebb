"""The table that `price` writes: the user's own columns, then the statistics and a message."""

import dataclasses
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence

from heston_xl.engines.statistics import ALL_STATISTICS, MESSAGE
from heston_xl.errors import InputError, listed, show
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.formats.writing import Percentage
from heston_xl.parsing.headings import is_label_heading
from heston_xl.parsing.switches import plain
from heston_xl.readers.files import TradeFile
from heston_xl.risk.valuation import DESK_GREEKS, SOLUTIONS
from heston_xl.serial_dates import to_datetime

# As a number, such text would lose a leading 0, a plus sign or some digits, or is a code such as 12E34.
_LIKE_A_LABEL = re.compile(r"\s*(\+.*|-?0\d.*|\d{16,}|\d+[eE]\d+)\s*")
_TYPED_DIGITS = 6
# These begin the names of the types whose strikes and barriers are not prices.
_RATIO_LEVELS = ("forwardstart", "variance", "volatility", "autocall", "reverse", "custom")


def without_old_results(trades: TradeFile) -> tuple[TradeFile, list[str]]:
    """The trades without the columns that an earlier run added, and what to tell the user of it."""
    old = _old_results(trades)
    if not old:
        return trades, []
    kept = [place for place in range(trades.width) if place not in old]

    def narrowed(row: Sequence[object]) -> list[object]:
        return [row[place] for place in kept]

    header = trades.header or []
    rows, written = [*map(narrowed, trades.rows)], [*map(narrowed, trades.written)]
    note = f"{trades.name} holds earlier results, which are replaced: {listed(str(header[place]) for place in old)}."
    return dataclasses.replace(trades, rows=rows, written=written, header=narrowed(header)), [note]


def _old_results(trades: TradeFile) -> list[int]:
    """Ours are a run of statistics under their exact names, which holds numbers alone and ends with the message."""
    header, old = trades.header or [], list[int]()
    for end in (place for place, heading in enumerate(header) if heading == MESSAGE):
        start = end
        while start and _is_statistic(trades, start - 1) and header[start - 1] not in header[start:end]:
            start -= 1
        # The user's own last column may be a delta too. Ours have all their digits, or come after the value.
        while "value" in header[start + 1 : end] and _looks_typed(trades.column(start)):
            start += 1
        if start < end:
            old += range(start, end + 1)
    return old


def _is_statistic(trades: TradeFile, place: int) -> bool:
    def is_ours(cell: object) -> bool:
        return numbers.is_blank(cell) or str(cell) in ("#N/A", "=NA()") or math.isfinite(_any_reading(cell))

    heading = (trades.header or [])[place]
    return heading in (*ALL_STATISTICS, *DESK_GREEKS, *SOLUTIONS) and all(map(is_ours, trades.column(place)))


def _any_reading(cell: object) -> float:
    return (
        next(iter(numbers.readings(cell).values()), math.nan) if isinstance(cell, str) else numbers.number_or_nan(cell)
    )


def _looks_typed(cells: Sequence[object]) -> bool:
    values = [value for value in map(_any_reading, cells) if math.isfinite(value) and value]
    is_blank = all(map(numbers.is_blank, cells))
    return is_blank or (bool(values) and all(float(f"{value:.{_TYPED_DIGITS}g}") == value for value in values))


def own_headings(trades: TradeFile, statistics: Collection[str]) -> tuple[list[object], list[str]]:
    """The user's headings, of which one that a new column would repeat is renamed; and what to tell the user of it."""
    header, notes = [*(trades.header or [])], []
    ours = {plain(name) for name in (*statistics, MESSAGE)}
    for place, heading in enumerate(header):
        if plain(str(heading)) in ours:
            names = (f"{heading} (input{f' {count}' * (count > 1)})" for count in range(1, len(header) + 2))
            header[place] = next(name for name in names if name not in header)
            notes.append(f"{trades.name} has its own column {show(heading)}, which is kept as {show(header[place])}.")
    return header, notes


def typed_rows(trades: TradeFile, places: Mapping[str, int], faulty: Collection[int]) -> list[list[object]]:
    """For a workbook: text that is a number or a date becomes one. A label stays text, and so does its whole column.

    `places` are those of the terms. A percentage stays text too in the `faulty` rows, and as a level of the price.
    A strike of 110% would otherwise be read next time as 1.1.
    """
    header = trades.header or []
    terms = set(places.values())
    levels = {place: name for name, place in places.items() if name.startswith(("strike", "barrier"))}
    columns = [trades.column(place) if place in terms else _written(trades, place) for place in range(trades.width)]
    texts = {cell for column in columns for cell in column if isinstance(cell, str)}
    mark, order = _convention(texts, numbers.readings), _convention(texts, dates.date_readings)
    types = [plain(str(cell)) for cell in trades.column(places.get("type", 0))]

    def stays_text(cell: str, row: int, place: int) -> bool:
        return "%" in cell and (row in faulty or (place in levels and not _is_ratio(levels[place], types[row])))

    for place, column in enumerate(columns):
        if place in terms:  # What the reader has settled is a number by now, even if it was a date.
            column = [_as_date(cell, text) for cell, text in zip(column, _written(trades, place), strict=True)]
        own = {cell for cell in column if isinstance(cell, str) and cell.strip()}
        typed = {text: _typed(text, mark, order, place in terms) for text in own}
        has_labels = any(_LIKE_A_LABEL.fullmatch(text) and not dates.date_readings(text) for text in own)
        is_text = is_label_heading(header[place]) and any(isinstance(cell, str) for cell in typed.values())
        if place in terms or not (has_labels or is_text):
            column = [
                typed.get(cell, cell) if isinstance(cell, str) and not stays_text(cell, row, place) else cell
                for row, cell in enumerate(column)
            ]
        columns[place] = column
    return [list(row) for row in zip(*columns, strict=True)]


def _is_ratio(level: str, type_name: str) -> bool:
    """A participating forward's `strike` is a price, and its `strike2` a fraction."""
    return type_name.startswith(_RATIO_LEVELS) or (type_name.startswith("participating") and level == "strike2")


def _written(trades: TradeFile, place: int) -> list[object]:
    return [row[place] for row in trades.written]


def _convention(texts: Collection[str], read: Callable[[str], dict[str, float]]) -> str | None:
    try:
        return only_reading("", texts, read, "")
    except InputError:  # Text with two readings then stays text.
        return None


def _as_date(understood: object, written: object) -> object:
    if isinstance(understood, float) and isinstance(written, str) and dates.date_readings(written):
        return to_datetime(understood)
    return understood


def _typed(text: str, mark: str | None, order: str | None, is_term: bool) -> object:
    """Outside the terms, 20270319 is more likely to be a number than a date."""
    if (is_term or not text.strip().isdigit()) and (serial := _one(dates.date_readings(text), order)) is not None:
        return to_datetime(serial) if serial >= dates.LONGEST_YEARS else text
    value = _one(numbers.readings(text), mark)
    if value is None or not math.isfinite(value):
        return text
    return Percentage(value) if "%" in text else value


def _one(found: dict[str, float], convention: str | None) -> float | None:
    return next(iter(found.values())) if len(set(found.values())) == 1 else found.get(convention or "")
