"""Tables with expiries along one edge, and strikes, moneyness, deltas or FX quotes along the other."""

import dataclasses
import itertools
import re
from collections.abc import Iterable

from heston_xl.errors import InputError, listed, show
from heston_xl.notes import Note
from heston_xl.parsing.formats.limits import MOST_FILE_ROWS
from heston_xl.parsing.lenient import amount, is_missing, is_number
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.tables import Table
from heston_xl.quotes.blocks import BY_EXPIRY
from heston_xl.quotes.carry import speaks_of_carry, unread_carry
from heston_xl.quotes.columns import LabelledColumn, QuoteColumns, filled_down
from heston_xl.quotes.expiries import OVERNIGHT, TERMS, is_month
from heston_xl.quotes.headers import heading, label_of, words
from heston_xl.quotes.lists import carried_down
from heston_xl.quotes.meanings import POSITIONS, VALUES, heading_of, holds_only_names, is_expiry
from heston_xl.quotes.pillars import pillar
from heston_xl.quotes.ratios import has_ratio
from heston_xl.quotes.remarks import counts_trading_days, time_unit
from heston_xl.quotes.settings import QuoteKeywords, undecided
from heston_xl.quotes.text import Titles, is_total, read_titles

_QUOTE_SIDE = re.compile(r"(?<![a-z])(bid|ask|offer|mid)(?![a-z])", re.IGNORECASE)
_PREFIX = re.compile(r"^(?:k|strike|iv|vol)[ =_:]*(?=\d)", re.IGNORECASE)
_SAMPLE = 50  # rows
_FIELDS = {"bid": "bid_vol", "ask": "ask_vol", "offer": "ask_vol", "mid": "vol"}


def read_matrix(sheet: Table, settings: QuoteKeywords, spot: float | None) -> QuoteColumns | None:
    """A quote for each cell. Its strike, moneyness or delta is in the column "axis", still to be understood."""
    filled = sheet.without_blank_rows()

    def is_header(index: int) -> bool:
        return index + 1 < len(filled.rows) and sum(not is_blank(cell) for cell in filled.rows[index]) > 1

    return next(filter(None, (_matrix(table, settings, spot) for table in filled.under_headers(is_header))), None)


def _matrix(table: Table, settings: QuoteKeywords, spot: float | None) -> QuoteColumns | None:
    """`edge` are the columns of quotes, and `beside` those that label the rows."""
    header, first = table.header or [], 0
    if not any(is_number(cell) or _is_term(cell) for cell in table.rows[0]):
        header, first = _joined(header, table.rows[0]), 1
    edge = [n for n, cell in enumerate(header) if _is_position(cell) or _is_term(cell)]
    if len(edge) < 2 or len(edge) == len(header):
        return None
    (body, second_matrix), on_edge = _body(table, first, header, edge), set(edge)
    # The tickers that feed a vendor's formulas may stand beside the quotes, under the same headings.
    feeds = {n for n in edge if holds_only_names([row[n] for row in body.rows[:_SAMPLE]])}
    if len(edge := [n for n in edge if n not in feeds]) < 2:
        return None
    filled = [n for n in range(len(header)) if n not in on_edge and not all(is_blank(row[n]) for row in body.rows)]
    beside = [n for n in filled if n < edge[0]] or filled[::-1]
    if not any(
        heading_of(header[n], settings) or _is_position(body.rows[0][n]) or _is_term(body.rows[0][n]) for n in beside
    ):
        return None
    titles = read_titles(table.titles)
    if all(is_blank(body.rows[0][n]) for n in beside) and body.rows[1:]:  # The strikes, under a row of moneyness
        titles.strike_base = _strike_base([header[n] for n in edge], [body.rows[0][n] for n in edge])
        body = body.take(range(1, len(body.rows)))
    if len(body.rows) * len(edge) > MOST_FILE_ROWS:
        raise InputError(f"{table.name} is a matrix of more than the limit of {MOST_FILE_ROWS:,} quotes.")
    beside = _with_labels_last(beside, body, settings)
    named = heading_of(header[beside[-1]], settings)
    corner_text = str(header[beside[-1]] or "") if not named or named.meaning in (*TERMS, *POSITIONS) else ""
    titles.words.update(corner := words(corner_text))
    titles.ratio = corner_text if has_ratio(corner_text) else titles.ratio
    down = [row[beside[-1]] for row in body.rows]
    if not _expiries_run_down([header[n] for n in edge], down, corner, table.name, settings, spot):
        found, unread = _turned(body, edge, beside[-1], titles, settings), {*feeds, *filled} - {beside[-1]}
    elif len(edge) < 3 and not isinstance(header[edge[0]], str):
        return None
    else:
        found, unread = _melted(body, edge, [*(n for n in filled if n not in beside), *beside], titles, settings), feeds
    if found is not None:
        _report_unread(found, body, unread)
        if second_matrix:
            found.warn(f"a second matrix starts at row {second_matrix}, and was not read. The setting range picks it.")
    return found


