"""Numbers and dates as vendors export them: with currencies, weekdays, time zones and marks for what is missing.

Each function strips such dressing, and leaves the rest to the grammars of `numbers` and `dates`. Chains, price
histories and whole files are read so, because their numbers all share one currency. In a trade's cell, "$5" is refused.
"""

import dataclasses
import datetime
import itertools
import math
import re
import unicodedata

from heston_xl.errors import InputError
from heston_xl.parsing.dates import MONTHS, date, date_readings
from heston_xl.parsing.numbers import number_or_nan, readings
from heston_xl.parsing.tables import Table
from heston_xl.serial_dates import from_unix

LIKELY_SERIALS = (20_000, 100_000)  # from 1954 to 2173
_PLAIN_CELLS = {float, int, str, bool, type(None), datetime.date, datetime.datetime}
_MISSING = re.compile(r"[-–—.\s]*|#?n/?a.*|nan|null|none|nat", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d*)?")
_CURRENCY = re.compile(r"[$€£¥₹₿]|\b(?:USD|EUR|GBP|CHF|JPY|INR)\b")
_NEGATIVE = re.compile(r"\((\d[\d.,%]*)\)|(\d[\d.,%]*)-")
_LONGEST_AMOUNT = 100  # characters
_WIDE_PERCENT = str.maketrans({"\N{FULLWIDTH PERCENT SIGN}": "%", "\N{SMALL PERCENT SIGN}": "%"})
_FOREIGN_MONTHS = {
    "jan": "januar janv janvier ene enero gen", "feb": "februar fév févr février fev", "mar": "mär märz mrz mars marzo",
    "apr": "avr avril abr abril", "may": "mai mayo mag mei", "jun": "juni juin junio giu",
    "jul": "juli juil juillet julio lug", "aug": "août ago agosto", "sep": "septembre septiembre set",
    "oct": "okt oktober octobre octubre ott", "nov": "novembre noviembre",
    "dec": "dez dezember déc décembre dic diciembre",
}  # fmt: skip
_IN_ENGLISH = {name: month for month, names in _FOREIGN_MONTHS.items() for name in names.split()}
_MONTH = f"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}"
DATE_IN_TEXT = re.compile(
    rf"(?<!\d)(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|20\d{{6}}"
    rf"|(?<![a-z]){_MONTH}[-/. ]*\d\d?[-/, ]+(?:\d{{4}}|\d\d(?!:))"
    rf"|\d\d?[-/. ]*{_MONTH}[-/., ]*(?:\d{{4}}|\d\d(?!:)))(?!\d)"
)
_UNDERSCORED_DATE = re.compile(r"(?<!\d)(\d{4}|\d\d?)_(\d\d?)_(\d{4}|\d\d?)(?!\d)")
_EAST_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_WEEKDAY_OR_ZONE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+|(?<=:\d\d) ?[+-]\d\d:?\d\d$", re.I)


def plain_cells(table: Table, errors: tuple[type, ...] = ()) -> Table:
    """Each cell as a number, a date, text or a blank. One of the types `errors` is a vendor's #N/A: it is missing."""

    def plain(cell: object) -> object:
        if type(cell) in _PLAIN_CELLS or (isinstance(cell, datetime.date) and cell == cell):  # pandas' NaT is not.
            return cell
        if isinstance(cell, errors):
            return "#N/A"
        return value if math.isfinite(value := number_or_nan(cell)) else str(cell)

    if _PLAIN_CELLS.issuperset(map(type, itertools.chain.from_iterable(table.rows))):
        return table
    return Table(table.name, [list(map(plain, row)) for row in table.rows], table.numbers, table.header)


def with_ascii_percent(table: Table) -> Table:
    """East Asian files write the percent sign with a character of their own."""
    text = "".join([cell for row in table.rows for cell in row if type(cell) is str])
    if not any(chr(code) in text for code in _WIDE_PERCENT):
        return table
    rows = [[cell.translate(_WIDE_PERCENT) if type(cell) is str else cell for cell in row] for row in table.rows]
    return dataclasses.replace(table, rows=rows)


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and _MISSING.fullmatch(cell.strip()) is not None)


def amount_readings(text: str) -> dict[str, float]:
    """As `readings`, without a currency, in ordinary digits, and with an accountant's (1.5) or 1.5- as -1.5."""
    if len(text := text.strip()) > _LONGEST_AMOUNT:
        return {}
    if not text.isascii() and any(map(_would_mislead, text)):
        return {}
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", text)).strip()
    return readings(f"-{match[1] or match[2]}" if (match := _NEGATIVE.fullmatch(text)) else text)


def _would_mislead(character: str) -> bool:
    """A footnote's raised 2 would pass for a digit, and a wide percent sign would escape the checks for "%"."""
    return unicodedata.category(character) == "No" or ord(character) in _WIDE_PERCENT


def amount(cell: object, decimal_mark: str | None = None) -> float:
    """NaN for what is no number. With no `decimal_mark` any reading will do, which serves only to recognise one."""
    if not isinstance(cell, str):
        return math.nan if cell is None else number_or_nan(cell)
    if decimal_mark != "," and len(cell) < _LONGEST_AMOUNT and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    found = amount_readings(cell)
    return found.get(decimal_mark, math.nan) if decimal_mark else next(iter(found.values()), math.nan)


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.replace(".", "", 1).isdecimal() or bool(amount_readings(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_serial(cell: object) -> bool:
    """Whether a number could be a date."""
    return LIKELY_SERIALS[0] <= amount(cell) < LIKELY_SERIALS[1]


def with_plain_dates(text: str) -> str:
    """The start of a text in lower case, with any dates in it spelt as `DATE_IN_TEXT` finds them."""
    text = _EAST_ASIAN_DATE.sub(r"\1-\2-\3 ", _UNDERSCORED_DATE.sub(r"\1-\2-\3", text[:300].lower()))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|'(?!\d{3}\b)", "", text.replace("_", " "))
    return re.sub(r"[^\W\d]+", lambda word: _IN_ENGLISH.get(word[0], word[0]), text)


def dates_in(text: str) -> list[str]:
    """The dates in a longer text, each as `date_readings` can read it."""
    return [found for found in DATE_IN_TEXT.findall(with_plain_dates(text)) if date_readings(found)]


def local_time(text: str) -> str:
    """A timestamp without its weekday and its time zone, neither of which changes the trading day."""
    return _WEEKDAY_OR_ZONE.sub("", text.strip())


def date_or_nan(cell: object, order: str | None = None) -> float:
    """As `date`, but a large number is a Unix time: in seconds, or thousandths, millionths or billionths of one."""
    value = amount(cell)
    for seconds in (value, value / 1e3, value / 1e6, value / 1e9):
        if 1e8 < seconds < 5e9:  # From 1973 to 2128
            return from_unix(seconds)
    try:
        return date(cell, "", order)
    except InputError:
        return math.nan
