"""What the headings and titles of a curve say. Each pattern is sought in the `words` of a heading."""

import re
from collections.abc import Mapping
from typing import TypeVar

from heston_xl.market.curves import Basis
from heston_xl.market.dates import Accrual
from heston_xl.parsing import dates
from heston_xl.parsing.headings import MATURITY, words
from heston_xl.parsing.numbers import number_or_nan

QUOTE_DATE = r"\bas ?of\b|\b(curve|value|valuation|trade|quote|observation|report|business|reference) date\b"
TIME = rf"{MATURITY.pattern}|{QUOTE_DATE}|\b(dates|yrs?|pillars?|periods?|nodes?|end|horizon|laufzeit|datum)\b"
FACTOR = r"factors?\b|\bdfs?\b|\bdisc(ount)?$|\bprices?\b|\bpv\b"
RATE = (
    r"(?<!corpo)(?<!sepa)rates?\b|yields?\b|\bzeros?\b|\b(zc|zr|spot|ytm|par|swaps?|cmt|interest|r|bps?|pct)\b"
    r"|%|per ?cent|zins|\b(taux|tasa|tasso|rendite|rendement)\b"
)
FORWARD_RATE = r"\b(forwards?|fwd)\b"
ZERO = r"\bzero|\b(zc\w*|spot|strips?)\b"
PAR = r"\b(par|cmt|swaps?)\b|constant maturity"
SWAP = r"\bswaps?\b"
TREASURY = r"^(\d+ (mo|yr)|(dgs|bc) \d.*)$"
"""The US Treasury and FRED spell the tenors of their par yields so."""

BASIS_WORDS = {
    Basis.CONTINUOUS: r"\bcontinuous|\b(cont|cc|nacc)\b",
    Basis.SEMI_ANNUAL: r"\bsemi|half yearly|bond equivalent|\b(bey|nacs)\b",
    Basis.QUARTERLY: r"quarterly comp|\bcomp\w* quarterly|\bnacq\b|(rates?|%) quarterly$",
    Basis.MONTHLY: r"monthly comp|\bcomp\w* monthly|\bnacm\b",
    Basis.SIMPLE: r"\bsimple\b|money market",
    Basis.ANNUAL: r"annual\w* comp|\bcomp\w* annual|\bnaca\b|(rates?|yields?|%) annual$",
}
ACCRUAL_WORDS = {
    Accrual.ACT_360: r"\ba(ct|ctual)? 360\b",
    Accrual.THIRTY_360: r"\b30 360\b",
    Accrual.ACT_365: r"\ba(ct|ctual)? 365",
    Accrual.ACT_ACT: r"\bact(ual)? act(ual)?\b",
}
UNIT_WORDS = {"bp": r"\bbps?\b|basis points?", "percent": r"%|per ?cent|\bpct\b", "decimal": r"\bdecimals?\b"}

_SHORT_TENORS = {
    "on": "1D", "overnight": "1D", "tn": "2D", "sn": "3D", "sw": "1W",
    "1.5mo": "6W", "1.5month": "6W", "1.5months": "6W",  # The Treasury's six-week bill
}  # fmt: skip
_BESIDE_A_TENOR = re.compile(r"\b(rates?|yields?|zero|par|spot|swap|cmt|percent)\b|^(dgs|bc_?)|[%()\[\]]")
_UNITS_OF_TIME = {"D": r"\b(days|dte)\b", "W": r"\bweeks\b", "M": r"\bmonths\b"}
_MOST_UNITS = 20_000  # A larger number is a date.
_DAYS_A_MONTH = 365 / 12

_Meaning = TypeVar("_Meaning")


def says(heading: object, pattern: str) -> bool:
    return re.search(pattern, words(heading)) is not None


def stated(headings: list[object], choices: Mapping[_Meaning, str]) -> _Meaning | None:
    """The choice that the first heading to name one names."""
    return next((choice for text in headings for choice, pattern in choices.items() if says(text, pattern)), None)


def tenor_label(cell: object) -> str | None:
    """The tenor that a label such as "1 Mo", "10-Year", "O/N" or "DGS10" stands for."""
    if not isinstance(cell, str) or len(text := cell.strip().lower()) > 40:
        return None
    text += "y" if re.fullmatch(r"dgs\d+", text) else ""
    text = re.sub(r"(?<=\d)[-_](?=[a-z])|[\s/]|\.$", "", _BESIDE_A_TENOR.sub("", text))
    text = _SHORT_TENORS.get(text) or re.sub(r"(mos|mths?)$", "m", text)
    return text.upper() if dates.tenor(text) else None


def maturity_under(cell: object, heading: object) -> object:
    """The cell as a date, a tenor or years. A heading may say that numbers count days, weeks or months."""
    if (tenor := tenor_label(cell)) is not None:
        return tenor
    unit = None if says(heading, r"\b(years?|yrs?)\b") else stated([heading], _UNITS_OF_TIME)
    if unit is None or not 0.0 <= (count := number_or_nan(cell)) < _MOST_UNITS:
        return cell
    if unit == "M" and not count.is_integer():
        unit, count = "D", count * _DAYS_A_MONTH
    return f"{count:.6f}".rstrip("0").rstrip(".") + unit
