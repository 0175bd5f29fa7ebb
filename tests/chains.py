"""An option chain from a known model, to be written out in many layouts."""

import datetime
from types import SimpleNamespace

import numpy as np

import heston_xl as hx
from heston_xl.market.partial import PartialMarket
from heston_xl.parsing.tables import Table
from heston_xl.quotes.reader import read_chain

MODEL = hx.Heston(0.22, 0.26, 1.8, 0.7, -0.6)
TODAY, SPOT, RATE, YIELD = datetime.date(2027, 1, 15), 2500.0, 0.04, 0.015
EXPIRIES = (datetime.date(2027, 3, 19), datetime.date(2027, 6, 18), datetime.date(2028, 1, 21))
STRIKES = (2200.0, 2350.0, 2500.0, 2650.0, 2800.0)
MARKET = {"spot": SPOT, "date": TODAY, "rate": RATE, "dividend_yield": YIELD}
CURVES = ([RATE, 6], [YIELD, 6])


def point(expiry, strike, model=MODEL):
    years, market = (expiry - TODAY).days / 365, {"rate": RATE, "dividend_yield": YIELD}
    call, put = (float(hx.price(model, strike, years, SPOT, kind=kind, **market)) for kind in ("call", "put"))
    return SimpleNamespace(
        expiry=expiry,
        days=(expiry - TODAY).days,
        years=years,
        strike=strike,
        call=call,
        put=put,
        vol=float(hx.implied_vol(model, strike, years, SPOT, **market)),
        forward=SPOT * float(np.exp((RATE - YIELD) * years)),
    )


POINTS = [point(expiry, strike) for expiry in EXPIRIES for strike in STRIKES]
OPTIONS = [(at, kind, getattr(at, kind)) for at in POINTS for kind in ("call", "put")]


def long_table():
    rows = [[at.expiry, kind, at.strike, price - 0.5, price + 0.5] for at, kind, price in OPTIONS]
    return [["expiry", "type", "strike", "bid", "ask"], *rows]


def as_csv(rows, separator=","):
    return "".join(separator.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def chain_of(rows, spot, date, rate=None, dividend_yield=None, dividends=None, **settings):
    table = Table("quotes", [list(row) for row in rows], list(range(1, len(rows) + 1)))
    return read_chain([table], PartialMarket.checked(spot, date, rate, dividend_yield, dividends), settings)
