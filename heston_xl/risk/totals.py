"""Tables of totals over trades. A total that leaves out a trade is never shown as if it were whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heston_xl.errors import listed
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.risk.blotter import Blotter

DATE_HEADINGS = ("expiry", "date")
"""The columns whose cells are serial numbers."""

_PARTIAL = "{} without the failed trades"


@dataclass(frozen=True)
class Totals:
    """Columns by their headings, all of one length.

    labels: what each row is. sums: the totals of the trades that have a number.
    left_out: for each row, the trades that its sums lack. faults: the rows that have no sums at all, and why.
    details: further columns, such as one for each trade. A `Gap` in them is a missing number.
    trades: the results by trade, with their messages.
    """

    labels: Mapping[str, Sequence[object]]
    sums: Mapping[str, Floats]
    left_out: Sequence[Sequence[int]]
    trades: BookValuation
    blotter: Blotter
    faults: Mapping[int, str] = field(default_factory=dict)
    details: Sequence[tuple[object, Sequence[object]]] = ()

    @property
    def is_complete(self) -> bool:
        return not (any(self.left_out) or self.faults)

    def columns(self) -> list[tuple[object, Sequence[object]]]:
        """The table as users see it. A total that lacks a trade is a `Gap`, and its partial sum follows at the end."""
        gaps = [self._gap(row) for row in range(len(self.left_out))]
        has_no_sum = [row in self.faults or len(rows) == self.blotter.size for row, rows in enumerate(self.left_out)]
        whole, partial = [], []
        for heading, sums in self.sums.items():
            cells = [*zip(gaps, has_no_sum, sums.tolist(), strict=True)]
            whole.append((heading, [gap or total for gap, _, total in cells]))
            partial.append((_PARTIAL.format(heading), [gap if is_void else total for gap, is_void, total in cells]))
        if not any(rows and not is_void for rows, is_void in zip(self.left_out, has_no_sum, strict=True)):
            partial = []
        return [*self.labels.items(), *whole, *self.details, *partial]

    def _gap(self, row: int) -> Gap | None:
        if row in self.faults:
            return Gap(self.faults[row], bad_input=True)
        if not (rows := self.left_out[row]):
            return None
        return Gap(left_out_text(rows, self.trades, self.blotter), bad_input=True)


def left_out_text(rows: Sequence[int], results: BookValuation, blotter: Blotter) -> str:
    count = f"{len(rows):,} trade{'s' * (len(rows) > 1)}"
    first, *others = rows
    also = f" The others are {listed(map(blotter.row_name, others))}." if others else ""
    return f"this total is not complete, as it lacks {count}. {blotter.place(first)}{results.reason(first)}{also}"


def sum_complete_trades(columns: Floats) -> tuple[Floats, list[int]]:
    """From a row per statistic and a column per trade: the sums over the trades that have them all, and the others."""
    is_whole = np.isfinite(columns).all(axis=0)
    return columns[:, is_whole].sum(axis=1), np.flatnonzero(~is_whole).tolist()
