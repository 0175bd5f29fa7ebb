"""`heston-xl price`."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heston_xl.cli.console import say, watched
from heston_xl.errors import listed, refusal
from heston_xl.files import check_outputs, write_whole

if TYPE_CHECKING:
    from heston_xl.pricing.results import BookValuation
    from heston_xl.readers.files import TradeFile


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "price",
        help="price a file of trades",
        description="Prices a table of mixed trades as hxPrice does, and prints it as CSV with a column for each "
        "statistic and one for messages.",
    )
    add = parser.add_argument
    add("trades", metavar="TRADES", help="a text file or workbook with the columns type, expiry, strike and so on")
    add("--model", metavar="FILE", required=True, help="what calibrate --json printed, or a model table")
    add("--spot", metavar="X", required=True, help="the price of the underlying")
    add("--date", metavar="D", required=True, help="the value date, such as 2027-03-19")
    add(
        "--rate",
        metavar="R",
        default=0.0,
        help="the interest rate, continuously compounded, or a curve's file (default: 0)",
    )
    add("--yield", metavar="Q", dest="dividend_yield", default=0.0, help="the dividend yield, likewise")
    add("--dividends", metavar="FILE", help="a table of ex-dates and cash amounts")
    add("--stat", metavar="NAME", nargs="+", action="extend", help="the statistics (default: value error)")
    add("--set", metavar="KEY=VALUE", dest="settings", action="append", default=[], help="any setting of hxPrice")
    add("--out", metavar="FILE", help="write a .csv or .xlsx file instead of printing")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """A bad row is reported, and the others are priced. After Ctrl+C, the rows that were priced are still written."""
    from heston_xl.book.table import read_book
    from heston_xl.cli.priced_table import without_old_results
    from heston_xl.market.market import Market
    from heston_xl.parsing.settings import decode_settings, split_settings
    from heston_xl.pricing.settings import PRICING_SETTINGS
    from heston_xl.pricing.value import value
    from heston_xl.readers import files
    from heston_xl.readers.curves import rate_or_curve
    from heston_xl.readers.dividends import with_dividends

    _check_output(options)
    rates = rate_or_curve(options.rate, "--rate"), rate_or_curve(options.dividend_yield, "--yield")
    market = Market(options.spot, options.date, *rates)
    if options.dividends is not None:
        market = with_dividends(market, files.read_table(options.dividends))
    settings = decode_settings(split_settings(";".join(options.settings)), PRICING_SETTINGS)
    model = files.read_model(options.model, market.value_date)
    table, notes = without_old_results(files.read_trades(options.trades))
    book, stat = read_book(table, market.value_date), ",".join(options.stat or ["value", "error"]).split(",")
    with watched() as monitor:
        results = value(book, model, market, stat=stat, **settings)

    failed = {row for row, name, gap in results.gaps() if gap.bad_input or name == "value"}
    for note in (*notes, *_write(table, results, failed, options.out), *_complaints(table, results, failed)):
        say(note)
    return 130 if monitor.cancelled else 2 if failed else 0


def _write(table: "TradeFile", results: "BookValuation", failed: set[int], out: str | None) -> list[str]:
    """Returns what to tell the user of the headings."""
    from heston_xl.cli import output
    from heston_xl.cli.priced_table import own_headings, typed_rows
    from heston_xl.engines.statistics import MESSAGE

    is_workbook = out is not None and out.lower().endswith(".xlsx")
    header, notes = own_headings(table, results.numbers)
    rows = typed_rows(table, failed) if is_workbook else table.written
    columns = [column.tolist() for column in results.numbers.values()]
    priced = [
        [*header, *results.numbers, MESSAGE],
        *([*row, *more] for row, *more in zip(rows, *columns, results.messages(), strict=True)),
    ]
    if out is None:
        sys.stdout.write(output.as_csv(priced))
    else:
        write_whole(out, (output.as_workbook if is_workbook else output.as_csv_file)(priced))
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
    if Path(options.out).suffix.lower() not in (".csv", ".xlsx"):
        raise refusal("--out", options.out, "end in .csv or .xlsx")
    inputs = (options.trades, options.model, options.dividends, options.rate, options.dividend_yield)
    check_outputs({"--out": options.out}, filter(None, inputs))
