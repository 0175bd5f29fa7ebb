"""Headings over a table whose columns have a fixed order. Where they say another order, they are followed."""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from heston_xl.errors import InputError, show
from heston_xl.input_warnings import warn
from heston_xl.parsing.dates import LONGEST_YEARS
from heston_xl.parsing.numbers import is_blank, number_or_nan
from heston_xl.parsing.tables import Table, table

_LONGEST_HEADING = 100  # characters
_OWNER = r"(trade|deal|order|option|position|contract|leg|row|line|book|desk|client|account|instrument|internal|our)"
_LABEL = (
    r"(?!(style|barrier|knock|exercise|side|position)( name)?$)"
    r"((notes?|comments?|remarks?|labels?)( .*)?|.*\b(id|ref|name|notes?|comments?|description)|unnamed \d+"
    rf"|({_OWNER} ?)?(id|no|nr|num|number|code|ref|reference|key|tags?|desc|memo)|{_OWNER}"
    r"|index|ticket|uuid|isin|cusip|sedol|figi|portfolio|folder|fund|strategy|group|category|sector|trader|owner|user"
    r"|author|broker|counterparty|cpty|customer|entity|exchange|venue|source|title|text)"
)


class ColumnMeaning(NamedTuple):
    """`pattern` finds it in the `words` of a heading."""

    name: str
    pattern: str


MATURITY = ColumnMeaning(
    "maturity", r"matur|\bexp|tenor|\b(term|date|time|t|tau|ttm|dte|years?|days?|weeks?|months?)\b"
)
STRIKE = ColumnMeaning("strike", r"strike|exercise price|moneyness|\b[kx]\b")


def words(heading: object) -> str:
    """In lower case and plain letters, with a space between words, however they were joined."""
    if is_blank(heading):
        return ""
    text = unicodedata.normalize("NFKC", str(heading)[:_LONGEST_HEADING])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+|%", text.casefold()))


def is_label_heading(heading: object) -> bool:
    """Whether it heads a name, a number or a remark that is there for people alone."""
    return str(heading).strip() == "#" or re.fullmatch(_LABEL, words(heading)) is not None


def in_order(cells: Table, meanings: Sequence[ColumnMeaning]) -> Table:
    """The table with its columns in the order of `meanings`. A heading that says nothing leaves its column in place."""
    if not cells.header:
        return cells
    header = [*cells.header, *[None] * cells.width][: cells.width]
    sources: dict[int, int] = {}  # For each meaning that a heading names, the column that holds it
    for place, heading in enumerate(header):
        named = [n for n, meaning in enumerate(meanings) if re.search(meaning.pattern, words(heading))]
        if len(named) == 1 and sources.setdefault(named[0], place) != place:
            raise InputError(f"{cells.name} has two columns for the {meanings[named[0]].name}, but must have one.")
    moved = [place for meaning, place in sources.items() if meaning != place]
    if not moved:
        return cells
    unnamed = [place for place in range(cells.width) if place not in sources.values()]
    if max(sources) >= cells.width or (len(unnamed) > 1 and not sources.keys().isdisjoint(unnamed)):
        order = ", ".join(meaning.name for meaning in meanings)
        raise InputError(
            f"{cells.name}: column {moved[0] + 1} is headed {show(header[moved[0]])}, but the order is {order}. "
            "To use another order, head every column with those names."
        )
    places = [sources[n] if n in sources else unnamed.pop(0) for n in range(cells.width)]
    rows = [[row[place] for place in places] for row in cells.rows]
    return dataclasses.replace(cells, rows=rows, header=[header[place] for place in places])


def headed_row(
    argument: object, name: str, meanings: Sequence[ColumnMeaning], fewest: int, needed: str
) -> list[object]:
    """The cells of a row or a column in the order of `meanings`, filled up with blanks."""
    if type(argument) is float and fewest == len(meanings) == 1:
        return [argument]
    cells = table(argument, name)
    if len(cells.rows) != 1 or not fewest <= cells.width <= len(meanings):
        raise cells.wrong_shape(f"be one row or column: {needed}")
    return [*in_order(cells, meanings).rows[0], *[None] * (len(meanings) - cells.width)]


def maturity_table(argument: object, name: str, meanings: Sequence[ColumnMeaning], fewest: int, needed: str) -> Table:
    """A table whose columns are the maturity and then `meanings`, of which the last ones may be absent."""
    cells = table(argument, name)
    if not fewest <= cells.width <= 1 + len(meanings):
        raise cells.wrong_shape(needed)
    return with_tenors(in_order(cells, (MATURITY, *meanings)))


def heading_says(cells: Table, place: int, pattern: str) -> bool:
    return bool(cells.header and place < len(cells.header) and re.search(pattern, words(cells.header[place])))


def with_tenors(cells: Table) -> Table:
    """Numbers in the first column become tenors if its heading counts them in days, weeks or months."""
    if heading_says(cells, 0, r"\b(years?|yrs?|date)\b"):
        return cells
    for unit, pattern in (("D", r"\b(days|dte)\b"), ("W", r"\bweeks\b"), ("M", r"\bmonths\b")):
        if heading_says(cells, 0, pattern):
            if heading_says(cells, 0, r"\b(business|trading|working)\b"):
                raise InputError(f"{cells.name}: the first column counts trading days, but must count calendar days.")
            return dataclasses.replace(cells, rows=[[_tenor(first, unit), *rest] for first, *rest in cells.rows])
    return cells


def _tenor(cell: object, unit: str) -> object:
    """A larger number is a date of this century."""
    count = number_or_nan(cell)
    return f"{count:.6f}".rstrip("0").rstrip(".") + unit if 0.0 <= count < 100 * LONGEST_YEARS else cell


def warn_if_relative(cells: Table, place: int) -> None:
    """For a column of price levels, whose heading may say that they are relative to the spot."""
    if cells.header and heading_says(cells, place, r"%|percent|\b(pct|moneyness|relative|delta|k [sf])\b"):
        warn(
            f"{cells.name}: column {place + 1} is headed {show(cells.header[place])}, but is read as prices. "
            "Give each level in the currency of the spot."
        )
