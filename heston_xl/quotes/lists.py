"""Tables with a row per quote, or per strike with calls and puts side by side."""

import dataclasses
from collections.abc import Sequence

from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.notes import Note
from heston_xl.parsing.lenient import is_missing, is_number
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.quotes.carry import unread_carry
from heston_xl.quotes.columns import LabelledColumn, QuoteColumns, filled_down
from heston_xl.quotes.expiries import TERMS
from heston_xl.quotes.headers import Heading, label_of, side_named, sign_of
from heston_xl.quotes.meanings import POSITIONS, VALUES, confirmed_headings, heading_of, is_expiry
from heston_xl.quotes.sections import QuoteSection, add_from_subtitles, quote_rows
from heston_xl.quotes.settings import QuoteKeywords
from heston_xl.quotes.symbols import sided_strike, symbol_parts
from heston_xl.quotes.text import read_titles

_MOST_SPARES = 4  # of one meaning


def read_list(sheet: Table, settings: QuoteKeywords) -> QuoteColumns | None:
    """The rows under the first header that names both where an option lies and what it is worth."""

    def names_values(row: list[object]) -> bool:
        return any((found := heading_of(cell, settings)) and found.meaning in VALUES for cell in row)

    def is_header(index: int) -> bool:
        """Of two header rows, only the lower is."""
        below = sheet.rows[index + 1] if index + 1 < len(sheet.rows) else []
        return names_values(sheet.rows[index]) and not (
            names_values(below) and not any(map(is_number, below)) and sum(not is_blank(cell) for cell in below) > 1
        )

    for table in sheet.under_headers(is_header):
        if found := read_under_header(table, settings):
            return found
    return _read_without_header(sheet, settings)


def _read_without_header(sheet: Table, settings: QuoteKeywords) -> QuoteColumns | None:
    """Three columns with no header are in the order of FINCAD's smile table."""
    first = sheet.rows[0] if sheet.rows else []
    if len(first) != 3 or not all(map(is_number, first[1:])) or not (is_number(first[0]) or is_expiry(first[0])):
        return None
    warning = Note.warning("the table has no header, so its columns were read as expiry, strike and volatility.")
    return read_under_header(dataclasses.replace(sheet, header=["expiry", "strike", "vol"]), settings, warning)


def read_under_header(table: Table, settings: QuoteKeywords, how_read: Note | None = None) -> QuoteColumns | None:
    """`how_read` stands in for the note that lists the headings."""
    above = table.titles[-1] if table.titles else []
    # A heading merged over two rows has its text in the upper one, where a banner such as CALLS is too.
    merged = [None if side_named(str(cell)) else cell for cell in above]
    labels = [merged[n] if is_blank(cell) and n < len(merged) else cell for n, cell in enumerate(table.header or [])]
    headings = confirmed_headings(labels, table, settings)
    # A delta only describes an option whose symbol holds its strike.
    order = ("strike", "symbol", *POSITIONS[1:])
    keys = [n for meaning in order for n, found in headings.items() if found.meaning == meaning]
    if not (keys and any(found.meaning in VALUES for found in headings.values())):
        return None
    body, sections = quote_rows(table, headings, keys[0])
    return _columns(body, sections, labels, headings, settings, how_read)


def carried_down(cells: Sequence[object], meaning: str) -> Sequence[object]:
    """A blank means "as above" where values are written once. A stray one is a gap, as the row may begin a group."""
    if meaning in ("spot", "underlying"):
        return filled_down(cells)
    if meaning in ("date", "ticker") and len(distinct := set(cells)) > 1:
        written = [cell for cell in distinct if not is_missing(cell)]
        if len(written) == 1:  # The table is of one surface.
            return written * len(cells)
    if meaning not in (*TERMS, "type", "date", "ticker") or all(cells):
        return cells
    return filled_down(cells) if 2 * sum(not is_blank(cell) for cell in cells) <= len(cells) else cells


