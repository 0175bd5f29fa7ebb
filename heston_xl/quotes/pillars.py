"""The labels of an FX volatility table, such as ATM, 25P, 10D Call and RR25."""

import functools
import re

from heston_xl.market.deltas import AT_THE_MONEY, DeltaPillar, PillarKind

_SPELLINGS: dict[PillarKind, str] = {
    "call": "c call calls",
    "put": "p put puts",
    "rr": "rr r riskreversal riskrev reversal",
    "bf": "bf b fly butterfly str strangle ms ss",
}
_KINDS = {name: kind for kind, names in _SPELLINGS.items() for name in names.split()}
_FILLER = r"(?:delta|d|δ|∆|vol|iv|%)*"
_PILLAR = re.compile(rf"{_FILLER}([a-z]*?){_FILLER}(-?\d\d?(?:\.\d+)?){_FILLER}([a-z]*?){_FILLER}")
_AT_THE_MONEY = re.compile(r"(?:atm[fs]?|atthemoney|dns?|straddle|平价)(?:vol|iv|volatility|dns|50d?|%)*")
_LONGEST_LABEL = 40  # characters


def pillar(label: str) -> DeltaPillar | None:
    """What a label stands for. A bare "25D" is a call's delta, and "-25D" a put's."""
    return _pillar(label) if len(label) <= _LONGEST_LABEL else None


@functools.lru_cache(maxsize=1024)
def _pillar(label: str) -> DeltaPillar | None:
    text = re.sub(r"[\s_()/]|(?<=\w)-", "", label.casefold())
    if _AT_THE_MONEY.fullmatch(text):
        return AT_THE_MONEY
    match = _PILLAR.fullmatch(text)
    if not match or not re.search(r"[^\d.%-]", text):
        return None
    name = match[1] + match[3] or ("put" if match[2].startswith("-") else "call")
    size = abs(float(match[2]))
    return DeltaPillar(_KINDS[name], size / 100 if size >= 1 else size) if name in _KINDS else None
