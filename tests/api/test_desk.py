"""The desk's functions in Python give the numbers of the cells."""

import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.sheet import hxPnL, hxRisk, hxScenarios, hxValue
from tests.risk import desk

RATES = {"rate": hx.Rate(desk.RATE, "annual"), "dividend_yield": hx.Rate(desk.YIELD, "annual")}
TODAY = hx.make_snapshot(hx.Heston(*desk.MODEL), spot=desk.SPOT, date=desk.MONDAY, **RATES)
TRADES = [
    {"id": "a", "type": "call", "strike": 105, "expiry": "1Y", "quantity": -2},
    {"id": "b", "type": "stock", "quantity": 1.5},
]
PRODUCTS = [hx.Option(kind="call", strike=105, expiry="1Y", quantity=-2), hx.Stock(quantity=1.5)]


@pytest.mark.parametrize("trades", [TRADES, pd.DataFrame(TRADES).set_index("id"), PRODUCTS, {"XYZ": PRODUCTS}])
def test_every_form_of_the_trades(trades):
    cells, snapshot, stat = desk.table(TRADES), desk.snapshot(), ["value", "market_vega"]
    found = hx.value_blotter(trades, TODAY, stat=stat)[stat].to_numpy()
    assert found == pytest.approx(np.array(hxValue(cells, snapshot, stat)[1:]), rel=1e-6)  # A product is bumped.
    vegas = hx.bucket_risk(trades, TODAY, "vega")
    assert vegas["vega"].tolist() == pytest.approx([row[1] for row in hxRisk(cells, snapshot, "vega")[1:]], abs=1e-6)
    assert vegas["expiry"][0].date() > desk.MONDAY
    [[_, expected]] = hxScenarios(cells, snapshot, [["spot", "yield"], [-0.1, 0.01]])[1:]
    assert hx.scenario_pnl(trades, TODAY, [hx.MarketMove(spot=-0.1, dividend_yield=0.01)])["pnl"].tolist() == [expected]
    explained = hx.explain_pnl(trades, TODAY, hx.make_snapshot(TODAY, spot=99, date=desk.day(1)))
    assert explained.iloc[:, 1:-1].to_numpy().tolist() == [
        row[1:] for row in hxPnL(cells, snapshot, desk.snapshot(99, 1))[1:]
    ]


def test_a_total_that_lacks_a_trade_is_nan():
    frame = hx.scenario_pnl([*TRADES, {"type": "cal", "quantity": 1}], TODAY, {"spot": [0.1, None]})
    assert frame["pnl"].isna().all()
    assert frame["pnl without the failed trades"].tolist() == [
        hx.scenario_pnl(TRADES, TODAY, {"spot": [0.1]})["pnl"][0],
        0,
    ]
    assert "lacks 1 trade" in frame["message"][0]


def test_a_snapshot_stands_for_the_model_of_a_table_of_trades():
    assert hx.price_trades(TODAY, TRADES[:1])["value"][0] == desk.priced(TRADES[0])
    without_rate = hx.price_trades(TODAY.model, TRADES[:1], 90, desk.MONDAY, dividend_yield=RATES["dividend_yield"])
    assert hx.price_trades(TODAY, TRADES[:1], 90, rate=0.0).equals(without_rate)


@pytest.mark.parametrize(
    "history", [{"2027-03-12": 90}, pd.Series([90.0], pd.to_datetime(["2027-03-12"])), [("2027-03-12", 90)]]
)
def test_every_form_of_a_history(history):
    begun = hx.ForwardStart(kind="call", strike=1, start="2027-03-12", expiry="1Y")
    found = hx.value_blotter([begun], hx.make_snapshot(TODAY, history=history))
    assert found["value"][0] == pytest.approx(desk.priced({"type": "call", "strike": 90, "expiry": "1Y"}))


def test_a_cancelled_book_says_so_in_each_row():
    americans = [hx.Option(kind="put", strike=strike, expiry=1, style="american") for strike in (90, 100)]
    with hx.Monitor(lambda _: monitor.cancel()) as monitor:
        found = hx.value_blotter(americans, TODAY)
    assert found["message"].str.contains("cancelled").all()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: hx.value_blotter(TRADES, TODAY.model), "be a snapshot"),
        (lambda: hx.bucket_risk(TRADES, TODAY, "vegas"), 'Did you mean "vega"'),
        (lambda: hx.value(PRODUCTS, TODAY, TODAY.market), "Give its attribute model"),
        (lambda: hx.write_snapshots(TODAY, "today.json"), r"end in \.csv or \.xlsx"),
    ],
)
def test_bad_arguments(call, said):
    with pytest.raises(hx.InputError, match=said):
        call()
