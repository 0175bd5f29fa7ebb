"""The columns of a blotter, under our headings or under those that booking systems use."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from heston_xl.argument_names import names
from heston_xl.book.blotter_sizes import names_a_side
from heston_xl.book.blotter_types import type_name
from heston_xl.book.columns import BLOTTER_TERMS, COLUMNS, TERM_SHEET_TERMS
from heston_xl.book.rows import names_a_type
from heston_xl.errors import InputError, listed, refusal, require_at_most, show
from heston_xl.input_warnings import warn
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.settings import one_of
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table

TERM_COLUMNS = (*COLUMNS, *BLOTTER_TERMS)
"""Those that go to the product."""

BLOTTER_COLUMNS = (*TERM_COLUMNS, "id", "underlying", "side", "multiplier", "vega_notional", "call_put")

NOTIONAL = "notional|nominal"
_IGNORE = "ignore"
# Where a table has several of one column's synonyms, the first of these is read.
_SYNONYMS = {
    "id": "trade id, deal id, position id, trade no, trade number, trade ref, deal no, deal number, ticket, ref, "
    "reference, trade, deal",
    "underlying": "underlier, underlying name, underlying ticker, underlying symbol, und, undl, root, pair, ccy pair, "
    "currency pair, ticker, symbol",
    "type": "product type, instrument type, trade type, security type, product, instrument, payoff type, kind",
    "call_put": "put call, c/p, p/c, call or put, put or call, right, option type, opt type",
    "side": "b/s, buy sell, buy or sell, bought sold, long short, l/s, direction, action, way, dir",
    "quantity": "qty, contracts, no of contracts, number of contracts, lots, units, shares, position, net position, "
    "pos, size, notional, nominal",
    "multiplier": "mult, contract size, contract multiplier, lot size, point value",
    "vega_notional": "vega amount, notional vega",
    "expiry": "expiry date, expiration, expiration date, exp, exp date, maturity, maturity date",
    "start": "start date, effective date, strike date",
    "pay_date": "payment date, delivery date",
    "strike": "strike1, strike price, exercise price, k",
    "style": "exercise, exercise style, exercise type, option style, ex type, a/e",
    "barrier": "barrier1, barrier level, barrier price",
    "barrier2": "barrier level 2, second barrier",
    "barrier_type": "knock type, barrier kind, barrier style",
}
_RANKED = {
    plain(synonym): (column, rank)
    for column, text in _SYNONYMS.items()
    for rank, synonym in enumerate(text.split(", "), 1)
} | {plain(column): (column, 0) for column in BLOTTER_COLUMNS}
_CONTRACT_SYMBOL = re.compile(r"[A-Za-z].{0,40}\d{6}")  # The symbol of an option holds its expiry.
_SAMPLE = 200  # rows
_MOST_COLUMNS = 1000


class BlotterColumns(NamedTuple):
    """`places` has the place of each column that is read, and `ignored` those that the user has set aside."""

    places: dict[str, int]
    ignored: set[int]


def chosen_meanings(text: str) -> dict[str, tuple[str, str]]:
    """The setting `columns`: for each heading without its case and punctuation, that heading and its meaning."""
    subject, meaning, found = names().setting("columns"), one_of(*BLOTTER_COLUMNS, *TERM_SHEET_TERMS, _IGNORE), {}
    for part in filter(str.strip, text.split(",")):
        heading, _, name = map(str.strip, part.rpartition(":"))
        if not plain(heading):
            raise refusal(subject, text, "be pairs of heading and meaning, such as Lots:quantity, Premium:ignore")
        found[plain(heading)] = heading, meaning(name, f"{subject}: the meaning of {show(heading)}")
    return found


def is_blotter_header(row: Sequence[object], setting: str) -> bool:
    """It names the type of the trades, and one more of our columns."""
    chosen = chosen_meanings(setting)
    meanings = {_meaning(cell, chosen)[0] for cell in row if isinstance(cell, str)} - {None, _IGNORE}
    return len(meanings) > 1 and not meanings.isdisjoint(("type", "call_put"))


def blotter_columns(trades: Table, setting: str) -> BlotterColumns:
    """The setting comes before our own headings, and those before synonyms."""
    header, chosen = trades.header or [], chosen_meanings(setting)
    require_at_most(trades.name, sum(not is_blank(cell) for cell in header), _MOST_COLUMNS, "headed columns")
    if absent := [show(chosen[key][0]) for key in chosen.keys() - {plain(str(cell)) for cell in header}]:
        warn(f"{names().setting('columns')} names headings that {trades.name} does not have: {listed(sorted(absent))}.")
    candidates: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, heading in enumerate(header):
        column, rank = _meaning(heading, chosen)
        if column and (rank <= 0 or _suits(column, [row[place] for row in trades.rows[:_SAMPLE] if place < len(row)])):
            candidates[column].append((rank, place))
    ignored = {place for _, place in candidates.pop(_IGNORE, ())}
    places = {}
    for column, found in candidates.items():
        if column in TERM_SHEET_TERMS:  # `term_sheets` reads these.
            continue
        (rank, places[column]), *others = sorted(found)
        if others and others[0][0] == rank:
            raise InputError(f"{trades.name} has two columns for {column}, but must have one.")
    if places.keys().isdisjoint(("type", "call_put")):
        raise InputError(
            f"{trades.name} has no column headed type, but its header must name one. "
            f"To read another as that, use a setting such as {names().setting('columns')}=Product:type."
        )
    return BlotterColumns(places, ignored)


def chosen_places(trades: Table, setting: str) -> dict[int, str]:
    """The meanings that the setting gives, by the places of their columns."""
    chosen, keys = chosen_meanings(setting), (plain(str(cell)) for cell in trades.header or [])
    return {place: chosen[key][1] for place, key in enumerate(keys) if key in chosen}


def _meaning(heading: object, chosen: Mapping[str, tuple[str, str]]) -> tuple[str | None, int]:
    """The column, and how it ranks among others of that meaning."""
    key = "" if is_blank(heading) else plain(str(heading))
    return (chosen[key][1], -1) if key in chosen else _RANKED.get(key, (None, 0))


def _suits(column: str, cells: Sequence[object]) -> bool:
    """A synonym may head something else, such as an option's own symbol or its description."""
    texts = [str(cell) for cell in cells if not is_blank(cell)]
    if column == "underlying":
        return not any(map(_CONTRACT_SYMBOL.search, texts))
    if column == "type":
        return any(names_a_type(type_name(text, "call")) and not readings(text) for text in texts)
    return any(map(names_a_side, texts)) if column == "side" else bool(texts)
