"""Fits of slv that the tests share."""

import datetime
import functools

import numpy as np

import heston_xl as hx

TODAY, SPOT, RATES = datetime.date(2027, 3, 15), 100.0, {"rate": 0.04, "dividend_yield": 0.015}
SPX = hx.Heston(0.1726, 0.1954, 3.62, 0.97, -0.8)
JUMPY = hx.Bates(0.15, 0.18, 3.0, 0.7, -0.7, 0.5, -0.12, 0.12)  # Heston cannot fit it.
DAYS = (30, 91, 182, 365)
KNOCK_OUT = {"type": "put", "strike": 100, "expiry": 0.75, "barrier_type": "down-and-out", "barrier": 80}


def quotes(model=JUMPY, days=DAYS, count=13, spot=SPOT):
    rows = [["days", "strike", "vol"]]
    for term in days:
        strikes = np.round(SPOT * np.exp(0.18 * np.sqrt(term / 365) * np.linspace(-2.6, 1.5, count)), 2)
        vols = hx.implied_vol(model, strikes, term / 365, spot, **RATES)
        rows += [[term, strike, vol] for strike, vol in zip(strikes.tolist(), vols.tolist(), strict=True)]
    return rows


def fitted(rows, **settings):
    table = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    return hx.calibrate(table, **{"spot": SPOT, "date": TODAY, "model": "slv", "min_delta": 0, **RATES, **settings})


@functools.cache
def fit(**settings):
    return fitted(quotes(), **settings)


@functools.cache
def snapshot(**settings):
    return hx.make_snapshot(fit(**settings))


def valued(trade, market=None, stat=("value", "error"), **settings):
    return hx.value_blotter([trade], market or snapshot(), stat=list(stat), **settings).iloc[0]


def assert_agree(one, other):
    assert abs(one["value"] - other["value"]) <= one["error"] + other["error"]
