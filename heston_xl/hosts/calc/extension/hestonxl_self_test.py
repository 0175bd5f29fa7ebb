"""Carries out the self-test's actions. heston_xl/hosts/self_test chooses them, and judges what they saw."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uno
from hestonxl_engine import Unavailable
from hestonxl_office import SETTINGS, engine_for, from_template, office_version, opened
from hestonxl_ranges import contents


def verdict(press: Callable[[str, Any], str], show_step: Callable[[str], None]) -> str:
    """`press` is given a button's name and a document, and returns the button's message."""
    scratch, seen, failed_step = _Scratch(press), [], ""
    try:
        planned = engine_for(None).ask("self_test_actions", [])
        if planned["failed"]:
            raise Unavailable(planned["message"])
        for step, action, place, argument in planned["actions"]:
            show_step(step)
            try:
                seen.append(getattr(scratch, f"do_{action}")(place, argument))
            except Exception as error:
                seen.append(f"Action failed, {type(error).__name__}: {error}")
                failed_step = failed_step or step
        return str(engine_for(None).ask("self_test_verdict", [office_version(), seen])["message"])
    except Unavailable as error:
        # Python writes the full report. This one leaves the reason out, since a path in it may hold the user's name.
        failure = f"The self-test FAILED at the step: {failed_step or 'Python starts'}."
        with contextlib.suppress(OSError):
            report = Path(SETTINGS["log"]).expanduser().with_name("self-test.txt")
            report.write_text(f"heston-xl {SETTINGS['version']}, {office_version()}\n{failure}\n", encoding="utf-8")
        return f"{failure}\n{error}"


class _Scratch:
    """A method for each action. All go through `_document`, so none can reach a workbook of the user's."""

    def __init__(self, press: Callable[[str, Any], str]) -> None:
        self._press = press
        self._document: Any = None

    def _cells(self, place: str) -> Any:
        return self._document.Sheets[0].getCellRangeByName(place)

    def _take(self, open_document: Callable[[], Any]) -> None:
        self._document = None
        self._document = open_document()

    def do_new(self, _place: str, _argument: str) -> None:
        self._take(lambda: opened("private:factory/scalc"))

    def do_open(self, _place: str, path: str) -> None:
        self._take(lambda: opened(uno.systemPathToFileUrl(path)))

    def do_template(self, _place: str, name: str) -> None:
        self._take(lambda: from_template(name))

    def do_close(self, _place: str, _argument: str) -> None:
        self._document.close(True)

    def do_from1904(self, _place: str, _argument: str) -> None:
        self._document.NullDate = uno.createUnoStruct("com.sun.star.util.Date", 1, 1, 1904)

    def do_protect(self, _place: str, _argument: str) -> None:
        self._document.Sheets[0].protect("")

    def do_calculate(self, _place: str, _argument: str) -> None:
        self._document.calculate()

    def do_type(self, place: str, text: str) -> None:
        self._cells(place).getCellByPosition(0, 0).Formula = text

    def do_array(self, place: str, formula: str) -> None:
        self._cells(place).ArrayFormula = formula

    def do_read(self, place: str, _argument: str) -> Any:
        return contents(self._cells(place))

    def do_end(self, _place: str, process_id: str) -> Any:
        with contextlib.suppress(Unavailable):  # The first Python dies without an answer.
            engine_for(None).ask("end_process", [process_id])
        return engine_for(None).ask("end_process", [process_id])["result"]

    def do_press(self, place: str, button: str) -> str:
        self._document.CurrentController.select(self._cells(place))
        return self._press(button, self._document)
