"""A blotter: a desk's trades, sorted by the snapshot in which each is valued."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from heston_xl.errors import InputError
from heston_xl.pricing.book import Book, BookWarning
from heston_xl.pricing.results import BookValuation
from heston_xl.products.product import Product
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot, snapshots_for

NO_SNAPSHOT = "No snapshot"
"""Heads the total of the trades whose underlying has none."""

_MIXED = (
    "The trades on one underlying do not all seem to pay in one currency, and nothing is converted. A quanto's numbers "
    "are in the currency that it pays in."
)


class Holdings(NamedTuple):
    """The trades on one underlying. `rows` are their places in the blotter, and `book` counts them from 0."""

    snapshot: Snapshot
    rows: Sequence[int]
    book: Book

    @property
    def may_mix_currencies(self) -> bool:
        """Quantos at several rates may pay in several currencies, or in one whose curve is not flat."""
        return len(set(self.book.quanto_rates.values())) > 1


@dataclass(frozen=True)
class Blotter:
    """Each row is in one of the `holdings`, or among the `faults` if it has no snapshot.

    ids, underlyings: as the table gives them, for every row.
    place: how a message names the row with this index.
    notes, warnings: about the table. row_notes: how single rows were read.
    """

    ids: Sequence[object]
    underlyings: Sequence[str]
    holdings: Sequence[Holdings]
    faults: Mapping[int, str]
    place: Callable[[int], str]
    notes: Sequence[str] = ()
    warnings: Sequence[BookWarning] = ()
    row_notes: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, products: Mapping[str, Sequence[Product]], snapshots: Sequence[Snapshot], subject: str) -> Self:
        """From Python's products, by the name of their underlying."""
        book = Book.of([product for group in products.values() for product in group])
        names = [name for name, group in products.items() for _ in group]
        groups, faults = rows_by_snapshot(names, snapshots, subject)
        holdings = [Holdings(snapshot, rows, book.take(rows)) for snapshot, rows in groups.items()]
        return cls(range(1, book.size + 1), names, holdings, faults, book.place)

    @property
    def size(self) -> int:
        return len(self.ids)

    def row_name(self, row: int) -> str:
        """Its `place` without the colon, to stand inside a sentence."""
        return self.place(row).removesuffix(": ")

    def merged(self, parts: Sequence[BookValuation], statistics: Sequence[str]) -> BookValuation:
        """These statistics of all its rows, from the results of each of the holdings."""
        results = BookValuation(self.size, ())
        for holdings, part in zip(self.holdings, parts, strict=True):
            results.add_rows(part, holdings.rows)
        results.numbers = {name: results.numbers.get(name, np.full(self.size, np.nan)) for name in statistics}
        for row, message in self.faults.items():
            results.fail(row, message)
        for row, text in self.row_notes.items():
            results.note(row, text)
        results.warnings += self.warnings
        results.warnings += (BookWarning(_MIXED, each.rows) for each in self.holdings if each.may_mix_currencies)
        results.notes += self.notes
        return results

    def require_one_currency(self, settings: DeskSettings) -> None:
        """For totals. A quanto and a plain trade on one underlying are sure to pay in different currencies."""
        if settings.adds_currencies:
            return
        for _, rows, book in self.holdings:
            rates = sorted(book.quanto_rates.items())
            quantos, others = ([rows[row] for row, rate in rates if (rate is None) == side] for side in (False, True))
            if quantos and others:
                quanto, other = self.row_name(quantos[0]), self.row_name(others[0])
                raise InputError(
                    f"{quanto} is a quanto and {other} is not, so they pay in different currencies and have no total. "
                    "Give each currency's trades on their own, or convert them in multiplier and set currencies=add."
                )


def rows_by_snapshot(
    names: Sequence[str], snapshots: Sequence[Snapshot], subject: str
) -> tuple[dict[Snapshot, list[int]], dict[int, str]]:
    """The rows of each snapshot that has any, in the order of the snapshots; and why the other rows have none."""
    picked = snapshots_for(names, snapshots, subject)
    groups: dict[Snapshot | InputError, list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        groups[picked[name]].append(row)
    faults = {row: str(found) for found, rows in groups.items() if isinstance(found, InputError) for row in rows}
    return {snapshot: groups[snapshot] for snapshot in snapshots if snapshot in groups}, faults
