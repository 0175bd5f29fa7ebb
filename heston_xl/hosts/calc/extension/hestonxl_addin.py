"""The UNO component: the worksheet functions, the buttons, and the repair of a workbook as it opens."""

from __future__ import annotations

import contextlib
import itertools
import json
import struct
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import hestonxl_engine
import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.lang import XServiceInfo
from com.sun.star.task import XJob, XJobExecutor
from hestonxl_engine import Unavailable

SETTINGS = json.loads((Path(hestonxl_engine.__file__).parents[1] / "settings.json").read_text(encoding="utf-8"))
ENGINE = hestonxl_engine.Engine(SETTINGS["command"], str(Path(SETTINGS["log"]).expanduser()))

_FUNCTIONS, _BUTTONS = "org.hestonxl.Functions", "org.hestonxl.Buttons"
_FORMULAS, _ERRORS = 16, 4  # CellFlags.FORMULA, FormulaResult.ERROR
# Calc keeps an error's number in the low bits of a NaN.
_ERROR_VALUES = {
    kind: struct.unpack("<d", struct.pack("<Q", 0x7FF8 << 48 | number))[0]
    for kind, number in (("#VALUE!", 519), ("#NUM!", 503), ("#N/A", 32767))
}
_lost: list[str] = []  # Why the last call that never reached the engine did not


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return _ERROR_VALUES[value["error"]]
    return "" if value is None else value if isinstance(value, str) else float(value)


def _forwarded(name: str) -> Callable[..., Any]:
    def method(_self: object, *arguments: object) -> Any:
        try:
            rows = ENGINE.ask(name, arguments)
        except Unavailable as error:
            _lost[:] = [str(error)]
            return ((str(error) if name == "hxErrors" else _ERROR_VALUES["#VALUE!"],),)
        return tuple(tuple(map(_cell, row)) for row in rows)

    return method


class Functions(unohelper.Base, XServiceInfo):
    def __init__(self, _context: object) -> None:
        pass

    def getTypes(self) -> tuple[Any, ...]:
        """Our interface is no base class, because LibreOffice loads this file once before it knows the type."""
        return (*super().getTypes(), uno.getTypeByName("org.hestonxl.XFunctions"))

    def getImplementationName(self) -> str:
        return _FUNCTIONS

    def getSupportedServiceNames(self) -> tuple[str, ...]:
        return _FUNCTIONS, "com.sun.star.sheet.AddIn"

    def supportsService(self, name: str) -> bool:
        return name in self.getSupportedServiceNames()


for _method, _name in SETTINGS["functions"].items():
    setattr(Functions, _method, _forwarded(_name))


class Buttons(unohelper.Base, XJobExecutor, XJob, XCallback):
    def __init__(self, context: Any) -> None:
        self._context = context
        self._desktop = self._service("frame.Desktop")

    def trigger(self, command: str) -> None:
        """A button was pressed. A template's name follows a dot."""
        document = self._desktop.CurrentComponent
        button, *arguments = command.split(".")
        ENGINE.try_again()
        status = document.CurrentController.Frame.createStatusIndicator()
        status.start("Calibrating..." if button == "calibrate" else "Working...", 0)
        try:
            message = getattr(self, f"_{button}")(document, *arguments)
        except Unavailable as error:
            message = str(error)
        finally:
            status.end()
        if message:
            self._say(document, message)

    def execute(self, arguments: Any) -> None:
        """A document has opened. Calc 7.4 does not know our names in an .xlsx, and no Calc knows Excel's prefixes."""
        environment = next(argument.Value for argument in arguments if argument.Name == "Environment")
        document = next((entry.Value for entry in environment if entry.Name == "Model"), None)
        if document and document.supportsService("com.sun.star.sheet.SpreadsheetDocument"):
            modified = document.isModified()
            document.UndoManager.lock()
            with contextlib.suppress(Unavailable):  # The cells say so themselves, once they are calculated.
                _respell(document)
            document.UndoManager.unlock()
            if document.isModified() != modified:
                document.setModified(modified)

    def _calibrate(self, document: Any, button: str = "calibrate") -> str:
        ranges = _named_ranges(document)
        for name in [name for name, cells in ranges.items() if cells is None]:
            return f"The name {name} refers to no cells. Define it again."
        reply = ENGINE.ask(button, [item for name, cells in ranges.items() for item in (name, _contents(cells))])
        for name in reply["writes"]:
            cells = ranges[name]
            locked = document.isReadonly() or (cells.Spreadsheet.isProtected() and cells.CellProtection.IsLocked)
            if locked or cells.queryContentCells(_FORMULAS).Count:
                return f"{name} is read-only or holds a formula, so no cell was changed."
        with _one_step(document, button.capitalize()):
            for name, rows in reply["writes"].items():
                _write(ranges[name], rows)
        return str(reply["message"])

    def _restore(self, document: Any) -> str:
        return self._calibrate(document, "restore")

    def _templates(self, _document: Any, name: str) -> str:
        reply = ENGINE.ask("template", [name])
        if not reply["failed"]:
            unsaved = (PropertyValue(Name="AsTemplate", Value=True),)
            self._desktop.loadComponentFromURL(uno.systemPathToFileUrl(reply["result"]), "_blank", 0, unsaved)
        return str(reply["message"])

    def _explain(self, document: Any) -> str:
        selection = document.CurrentSelection
        if not hasattr(selection, "queryFormulaCells"):
            return "Select the cell that shows the error."
        shows_error = bool(selection.queryFormulaCells(_ERRORS).Count)
        _lost.clear()
        ENGINE.ask("mark", [])
        frame = document.CurrentController.Frame
        self._service("frame.DispatchHelper").executeDispatch(frame, ".uno:Calculate", "", 0, ())  # the selection
        if shows_error and not selection.queryFormulaCells(_ERRORS).Count:
            return "The error went when the cell was calculated again. Press Ctrl+Shift+F9 for the other cells."
        return _lost[0] if _lost else str(ENGINE.ask("explain", [shows_error])["message"])

    def _repair(self, document: Any) -> str:
        with _one_step(document, "Repair formulas"):
            count = _respell(document)
        document.calculateAll()
        return f"Formulas repaired: {count}. The workbook has been recalculated."

    def _help(self, _document: Any) -> str:
        return str(ENGINE.ask("help", [])["message"])

    def _doctor(self, document: Any) -> str:
        """In a thread, since the check asks this office for its extensions, which needs the main thread free."""
        status = document.CurrentController.Frame.createStatusIndicator()
        status.start("Checking the installation...", 0)

        def check() -> None:
            self._service("awt.AsyncCallback").addCallback(self, (document, status, ENGINE.run("doctor")))

        threading.Thread(target=check, daemon=True).start()
        return ""

    def notify(self, finished: Any) -> None:
        document, status, report = finished
        status.end()
        self._say(document, report)

    def _service(self, name: str) -> Any:
        return self._context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", self._context)

    def _say(self, document: Any, message: str) -> None:
        window = document.CurrentController.Frame.ContainerWindow
        kind = uno.Enum("com.sun.star.awt.MessageBoxType", "INFOBOX")
        window.Toolkit.createMessageBox(window, kind, 1, "Heston", message).execute()


