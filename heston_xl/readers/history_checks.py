"""Signs that a column is not the prices of one asset: a heading that says logarithms, or names that change."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from heston_xl.analytics.history import PriceHistory
from heston_xl.errors import InputError, listed, show
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.quotes.headers import words
from heston_xl.readers.history_cells import is_gap

_LOG = r"(ln|log ?10|log ?2|logs?|logarithm)"
_PRICE = r"(?:adj\w*|clos\w+|last|px|prices?|level|index|value|nav|spot|rate|[ps])"
# The word must stand next to the price, since LN is also London in a ticker such as VOD LN Equity.
_LOG_OF_PRICE = re.compile(rf"^(?:natural )?{_LOG} ?(?:of )?(?:the )?{_PRICE}\b|\b{_PRICE} (?:in |natural )?{_LOG}$")
_LOG_FUNCTION = re.compile(rf"{_LOG} ?\((?!.*(?:ret|/|vol))")
_BASES = {"log10": 10.0, "log2": 2.0}
_LARGEST_LOG = 50.0
_NAME_HEADINGS = re.compile(
    r"\b(?:ticker|tic|symbol|name|isin|cusip|sedol|ric|permno|secid|code|asset|security|instrument|stock|company"
    r"|underlying|contract|pair|fund)(?: id)?$"
)
_TICKER = re.compile(r"\^?[A-Z][A-Z./=-]{0,9}")
_MOST_UNHEADED_NAMES = 3


def logarithm_named(headings: Sequence[str]) -> str | None:
    """The word, such as ln, by which a heading says that its column holds the logarithms of prices."""
    for text in headings:
        if found := _LOG_OF_PRICE.search(" ".join(words(text))) or _LOG_FUNCTION.match(text.lower()):
            return next(filter(None, found.groups())).replace(" ", "")
    return None


def from_logarithms(values: Floats, headings: Sequence[str], label: str, notes: list[Note]) -> Floats:
    """The prices, whether the column holds them or their logarithms."""
    if (name := logarithm_named(headings)) is None:
        return values
    if (np.abs(values) > _LARGEST_LOG).any():
        notes.append(Note.warning(f"{label} was read as prices, since its numbers are too large for logarithms."))
        return values
    if name == "ln" or name in _BASES:
        notes.append(Note(f"The prices were worked out from their logarithms ({name})."))
    else:
        notes.append(
            Note.warning(f"{label} was read as natural logarithms of prices. Head it ln or log10 to say which.")
        )
    return np.asarray(_BASES.get(name, math.e) ** values)


def check_one_asset(history: PriceHistory, cells: Sequence[object], heading: str, label: str) -> list[Note]:
    """`cells` are those of another column, one for each price. An asset may be renamed, so a change only warns."""
    is_headed = _NAME_HEADINGS.search(" ".join(words(heading))) is not None
    distinct = set(cells)
    if len(distinct) < 2 or (not is_headed and len(distinct) > _MOST_UNHEADED_NAMES):
        return []
    named = [(place, show(cell).upper()) for place, cell in enumerate(cells) if not is_gap(cell)]
    runs = [next(run)[0] for _, run in itertools.groupby(named, key=lambda entry: entry[1])]
    count = len({name for _, name in named})
    if is_headed and 2 * count > len(named):  # These are the prices of a second asset, under a heading such as Stock.
        return []
    if count < 2 or not (is_headed or (len(runs) == count and all(_TICKER.fullmatch(str(cells[n])) for n in runs))):
        return []
    found = f"{label} names {count} assets: {listed(show(cells[place]) for place in runs)}"
    if history.dates is not None:
        first: dict[float, tuple[str, float]] = {}
        for place, name in named:
            other, price = first.setdefault(history.dates[place], (name, history.values[place]))
            if other != name and price != history.values[place]:
                raise InputError(
                    f"{history.source} must hold the prices of one asset, but {found}. Keep the rows of one."
                )
    return [
        Note.warning(
            f"{found}. Their prices were read as one series, which changes over at row {history.rows[runs[1]]}. "
            "Unless the asset was only renamed, pick the rows of one with the setting range."
        )
    ]
