"""A price history as a website or a terminal saved it: which column holds the prices, and which their dates."""

import os
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from heston_xl.analytics.history import FEWEST_PRICES, PriceHistory
from heston_xl.argument_names import names
from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing.cell_ranges import within_range
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.formats.text import table_from_text
from heston_xl.parsing.frames import makes_frame, tables_from
from heston_xl.parsing.lenient import amount, amount_readings, plain_cells
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.table_files import only_table, read_tables
from heston_xl.parsing.tables import Table, are_labels, grid
from heston_xl.quotes.headers import words
from heston_xl.readers.history_cells import (
    LONGEST_HEADER,
    day_readings,
    holds_amounts,
    holds_dates,
    is_amount,
    is_gap,
    is_text,
    meant_as_date,
    serial_of,
    splits_off_dates,
    written_as_dates,
)
from heston_xl.readers.history_checks import check_one_asset, from_logarithms, logarithm_named

_PRICE_HEADINGS = (  # the likeliest first
    r"\badj.*\b(?:close|price|last)|close adj",
    r"close|closing|\blast\b|settle|schluss|cloture|dernier|cierre|ultimo|chiusura|zuletzt|收盘|收盤|終値|종가",
    r"price|value|level|\bnav\b|\bmid\b|\brate\b|kurs|cours|precio",
)
_OTHER_HEADINGS = r"\b(?:vol|volume|volumen|turnover|open|high|low|change|chg|returns?|dividends?)\b|%"
_EARLIER_HEADINGS = r"\b(?:prev|previous|prior|yesterday|pre)(?: ?day)? ?(?:s )?(?:clos|last|settle|price)|前收|昨收"
_DATE_HEADINGS = r"date|datum|fecha|timestamp"


def history_table(history: object, cell_range: str | None = None) -> Table:
    """A file, a DataFrame or cells, with a row for each price. `cell_range` is the setting range."""

    def chosen(sheets: list[Table]) -> list[Table]:
        return sheets if cell_range is None else within_range(sheets, cell_range)

    if isinstance(history, str | os.PathLike):
        table = _price_sheet(chosen(read_tables(history)))
        headed = table.under_headers(lambda index: len(table.rows[index]) > 1 and are_labels(table.rows[index]))
        if widest := max(headed, key=lambda body: len(body.header or []), default=None):
            widest.refuse_long_rows()  # Otherwise 990,5 would be read as 990.
        return _upright(grid(table, table.name))
    if makes_frame(history):
        return plain_cells(chosen(tables_from(history, "history"))[0])
    return _upright(plain_cells(chosen([grid(history, "history")])[0]))


def _price_sheet(sheets: list[Table]) -> Table:
    """A workbook or a web page may have small tables beside the one that is long enough."""
    filled = [sheet.without_blank_rows() for sheet in sheets]
    if not any(sheet.rows for sheet in filled):
        raise InputError(f"{sheets[0].name} is empty, but must hold prices.")
    long = [sheet for sheet in filled if max(len(sheet.rows), sheet.width) >= FEWEST_PRICES]
    if len(long) > 1:
        raise InputError(
            f"{long[0].name} has {len(long)} sheets that could hold the prices: {listed(show(s.sheet) for s in long)}. "
            f"Choose with a setting such as range={long[0].sheet}!A:Z."
        )
    return long[0] if long else only_table(sheets)


def _upright(cells: Table) -> Table:
    """Turns a table that runs across, and splits the lines of a file that were pasted into one column."""
    if cells.width > len(cells.rows):
        return cells.transposed()
    lines = [" ".join(str(row[0])[:10_000].splitlines()) for row in cells.rows] if cells.width == 1 else []
    for separator in "\t;|,":
        if splits_off_dates(lines, separator):
            split = grid(table_from_text("\n".join(lines), cells.name, separator), cells.name)
            return Table(cells.name, split.rows, [cells.numbers[line - 1] for line in split.numbers])
    return cells


def read_prices(table: Table, notes: list[Note], column: object = None, date_order: str | None = None) -> PriceHistory:
    """Finds the prices and their dates. Adds to `notes` whatever it assumes or leaves out."""
    if len(table.rows) < FEWEST_PRICES:
        raise table.wrong_shape(f"have at least {FEWEST_PRICES} prices, best with their dates")
    dated = [place for place in range(table.width) if holds_dates(table.column(place))]
    numeric = [place for place in range(table.width) if place not in dated and holds_amounts(table.column(place))]
    if not numeric:
        raise InputError(f"{table.name} has no column of numbers that rise and fall, but must have one of prices.")
    body = _body(table, dated, numeric)
    prices = _price_column(body, numeric, column)
    dates = _date_column(body, dated, prices)
    history = _read(body, prices, dates, date_order, notes)
    others = [place for place in range(body.width) if place not in (prices, dates)]
    row_of = dict(zip(body.numbers, body.rows, strict=True))
    for place in others:
        cells = [row_of[number][place] for number in history.rows.tolist()]
        if found := check_one_asset(history, cells, " ".join(_headings(body.titles, place)), _label(body, place)):
            notes += found
            break
    if unread := [_label(body, place) for place in others if not all(map(is_blank, body.column(place)))]:
        notes.insert(1, Note(f"Not read: {listed(unread)}."))
    if date_order and dates is None:
        notes.append(Note.warning("the setting date_order has no effect, since no column of dates was found."))
    return history


