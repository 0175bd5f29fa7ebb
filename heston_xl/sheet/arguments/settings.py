"""The `settings` argument: text such as "method=mc; paths=200000", or a range of keys and values."""

from collections.abc import Sequence
from typing import Any

from heston_xl.parsing.numbers import is_blank, positive
from heston_xl.parsing.settings import Setting, decode_settings, split_settings
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import grid, is_default

MAX_SECONDS = Setting("max_seconds", "the time limit, counted from the work; by default 600", positive)

_HEADERS = {"key", "name", "setting", "settings"}


def settings_from(argument: object, known: Sequence[Setting]) -> dict[str, Any]:
    """The settings that were given, decoded. In a range, a key beside a blank keeps its default."""
    if is_default(argument, "settings"):
        return {}
    cells = grid(argument, "settings")
    rows = cells.rows
    if plain(str(rows[0][0])) in _HEADERS:  # It heads a column, or labels the settings beside it.
        beside: list[list[object]] = [[cell] for cell in rows[0][1:] if isinstance(cell, str) and "=" in cell]
        rows = beside + rows[1:]
    pairs: list[tuple[object, object]] = []
    for key, *rest in rows:
        if isinstance(key, str) and "=" in key:
            pairs += [pair for cell in (key, *rest) if not is_blank(cell) for pair in split_settings(cell)]
        elif len(rest) > 1:
            raise cells.wrong_shape("be text, or two columns of keys and values")
        elif rest or len(rows) > 1 or plain(str(key)) in {plain(setting.name) for setting in known}:
            pairs.append((key, rest[0] if rest else None))
        else:
            pairs += split_settings(key)
    return decode_settings(pairs, known)
