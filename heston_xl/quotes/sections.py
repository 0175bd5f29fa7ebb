"""Which rows of a list hold quotes, and what the subtitles between them say."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from heston_xl.errors import InputError
from heston_xl.notes import Note
from heston_xl.parsing.lenient import amount, is_number, is_serial
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.quotes.columns import LabelledColumn
from heston_xl.quotes.expiries import TERMS
from heston_xl.quotes.headers import Heading, heading, side_named
from heston_xl.quotes.meanings import VALUES, is_expiry
from heston_xl.quotes.remarks import is_in_basis_points
from heston_xl.quotes.symbols import sided_strike, symbol_parts
from heston_xl.quotes.text import Titles, is_total, read_titles

_LAST_ROWS = 8
_MOST_SUBTITLE_CELLS = 8


class QuoteSection(NamedTuple):
    """What the subtitles above a quote gave. `values` are as in `Titles`."""

    expiry: object
    side: int
    values: Mapping[str, object]
    unread_carry: Sequence[str] = ()

    def under(self, subtitle: Sequence[object]) -> "QuoteSection":
        found = read_titles([subtitle])
        expiry = found.expiry or next(iter(found.dates), self.expiry)
        kept = self.values if expiry == self.expiry else {}
        values = {name: _with_unit(cell, found.labels[name]) for name, cell in found.values.items()}
        return QuoteSection(
            expiry, found.side or self.side, {**kept, **values}, found.unread_carry or self.unread_carry
        )


def _with_unit(cell: object, label: str) -> object:
    """A column that is made from subtitles has no heading to say that it is in basis points."""
    return f"{amount(cell) / 100}%" if is_in_basis_points(label) else cell


def quote_rows(table: Table, headings: dict[int, Heading], key_place: int) -> tuple[Table, list[QuoteSection]]:
    """The rows that hold quotes, each with its section. `key_place` is the column that no quote is without."""
    header, section = table.header or [], QuoteSection(None, 0, {})
    if _holds_only_quotes(table, key_place):
        return table, [section] * len(table.rows)
    lines = list(zip(table.numbers, table.rows, strict=True))
    rows, numbers, sections, width = [], [], [], len(header)
    terms, values = ([n for n, found in headings.items() if found.meaning in kind] for kind in (TERMS, VALUES))
    first_value = values[0]
    # Totals stand at the end, and looking for them in every row would be slow.
    for number, row in lines[:-_LAST_ROWS] + [line for line in lines[-_LAST_ROWS:] if not is_total(line[1])]:
        if len(row) < width:
            row = [*row, *[None] * (width - len(row))]
        key = row[key_place]
        if type(key) is not float and not is_number(key) and not symbol_parts(key) and not sided_strike(key):
            cells = [cell for cell in row if not is_blank(cell)]
            if _is_labelled_subtitle(cells):
                section = section.under(cells)
                continue
            lacks_only_key = any(is_expiry(row[n]) for n in terms) and any(is_number(row[n]) for n in values)
            if (count := sum(map(is_number, cells))) < min(2, width - 1) and not lacks_only_key:
                if row[first_value] == header[first_value] or (key == header[key_place] and not is_blank(key)):
                    # A repeated header may turn from calls to puts.
                    section = section._replace(side=side_named(" ".join(map(str, cells))) or section.side)
                elif 0 < len(cells) <= 3 or (len(cells) <= _MOST_SUBTITLE_CELLS and not count and not terms):
                    section = section.under(cells)
                if not count or is_blank(key) or not is_expiry(row[0]):
                    continue
        if len(row) > width and not all(map(is_blank, row[width:])):
            raise InputError(
                f"{table.name} row {number} has {len(row)} cells, but the header has {width}. "
                "Does a number in it hold the separator?"
            )
        rows.append(row)
        numbers.append(number)
        sections.append(section)
    if not rows:
        raise InputError(f"{table.name} has a header but no quotes.")
    return dataclasses.replace(table, rows=rows, numbers=numbers), sections


def _holds_only_quotes(table: Table, key_place: int) -> bool:
    """Whether every row is as wide as the header and begins with a number, and has another for its key."""
    width = len(table.header or [])
    quotes = [row for row in table.rows if len(row) == width and type(row[0]) is type(row[key_place]) is float]
    return 0 < len(quotes) == len(table.rows)


def _is_labelled_subtitle(cells: list[object]) -> bool:
    """As in Expiry | 2027-04-16 | Forward | 100.18 | Rate | 3%."""
    found = heading(cells[0]) if len(cells) > 1 and isinstance(cells[0], str) else None
    return found is not None and found.meaning == "expiry" and (is_expiry(cells[1]) or is_serial(cells[1]))


def add_from_subtitles(
    named: dict[str, LabelledColumn], sections: Sequence[QuoteSection], titles: Titles, notes: list[Note]
) -> None:
    """Adds a column for each thing that the subtitles give. The first subtitle may stand above the header."""
    first, last = sections[0], sections[-1]
    if last.expiry and not ("expiry" in named and any(map(is_expiry, named["expiry"].cells[-1:]))):
        opening = first.expiry
        if not opening and not any(term in named for term in TERMS):
            opening = titles.expiry or (titles.dates.pop() if titles.dates else None)
        if opening:
            named["expiry"] = LabelledColumn("the subtitle", [section.expiry or opening for section in sections])
            notes.append(Note("Expiries were taken from the subtitles."))
    if last.side and "type" not in named:
        sides = [section.side or titles.side or -last.side for section in sections]
        named["type"] = LabelledColumn("the subtitle", sides)
        notes.append(Note("Calls and puts were told apart by the subtitles."))
    is_one_section = first is last and sections.count(first) == len(sections)
    distinct = [first] if is_one_section else {id(section): section for section in sections}.values()
    titles.unread_carry += last.unread_carry
    for meaning in dict.fromkeys(name for section in distinct for name in section.values):
        above = _with_unit(titles.values.get(meaning), titles.labels.get(meaning, ""))
        cells = [section.values.get(meaning, None if section.expiry else above) for section in sections]
        if meaning in named:
            notes.append(Note(f"The {meaning} in the subtitles was not used, since the table has a column of it."))
        elif None in cells:
            notes.append(Note.warning(f"only some of the subtitles give the {meaning}, so it was not used."))
        else:
            named[meaning] = LabelledColumn(f"the {meaning} in the subtitles", cells)
            notes.append(Note(f"Each expiry's {meaning} was taken from its subtitle."))
