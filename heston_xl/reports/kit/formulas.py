"""A formula together with its value, so that a workbook shows numbers before anything has calculated it."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Formula:
    """`text` has no "=". `value` is one cell's, or a list of rows. A reference to cells is a formula too.

    Arithmetic gives both. For anything else write both, as in `Formula(f"MAX({a},{b})", max(a.value, b.value))`:
    the tests recalculate every cell in Calc, and compare.
    """

    text: str
    value: Any

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: "Formula | float") -> "Formula":
        return self._with("({}+{})", operator.add, other)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return self._with("({}-{})", operator.sub, other)

    def __mul__(self, other: "Formula | float") -> "Formula":
        return self._with("{}*{}", operator.mul, other)

    def _with(self, pattern: str, operation: Callable[[Any, Any], Any], other: "Formula | float") -> "Formula":
        right = formula(other)
        return Formula(pattern.format(self, right), operation(self.value, right.value))


def formula(value: "Formula | str | float") -> Formula:
    if isinstance(value, Formula):
        return value
    return Formula('"{}"'.format(value.replace('"', '""')) if isinstance(value, str) else repr(value), value)


def unless_blank(cell: Formula, text: str, value: Callable[[], Any]) -> Formula:
    """For the spare rows of a table: empty text until `cell` is filled in."""
    return Formula(f'IF({cell}="","",{text})', "" if cell.value in (None, "") else value())
