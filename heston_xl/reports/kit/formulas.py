"""A formula together with its value, so that a workbook shows numbers before anything has calculated it."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

NOT_AVAILABLE = "#N/A"
"""The value of a formula that gives that error, for a point that a chart is to skip."""


@dataclass(frozen=True)
class CellFormula:
    """`text` has no "=". `value` is one cell's, or a list of rows. A reference to cells is a formula too.

    Arithmetic gives both. For anything else write both, as in `CellFormula(f"MAX({a},{b})", max(a.value, b.value))`:
    the tests recalculate every cell in Calc, and compare.
    """

    text: str
    value: Any

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: "CellFormula | float") -> "CellFormula":
        return self._with("({}+{})", operator.add, other)

    def __sub__(self, other: "CellFormula | float") -> "CellFormula":
        return self._with("({}-{})", operator.sub, other)

    def __mul__(self, other: "CellFormula | float") -> "CellFormula":
        return self._with("{}*{}", operator.mul, other)

    def _with(self, pattern: str, operation: Callable[[Any, Any], Any], other: "CellFormula | float") -> "CellFormula":
        right = formula(other)
        return CellFormula(pattern.format(self, right), operation(self.value, right.value))


OMITTED = CellFormula("", None)
"""An argument that is left out."""


def formula(value: "CellFormula | str | float") -> CellFormula:
    if isinstance(value, CellFormula):
        return value
    return CellFormula('"{}"'.format(value.replace('"', '""')) if isinstance(value, str) else repr(value), value)
