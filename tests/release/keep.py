"""`python -m tests.release.keep` stores what a user of this release might: saved models and workbooks.

Run it once for each release, with LibreOffice installed. It writes a folder named after the version, which is never
edited afterwards. In a workbook, a number must stay what its format shows; one in the general format may change.
"""

import contextlib
import csv
import datetime
import io
import os
import shutil
import tempfile
from pathlib import Path

import xlsxwriter
from xlsxwriter.utility import xl_range

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.hosts.excel import links
from heston_xl.models.registry import MODELS
from heston_xl.sheet import CATALOGUE, hxCalibrate
from heston_xl.sheet.functions.chains import example_fit_settings
from tests.hosts.calc.office import Calc
from tests.support import ROOT

MARKET = ("--spot", "100", "--date", "2027-01-15", "--rate", "3%", "--yield", "1%")
SNAPSHOT_STATISTICS = ("--stat", "value", "market_vega")

_TEMPLATES = ("calibration", "desk", "structured_note")  # These are the ones that buttons work on.
_TRADES = [
    ["type", "strike", "expiry"],
    *([kind, strike, expiry] for expiry in ("1M", "5M", "9M", "2Y") for kind, strike in (("put", 90), ("call", 105))),
]
_BOOK = [
    ["type", "strike", "strike2", "expiry", "quantity", "style", "barrier_type", "barrier", "fixings", "average",
     "start"],
    ["call spread", 95, 110, "2027-07-16", -2],
    ["binary put", 90, None, 0.5],
    ["put", 100, None, "6M", None, "american"],
    ["put", 100, None, "1Y", None, "bermudan", None, None, 4],
    ["call", 100, None, "6M", None, None, "up-and-out", 130],
    ["asian call", 100, None, "1Y", None, None, None, None, 12, "geometric"],
    ["forward start call", 1, None, "1Y", None, None, None, None, None, None, "3M"],
    ["variance swap", 0.04, None, "1Y", 100, None, None, None, 52],
]  # fmt: skip
_SIMULATED = [["type", "strike", "expiry", "fixings"], ["asian call", 100, "1Y", 12], ["lookback put", None, "6M", 6]]
_BLOTTER = [
    ["id", "B/S", "Qty", "multiplier", "type", "strike", "expiry"],
    ["A", "sell", 2, 10, "call", "25C", "2027-07-16"],
    ["B", "buy", 1, 10, "straddle", "ATMF", "3M"],
    ["C", "buy", 4, 1, "stock"],
]
_NOTES = [
    ["type", "notional", "expiry", "fixings", "coupon", "barrier", "strike", "target"],
    ["autocallable", 10, None, "steps", 0.03, 0.7],
    ["tarf call", None, "2M", "monthly", None, None, 99, 5],
    ["custom", None, None, "own", 0.5],
]
_SCHEDULES = [
    ["schedule", "date", "pay_date", "trigger", "pay", "stop"],
    ["steps", "2027-04-05", "2027-04-09", 1],
    [None, "2027-07-05", None, 0.95],
    ["own", "3M", None, None, "coupon*MAX(S/PREV(S)-1,0)*10", "S>=1.05*S0"],
    [None, "6M"],
    ["holidays", "2027-02-04"],
]
_EXACT, _FITTED, _GRID, _SAMPLED, _ANY = "0.00000000", "0.0000", "0.00", "0.0", "General"


def calls():
    """A function, changes to its example, the format of each column or of all, and the rows and columns kept."""
    whole, corner = (None, None), (1, 1)
    for name in ("aaOption_Heston_eu_p", "aaOption_Heston_payoff_eu_p"):
        yield name, {"stat": list(range(1, 12))}, _EXACT, whole
    curve = [["2007-04-01", 0.98], ["2008-01-01", 0.93]]
    yield (
        "aaOption_Heston_eu_p",
        {"df_crv_std": curve, "intrp": None, "method": None, "df_crv_hld": [0.02, 7, 2]},
        _EXACT,
        whole,
    )
    yield "aaOption_Heston_p", {}, _GRID, whole
    yield "aaCalibrateOptions_Heston", {}, [_ANY, _ANY, _EXACT, _FITTED, *[_GRID] * 5], whole
    yield "aaCalibrateOptions_Heston", {"table_type": 3}, _FITTED, whole
    for name in ("aaOption_Heston_iv", "hxBlack", "hxImpliedVol", "hxQuotes"):
        yield name, {}, _EXACT, (None, 11)
    for name in ("hxModelInfo", "hxSwapStrike"):
        yield name, {}, _FITTED, whole
    for what in ("implied_vol", "local_vol", "density", "cdf", "call", "put"):
        yield "hxSurface", {"what": what}, "0.000000", whole
    for output in ("model", "fit"):
        yield "hxCalibrate", {"output": output}, _FITTED, whole
    yield "hxCalibrate", {"output": "summary"}, _FITTED, (25, None)
    yield "hxCalibrate", {"settings": [["loss", "price"], ["kappa", "1..3"], ["feller", True]]}, _FITTED, whole
    statistics = [*range(1, 12), "vanna", "volga", "charm", "speed", "zomma", "dual_delta", "implied_vol"]
    yield "hxPrice", {"trades": _TRADES[:3], "stat": statistics}, "0.00000", whole
    yield "hxPrice", {"trades": _BOOK, "stat": None}, _GRID, whole
    yield "hxPrice", {"trades": _SIMULATED, "stat": None}, _SAMPLED, whole
    yield "hxPrice", {"trades": _TRADES[:5], "stat": None, "dividends": [["2027-03-01", 2]]}, _GRID, whole
    for name in MODELS:
        table = hxCalibrate(**CATALOGUE["hxCalibrate"].example, settings=example_fit_settings(name))
        yield (
            "hxPrice",
            {"trades": _TRADES, "model": table, "stat": None},
            _GRID if name == "hull-white" else _EXACT,
            whole,
        )
    yield "hxCompare", {"trades": _TRADES[:2]}, _EXACT, (1, 3)
    yield "hxPaths", {}, [_EXACT, *[_ANY] * 4], whole
    yield "hxEstimate", {}, [_ANY, _SAMPLED], (12, 2)
    yield "hxCurve", {}, _EXACT, whole
    yield "hxSnapshot", {}, _EXACT, whole
    yield "hxCalibrate", {"output": "snapshot"}, _FITTED, (7, None)
    yield "hxValue", {"trades": _BLOTTER, "stat": ["value", "cash_delta", "market_vega"]}, _FITTED, whole
    yield "hxRisk", {"trades": _BLOTTER}, _GRID, whole
    yield "hxScenarios", {"trades": _BLOTTER}, _GRID, whole
    yield "hxPnL", {"trades": _BLOTTER}, _FITTED, whole
    yield "hxCashFlows", {"trades": _BLOTTER}, _FITTED, whole
    yield "hxValue", {"trades": _NOTES, "schedules": _SCHEDULES, "stat": ["value", "life"]}, _SAMPLED, whole
    yield "hxChecksum", {}, _ANY, whole
    yield "hxAbout", {}, _ANY, corner
    yield "hxErrors", {}, _ANY, corner


