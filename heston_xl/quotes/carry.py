"""Columns and titles that bear on the forward, but in a form that is not read: points, cash dividends, repo, borrow."""

import functools
import re
from collections.abc import Sequence

from heston_xl.errors import show
from heston_xl.parsing.lenient import amount
from heston_xl.quotes.headers import heading, words
from heston_xl.quotes.settings import QuoteKeywords, column_meanings

_DIVIDEND = re.compile(r"[ip]?v?divs?|dvd|divid\w*|yield|yld")
_CARRY = re.compile(
    rf"\b(?:{_DIVIDEND.pattern}|\w*(?:fwd|forward)\w*|futures?|carry|repo|repo(?:rate|spread)|borrow\w*|lending|loan"
    r"|rebate|swap (?:points|pts))\b"
)
_OTHER_QUANTITY = re.compile(
    r"\b(?:date|day|days|expiry|delta|gamma|vega|rho|vol|volatility|iv|variance|volume|moneyness|pe|p e|eps|id"
    r"|etf|fund|index|options?)\b"
)
_SAMPLE = 200  # rows


@functools.lru_cache(maxsize=256)
def speaks_of_carry(label: str) -> bool:
    """A "forward delta" or a "dividend date" does not, since the word that comes last says what the number is."""
    text = " ".join(words(label))
    found = list(_CARRY.finditer(text))
    return bool(found) and not _OTHER_QUANTITY.search(text, found[-1].end())


def is_only_of_dividends(label: str) -> bool:
    return all(map(_DIVIDEND.fullmatch, _CARRY.findall(" ".join(words(label)))))


def unread_carry(label: object, cells: Sequence[object], settings: QuoteKeywords) -> list[str]:
    """How a message names a column that was not read, if it bears on the forward and the user has not set it aside."""
    if not isinstance(label, str) or not speaks_of_carry(label):
        return []
    if heading(label) or "".join(words(label)) in column_meanings(settings.get("columns", "")):
        return []
    has_numbers = any(abs(amount(cell)) > 0.0 for cell in cells[:: len(cells) // _SAMPLE + 1])
    return [f"the column {show(label.strip())}"] if has_numbers else []
