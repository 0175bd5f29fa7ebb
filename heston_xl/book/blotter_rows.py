"""A blotter's cells as those of a plain table of trades: our types, one signed quantity, and every level as a price."""

import functools
import re
from collections.abc import Hashable, Mapping

import numpy as np

from heston_xl.analytics.strikes import DeltaKeywords
from heston_xl.book.blotter_cells import PlainTrades
from heston_xl.book.blotter_columns import NOTIONAL, TERM_COLUMNS
from heston_xl.book.blotter_levels import read_levels
from heston_xl.book.blotter_sizes import read_sizes
from heston_xl.book.blotter_types import read_types
from heston_xl.book.columns import says_something
from heston_xl.errors import InputError
from heston_xl.parsing import dates
from heston_xl.parsing.headings import words
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import BookWarning
from heston_xl.products.payoff import SIGNS
from heston_xl.risk.snapshot import Snapshot


def plain_trades(trades: Table, places: Mapping[str, int], snapshot: Snapshot, deltas: DeltaKeywords) -> PlainTrades:
    """Of the rows of one underlying."""
    given = {name: trades.column(place) for name, place in places.items()}
    names = ("type", "expiry", "quantity", *filter(given.__contains__, TERM_COLUMNS))
    found = PlainTrades({name: [*given.get(name, [None] * len(trades.rows))] for name in names}, given)
    heading = words((trades.header or [])[places["quantity"]]) if "quantity" in places else ""
    read_types(found)
    read_sizes(found, quantity_is_notional=re.fullmatch(NOTIONAL, heading) is not None)
    read_levels(found, snapshot, deltas)
    if "start" in given:
        _read_past_starts(found, snapshot.market.value_date)
    return found


def _read_past_starts(trades: PlainTrades, value_date: float) -> None:
    """The day on which a plain call or put began does not matter. Without it, the row can stay in an array."""

    @functools.cache
    def days_since(start: object) -> float:
        try:
            return value_date - dates.date(start, "")
        except InputError:
            return -1.0

    cells = trades.columns
    ages = np.array([days_since(start) if isinstance(start, Hashable) else -1.0 for start in cells["start"]])
    if with_tenor := [row for row in np.flatnonzero(ages >= 1.0).tolist() if dates.tenor(cells["expiry"][row])]:
        text = "expiry is a tenor, which counts from today, and not from the start. Give a begun trade its date."
        trades.warnings.append(BookWarning(text, with_tenor))
    is_plain = np.array([plain(str(kind)) in SIGNS for kind in cells["type"]])
    for name in cells.keys() & {"style", "barrier", "barrier_type"}:
        is_plain &= [not says_something(name, cell) for cell in cells[name]]
    for row in np.flatnonzero(is_plain & (ages >= 0.0)).tolist():
        cells["start"][row] = None
