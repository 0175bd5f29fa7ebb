"""The columns of a blotter that are not read. A note lists them all. One that may hold a term is a row's error."""

import difflib
import re
from collections.abc import Iterator, Mapping

from heston_xl.argument_names import names
from heston_xl.book.blotter_columns import BLOTTER_COLUMNS, NOTIONAL, BlotterColumns
from heston_xl.book.blotter_levels import LEVELS, is_relative
from heston_xl.book.blotter_sizes import names_a_side
from heston_xl.book.columns import says_something
from heston_xl.book.rows import product_named
from heston_xl.book.unread import (
    ONE_MARKET,
    TRADE_DATE,
    is_label,
    is_output,
    other_kinds,
    several_markets,
    term_suggested_by,
    terms_in_labels,
    terms_in_titles,
)
from heston_xl.errors import InputError, listed, show
from heston_xl.parsing import dates
from heston_xl.parsing.headings import words
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.settings import boolean
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import BookWarning
from heston_xl.products.quanto import QUANTO_TERMS
from heston_xl.products.terms import terms_of
from heston_xl.risk.snapshot import Snapshot

_BY_PLAIN_NAME = {plain(name): name for name in BLOTTER_COLUMNS if len(name) > 4}
# What a trade cost, is worth or has earned says nothing of its terms.
_RESULT = r"\b(premium|cost|fees?|commission|mtm|pv|npv|pnl|p l|market value|margin|open interest|paid)\b"
_SETTLEMENT = r"\bsettle"  # This is mostly the day on which the premium is paid.
_LONGEST_HEADING = 200  # A message quotes no more of one.
_MOST_NAMED = 200  # So many columns still leave room in the cell of a message.
_CURRENCY = r"(currency|ccy)( code)?"
_DENIALS = ("no", "n", "false")
_STATUS = r"\b(status|state)$"
_NOT_DENIED = r"^(?!un(touch|knock|trigger|exercis)|not?\b).*"
_KNOCKED = _NOT_DENIED + r"(knock|\bk[io]\b|touched|trigger)"
_ENDED = _NOT_DENIED + r"(cancel|terminat|exercised|assigned|closed|unwound|void|delet|reject)"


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
    every = ", ".join(_called(trades, place) for place in places[:_MOST_NAMED])
    rest = f" and {len(places) - _MOST_NAMED:,} more" if len(places) > _MOST_NAMED else ""
    return [f"These columns of {trades.name} are not read: {every}{rest}."] if places else []


def currency_warnings(trades: Table, unread: list[int]) -> Iterator[BookWarning]:
    for place in (place for place in unread if re.fullmatch(_CURRENCY, words((trades.header or [])[place]))):
        if len(found := dict.fromkeys(str(cell).strip().upper() for cell in trades.column(place) if cell)) > 1:
            yield BookWarning(
                f"{trades.name} is in {listed(found)}, but nothing is converted. Each number is in the currency of "
                "its underlying's price, and totals add them as they are."
            )


def doubtful_rows(
    source: Table,
    unread: list[int],
    read: Table,
    places: Mapping[str, int],
    given: Mapping[str, int],
    snapshot: Snapshot,
) -> Iterator[BookWarning]:
    """`read` is the plain table that was made of `source`, with its `places`. `given` are the source's own."""
    yield from terms_in_titles(read, places)
    for place in unread:
        heading, cells = (source.header or [])[place], source.column(place)
        if is_output(heading):
            continue
        lead = f"{'' if is_blank(heading) else 'the column '}{_called(source, place)}"
        setting = f"{names().setting('columns')}={str(heading)[:_LONGEST_HEADING]}"
        advice = "" if is_blank(heading) else f" To set it aside, use {setting}:ignore."
        for text, rows in (*terms_in_labels(lead, cells, read, places), *other_kinds(lead, cells, read, places)):
            yield BookWarning(text + advice, rows)
        for text, rows in _other_facts(lead, words(heading), cells, source, given, snapshot):
            if rows != []:
                yield BookWarning(text + advice, rows)
        if re.fullmatch(TRADE_DATE, words(heading)):
            term, rows = "start", _begun_earlier(cells, source, given, read, snapshot.market.value_date)
        elif not is_label(heading, place, cells) and (suggested := _term_in(heading, cells, given)):
            term, rows = suggested, _lacking(suggested, cells, source, given, read.column(places["type"]))
        else:
            continue
        if rows:
            yield BookWarning(
                f"{lead} is not read, but may hold the {term}. To read it so, use {setting}:{term}.{advice}", rows
            )


