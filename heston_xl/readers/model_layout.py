"""Where a model's headings and numbers are: under a title, above a footer, or with the labels down the side."""

from collections.abc import Sequence

from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.models.registry import MODELS
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.margins import without_footer
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import MOST_TITLE_ROWS, Table, are_labels, grid, table
from heston_xl.readers.model_headings import heading_of

_MOST_COLUMNS = 300  # This is room for a column for each period, and bounds the search of a wrong range.
_ROW_LABELS = ("parameter", "parameters", "bound", "bounds", "factor", "period")


def model_cells(argument: object, name: str) -> Table:
    """The rows of numbers, under their header if they have one."""
    cells = grid(argument, name)
    if len(cells.rows) < 2 or cells.width > _MOST_COLUMNS:
        return table(argument, name)
    top = cells.rows[:MOST_TITLE_ROWS]
    across = [_named(row) if are_labels(row) else 0 for row in top[: len(cells.rows) - 1]]
    down = [_named([row[place] for row in top]) for place in range(cells.width - 1)]
    if max(down, default=0) > max(1, *across):
        body = _turned(cells, down.index(max(down)))
    elif max(across) > 1:
        body = without_footer(next(cells.under_headers(lambda index: across[index] == max(across))))
    else:
        return table(argument, name)
    return _without_labels(body.take([index for index, row in enumerate(body.rows) if row != body.header]))


def _named(cells: Sequence[object]) -> int:
    """How many different headings of ours they hold."""
    return len({heading_of(cell).meanings for cell in cells} - {()})


def _turned(cells: Table, place: int) -> Table:
    """With its labels as the header. A row of nothing but text is a title, a header or a footer."""
    named = [index for index, row in enumerate(cells.rows) if heading_of(row[place]).meanings]
    rows = [
        row[place:]
        for index, row in enumerate(cells.rows)
        if any(map(names_a_model, row[place + 1 :]))
        or not are_labels(row[place + 1 :])
        or (index in named and (named[0] < index < named[-1] or heading_of(row[place]).meanings != ("model",)))
    ]
    header, *columns = map(list, zip(*rows, strict=True))
    kept = [n for n, column in enumerate(columns) if not are_labels(column)] or [0]  # The others explain the labels.
    return Table(cells.name, [columns[n] for n in kept], [n + 1 for n in range(len(kept))], header)


def names_a_model(cell: object) -> bool:
    return isinstance(cell, str) and plain(cell) in map(plain, MODELS)


def _without_labels(cells: Table) -> Table:
    """Without the columns that hold no parameter: blank ones, names and remarks."""
    header, kept = list(cells.header or []), []
    for place, heading in enumerate(header):
        column = cells.column(place)
        is_model_name = any(map(names_a_model, column)) and ("model",) not in (heading_of(h).meanings for h in header)
        if is_model_name:
            header[place] = "model"
        elif not heading_of(heading).meanings:
            is_first = place == 0 and is_blank(heading) and (are_labels(column) or _named(header) >= 5)
            if is_first or all(map(is_blank, column)) or is_label_heading(heading) or words(heading) in _ROW_LABELS:
                continue
            if are_labels(column):
                warn(f'{cells.name}: the text under {show(heading)} is not read. Leave it out, or head it "note".')
                continue
        kept.append(place)
    while kept and all(map(is_blank, cells.column(kept[-1]))) and len(kept) > 5:
        kept.pop()
    rows = [[row[place] for place in kept] for row in cells.rows]
    return Table(cells.name, rows, cells.numbers, [header[place] for place in kept])
