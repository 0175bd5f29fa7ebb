"""The arguments that describe a book, and what to compute for it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np

from heston_xl.book.schedules import NO_SCHEDULES, Schedules, read_schedules
from heston_xl.engines.statistics import MESSAGE
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import all_finite
from heston_xl.parsing.tables import Table, grid, is_default
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.sheet.arguments.market import without_padding
from heston_xl.sheet.cells import CellError, Cells, ErrorKind, Rows, as_rows

Trades = Annotated[
    Cells,
    "A header row and a row per trade. The columns type and expiry are needed; strike, quantity, style, "
    "barrier_type, barrier, fixings and others as the product requires.",
]
Dividends = Annotated[Cells, "Rows of ex-date and cash amount, on top of df_crv_hld."]
SchedulesRange = Annotated[
    Cells,
    "A header with schedule, date, and any of pay_date, terms that change by date, or the formulas of a custom payoff. "
    "A trade's fixings may name one. The dates of the one named holidays are no business days.",
]


def schedules_from(schedules: object) -> Schedules:
    return (
        NO_SCHEDULES
        if is_default(schedules, "schedules")
        else read_schedules(without_padding(grid(schedules, "schedules")))
    )


def trades_table(trades: object) -> Table:
    cells = grid(trades, "trades")
    if len(cells.rows) < 2 or cells.width < 2:
        raise cells.wrong_shape("have a header row that names type and expiry, and a row per trade")
    return Table(cells.name, cells.rows[1:], cells.numbers[1:], cells.rows[0])


def gap_cell(gap: Gap, lead: str = "") -> CellError:
    return CellError(ErrorKind.VALUE if gap.bad_input else ErrorKind.NUM, lead + gap.message)


def result_cells(results: BookValuation, wanted: Sequence[str], cells: Table) -> Rows | Floats:
    """As `result_rows`, but results that are all numbers stay in an array, which is never searched for errors."""
    if MESSAGE not in wanted:
        numbers = np.array([results[name] for name in wanted]).T
        if all_finite(numbers):
            return numbers
    return result_rows(results, wanted, cells)


def result_rows(
    results: BookValuation,
    wanted: Sequence[str],
    cells: Table | None = None,
    labels: Mapping[str, Sequence[Any]] | None = None,
) -> Rows:
    """A row per trade. `cells` is the trades table, by whose rows the messages go. `labels` are columns of text."""
    labels = labels or ({MESSAGE: results.messages()} if MESSAGE in wanted else {})
    rows = as_rows(np.column_stack([np.zeros(results.size) if name in labels else results[name] for name in wanted]))
    for place, name in ((place, name) for place, name in enumerate(wanted) if name in labels):
        for cells_of_row, text in zip(rows, labels[name], strict=True):
            cells_of_row[place] = text
    for row, name, gap in results.gaps():
        error = gap_cell(gap, cells.place(row) if cells else "")
        rows[row] = [error if column == name else cell for column, cell in zip(wanted, rows[row], strict=True)]
    return rows
