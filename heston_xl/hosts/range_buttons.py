"""The buttons that work on a workbook's named ranges. Those ranges say which kind of workbook it is."""

import numpy as np

from heston_xl.argument_names import using_names
from heston_xl.errors import InputError
from heston_xl.hosts import calibrate_button
from heston_xl.hosts.named_ranges import ButtonOutcome, Ranges

RANGE_BUTTONS = ("calibrate", "restore", "load_chain", "load_blotter", "run", "keep")

_NOT_A_DESK = "This button works in the Desk. Open it from Templates."
# A button works in a workbook that has any one of its ranges.
_NEEDED = {
    "calibrate": ("quotes",),
    "load_chain": ("quotes",),
    "load_blotter": ("trades",),
    "run": ("trades", "observations"),
    "keep": ("before",),
}


def press_on_ranges(button: str, ranges: Ranges, path: str = "") -> ButtonOutcome:
    """`path` is the file to load. A result for which the workbook has no range is left out."""
    if "snapshot" in ranges:
        outcome = _press_in_desk(button, ranges, path)
    elif button in ("calibrate", "restore"):
        outcome = (calibrate_button.calibrate if button == "calibrate" else calibrate_button.restore)(ranges)
    else:
        raise InputError(_NOT_A_DESK)
    tables = {name: rows for name, rows in outcome.tables.items() if name in ranges}
    return ButtonOutcome(outcome.message, outcome.writes, tables)


def _press_in_desk(button: str, ranges: Ranges, path: str) -> ButtonOutcome:
    from heston_xl.hosts.desk import book_run, fitting, loading, note_run
    from heston_xl.hosts.desk.inputs import DESK_NAMES, DeskInputs

    if button == "restore":
        raise InputError("This workbook keeps no previous fit. To keep a fit in the Desk, press Keep as before.")
    if ranges.keys().isdisjoint(_NEEDED[button]):
        raise InputError(_NOT_A_DESK)
    inputs = DeskInputs(ranges)
    with np.errstate(all="ignore"), using_names(DESK_NAMES):
        match button:
            case "calibrate":
                return fitting.calibrate(inputs)
            case "keep":
                return fitting.keep(inputs)
            case "load_chain":
                return loading.load_chain(inputs, path)
            case "load_blotter":
                return loading.load_blotter(inputs, path)
            case _:
                return book_run.run_book(inputs) if "trades" in ranges else note_run.run_note(inputs)
