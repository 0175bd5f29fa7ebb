"""`heston-xl calibrate`."""

import argparse
import glob
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heston_xl.cli.console import EXIT_BAD_INPUT, progress_bar, say
from heston_xl.errors import InputError
from heston_xl.files import TABLE_ENDINGS, check_ending, check_outputs

if TYPE_CHECKING:
    from heston_xl import Fit
    from heston_xl.api.calibration import FitRequest
    from heston_xl.cli.surfaces import BatchSurface
    from heston_xl.market.past_prices import Closes

_ENDINGS = {"--report": (".xlsx",), "--plot": (".png", ".svg", ".pdf"), "--snapshot": TABLE_ENDINGS}


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "calibrate",
        help="fit the model to option chains",
        description="Reads each option chain as it was saved, cleans it and fits the model, from no starting values. "
        "Give only what the file lacks. --set join=on reads a file of calls and one of puts as one chain.",
    )
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table of prices or volatilities: text, workbook, JSON, HTML or Parquet",
    )
    add("--spot", metavar="X", help="the price of the underlying")
    add("--date", metavar="D", help="the date of the quotes, such as 2027-03-19")
    add("--rate", metavar="R", help="the interest rate, continuously compounded (0.04 or 4%%), or a curve's file")
    add("--yield", metavar="Q", dest="dividend_yield", help="the dividend yield or foreign rate, likewise")
    add("--dividends", metavar="FILE", help="a table of ex-dates and cash amounts, which the fit escrows")
    add("--sheet", metavar="NAME", help="a sheet's name, or a part of the names of several")
    add("--model", metavar="NAME", help="the model to fit, such as bates (default: heston)")
    add("--set", metavar="KEY=VALUE", dest="settings", action="append", default=[], help="any setting of hxCalibrate")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--report", metavar="OUT.xlsx", help="write a workbook of the quotes, the dropped rows, the fit and charts")
    add("--plot", metavar="OUT.png", help="draw the term structure, the misses and up to nine smiles")
    add("--snapshot", metavar="OUT.csv", help="write the model with its market and quotes, as .csv or .xlsx")
    add("--history", metavar="FILE", help="dates and closing prices for the snapshot, for past fixings and touches")
    add("--scheduler", metavar="ADDRESS", help="run the batch on this Dask cluster")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """One bad file does not stop the rest."""
    from heston_xl.api.calibration import FitRequest
    from heston_xl.calibration.fit import require_accepted
    from heston_xl.cli.batch import run_batch
    from heston_xl.cli.fit_output import as_json, as_text
    from heston_xl.cli.market_flags import flagged_market, flagged_settings
    from heston_xl.cli.surfaces import surfaces

    market = flagged_market(options)
    settings = [("model", options.model), *flagged_settings(options)]
    request = FitRequest.decoded(market, options.sheet, settings)  # A bad flag is one message, not one for each file.
    history = _history(options, request)
    # Windows leaves patterns to the program.
    files = [
        file for name in options.files for file in (not os.path.exists(name) and sorted(glob.glob(name))) or [name]
    ]
    _check_outputs(
        options, [*files, *filter(None, (options.rate, options.dividend_yield, options.dividends, options.history))]
    )
    status, count = 0, 0
    with progress_bar(len(files) + 1e-6) as progress:  # The surfaces' shares may round to more than the total.

        def deliver(surface: "BatchSurface", fit: "Fit | InputError") -> None:
            nonlocal status, count
            count += 1
            with progress.external_write_mode():
                try:
                    if isinstance(fit, InputError):
                        raise fit
                    print(as_json(surface.file, fit) if options.json else as_text(fit), flush=True)
                    outputs = _outputs(options, f"-{count}" if len(files) > 1 or surface.share < 1 else "")
                    _write_files(fit, outputs)
                    require_accepted(fit)
                    if "--snapshot" in outputs:
                        _write_snapshot(fit, request.underlying or surface.ticker, history, outputs["--snapshot"])
                except InputError as error:
                    say(error)
                    status = EXIT_BAD_INPUT
            progress.update(surface.share)

        run_batch(surfaces(files, request), request, options.scheduler, deliver)
    return status


def _outputs(options: argparse.Namespace, number: str = "") -> dict[str, Path]:
    """The files to write, by flag. In a batch, each name gains the surface's place in the output."""
    paths = {}
    for flag, name in (("--report", options.report), ("--plot", options.plot), ("--snapshot", options.snapshot)):
        if name is not None:
            check_ending(name, flag, _ENDINGS[flag])
            path = Path(name)
            paths[flag] = path.with_stem(path.stem + number)
    return paths


def _check_outputs(options: argparse.Namespace, files: list[str]) -> None:
    """How many surfaces there are is not known yet, so every number that a name might gain is tried."""
    check_outputs(outputs := _outputs(options), files)
    numbered = (other.stem for path in outputs.values() for other in path.parent.glob(f"{glob.escape(path.stem)}-*"))
    for number in {found[0] for stem in numbered if (found := re.search(r"-\d+$", stem))}:
        check_outputs(_outputs(options, number), files)


def _history(options: argparse.Namespace, request: "FitRequest") -> "Closes | None":
    from heston_xl.readers.closes import read_closes

    if options.snapshot is None and (options.history or request.underlying):
        raise InputError("--history and the setting underlying go into a snapshot, so --snapshot must be given too.")
    return None if options.history is None else read_closes(options.history, "--history")


def _write_snapshot(fit: "Fit", underlying: str, history: "Closes | None", path: Path) -> None:
    """What the fit's own notes lack is said here."""
    from heston_xl.api.snapshots import make_snapshot, write_snapshots

    snapshot = make_snapshot(fit, history=history, underlying=underlying)
    write_snapshots(snapshot, path)
    for note in snapshot.remarks:
        if note.is_warning and note not in fit.diagnosis.notes:
            say(note)


def _write_files(fit: "Fit", outputs: dict[str, Path]) -> None:
    if "--plot" in outputs:
        fit.plot(outputs["--plot"])
    if "--report" in outputs:
        from heston_xl.reports.fit_report import write_report

        write_report(fit, outputs["--report"])
