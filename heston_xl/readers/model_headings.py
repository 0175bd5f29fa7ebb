"""What a heading of a model table means, as books, libraries and spreadsheets spell it."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from heston_xl.models.base import VARIANCE_NAMES, Model
from heston_xl.models.registry import MODELS
from heston_xl.models.stein_stein import SteinStein
from heston_xl.parsing.switches import plain

COLUMNS = {plain(name): name for kind in MODELS.values() for name in ("model", *kind.columns, *VARIANCE_NAMES)}
"""Our own headings."""

LONG_RUN = "long-run level"
"""The meaning of a heading that does not say whether it holds a variance or a volatility."""

_AS_VARIANCE = {vol: variance for variance, vol in VARIANCE_NAMES.items()}
_LONGEST_HEADING = 100  # characters
_SPELT_OUT = str.maketrans(
    {
        "κ": "kappa", "θ": "theta", "σ": "sigma", "ρ": "rho", "ξ": "xi", "\N{GREEK SMALL LETTER NU}": "nu", "η": "eta",
        "λ": "lambda", "μ": "mu", "δ": "delta", "ε": "epsilon", "\N{GREEK SMALL LETTER GAMMA}": "gamma",
        "ω": "omega", "ζ": "zeta", "√": "sqrt", "∞": "inf", "\u0304": "bar", "\u0305": "bar",
    }
)  # fmt: skip

_VOL, _VAR = r"(vol(atility)?|sigma)", r"(var(iance)?|v|nu)"
_NOW = r"(0|(at)?t0|zero|init(ial)?|start(ing)?|spot|current|todays?|inst(antaneous)?|short(run|term)?)"
_LONG = r"(long(run|term)?|l[rt]|inf(ty|inity)?|bar|mean|average|avg|equilibrium|asymptotic|stationary|target)"
_LEVEL = r"(mean|average|level|value)?(of)?(the)?"
_REVERSION = r"(mean)?(rever(sion|ting)|rev)"
_OF_VARIANCE = r"((of)?(the)?(var(iance)?|vol(atility)?))?"

# Each pattern is of a whole heading, without its spaces and punctuation.
_IN_WORDS = (
    ("vol_of_vol", rf"{_VOL}(of)?(the)?(log)?(vol(atility)?|var(iance)?|v)|variancevol(atility)?|vov|vvol"),
    ("kappa", rf"{_REVERSION}of(the)?(vol(atility)?|var(iance)?)|(vol(atility)?|var(iance)?){_REVERSION}(speed|rate)?"),
    ("vol0", rf"{_NOW}{_LEVEL}{_VOL}|{_VOL}{_NOW}"),
    ("v0", rf"{_NOW}{_LEVEL}{_VAR}|{_VAR}{_NOW}|vo"),
    ("vol_long", rf"({_LONG}|{_REVERSION}){_LEVEL}{_VOL}(level|mean)?|{_VOL}{_LONG}{_LEVEL}"),
    ("theta", rf"({_LONG}|{_REVERSION}){_LEVEL}{_VAR}(level|mean)?|{_VAR}{_LONG}{_LEVEL}"),
    (LONG_RUN, rf"long(run|term){_LEVEL}|{_REVERSION}(level|mean|target)"),
    ("kappa", rf"((speed|rate|strength)(of)?)?{_REVERSION}(speed|rate|strength|coefficient)?{_OF_VARIANCE}|speed|mr"),
    ("rho", r".*correlation.*|(spotvol)?corr?(el)?"),
    ("jump_rate", r"jumps?(rate|intensity|freq(uency)?|lambda|(a|per)year)|rateofjumps|intensity|lambdaj"),
    ("jump_vol", r".*jump.*(vol|std|dev|sd|sigma).*|(vol|std|standard|dev|sd|sigma).*jump.*|(sig|sigma|delta|vol)j"),
    ("jump_mean", r".*jump.*(mean|mu|size).*|(mean|average|avg|mu).*jump.*|(mu|mean)j|kbar|bark"),
    ("hurst", r"hurst(exponent|index|parameter)"),
    ("until", r"(period)?end(s|date|ofperiod)?|validuntil"),
    ("model", r"model(name|type)?"),
)  # fmt: skip

# Authors disagree on the symbols, so each has its meanings in the order in which they are tried.
_SYMBOLS: dict[str, tuple[str, ...]] = {
    "kappa": ("kappa",), "theta": ("theta",), "rho": ("rho",), "s0": ("vol0",),
    "kappav": ("kappa",), "thetav": ("theta",), "rhosv": ("rho",),
    **dict.fromkeys(("sigma", "xi", "epsilon", "eps", "gamma", "omega", "zeta"), ("vol_of_vol",)),
    "eta": ("vol_of_vol", "theta"),  # Gatheral; Schoutens
    "nu": ("vol_of_vol", "jump_mean"),  # SABR; QuantLib's Bates
    "lambda": ("jump_rate", "kappa"),  # Bates; Gatheral
    "delta": ("jump_vol",), "mu": ("jump_mean",), "k": ("kappa",), "variance": ("v0",),
    **dict.fromkeys(("vol", "volatility"), ("vol0", "vol_of_vol")),
}  # fmt: skip
_STEIN_STEIN_SYMBOLS = {"theta": ("vol_long",), "delta": ("kappa",), "k": ("vol_of_vol", "kappa")}


class ModelHeading(NamedTuple):
    """meanings: our own headings for what it may hold, the likeliest first. An unknown heading has none."""

    meanings: tuple[str, ...]
    says_percent: bool = False


def is_relative_jump(cell: object) -> bool:
    """Whether it heads the mean of the jump itself, and not of its logarithm: MATLAB's MeanJ, or Bates's k̄."""
    text = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(cell)).casefold().translate(_SPELT_OUT))
    return "log" not in text and re.search(r"^meanj$|kbar|bark|percentage|relative|proportional", text) is not None


def parameter_of(meaning: str) -> str:
    return "vol_long" if meaning == LONG_RUN else VARIANCE_NAMES.get(meaning, meaning)


def heading_of(cell: object, kind: type[Model] | None = None) -> ModelHeading:
    is_text = isinstance(cell, str) and len(cell) <= _LONGEST_HEADING
    return _heading(cell, kind is SteinStein) if is_text else ModelHeading(())


@functools.lru_cache(maxsize=256)
def _heading(cell: str, is_stein_stein: bool) -> ModelHeading:
    if own := COLUMNS.get(plain(cell)):
        return ModelHeading((own,))
    text = unicodedata.normalize("NFKD", cell).casefold().translate(_SPELT_OUT)
    text = re.sub(r"\\(math\w+|text\w*|left|right|hat)\b|\\var(?=[a-z])|[${}]", "", text).replace("overline", "bar")
    says_percent = bool(re.search(r"%|percent|\bpct\b", text))
    if re.search(r"\b(daily|days?|weekly|weeks?|monthly|months?|bps?)\b|half.?life", text):
        return ModelHeading(())  # These are other units than ours.
    text = re.sub(
        r"\b(in )?(percent|pct)\b|\bnot (a )?(variance|vol\w*)|per (year|annum)|annuali[sz]ed|heston", " ", text
    )
    is_root = bool(re.search(root := r"sqrt|(square )?root( of)?|(\^|\*\*) ?\(?(0?\.5|1/2)\)?", text))
    text = re.sub(r"\((t ?= ?)?0\)|\bt ?= ?0", "t0", re.sub(root, " ", text))
    is_square = bool(re.search(square := r"(\^|\*\*) ?2|squared" + "|2" * ("²" in cell), text))
    parts = [re.sub(r"[\W_]", "", part) for part in re.split(r"[()\[\],;:=]| [-–/] ", re.sub(square, "", text))]
    meanings = _meanings([part for part in parts if part], _SYMBOLS | (_STEIN_STEIN_SYMBOLS if is_stein_stein else {}))
    if is_root:
        meanings = tuple(parameter_of(each) for each in meanings if parameter_of(each) in _AS_VARIANCE)
    elif is_square:
        meanings = tuple(_AS_VARIANCE[each] for each in meanings if each in _AS_VARIANCE)
    return ModelHeading(meanings, says_percent)


def _meanings(parts: Sequence[str], symbols: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """Of the parts of a heading such as "θ (long-run volatility)". Words count for more than a symbol."""
    if len(parts) > 1 and (whole := _in_words("".join(parts))) in (*_AS_VARIANCE, *VARIANCE_NAMES):
        return (str(whole),)  # "Variance (long run)"
    if len(parts) == 1 and parts[0] not in symbols and not _in_words(parts[0]):
        parts = _symbol_and_words(parts[0], [*symbols, "v0"])
    by_symbol = next((symbols[part] for part in parts if part in symbols), ())
    longest_first = sorted((part for part in parts if part not in symbols), key=len, reverse=True)
    in_words = [meaning for part in longest_first if (meaning := _in_words(part))]
    if len({parameter_of(meaning) for meaning in in_words}) > 1:
        return ()
    if in_words[:1] == [LONG_RUN] and by_symbol and parameter_of(by_symbol[0]) == "vol_long":
        return by_symbol
    meanings = tuple(in_words[:1]) or by_symbol
    if meanings and (vol := parameter_of(meanings[0])) in _AS_VARIANCE:
        for unit in parts[1:]:
            if re.fullmatch(r"(as)?a?vol(atility)?", unit):
                return (vol,)
            if re.fullmatch(r"(as)?a?var(iance)?", unit):
                return (_AS_VARIANCE[vol],)
    return meanings


def _symbol_and_words(text: str, symbols: Sequence[str]) -> list[str]:
    """A symbol may stand before or after its words, with no brackets."""
    for symbol in symbols:
        for rest in (text.removeprefix(symbol), text.removesuffix(symbol)):
            if _in_words(rest):
                return [symbol, rest]
    return []


def _in_words(part: str) -> str | None:
    return COLUMNS.get(part) or next((name for name, pattern in _IN_WORDS if re.fullmatch(pattern, part)), None)


def chosen_meanings(headings: Sequence[ModelHeading], kind: type[Model]) -> list[str | None]:
    """A heading with several meanings takes the first that the model has, and that no plainer heading has taken."""
    chosen: list[str | None] = [None] * len(headings)
    for place in sorted(range(len(headings)), key=lambda place: len(headings[place].meanings)):
        taken = {parameter_of(meaning) for meaning in chosen if meaning}
        meanings = headings[place].meanings
        free = (each for each in meanings if parameter_of(each) in set(kind.columns) - taken)
        chosen[place] = next(free, meanings[0] if meanings else None)
    return chosen