def _other_facts(
    lead: str, heading: str, cells: list[object], source: Table, given: Mapping[str, int], snapshot: Snapshot
) -> Iterator[BookWarning]:
    """What is no term, but bears on a value: several underlyings, a trade that is over, a pair's other currency."""
    if re.fullmatch(ONE_MARKET, heading) and not re.match(_CURRENCY, heading) and "underlying" not in given:
        yield from several_markets(lead, cells, "Give each trade its underlying, and each of those a snapshot.")
    elif re.search(_STATUS, heading):
        touched = source.column(given["touched"]) if "touched" in given else [None] * len(cells)
        rows = [n for n, cell in enumerate(cells) if _has_changed(words(cell), touched[n])]
        yield BookWarning(f"{lead} is not read, but says that the trade is not as it was booked.", rows)
    elif found := re.fullmatch(rf"({NOTIONAL}|call|put) {_CURRENCY}", heading):
        rows = _in_other_currency(found[1], cells, source, given, plain(snapshot.underlying))
        yield BookWarning(f"{lead} is not read, but a trade is on units of its underlying, the first of a pair.", rows)


def _has_changed(status: str, touched: object) -> bool:
    """Whether the status says what the terms do not. Only a touch can stand among those."""
    try:
        is_touched = boolean(touched, "touched")
    except InputError:
        is_touched = False
    return bool(re.search(_ENDED, status) or (re.search(_KNOCKED, status) and not is_touched))


def _in_other_currency(leg: str, cells: list[object], source: Table, given: Mapping[str, int], pair: str) -> list[int]:
    """A call on USDJPY is a call on USD and a put on JPY, and its notional is in USD."""
    is_first = {row: pair.startswith(plain(str(cell))) for row, cell in enumerate(cells) if not is_blank(cell)}
    if leg not in ("call", "put"):
        is_read = "quantity" in given and re.search(NOTIONAL, words((source.header or [])[given["quantity"]]))
        return [row for row, first in is_first.items() if is_read and not first]
    places = [given[name] for name in ("type", "call_put") if name in given]
    kinds = {row: " ".join(words(source.rows[row][place]) for place in places).split() for row in is_first}
    return [row for row, first in is_first.items() if first != (leg in kinds[row] or leg[0] in kinds[row])]


def _term_in(heading: object, cells: list[object], given: Mapping[str, int]) -> str | None:
    """A column of nothing but buy and sell holds the side, whatever its heading."""
    texts = {str(cell) for cell in cells if not is_blank(cell)}
    if all(map(names_a_side, texts)) or words(heading) in ("sign", "long", "short"):
        return "side"
    return "multiplier" if words(heading) == "size" and "quantity" in given else _term_of(heading)


def _term_of(heading: object) -> str | None:
    """By its words, or as a misspelling of one of our headings."""
    if re.search(f"{_RESULT}|{_SETTLEMENT}", words(heading)):
        return None
    near = difflib.get_close_matches(plain(str(heading))[:100], _BY_PLAIN_NAME, n=1, cutoff=0.8)
    term = _BY_PLAIN_NAME[near[0]] if near else term_suggested_by(heading)
    # A notional sizes a trade that has no quantity. Beside one, it is mostly what that quantity is worth.
    return "quantity" if term == "multiplier" and re.search(NOTIONAL, words(heading)) else term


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
        and not (term in QUANTO_TERMS and words(cell) in _DENIALS)
        and all(is_blank(source.rows[row][place]) for place in own)
        and could_have(str(types[row]))
    ]


def _begun_earlier(
    cells: list[object], source: Table, given: Mapping[str, int], read: Table, today: float
) -> list[int]:
    """The rows that were dealt before today and have no start, but depend on the path or on the day's market."""
    types = read.column((read.header or []).index("type"))

    def needs_start(row: int) -> bool:
        terms = {name: cell for name, place in given.items() if says_something(name, cell := source.rows[row][place])}
        product = product_named(types[row])
        if product is None or "start" in terms:
            return False
        is_of_the_day = dates.tenor(terms.get("expiry")) or any(is_relative(terms.get(name)) for name in LEVELS)
        return bool("barrier" in terms or "fixings" in terms or product.state_terms or is_of_the_day)

    def is_earlier(cell: object) -> bool:
        try:
            return dates.date(cell, "") < today // 1
        except InputError:
            return not is_blank(cell)

    return [row for row, cell in enumerate(cells) if is_earlier(cell) and needs_start(row)]
