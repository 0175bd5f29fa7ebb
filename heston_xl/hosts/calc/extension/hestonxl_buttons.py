"""The buttons, and the repair of a workbook as it opens."""

from __future__ import annotations

import contextlib
import os
import threading
from typing import Any

import hestonxl_batch
import hestonxl_engine
import hestonxl_ranges
import hestonxl_self_test
import hestonxl_workbook as workbook
import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.task import XJob, XJobExecutor
from hestonxl_engine import Unavailable
from hestonxl_office import SETTINGS, engine_for, from_template, lost, misspelt, repair_names, service

_RANGE_BUTTONS = SETTINGS["range_buttons"]
_READ_ONLY = "This workbook is read-only, so no cell was changed. Choose Edit > Edit Mode first."


class Buttons(unohelper.Base, XJobExecutor, XJob, XCallback):
    def __init__(self, _context: object) -> None:
        self._desktop = service("frame.Desktop")

    def trigger(self, command: str) -> None:
        """A button was pressed. A template's name follows a dot."""
        if command == "recalculate":  # It is no button, and has no window.
            hestonxl_batch.run()
            return
        document = self._desktop.CurrentComponent
        hestonxl_engine.PythonProcess.try_again()
        status = document.CurrentController.Frame.createStatusIndicator()
        status.start("Working...", 0)
        try:
            message = self._pressed(document, command, status)
        except Unavailable as error:
            message = str(error)
        except Exception as error:  # Calc would drop it without a word.
            message = f"The button failed through a fault of heston-xl: {error!r}"
        finally:
            status.end()
        if message:
            self._say(document, message)

    def execute(self, arguments: Any) -> None:
        """A document has opened. Calc 7.4 does not know our names in an .xlsx, and no Calc knows Excel's prefixes."""
        environment = next(argument.Value for argument in arguments if argument.Name == "Environment")
        document: Any = next((entry.Value for entry in environment if entry.Name == "Model"), None)
        if not workbook.is_spreadsheet(document) or hestonxl_engine.JOB_VARIABLE in os.environ:  # A job repairs it.
            return
        with contextlib.suppress(Unavailable):  # The cells say so themselves, once they are calculated.
            repairs = [repair for sheet in document.Sheets for repair in misspelt(document, sheet)]
            with workbook.unnoticed(document):
                if repair_names(document) or repairs:
                    workbook.enter(document, repairs)

    def _on_ranges(self, document: Any, button: str, status: Any) -> str:
        if document.isReadonly():
            return _READ_ONLY
        ranges = hestonxl_ranges.named_ranges(document)
        for name in [name for name, cells in ranges.items() if cells is None]:
            return f"The name {name} refers to no cells. Define it again."
        arguments = hestonxl_ranges.button_arguments(ranges)
        if button.startswith("load_"):
            if not (path := self._chosen_file()):
                return ""
            arguments += ["file", path]
        reply = engine_for(document).ask(button, arguments)
        while reply["progress"]:
            status.setText(reply["progress"])
            reply = engine_for(document).ask("wait", [reply["result"]])
        status.setText("Writing the results")
        obstacle = hestonxl_ranges.carry_out(document, ranges, reply["writes"], reply["tables"], button.capitalize())
        return str(obstacle or reply["message"])

    def _chosen_file(self) -> str:
        picker = service("ui.dialogs.FilePicker")
        return str(uno.fileUrlToSystemPath(picker.SelectedFiles[0])) if picker.execute() else ""

    def _pressed(self, document: Any, command: str, status: Any) -> str:
        """What the button has to say."""
        button, *arguments = command.split(".")
        if button in _RANGE_BUTTONS:
            return self._on_ranges(document, button, status)
        return str(getattr(self, f"_{button}")(document, *arguments))

    def _templates(self, _document: Any, name: str) -> str:
        from_template(name)
        return ""

    def _self_test(self, document: Any) -> str:
        status = document.CurrentController.Frame.createStatusIndicator()
        status.start("", 0)
        try:
            return str(
                hestonxl_self_test.verdict(
                    lambda button, scratch: self._pressed(scratch, button, status),
                    lambda step: status.setText(f"Heston's self-test: {step}"),
                )
            )
        finally:
            status.end()

    def _explain(self, document: Any) -> str:
        selection = document.CurrentSelection
        if not hasattr(selection, "queryFormulaCells"):
            return "Select the cell that shows the error."
        errors, engine = selection.queryFormulaCells(workbook.ERROR_RESULTS), engine_for(document)
        lost.clear()
        engine.ask("mark", [])
        if not errors.Count:
            return str(engine.ask("explain", [False])["message"])
        # Calculate forces only the cell under the cursor, and an array formula is in its block's first cell.
        view = document.CurrentController
        view.select(workbook.block(errors[0].getCellByPosition(0, 0)).getCellByPosition(0, 0))
        service("frame.DispatchHelper").executeDispatch(view.Frame, ".uno:Calculate", "", 0, ())
        view.select(selection)
        if not selection.queryFormulaCells(workbook.ERROR_RESULTS).Count:
            return "The error went when the cell was calculated again. Press Ctrl+Shift+F9 for the other cells."
        return lost[0] if lost else str(engine.ask("explain", [True])["message"])

    def _repair(self, document: Any) -> str:
        if document.isReadonly():
            return _READ_ONLY
        repairs, skipped = [], []
        for sheet in document.Sheets:
            found = misspelt(document, sheet)
            if found and sheet.isProtected():
                skipped.append(sheet.Name)
            else:
                repairs += found
        with workbook.one_step(document, "Repair formulas"):
            count = repair_names(document) + len(repairs)
            workbook.enter(document, repairs)
        left = f" Protected sheets were left as they are: {', '.join(skipped)}." if skipped else ""
        return f"Formulas repaired: {count}. The workbook has been recalculated.{left}"

    def _help(self, _document: Any) -> str:
        return str(engine_for(None).ask("help", [])["message"])

    def _doctor(self, document: Any) -> str:
        """In a thread, since the check asks this office for its extensions, which needs the main thread free."""
        status = document.CurrentController.Frame.createStatusIndicator()
        status.start("Checking the installation...", 0)

        def check() -> None:
            report = hestonxl_engine.output_of(SETTINGS["command"][0], "doctor")
            service("awt.AsyncCallback").addCallback(self, (document, status, report))

        threading.Thread(target=check, daemon=True).start()
        return ""

    def notify(self, finished: Any) -> None:
        document, status, report = finished
        status.end()
        self._say(document, report)

    def _say(self, document: Any, message: str) -> None:
        window = document.CurrentController.Frame.ContainerWindow
        kind = uno.Enum("com.sun.star.awt.MessageBoxType", "INFOBOX")
        window.Toolkit.createMessageBox(window, kind, 1, "Heston", message).execute()
