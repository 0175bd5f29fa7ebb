"""Switches, which take their number or their name."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence

from heston_xl.errors import InputError, refusal, show
from heston_xl.parsing.numbers import number

_PUNCTUATION = re.compile(r"[\s_\-–.()/]")


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    folded = name.casefold()
    return folded if folded.isalnum() else _PUNCTUATION.sub("", folded)


def suggestion(cell: object, names: Iterable[str]) -> str:
    """A hint at the name that was probably meant, or nothing."""
    known = {plain(name): name for name in names}
    near = difflib.get_close_matches(plain(str(cell)[:100]), known, n=1, cutoff=0.75)
    return f"Did you mean {show(known[near[0]])}?" if near else ""


class Switch:
    """Numbered choices. The first name of each is the one that messages and help show."""

    def __init__(self, choices: Mapping[int, Sequence[str]]) -> None:
        self.names = {int(code): names[0] for code, names in choices.items()}
        self._codes = {plain(name): int(code) for code, names in choices.items() for name in names}
        self._codes_as_shown = {name: code for code, name in self.names.items()}

    def __str__(self) -> str:
        return ", ".join(f"{code} {name}" for code, name in self.names.items())

    def code(self, cell: object, subject: str) -> int:
        if type(cell) is float and cell in self.names:
            return int(cell)
        if type(cell) is str and cell in self._codes_as_shown:
            return self._codes_as_shown[cell]
        if isinstance(cell, str) and plain(cell) in self._codes:
            return self._codes[plain(cell)]
        try:
            value = number(cell, subject)
        except InputError:
            raise refusal(subject, cell, f"be one of: {self}", suggestion(cell, self.names.values())) from None
        if value not in self.names:
            raise refusal(subject, value, f"be one of: {self}")
        return int(value)
