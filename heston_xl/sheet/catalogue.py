"""One declaration per worksheet function. Hosts, help and the reference page are all made from it."""

import functools
import inspect
import itertools
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec

import numpy as np

from heston_xl.argument_names import CALIBRATION_CELL_NAMES, CELL_NAMES, CURRENT_NAMES
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.numerics.arrays import Floats
from heston_xl.sheet import error_log
from heston_xl.sheet.cells import CellError, Cells, Rows, as_rows

Arguments = ParamSpec("Arguments")


BLANK = ""
"""The default of an argument that is needed, but comes after one that a snapshot can stand in for, or is such a one."""


@dataclass(frozen=True)
class Argument:
    """One that is not `optional` is still `omissible` if a snapshot can stand in for it or for one before it."""

    name: str
    help: str
    optional: bool
    omissible: bool


@dataclass(frozen=True)
class WorksheetFunction:
    name: str
    summary: str  # one paragraph, short enough for the function wizard
    details: str
    arguments: tuple[Argument, ...]
    example: Mapping[str, Cells]
    call: Callable[..., Rows]
    variations: tuple[Mapping[str, Any], ...]
    slow: bool


CATALOGUE: dict[str, WorksheetFunction] = {}


def worksheet_function(
    *variations: Mapping[str, Any], slow: bool = False, **example: Any
) -> Callable[[Callable[Arguments, Rows | Floats]], Callable[Arguments, Rows]]:
    """Declares a function, given the arguments of an example.

    Its docstring is its help, and each argument is typed `Annotated[Cells, "its help"]`. Installation runs the
    example to compile it, and again with each of `variations`: changes to it that reach other compiled code.
    A `slow` one can take seconds on usual inputs. Excel skips it in the function wizard, and just after Esc.
    It may return a matrix of finite numbers in place of its rows.
    """

    def declare(function: Callable[Arguments, Rows | Floats]) -> Callable[Arguments, Rows]:
        # Overflow in numpy ends as a value that is not finite, and each function turns that into an error.
        quiet = np.errstate(all="ignore")(function)
        name, parameters = function.__name__, inspect.signature(function).parameters
        called = CALIBRATION_CELL_NAMES if "d_mkt" in parameters else CELL_NAMES

        @functools.wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Rows:
            token = CURRENT_NAMES.set(called)
            try:
                with collecting_warnings() as warned:
                    rows = quiet(*arguments, **named)
            except InputError as error:
                error_log.record_warnings(name, warned)  # One of them may be the cause.
                error_log.record(name, str(error))
                raise
            finally:
                CURRENT_NAMES.reset(token)
            error_log.record_warnings(name, warned)
            if isinstance(rows, np.ndarray):
                return as_rows(rows)
            if CellError in map(type, itertools.chain.from_iterable(rows)):
                failures = [cell.message for row in rows for cell in row if type(cell) is CellError]
                room = max(error_log.KEPT - len(warned), 1)  # A long list of errors must not push the warnings out.
                for message in reversed([*dict.fromkeys(failures)][:room]):
                    error_log.record(name, message)
            return rows

        summary, _, details = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        arguments = tuple(
            Argument(
                name,
                typing.get_args(parameter.annotation)[1],
                parameter.default is None,
                parameter.default is not parameter.empty,
            )
            for name, parameter in parameters.items()
        )
        CATALOGUE[name] = WorksheetFunction(
            name, " ".join(summary.split()), details, arguments, example, call, variations, slow
        )
        return call

    return declare
