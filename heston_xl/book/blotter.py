"""A table of trades, as a booking system exports it, as a `Blotter`."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

from heston_xl.book.blotter_columns import blotter_columns, chosen_places
from heston_xl.book.blotter_guesses import guess_blanks, sized_by_vega
from heston_xl.book.blotter_rows import plain_trades
from heston_xl.book.blotter_types import type_name
from heston_xl.book.blotter_unread import currency_warnings, doubtful_rows, unread_note, unread_places
from heston_xl.book.columns import says_something
from heston_xl.book.schedules import NO_SCHEDULES, Schedules
from heston_xl.book.table import read_rows
from heston_xl.book.term_sheets import TermSheets, term_sheets
from heston_xl.errors import InputError, listed, require_at_most
from heston_xl.input_warnings import collecting_warnings
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import MOST_ROWS, Table
from heston_xl.pricing.book import BookWarning
from heston_xl.risk.blotter import Blotter, Holdings, rows_by_snapshot
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot, underlying_name


def read_blotter(
    trades: Table,
    snapshots: Sequence[Snapshot],
    subject: str,
    settings: DeskSettings,
    schedules: Schedules = NO_SCHEDULES,
) -> Blotter:
    """A bad row becomes a fault, and the others are read. `subject` names the snapshots in a message."""
    if not trades.rows:
        raise InputError(f"{trades.name} has a header but no trades.")
    require_at_most(trades.name, len(trades.rows), MOST_ROWS, "trades")
    columns, size = blotter_columns(trades, settings.columns), len(trades.rows)
    sheets = _term_sheets(trades, columns.places, schedules, settings)
    if sheets.cells:
        with collecting_warnings():  # They have just been given.
            trades, columns = sheets.rest, blotter_columns(sheets.rest, settings.columns)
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
        for doubt in [*plain.doubts, *doubtful_rows(own, unread, table, places, given, snapshot)]:
            if settings.keeps_doubtful:
                plain.warnings.append(doubt)
            else:
                doubted = range(len(rows)) if doubt.rows is None else doubt.rows
                plain.faults = dict.fromkeys(doubted, doubt.text) | plain.faults
        warnings += (warning.among(rows) for warning in plain.warnings)
        further = {place: dict(sheets.cells[row]) for place, row in enumerate(rows) if row in sheets.cells}
        guessed = (
            guess_blanks(plain.columns, further, snapshot.market.spot, schedules, settings.solve)
            if settings.solve
            else ()
        )
        book = dataclasses.replace(read_rows(table, places, today, schedules, further), guessed=guessed)
        own_faults = {place: sheets.faults[row] for place, row in enumerate(rows) if row in sheets.faults}
        own_faults |= sized_by_vega(plain.given_cells("vega_notional"), settings.solve)
        holdings.append(Holdings(snapshot, rows, book.with_faults(plain.faults | own_faults)))
        row_notes |= {rows[row]: text for row, text in plain.notes.items()}
    if len({each.snapshot.date for each in holdings}) > 1:
        labels_of_snapshots = listed(each.snapshot.label for each in holdings)
        warnings.append(BookWarning(f"{subject} holds different days: {labels_of_snapshots}. Is one of them stale?"))
    notes = unread_note(trades, columns, unread)
    return Blotter(ids, underlyings, holdings, faults, trades.place, notes, warnings, row_notes)


def _term_sheets(trades: Table, places: Mapping[str, int], schedules: Schedules, settings: DeskSettings) -> TermSheets:
    if not {"type", "fixings"} <= places.keys():
        return TermSheets(trades, {}, {})
    kinds = trades.column(places["call_put"]) if "call_put" in places else [None] * len(trades.rows)
    whole_type = functools.cache(type_name)
    types = [
        whole_type(str(cell), str(kind) if says_something("call_put", kind) else None)
        for cell, kind in zip(trades.column(places["type"]), kinds, strict=True)
    ]
    return term_sheets(trades, places, types, schedules, chosen_places(trades, settings.columns))
