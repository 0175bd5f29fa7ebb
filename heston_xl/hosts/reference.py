"""The function reference, as a page of the manual."""

import textwrap

from heston_xl.sheet import CATALOGUE
from heston_xl.sheet.catalogue import WorksheetFunction

_LONGEST_EXAMPLE = 3  # rows


def page() -> str:
    functions = sorted(CATALOGUE.values(), key=lambda function: function.name)
    index = ", ".join(f"[`{function.name}`](#{function.name.lower()})" for function in functions)
    introduction = (
        "Arguments in brackets may be left out. [Cells](cells.md) says how dates, tables and switches may be typed. "
        "`python3 run.py generate` writes this page from the functions' declarations."
    )
    return "\n\n".join(["# Functions", textwrap.fill(introduction, 120), index, *map(_section, functions)]) + "\n"


def signature(function: WorksheetFunction) -> str:
    return f"{function.name}({', '.join(f'[{a.name}]' if a.optional else a.name for a in function.arguments)})"


def example(function: WorksheetFunction, name: str) -> str:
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


def _section(function: WorksheetFunction) -> str:
    rows = ["| Argument | Meaning | Example |", "| --- | --- | --- |"]
    for argument in function.arguments:
        shown = example(function, argument.name)
        cells = (f"`{argument.name}`", argument.help, shown and f"`{shown}`")
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    parts = [f"## {function.name}", f"`{signature(function)}`", function.summary, function.details]
    return "\n\n".join([*filter(None, parts), *["\n".join(rows)] * bool(function.arguments)])
