"""The words of a heading beyond its meaning, such as a unit. Any that could change a number is read or reported."""

import functools
import re

from heston_xl.quotes.headers import heading, words
from heston_xl.quotes.ratios import names_strike_last, stated_ratio

_TIME_UNITS = {
    "hours": "h hr hrs hour hours",
    "days": "d day days tage jours dias",
    "weeks": "w wk wks week weeks wochen semaines semanas",
    "months": "m mo mos mth mths month months monate mois meses",
    "years": "y yr yrs year years jahre ans annees anos",
}
_TIME_UNIT_OF = {word: unit for unit, line in _TIME_UNITS.items() for word in line.split()}
_TRADING = {"trading", "business", "bus", "working", "bd", "bdays", "weekdays"}
_BASIS_POINTS = re.compile(r"\b(?:bps?|basis points?)\b")
_DAYS_OF_A_YEAR = re.compile(r"\d+[- ]*(?:[a-z]+ )?days?(?: (?:a|per|in a))?(?: year)?")  # As in "years of 365 days"
_SHARE_OF_YEAR = re.compile(r"(?:days?|dte|weeks?|months?)\)? ?/ ?(?:12|52|25\d|36\d)\b")
_IN_BRACKETS = re.compile(r"[(\[](.*)[)\]]")

# Nothing else in a table checks a count of time or a moneyness, so there only the words that are known pass.
_GRAMMAR = "a as at by from in of on per the to vs over divided"
_KNOWN_WORDS = {
    "term": f"{_GRAMMAR} act actual calendar cal fraction frac fractional decimal left remaining until today number",
    "moneyness": f"{_GRAMMAR} k x s f t s0 f0 st ft fwd forward futures future spot stock underlying strike price atm "
    "atmf ln log natural pct percent percentage ratio decimal relative simple",
}
# In other headings, most remarks name a source or a currency. These words speak of a unit or of another quantity.
_SCALES = (
    r"bps?|basis points?|pips?|ticks?|32nds|64ths|cents?|pence|gbx|hundred(?:th)?s?|thousand(?:th)?s?|millions?|mille"
    r"|x ?10+|10+ ?x|0{3}s?|1e\d|scaled|ln|log|squared?|sqrt|inverse|inverted"
)
_PERIODS = r"daily|weekly|monthly|quarterly|(?:per|a) (?:day|week|month|quarter)|total|cumulative"
_OTHER_QUANTITIES = {
    "strike": r"delta|moneyness|relative|offset|distance|atmf?|forward|fwd|spot",
    "delta": r"forward|fwd|spot|premium|adjusted|pa",
    "price": r"contract|lot|undiscounted|forward|fwd|(?:time|extrinsic|intrinsic) value|vols?|volatility|iv",
    "vol": rf"{_PERIODS}|normal|bachelier|absolute|shifted|var|variance|hist\w*|reali[sz]ed|local|forward|fwd|spread"
    r"|change",
    "rate": rf"{_PERIODS}|simple|linear|semi\w*|annually|annual comp\w*|effective|360|cash|amount|borrow|repo|discount",
    "level": r"change|chg|spread|basis",
}
_KINDS = {
    **dict.fromkeys(("expiry", "days", "months", "years"), "term"),
    **dict.fromkeys(("moneyness", "forward_moneyness", "log_moneyness"), "moneyness"),
    **dict.fromkeys(("bid", "ask", "price"), "price"),
    **dict.fromkeys(("vol", "bid_vol", "ask_vol"), "vol"),
    **dict.fromkeys(("rate", "yield"), "rate"),
    "strike": "strike",
    "delta": "delta",
}


@functools.lru_cache(maxsize=256)
def time_unit(label: str) -> str | None:
    """What a heading counts, if it names one unit. Days over 365 are years."""
    if _SHARE_OF_YEAR.search(label.lower()):
        return "years"
    remark = _remark(label).strip()
    parts = [part for part in words(_DAYS_OF_A_YEAR.sub(" ", label)) if len(part) > 1 or part == remark]
    units = {_TIME_UNIT_OF[part] for part in parts if part in _TIME_UNIT_OF}
    if not units and counts_trading_days(label) and (found := heading(label)) and found.meaning == "days":
        return "days"
    return units.pop() if len(units) == 1 else None


def counts_trading_days(label: str) -> bool:
    return not _TRADING.isdisjoint(words(label))


@functools.lru_cache(maxsize=256)
def is_in_basis_points(label: str) -> bool:
    return _BASIS_POINTS.search(" ".join(words(label))) is not None


def _remark(label: str) -> str:
    found = _IN_BRACKETS.search(label)
    return found[1].lower() if found else ""


def unread_words(label: str, meaning: str) -> list[str]:
    """Those of a heading's remark in brackets that may change what its numbers mean, and that no reader follows."""
    remark, kind = _remark(label), _KINDS.get(meaning, "level")
    if not remark:
        return []
    if kind in _KNOWN_WORDS:
        if kind == "moneyness" and names_strike_last(remark) and not stated_ratio(remark).is_inverted:
            return [remark]
        known = set(_KNOWN_WORDS[kind].split())
        if kind == "term":
            remark = _DAYS_OF_A_YEAR.sub(" ", remark)
            known |= {*_TRADING, *_TIME_UNIT_OF} if time_unit(label) else set()
        return [
            word for word in words(remark) if word not in known and not word[0].isdigit() and not _names(word, kind)
        ]
    text = " ".join(words(remark.replace("*", " x").replace("×", " x").replace("/100", " x100")))
    if kind == "rate":
        text = _BASIS_POINTS.sub("", text)
    return re.findall(
        rf"\b(?:{_SCALES}|{_OTHER_QUANTITIES[kind]})\b", text.replace("per cent", "").replace("log n", "logn")
    )


def _names(word: str, kind: str) -> bool:
    """Whether a word only repeats the heading, as in "Time to expiry (T)"."""
    found = heading(word)
    return found is not None and _KINDS.get(found.meaning) == kind and word not in _TIME_UNIT_OF
