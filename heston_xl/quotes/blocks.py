"""A block of quotes with a block of strikes of the same shape below or above it, as many a desk's sheet has."""

import dataclasses
import itertools
from typing import NamedTuple

from heston_xl.notes import Note
from heston_xl.parsing.lenient import amount, is_missing, is_number, is_serial
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.headers import side_named, words
from heston_xl.quotes.lists import read_under_header
from heston_xl.quotes.meanings import heading_of, is_expiry
from heston_xl.quotes.settings import QuoteKeywords
from heston_xl.serial_dates import to_datetime

BY_EXPIRY = ("forward", "discount", "rate", "yield", "spot", "years", "days", "months", "date")
"""What a row may give for each of the expiries that run across a table."""

_MOST_ROWS = 2000  # Such a sheet is made by hand.
_BLOCK_WORDS = {
    "strike": {"strike", "strikes"},
    "vol": {"vol", "vols", "volatility", "volatilities", "iv", "ivs"},
    "price": {"price", "prices", "premium", "premiums"},
}


class _NumberBlock(NamedTuple):
    """`top` is the index of its title, `expiries` the last row of expiries above it, and `rows` its rows' indices."""

    top: int
    expiries: list[object]
    rows: list[int]


def read_blocks(sheet: Table, settings: QuoteKeywords) -> QuoteColumns | None:
    """Each quote takes the strike in its own place of the other block. Expiries run across both, or down both."""
    if len(sheet.rows) > _MOST_ROWS:
        return None
    sheet = _with_dates(sheet.without_blank_rows(), settings)
    blocks = _blocks(sheet)
    value = next((name for name in ("vol", "price") if name in blocks), None)
    if value is None or "strike" not in blocks or len(blocks[value].rows) != len(blocks["strike"].rows):
        return None
    quotes, strikes = blocks[value], blocks["strike"]
    across = {n: cell for n, cell in enumerate(quotes.expiries) if is_expiry(cell)}
    if across and any(_cell(strikes.expiries, n) != expiry for n, expiry in across.items()):
        return None
    beside = _rows_by_expiry(sheet, across, settings)
    rows, numbers = [], []
    for quote_index, strike_index in zip(quotes.rows, strikes.rows, strict=True):
        quoted, placed = sheet.rows[quote_index], sheet.rows[strike_index]
        down = next(filter(is_expiry, quoted), None)
        if not across and (down is None or down not in placed):
            return None
        for n in across or [n for n, cell in enumerate(placed) if is_number(cell)]:
            if not is_missing(_cell(quoted, n)):
                market = [_cell(sheet.rows[index], n) for index in beside.values()]
                rows.append([across.get(n, down), _cell(placed, n), quoted[n], *market])
                numbers.append(sheet.numbers[quote_index])
    side = {1: "call ", -1: "put ", 0: ""}[side_named(_text(sheet.rows[quotes.top]))]
    above = [
        row for index, row in enumerate(sheet.rows[: min(quotes.top, strikes.top)]) if index not in beside.values()
    ]
    titles = [*(row for row in above if sum(map(is_expiry, row)) < 2), []]
    how_read = Note(
        f"The block of {value}s from row {sheet.numbers[quotes.rows[0]]} was paired with the block of strikes from row "
        f"{sheet.numbers[strikes.rows[0]]}"
        + "".join(f"; row {sheet.numbers[index]} was read as {meaning}" for meaning, index in beside.items())
        + ". Other rows of numbers were not read."
    )
    table = Table(sheet.name, rows, numbers, ["expiry", "strike", side + value, *beside], titles)
    return read_under_header(table, settings, how_read)


def _with_dates(sheet: Table, settings: QuoteKeywords) -> Table:
    """A host passes a date as its serial number. Such numbers are dates in a row that is labelled as expiries."""

    def dated(row: list[object]) -> list[object]:
        label = heading_of(next(cell for cell in row if not is_blank(cell)), settings)
        if label is None or label.meaning != "expiry":
            return row
        return [to_datetime(amount(cell)) if is_serial(cell) else cell for cell in row]

    return dataclasses.replace(sheet, rows=list(map(dated, sheet.rows)))


def _cell(row: list[object], place: int) -> object:
    return row[place] if place < len(row) else None


def _text(row: list[object]) -> str:
    return " ".join(cell for cell in row if isinstance(cell, str))


def _blocks(sheet: Table) -> dict[str, _NumberBlock]:
    """The first block of each kind: the run of rows of numbers under a title that names it."""
    found, expiries = dict[str, _NumberBlock](), list[object]()
    for index, row in enumerate(sheet.rows):
        if sum(map(is_expiry, row)) > 1:
            expiries = row
        filled = [cell for cell in row if not is_blank(cell)]
        if not all(map(is_expiry, filled[1:])) or not isinstance(filled[0], str):
            continue
        kind = next((kind for kind, names in _BLOCK_WORDS.items() if names & set(words(filled[0]))), None)
        if kind is None or kind in found:
            continue
        first, own = index + 1, expiries
        if first < len(sheet.rows) and sum(map(is_expiry, sheet.rows[first])) > 1:
            first, own = first + 1, sheet.rows[first]
        below = range(first, len(sheet.rows))
        rows = list(itertools.takewhile(lambda n: sum(map(is_number, sheet.rows[n])) > 1, below))
        if not own:  # Expiries run down, perhaps under a header that numbers the columns.
            rows = [n for n in rows if any(map(is_expiry, sheet.rows[n]))]
        if len(rows) > 1:
            found[kind] = _NumberBlock(index, own, rows)
    return found


def _rows_by_expiry(sheet: Table, across: dict[int, object], settings: QuoteKeywords) -> dict[str, int]:
    """The index of each labelled row that has a number under every expiry, by its meaning."""
    found: dict[str, int] = {}
    for index, row in enumerate(sheet.rows if across else ()):
        label = next(filter(None, (heading_of(cell, settings) for cell in row[: min(across)])), None)
        if label and label.meaning in BY_EXPIRY and all(is_number(_cell(row, n)) for n in across):
            found.setdefault(label.meaning, index)
    return found