def _name(label: object) -> str:
    """What a heading shares with its repeat on the other side."""
    return "" if is_blank(label) else str(label).strip().lower().removesuffix(".1")


def _claims(headings: dict[int, Heading], labels: list[object], side: int) -> dict[str, list[list[int]]]:
    """For each meaning, the columns that may have it on this side, the likeliest first. A repeat makes a pair."""
    by_name: dict[str, dict[str, list[int]]] = {meaning: {} for meaning in (h.meaning for h in headings.values())}
    for place in sorted(headings, key=lambda place: _rank(headings[place])):
        if headings[place].side in (0, side):
            by_name[headings[place].meaning].setdefault(_name(labels[place]), []).append(place)
    return {
        meaning: [
            group for places in groups.values() for group in ([places] if len(places) == 2 else [[n] for n in places])
        ]
        for meaning, groups in by_name.items()
        if groups
    }


def _rank(found: Heading) -> tuple[bool, int]:
    return found.side == 0, found.rank


def _sides(headings: dict[int, Heading], labels: list[object], banner: list[object]) -> tuple[list[int], bool]:
    """The sides from left to right, or 0 for a row per quote; and whether only repeated headings show them."""
    marked = sorted({found.side for found in headings.values() if found.meaning in VALUES} - {0}, reverse=True)
    if sum(found.meaning in VALUES for found in headings.values()) == 1:
        return marked or [0], False
    unmarked = _claims(headings, labels, 0)
    if len(marked) == 2 or not any(len(unmarked[meaning][0]) == 2 for meaning in VALUES if meaning in unmarked):
        return marked or [0], False
    puts_first = [side for cell in banner if (side := side_named(str(cell)))] == [-1, 1]
    return [-1, 1] if puts_first else [1, -1], True


def _columns(
    body: Table,
    sections: list[QuoteSection],
    labels: list[object],
    headings: dict[int, Heading],
    settings: QuoteKeywords,
    how_read: Note | None,
) -> QuoteColumns:
    """Where calls and puts stand side by side, the quotes of one side follow those of the other."""
    titles, cells = read_titles(body.titles), list(zip(*body.rows, strict=False))
    sides, paired = _sides(headings, labels, body.titles[-1] if body.titles else [])
    choices: dict[str, list[list[int]]] = {}  # For each meaning and side, its columns from the likeliest on
    rivals = {}
    for turn, side in enumerate(sides):
        for meaning, groups in _claims(headings, labels, side).items():
            places = [n for group in groups for n in (group[turn:][:1] if len(group) == len(sides) == 2 else group)]
            choices.setdefault(meaning, [[] for _ in sides])[turn] = places
            if len(places) == 1:
                continue
            best = [n for n in places if _rank(headings[n]) == _rank(headings[places[0]])]
            if any(cells[n] != cells[best[0]] for n in best[1:]):
                rivals[meaning] = [label_of(labels[n]) for n in best]

    def label(place: int) -> str:
        return f"column {place + 1}" if is_blank(labels[place]) else label_of(labels[place])

    def column(meaning: str, choice: int) -> LabelledColumn:
        if len(sides) == 1:
            place = choices[meaning][0][choice]
            return LabelledColumn(label(place), carried_down(cells[place], meaning))
        places = [own[choice] if choice < len(own) else None for own in choices[meaning]]
        parts = [[None] * len(body.rows) if n is None else carried_down(cells[n], meaning) for n in places]
        first = next(n for n in places if n is not None)
        return LabelledColumn(label(first), [*parts[0], *parts[1]])

    named = {meaning: column(meaning, 0) for meaning in choices}
    spares = {
        meaning: [column(meaning, choice) for choice in range(1, min(map(len, choices[meaning])))[:_MOST_SPARES]]
        for meaning in VALUES
        if meaning in choices
    }
    read = {own[0]: meaning for meaning, by_side in choices.items() for own in by_side if own}
    read_as = dict.fromkeys(f"{show(label(place))} as {meaning}" for place, meaning in sorted(read.items()))
    notes = [how_read or Note(f"Columns were read so: {', '.join(read_as)}.")]
    unread = [n for n in range(len(labels)) if n not in read]
    if unread := [n for n in unread if not is_blank(labels[n]) or not all(map(is_blank, cells[n]))]:
        notes.append(Note(f"Columns not read: {listed(show(label(n)) for n in unread)}."))
    rows = body.numbers * len(sides)
    _split_strikes(named, rows, body.name, notes)
    if len(sides) == 1 and sides[0]:
        named["type"] = LabelledColumn("the side", [section.side or sides[0] for section in sections])
    elif len(sides) == 2:
        if paired and (stated := _stated_sides(named, len(body.rows))):
            sides, paired = stated, False
        named["type"] = LabelledColumn("the side", [side for side in sides for _ in body.rows])
    _add_from_symbols(named, notes)
    add_from_subtitles(named, sections * len(sides), titles, notes)
    if not any(name in named for name in POSITIONS):
        raise InputError(f"{body.name} has strikes for only calls or puts, unlike its quotes. Head them Strike.")
    found = QuoteColumns(body.name, rows, named, titles, settings, notes, len(sides) == 2, paired, rivals, spares)
    found.unread_carry.extend(name for n in unread for name in unread_carry(labels[n], cells[n], settings))
    return found


