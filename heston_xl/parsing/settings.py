"""Named settings, from a cell, a range, `--set` or keyword arguments."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from heston_xl.errors import InputError, refusal, show
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import plain, suggestion

Decoder = Callable[[object, str], Any]
"""Takes a cell and the subject of any message about it."""


@dataclass(frozen=True)
class Setting:
    name: str
    help: str
    decode: Decoder

    @functools.cached_property
    def key(self) -> str:
        return plain(self.name)


def one_of(*names: str) -> Decoder:
    """Decodes a choice among names, whatever its case and punctuation."""
    known = {plain(name): name for name in names}

    def decode(cell: object, subject: str) -> str:
        if not isinstance(cell, str) or plain(cell) not in known:
            raise refusal(subject, cell, f"be one of: {', '.join(names)}", suggestion(cell, names))
        return known[plain(cell)]

    return decode


def boolean(cell: object, subject: str) -> bool:
    word = plain(show(cell).strip('"'))
    if isinstance(cell, str | int | float) and "-" not in str(cell):
        if word in ("true", "yes", "on", "1"):
            return True
        if word in ("false", "no", "off", "0"):
            return False
    raise refusal(subject, cell, "be TRUE or FALSE")


def split_settings(text: object) -> list[tuple[object, object]]:
    """The keys and values in "method=mc; paths=200000"."""
    pairs: list[tuple[object, object]] = []
    for part in filter(str.strip, re.split(r"[;\n]", str(text))):
        key, _, value = part.partition("=")
        if not value.strip():
            raise refusal("settings: an entry", part.strip(), "be written key=value, with ; between entries")
        pairs.append((key.strip(), value.strip()))
    return pairs


def decode_settings(pairs: Iterable[tuple[object, object]], known: Sequence[Setting]) -> dict[str, Any]:
    """The values by name. A blank value is left out, so that the default applies."""
    settings = {setting.key: setting for setting in known}
    values: dict[str, Any] = {}
    for key, cell in pairs:
        if (setting := settings.get(plain(str(key)))) is None:
            names = [setting.name for setting in known]
            raise refusal("settings: a key", key, f"be one of: {', '.join(names)}", suggestion(key, names))
        if is_blank(cell):
            continue
        if setting.name in values:
            raise InputError(f"settings: {setting.name} is given twice, but must be given once.")
        values[setting.name] = setting.decode(cell, f"settings: {setting.name}")
    return values
