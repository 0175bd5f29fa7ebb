"""The Bates fit to the DAX, beside QuantLib."""

import csv

import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, market_data, race
from heston_xl.sheet import hxCalibrate

_BEST = 38.831854  # the least sum of squared errors, in volatility points


def bates_fit() -> Result:
    """We start from the cells and from no parameters. Errors are relative to the best fit."""
    with market_data("dax/dax_surface.csv").open() as file:
        rows = list(csv.DictReader(file))
    spot, today = float(rows[0]["spot"]), float(quantlib.TODAY.serialNumber())
    quotes = [(int(row["days"]), float(row["strike"]), float(row["implied_vol"])) for row in rows]
    cells = [["expiry", "strike", "implied_vol", "forward"]]
    cells += [
        [today + days, strike, vol, float(row["forward"])]
        for (days, strike, vol), row in zip(quotes, rows, strict=True)
    ]
    rates = quantlib.factor_curve(sorted({(int(row["days"]), spot / float(row["forward"])) for row in rows}))
    start = hx.Bates(0.0433**0.5, 0.0433**0.5, 1, 1, 0, 1.1098, -0.1285, 0.1702)
    peer = quantlib.Calibration(spot, quotes, rates, quantlib.flat_curve(ql.SimpleQuote(0)), start)

    seconds = race(lambda: hxCalibrate(cells, spot, today, settings="model=bates"), peer.run)
    ours = sum((100 * row[4]) ** 2 for row in hxCalibrate(cells, spot, today, output="fit", settings="model=bates")[1:])
    errors = abs(ours / _BEST - 1), abs(peer.squared_vol_points() / _BEST - 1)
    return Result(
        "DAX fit of Bates, `hxCalibrate`", "`BatesEngine(model, 64)`", seconds, 20, errors, max(errors[1], 1e-7)
    )


JOBS = (bates_fit,)
