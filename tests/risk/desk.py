"""Snapshots and blotters for the tests of the desk's functions."""

import datetime

import numpy as np

from heston_xl.serial_dates import to_serial
from heston_xl.sheet import hxPnL, hxPrice, hxScenarios, hxSnapshot, hxValue

MODEL = [0.1726, 0.1954, 3.62, 0.97, -0.8]  # A fit to SPX options
MONDAY, SPOT, RATE, YIELD = datetime.date(2027, 3, 15), 100.0, 0.04, 0.015


def day(offset):
    return MONDAY + datetime.timedelta(days=offset)


def serial(offset):
    return to_serial(day(offset))


def snapshot(spot=SPOT, offset=0, model=MODEL, rate=RATE, closes=None, **more):
    """`closes` are by the days from Monday."""
    history = closes and [[day(offset), close] for offset, close in closes.items()]
    return hxSnapshot(model, spot, day(offset), rate, YIELD, history=history, **more)


def weekday_closes(first, last, price):
    return {offset: price(offset) for offset in range(first, last + 1) if day(offset).weekday() < 5}


def table(rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    return [header, *([row.get(name) for name in header] for row in rows)]


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def columns(table):
    return {heading: np.array(cells) for heading, *cells in zip(*table, strict=True)}


def valued(trade, market=None, stat=("value", "message"), settings=None):
    return records(hxValue(table([trade]), market or snapshot(), list(stat), settings))[0]


def value(trade, market=None, settings=None):
    found = valued(trade, market, settings=settings)
    assert isinstance(found["value"], float), found["message"]
    return found["value"]


def error(trade, market=None, settings=None):
    return valued(trade, market, settings=settings)["value"].message


def priced(trade, spot=SPOT, offset=0, stat="value", model=MODEL, **more):
    """By the released function, which knows nothing of snapshots."""
    return hxPrice(table([trade]), spot, day(offset), model, RATE, YIELD, stat, **more)[0][0]


def gains(trade, moves, market=None, settings=None):
    return [row[1] for row in hxScenarios(table([trade]), market or snapshot(), table(moves), settings)[1:]]


def explained(trade, before, after, settings=None):
    return records(hxPnL(table([trade]), before, after, settings))[0]
