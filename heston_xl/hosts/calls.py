"""A worksheet function as any host calls it."""

from collections.abc import Sequence

from heston_xl.errors import InputError
from heston_xl.sheet import error_log
from heston_xl.sheet.catalogue import WorksheetFunction
from heston_xl.sheet.cells import CellError, ErrorKind, Rows


def evaluate(function: WorksheetFunction, arguments: Sequence[object]) -> Rows:
    """Never raises: a host would show the traceback as text, or lose the message."""
    try:
        return function.call(*arguments)
    except InputError as error:
        return [[CellError(ErrorKind.VALUE, str(error))]]
    except Exception as error:
        return [[CellError(ErrorKind.VALUE, fault(function.name, error))]]


def fault(source: str, error: Exception) -> str:
    message = f"{source} failed through a fault of heston-xl: {error!r}"
    error_log.record(source, message)
    return message
