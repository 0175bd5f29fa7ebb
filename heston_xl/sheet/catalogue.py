"""One declaration per worksheet function. Hosts, help and the reference page are all made from it."""

import functools
import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec

import numpy as np

from heston_xl.sheet.cells import Cells, Rows

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool


@dataclass(frozen=True)
class WorksheetFunction:
    name: str
    summary: str  # one paragraph, short enough for the function wizard
    details: str
    arguments: tuple[Argument, ...]
    example: Mapping[str, Cells]
    call: Callable[..., Rows]


CATALOGUE: dict[str, WorksheetFunction] = {}


def worksheet_function(**example: Any) -> Callable[[Callable[Arguments, Rows]], Callable[Arguments, Rows]]:
    """Declares a function, given the arguments of an example.

    Its docstring is its help, and each argument is typed `Annotated[Cells, "its help"]`.
    """

    def declare(function: Callable[Arguments, Rows]) -> Callable[Arguments, Rows]:
        # Overflow in numpy ends as a value that is not finite, and each function turns that into an error.
        call = functools.wraps(function)(np.errstate(all="ignore")(function))
        summary, _, details = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        arguments = tuple(
            Argument(name, typing.get_args(parameter.annotation)[1], parameter.default is None)
            for name, parameter in inspect.signature(function).parameters.items()
        )
        name = function.__name__
        CATALOGUE[name] = WorksheetFunction(name, " ".join(summary.split()), details, arguments, example, call)
        return call

    return declare