def _body(table: Table, dated: list[int], numeric: list[int]) -> Table:
    """The rows of prices. Its `titles` are the last three rows of headings."""

    def has_date(row: list[object]) -> bool:
        return any(meant_as_date(row[place]) for place in dated)

    def has_price(row: list[object]) -> bool:
        return (has_date(row) or not dated) and any(is_amount(row[place]) for place in numeric)

    def has_heading(row: list[object]) -> bool:
        return any(is_text(row[place]) for place in numeric)

    def starts_prices(index: int) -> bool:
        """A title may hold a date and the latest price too, but then a header follows before two more prices."""
        priced = 0
        for row in table.rows[index:LONGEST_HEADER]:
            if has_price(row):
                priced += 1
            elif not priced or (priced < 3 and not has_date(row) and has_heading(row)):
                return False
        return True

    body = table if starts_prices(0) else next(table.under_headers(lambda index: starts_prices(index + 1)))
    above = table.rows[: len(table.rows) - len(body.rows)]
    titles = [*filter(None, [table.header]), *filter(has_heading, above)][-3:]
    return Table(table.name, body.rows, body.numbers, titles=titles)


def _headings(titles: Sequence[list[object]], place: int) -> list[str]:
    return [str(row[place]).strip() for row in titles if not is_blank(row[place])]


def _label(body: Table, place: int) -> str:
    heading = " ".join(_headings(body.titles, place))
    return f"column {place + 1} ({show(heading)})" if heading else f"column {place + 1}"


def _words(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join([*words(text), *"%" * ("%" in text)]))


def _says(body: Table, place: int, pattern: str) -> bool:
    return bool(re.search(pattern, _words(" ".join(_headings(body.titles, place)))))


def _price_column(body: Table, numeric: list[int], wanted: object) -> int:
    places = numeric if wanted is None else _columns_called(body, numeric, wanted)
    if wanted is not None and len(places) == 1:
        return places[0]
    places = [place for place in places if not _says(body, place, _DATE_HEADINGS)] or places
    likely = [place for place in places if not _says(body, place, _OTHER_HEADINGS)]
    current = [place for place in likely if not _says(body, place, _EARLIER_HEADINGS)]
    ranks = (
        [place for place in among if _says(body, place, pattern)]
        for among in (current, likely)
        for pattern in _PRICE_HEADINGS
    )
    best = next(filter(None, ranks), likely)
    best = [place for place in best if not logarithm_named(_headings(body.titles, place))] or best
    if len(best) == 2 and all(_says(body, place, "^(?:close|closing|last)(?: price)?$") for place in best):
        best = [place for place in best if _says(body, place, "clos")] or best  # The close is the official price.
    if len(best) != 1:
        among = listed(_label(body, place) for place in best or places)
        raise InputError(
            f"{body.name} has no one column of closing prices among {among}. "
            f"Say which to use with a setting, such as column={(best or places)[0] + 1}."
        )
    return best[0]


def _columns_called(body: Table, numeric: list[int], wanted: object) -> list[int]:
    """By a whole heading, or else by number, or else by some words of the heading."""
    name, headings = _words(show(wanted)), {place: _headings(body.titles, place) for place in numeric}
    places = (
        [place for place, parts in headings.items() if name in map(_words, [*parts, " ".join(parts)])]
        or [place for place in numeric if amount(wanted) == place + 1]
        or [place for place, parts in headings.items() if set(name.split()) <= set(_words(" ".join(parts)).split())]
    )
    if not (name and places):
        every = listed(_label(body, place) for place in numeric)
        raise refusal(names().setting("column"), wanted, f"be the heading or the number of one of: {every}")
    return places


def _date_column(body: Table, dated: list[int], prices: int) -> int | None:
    """A volume or an index that keeps rising looks like serial numbers, but has a heading of its own."""
    sure = [place for place in dated if _says(body, place, _DATE_HEADINGS) or written_as_dates(body.column(place))]
    if sure:
        places = [place for place in dated if place in sure or not _headings(body.titles, place)]
    else:
        places = [place for place in dated if not _says(body, place, _OTHER_HEADINGS)]
    places = places or [place for place in range(body.width) if place != prices and _says(body, place, _DATE_HEADINGS)]
    # Terminals put each asset's dates on its left.
    return min(places, key=lambda place: (place > prices, abs(place - prices)), default=None)