@contextlib.contextmanager
def _one_step(document: Any, title: str) -> Iterator[None]:
    """One Undo takes back all that is written inside."""
    document.UndoManager.enterUndoContext(title)
    try:
        yield
    finally:
        document.UndoManager.leaveUndoContext()


def _named_ranges(document: Any) -> dict[str, Any]:
    """The active sheet's own names come before the workbook's."""
    scopes = (document.NamedRanges, document.CurrentController.ActiveSheet.NamedRanges)
    names = ((name, scope) for scope in scopes for name in scope.ElementNames if name.lower().startswith("hx_"))
    return {name.lower(): scope.getByName(name).ReferredCells for name, scope in names}


def _contents(cells: Any) -> list[list[Any]]:
    """Calc gives an error cell as None, and a blank as empty text."""
    return [[{"error": "#VALUE!"} if cell is None else cell for cell in row] for row in cells.DataArray]


def _write(cells: Any, rows: list[list[Any]]) -> None:
    """Cell by cell, because Undo does not take back all of a `setDataArray`."""
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            cell = cells.getCellByPosition(c, r)
            if isinstance(value, (int, float)):
                cell.Value = value
            else:
                cell.String = value or ""


def _formulas(sheet: Any) -> Iterator[tuple[Any, str]]:
    """Each cell or array block whose formula mentions one of our functions, with that formula."""
    search = sheet.createSearchDescriptor()
    search.SearchRegularExpression = True
    search.SearchString = "|".join([*SETTINGS["functions"], *SETTINGS["functions"].values()])
    found = sheet.findAll(search)
    in_blocks: set[tuple[int, int]] = set()
    for area in found.queryContentCells(_FORMULAS) if found else ():
        corner = area.RangeAddress
        for row, formulas in enumerate(area.FormulaArray, corner.StartRow):
            for column, formula in enumerate(formulas, corner.StartColumn):
                if (row, column) in in_blocks:
                    continue
                cells = sheet.getCellByPosition(column, row)
                if formula.startswith("{"):
                    cells = sheet.createCursorByRange(cells)
                    cells.collapseToCurrentArray()
                    block = cells.RangeAddress
                    rows, columns = (
                        range(block.StartRow, block.EndRow + 1),
                        range(block.StartColumn, block.EndColumn + 1),
                    )
                    in_blocks.update(itertools.product(rows, columns))
                yield cells, formula


def _respell(document: Any) -> int:
    """Enters anew each formula that spells one of our functions in a way that this Calc does not know."""
    repairs = []
    for cells, old in (found for sheet in document.Sheets for found in _formulas(sheet)):
        new = ENGINE.ask("respell", [old])["result"]
        if new and new.lower() != old.lower():
            repairs.append((cells, new))
    if repairs:
        automatic = document.isAutomaticCalculationEnabled()
        document.enableAutomaticCalculation(False)
        document.lockControllers()  # Else the window is drawn again for each cell.
        document.addActionLock()
        try:
            for cells, formula in repairs:
                if formula.startswith("{"):
                    cells.ArrayFormula = formula[1:-1]
                else:
                    cells.Formula = formula
        finally:
            document.removeActionLock()
            document.unlockControllers()
            document.enableAutomaticCalculation(automatic)
        document.calculateAll()
    return len(repairs)


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Functions, _FUNCTIONS, (_FUNCTIONS, "com.sun.star.sheet.AddIn"))
g_ImplementationHelper.addImplementation(Buttons, _BUTTONS, (_BUTTONS,))
