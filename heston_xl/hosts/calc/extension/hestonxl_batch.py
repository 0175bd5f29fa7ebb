"""The inside of `heston-xl recalculate`: opens a workbook, calculates it, saves it and lists its errors."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hestonxl_workbook as workbook
from hestonxl_engine import JOB_VARIABLE
from hestonxl_office import FUNCTION_NAMES, engine_for, lost, misspelt, opened, properties, repair_names

_NOT_AVAILABLE = 32767  # Calc's number for #N/A
_NEVER = 0  # MacroExecMode.NEVER_EXECUTE, and UpdateDocMode.NO_UPDATE


def run() -> None:
    """The job comes in the environment of an office that was started for it, so no workbook can ask for one."""
    if JOB_VARIABLE not in os.environ:
        return
    job = json.loads(os.environ[JOB_VARIABLE])
    try:
        try:
            outcome = _recalculated(job)
        except Exception as error:
            outcome = {"failure": f"{type(error).__name__}: {error}"}
        Path(job["outcome"]).write_text(json.dumps(outcome), encoding="ascii")
    finally:
        os._exit(0)  # An office refuses to close while it reads its command line, and this one's profile is not kept.


def _recalculated(job: dict[str, str]) -> dict[str, Any]:
    document = opened(job["source"], Hidden=True, MacroExecutionMode=_NEVER, UpdateDocMode=_NEVER)
    if document is None:
        return {"failure": "it is damaged, or needs a password"}
    try:
        if not workbook.is_spreadsheet(document):
            return {"failure": "it is not a workbook"}
        repair_names(document)
        # Entering the repairs calculates every cell, even if there are none.
        workbook.enter(document, [repair for sheet in document.Sheets for repair in misspelt(document, sheet)])
        patterns = _ways_to_call(document)
        ours = [cells for sheet in document.Sheets for cells, _ in workbook.formulas(sheet, patterns)]
        errors = [error for cells in ours for error in _errors(cells)]
        messages = lost or [row[0] for row in engine_for(document).ask("hxErrors", []) if row[1]]
        document.storeToURL(job["result"], properties(FilterName=job["filter"]))
        return {"formulas": len(ours), "errors": errors, "messages": messages}
    finally:
        document.close(True)


def _ways_to_call(document: Any) -> list[str]:
    """A pattern for each of our functions, and for each defined name that leads to one."""
    patterns, others = list(FUNCTION_NAMES), workbook.defined_names(document)
    while found := [name for name in others if re.search("|".join(patterns), name.Content, re.IGNORECASE)]:
        patterns += [rf"\b{re.escape(name.Name)}\b" for name in found]
        others = [name for name in others if name not in found]
    return patterns


def _errors(cells: Any) -> Iterator[str]:
    """Each error cell of a formula, but for the #N/A with which Calc fills an array's spare rows and columns."""
    if not cells.queryFormulaCells(workbook.ERROR_RESULTS).Count:
        return
    values = cells.DataArray
    failed = {
        (r, c): cells.getCellByPosition(c, r)
        for r, row in enumerate(values)
        for c, value in enumerate(row)
        if value is None
    }
    not_available = {place for place, cell in failed.items() if cell.getError() == _NOT_AVAILABLE}
    results = [(r, c) for r, row in enumerate(values) for c in range(len(row)) if (r, c) not in not_available]
    last_row, last_column = (max([0, *(place[axis] for place in results)]) for axis in (0, 1))
    for (r, c), cell in failed.items():
        if r <= last_row and c <= last_column:
            yield f"{cell.AbsoluteName.replace('$', '')} is {cell.String}"
