"""What the buttons do. A host only hands over cells, and carries out the reply."""

import functools
import os
import uuid
import webbrowser
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heston_xl.errors import InputError
from heston_xl.files import write_making_folders
from heston_xl.hosts import places, spelling
from heston_xl.hosts.calls import fault
from heston_xl.hosts.excel import links
from heston_xl.hosts.jobs import ButtonJob
from heston_xl.hosts.named_ranges import PREFIX, ButtonOutcome
from heston_xl.hosts.range_buttons import RANGE_BUTTONS, press_on_ranges
from heston_xl.progress import Cancelled
from heston_xl.sheet import error_log
from heston_xl.sheet.cells import CellError, Rows

_MOST_MESSAGES = 4  # Excel's message box holds about 1,000 characters.
_FILE = "file"

_job: ButtonJob[ButtonOutcome] | None = None


@dataclass(frozen=True)
class Reply:
    message: str = ""  # for a message box
    result: str = ""
    writes: dict[str, Rows] = field(default_factory=dict)  # by the name of a range
    actions: Rows = field(default_factory=list)  # the self-test's
    failed: bool = False
    tables: dict[str, Rows] = field(default_factory=dict)  # Each replaces all that its range holds.
    progress: str = ""  # While there is any, the host shows it and presses "wait" with the result.


def press(button: str, host: str, arguments: Sequence[Any]) -> Reply:
    """It raises only `Cancelled`."""
    try:
        return _BUTTONS[button](host, *arguments)
    except (InputError, OSError) as error:
        error_log.record(button.capitalize(), str(error))
        return Reply(f"{error}\n\nNo cell was changed.", failed=True)
    except Cancelled:
        raise
    except Exception as error:
        return Reply(fault(button.capitalize(), error), failed=True)


def _on_ranges(button: str, _host: str, *names_and_cells: Any) -> Reply:
    """The file to load comes as if it were a range."""
    global _job
    given = dict(zip(names_and_cells[::2], names_and_cells[1::2], strict=True))
    path = str(given.pop(_FILE, ""))
    ranges = {
        name.lower().removeprefix(PREFIX): cells if isinstance(cells, list) else [[cells]]
        for name, cells in given.items()
    }
    if _job:
        _job.cancel()
    _job = ButtonJob(lambda: press_on_ranges(button, ranges, path))
    return _wait(_host, _job.token)


def _wait(_host: str, token: str) -> Reply:
    if _job is None or _job.token != token:
        raise InputError("The work was stopped, because another button was pressed or Python ended.")
    if (outcome := _job.outcome()) is None:
        return Reply(result=token, progress=_job.progress)
    writes, tables = ({PREFIX + name: rows for name, rows in each.items()} for each in (outcome.writes, outcome.tables))
    return Reply(outcome.message, writes=writes, tables={name: _rectangle(rows) for name, rows in tables.items()})


def _rectangle(rows: Rows) -> Rows:
    """Of numbers and text. An error value that is copied becomes text, since no host can write one."""
    width = max(map(len, rows), default=0)
    cells = ([str(cell.kind.value) if isinstance(cell, CellError) else cell for cell in row] for row in rows)
    return [[*("" if cell is None else cell for cell in row), *[""] * (width - len(row))] for row in cells]


def _mark(_host: str) -> Reply:
    error_log.mark()
    return Reply()


def _explain(_host: str, shows_error: bool) -> Reply:
    """The host has recalculated the selected cell since `_mark`."""
    if own := error_log.since_mark():
        return Reply(_listed(own))
    reason = "The selected cell shows no error."
    if shows_error:
        reason = (
            "No Heston function failed in this cell. Its error comes from a cell that it reads, or from the formula "
            "itself, which may lack an argument. For #NAME?, press Repair formulas."
        )
    latest = [failure for failure, _ in error_log.latest()]
    return Reply(f"{reason}\n\nThe latest errors anywhere:\n\n{_listed(latest)}" if latest else reason)


def _listed(failures: Sequence[error_log.Failure]) -> str:
    lines = [f"{failure.source}: {failure.message}" for failure in failures[:_MOST_MESSAGES]]
    return "\n\n".join(lines + ["=hxErrors() lists more."] * (len(failures) > _MOST_MESSAGES))


def _respell(host: str, formula: str) -> Reply:
    return Reply(result=spelling.respelt(formula, spelling.calc_name if host == "calc" else spelling.excel_name))


def _template(host: str, name: str, addin: str = links.ADDIN_NAME) -> Reply:
    """The path of a fresh copy, in a folder of its own because an earlier one may be open."""
    from heston_xl.hosts import templates

    workbook = templates.stored(name, host)
    path = places.scratch() / uuid.uuid4().hex[:8] / f"{name}.xlsx"
    write_making_folders(path, links.relinked(workbook, Path(addin)) if host == "excel" else workbook)
    return Reply(result=str(path))


def _self_test_actions(host: str) -> Reply:
    from heston_xl.hosts.self_test import steps

    return Reply(actions=steps.prepared_actions(host))


def _self_test_verdict(host: str, about_host: str, seen: list[Any]) -> Reply:
    from heston_xl.hosts.self_test import report

    return Reply(report.verdict(host, about_host, seen))


def _end_process(_host: str, process_id: str) -> Reply:
    """Dies as a crash would, if it is the process that the self-test began with. Its successor answers."""
    if process_id == str(os.getpid()):
        os._exit(1)
    return Reply(result="restarted")


def _help(_host: str) -> Reply:
    from heston_xl.hosts import manual

    path = manual.write_manual(manual.sources(), places.scratch() / "manual")
    return Reply("" if webbrowser.open(path.as_uri()) else f"No browser was found. The help is in {path}")


_BUTTONS: dict[str, Callable[..., Reply]] = {
    **{name: functools.partial(_on_ranges, name) for name in RANGE_BUTTONS},
    "wait": _wait,
    "mark": _mark,
    "explain": _explain,
    "respell": _respell,
    "template": _template,
    "help": _help,
    "self_test_actions": _self_test_actions,
    "self_test_verdict": _self_test_verdict,
    "end_process": _end_process,
}
