"""Fits of real chains beside QuantLib, and how reading and fitting grow with the size of a chain."""

import csv
import tempfile
from pathlib import Path

import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, market_data, peak_bytes, race
from heston_xl.sheet import hxCalibrate

_PEER = "`AnalyticHestonEngine(model, 64)`"
_START = hx.Heston.from_variances(v0=0.1, theta=0.1, kappa=1, vol_of_vol=0.5, rho=-0.5)
_TODAY = float(quantlib.TODAY.serialNumber())


def _cells(name: str) -> list[list[object]]:
    """A file as it would stand in a sheet."""

    def cell(text: str) -> object:
        if text[4:5] == "-" == text[7:8]:
            return float(ql.DateParser.parseISO(text).serialNumber())
        return text if text[0].isalpha() else float(text)

    with market_data(name).open() as file:
        return [[cell(text) for text in row] for row in csv.reader(file)]


def _against_quantlib(job: str, cells: list[list[object]], peer: quantlib.Calibration, *market: float) -> Result:
    """We start from the cells and from no parameters. Our error is relative to the peer's sum of squares."""
    seconds = race(lambda: hxCalibrate(cells, *market), peer.run)
    ours = sum((100 * row[4]) ** 2 for row in hxCalibrate(cells, *market, output="fit")[1:])
    return Result(job, _PEER, seconds, 40, (abs(ours / peer.squared_vol_points() - 1), 0.0), 1e-5)


def dax_table() -> Result:
    cells = _cells("dax/dax_surface.csv")
    rows = [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
    spot, quotes = rows[0]["spot"], [(int(row["days"]), row["strike"], row["implied_vol"]) for row in rows]
    rates = quantlib.factor_curve(sorted({(int(row["days"]), spot / row["forward"]) for row in rows}))
    peer = quantlib.Calibration(spot, quotes, rates, quantlib.flat_curve(ql.SimpleQuote(0)), _START)
    return _against_quantlib("DAX fit, `hxCalibrate`", cells, peer, spot, _TODAY)


def spx_chain() -> Result:
    cells = _cells("chains/cboe_spx_2019-05-13_cleaned.csv")
    rows = [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
    spot, quotes = rows[0]["F"], [(round(365 * row["T"]), row["K"], row["iv"]) for row in rows]
    rates = quantlib.factor_curve(sorted({(round(365 * row["T"]), row["DF"]) for row in rows}))
    yields = quantlib.factor_curve(sorted({(round(365 * row["T"]), row["DF"] * row["F"] / spot) for row in rows}))
    peer = quantlib.Calibration(spot, quotes, rates, yields, _START)
    return _against_quantlib("SPX fit of 865 quotes, `hxCalibrate`", cells, peer)


def ten_times_the_size() -> Result:
    """From file to summary, on the raw SPX chain and on one with ten strikes for each of its own.

    The "peer" is the small chain, so the target is a twelfth. The errors are the peaks of memory, over the small one's.
    """
    small = market_data("chains/cboe_spx_2019-05-13.dat")
    lines = list(csv.reader(small.read_text().splitlines()))
    strike = lines[2].index("Strike")
    denser = [
        [*row[:strike], f"{float(row[strike]) + n / 1000:.3f}", *row[strike + 1 :]]
        for row in lines[3:]
        for n in range(10)
    ]
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "large.csv"
        large.write_text("\n".join(map(",".join, lines[:3] + denser)))
        runs = [lambda path=path: hx.calibrate(path).summary() for path in (large, small)]
        seconds = race(*runs)
        growth = peak_bytes(runs[0]) / peak_bytes(runs[1])
    job = f"ten times the chain ({growth:.1f} times the memory)"
    return Result(job, "the chain itself", seconds, 1 / 12, (growth, 1.0), 12)


JOBS = (dax_table, spx_chain, ten_times_the_size)
