"""Arguments that may each be one cell or a range, and that are paired cell by cell."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.input_warnings import warn
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing.headings import STRIKE, words
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import MOST_ROWS, Table, are_labels, grid

CellDecoder = Callable[[object, str], float]

# By an argument's name, the words of a heading that fits it
_HEADINGS = {
    "strike": STRIKE.pattern, "d_exp": r"\bexp|matur|tenor", "vol": r"\bvol(atility)?\b|\biv\b|sigma",
    "price_u": r"spot|underl|stock",
}  # fmt: skip
_OTHER_UNITS = {"strike": r"%|percent|moneyness|delta", "d_exp": r"\b(days|dte|weeks|months)\b"}


@dataclass(frozen=True)
class Paired:
    """`values` are flat, row after row. `errors` has the message of each place where a cell is bad, and NaN."""

    shape: tuple[int, int]
    values: dict[str, Floats]
    errors: dict[int, str]


def paired(arguments: Mapping[str, tuple[object, CellDecoder]]) -> Paired:
    """A single cell goes with every other, and a row with a column makes a table. A bad single cell is an error."""
    tables = {name: grid(argument, name) for name, (argument, _) in arguments.items()}
    heights = {name: _height(argument) for name, (argument, _) in arguments.items()}
    tall = [name for name in tables if heights[name] > 1 and tables[name].rows]
    if len({heights[name] for name in tall}) > 1:
        raise _mismatch(tall, [heights[name] for name in tall], "rows")
    # A row that is blank in one range alone is a missing value. Dropping it would pair the wrong cells.
    numbers = sorted({number for name in tall for number in tables[name].numbers})
    if len(numbers) > 1 and all(_is_headed(tables[name], numbers[0], arguments[name][1]) for name in tall):
        numbers = numbers[1:]
        for name in tall:
            _question_heading(name, next(cell for cell in tables[name].rows[0] if not is_blank(cell)))
    wide = [name for name in tables if tables[name].width > 1]
    if len({tables[name].width for name in wide}) > 1:
        raise _mismatch(wide, [tables[name].width for name in wide], "columns")
    shape = (max(len(numbers), 1), max(max(table.width for table in tables.values()), 1))
    if shape[0] * shape[1] > 10 * MOST_ROWS:
        raise InputError(
            f"These ranges make {shape[0]:,} × {shape[1]:,} results, but must make {10 * MOST_ROWS:,} at most."
        )

    values, errors = {}, dict[int, str]()
    for name, table in tables.items():
        by_number = dict(zip(table.numbers, table.rows, strict=True))
        rows = [by_number.get(n, [None] * table.width) for n in numbers] if name in tall else table.rows or [[None]]
        decoded, messages = np.empty((len(rows), len(rows[0]))), np.empty((len(rows), len(rows[0])), object)
        for (row, column), _ in np.ndenumerate(decoded):
            try:
                decoded[row, column] = arguments[name][1](rows[row][column], name)
            except InputError as error:
                if decoded.size == 1:
                    raise
                where = f"Row {numbers[row]}" if name in tall else f"Column {column + 1}"
                decoded[row, column], messages[row, column] = math.nan, f"{where}: {error}"
        values[name] = np.broadcast_to(decoded, shape).flatten()
        for place in np.flatnonzero(np.isnan(values[name])).tolist():
            errors.setdefault(place, np.broadcast_to(messages, shape).flat[place])
    return Paired(shape, values, errors)


def _question_heading(name: str, heading: object) -> None:
    """The heading of a range is skipped, but may show that it is the wrong range or in other units."""
    fits = [other for other, pattern in _HEADINGS.items() if re.search(pattern, words(heading))]
    if name in _OTHER_UNITS and re.search(_OTHER_UNITS[name], words(heading)):
        reading = "prices" if name == "strike" else "years or dates. Write a tenor with its unit, as in 30D"
        warn(f"{name} is headed {show(heading)}, but its numbers are read as {reading}.")
    elif fits and name not in fits and not re.search(name, words(heading)):
        warn(f"{name} is headed {show(heading)}, which suggests {fits[0]}. Check the order of the arguments.")


def _height(argument: object) -> int:
    rows = argument.tolist() if hasattr(argument, "tolist") else argument
    return len(rows) if isinstance(rows, list | tuple) and any(isinstance(row, list | tuple) for row in rows) else 1


def _is_headed(table: Table, number: int, decode: CellDecoder) -> bool:
    if table.numbers[0] != number or not are_labels(table.rows[0]):
        return False
    try:  # "call" is a label too, but no header.
        decode(next(cell for cell in table.rows[0] if not is_blank(cell)), "")
    except InputError:
        return True
    return False


def _mismatch(names: list[str], counts: list[int], unit: str) -> InputError:
    sizes = ", ".join(f"{name} has {count}" for name, count in zip(names, counts, strict=True))
    return InputError(f"The ranges must have the same number of {unit}, or one, but {sizes}.")
