"""A table of trades, as a booking system exports it, as a `Blotter`."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from heston_xl.book.blotter_columns import blotter_columns
from heston_xl.book.blotter_rows import plain_trades
from heston_xl.book.blotter_unread import currency_warnings, doubtful_rows, unread_note, unread_places
from heston_xl.book.table import read_rows
from heston_xl.errors import InputError, listed
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import Book, BookWarning, legs_where
from heston_xl.risk.blotter import Blotter, Holdings, rows_by_snapshot
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot, underlying_name


def read_blotter(trades: Table, snapshots: Sequence[Snapshot], subject: str, settings: DeskSettings) -> Blotter:
    """A bad row becomes a fault, and the others are read. `subject` names the snapshots in a message."""
    if not trades.rows:
        raise InputError(f"{trades.name} has a header but no trades.")
    columns, size = blotter_columns(trades, settings.columns), len(trades.rows)
    given, unread = columns.places, unread_places(trades, columns)
    labels = trades.column(given["id"]) if "id" in given else [None] * size
    ids = [row if is_blank(label) else label for row, label in enumerate(labels, 1)]
    underlyings = [*map(underlying_name, trades.column(given["underlying"]))] if "underlying" in given else [""] * size
    groups, faults = rows_by_snapshot(underlyings, snapshots, subject)
    holdings, warnings, row_notes = [], [*currency_warnings(trades, unread)], dict[int, str]()
    for snapshot, rows in groups.items():
        own, today = trades if len(rows) == size else trades.take(rows), snapshot.market.value_date
        plain = plain_trades(own, given, snapshot, settings.deltas)
        table, places = plain.as_table(own)
        doubts = [*plain.doubts, *doubtful_rows(own, unread, table, places, given, snapshot)]
        for text, among in [*plain.warnings, *doubts * settings.keeps_doubtful]:
            warnings.append(BookWarning(text, rows if among is None else [rows[row] for row in among]))
        for text, among in () if settings.keeps_doubtful else doubts:
            plain.faults = dict.fromkeys(range(len(rows)) if among is None else among, text) | plain.faults
        holdings.append(Holdings(snapshot, rows, _with_faults(read_rows(table, places, today), plain.faults)))
        row_notes |= {rows[row]: text for row, text in plain.notes.items()}
    if len({each.snapshot.date for each in holdings}) > 1:
        labels_of_snapshots = listed(each.snapshot.label for each in holdings)
        warnings.append(BookWarning(f"{subject} holds different days: {labels_of_snapshots}. Is one of them stale?"))
    notes = unread_note(trades, columns, unread)
    return Blotter(ids, underlyings, holdings, faults, trades.place, notes, warnings, row_notes)


def _with_faults(book: Book, faults: dict[int, str]) -> Book:
    if not faults:
        return book
    vanillas = legs_where(book.vanillas, ~np.isin(book.vanillas.owners, [*faults]))
    products = {row: product for row, product in book.products.items() if row not in faults}
    return dataclasses.replace(book, vanillas=vanillas, products=products, faults={**book.faults, **faults})
