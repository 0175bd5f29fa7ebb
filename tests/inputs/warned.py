"""Calls a worksheet function, and reads the warnings that it left for hxErrors."""

from heston_xl.sheet import CATALOGUE, error_log, hxPrice

TODAY, MODEL, RATE = "2027-01-04", [0.2, 0.25, 1.5, 0.6, -0.7], 0.04
CALL = {"type": "call", "strike": 100, "expiry": "1Y"}
CALL_VALUE = 10.179


def warnings_of(function, *arguments, **named):
    """The rows of the result, and the warnings."""
    error_log.mark()
    rows = function(*arguments, **named)
    return rows, [each.message for each in error_log.since_mark() if each.message.startswith("Warning: ")]


def example(name, **changes):
    return warnings_of(CATALOGUE[name].call, **{**CATALOGUE[name].example, **changes})


def priced(*trades, spot=100, model=MODEL, **more):
    columns = list(dict.fromkeys(column for trade in trades for column in trade))
    table = [columns, *([trade.get(column) for column in columns] for trade in trades)]
    return warnings_of(hxPrice, table, spot, TODAY, model, RATE, **more)
