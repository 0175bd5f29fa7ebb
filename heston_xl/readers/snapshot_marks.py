"""The rows that begin and end a snapshot, by which one is told from a model."""

from collections.abc import Sequence
from typing import Any

from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import MOST_TITLE_ROWS

FIRST_WORD, MAKER, LAST_WORD = "snapshot", "heston-xl", "end of snapshot"

_MARGIN = 3  # A snapshot may stand so many columns from the left edge.


def holds_snapshot(cells: Any) -> bool:
    """Whether an argument is meant as a snapshot, even one that was cut short."""
    rows = cells.tolist() if hasattr(cells, "tolist") else cells
    if not isinstance(rows, list | tuple):
        return False
    ends = (*rows[:MOST_TITLE_ROWS], *rows[MOST_TITLE_ROWS:][-MOST_TITLE_ROWS:])
    return any(mark_place(row) is not None for row in ends if isinstance(row, list | tuple))


def mark_place(row: Sequence[object]) -> int | None:
    """The column of the word that begins or ends a snapshot. A title may be the word "Snapshot" too."""
    for place, cell in enumerate(row[: _MARGIN + 1]):
        if isinstance(cell, str) and FIRST_WORD in cell.lower():
            beside = plain(str(row[place + 1])) if place + 1 < len(row) else ""
            if plain(cell) == plain(LAST_WORD) or (plain(cell), beside) == (FIRST_WORD, plain(MAKER)):
                return place
    return None
