"""The cells that only the rows of structured products read: a term sheet's terms, and a custom payoff's own numbers.

They are taken out of the table first. In any other row, such a column is still one that is not read.
"""

import dataclasses
import difflib
import functools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from heston_xl.book.columns import COLUMNS, SIZES_AND_SUMS, TERM_SHEET_TERMS
from heston_xl.book.rows import product_named
from heston_xl.book.schedules import Schedules
from heston_xl.errors import InputError, shortened, show
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.numbers import doubtful_point, is_blank
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.products.product import Product
from heston_xl.products.quanto import QUANTO_TERMS
from heston_xl.products.terms import terms_of

_TERMS = {plain(name): name for name in (*TERM_SHEET_TERMS, "pay_date")}
_SYNONYMS = {"nominal": "notional", "gearing": "leverage"}
# No formula can take one of these as its own number.
_ABOUT_THE_TRADE = {
    "type", "expiry", "start", "paydate", "fixings", "quantity", "side", "multiplier", "id", "underlying", "ignore",
    *map(plain, QUANTO_TERMS),
}  # fmt: skip
# By each term that has a default, the words of another heading that may hold it. The first that fits counts.
_HINTS = {
    "coupon_barrier": r"(coupon|cpn).*(barrier|level|trigger)",
    "coupon": r"coupon|\bcpn\b",
    "trigger": r"auto ?call|trigger|call (level|barrier)",
    "memory": r"memory|snowball",
    "initial": r"\binit|ref\w* (price|level|spot)",
    "barrier_watch": r"watch|monitor|(barrier|\bki\b).*(type|style|observ)",
    "leverage": r"leverage|gearing|\bratio\b",
    "target_payment": r"target.*(pay|type)",
    "notional": r"notional|nominal|principal|denomination",
}


class TermSheets(NamedTuple):
    """`rest` is the table without the cells that were taken. `cells` has those by row, and then by term or heading."""

    rest: Table
    cells: Mapping[int, Mapping[str, object]]
    faults: Mapping[int, str]


def term_sheets(
    trades: Table, places: Mapping[str, int], types: Sequence[object], schedules: Schedules, meanings: Mapping[int, str]
) -> TermSheets:
    """`places` are those of the usual columns, and `meanings` what the user has said that some columns hold."""
    header = trades.header or []
    names = [plain(meanings.get(place, "" if is_blank(cell) else str(cell))) for place, cell in enumerate(header)]
    names = [_SYNONYMS.get(name, name) if _SYNONYMS.get(name) not in names else name for name in names]
    products = {kind: product_named(kind) for kind in set(map(str, types))}
    rows, taken, faults, emptied = [*trades.rows], dict[int, dict[str, object]](), {}, set()
    for row, kind in enumerate(types):
        if (product := products[str(kind)]) is None or terms_of(product).keys().isdisjoint(TERM_SHEET_TERMS):
            continue
        try:
            own = product.own_headings(schedules.fixings(rows[row][places["fixings"]]))
        except InputError as error:
            faults[row], own = str(error), {*names} - {*map(plain, COLUMNS)}
        cells = rows[row] = [*rows[row]]
        taken[row] = {}
        for place, name in enumerate(names):
            if term := _term_of(name, product, own):
                if term in taken[row]:
                    faults.setdefault(row, f"{trades.name} has two columns for {term}, but must have one.")
                taken[row][term], cells[place] = cells[place], None
                emptied.add(place)
        unread = (
            place
            for place, cell in enumerate(cells)
            if not is_blank(cell) and place not in {*places.values(), *meanings}
        )
        of_any_scale = (term for term in taken[row] if term in SIZES_AND_SUMS or term in own)
        doubts = (
            _doubt([header[place] for place in unread], product, taken[row]),
            *(doubtful_point(taken[row][term], shortened(term)) for term in of_any_scale),
        )
        if doubt := next(filter(None, doubts), ""):
            faults.setdefault(row, doubt)
    unused = {place for place in emptied - {*places.values()} if all(is_blank(cells[place]) for cells in rows)}
    header = [None if place in unused else heading for place, heading in enumerate(header)]
    return TermSheets(dataclasses.replace(trades, rows=rows, header=header), taken, faults)


def _term_of(name: str, product: type[Product], own: Collection[str]) -> str | None:
    """A notional that is no term of the product is left to size the trade."""
    if name in own and name not in _ABOUT_THE_TRADE:
        return name
    term = _TERMS.get(name)
    return None if term == "notional" and term not in terms_of(product) else term


def _doubt(headings: Sequence[object], product: type[Product], given: Mapping[str, object]) -> str:
    """About the first of these columns that may hold a term which the row lacks, and which would take its default."""
    lacking = [name for name in _HINTS if name in terms_of(product) and is_blank(given.get(name))]
    for heading in headings:
        if (term := _term_hinted_at(heading if isinstance(heading, str) else "")) in lacking:
            return (
                f'the column {show(heading)} is not read, but may hold the {term}. To have it read, head it "{term}". '
                'If it is only a label, begin its heading with "note".'
            )
    return ""


@functools.lru_cache(maxsize=1024)  # Every row of a note asks about every column that is not read.
def _term_hinted_at(heading: str) -> str | None:
    if is_label_heading(heading):
        return None
    near = [_TERMS[name] for name in difflib.get_close_matches(plain(heading)[:100], _TERMS, 1, 0.8)]
    return next(iter(near or [name for name, pattern in _HINTS.items() if re.search(pattern, words(heading))]), None)
