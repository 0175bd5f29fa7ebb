"""`heston-xl calibrate`."""

import argparse
import dataclasses
import json
import sys
from typing import TYPE_CHECKING, Any

import heston_xl
from heston_xl.errors import InputError

if TYPE_CHECKING:
    from heston_xl import Fit


def declare(commands: Any) -> None:
    parser = commands.add_parser(
        "calibrate",
        help="fit the model to a table of implied volatilities",
        description="Fits Heston to implied volatilities by least squares. No starting values are needed.",
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a CSV file with the columns expiry, strike and implied_vol, and spot, forward or a continuous "
        "zero_rate where it has them",
    )
    parser.add_argument("--spot", metavar="X", help="the price of the underlying")
    parser.add_argument("--date", metavar="D", help="the date of the quotes, such as 2027-03-19")
    parser.add_argument("--rate", metavar="R", help="the interest rate, continuously compounded: 0.04 or 4%%")
    parser.add_argument(
        "--yield", metavar="Q", dest="dividend_yield", help="the dividend yield, continuously compounded"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """One bad file does not stop the rest."""
    from heston_xl.quotes.vol_table import Given

    market = {name: getattr(options, name) for name in ("spot", "date", "rate", "dividend_yield")}
    Given.checked(**market)  # A bad flag is one message, not one for each file.
    status = 0
    for file in options.files:
        try:
            fit = heston_xl.calibrate(file, **market)
        except InputError as error:
            print(f"heston-xl: {error}", file=sys.stderr)
            status = 2
        else:
            print(_as_json(file, fit) if options.json else as_text(file, fit), flush=True)
    return status


def _as_json(file: str, fit: "Fit") -> str:
    summary = {name: getattr(fit, name) for name in ("quotes", "rmse_vol", "converged", "seconds", "notes")}
    return json.dumps({"file": file, "params": [{"model": fit.model.name, **dataclasses.asdict(fit.model)}], **summary})


def as_text(title: str, fit: "Fit") -> str:
    table = fit.table()
    misses = 100 * table["difference"]
    lines = [f"{title}: {fit.quotes} quotes, {'converged' if fit.converged else 'NOT converged'}", ""]
    for parameter, value in zip(fit.model.parameters, fit.model.values, strict=True):
        lines.append(f"  {parameter.name:<11}{value:>10.6f}  {parameter.meaning}")
    lines += [
        "",
        "  Errors in volatility points:",
        f"  root mean square {100 * fit.rmse_vol:.4f}, largest {misses.abs().max():.4f}, "
        f"sum of squares {(misses**2).sum():.4f}",
        "",
        f"  {'years':>8}{'quotes':>8}{'rms':>9}{'largest':>9}",
    ]
    for years, group in misses.groupby(table["years"]):
        lines.append(f"  {years:>8.4f}{len(group):>8}{(group**2).mean() ** 0.5:>9.4f}{group.abs().max():>9.4f}")
    return "\n".join([*lines, "", *(f"  {note}" for note in fit.notes), ""])
