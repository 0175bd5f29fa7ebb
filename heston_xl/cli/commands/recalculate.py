"""`heston-xl recalculate`, for scheduled jobs."""

import argparse
import math
import signal
import sys
from pathlib import Path
from typing import Any

from heston_xl.cli.console import EXIT_BAD_INPUT, say
from heston_xl.errors import refusal
from heston_xl.files import check_ending, check_outputs
from heston_xl.input_warnings import warn

_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_MOST_LISTED = 20


def declare(commands: Any) -> None:
    command = commands.add_parser("recalculate", help="recalculate a workbook in LibreOffice, with no window")
    command.add_argument("source", metavar="IN", help="a workbook, which is not changed")
    command.add_argument("result", metavar="OUT", help="the calculated copy: .xlsx or .ods")
    command.add_argument("--timeout", metavar="SECONDS", type=float, default=3600.0, help="default: 3600")
    command.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """The copy is written even if cells show errors, so that they can be looked at. The exit status is then 2."""
    from heston_xl.hosts.calc import recalculation

    check_ending(options.source, "IN", _WORKBOOK_ENDINGS)
    check_ending(options.result, "OUT", list(recalculation.FILTERS))
    check_outputs({"OUT": options.result}, [options.source])
    if not 0 < options.timeout < math.inf:
        raise refusal("--timeout", options.timeout, "be above 0, and finite")
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So LibreOffice is ended too.
    try:
        found = recalculation.recalculate(Path(options.source), Path(options.result), options.timeout)
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"Wrote {options.result}. Heston formulas: {found.formulas:,}. Their error cells: {len(found.errors):,}.")
    if not found.formulas:
        warn(f"{options.source} has no formula that calls a Heston function. Is it the right workbook?")
    for lines in (found.errors, found.messages):
        for line in lines[:_MOST_LISTED]:
            say(line)
        if len(lines) > _MOST_LISTED:
            say(f"and {len(lines) - _MOST_LISTED:,} more.")
    return EXIT_BAD_INPUT if found.errors else 0
