"""A warning reaches the user of each front end once, and a clean input gives none."""

import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.hosts import templates
from heston_xl.input_warnings import collecting_warnings
from heston_xl.sheet import CATALOGUE, catalogue, hxErrors
from tests.inputs.warned import CALL, MODEL, TODAY, example, priced

HESTON, IN_PERCENT = hx.Heston(*MODEL), hx.Heston(20, 25, 1.5, 0.6, -0.7)
MARKET = hx.Market(100, TODAY)
OPTION = hx.Option(kind="call", strike=100, expiry=1)


def test_a_warning_outlasts_a_long_list_of_errors():
    priced(CALL | {"Side": "Sell"}, *[CALL | {"strike": -1}] * 150)
    assert any('"Side"' in message for message, *_ in hxErrors())


def test_one_product_has_its_warnings_in_its_remark():
    assert hx.value(OPTION, HESTON, MARKET).remark == ""
    remark = hx.value(hx.Option(kind="call", strike=1.1, expiry=1), IN_PERCENT, MARKET, paths=100).remark
    assert remark.startswith("Warning: strike is 1.1")
    assert remark.count("Warning: ") == 3


def test_a_table_has_its_warnings_in_the_rows_that_they_bear_on():
    trades = [CALL | {"Side": "Sell"}, CALL]
    assert [bool(text) for text in hx.price_trades(HESTON, trades, 100, TODAY).message] == [True, False]
    found = hx.price_trades(IN_PERCENT, trades, 100, TODAY, dividends={"2026-06-01": 1})
    assert [text.count("Warning: ") for text in found.message] == [3, 2]


def test_one_valuation_does_not_inherit_the_warnings_of_another():
    with collecting_warnings() as warned:
        hx.value(OPTION, IN_PERCENT, MARKET)
        assert hx.value(OPTION, HESTON, MARKET).remark == ""
    assert len(warned) == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hx.price(IN_PERCENT, 100, 1, 100), "not percent"),
        (lambda: hx.greeks(IN_PERCENT, 100, 1, 100), "not percent"),
        (lambda: hx.implied_vol(HESTON, [0.9, 1.1], 1, 100), "far from the spot"),
        (lambda: hx.price(HESTON, 100, 90, 100), "read as years"),
        (lambda: hx.black_price(20, 100, 1, 100), "read as 2,000%"),
        (lambda: hx.surface("call", IN_PERCENT, MARKET, 1, 100), "not percent"),
        (lambda: hx.simulate_paths(IN_PERCENT, MARKET, 0.01), "not percent"),
        (lambda: hx.Market(100, TODAY, dividends={0.5: 55}), "55% of the spot"),
        (lambda: hx.Heston.from_variances(v0=4, theta=6.25, kappa=1, vol_of_vol=1, rho=0), "not percent"),
    ],
)
def test_python_warns_where_it_has_no_message(call, words):
    with pytest.warns(hx.InputWarning, match=words) as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_term_in_the_index_is_named():
    frame = pd.DataFrame([CALL | {"quantity": -5, "id": "A"}])
    assert "reset_index()" in hx.price_trades(HESTON, frame.set_index("quantity"), 100, TODAY).message.item()
    assert hx.price_trades(HESTON, frame.set_index("id"), 100, TODAY).message.item() == ""


@pytest.mark.parametrize("name", CATALOGUE)
def test_no_example_gives_a_warning(name):
    assert example(name)[1] == []


@pytest.mark.parametrize("name", templates.NAMES)
def test_no_template_gives_a_warning(name, monkeypatch):
    logged = []
    monkeypatch.setattr(catalogue.error_log, "record", lambda _, message: logged.append(message))
    templates.workbook(name, "excel")
    assert [message for message in logged if message.startswith("Warning")] == []
