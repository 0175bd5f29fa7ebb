"""Which ratio a heading or a title says that moneyness is: K/S, K/F, or one of them upside down."""

import re
from typing import NamedTuple

_STRIKE = r"(?:k|x|strike(?: price)?)"
_FORWARD = r"(?:f[0t]?|fwds?|forwards?|futures?|atmf)"
_SPOT = r"(?:s[0t]?|spot|underlying|stock)"
_LEVEL = rf"(?:{_FORWARD}|{_SPOT})(?: price)?"
_OVER = r"(?: ?[/÷] ?| (?:over|divided by|(?:as |in )?(?:a )?(?:%|percent|pct) of) (?:the )?)"
# F/X is foreign exchange.
_RATIO = rf"\b(?!f ?/ ?x\b)(?:{_STRIKE}{_OVER}(?P<below>{_LEVEL})|(?P<above>{_LEVEL}){_OVER}{_STRIKE})\b"
_LONGEST_TEXT = 300  # characters


class StatedRatio(NamedTuple):
    """`base` is "spot" or "forward", or None if the text names neither. `is_inverted` if the strike is the divisor."""

    base: str | None
    is_inverted: bool
    is_log: bool


def _plain(text: str) -> str:
    return re.sub(r"(?<=[sf]) (?=[0t]\b)", "", " ".join(text[:_LONGEST_TEXT].lower().replace("_", " ").split()))


def has_ratio(text: str) -> bool:
    return re.search(_RATIO, _plain(text)) is not None


def is_only_ratio(text: str) -> bool:
    """As in S/K or ln(F/K)."""
    return re.fullmatch(rf"(?:(?:ln|log) ?)?\(?{_RATIO}\)?", _plain(text)) is not None


def names_strike_last(text: str) -> bool:
    """As (S - K) / K does, which falls as the strike rises."""
    plain = _plain(text)
    level, strike = (re.search(rf"\b{name}\b", plain) for name in (_LEVEL, _STRIKE))
    return bool(level and strike and level.start() < strike.start())


def stated_ratio(text: str) -> StatedRatio:
    plain = _plain(text)
    ratio = re.search(_RATIO, plain)
    level = ratio["below"] or ratio["above"] if ratio else plain
    bases = [base for base, name in (("spot", _SPOT), ("forward", _FORWARD)) if re.search(rf"\b{name}\b", level)]
    is_log = re.search(r"\b(?:ln|log)\b", plain) is not None
    return StatedRatio(bases[0] if len(bases) == 1 else None, bool(ratio and ratio["above"]), is_log)
