"""hxPrice on trades written as dicts."""

from heston_xl.sheet import hxPrice

TODAY = 46000
MODEL = [0.2, 0.25, 1.5, 0.6, -0.7]


def table(*trades):
    columns = list(dict.fromkeys(column for trade in trades for column in trade))
    return [columns, *([trade.get(column) for column in columns] for trade in trades)]


def price(*trades, spot=100, d_v=TODAY, model=MODEL, rate=0.04, holding=0.01, **more):
    return hxPrice(table(*trades), spot, d_v, model, [rate, 6], [holding, 6], **more)


def value(trade, **more):
    return price(trade, **more)[0][0]


def trade(kind, strike=100, expiry=1, **columns):
    return {"type": kind, "strike": strike, "expiry": expiry, **columns}
