"""A blotter's cells on their way to those of a plain table of trades, and what is said about its rows."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from heston_xl.errors import InputError
from heston_xl.parsing.tables import Decoded, Table
from heston_xl.pricing.book import BookWarning


@dataclass
class PlainTrades:
    """`columns` has the cells of each term, which are rewritten. `given` has every column that is read, as it came.

    A row that could not be read has a fault, and `notes` say how others were. `doubts` are errors, unless the user
    keeps doubtful rows.
    """

    columns: dict[str, list[object]]
    given: dict[str, list[object]]
    faults: dict[int, str] = field(default_factory=dict)
    notes: dict[int, str] = field(default_factory=dict)
    warnings: list[BookWarning] = field(default_factory=list)
    doubts: list[BookWarning] = field(default_factory=list)

    def given_cells(self, name: str) -> list[object]:
        """Blanks, if the blotter has no such column."""
        return self.given.get(name) or [None] * len(self.columns["type"])

    def as_table(self, source: Table) -> tuple[Table, dict[str, int]]:
        """With the row numbers of its source, and the place of each column."""
        rows = [list(row) for row in zip(*self.columns.values(), strict=True)]
        table = Table(source.name, rows, source.numbers, [*self.columns], source.titles)
        return table, {name: place for place, name in enumerate(self.columns)}

    def decoded(self, decode: Callable[..., Decoded], *columns: Sequence[object]) -> list[Decoded | None]:
        """Each distinct row of these columns is decoded once. One that is refused gets a fault, and None."""
        known: dict[Hashable, Decoded | InputError] = {}
        found: list[Decoded | None] = []
        for row, cells in enumerate(zip(*columns, strict=True)):
            key = (*map(type, cells), *(cell if isinstance(cell, Hashable) else repr(cell) for cell in cells))
            if key not in known:
                try:
                    known[key] = decode(*cells)
                except InputError as error:
                    known[key] = error
            if isinstance(outcome := known[key], InputError):
                self.faults.setdefault(row, str(outcome))
            found.append(None if isinstance(outcome, InputError) else outcome)
        return found
