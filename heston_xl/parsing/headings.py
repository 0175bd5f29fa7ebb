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
from heston_xl.serial_dates import DAYS_A_YEAR

_LONGEST_HEADING = 100  # characters
_OWNER = r"(trade|deal|order|option|position|contract|leg|row|line|book|desk|client|account|instrument|internal|our)"
_LABEL = (
    r"(?!(style|barrier|knock|exercise|side|position)( name)?$)"
    r"((notes?|comments?|remarks?|labels?)( .*)?|.*\b(id|ref|name|notes?|comments?|description)|unnamed \d+"
    rf"|({_OWNER} ?)?(id|no|nr|num|number|code|ref|reference|key|tags?|desc|memo)|{_OWNER}"
    r"|index|ticket|uuid|isin|cusip|sedol|figi|portfolio|folder|fund|strategy|group|category|sector|trader|owner|user"
    r"|author|broker|counterparty|cpty|customer|entity|exchange|venue|source|title|text)"
)
SAYS_PERCENT = r"%|per ?cent|\bpct\b"
_AMOUNT_WITH_UNIT = re.compile(r"\d(%|(?<!36[05]) %| ?(bps?|per ?cent)\b)", re.IGNORECASE)

# By the letter of a tenor: the unit's name, and the words that say it.
_UNITS_OF_TIME = {
    "D": ("days", r"days?|dte|dtm|tagen?|jours"),
    "W": ("weeks", r"weeks?|wks?|wochen|semaines"),
    "M": ("months", r"months?|mths?|mos?|monaten?|mois"),
}
_IN_YEARS = r"\b(years?|yrs?|frac\w*|day count|annuali[sz]ed)\b"
_DIVIDED = re.compile(
    r"(?<!act)(?<!actual)(?<!\ba)(?<!\b30)(?<! ) ?(/|÷|over|divided by) ?\(?(36[056]|25[02]|52|12)\b", re.IGNORECASE
)
_LONGEST_CURVE = 50  # years
_MOST_UNITS = 100 * LONGEST_YEARS  # A larger number is a date of this century.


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


def without_amounts(heading: object) -> object:
    """The sign in "4% flat" or "net of 15% tax" belongs to its number, and is no unit of the column."""
    return _AMOUNT_WITH_UNIT.sub("", heading) if isinstance(heading, str) else heading


def is_label_heading(heading: object) -> bool:
    """Whether it heads a name, a number or a remark that is there for people alone."""
    return str(heading).strip() == "#" or re.fullmatch(_LABEL, words(heading)) is not None


def in_order(cells: Table, meanings: Sequence[ColumnMeaning]) -> Table:
    """The table with its columns in the order of `meanings`.

    Columns move only if each of them is named, and none twice. Otherwise the fixed order holds, with a warning.
    """
    if not cells.header:
        return cells
    header = [*cells.header, *[None] * cells.width][: cells.width]
    said: dict[int, int] = {}  # For each column whose heading names one meaning, that meaning
    for place, heading in enumerate(header):
        named = [n for n, meaning in enumerate(meanings) if re.search(meaning.pattern, words(heading))]
        if len(named) == 1:
            said[place] = named[0]
    moved = [place for place, meaning in said.items() if meaning != place]
    if not moved:
        return cells
    sources = {meaning: place for place, meaning in said.items()}
    unnamed = [place for place in range(cells.width) if place not in said]
    is_settled = len(sources) == len(said) and max(sources) < cells.width
    if not is_settled or any(place in sources and not all(map(is_blank, cells.column(place))) for place in unnamed):
        if not all(map(is_blank, header[1:])):  # One heading alone is a title.
            warn(
                f"{cells.name}: column {moved[0] + 1} is headed {show(header[moved[0]])}, but the columns are read as "
                f"{', '.join(meaning.name for meaning in meanings)}. To use another order, head each with its name."
            )
        return cells
    spare = [place for place in unnamed if place in sources]
    places = [sources.get(n, n) if n in sources or n in unnamed else spare.pop(0) for n in range(cells.width)]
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
    """The table with its first column as `maturities_under` its heading."""
    if not cells.header:
        return cells
    maturities = maturities_under(cells.header[0], cells.column(0), cells.name)
    return dataclasses.replace(cells, rows=[[day, *row[1:]] for day, row in zip(maturities, cells.rows, strict=True)])


def maturities_under(heading: object, cells: list[object], name: str, prefers_years: bool = True) -> list[object]:
    """Numbers become tenors if their heading counts them in days, weeks or months.

    prefers_years: whether they stay years, with a warning, under "(m)" or "Month", or as fractions of a month.
    """
    said = words(heading)
    if re.search(_IN_YEARS, said) or _DIVIDED.search(str(heading)[:_LONGEST_HEADING]):
        return cells
    # After a number, as in "365 days", the word is no unit of the column.
    spelt = (unit for unit, (_, pattern) in _UNITS_OF_TIME.items() if re.search(rf"(?<!\d )\b({pattern})\b", said))
    letter = re.fullmatch(r"(maturity|tenor|term|expiry|time|ttm) (in )?([dwm])", said)
    unit = letter[3].upper() if letter else next(spelt, None)
    counts = [count for count in map(number_or_nan, cells) if 0.0 < count < _MOST_UNITS] if unit else []
    if unit is None or not counts:
        return cells
    has_fractions = not all(count.is_integer() for count in counts)
    like_years = has_fractions and (unit == "D" or (prefers_years and min(counts) < 1.0))
    is_vague = letter or (re.search(r"\b(day|week|month)\b", said) and not re.search(r"(day|week|month)s", said))
    if max(counts) <= _LONGEST_CURVE and (like_years or (is_vague and prefers_years)):
        warn(
            f"{name}: the numbers under {show(heading)} are read as years. "
            f"For {_UNITS_OF_TIME[unit][0]}, write tenors such as 3{unit}."
        )
        return cells
    if re.search(r"\b(business|trading|working)\b", said):
        raise InputError(f"{name} counts trading days, but must count calendar days.")
    return [_tenor(cell, unit) for cell in cells]


def _tenor(cell: object, unit: str) -> object:
    if not 0.0 <= (count := number_or_nan(cell)) < _MOST_UNITS:
        return cell
    if unit == "M" and not count.is_integer():
        unit, count = "D", count * DAYS_A_YEAR / 12
    return f"{count:.6f}".rstrip("0").rstrip(".") + unit


def warn_if_relative(cells: Table, place: int) -> None:
    """For a column of price levels, whose heading may say that they are relative to the spot."""
    if cells.header and heading_says(cells, place, r"%|percent|\b(pct|moneyness|relative|delta|k [sf])\b"):
        warn(
            f"{cells.name}: column {place + 1} is headed {show(cells.header[place])}, but is read as prices. "
            "Give each level in the currency of the spot."
        )
