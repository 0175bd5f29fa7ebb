"""The columns of a blotter that are not read. A note lists them all. One that may hold a term is a row's error."""

import difflib
import re
from collections.abc import Iterator, Mapping

from heston_xl.argument_names import names
from heston_xl.book.blotter_columns import BLOTTER_COLUMNS, BlotterColumns
from heston_xl.book.columns import says_something
from heston_xl.book.rows import product_named
from heston_xl.book.unread import (
    TRADE_DATE,
    is_label,
    is_output,
    other_kinds,
    term_suggested_by,
    terms_in_labels,
    terms_in_titles,
)
from heston_xl.errors import InputError, listed, show
from heston_xl.parsing import dates
from heston_xl.parsing.headings import words
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import BookWarning
from heston_xl.products.product import terms_of

_BY_PLAIN_NAME = {plain(name): name for name in BLOTTER_COLUMNS if len(name) > 4}
# What a trade cost, is worth or has earned says nothing of its terms.
_RESULT = r"\b(premium|cost|fees?|commission|mtm|pv|npv|pnl|p l|market value|margin|open interest|paid)\b"
_SETTLEMENT = r"\bsettle"  # This is mostly the day on which the premium is paid.
_CURRENCY = r"(currency|ccy)( code)?"


def unread_places(trades: Table, columns: BlotterColumns) -> list[int]:
    """Those that hold something, and that the user has not set aside."""
    taken = {*columns.places.values(), *columns.ignored}
    return [
        place for place in range(trades.width) if place not in taken and not all(map(is_blank, trades.column(place)))
    ]


def _called(trades: Table, place: int) -> str:
    heading = (trades.header or [])[place]
    return f"column {place + 1}" if is_blank(heading) else show(heading)


def unread_note(trades: Table, columns: BlotterColumns, unread: list[int]) -> list[str]:
    places = sorted([*unread, *columns.ignored])
    every = ", ".join(_called(trades, place) for place in places)
    return [f"These columns of {trades.name} are not read: {every}."] if places else []


def currency_warnings(trades: Table, unread: list[int]) -> Iterator[BookWarning]:
    for place in (place for place in unread if re.fullmatch(_CURRENCY, words((trades.header or [])[place]))):
        if len(found := dict.fromkeys(str(cell).strip().upper() for cell in trades.column(place) if cell)) > 1:
            yield BookWarning(
                f"{trades.name} is in {listed(found)}, but nothing is converted. Each number is in the currency of "
                "its underlying's price, and totals add them as they are."
            )


def doubtful_rows(
    source: Table, unread: list[int], read: Table, places: Mapping[str, int], given: Mapping[str, int], today: float
) -> Iterator[BookWarning]:
    """`read` is the plain table that was made of `source`, with its `places`. `given` are the source's own."""
    yield from terms_in_titles(read, places)
    for place in unread:
        heading, cells = (source.header or [])[place], source.column(place)
        if is_output(heading):
            continue
        lead = f"{'' if is_blank(heading) else 'the column '}{_called(source, place)}"
        advice = "" if is_blank(heading) else f" To set it aside, use {names().setting('columns')}={heading}:ignore."
        for text, rows in (*terms_in_labels(lead, cells, read, places), *other_kinds(lead, cells, read, places)):
            yield BookWarning(text + advice, rows)
        if re.fullmatch(TRADE_DATE, words(heading)):
            term, rows = "start", _begun_earlier(cells, read, places, today)
        elif not is_label(heading, place, cells) and (suggested := _term_of(heading)):
            term, rows = suggested, _lacking(suggested, cells, source, given, read.column(places["type"]))
        else:
            continue
        if rows:
            mapping = f"{names().setting('columns')}={heading}:{term}"
            yield BookWarning(
                f"{lead} is not read, but may hold the {term}. To read it so, use {mapping}.{advice}", rows
            )


def _term_of(heading: object) -> str | None:
    """By its words, or as a misspelling of one of our headings."""
    if re.search(f"{_RESULT}|{_SETTLEMENT}", words(heading)):
        return None
    near = difflib.get_close_matches(plain(str(heading))[:100], _BY_PLAIN_NAME, n=1, cutoff=0.8)
    term = _BY_PLAIN_NAME[near[0]] if near else term_suggested_by(heading)
    # A notional sizes a trade that has no quantity. Beside one, it is mostly what that quantity is worth.
    return "quantity" if term == "multiplier" and re.search("notional|nominal", words(heading)) else term


def _lacking(term: str, cells: list[object], source: Table, given: Mapping[str, int], types: list[object]) -> list[int]:
    """The rows in which an unread column holds something, whose product could have the term, and which lack it."""
    own = [place for name, place in given.items() if name == term or (term, name) == ("quantity", "vega_notional")]
    products = {kind: product_named(kind) for kind in set(map(str, types))}

    def could_have(kind: str) -> bool:
        product = products[kind]
        return product is not None and (term in ("side", "multiplier", "underlying") or term in terms_of(product))

    return [
        row
        for row, cell in enumerate(cells)
        if says_something(term, cell)
        and all(is_blank(source.rows[row][place]) for place in own)
        and could_have(str(types[row]))
    ]


def _begun_earlier(cells: list[object], read: Table, places: Mapping[str, int], today: float) -> list[int]:
    """The rows that were dealt before today, have no start, and depend on the path."""

    def says(row: list[object], name: str) -> bool:
        return name in places and says_something(name, row[places[name]])

    def needs_start(row: list[object]) -> bool:
        product = product_named(row[places["type"]])
        if product is None or says(row, "start"):
            return False
        return says(row, "barrier") or says(row, "fixings") or bool(product.state_terms)

    def is_earlier(cell: object) -> bool:
        try:
            return dates.date(cell, "") < today // 1
        except InputError:
            return not is_blank(cell)

    return [row for row, cell in enumerate(cells) if needs_start(read.rows[row]) and is_earlier(cell)]
