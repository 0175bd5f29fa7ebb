"""Each shortcut for usual cells gives the answers and the messages of the general way."""

import datetime
import decimal
import math
import random

import numpy as np
import pytest

from heston_xl.book.table import float_column
from heston_xl.errors import InputError
from heston_xl.parsing.numbers import number
from heston_xl.pricing.plain_values import plain_values
from heston_xl.sheet import error_log, hxPrice, hxQuotes
from heston_xl.sheet.arguments import market
from heston_xl.sheet.cells import CellError, ErrorKind
from heston_xl.sheet.functions import book

TODAY = 46391.0
MODELS = (
    [0.2, 0.25, 1.5, 0.6, -0.7],
    [0.04, 0.04, 1.5, 0.6, -0.7],  # It looks like variances.
    [["bates", 0.2, 0.25, 1.5, 0.6, -0.7, 1, -0.1, 0.1]],
)
ODD_CELLS = (
    None, "", " ", "x", "put", "Call ", "3M", "5%", "1,000", "Total", True, False, 0.0, 1.0, 1, -1.0, 0.5, 45.0, 199.0,
    200.0, 1e-60, 1e9, 1e308, 10**400, math.nan, math.inf, TODAY, TODAY - 1.0, TODAY + 0.5, 20271217.0,
    datetime.date(2028, 1, 4), decimal.Decimal(95), np.float64(95), np.True_, np.timedelta64(95, "ns"), [95.0],
    CellError(ErrorKind.NA, "none"),
)  # fmt: skip


def outcome(function, *arguments, **named):
    """The numbers, and all else that a user could see."""
    error_log.mark()
    try:
        cells = [cell for row in function(*arguments, **named) for cell in row]
    except InputError as error:
        cells = [str(error)]
    shown = [None if type(cell) is float else cell for cell in cells]
    return [cell for cell in cells if type(cell) is float], shown, error_log.since_mark()


def damaged(rows, chance):
    for _ in range(chance.choice((0, 1, 1, 2))):
        row = chance.choice(rows)
        match chance.randrange(8):
            case 0:
                row.append(chance.choice(ODD_CELLS))
            case 1:
                del row[-1:]
            case 2:
                rows.insert(chance.randrange(len(rows) + 1), [chance.choice(ODD_CELLS), *[None] * (len(row) - 1)])
            case _ if row:
                row[chance.randrange(len(row))] = chance.choice(ODD_CELLS)
    return rows


def test_plain_calls_and_puts(monkeypatch):
    chance, shortcuts = random.Random(0), []

    def recorded(*given):
        shortcuts.append(plain_values(*given))
        return shortcuts[-1]

    monkeypatch.setattr(book, "plain_values", recorded)
    cells = {
        "type": lambda: chance.choice(("call", "put")),
        "Strike": lambda: chance.uniform(60.0, 150.0),
        "expiry": lambda: chance.choice((0.25, 1.0, TODAY + 30.0, TODAY + 700.0)),
        "quantity": lambda: chance.choice((1.0, -2.5, 0.0)),
    }
    for _ in range(400):
        header = chance.sample([*cells][: chance.choice((3, 4))], k=3) if chance.random() < 0.5 else [*cells]
        rows = [header.copy(), *([cells[name]() for name in header] for _ in range(chance.randint(1, 5)))]
        given = damaged(rows, chance), 100.0, TODAY, chance.choices(MODELS, (4, 1, 1))[0], 0.03, 0.01
        (values, *said), (expected, *expected_said) = outcome(hxPrice, *given), outcome(hxPrice, *given, stat="value")
        assert said == expected_said
        assert values == pytest.approx(expected, rel=1e-12, abs=1e-13)
    assert sum(values is not None for values in shortcuts) > 50


@pytest.mark.parametrize("cell", ODD_CELLS, ids=lambda cell: repr(cell)[:20])
def test_a_column_of_numbers_holds_only_what_is_a_number_on_its_own(cell):
    if (column := float_column([2.5, cell])) is not None and math.isfinite(column[1]):
        assert column.tolist() == [2.5, number(cell, "")]


def test_usual_flat_rates(monkeypatch):
    rates = (*ODD_CELLS, 0.03, -0.01, 0.499, -0.5, 0.7)
    bases = ("annual", "continuous", "simple", "Semi annual", "daily", "", None, 6.0, 0.0)
    curves = [*rates, *([[rate]] for rate in rates), *([[rate, basis]] for rate in rates for basis in bases)]
    trades = [["type", "strike", "expiry"], ["call", 100.0, 2.0]]

    def outcomes():
        both = [pair for curve in curves for pair in ((curve, 0.01), (0.02, curve))]
        return [outcome(hxPrice, trades, 100.0, TODAY, MODELS[0], *pair) for pair in both]

    with_shortcut = outcomes()
    monkeypatch.setattr(market, "usual_flat_rate", lambda _: None)
    assert with_shortcut == outcomes()


def test_chains_of_nothing_but_quotes(monkeypatch):
    chance = random.Random(0)
    quotes = [[TODAY + days, strike, 0.2] for days in (30.0, 90.0) for strike in (90.0, 100.0, 110.0)]
    chains = [damaged([["expiry", "strike", "vol"], *map(list, quotes)], chance) for _ in range(200)]

    def outcomes():
        return [outcome(hxQuotes, chain, 100.0, TODAY, 0.03) for chain in chains]

    with_shortcut = outcomes()
    monkeypatch.setattr("heston_xl.quotes.sections._holds_only_quotes", lambda *_: False)
    assert with_shortcut == outcomes()