def _as_rows(cells):
    if not isinstance(cells, list):
        return [[cells]]
    rows = cells if isinstance(cells[0], list) else [cells]
    return [row + [None] * (len(rows[0]) - len(row)) for row in rows]


def _workbook(prefix):
    """The arguments stand on one sheet, and the calls on another."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"author": "heston-xl", "created": datetime.datetime(2026, 1, 1)})
        results, inputs = book.add_worksheet("Results"), book.add_worksheet("Inputs")
        top = place = 0
        for name, changes, formats, (height, width) in calls():
            function, references = CATALOGUE[name], []
            given = {**function.example, **changes}
            for argument in (argument.name for argument in function.arguments):
                if given.get(argument) is None:
                    references.append("")
                    continue
                rows = _as_rows(given[argument])
                inputs.write(place, 0, f"{name}: {argument}")
                for offset, row in enumerate(rows):
                    inputs.write_row(place + offset, 1, row)
                references.append(f"Inputs!{xl_range(place, 1, place + len(rows) - 1, len(rows[0]))}")
                place += len(rows) + 1
            rows = [["No errors."]] if name == "hxErrors" else function.call(**given)
            rows = [row[:width] for row in rows[:height]]
            formats = formats if isinstance(formats, list) else [formats] * len(rows[0])
            styles = [book.add_format({"num_format": each}) for each in formats]
            formula = f"={prefix}{name}({','.join(references).rstrip(',')})"
            results.write(top, 0, name)
            results.write_array_formula(top, 1, top + len(rows) - 1, len(rows[0]), formula, styles[0], rows[0][0])
            for row, cells in enumerate(rows, top):
                for column, (cell, style) in enumerate(zip(cells, styles, strict=True), 1):
                    if (row, column) != (top, 1):
                        results.write(row, column, cell, style)
            top += len(rows) + 1
        for sheet in (results, inputs):
            sheet.set_column(0, 0, 40)
            sheet.set_column(1, 20, 16)
    return file.getvalue()


def _write_table(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _run(output, *arguments):
    with open(output, "w", newline="\n", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        assert main(arguments) == 0


def _models():
    example = CATALOGUE["hxCalibrate"].example
    _write_table("chain.csv", [["Spot", example["price_u"], "Quote date", example["d_mkt"]], *example["quotes"]])
    _write_table("trades.csv", _TRADES)
    for name in MODELS:
        settings = example_fit_settings(name)
        _run(f"{name}.json", "calibrate", "chain.csv", "--set", settings, "--json")
        _run(os.devnull, "calibrate", "chain.csv", "--set", settings, "--snapshot", f"{name}.snapshot.csv")
        _run(f"{name}.values.csv", "price", "trades.csv", "--snapshot", f"{name}.snapshot.csv", *SNAPSHOT_STATISTICS)
        _write_table(f"{name}.csv", hxCalibrate(**example, settings=settings))
        _run(f"{name}.prices.csv", "price", "trades.csv", "--model", f"{name}.json", *MARKET, "--stat", "value")


def _workbooks(folder):
    (folder / "functions.xlsx").write_bytes(links.linked(_workbook(links.PREFIX), CATALOGUE, None))
    for name in _TEMPLATES:
        shutil.copy(ROOT / "workbooks" / f"{name}.xlsx", folder)
    with tempfile.TemporaryDirectory() as home, Calc(Path(home)) as calc:
        calc.open(_workbook(""))
        calc("document().calculateAll()")
        for ending, kind in (("xlsx", "Calc MS Excel 2007 XML"), ("ods", "calc8")):
            calc(f"save({(folder / f'functions-saved-by-calc.{ending}').as_uri()!r}, {kind!r})")


if __name__ == "__main__":
    release = Path(__file__).resolve().with_name(hx.__version__)
    release.mkdir()
    _workbooks(release)
    with contextlib.chdir(release):
        _models()
