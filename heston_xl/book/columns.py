"""The columns of a trades table."""

import difflib
from collections.abc import Sequence

from heston_xl.errors import InputError, show
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.switches import plain
from heston_xl.products.quanto import QUANTO_TERMS
from heston_xl.products.registry import PRODUCTS
from heston_xl.products.terms import terms_of

BLOTTER_TERMS = ("pay_date", "payout", "pay")
"""Terms that only a blotter has. A released workbook may use these headings for its own ends."""

TERM_SHEET_TERMS = (
    "notional", "coupon", "coupon_barrier", "trigger", "memory", "barrier_watch", "initial", "target", "target_payment",
    "leverage", "unpaid",
)  # fmt: skip
"""Likewise, these are read only in the rows of structured products."""

SIZES_AND_SUMS = (
    "quantity",
    "multiplier",
    "vega_notional",
    "notional",
    "cash",
    "rebate",
    "target",
    "accrued",
    "unpaid",
)
"""Any of these could be a thousand times as large. A strike or a barrier could not, as it is compared with the spot."""

COLUMNS = tuple(
    dict.fromkeys(
        term
        for product in PRODUCTS
        for term in ("type", *terms_of(product))
        if term not in (*BLOTTER_TERMS, *TERM_SHEET_TERMS, "numbers")
        and not any(term in fixed for fixed in product.type_names.values())
    )
)
"""Each term of each product, but for those that the column `type` fixes."""

_KNOWN = {plain(name): name for name in COLUMNS} | {"strike1": "strike", "barrier1": "barrier"}
# Ignoring one of these would change a value without a word.
_LOOK_ALIKES = {"qty": "quantity", "startdate": "start", "exercise": "style", "exercisestyle": "style"}
_UNRELATED = {"state", "stat", "rate", "map", "gap", "case", "file", *map(plain, TERM_SHEET_TERMS)}

# What a formula or a filled-down default leaves in a column that does not apply to the row
_NEUTRAL = {
    "style": "european",
    "average": "arithmetic",
    "barrier_type": "none",
    "touched": "false",
    "cash": "1",
    "payout": "domestic",
    "memory": "false",
    "barrier_watch": "expiry",
    "target_payment": "capped",
    "leverage": "1",
}


def column_places(header: Sequence[object], name: str) -> dict[str, int]:
    """Where each of our columns is. Other columns are ignored, unless one looks like a misspelling."""
    places = known_places(header, name)
    unrelated = QUANTO_TERMS if places.keys().isdisjoint(QUANTO_TERMS) else ()  # A released table may be headed quanto.
    for cell in header:
        label = plain(str(cell))
        if label in _KNOWN or label in _UNRELATED or is_blank(cell):
            continue
        absent = {plain(column): column for column in COLUMNS if column not in {*places, *unrelated}}
        near = [absent[key] for key in difflib.get_close_matches(label[:100], absent, n=1, cutoff=0.8)]
        if (meant := near[0] if near else _LOOK_ALIKES.get(label)) and meant not in places:
            raise InputError(f'{name}: a column is headed {show(cell)}. Did you mean "{meant}"? If not, rename it.')
    for column in ("type", "expiry"):
        if column not in places and not (column == "expiry" and "fixings" in places):  # A schedule has its own end.
            raise InputError(f"{name} has no column headed {column}, but its first row must name type and expiry.")
    return places


def known_places(header: Sequence[object], name: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(header):
        if (column := _KNOWN.get(plain(str(cell)))) is not None and places.setdefault(column, place) != place:
            raise InputError(f"{name} has two columns headed {column}, but must have one.")
    return places


def says_something(column: str, cell: object) -> bool:
    """A blank, a 0 or the column's default does not."""
    if isinstance(cell, str):
        return cell.strip().lower() not in ("", _NEUTRAL.get(column)) and 0.0 not in readings(cell).values()
    return cell is not None and cell != 0 and not (_NEUTRAL.get(column) == "1" and cell == 1)
