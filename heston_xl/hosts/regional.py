"""The settings of a workbook that change what its cells mean: day 0 of its dates, and the decimal mark.

A host starts one server process for each combination that it meets. So within a process they never change, and
nothing that is cached or runs in a thread can mix two of them.
"""

import datetime
import re
from typing import Any

from heston_xl import serial_dates
from heston_xl.errors import InputError, show
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.numbers import readings, unambiguous

_MAY_BE_GROUPED = re.compile(r"\d\.\d{3}")
_decimal_comma = False


def adopt(day_zero: str = "1899-12-30", decimal_mark: str = ".") -> None:
    """Call it before `heston_xl.sheet` is imported."""
    global _decimal_comma
    serial_dates.count_from(datetime.date.fromisoformat(day_zero))
    _decimal_comma = decimal_mark == ","


def settled(cells: Any, name: str) -> Any:
    """Where the decimal mark is a comma, the text "1.250" is refused unless other text in its range shows the mark."""
    if not _decimal_comma:
        return cells
    texts = _texts(cells)
    found = {text: readings(text) for text in texts if _MAY_BE_GROUPED.search(text)}
    doubtful = {text: values for text, values in found.items() if len(set(values.values())) > 1}
    if not doubtful:
        return cells
    if mark := only_reading(name, texts, readings, "decimal marks"):
        return _replaced(cells, {text: unambiguous(text, mark) for text in doubtful})
    text, values = next(iter(doubtful.items()))
    raise InputError(
        f"{name} holds the text {show(text)}, which could be {show(values['.'])} or {show(values[','])}. "
        "Enter it as a number."
    )


def _texts(cells: Any) -> list[str]:
    if isinstance(cells, list):
        return [text for item in cells if type(item) is not float for text in _texts(item)]
    return [cells] if cells and isinstance(cells, str) else []


def _replaced(cells: Any, numbers: dict[str, float | str]) -> Any:
    return [_replaced(item, numbers) for item in cells] if isinstance(cells, list) else numbers.get(cells, cells)
