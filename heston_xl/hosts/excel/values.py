"""Cell values as COM carries them, to and from those of `heston_xl.sheet`.

COM delivers an error cell as a large negative integer, and cannot return one at all. So an error goes
back as marked text, `#HX!<Excel's error number> <message>`, for the VBA wrapper to pass to `CVErr`.
"""

import contextlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from heston_xl.hosts import buttons
from heston_xl.hosts.calls import error_input, evaluate
from heston_xl.hosts.excel.escape import EscapeWatch
from heston_xl.progress import Cancelled
from heston_xl.sheet import error_log
from heston_xl.sheet.catalogue import WorksheetFunction
from heston_xl.sheet.cells import Cell, CellError, ErrorKind, Rows

_ERROR_MARK = "#HX!"
_NUMBERS = {ErrorKind.VALUE: 2015, ErrorKind.NUM: 2036, ErrorKind.NA: 2042}
_NULL_NUMBER = 2000  # #NULL! marks a stopped call. No other result is that error, and IFNA does not hide it.
_KINDS = {number: kind for kind, number in _NUMBERS.items()}
_ERROR_BASE = -2146828288  # 0x800A0000; an error cell adds its number, 2000 to 2099.
_READY = frozenset({float, str, bool, type(None)})
_STOPPED = "The calculation was stopped with Esc."
# An error, not text: if a cell ever kept it, a sum would skip text without a word.
_IN_WIZARD = CellError(ErrorKind.VALUE, "This function is slow, so it is calculated when you press OK.")

_watching_escape: Callable[[], AbstractContextManager[None]] = contextlib.nullcontext
_function_wizard_is_open: Callable[[], bool] = bool


def follow_user(escape_is_pressed: Callable[[], bool], function_wizard_is_open: Callable[[], bool]) -> None:
    """From now on Esc stops a call, and the function wizard runs no slow one."""
    global _watching_escape, _function_wizard_is_open
    _watching_escape, _function_wizard_is_open = EscapeWatch(escape_is_pressed).watching, function_wizard_is_open


def call(function: WorksheetFunction, arguments: Sequence[object]) -> Rows:
    if function.slow and _function_wizard_is_open():
        return _to_com([[_IN_WIZARD]])
    try:
        with _watching_escape():
            return _to_com(evaluate(function, [_from_com(argument) for argument in arguments]))
    except Cancelled:
        error_log.record(function.name, _STOPPED)
        return [[f"{_ERROR_MARK}{_NULL_NUMBER} {_STOPPED}"]]


def press(button: str, arguments: Sequence[object]) -> Rows:
    """A button's reply as one table: its message, its result, then name, row, column and value of each write.

    The self-test has its actions in place of the writes. A table that replaces its range follows the writes. It begins
    with a row of its name, 0, its height and its width, and its blanks are left out.
    """
    try:
        with _watching_escape():
            reply = buttons.press(button, "excel", [_from_com(argument) for argument in arguments or ()])
    except Cancelled:
        reply = buttons.Reply(f"{_STOPPED} No cell was changed.", failed=True)
    table: Rows = [
        [reply.message, reply.failed, None, None],
        [reply.result, reply.progress, None, None],
        *reply.actions,
    ]
    for name, rows in reply.writes.items():
        table += [[name, r, c, cell] for r, row in enumerate(rows, 1) for c, cell in enumerate(row, 1)]
    for name, rows in reply.tables.items():
        table.append([name, 0, len(rows), len(rows[0]) if rows else 0])
        table += [[name, r, c, cell] for r, row in enumerate(rows, 1) for c, cell in enumerate(row, 1) if cell != ""]
    return _to_com(table)


def _from_com(value: object) -> object:
    if type(value) is tuple:
        return list(value) if _READY.issuperset(map(type, value)) else [_from_com(item) for item in value]
    if type(value) is int and 2000 <= value - _ERROR_BASE < 2100:
        return error_input(_KINDS.get(value - _ERROR_BASE, ErrorKind.VALUE))
    return value


def _to_com(rows: Rows) -> Rows:
    return [[cell if type(cell) is float else _returned(cell) for cell in row] for row in rows]


def _returned(cell: Cell) -> Cell:
    if isinstance(cell, CellError):
        return f"{_ERROR_MARK}{_NUMBERS[cell.kind]} {cell.message}"
    return "" if cell is None else cell  # Excel would show a blank as 0.
