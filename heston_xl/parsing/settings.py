"""Named settings, from a cell, a range, `--set` or keyword arguments."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, percent_hint, refusal
from heston_xl.parsing.numbers import is_blank, number, number_or_nan, whole
from heston_xl.parsing.switches import plain, suggestion

Decoder = Callable[[object, str], Any]
"""Takes a cell and the subject of any message about it."""

_TRUTHS = {"true": True, "yes": True, "y": True, "on": True, "false": False, "no": False, "n": False, "off": False}


@dataclass(frozen=True)
class Setting:
    name: str
    help: str
    decode: Decoder

    @functools.cached_property
    def key(self) -> str:
        return plain(self.name)


def declared_settings(keywords: type) -> tuple[Setting, ...]:
    """From a TypedDict whose keys are typed `Annotated[type, "its help", its decoder]`.

    That one declaration serves Python's type checkers, the cells, the command line and the help.
    A `bool`, or a `Literal` of names, needs no decoder.
    """
    return tuple(_declared(name, *get_args(hint)) for name, hint in keywords.__annotations__.items())


def _declared(name: str, kind: object, help: str, decode: Decoder | None = None) -> Setting:
    if decode is None and kind is not bool and get_origin(kind) is not Literal:
        raise TypeError(f"The setting {name} needs a decoder.")
    return Setting(name, help, decode or (boolean if kind is bool else one_of(*get_args(kind))))


def one_of(*choices: str) -> Decoder:
    """Decodes a choice among names, whatever its case and punctuation."""
    known = {plain(name): name for name in choices}

    def decode(cell: object, subject: str) -> str:
        if not isinstance(cell, str) or plain(cell) not in known:
            raise refusal(subject, cell, f"be one of: {', '.join(choices)}", suggestion(cell, choices))
        return known[plain(cell)]

    return decode


def between(lowest: float, highest: float) -> Decoder:
    def decode(cell: object, subject: str) -> float:
        if not lowest <= (value := number(cell, subject)) <= highest:
            hint = percent_hint(max(value, 0.0), highest) if highest < 10 else ""
            raise refusal(subject, value, f"lie between {lowest:g} and {highest:g}", hint)
        return value

    return decode


def count(lowest: int, highest: int) -> Decoder:
    return functools.partial(whole, lowest=lowest, highest=highest)


def boolean(cell: object, subject: str) -> bool:
    if isinstance(cell, str | bool | np.bool_) and (word := str(cell).strip().lower()) in _TRUTHS:
        return _TRUTHS[word]
    if (value := number_or_nan(cell)) not in (0.0, 1.0):
        raise refusal(subject, cell, "be TRUE or FALSE")
    return value == 1.0


def split_settings(text: object) -> list[tuple[object, object]]:
    """The keys and values in "method=mc; paths=200000"."""
    pairs: list[tuple[object, object]] = []
    for part in filter(str.strip, re.split(r"[;\n]", str(text))):
        key, _, value = part.partition("=")
        if not value.strip():
            raise refusal("a setting", part.strip(), "be written key=value, with ; between settings")
        pairs.append((key.strip(), value.strip()))
    return pairs


def decode_settings(pairs: Iterable[tuple[object, object]], known: Sequence[Setting]) -> dict[str, Any]:
    """The values by name. A blank value is left out, so that the default applies."""
    settings: dict[str, Setting] = {}
    values: dict[str, Any] = {}
    for key, cell in pairs:
        settings = settings or {setting.key: setting for setting in known}  # Most calls have no settings.
        if (setting := settings.get(plain(str(key)))) is None:
            keys = [setting.name for setting in known]
            raise refusal("the name of a setting", key, f"be one of: {', '.join(keys)}", suggestion(key, keys))
        if is_blank(cell):
            continue
        subject = names().setting(setting.name)
        if setting.name in values:
            raise InputError(f"{subject} is given twice, but must be given once.")
        values[setting.name] = setting.decode(cell, subject)
    return values
