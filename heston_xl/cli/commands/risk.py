"""`heston-xl risk`."""

import argparse
import dataclasses
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heston_xl.cli.console import EXIT_BAD_INPUT, say, showing_progress
from heston_xl.files import check_ending, check_outputs, read_whole
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.progress import Cancelled

if TYPE_CHECKING:
    from heston_xl.risk.morning import Morning

_MOST_PROBLEMS = 20  # The report lists them all.


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "risk",
        help="report a book's value, risk and P&L",
        description="Values a blotter in its snapshots, and prints its totals, its vega grid, and any scenarios and "
        "P&L. --report writes them to a workbook, with a ladder of spot and volatility and every trade.",
    )
    add = parser.add_argument
    add("trades", metavar="TRADES", help="a blotter: a text file or workbook with the columns of hxValue")
    add("--snapshot", metavar="FILE", nargs="+", action="extend", required=True, help="today's snapshots")
    add("--before", metavar="FILE", nargs="+", action="extend", help="earlier snapshots, for the P&L since then")
    add("--scenarios", metavar="FILE", help="a table with any of name, spot, vol, skew, rate, yield and days")
    add("--schedules", metavar="FILE", help="a table of the schedules that the column fixings names, and of holidays")
    add("--set", metavar="KEY=VALUE", dest="settings", action="append", default=[], help="any setting of hxScenarios")
    add("--report", metavar="OUT.xlsx", help="write a workbook to read and sign")
    add("--scheduler", metavar="ADDRESS", help="value the book on this Dask cluster")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """A bad row is reported, and each total that lacks it says so."""
    from heston_xl.book.blotter import read_blotter
    from heston_xl.cli.book_jobs import runner_for
    from heston_xl.cli.market_flags import flagged_schedules, flagged_settings
    from heston_xl.readers.files import read_blotter_file
    from heston_xl.readers.scenario_table import read_scenario_file
    from heston_xl.readers.snapshots import snapshots_in_files
    from heston_xl.reports.risk_report import InputFile, ReportSources, write_risk_report
    from heston_xl.risk.morning import ExplainedPnl, book_figures, with_scenarios
    from heston_xl.risk.pnl import explain_pnl
    from heston_xl.risk.settings import MORNING_SETTINGS, DeskSettings

    inputs = _inputs(options)
    files = [InputFile(role, Path(name).name, hashlib.sha256(read_whole(name)).hexdigest()) for role, name in inputs]
    with collecting_warnings() as about_inputs:
        settings = DeskSettings.decoded(flagged_settings(options), MORNING_SETTINGS)
        snapshots = snapshots_in_files(options.snapshot, "--snapshot")
        earlier = snapshots_in_files(options.before, "--before") if options.before else ()
        moves = read_scenario_file(options.scenarios) if options.scenarios else []
        # A report may be passed on, so it names the blotter without its folder.
        table = dataclasses.replace(read_blotter_file(options.trades, settings.columns), name=files[0].name)
        schedules = flagged_schedules(options)
        blotter = read_blotter(table, snapshots, "--snapshot", settings, schedules)
        opening = read_blotter(table, earlier, "--before", settings, schedules) if earlier else None
    for text in about_inputs:
        warn(text)
    with showing_progress() as monitor, runner_for(blotter, options.scheduler, settings.pricing.threads) as runner:
        morning = book_figures(blotter, settings, runner)
        morning = with_scenarios(morning, moves, settings, options.report is not None, runner)
        if opening is not None:
            pnl = ExplainedPnl(opening, explain_pnl(opening, snapshots, "--snapshot", settings, runner))
            morning = dataclasses.replace(morning, pnl=pnl)
    if monitor.cancelled:
        raise Cancelled
    _show(morning)
    if options.report is not None:
        sources = ReportSources(files, [*snapshots, *earlier], "; ".join(options.settings), about_inputs)
        write_risk_report(morning, sources, Path(options.report))
    return 0 if morning.is_complete else EXIT_BAD_INPUT


def _inputs(options: argparse.Namespace) -> list[tuple[str, str]]:
    """The role and the name of each. The report must overwrite none of them."""
    roles = {"trades": [options.trades], "snapshot": options.snapshot, "before": options.before}
    inputs = [(role, name) for role, names in roles.items() for name in names or ()]
    inputs += [(role, name) for role in ("scenarios", "schedules") if (name := getattr(options, role))]
    if options.report is not None:
        check_ending(options.report, "--report", [".xlsx"])
        check_outputs({"--report": options.report}, [name for _, name in inputs])
    return inputs


def _show(morning: "Morning") -> None:
    from heston_xl.cli.figure_text import table_as_text
    from heston_xl.reports import risk_tables

    tables = [risk_tables.totals_table(morning), *risk_tables.vega_tables(morning)]
    tables += [risk_tables.scenario_table(morning)] if morning.moves else []
    tables += [risk_tables.pnl_table(morning)] if morning.pnl else []
    print("\n\n".join(map(table_as_text, tables)))
    problems = risk_tables.problems(morning)
    for text in (*morning.blotter.notes, *problems[:_MOST_PROBLEMS]):
        say(text)
    if more := problems[_MOST_PROBLEMS:]:
        say(f"there are {len(more):,} more such errors. --report lists them all.")
