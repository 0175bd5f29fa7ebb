"""A snapshot's history: the closing prices from which past fixings and touches are worked out."""

import os
import re
from collections.abc import Iterable, Mapping

from heston_xl.analytics.history import FEWEST_PRICES
from heston_xl.errors import InputError, show
from heston_xl.input_warnings import warn
from heston_xl.market.past_prices import day_of
from heston_xl.notes import Note
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.frames import tables_from
from heston_xl.parsing.headings import words
from heston_xl.parsing.lenient import is_missing, local_time
from heston_xl.parsing.margins import without_footer
from heston_xl.parsing.table_files import only_table
from heston_xl.parsing.tables import Table, are_labels, grid
from heston_xl.readers.file_text import understood
from heston_xl.serial_dates import to_date

_DATE = r"\b(date|day|datum|timestamp|time|index)\b"
# A fixing is the price as it traded, so a close that has been adjusted for dividends is never chosen.
_CLOSES = (r"^(?!.*\b(adj|prev)).*\b(close|closing|fixing|settle\w*)\b", r"^(px |last )?(last|price|level|spot|value)$")


def read_closes(history: object, name: str = "history") -> dict[float, float]:
    """From cells, a file, a DataFrame, a Series or a dict: each day's last price, by the day's serial number."""
    cells = _cells(history, name)
    if not cells.rows:
        raise cells.wrong_shape("hold dates and prices")
    if (body := _dates_and_prices(cells)) is None:
        return closes_by_day(_from_download(cells), name)
    rows = understood([[_in_local_time(day), price] for day, price in body.rows], (0, 1), name)
    priced = Table(name, rows, body.numbers).take([n for n, (_, price) in enumerate(rows) if not _is_gap(price)])
    return closes_by_day(priced.decode(close_of), name)


def close_of(day: object, price: object) -> tuple[float, float]:
    return dates.date(day, "the date"), numbers.positive(price, "the price")


def closes_by_day(prices: Iterable[tuple[float, float]], name: str) -> dict[float, float]:
    by_moment: dict[float, float] = {}
    for moment, price in prices:
        if by_moment.setdefault(moment, price) != price:
            raise InputError(
                f"{name} gives two prices for {to_date(moment)}, {show(by_moment[moment])} and {show(price)}, but "
                "must give one. Is there more than one underlying?"
            )
    return {day_of(moment): by_moment[moment] for moment in sorted(by_moment)}


def _cells(history: object, name: str) -> Table:
    if isinstance(history, Mapping) and not any(isinstance(each, Iterable) for each in history.values()):
        return grid([list(pair) for pair in history.items()], name)
    if isinstance(history, str | os.PathLike) or hasattr(history, "items"):
        table = only_table(tables_from(history, name))
        labels = table.header and [[label if isinstance(label, str) else "price" for label in table.header]]
        return grid([*labels, *table.rows], name) if labels else grid(table, table.name)
    return grid(history, name)


def _dates_and_prices(cells: Table) -> Table | None:
    """The two columns, if the table has only those or its header names them."""
    for body in cells.under_headers(lambda index: are_labels(cells.rows[index]), within=len(cells.rows) - 1):
        said = [words(heading) for heading in body.header or ()]
        dated = [place for place, heading in enumerate(said) if re.search(_DATE, heading)]
        priced = ([place for place, heading in enumerate(said) if re.search(pattern, heading)] for pattern in _CLOSES)
        closes = next(filter(None, priced), [])
        if cells.width == 2 and not are_labels(body.rows[0]):
            dated, closes = ([1], [0]) if dated == [1] else ([0], [1])
            if re.search(r"\badj", said[closes[0]]):
                warn(f"{cells.name} holds adjusted prices, but a fixing is the price as it traded. Give the closes.")
        if len(dated) == len(closes) == 1 and dated != closes:
            body = without_footer(body)
            return Table(cells.name, [[row[dated[0]], row[closes[0]]] for row in body.rows], body.numbers)
    return cells if cells.width == 2 else None


def _from_download(cells: Table) -> Iterable[tuple[float, float]]:
    """A long table in any layout that hxEstimate takes."""
    from heston_xl.readers.history import history_table, read_prices

    if max(len(cells.rows), cells.width) < FEWEST_PRICES:
        raise cells.wrong_shape("have two columns, of dates and of prices; or columns headed date and close")
    notes: list[Note] = []
    has_close = any(words(cell) == "close" for row in cells.rows[:10] for cell in row)
    prices = read_prices(history_table(cells), notes, "close" if has_close else None)
    if prices.dates is None:
        raise InputError(f"{cells.name} has no column of dates, but must have one.")
    for each in notes:
        if each.is_warning:
            warn(f"{cells.name}: {each.text}")
    return zip(prices.dates.tolist(), prices.values.tolist(), strict=True)


def _in_local_time(day: object) -> object:
    return local_time(day) if isinstance(day, str) else day


def _is_gap(price: object) -> bool:
    """A download marks a holiday with a blank or with #N/A."""
    return price is None or is_missing(str(price))
