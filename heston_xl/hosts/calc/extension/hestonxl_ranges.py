"""The named ranges of a Calc document, which the buttons read and write."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hestonxl_workbook import FEWEST_KEPT, FORMULAS, LONG_RANGE, held_still, one_step

_VALUES = 7  # CellFlags: VALUE, DATETIME and STRING
_ROWS_BELOW = 5  # enough to pass a blank row, a subtitle and a header
_UNCHANGED = "so no cell was changed."


def named_ranges(document: Any) -> dict[str, Any]:
    """None for a name that is no range. The active sheet's own names come before the workbook's."""
    scopes = (document.NamedRanges, document.CurrentController.ActiveSheet.NamedRanges)
    names = ((name, scope) for scope in scopes for name in scope.ElementNames if name.lower().startswith("hx_"))
    return {name.lower(): scope.getByName(name).ReferredCells for name, scope in names}


def button_arguments(ranges: Mapping[str, Any]) -> list[Any]:
    """Each name, and then its cells."""
    arguments: list[Any] = []
    for name, cells in ranges.items():
        arguments += [name, "" if name.startswith("hx_out_") else contents(cells)]
        if name in ("hx_quotes", "hx_smile_tbl") and (below := _rows_below(cells)):
            arguments += [f"{name} below", below]
    return arguments


def carry_out(
    document: Any, ranges: Mapping[str, Any], writes: Mapping[str, Any], tables: Mapping[str, Any], title: str
) -> str:
    """Writes all, or else nothing and says why."""
    for name, rows in writes.items():
        if obstacle := _obstacle(ranges[name], [cell for cell, _ in _placed(ranges[name], rows)]):
            return f"{name} {obstacle}"
    for name, rows in tables.items():
        if obstacle := _lack_of_room(ranges[name], rows) or _obstacle(ranges[name], [ranges[name]]):
            return f"{name} {obstacle}"
    if writes:
        with one_step(document, title):
            for name, rows in writes.items():
                _write(ranges[name], rows)
            for name, rows in tables.items():  # Beside such writes there are only checksums.
                ranges[name].clearContents(_VALUES)
                _write(ranges[name], rows)
    elif tables:
        _replace(document, [(ranges[name], rows) for name, rows in tables.items()])
    return ""


def contents(cells: Any) -> list[list[Any]]:
    """Without the blank end of a long or a wide range. A blank is empty text, and an error is a NaN."""
    height, width, corner = cells.Rows.Count, cells.Columns.Count, cells.RangeAddress
    if max(height, width) > LONG_RANGE:
        areas = cells.queryContentCells(_VALUES | FORMULAS).RangeAddresses
        if height > LONG_RANGE:
            height = max([FEWEST_KEPT, *(area.EndRow - corner.StartRow + 1 for area in areas)])
        if width > LONG_RANGE:
            width = max([1, *(area.EndColumn - corner.StartColumn + 1 for area in areas)])
        cells = cells.getCellRangeByPosition(0, 0, width - 1, height - 1)
    return [[math.nan if cell is None else cell for cell in row] for row in cells.DataArray]


def _rows_below(cells: Any) -> list[list[Any]]:
    """The first few, if the sheet has any. They show whether quotes go on past their range."""
    area, sheet = cells.RangeAddress, cells.Spreadsheet
    last = min(area.EndRow + _ROWS_BELOW, sheet.Rows.Count - 1)
    if last == area.EndRow:
        return []
    return contents(sheet.getCellRangeByPosition(area.StartColumn, area.EndRow + 1, area.EndColumn, last))


def _lack_of_room(cells: Any, rows: list[list[Any]]) -> str:
    if not rows or (len(rows) <= cells.Rows.Count and len(rows[0]) <= cells.Columns.Count):
        return ""
    return f"has {cells.Rows.Count} × {cells.Columns.Count} cells, but needs {len(rows)} × {len(rows[0])}, {_UNCHANGED}"


def _obstacle(cells: Any, targets: list[Any]) -> str:
    """Calc itself would write through any protection."""
    sheet = cells.Spreadsheet
    if sheet.isProtected() and any(each.CellProtection is None or each.CellProtection.IsLocked for each in targets):
        return f"is locked on the protected sheet {sheet.Name}, {_UNCHANGED} Unprotect the sheet first."
    if any(each.queryContentCells(FORMULAS).Count for each in targets):
        return f"holds a formula, {_UNCHANGED}"
    return ""


def _write(cells: Any, rows: list[list[Any]]) -> None:
    """Cell by cell, because Undo does not take back all of a `setDataArray`."""
    for cell, value in _placed(cells, rows):
        if isinstance(value, (int, float)):
            cell.Value = value
        else:
            cell.String = value or ""


def _placed(cells: Any, rows: list[list[Any]]) -> Iterator[tuple[Any, Any]]:
    return ((cells.getCellByPosition(c, r), value) for r, row in enumerate(rows) for c, value in enumerate(row))


def _replace(document: Any, tables: list[tuple[Any, list[list[Any]]]]) -> None:
    """This cannot be undone, as in Excel. An Undo of only some tables would leave results that belong to no inputs."""
    document.UndoManager.clear()
    document.UndoManager.lock()
    try:
        with held_still(document):
            for cells, rows in tables:
                cells.queryContentCells(_VALUES).clearContents(_VALUES)
                if rows:
                    filled = cells.getCellRangeByPosition(0, 0, len(rows[0]) - 1, len(rows) - 1)
                    filled.setDataArray(tuple(tuple(_typed(cell) for cell in row) for row in rows))
        # Calc works out an array formula even while calculation is off, from cells that are then out of date.
        document.calculateAll()
        for cells, rows in tables:
            if rows and cells.getCellByPosition(len(rows[0]) - 1, 0).IsTextWrapped:
                cells.getCellRangeByPosition(0, 0, 0, len(rows) - 1).Rows.OptimalHeight = True
    finally:
        document.UndoManager.unlock()


def _typed(cell: Any) -> Any:
    return cell if isinstance(cell, str) else float(cell)
