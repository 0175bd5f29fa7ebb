"""Where a model's headings and numbers are: under a title, above a footer, or with the labels down the side."""

import dataclasses
import re
from collections.abc import Sequence

from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.models.heston import Heston
from heston_xl.models.registry import MODELS
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.margins import without_footer
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import MOST_TITLE_ROWS, Table, are_labels, grid, table
from heston_xl.readers.model_headings import LONG_RUN, heading_of, parameter_of

_MOST_COLUMNS = 300  # This is room for a column for each period, and bounds the search of a wrong range.
_ROW_LABELS = ("parameter", "parameters", "bound", "bounds", "factor", "period")
_OF_AN_ESTIMATE = r"(std|standard|robust) ?(err\w*|dev\w*)|s ?e|errors?|[tzp] ?(stat\w*|values?|ratio)|[tzp]"


def model_cells(argument: object, name: str) -> Table:
    """The rows of numbers, under their header if they have one."""
    cells = grid(argument, name)
    if len(cells.rows) < 2 or cells.width > _MOST_COLUMNS:
        return table(argument, name)
    if cells.width == 1 and names_a_model(first := cells.rows[0][0]) and plain(str(first)) != Heston.name:
        return cells.transposed()
    top = cells.rows[:MOST_TITLE_ROWS]
    across = [_named(row) if are_labels(row) else 0 for row in top[: len(cells.rows) - 1]]
    down = [_named([row[place] for row in top]) for place in range(cells.width)]
    if cells.width > 1 and max(down) > max(1, *across):
        body = _turned(cells, down.index(max(down)))
    elif max(across) > 1:
        body = without_footer(next(cells.under_headers(lambda index: across[index] == max(across))))
    else:
        return dataclasses.replace(table(argument, name), titles=cells.rows[:1])
    return _without_labels(body.take([index for index, row in enumerate(body.rows) if _is_data(row, body)]))


def _is_data(row: Sequence[object], body: Table) -> bool:
    return row != body.header and not _qualifies_an_estimate(row[0])


def _qualifies_an_estimate(label: object) -> bool:
    """Whether it heads standard errors or the like, which stand beside the parameters in a paper's table."""
    return isinstance(label, str) and re.fullmatch(_OF_AN_ESTIMATE, words(label)) is not None


def _named(cells: Sequence[object]) -> int:
    """How many different headings of ours they hold."""
    return len({heading_of(cell).meanings for cell in cells} - {()})


def _turned(cells: Table, place: int) -> Table:
    """With the labels in this column as its header. Any other row of nothing but text is a title or a footer."""
    cells = without_footer(cells, could_be_data=lambda row: bool(heading_of(row[place]).meanings))
    beside = slice(place + 1, None) if place + 1 < cells.width else slice(place)
    rows, titles = [], []
    for row in cells.rows:
        meanings, values = heading_of(row[place]).meanings, row[beside]
        is_header = meanings == ("model",) and words(values[0]) in ("", "value", "values")
        if (meanings and not is_header) or not are_labels(values) or names_a_model(values[0]):
            rows.append([_label(row, place, cells.name), *values])
        else:
            titles.append(row)
    header, *columns = map(list, zip(*rows, strict=True))
    skipped = {n for title in titles for n, cell in enumerate(title[beside]) if _qualifies_an_estimate(cell)}
    columns = [column for n, column in enumerate(columns) if n not in skipped] or columns
    kept = [column for column in columns if not are_labels(column)] or columns[:1]  # The others explain the labels.
    return Table(cells.name, kept, [*range(1, len(kept) + 1)], header, titles)


def _label(row: Sequence[object], place: int, name: str) -> object:
    """A description may contradict its symbol. On whether it is a variance or a volatility, the words count."""
    label, own = row[place], heading_of(row[place]).meanings
    for other in row:
        said = heading_of(other).meanings
        if not (own and said) or set(own) & set(said):
            continue
        is_same_parameter = parameter_of(own[0]) == parameter_of(said[0])
        if is_same_parameter and LONG_RUN in (*own, *said):
            continue
        chosen = max(label, other, key=lambda cell: len(str(cell))) if is_same_parameter else label
        warn(f"{name}: {show(label)} and {show(other)} in one row disagree. The row is read as {show(chosen)}.")
        return chosen
    return label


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
    return Table(cells.name, rows, cells.numbers, [header[place] for place in kept], cells.titles)


def warn_if_titled_otherwise(cells: Table, name: str) -> None:
    """For a table that has no column `model`, and was read as the model of this name."""
    for title in (cell for row in cells.titles for cell in row if isinstance(cell, str)):
        named = [other for other in MODELS if other != Heston.name and f" {words(other)} " in f" {words(title)} "]
        if named and name not in named:
            warn(
                f"{cells.name}: the title {show(title)} is not read, and the model is taken to be {name}. "
                f"For {named[0]}, give that name in a column headed model."
            )
