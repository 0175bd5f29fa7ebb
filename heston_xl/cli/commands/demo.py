"""`heston-xl demo`: FINCAD's worked examples, and then the way from an option chain to a book's risk."""

import argparse
from typing import TYPE_CHECKING, Any

from heston_xl.cli.console import showing_progress
from heston_xl.progress import Cancelled

if TYPE_CHECKING:
    from collections.abc import Sequence

    from heston_xl.calibration.fit import Fit

_CHAIN, _HISTORY, _BLOTTER = "chain_tuesday.csv", "history.csv", "blotter.csv"
_TRADE_TERMS = ("Trade ID", "B/S", "Style", "Barrier Type", "Type", "Strike")
_HEADINGS = {
    "value": "value", "error": "error", "cash_delta": "cash delta", "cash_gamma": "cash gamma",
    "market_vega": "vega", "theta": "theta", "rho_rate": "rho",
}  # fmt: skip
_UNITS = """\
  The error is numerical. The book gains 1% of its cash delta if the spot rises by 1%, and the cash delta then
  changes by the cash gamma. Vega is for a point on every quote, theta for a day, and rho for a point of the rate."""


def declare(commands: Any) -> None:
    parser = commands.add_parser("demo", help="price, calibrate and run a book's risk on bundled examples")
    parser.set_defaults(run=run)


def run(_options: argparse.Namespace) -> int:
    from heston_xl.cli.compilation_notices import announcing_compilation

    with announcing_compilation():
        _show_fincad_price()
        _show_fincad_fit()
        is_complete = _show_risk(_shown_chain_fit())
    return 0 if is_complete else 2


def _say(*lines: str) -> None:
    """Each part appears as soon as it is ready, even through a pipe."""
    print(*lines, sep="\n", end="\n\n", flush=True)


def _show_fincad_price() -> None:
    from heston_xl import sheet
    from heston_xl.engines.statistics import NUMBERED_STATISTICS

    _say("1. aaOption_Heston_eu_p: FINCAD's example, a six-month call with spot and strike 50")
    call = {**sheet.CATALOGUE["aaOption_Heston_eu_p"].example, "stat": list(NUMBERED_STATISTICS)}
    [[first_value]] = sheet.aaOption_Heston_eu_p(**call | {"method": 1, "stat": "value"})
    _say(f"  It is worth {first_value:.9f} by FINCAD's FFT. The exact method, and the Greeks by both, follow.")
    by_method = (sheet.aaOption_Heston_eu_p(**call | {"method": method})[0] for method in (1, 2))
    rows = zip(NUMBERED_STATISTICS, *by_method, strict=True)
    _say(
        f"  {'':<14}{'method 1':>14}{'method 2':>14}",
        f"  {'':<14}{'FINCAD FFT':>14}{'exact':>14}",
        *(f"  {name:<14}{fft:>14.9f}{exact:>14.9f}" for name, fft, exact in rows),
    )


def _show_fincad_fit() -> None:
    from heston_xl import sheet

    smile = sheet.CATALOGUE["aaCalibrateOptions_Heston"].example
    _say("2. aaCalibrateOptions_Heston: FINCAD's example, with no starting values")
    quotes = sheet.aaCalibrateOptions_Heston(**smile, table_type=3)  # This also keeps compiling out of the time.
    seconds, _, flag, error, *values = sheet.aaCalibrateOptions_Heston(**smile)[0]
    outcome = "NOT converged" if flag else "converged"
    _say(f"  {len(quotes)} quotes: {outcome} in {seconds:.3f} seconds, chi-squared {error:.6f}")
    _show_parameters(values)


def _show_parameters(values: "Sequence[object]") -> None:
    from heston_xl import Heston

    pairs = zip(Heston.parameters, values, strict=True)
    _say(*(f"  {parameter.name:<11}{value:>10.6f}  {parameter.meaning}" for parameter, value in pairs))


def _example(name: str) -> str:
    from heston_xl.hosts.manual import sources

    return str(sources() / "examples" / name)


def _shown_chain_fit() -> "Fit":
    from heston_xl import calibrate

    _say(f"3. A fit to {_CHAIN}: made-up bids and asks, whose forwards come from put-call parity")
    fit = calibrate(_example(_CHAIN))
    _say(f"  {fit.quotes} quotes kept, and missed by {100 * fit.rmse_vol:.2f} volatility points (root mean square)")
    _show_parameters(fit.model.values.tolist())
    return fit


def _show_risk(fit: "Fit") -> bool:
    """Returns whether every trade has every figure."""
    from heston_xl import make_snapshot
    from heston_xl.book.blotter import read_blotter
    from heston_xl.cli.figure_text import table_as_text
    from heston_xl.readers.files import read_blotter_file
    from heston_xl.reports.risk_tables import FigureTable, problems, vega_tables
    from heston_xl.risk.morning import TradeGroup, book_figures
    from heston_xl.risk.settings import MORNING_SETTINGS, DeskSettings

    settings = DeskSettings.decoded([], MORNING_SETTINGS)
    trades = read_blotter_file(_example(_BLOTTER), settings.columns)
    _say(f"4. The {len(trades.rows)} trades of {_BLOTTER} under that fit, with the past prices of {_HISTORY}")
    snapshot = make_snapshot(fit, history=_example(_HISTORY), underlying="XYZ")
    with showing_progress() as monitor:
        morning = book_figures(read_blotter(trades, [snapshot], "the fit", settings), settings)
    if monitor.cancelled:
        raise Cancelled
    terms = zip(*(trades.column((trades.header or []).index(name)) for name in _TRADE_TERMS), strict=True)
    groups = [TradeGroup(_description(cells), [row]) for row, cells in enumerate(terms)]
    groups.append(TradeGroup("The book", range(len(groups))))
    rows = [(group.name, [group.total(morning.values[name]) for name in _HEADINGS]) for group in groups]
    _say(*map(table_as_text, vega_tables(morning)))
    _say(table_as_text(FigureTable("Value and risk", ["trade", *_HEADINGS.values()], rows)))
    notes = (
        f"  {morning.blotter.ids[row]}: {' '.join(texts)}" for row, texts in sorted(morning.values.row_notes.items())
    )
    _say(*notes, *problems(morning), _UNITS)
    print("To fit your own quotes: heston-xl calibrate FILE. For your own book's risk: heston-xl risk --help")
    return morning.is_complete


def _description(terms: "Sequence[object]") -> str:
    from heston_xl.reports.risk_tables import id_text

    return " ".join(id_text(cell) for cell in terms if cell)
