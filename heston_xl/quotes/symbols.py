"""The expiry, strike and type that an option's symbol or name holds."""

import re

from heston_xl.parsing.dates import MONTHS

_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_TYPE = r"(?P<type>CALL|PUT|CE|PE|C|P)"
_MONTH = f"(?:{'|'.join(MONTHS).upper()})[A-Z]{{0,6}}"
_DATE = (
    r"(?P<date>\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.](?:\d{4}|\d\d)|20\d{6}|\d{6}"
    rf"|\d\d?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)|{_MONTH} ?\d\d?,? '?(?:\d{{4}}|\d\d))"
)
_GAP = r"[-_| ]+\$?"
_NAME_ORDERS = (
    f"{_DATE}{_GAP}{_STRIKE}[-_ ]*{_TYPE}",
    f"{_DATE}{_GAP}{_TYPE}(?:{_GAP})?{_STRIKE}",
    f"{_TYPE}{_GAP}{_DATE}{_GAP}{_STRIKE}",
    f"{_TYPE}(?:{_GAP})?{_STRIKE}{_GAP}{_DATE}",
    f"{_STRIKE}[-_ ]*{_TYPE}{_GAP}{_DATE}",
)
_OPRA = rf"(?P<year>\d\d)(?P<day>[0-3]\d)(?P<letter>[A-X]){_STRIKE}"
_SPELLINGS = (
    rf"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<type>[CP]){_STRIKE}\b",
    rf"-(?P<date>\d\d?[A-Z]{{3}}\d\d)-{_STRIKE}-(?P<type>[CP])\b",
    rf"-(?:20)?(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)-{_STRIKE}-(?P<type>[CP])\b",
    rf" (?P<date>\d\d?/\d\d?/\d\d) (?P<type>[CP]){_STRIKE}\b",
    rf"\([A-Z]+{_OPRA}",
    rf"^[.^]?[A-Z]{{1,6}} ?{_OPRA}(?:-\w+)?$",
    rf"^[A-Z]+(?P<date>\d\d{_MONTH}\d\d){_STRIKE}(?P<type>CE|PE)$",
    rf"^[A-Z]+(?P<date>\d\d{_MONTH}\d\d)(?P<type>[CP]){_STRIKE}$",
    rf"^(?P<type>[CP]) [A-Z]\w* {_DATE} {_STRIKE}$",
    rf"^{_DATE} {_STRIKE} ?(?P<type>[CP])$",
    # A name begins with its underlying, and at most a word follows it. A subtitle would not do both.
    *(rf"\w{_GAP}{order}(?: [A-Z]+)?$" for order in _NAME_ORDERS),
)
_SYMBOLS = tuple(map(re.compile, _SPELLINGS))
_LONGEST_SYMBOL = 100  # characters
_SIDED_STRIKE = re.compile(
    r"(?:(?P<before>CALL|PUT|C|P)[- ]?)?[$€£]?(?P<strike>\d[\d.,]*)[- ]?\(?(?P<after>CALLS?|PUTS?|CE|PE|C|P)?\)?"
)


def symbol_parts(cell: object) -> tuple[str, float, str] | None:
    """The expiry, strike and type in SPX190517C02800000, ETH-26JAN24-1200-P, ABC2716D95 or ABC 4/16/27 C95 Equity."""
    if not isinstance(cell, str):
        return None
    text = cell.strip()[:_LONGEST_SYMBOL].upper()
    for spelling in _SYMBOLS:
        if match := spelling.search(text):
            parts = match.groupdict()
            if "letter" in parts:  # A to L are the months of calls, and M to X those of puts.
                is_put, month = divmod(ord(parts["letter"]) - ord("A"), 12)
                parts |= {"month": str(month + 1), "type": "CP"[is_put]}
            strike = float(parts["strike"]) / (1000 if re.fullmatch(r"\d{8}", parts["strike"]) else 1)
            expiry = parts.get("date") or f"20{parts['year']}-{parts['month']}-{parts['day']}"
            return expiry, strike, parts["type"][0]
    return None


def sided_strike(cell: object) -> tuple[str, str] | None:
    """The strike, still as text, and the type in 95.00C, P95 or 95 Put."""
    match = _SIDED_STRIKE.fullmatch(cell.strip()[:_LONGEST_SYMBOL].upper()) if isinstance(cell, str) else None
    if match is None or bool(match["before"]) == bool(match["after"]):
        return None
    return match["strike"], (match["before"] or match["after"])[0]
