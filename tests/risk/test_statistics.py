"""The desk's statistics and buckets, against identities and limits. test_against_refits.py has the real refits."""

import math

import numpy as np
import pytest

from heston_xl.sheet import CellError, hxBlack, hxCalibrate, hxRisk, hxValue
from tests.risk.desk import MODEL, MONDAY, RATE, SPOT, YIELD, day, priced, records, serial, snapshot, table, valued
from tests.support import example_cells, small_chain

CALL = {"type": "call", "strike": 105, "expiry": day(365)}
BOOK = [
    CALL | {"quantity": -3},
    {"type": "put", "strike": 95, "expiry": day(100), "style": "american", "quantity": 2},
    {"type": "future", "strike": 99, "expiry": day(500)},
    {"type": "binary put", "strike": 90, "expiry": day(40), "cash": 10, "pay_date": day(200)},
    {"type": "variance swap", "strike": 0.2, "expiry": day(300), "vega_notional": 0.1},
]


def test_the_statistics_that_follow_from_delta():
    stat = ["value", "delta", "gamma", "cash_delta", "cash_gamma", "premium_adjusted_delta"]
    value, delta, gamma, *others = valued(CALL, stat=stat).values()
    assert others == pytest.approx([delta * SPOT, gamma * SPOT**2 / 100, delta - value / SPOT], rel=1e-14)


@pytest.mark.parametrize("trade", [CALL, BOOK[1]], ids=["exact", "grid"])
def test_the_minimum_variance_delta_moves_the_variance_with_the_spot(trade):
    vol0, *others = MODEL

    def value(move):
        variance = vol0**2 + MODEL[4] * MODEL[3] * math.log1p(move)
        return priced(trade, SPOT * (1 + move), model=[math.sqrt(variance), *others], settings="tolerance=2e-6")

    expected = (value(0.002) - value(-0.002)) / (0.004 * SPOT)
    assert valued(trade, stat=["min_variance_delta"])["min_variance_delta"] == pytest.approx(expected, rel=2e-3)


def test_under_black_scholes_the_vega_and_the_sticky_delta_are_blacks():
    found = valued(CALL, snapshot(model=[0.2, 0.2, 1, 0, 0]), ["market_vega", "sticky_strike_delta"])
    black = {"type": "call", "strike": 105, "d_exp": day(365), "d_v": MONDAY, "price_u": SPOT, "vol": 0.2}
    [expected] = hxBlack(**black, df_crv_std=RATE, df_crv_hld=YIELD, stat=["vega", "delta"])
    assert list(found.values()) == pytest.approx(expected, rel=1e-4)


def test_without_a_smile_a_variance_swap_has_its_vega_notional():
    swap = {"type": "variance swap", "strike": 0.2, "expiry": day(365), "vega_notional": 1e5}
    found = valued(swap, snapshot(model=[0.2, 0.2, 1, 0, 0]), ["market_vega"])
    assert found["market_vega"] == pytest.approx(1e5 / (1 + RATE), rel=1e-4)


@pytest.fixture(scope="module")
def curves():
    return snapshot(rate=[[day(30), 0.997], [day(180), 0.98], [day(730), 0.91]])


@pytest.mark.parametrize(
    ("what", "header"),
    [
        ("vega", ["expiry", "vega"]),
        ("vega grid", ["expiry", "10P", "25P", "ATM", "25C", "10C"]),
        ("quotes", ["expiry", "strike", "vega"]),
        ("rates", ["date", "rho_rate", "rho_hold"]),
    ],
)
def test_each_table_adds_up(curves, what, header):
    rows = hxRisk(table(BOOK), curves, what)
    assert rows[0] == header
    sums = np.sum(rows[1:], axis=0)[2 if what == "quotes" else 1 :]
    totals = np.sum(
        hxValue(table(BOOK), curves, ["rho_rate", "rho_hold"] if what == "rates" else "market_vega")[1:], axis=0
    )
    assert (sums if what == "rates" else sums.sum()) == pytest.approx(totals, rel=1e-9)


def test_each_rho_is_that_of_its_pillar(curves):
    found = records(hxRisk(table(BOOK), curves, "rates"))
    pillars = {30: 0.997, 180: 0.98, 730: 0.91}
    assert [row["date"] for row in found] == [*map(serial, pillars)]

    def total(moved, shift):
        factors = [[day(n), (f ** (-365 / n) + shift * (n == moved)) ** (-n / 365)] for n, f in pillars.items()]
        return np.sum(hxValue(table(BOOK), snapshot(rate=factors))[1:])

    expected = [(total(days, 0.002) - total(days, -0.002)) / 0.4 for days in pillars]
    assert [row["rho_rate"] for row in found] == pytest.approx(expected, abs=0.01 * np.abs(expected).max())


def test_a_piecewise_fit_keeps_the_vega_near_the_options_expiry():
    def own_share(model):
        fit = hxCalibrate(example_cells(small_chain()), output="snapshot", settings=f"model={model}")
        vegas = [row[1] for row in hxRisk(table([CALL | {"strike": 4000, "expiry": "2027-09-17"}]), fit, "vega")[1:]]
        return vegas[2] / sum(vegas)

    assert own_share("heston") < 0.5 < 0.9 < own_share("piecewise")


@pytest.mark.parametrize("what", ["vega", "quotes", "rates"])
def test_a_total_that_lacks_a_trade_is_an_error_beside_its_partial_sum(what):
    whole, lacking = (hxRisk(table(book), snapshot(), what) for book in ([CALL], [CALL, CALL | {"strike": -1}]))
    count = 2 if what == "rates" else 1
    assert lacking[0][-1].endswith("without the failed trades")
    for good, row in zip(whole[1:], lacking[1:], strict=True):
        assert row[-count:] == good[-count:]
        assert all("lacks 1 trade. trades row 3: strike is -1" in cell.message for cell in row[-2 * count : -count])


def test_underlyings_are_added_up_by_date_or_kept_apart():
    stack = snapshot(settings="underlying=A") + snapshot(settings="underlying=B")
    book = [CALL | {"underlying": "A"}, CALL | {"underlying": "B", "quantity": 2}]
    single = np.array(hxRisk(table([CALL]), snapshot(), "vega")[1:])
    assert hxRisk(table(book), stack, "vega")[1:] == pytest.approx(single * [1, 3])
    apart = records(hxRisk(table([*book, book[1] | {"type": "unknown"}]), stack, "vega", "by=underlying"))
    assert [row["vega"] for row in apart if row["underlying"] == "A"] == pytest.approx(single[:, 1])
    assert all(isinstance(row["vega"], CellError) for row in apart if row["underlying"] == "B")


def test_a_model_without_volatility_costs_only_its_vega():
    found = valued(
        CALL | {"strike": 90}, snapshot(model=[0, 0, 1, 0, 0]), ["value", "market_vega", "min_variance_delta"]
    )
    assert found["value"] == pytest.approx(SPOT / (1 + YIELD) - 90 / (1 + RATE))
    assert [type(found[name]) for name in ("market_vega", "min_variance_delta")] == [CellError, CellError]


def test_a_noisy_vega_is_withheld_unless_its_error_is_asked_for():
    touch = {"type": "no touch", "barrier": 80, "barrier2": 103, "fixings": 2, "expiry": day(200)}
    settings = "method=mc; paths=1024"
    assert "is found only as" in valued(touch, stat=["market_vega"], settings=settings)["market_vega"].message
    found = valued(touch, stat=["market_vega", "market_vega_error"], settings=settings)
    assert abs(found["market_vega"] - valued(touch, stat=["market_vega"])["market_vega"]) < found["market_vega_error"]
