"""The function reference, as a page of the manual."""

import textwrap
from collections.abc import Iterable

from heston_xl.sheet import CATALOGUE
from heston_xl.sheet.catalogue import WorksheetFunction

_LONGEST_EXAMPLE = 3  # rows
_NAMES = (
    ("`hx_model`", "Where the parameters go: five cells, or room for the table that hxCalibrate returns."),
    ("`hx_smile_tbl` or `hx_quotes`", "The quotes, for aaCalibrateOptions_Heston or for hxCalibrate."),
    ("`hx_price_u`, `hx_d_mkt`, ...", "Any other argument of that function. `smile_type` is 1 unless it is named."),
    ("`hx_previous`", "Optional, in the shape of `hx_model`. It keeps the parameters from before the fit."),
    ("`hx_status`", "Optional. One cell for the report of the last fit, in place of a message box."),
)


def page() -> str:
    functions = sorted(CATALOGUE.values(), key=lambda function: function.name)
    index = ", ".join(f"[`{function.name}`](#{function.name.lower()})" for function in functions)
    introduction = (
        "Arguments in brackets may be left out. [Cells](cells.md) says how dates, tables and switches may be typed. "
        "`python3 run.py generate` writes this page from the functions' declarations."
    )
    names = ["## The named ranges that Calibrate reads", _markdown_table(("Name", "Holds"), _NAMES)]
    return (
        "\n\n".join(["# Functions", textwrap.fill(introduction, 120), index, *map(_section, functions), *names]) + "\n"
    )


def _signature(function: WorksheetFunction) -> str:
    return f"{function.name}({', '.join(f'[{a.name}]' if a.optional else a.name for a in function.arguments)})"


def _example(function: WorksheetFunction, name: str) -> str:
    """An argument of the example as Excel's array constant, cut short if it is long."""
    value = function.example.get(name)
    if not isinstance(value, list | tuple):
        return _constant(value)
    rows = value if isinstance(value[0], list | tuple) else [value]
    shown = [", ".join(map(_constant, row)) for row in rows[:_LONGEST_EXAMPLE]]
    return "{" + "; ".join(shown + ["..."] * (len(rows) > _LONGEST_EXAMPLE)) + "}"


def _constant(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _argument_rows(function: WorksheetFunction) -> list[tuple[str, ...]]:
    examples = [_example(function, argument.name) for argument in function.arguments]
    return [
        (f"`{a.name}`", a.help, shown and f"`{shown}`") for a, shown in zip(function.arguments, examples, strict=True)
    ]


def _markdown_table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _section(function: WorksheetFunction) -> str:
    parts = [f"## {function.name}", f"`{_signature(function)}`", function.summary, function.details]
    if function.arguments:
        parts.append(_markdown_table(("Argument", "Meaning", "Example"), _argument_rows(function)))
    return "\n\n".join(filter(None, parts))
