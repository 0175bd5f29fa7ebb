"""Sheets or files that complete each other, as one table."""

import math
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from heston_xl.errors import InputError, listed, show
from heston_xl.notes import Note
from heston_xl.parsing.lenient import dates_in, with_plain_dates
from heston_xl.quotes.columns import LabelledColumn, QuoteColumns
from heston_xl.quotes.expiries import TERMS, ChainDates, term_cells
from heston_xl.quotes.headers import side_named, sign_of, words
from heston_xl.quotes.market_data import spot_in_title
from heston_xl.quotes.meanings import POSITIONS, VALUES
from heston_xl.quotes.values import rising_by_cells

_SAME_SPOT = 0.003  # of the spot


def merged_sheets(tables: dict[str, QuoteColumns], source: str, spot: float | None) -> tuple[QuoteColumns, list[str]]:
    """The first table that suits the spot, with the sheets that complete it: other expiries, sides, bids and asks."""
    if len(tables) == 1:
        return next(iter(tables.values())), list(tables)
    first = max(tables, key=lambda name: _has_strikes_around(tables[name], spot))
    alike = {name: table for name, table in tables.items() if table.named.keys() == tables[first].named.keys()}
    sides = {word: name for name in alike for word in words(name) if word in ("bid", "ask", "offer", "mid")}
    sides.setdefault("ask", sides.get("offer", ""))
    if "bid" in sides and sides["ask"] and first in sides.values():
        bid, ask, base = (alike[sides.get(word, sides["bid"])] for word in ("bid", "ask", "mid"))
        value = "vol" if "vol" in base else "price"
        keys = [name for name in ("axis", *POSITIONS, *TERMS) if name in base]
        if value in base and all(list(t.named[k].cells) == list(base.named[k].cells) for t in (bid, ask) for k in keys):
            named = {name: column for name, column in base.named.items() if name != value or "mid" in sides}
            suffix = "_vol" if value == "vol" else ""
            named |= {f"bid{suffix}": bid.named[value], f"ask{suffix}": ask.named[value]}
            return base.but(named=named), [name for name in tables if name in sides.values()]
    if not _is_a_part(first, tables[first]):
        return tables[first], [first]
    parts = {name: table for name, table in alike.items() if _stem(name) == _stem(first)}
    return _stacked(list(parts.values()), source), list(parts)


def _is_a_part(name: str, table: QuoteColumns) -> bool:
    """Whether a sheet holds only one side or only one expiry."""
    return bool(side_named(name)) or len(set(term_cells(table))) == 1


def _stem(name: str) -> str:
    """A sheet's name without its date and side. Sheets that differ in the rest are of different underlyings."""
    text = with_plain_dates(name)
    for date in dates_in(name):
        text = text.replace(date, "")
    return re.sub(r"calls?|puts?|[\W\d]", "", text)


def _has_strikes_around(table: QuoteColumns, spot: float | None) -> bool:
    if spot is None or "strike" not in table:
        return False
    strikes = [value for cell in table.named["strike"].cells if math.isfinite(value := table.number(cell))]
    return bool(strikes) and min(strikes) <= spot <= max(strikes)


def _stacked(tables: Sequence[QuoteColumns], source: str) -> QuoteColumns:
    """The rows of each table in turn, in the columns that they all have."""

    def stacked(columns: Sequence[LabelledColumn]) -> LabelledColumn:
        return LabelledColumn(columns[0].label, [cell for column in columns for cell in column.cells])

    first = tables[0]
    named = {name: stacked([t.named[name] for t in tables]) for name in first.named if all(name in t for t in tables)}
    spares = {
        name: list(map(stacked, zip(*(table.spares.get(name, []) for table in tables), strict=False))) for name in named
    }
    differing = _differing_spots(tables)
    return first.but(
        source=source,
        named=named,
        spares=spares,
        rivals={name: labels for table in tables for name, labels in table.rivals.items()},
        rows=[row for table in tables for row in table.rows],
        notes=[*(note for table in tables for note in table.notes), *differing],
        unread_carry=[name for table in tables for name in table.unread_carry],
        spots_differ=bool(differing),
    )


def _differing_spots(tables: Sequence[QuoteColumns]) -> list[Note]:
    """Only tables that share an expiry are compared, since each expiry may have its own future as its underlying."""
    earlier: dict[object, tuple[str, float, float]] = {}
    for table in tables:
        name = next((name for name in ("spot", "underlying") if name in table), None)
        spots = table.unchecked_numbers(table.named[name].cells) if name else np.array([spot_in_title(table) or 0.0])
        if not (spots := spots[spots > 0.0]).size:
            continue
        low, high = float(spots.min()), float(spots.max())
        for expiry in dict.fromkeys(term_cells(table)):
            source, other_low, other_high = earlier.setdefault(expiry, (table.source, low, high))
            if max(low, other_low) > (1.0 + _SAME_SPOT) * min(high, other_high):
                text = (
                    f"the spot is {other_low:.8g} in {source}, but {low:.8g} in {table.source}. Quotes of different "
                    "moments do not obey put-call parity, so save them together, or fit each on its own."
                )
                return [Note.warning(text)]
    return []


def joined_files(tables: Sequence[QuoteColumns]) -> QuoteColumns:
    """The quotes of several files of one day, such as one of calls and one of puts. The first one's spot holds."""
    tables = [_with_side(table) for table in tables]
    sources = list(dict.fromkeys(table.source for table in tables))
    joined = _stacked(tables, " + ".join(sources) if len(sources) < 3 else f"{sources[0]} and {len(sources) - 1} more")
    for what, meanings in (("expiries", TERMS), ("strikes", (*POSITIONS, "axis")), ("quotes", VALUES)):
        if not any(name in joined for name in meanings):
            raise InputError(f"{joined.source} cannot be joined, since they give their {what} in different forms.")
    days = {day: table.source for table in tables if (day := _day(table))}
    if len(days) > 1 and "date" not in joined:
        raise InputError(f"{listed(days.values())} cannot be joined, since their quotes are of different days.")
    for table in tables[1:]:
        joined.titles.complete_from(table.titles)
    joined.note(f"The quotes of {listed(table.source for table in tables)} were joined. Each row keeps its own number.")
    if lost := [show(column.label) for table in tables for name, column in table.named.items() if name not in joined]:
        joined.warn(f"columns that only some of the joined tables have were not read: {listed(lost)}.")
    return joined


def _day(table: QuoteColumns) -> float | None:
    """That of the quotes, where a table is of one day and says which."""
    cells = list(set(table.named["date"].cells)) if "date" in table else table.titles.dates[:1]
    days = {day for day in (ChainDates(table).serials(cells) // 1).tolist() if math.isfinite(day)}
    return days.pop() if len(days) == 1 else None


def only_side(table: QuoteColumns) -> int:
    """+1 if a table holds only calls, -1 if only puts, and otherwise 0. Its types tell, its name, or its prices."""
    if "type" in table and (signs := set(map(sign_of, set(table.named["type"].cells))) - {0}):
        return signs.pop() if len(signs) == 1 else 0
    if named := side_named(PurePath(table.source).name) or table.titles.side:
        return named
    rising = rising_by_cells(table, np.ones(len(table.rows), bool))
    return 1 if rising < 0.15 else -1 if rising > 0.85 else 0


def _with_side(table: QuoteColumns) -> QuoteColumns:
    if "type" in table or "type" in table.settings or not (side := only_side(table)):
        return table
    marked = table.but(named=table.named | {"type": LabelledColumn("the side", [side] * len(table.rows))})
    marked.note(f"{table.source} was read as {'calls' if side > 0 else 'puts'}.")
    return marked
