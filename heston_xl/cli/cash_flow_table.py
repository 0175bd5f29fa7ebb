"""`heston-xl price --cash-flows`: a row for each trade and date."""

import argparse
import math
import sys

from heston_xl.book.blotter import read_blotter
from heston_xl.cli.book_jobs import runner_for
from heston_xl.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, say, showing_progress
from heston_xl.cli.market_flags import flagged_schedules, flagged_settings, flagged_snapshots
from heston_xl.engines.statistics import MESSAGE
from heston_xl.errors import InputError
from heston_xl.parsing.formats.writing import as_csv, write_table
from heston_xl.pricing.results import Gap
from heston_xl.readers.files import read_blotter_file
from heston_xl.risk.cash_flows import CASH_FLOW_COLUMNS, blotter_cash_flows
from heston_xl.risk.settings import DeskSettings
from heston_xl.serial_dates import to_date


def write_cash_flows(options: argparse.Namespace) -> int:
    """A bad row is reported, and the others are written."""
    if not options.snapshot or options.stat:
        raise InputError("--cash-flows needs --snapshot in place of --model, and takes no --stat.")
    settings = DeskSettings.decoded(flagged_settings(options))
    snapshots, table = flagged_snapshots(options), read_blotter_file(options.trades, settings.columns)
    blotter = read_blotter(table, snapshots, "--snapshot", settings, flagged_schedules(options))
    with showing_progress() as monitor, runner_for(blotter, options.scheduler, settings.pricing.threads) as runner:
        flows, results = blotter_cash_flows(blotter, settings, runner)
    notes, results.notes = results.notes, []  # They are said once, and not in every row.
    messages, faults = results.messages(), []
    rows: list[list[object]] = [[*CASH_FLOW_COLUMNS, MESSAGE]]
    for row, date, *numbers in flows:
        if isinstance(date, Gap):
            faults.append(blotter.place(row) + date.message)
        cells = [math.nan] * 4 if isinstance(date, Gap) else [to_date(date), *numbers]
        rows.append([blotter.ids[row], *cells, messages[row]])
    if options.out is None:
        sys.stdout.write(as_csv(rows))
    else:
        write_table(options.out, rows, "Cash flows")
    for text in (*notes, *faults):
        say(text)
    return EXIT_INTERRUPTED if monitor.cancelled else EXIT_BAD_INPUT if faults else 0