def _with_labels_last(beside: list[int], body: Table, settings: QuoteKeywords) -> list[int]:
    """Forwards or rates may stand between the expiries and the edge, but do not label the rows."""
    header, first = body.header or [], body.rows[0]
    meanings = {n: found.meaning if (found := heading_of(header[n], settings)) else None for n in beside}
    if not any(meanings[n] in TERMS or _is_term(first[n]) for n in beside):
        return beside

    def is_market_data(n: int) -> bool:
        if meanings[n] is None:
            return is_number(first[n]) and speaks_of_carry(str(header[n])) and not has_ratio(str(header[n]))
        return meanings[n] in ("forward", "discount", "rate", "yield", "spot")

    return sorted(beside, key=lambda n: not is_market_data(n))


def _strike_base(labels: list[object], strikes: list[object]) -> float | None:
    """The strike of a moneyness of 100%, if each of the strikes is the same multiple of the label above it."""
    pairs = [(amount(_without_side(label)), amount(strike)) for label, strike in zip(labels, strikes, strict=True)]
    bases = sorted(strike / (ratio / 100 if ratio > 10.0 else ratio) for ratio, strike in pairs if ratio > 0.0 < strike)
    return bases[len(bases) // 2] if len(bases) > 1 and bases[-1] < 1.01 * bases[0] else None


def _turned(body: Table, edge: list[int], side: int, titles: Titles, settings: QuoteKeywords) -> QuoteColumns | None:
    """Expiries run across. The column `side` labels the rows, of which some may give forwards or rates."""
    header, down = body.header or [], body.column(side)
    market = [n for n, cell in enumerate(down, 1) if (at := heading_of(cell, settings)) and at.meaning in BY_EXPIRY]
    quoted = sorted({*range(1, len(down) + 1)} - {*market})
    if not any(_is_position(down[n - 1]) for n in quoted):
        return None
    rows = [[header[n], *body.column(n)] for n in edge]
    labels = [_term_heading(str(header[side] or "")), *down]
    found = _melted(Table(body.name, rows, [0] * len(edge), labels), quoted, [*market, 0], titles, settings)
    numbers = dict(zip(map(_without_side, down), body.numbers, strict=True))
    return dataclasses.replace(found, rows=[numbers.get(cell, 0) for cell in found.named["axis"].cells])


def _term_heading(corner: str) -> str:
    """A heading for the expiries that run across, with the unit that the corner gives them."""
    unit = time_unit(corner)
    return f"expiry ({'trading ' * counts_trading_days(corner)}{unit})" if unit else "expiry"


def _report_unread(found: QuoteColumns, body: Table, unread: Iterable[int]) -> None:
    header, places = body.header or [], sorted(unread)
    if labels := [f"column {n + 1}" if is_blank(header[n]) else show(header[n]) for n in places]:
        found.note(f"Columns not read: {listed(labels)}.")
    found.unread_carry.extend(name for n in places for name in unread_carry(header[n], body.column(n), found.settings))


def _body(table: Table, first: int, header: list[object], edge: list[int]) -> tuple[Table, int | None]:
    """The rows from `first` on that have numbers under the edge, and the row at which any second matrix starts."""
    rows, numbers = list[list[object]](), list[int]()
    for number, row in zip(table.numbers[first:], table.rows[first:], strict=True):
        padded = [*row, *[None] * (len(header) - len(row))]
        if all(padded[n] == header[n] for n in edge):
            return Table(table.name, rows, numbers, header), number
        if any(is_number(padded[n]) for n in edge) and not is_total(row):
            rows.append(padded)
            numbers.append(number)
    return Table(table.name, rows, numbers, header), None


def _joined(upper: list[object], lower: list[object]) -> list[object]:
    """Two header rows as one. A heading in the upper row spans the blanks to its right."""
    joined: list[object] = []
    for own, over, under in itertools.zip_longest(upper, filled_down(upper), lower, fillvalue=None):
        both = " ".join(str(cell) for cell in (over, under) if not is_blank(cell))
        if words(str(under or "")) and _is_position(both):
            joined.append(both)
        else:  # The lower row may hold only units.
            joined.append(under if is_blank(own) or _is_position(under) or heading(str(under)) else own)
    return joined


def _without_side(cell: object) -> object:
    return _PREFIX.sub("", _QUOTE_SIDE.sub("", label_of(cell)).strip(" _")) if isinstance(cell, str) else cell


def _is_position(cell: object) -> bool:
    return is_number(_without_side(cell)) or (isinstance(cell, str) and pillar(str(_without_side(cell))) is not None)


def _is_term(cell: object) -> bool:
    return is_expiry(cell) or (isinstance(cell, str) and (cell.strip().lower() in OVERNIGHT or is_month(cell)))


def _expiries_run_down(
    across: list[object],
    down: list[object],
    corner: list[str],
    source: str,
    settings: QuoteKeywords,
    spot: float | None,
) -> bool:
    if "matrix_rows" in settings:
        return settings["matrix_rows"] == "expiries"
    # "25D" is a tenor or a delta, so only a label that can be nothing but an expiry decides.
    dated = [any(_is_term(cell) and not _is_position(cell) for cell in edge) for edge in (down, across)]
    if dated[0] != dated[1]:
        return dated[0]
    meanings = [found.meaning for word in corner if (found := heading(word))]
    if meanings and len(corner[0]) > 1 and (time_unit(corner[0]) or counts_trading_days(corner[0])):
        return True
    if meanings and meanings[0] in (*TERMS, *POSITIONS):
        return meanings[0] in TERMS
    placed = [_looks_like_positions(edge, spot) for edge in (across, down)]
    if placed[0] == placed[1]:
        raise undecided(f"{source}: the rows of the matrix", "expiries", "strikes", "matrix_rows=expiries or strikes")
    return placed[0]


def _looks_like_positions(edge: list[object], spot: float | None) -> bool:
    """Strikes lie close around the money, where terms run over a multiple of the shortest."""
    if any(isinstance(cell, str) and ("%" in cell or not (is_number(cell) or _is_term(cell))) for cell in edge):
        return True
    values = [value for cell in edge for value in list(readings(str(cell)).values())[:1]]
    if not values or max(values) > 4 * min(values):
        return False
    return any(min(values) < level < max(values) for level in (1.0, 100.0, spot or 1.0))


def _melted(body: Table, edge: list[int], others: list[int], titles: Titles, settings: QuoteKeywords) -> QuoteColumns:
    """`others` are the columns off the edge. The last of them holds the expiries, unless one is headed so."""
    places: dict[object, dict[str, int]] = {}  # For each position, the columns of its mid, bid and ask
    header, repeats = body.header or [], []
    for n in edge:
        side = _QUOTE_SIDE.search(str(header[n]))
        sides = places.setdefault(_without_side(header[n]), {})
        if sides.setdefault(_FIELDS[side[1].lower() if side else "mid"], n) != n:
            repeats.append(show(header[n]))
    cells = [
        (line, label, fields)
        for line, row in enumerate(body.rows)
        for label, fields in places.items()
        if not all(is_missing(row[n]) for n in fields.values())
    ]
    named = {"axis": LabelledColumn("the heading", [label for _, label, _ in cells])}
    for field in {field for fields in places.values() for field in fields}:
        values = [body.rows[line][fields[field]] if field in fields else None for line, _, fields in cells]
        named["price" if settings.get("use") == "prices" and field == "vol" else field] = LabelledColumn(
            "the quote", values
        )
    known = sorted((found.rank, n, found.meaning) for n in others if (found := heading_of(header[n], settings)))
    known = [entry for entry in known if entry[2] not in (*POSITIONS, *VALUES)]
    if not any(meaning in TERMS for _, _, meaning in known):
        known.insert(0, (0, others[-1], "expiry"))
    read_as, unread = [], set(others)
    for _, n, meaning in known:
        if meaning not in named:
            column = [row[n] for row in body.rows]
            carried = carried_down(column, meaning) if len(others) > 1 else column  # Alone, it tells the rows apart.
            label = "the first column" if is_blank(header[n]) else label_of(header[n])
            named[meaning] = LabelledColumn(label, [carried[line] for line, _, _ in cells])
            read_as.append(f"{show(label)} as {meaning}")
            unread.discard(n)
    labels = [show(label) for label in places]
    notes = [Note(f"The table was read as a matrix, from {labels[0]} to {labels[-1]}, with {', '.join(read_as)}.")]
    melted = QuoteColumns(body.name, [body.numbers[line] for line, _, _ in cells], named, titles, settings, notes)
    _report_unread(melted, body, unread)
    if repeats:
        melted.warn(f"where a heading is repeated, only its first quotes were read: {listed(repeats)}.")
    return melted