def _stated_sides(named: dict[str, LabelledColumn], size: int) -> list[int] | None:
    """The sides of two blocks of columns, where each block's own types or symbols tell."""
    for meaning in (name for name in ("type", "symbol") if name in named):
        blocks = (named[meaning].cells[start : start + min(size, 20)] for start in (0, size))
        if meaning == "symbol":
            blocks = ([parts[2] for cell in block if (parts := symbol_parts(cell))] for block in blocks)
        found = [set(map(sign_of, block)) - {0} for block in blocks]
        if found in ([{1}, {-1}], [{-1}, {1}]):
            return [side for (side,) in found]
    return None


def _split_strikes(named: dict[str, LabelledColumn], rows: list[int], source: str, notes: list[Note]) -> None:
    """A strike may carry its type, as in 95.00C, or a percent sign, which makes it a moneyness."""
    if "strike" not in named:
        return
    label, cells = named["strike"]
    texts = {cell for cell in set(cells) if isinstance(cell, str) and not is_missing(cell)}
    if any("%" in text for text in texts) and "moneyness" not in named:
        if all("%" in str(cell) or is_missing(cell) or str(cell).strip().upper() == "ATM" for cell in set(cells)):
            named["moneyness"] = named.pop("strike")
            notes.append(Note(f"The column {show(label)} is in percent, so it was read as moneyness."))
    elif split := {text: parts for text in texts if (parts := sided_strike(text))}:
        pairs = [split.get(cell, (cell, None)) if isinstance(cell, str) else (cell, None) for cell in cells]
        named["strike"] = LabelledColumn(label, [strike for strike, _ in pairs])
        stated = named.setdefault("type", LabelledColumn(f"the type in {label}", [side for _, side in pairs]))
        for row, cell, (_, side), other in zip(rows, cells, pairs, stated.cells, strict=True):
            if sign_of(side) * sign_of(other) < 0:
                raise refusal(f"{source} row {row}: {label}", cell, f"agree with {stated.label}, {show(other)}")
        notes.append(Note(f"The letter beside each number in {show(label)} was read as the option's type."))


def _add_from_symbols(named: dict[str, LabelledColumn], notes: list[Note]) -> None:
    if "symbol" in named and not {"expiry", "strike", "type"} <= set(named):
        parts = [symbol_parts(cell) or (None, None, None) for cell in named["symbol"].cells]
        for meaning, cells in zip(("expiry", "strike", "type"), zip(*parts, strict=True), strict=True):
            if meaning not in named:
                named[meaning] = LabelledColumn(f"the {meaning} in the symbol", cells)
                notes.append(Note(f"Each {meaning} was taken from the option's symbol."))
