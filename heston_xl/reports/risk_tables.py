"""A morning's figures as titled tables, which the console and the report both show."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heston_xl.notes import Note
from heston_xl.pricing.results import BookValuation
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.morning import LADDER_SPOTS, REPORTED, Morning, Total, groups_of
from heston_xl.risk.pnl import PNL_COLUMNS
from heston_xl.risk.scenarios import BadMove
from heston_xl.risk.vega import DELTA_BUCKETS
from heston_xl.serial_dates import to_date


class FigureTable(NamedTuple):
    """Each row has a label, and a total under each further heading."""

    title: str
    header: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Total]]]

    @property
    def is_complete(self) -> bool:
        return not any(total.left_out for _, totals in self.rows for total in totals)


def incomplete_text(totals: Sequence[Total]) -> str:
    count = max(total.left_out for total in totals)
    return f"INCOMPLETE: lacks {count:,} trade{'s' * (count > 1)}" if count else ""


def id_text(label: object) -> str:
    """A cell gives the id 7 as 7.0."""
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def amount_decimals(amounts: Sequence[float]) -> int:
    """How many suit a table of these."""
    largest = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0.0)
    return 0 if largest >= 1e4 else 2 if largest >= 10.0 else 6


def totals_table(morning: Morning) -> FigureTable:
    return _by_underlying("Totals by underlying", morning.blotter, morning.values, REPORTED)


def pnl_table(morning: Morning) -> FigureTable:
    assert morning.pnl
    return _by_underlying("P&L by underlying", morning.pnl.blotter, morning.pnl.results, PNL_COLUMNS)


def _by_underlying(title: str, blotter: Blotter, results: BookValuation, names: Sequence[str]) -> FigureTable:
    rows = [(group.name, [group.total(results[name]) for name in names]) for group in groups_of(blotter)]
    return FigureTable(title, ["underlying", *names], rows)


def vega_tables(morning: Morning) -> Iterator[FigureTable]:
    for found in morning.vegas:
        (expiries, grid), lacking = found.grid(), len(found.left_out) + len(morning.blotter.faults)
        labelled = [*zip((str(to_date(expiry)) for expiry in expiries), grid, strict=True), ("All", grid.sum(axis=0))]
        rows = [(label, [Total(float(vega), lacking) for vega in (*row, row.sum())]) for label, row in labelled]
        title = f"Vega per point of the quotes: {found.snapshot.underlying}".removesuffix(": ")
        yield FigureTable(title, ["expiry", *DELTA_BUCKETS, "all"], rows)


def ladder_tables(morning: Morning) -> Iterator[FigureTable]:
    header = ["volatility, points", *(f"spot {spot:+.0%}" if spot else "spot 0" for spot in LADDER_SPOTS)]
    labels = [f"{100.0 * vol:+g}" if vol else "0" for vol in morning.ladder_vols]
    *parts, whole = groups_of(morning.blotter)
    for group in (whole, *parts[: len(morning.blotter.holdings)]):
        yield FigureTable(
            f"P&L by spot and volatility: {group.name}", header, [*zip(labels, morning.ladder(group), strict=True)]
        )


def scenario_table(morning: Morning) -> FigureTable:
    groups = groups_of(morning.blotter)
    rows = [
        (move.title, [morning.scenario_total(n, group) for group in groups]) for n, move in enumerate(morning.moves)
    ]
    return FigureTable("P&L in the scenarios", ["scenario", *(group.name for group in groups)], rows)


def problems(morning: Morning) -> list[str]:
    """Why each missing number is missing, once for each trade and cause."""
    found = [move.reason for move in morning.moves if isinstance(move, BadMove)]
    for results in morning.valuations:
        found += [morning.blotter.place(row) + gap.message for row, _, gap in sorted(results.gaps())]
    return [*dict.fromkeys(found)]


def remarks(morning: Morning) -> list[tuple[str, Note]]:
    """Every warning and note of the valuations, each with what it is about."""
    found: list[tuple[str, Note]] = []
    for results in morning.valuations:
        found += [("the book", Note.warning(warning.text)) for warning in results.warnings]
        found += [("the book", Note(text)) for text in results.notes]
        by_row = [(row, Note.warning(text)) for row, texts in results.row_warnings.items() for text in texts]
        by_row += [(row, Note.warning(text)) for row, text in results.remarks.items()]
        by_row += [(row, Note(text)) for row, texts in results.row_notes.items() for text in texts]
        by_trade = [
            (f"trade {id_text(morning.blotter.ids[row])}", note)
            for row, note in sorted(by_row, key=lambda each: each[0])
        ]
        if morning.pnl and results is morning.pnl.results:  # These are of the earlier day.
            said = set(found)
            by_trade = [(f"{about}, P&L", note) for about, note in by_trade if (about, note) not in said]
        found += by_trade
    return [*dict.fromkeys(found)]
