"""`heston-xl price`."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from heston_xl.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, say, showing_progress
from heston_xl.errors import InputError, listed
from heston_xl.files import check_ending, check_outputs

if TYPE_CHECKING:
    from heston_xl.pricing.results import BookValuation
    from heston_xl.readers.files import TradeFile


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "price",
        help="price a file of trades",
        description="Prices a table of mixed trades, and prints it as CSV with a column for each statistic and one for "
        "messages. With --model it reads them as hxPrice does, and with --snapshot as hxValue does.",
    )
    add = parser.add_argument
    add("trades", metavar="TRADES", help="a text file or workbook with the columns type, expiry, strike and so on")
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("--model", metavar="FILE", help="what calibrate --json printed, a model table, or a snapshot")
    source("--snapshot", metavar="FILE", nargs="+", action="extend", help="the snapshot of each underlying")
    add("--spot", metavar="X", help="the price of the underlying; a model needs it")
    add("--date", metavar="D", help="the value date, such as 2027-03-19; a model needs it")
    add("--rate", metavar="R", help="the interest rate, continuously compounded, or a curve's file (default: 0)")
    add("--yield", metavar="Q", dest="dividend_yield", help="the dividend yield, likewise")
    add("--dividends", metavar="FILE", help="a table of ex-dates and cash amounts")
    add("--schedules", metavar="FILE", help="a table of the schedules that the column fixings names, and of holidays")
    add("--stat", metavar="NAME", nargs="+", action="extend", help="the statistics (default: value error)")
    add("--set", metavar="KEY=VALUE", dest="settings", action="append", default=[], help="any setting of the cell")
    add("--out", metavar="FILE", help="write a .csv or .xlsx file instead of printing")
    add("--cash-flows", action="store_true", help="with --snapshot: give the table of hxCashFlows instead")
    add("--scheduler", metavar="ADDRESS", help="with --snapshot: value the book on this Dask cluster")
    parser.set_defaults(run=run)


class _PricedFile(NamedTuple):
    """`columns` are those to add before the message. `places` says where the file has the terms of its trades."""

    table: "TradeFile"
    places: Mapping[str, int]
    results: "BookValuation"
    columns: Mapping[str, Sequence[object]]
    notes: Sequence[str]


def run(options: argparse.Namespace) -> int:
    """A bad row is reported, and the others are priced. After Ctrl+C, the rows that were priced are still written."""
    _check_output(options)
    if options.cash_flows:
        from heston_xl.cli.cash_flow_table import write_cash_flows

        return write_cash_flows(options)
    stat = ",".join(options.stat or ["value", "error"]).split(",")
    priced, was_cancelled = (_in_snapshots if options.snapshot else _in_a_model)(options, stat)
    table, results = priced.table, priced.results
    failed = {row for row, name, gap in results.gaps() if gap.bad_input or name == "value"}
    for note in (*priced.notes, *_write(priced, failed, options.out), *_complaints(table, results, failed)):
        say(note)
    return EXIT_INTERRUPTED if was_cancelled else EXIT_BAD_INPUT if failed else 0


def _in_a_model(options: argparse.Namespace, stat: list[str]) -> tuple[_PricedFile, bool]:
    from heston_xl.book.table import read_book
    from heston_xl.cli.market_flags import flagged_model_and_market, flagged_schedules, flagged_settings
    from heston_xl.cli.priced_table import without_old_results
    from heston_xl.market.dividends import DIVIDEND_MODEL
    from heston_xl.parsing.settings import decode_settings
    from heston_xl.pricing.settings import PRICING_SETTINGS
    from heston_xl.pricing.value import value
    from heston_xl.readers.files import read_trades, trade_term_places

    if options.scheduler is not None:
        raise InputError("--scheduler needs --snapshot in place of --model.")
    settings = decode_settings(flagged_settings(options), (*PRICING_SETTINGS, DIVIDEND_MODEL))
    model, market, snapshot = flagged_model_and_market(options, settings.pop(DIVIDEND_MODEL.name, None))
    table, notes = without_old_results(read_trades(options.trades))
    if snapshot is not None:
        snapshot.question_history(table.header or [], "--snapshot")
    book = read_book(table, market.value_date, flagged_schedules(options))
    with showing_progress() as monitor:
        results = value(book, model, market, stat=stat, **settings)
    columns = {name: column.tolist() for name, column in results.numbers.items()}
    return _PricedFile(table, trade_term_places(table), results, columns, notes), monitor.cancelled


def _in_snapshots(options: argparse.Namespace, stat: list[str]) -> tuple[_PricedFile, bool]:
    from heston_xl.book.blotter import read_blotter
    from heston_xl.cli.book_jobs import runner_for
    from heston_xl.cli.market_flags import flagged_schedules, flagged_settings, flagged_snapshots
    from heston_xl.cli.priced_table import without_old_results
    from heston_xl.engines.statistics import MESSAGE
    from heston_xl.readers.files import blotter_term_places, read_blotter_file
    from heston_xl.risk.settings import VALUE_SETTINGS, DeskSettings
    from heston_xl.risk.valuation import DESK_STATISTIC, LABELS, label_column, value_blotter

    settings = DeskSettings.decoded(flagged_settings(options), VALUE_SETTINGS)
    wanted, snapshots = [DESK_STATISTIC.read(name, "--stat") for name in stat], flagged_snapshots(options)
    table, notes = without_old_results(read_blotter_file(options.trades, settings.columns))
    blotter = read_blotter(table, snapshots, "--snapshot", settings, flagged_schedules(options))
    with showing_progress() as monitor, runner_for(blotter, options.scheduler, settings.pricing.threads) as runner:
        results = value_blotter(blotter, wanted, settings, runner)
    notes, results.notes = [*notes, *results.notes], []  # They are said once, and not in every row.
    columns = {
        name: label_column(name, results, blotter) if name in LABELS else results[name].tolist()
        for name in wanted
        if name != MESSAGE
    }
    return _PricedFile(table, blotter_term_places(table, settings.columns), results, columns, notes), monitor.cancelled


def _write(priced: _PricedFile, failed: set[int], out: str | None) -> list[str]:
    """Returns what to tell the user of the headings."""
    from heston_xl.cli.priced_table import own_headings, typed_rows
    from heston_xl.engines.statistics import MESSAGE
    from heston_xl.parsing.formats.writing import as_csv, is_workbook, write_table

    table, places, results, columns, _ = priced
    header, notes = own_headings(table, columns)
    rows = typed_rows(table, places, failed) if out is not None and is_workbook(out) else table.written
    whole = [
        [*header, *columns, MESSAGE],
        *([*row, *more] for row, *more in zip(rows, *columns.values(), results.messages(), strict=True)),
    ]
    if out is None:
        sys.stdout.write(as_csv(whole))
    else:
        write_table(out, whole, "Prices")
    return notes


def _complaints(table: "TradeFile", results: "BookValuation", failed: set[int]) -> Iterator[str]:
    """A line for each distinct fault or remark. The warnings are printed when the command ends."""
    by_row: dict[int, list[str]] = defaultdict(list)
    for row, _, gap in results.gaps():
        if row in failed:
            by_row[row].append(gap.message)
    for row in results.remarks.keys() - failed:
        by_row[row].append(results.remarks[row])
    rows_by_text: dict[str, list[int]] = defaultdict(list)
    for row in sorted(by_row):
        rows_by_text[" ".join(dict.fromkeys(by_row[row]))].append(row)
    for text, (first, *others) in rows_by_text.items():
        also = f" So too in row{'s' * (len(others) > 1)} {listed(str(table.numbers[row]) for row in others)}."
        yield f"{table.place(first)}{text}{also if others else ''}"


def _check_output(options: argparse.Namespace) -> None:
    if options.out is None:
        return
    check_ending(options.out, "--out")
    inputs = (options.trades, options.model, options.schedules, options.dividends, options.rate, options.dividend_yield)
    inputs += tuple(options.snapshot or ())
    check_outputs({"--out": options.out}, filter(None, inputs))
