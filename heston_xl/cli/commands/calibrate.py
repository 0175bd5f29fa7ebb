"""`heston-xl calibrate`."""

import argparse
import glob
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heston_xl.errors import InputError, refusal

if TYPE_CHECKING:
    from heston_xl import Fit
    from heston_xl.cli.batch import Job, Outcome


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "calibrate",
        help="fit the model to option chains",
        description="Reads each option chain as it was saved, cleans it and fits the model, from no starting values. "
        "Give only what the file lacks.",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a CSV or Excel file of prices or volatilities, of one date or many")
    add("--spot", metavar="X", help="the price of the underlying")
    add("--date", metavar="D", help="the date of the quotes, such as 2027-03-19")
    add("--rate", metavar="R", help="the interest rate, continuously compounded: 0.04 or 4%%")
    add(
        "--yield",
        metavar="Q",
        dest="dividend_yield",
        help="the dividend yield or foreign rate, continuously compounded",
    )
    add("--sheet", metavar="NAME", help="a sheet's name, or a part of the names of several")
    add("--model", metavar="NAME", help="the model to fit, such as bates (default: heston)")
    add("--set", metavar="KEY=VALUE", dest="settings", action="append", default=[], help="any setting of hxCalibrate")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--report", metavar="OUT.xlsx", help="write a workbook of the quotes, the dropped rows, the fit and charts")
    add("--plot", metavar="OUT.png", help="draw market against model for each expiry")
    add("--scheduler", metavar="ADDRESS", help="run the batch on this Dask cluster")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """One bad file does not stop the rest."""
    from tqdm import tqdm

    from heston_xl.cli.batch import run_batch, surfaces

    job = _job(options)  # A bad flag is one message, not one for each file.
    # Windows leaves patterns to the program.
    files = [
        file for name in options.files for file in (not os.path.exists(name) and sorted(glob.glob(name))) or [name]
    ]
    _check_outputs(options, files)
    status, count = 0, 0
    shape = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=len(files) + 1e-6, bar_format=shape, disable=None, leave=False, delay=0.5) as progress:

        def deliver(outcome: "Outcome") -> None:
            nonlocal status, count
            count += 1
            with progress.external_write_mode():
                try:
                    if isinstance(outcome.result, InputError):
                        raise outcome.result
                    print(
                        _as_json(outcome.file, outcome.result) if options.json else as_text(outcome.result), flush=True
                    )
                    _write_files(outcome.result, options, f"-{count}" if len(files) > 1 or outcome.share < 1 else "")
                except InputError as error:
                    print(f"heston-xl: {error}", file=sys.stderr, flush=True)
                    status = 2
            progress.update(outcome.share)

        run_batch(surfaces(files, job), job, options.scheduler, deliver)
    return status


def _job(options: argparse.Namespace) -> "Job":
    from heston_xl.calibration.plan import Plan, fit_settings
    from heston_xl.cli.batch import Job
    from heston_xl.parsing.settings import decode_settings, split_settings
    from heston_xl.quotes.options import QUOTE_SETTINGS, Given, Options

    pairs = [("model", options.model), *(pair for text in options.settings for pair in split_settings(text))]
    values = decode_settings(pairs, (*fit_settings(), *QUOTE_SETTINGS))
    given = Given.checked(options.spot, options.date, options.rate, options.dividend_yield)
    return Job(given, Options.of(values), Plan.of(values), options.sheet)


def _check_outputs(options: argparse.Namespace, files: list[str]) -> None:
    for flag, name, endings in (
        ("--report", options.report, (".xlsx",)),
        ("--plot", options.plot, (".png", ".svg", ".pdf")),
    ):
        if name is None:
            continue
        path = Path(name).resolve()
        if path.suffix.lower() not in endings:
            raise refusal(flag, name, f"end in {' or '.join(endings)}")
        if not path.parent.is_dir():
            raise refusal(flag, name, "be in a folder that exists")
        for file in (Path(file).resolve() for file in files):
            if path in (file, file.with_stem(file.stem.rstrip("0123456789").removesuffix("-") or "-")):
                raise refusal(flag, name, f"not overwrite the quotes in {file.name}")


def _write_files(fit: "Fit", options: argparse.Namespace, number: str) -> None:
    """In a batch, each name gains the surface's place in the output."""

    def numbered(name: str) -> Path:
        return Path(name).with_stem(Path(name).stem + number)

    if options.plot:
        fit.plot(numbered(options.plot))
    if options.report:
        from heston_xl.reports.fit_report import write_report

        write_report(fit, numbered(options.report))


def _as_json(file: str, fit: "Fit") -> str:
    from heston_xl.calibration.fit import chain_of
    from heston_xl.market.dates import to_date
    from heston_xl.sheet.arguments.model_table import model_rows

    chain = chain_of(fit)
    header, *rows = model_rows(fit.model, chain.value_date)
    params = [
        {str(name): cell for name, cell in zip(header, row, strict=True) if cell not in (None, "")} for row in rows
    ]
    date = None if chain.value_date is None else str(to_date(chain.value_date))
    return json.dumps({"file": file, "surface": chain.source, "date": date, "params": params, **fit.summary()})


def as_text(fit: "Fit") -> str:
    import textwrap

    from heston_xl.calibration.fit import chain_of
    from heston_xl.calibration.summary import expiry_rows, overall_rows, warnings_first
    from heston_xl.market.dates import to_date

    def figure(value: Any, width: int, form: str) -> str:
        return ("-" if value is None else format(value, form)).rjust(width)

    chain, summary = chain_of(fit), fit.summary()
    lines = [f"{chain.source}: {fit.quotes} quotes, {'converged' if fit.converged else 'NOT converged'}", ""]
    lines.append(f"  {fit.model.name:<11}{'value':>10}{'std error':>12}")
    for parameter, row in zip(fit.model.parameters, summary["parameters"], strict=True):
        error = figure(row["standard_error"], 12, ".3g")
        lines.append(f"  {parameter.name:<11}{row['value']:>10.6f}{error}  {parameter.meaning}")
    lines += ["", *(f"  {label:<38}{figure(value, 12, '.6g')}" for label, value in overall_rows(summary)[2:]), ""]
    lines.append(
        f"  {'expiry':<10}{'years':>8}{'quotes':>8}{'rms':>9}{'largest':>9}{'Black rms':>11}{'inside':>8}"
        + f"{'var swap: quotes':>18}{'model':>9}"
    )
    for expiry, *cells in expiry_rows(summary):
        day = "" if chain.value_date is None or not isinstance(expiry, float) else str(to_date(expiry))
        forms = ((8, ".4f"), (8, ".0f"), (9, ".4f"), (9, ".4f"), (11, ".4f"), (8, ".0%"), (18, ".5f"), (9, ".5f"))
        lines.append(f"  {day:<10}" + "".join(figure(cell, *form) for cell, form in zip(cells, forms, strict=True)))
    notes = (
        textwrap.fill(note, 118, initial_indent="  ", subsequent_indent="    ") for note in warnings_first(fit.notes)
    )
    return "\n".join([*lines, "", *notes, ""])
