"""What the headings and titles of a curve say. Each pattern is sought in the `words` of a heading."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Basis
from heston_xl.market.dates import Accrual
from heston_xl.parsing import dates
from heston_xl.parsing.headings import MATURITY, SAYS_PERCENT, without_amounts, words

QUOTE_DATE = r"\bas ?of\b|\b(curve|value|valuation|trade|quote|observation|report|business|reference) date\b"
TIME = (
    rf"{MATURITY.pattern}|{QUOTE_DATE}"
    r"|\b(dates|yrs?|mths?|mos|wks?|dtm|pillars?|periods?|nodes?|end|horizon|laufzeit|datum|monate|tage)\b"
)
FACTOR = r"factors?\b|\bdfs?\b|\bdisc(ount)?$|\bprices?\b|\bpv\b"
RATE = (
    r"(?<!corpo)(?<!sepa)rates?\b|yields?\b|\bzeros?\b|\b(zc|zr|spot|ytm|par|swaps?|cmt|interest|r|bps?|pct)\b"
    r"|%|per ?cent|zins|\b(taux|tasa|tasso|rendite|rendement)\b"
)
FORWARD_RATE = r"\b(forwards?|fwd)\b"
FORWARD_CURVE = r"\b(forward|fwd) (curve|rate|yield)|\binstantaneous\b"
ZERO = r"\bzero|\b(zc\w*|spot|strips?)\b"
SWAP = r"\b(swaps?|ois|irs)\b"
PAR = r"\b(par|cmt)\b|constant maturity"
TREASURY = r"^(\d+ (mo|yr)|(d?gs|bc) \d.*)$"
"""The US Treasury and FRED spell the tenors of their par yields so."""


def _compounded(how_often: str) -> str:
    return rf"\b({how_often}) comp|\bcomp\w* ({how_often})\b"


DAILY = _compounded("daily") + r"|\bnacd\b"
BASIS_WORDS = {
    Basis.CONTINUOUS: r"\bcontinuous|\b(cont|cc|c c|nacc|stetig\w*)\b",
    Basis.SEMI_ANNUAL: r"\bsemi|half yearly|bond equivalent|\b(bey|nacs)\b|(rates?|yields?|%|zero) s ?a\b|"
    + _compounded(r"twice \w+ year|twice yearly|s ?a"),
    Basis.QUARTERLY: _compounded(r"quarterly|(4|four) times \w+ year") + r"|\bnacq\b|(rates?|%) quarterly$",
    Basis.MONTHLY: _compounded(r"monthly|(12|twelve) times \w+ year") + r"|\bnacm\b",
    Basis.SIMPLE: r"\bsimple\b|money market",
    Basis.ANNUAL: _compounded(r"annual\w*|yearly|once \w+ year") + r"|\bnaca\b|(^|(rates?|yields?|%) )annual(ly)?$",
}
ACCRUAL_WORDS = {
    Accrual.ACT_360: r"\ba(ct|ctual)? 360\b",
    Accrual.THIRTY_360: r"\b30 360\b",
    Accrual.ACT_365: r"\ba(ct|ctual)? 365",
    Accrual.ACT_ACT: r"\bact(ual)? act(ual)?\b",
}
UNIT_WORDS = {"bp": r"\bbps?\b|basis points?", "percent": SAYS_PERCENT, "decimal": r"\bdecimals?\b"}

# These words speak of a convention. If the reader took none of that kind from the captions, it has missed one.
_OF_COMPOUNDING = r"\bcompound|\b(comp|cmpd|log|exp|exponential|convention)\b|(times|twice) \w+ year"
_OF_DAY_COUNT = r"\bday ?count|\b(dcc|accrual)\b|\b(\w+ )(360|365|252)f?\b"
_NEVER_READ = (
    r"\b(spreads?|real|inflation|forwards?|fwd|cumul\w*|x 100|per mille|bank discount|discount (basis|yield))\b"
    r"|\bper (day|week|month|quarter|period)\b"
)

# The codes of zero rates from the Federal Reserve, the ECB and the Bank of Canada: the tenor, and what they hold.
_CONTINUOUS_PERCENT = "zero rate, continuous, percent"
_SERIES_CODES: tuple[tuple[str, Callable[[str], str], str], ...] = (
    (r"sveny(\d\d)", lambda years: f"{int(years)}Y", _CONTINUOUS_PERCENT),
    (r"(?:.*\.)?sr_((?:\d\d?[ym]){1,2})\)?", str.upper, _CONTINUOUS_PERCENT),
    (r"zc(\d{1,2}(?:00|25|50|75))yr", lambda share: f"{int(share) * 12 // 100}M", "zero rate, continuous"),
)
_SHORT_TENORS = {
    "on": "1D", "overnight": "1D", "tn": "2D", "sn": "3D", "sw": "1W",
    "1.5mo": "6W", "1.5month": "6W", "1.5months": "6W",  # The Treasury's six-week bill
}  # fmt: skip
_BESIDE_A_TENOR = re.compile(
    r"\b(rates?|yields?|zero|par|spot|swap|ois|irs|cmt|continuous|percent|pct|bps?|decimal)\b|^(d?gs|bc_?)|[%()\[\],]"
)
_LONGEST_CODE = 300  # characters

_Meaning = TypeVar("_Meaning")


def says(heading: object, pattern: str) -> bool:
    """A word after "not" says nothing."""
    return re.search(pattern, re.sub(r"\bnot \w+", "", words(without_amounts(heading)))) is not None


def stated(headings: Sequence[object], choices: Mapping[_Meaning, str]) -> _Meaning | None:
    """The choice that the first heading to name one names."""
    return next((choice for text in headings for choice, pattern in choices.items() if says(text, pattern)), None)


def warn_of_unread_conventions(
    name: str, captions: Sequence[object], basis: Basis | None, accrual: Accrual | None
) -> None:
    """`basis` and `accrual` are those that were found or set. A caption may state one that is unknown."""
    unread = [_NEVER_READ, *[_OF_COMPOUNDING] * (basis is None), *[_OF_DAY_COUNT] * (accrual is None)]
    for caption in captions:
        if says(caption, "|".join(unread)):
            warn(
                f"{name} says {show(caption)}, which is not read: its numbers are taken as plain rates a year. "
                "Convert them, or give hxCurve the settings compounding and day_count."
            )
            return


def series_code(cell: object) -> tuple[str, str] | None:
    """The tenor and the description of a central bank's series, such as "SVENY01"."""
    if isinstance(cell, str) and len(text := cell.strip().lower()) <= _LONGEST_CODE:
        for pattern, tenor, description in _SERIES_CODES:
            if match := re.fullmatch(pattern, text):
                return tenor(match[1]), description
    return None


def tenor_label(cell: object) -> str | None:
    """The tenor that a label such as "1 Mo", "10-Year", "O/N" or "DGS10" stands for."""
    if code := series_code(cell):
        return code[0]
    if not isinstance(cell, str) or len(text := cell.strip().lower()) > 40:
        return None
    text += "y" if re.fullmatch(r"d?gs\d+", text) else ""
    text = re.sub(r"(?<=\d)[-_](?=[a-z])|[\s/]|\.$", "", _BESIDE_A_TENOR.sub("", text))
    text = _SHORT_TENORS.get(text) or re.sub(r"(mos|mths?)$", "m", text)
    return text.upper() if dates.tenor(text) else None