def _convention(body: Table, place: int, read: Callable[[str], dict[str, float]], what: str) -> str | None:
    cells, source = body.column(place), f"{body.name}: {_label(body, place)}"
    texts = (cell for cell in cells if isinstance(cell, str))
    return only_reading(
        source, texts, read, what, lambda text: f"{show(text)} in row {body.numbers[cells.index(text)]}"
    )


def _values(body: Table, place: int, notes: list[Note]) -> Floats:
    known = _convention(body, place, amount_readings, "decimal marks")
    candidates = [np.array([amount(cell, mark) for cell in body.column(place)]) for mark in known or ".,"]
    if known == ",":
        notes.append(Note("The comma in prices was read as a decimal mark."))
    # 1,002 has two readings. They give the same returns, unless one of them makes it jump from 999.
    return min(candidates, key=lambda values: round(np.ptp(np.log(values[values > 0])), 6) if any(values > 0) else 0)


def _serials(body: Table, place: int, order: str | None, notes: list[Note]) -> Floats:
    cells, is_given = body.column(place), order is not None
    order = order or _convention(body, place, day_readings, "orders of day and month")
    for number, cell in zip(body.numbers, cells, strict=True):
        if isinstance(cell, str) and len(set(day_readings(cell).values())) > 1:
            if order is None:
                raise InputError(
                    f"{body.name} row {number}: the date {show(cell)} could be day first or month first. "
                    "Say which with the setting date_order."
                )
            notes.append(Note(f"Dates were read {order}."))
            break
    else:
        if is_given:
            notes.append(Note("The setting date_order was not needed, since no date could be read both ways."))
    serials = np.array([serial_of(cell, order) for cell in cells])
    typed = np.array([isinstance(cell, str) for cell in cells])[~np.isnan(serials)]
    moves = np.diff(serials[~np.isnan(serials)])
    if 0 < typed.sum() < typed.size and min(np.sum(moves > 0), np.sum(moves < 0)) > 2:
        raise InputError(
            f"{body.name}: {_label(body, place)} mixes dates with text, and is out of order. The spreadsheet has "
            "probably swapped some days and months. Import the file again, with that column as text."
        )
    return serials


def _read(body: Table, prices: int, dates: int | None, order: str | None, notes: list[Note]) -> PriceHistory:
    """`prices` and `dates` are the places of their columns."""
    values, cells, numbers = _values(body, prices, notes), body.column(prices), body.numbers
    values = from_logarithms(values, _headings(body.titles, prices), _label(body, prices), notes)
    priced, serials = ~np.isnan(values), None
    if dates is not None:
        serials = _serials(body, dates, order, notes)
        last = max(np.flatnonzero(~np.isnan(serials)), default=len(numbers))
        for index in np.flatnonzero(priced & np.isnan(serials)).tolist():
            cell = body.rows[index][dates]
            if index < last or meant_as_date(cell):  # Below the table, a row may be a total.
                raise refusal(f"{body.place(index)}the date", cell, "be a date, such as 2027-03-19")
        priced &= ~np.isnan(serials)
    used = np.flatnonzero(priced)
    if not used.size:
        raise InputError(f"{body.name} has no row with both a date and a price, but must have {FEWEST_PRICES} or more.")
    for index in used[values[used] <= 0]:
        hint = "Are these returns? Give the prices." if np.mean(values[used] < 0) > 0.2 else ""
        raise refusal(f"{body.place(index)}the price", cells[index], "be above 0", hint)
    for index in (index for index in used.tolist() if isinstance(cells[index], str) and "%" in str(cells[index])):
        hint = "Are these returns or yields? Give the prices."
        raise refusal(f"{body.place(index)}the price", cells[index], "be an amount, without a percent sign", hint)
    dated = "" if dates is None else f", with the dates in column {dates + 1}"
    span = f"rows {numbers[used[0]]} to {numbers[used[-1]]}"
    notes.insert(0, Note(f"Prices are {_label(body, prices)}, {span}{dated}."))
    if skipped := [index for index in range(used[0], used[-1]) if not priced[index]]:
        odd = [index for index in skipped if not is_gap(cells[index])]
        which = f"without a price were skipped: {len(skipped)} in all, such as row {numbers[(odd or skipped)[0]]}"
        notes.append(Note.warning(f"rows {which}, which has {show(cells[odd[0]])}.") if odd else Note(f"Rows {which}."))
    return PriceHistory(body.name, values[used], np.array(numbers)[used], None if serials is None else serials[used])
