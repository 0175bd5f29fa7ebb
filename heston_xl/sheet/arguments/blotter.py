"""The arguments of the desk's functions: a blotter and its settings; and their tables of totals as cells."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from heston_xl.notes import Note
from heston_xl.parsing.settings import Setting
from heston_xl.parsing.tables import Table, grid
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.risk.settings import DeskSettings
from heston_xl.serial_dates import to_serial
from heston_xl.sheet import error_log
from heston_xl.sheet.arguments.book import gap_cell, schedules_from
from heston_xl.sheet.arguments.market import without_padding
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.arguments.snapshot import snapshots_from
from heston_xl.sheet.cells import Cell, CellError, Cells, Rows

if TYPE_CHECKING:
    from heston_xl.risk.blotter import Blotter
    from heston_xl.risk.totals import Totals

BlotterRange = Annotated[
    Cells,
    "A header row and a row per trade: the columns of hxPrice, and any of id, underlying, side, multiplier, "
    "vega_notional, pay_date, payout and pay.",
]

_MOST_LOGGED_NOTES = 20


def blotter_from(
    trades: object, snapshot: object, name: str, settings: object, known: Sequence[Setting], schedules: object
) -> tuple["Blotter", Table, DeskSettings]:
    """`name` is that of the snapshot's argument."""
    from heston_xl.book.blotter import read_blotter

    chosen = DeskSettings.of(settings_from(settings, known))
    table = blotter_table(without_padding(grid(trades, "trades")), chosen)
    return read_blotter(table, snapshots_from(snapshot, name), name, chosen, schedules_from(schedules)), table, chosen


def blotter_table(cells: Table, chosen: DeskSettings) -> Table:
    """The trades under their header."""
    from heston_xl.book.blotter_columns import is_blotter_header

    if len(cells.rows) < 2:
        raise cells.wrong_shape("have a header row that names the column type, and a row per trade")
    headed = cells.under_headers(lambda index: is_blotter_header(cells.rows[index], chosen.columns))
    return next(headed, None) or next(cells.under_headers(lambda _: True))


def log_notes(source: str, results: BookValuation, blotter: "Blotter") -> None:
    """For hxErrors, since most results have no column of messages."""
    for row in sorted(results.row_notes)[:_MOST_LOGGED_NOTES][::-1]:
        error_log.record(source, blotter.place(row) + " ".join(results.row_notes[row]))
    for text in results.notes:
        error_log.record(source, text)
    for row, remark in results.remarks.items():
        error_log.record(source, str(Note.warning(blotter.place(row) + remark)))


def total_rows(source: str, totals: "Totals") -> Rows:
    log_notes(source, totals.trades, totals.blotter)
    columns = [[*map(as_cell, (heading, *cells))] for heading, cells in totals.columns()]
    return [list(row) for row in zip(*columns, strict=True)]


def as_cell(value: object) -> Cell:
    """An id may be anything that a cell can hold."""
    if isinstance(value, Gap):
        return gap_cell(value)
    if isinstance(value, datetime.date):
        return to_serial(value)
    return value if isinstance(value, str | int | float | CellError) else str(value)
