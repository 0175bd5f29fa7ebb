"""Reading and writing a Calc document: the formulas that call our functions."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

FORMULAS = 16  # CellFlags.FORMULA
ERROR_RESULTS = 4  # FormulaResult.ERROR
LONG_RANGE, FEWEST_KEPT = 1000, 64  # rows or columns


def shortened(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Cuts the blank end off long ranges. All get one height, since a function may pair their rows."""
    if not any(map(_is_long, arguments)):
        return arguments
    height = FEWEST_KEPT
    for rows in filter(_is_long, arguments):
        blank = ("",) * len(rows[0])
        height = max(height, len(rows) - len(list(itertools.takewhile(blank.__eq__, reversed(rows)))))
    return tuple(rows[:height] if _is_long(rows) else rows for rows in arguments)


def _is_long(argument: object) -> bool:
    return type(argument) is tuple and len(argument) > LONG_RANGE


def is_spreadsheet(document: Any) -> bool:
    return bool(document and document.supportsService("com.sun.star.sheet.SpreadsheetDocument"))


@contextlib.contextmanager
def one_step(document: Any, title: str) -> Iterator[None]:
    """One Undo takes back all that is written inside."""
    document.UndoManager.enterUndoContext(title)
    try:
        yield
    finally:
        document.UndoManager.leaveUndoContext()


@contextlib.contextmanager
def unnoticed(document: Any) -> Iterator[None]:
    """What is written inside cannot be undone, and does not count as a change."""
    modified = document.isModified()
    document.UndoManager.lock()
    try:
        yield
    finally:
        document.UndoManager.unlock()
        if document.isModified() != modified:
            document.setModified(modified)


def block(cell: Any) -> Any:
    """The cells of the array formula that fills this one, or else itself."""
    cells = cell.Spreadsheet.createCursorByRange(cell)
    cells.collapseToCurrentArray()
    return cells


def misspelt(sheet: Any, names: Iterable[str], respell: Callable[[str], str]) -> list[tuple[Any, str]]:
    """The cells that spell one of `names` in a way that this Calc does not know, each with its right formula."""
    found = ((cells, old, respell(old)) for cells, old in formulas(sheet, names))
    return [(cells, new) for cells, old, new in found if new and new.lower() != old.lower()]


def defined_names(document: Any) -> list[Any]:
    """The workbook's and those of each sheet. One may hold a formula."""
    scopes = [owner.NamedRanges for owner in (document, *document.Sheets)]
    return [scope.getByName(name) for scope in scopes for name in scope.ElementNames]


def formulas(sheet: Any, names: Iterable[str]) -> Iterator[tuple[Any, str]]:
    """Each cell or array block whose formula mentions one of `names`, with that formula."""
    search = sheet.createSearchDescriptor()
    search.SearchRegularExpression = True
    search.SearchString = "|".join(names)
    found = sheet.findAll(search)
    in_blocks: set[tuple[int, int]] = set()
    for area in found.queryContentCells(FORMULAS) if found else ():
        corner = area.RangeAddress
        for row, texts in enumerate(area.FormulaArray, corner.StartRow):
            for column, formula in enumerate(texts, corner.StartColumn):
                if (row, column) in in_blocks:
                    continue
                cells = sheet.getCellByPosition(column, row)
                if formula.startswith("{"):
                    cells = block(cells)
                    place = cells.RangeAddress
                    rows = range(place.StartRow, place.EndRow + 1)
                    in_blocks.update(itertools.product(rows, range(place.StartColumn, place.EndColumn + 1)))
                yield cells, formula


def enter(document: Any, repairs: list[tuple[Any, str]]) -> None:
    """`Formula` and `ArrayFormula` are in one spelling whatever the user's language."""
    document.IsChangeReadOnlyEnabled = True  # Else a read-only document takes no array formula.
    try:
        with held_still(document):
            for cells, formula in repairs:
                if formula.startswith("{"):
                    cells.ArrayFormula = formula[1:-1]
                else:
                    cells.Formula = formula
    finally:
        document.IsChangeReadOnlyEnabled = False
    document.calculateAll()


@contextlib.contextmanager
def held_still(document: Any) -> Iterator[None]:
    """Else the workbook is calculated, and its window drawn, again for each cell that is written inside."""
    automatic = document.isAutomaticCalculationEnabled()
    document.enableAutomaticCalculation(False)
    document.lockControllers()
    document.addActionLock()
    try:
        yield
    finally:
        document.removeActionLock()
        document.unlockControllers()
        document.enableAutomaticCalculation(automatic)
