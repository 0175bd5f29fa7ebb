"""heston-hw in cells: its table, its fit, what it refuses, and the desk's functions."""

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.hosts import buttons
from heston_xl.sheet import (
    hxCalibrate,
    hxCashFlows,
    hxPaths,
    hxPnL,
    hxPrice,
    hxScenarios,
    hxSurface,
    hxSwapStrike,
    hxValue,
)
from tests.quantos.cases import SPX, TODAY, market
from tests.risk.desk import error, records, snapshot, table, value

RATE = {"rate_reversion": 0.05, "rate_vol": 0.015, "rate_correlation": 0.3}
MODEL = hx.HestonHullWhite(*SPX.values, **RATE)
ROW = {"model": "heston-hw", "vol0": 0.1726, "vol_long": 0.1954, "kappa": 3.62, "vol_of_vol": 0.97, "rho": -0.8, **RATE}
CALL = {"type": "call", "strike": 100, "expiry": "2032-03-15"}
SETTINGS = [["model", "heston-hw"], *map(list, RATE.items())]
DIVIDENDS = [["2027-06-01", 2]]


def priced(trade, model=MODEL, settings=None, **more):
    return hxPrice(table([trade]), 100, TODAY, model, 0.03, 0.01, ["value", "message"], settings, **more)[0]


@pytest.fixture(scope="module")
def chain():
    expiries, strikes = [0.25, 1, 3, 10], [80, 90, 100, 110, 120]
    vols = hx.surface("implied_vol", MODEL, market(), expiries, strikes)
    rows = [[expiries[row], strikes[column], float(vol)] for (row, column), vol in np.ndenumerate(vols)]
    return [["expiry", "strike", "implied_vol"], *rows]


def fitted(chain, settings, **more):
    return hxCalibrate(chain, 100, TODAY, 0.03, 0.01, settings=settings, **more)


def assert_is_the_model(rows):
    assert (rows[0], rows[1][0]) == ([*ROW], "heston-hw")
    assert rows[1][1:] == pytest.approx(MODEL.values, rel=1e-4)


def test_a_table_gives_what_python_does():
    expected = hx.value(hx.Option(kind="call", strike=100, expiry=CALL["expiry"]), MODEL, market()).value
    assert priced(CALL, table([ROW])) == [pytest.approx(expected, rel=1e-12), ""]
    assert expected > priced(CALL, SPX)[0] + 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate_vol": None}, "rate_vol is blank, but must be a number for the model heston-hw"),
        ({"rate_vol": -0.01}, r"\(rate_vol\) is -0.01, but must be a finite number, 0 or more"),
        ({"rate_correlation": 30}, "Did you mean 30%"),
        ({"rate_correlation": 0.8}, "rho is -0.8, but must lie between -0.6 and 0.6 beside a rate_correlation of 0.8"),
        ({"model": "heston"}, "rate_reversion is 0.05, but must be blank or 0 for the model heston"),
    ],
)
def test_a_bad_table_is_refused(changes, message):
    with pytest.raises(hx.InputError, match=message):
        priced(CALL, table([ROW | changes]))


def test_a_rate_vol_in_percent_gets_a_warning():
    assert "100 basis points a year are written 0.01" in priced(CALL | {"expiry": 1}, table([ROW | {"rate_vol": 1}]))[1]


def test_a_fit_recovers_the_model_and_its_snapshot_keeps_it(chain):
    assert_is_the_model(fitted(chain, SETTINGS))
    today = fitted(chain, SETTINGS, output="snapshot")
    assert value(CALL, today) == pytest.approx(priced(CALL)[0], abs=1e-4)
    assert abs(records(fitted(chain, None))[0]["vol_long"] - ROW["vol_long"]) > 0.01


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            SETTINGS[:2],
            r"rate_vol, rate_correlation must be given .* rate_vol=0.01; rate_correlation=0.2, .* model heston",
        ),
        ([*SETTINGS[:3], ["rate_correlation", "0..0.5"]], "is the range 0..0.5, but must be one number"),
        (
            [*SETTINGS, ["rho", -0.99]],
            r"beside a rate_correlation of 0.3 \(rho\) is -0.99, but must lie between [^?]*$",
        ),
    ],
)
def test_a_fit_must_be_given_its_rate(chain, settings, message):
    with pytest.raises(hx.InputError, match=message):
        fitted(chain, settings)


def test_the_calibrate_button_says_which_rows_to_add_and_then_fits(chain):
    """The ranges have the sizes of the option chain's template, which has three spare rows of settings."""

    def press(spare_rows):
        chosen = [
            SETTINGS[0],
            ["style", "european"],
            ["loss", "vol"],
            ["weights", None],
            ["robust", "no"],
            ["feller", "no"],
        ]
        ranges = {
            "hx_quotes": chain,
            "hx_price_u": 100,
            "hx_d_mkt": TODAY,
            "hx_df_crv_std": 0.03,
            "hx_df_crv_hld": 0.01,
        }
        ranges |= {"hx_model": [[None] * 9] * 13, "hx_settings": chosen + spare_rows}
        return buttons.press("calibrate", "calc", [item for pair in ranges.items() for item in pair])

    refused = press([[None, None]] * 3)
    assert not refused.writes
    assert "rate_reversion=0.05; rate_vol=0.01; rate_correlation=0.2" in refused.message
    assert "a row for each name and its value" in refused.message
    assert_is_the_model(press(SETTINGS[1:]).writes["hx_model"])


@pytest.mark.parametrize(
    ("terms", "settings", "message"),
    [
        ({"style": "american"}, None, "Price it without that right, or use the model heston."),
        ({"style": "bermudan", "fixings": 4}, "method=mc", "no exercise policy that watches a random interest rate"),
        ({"type": "future"}, None, 'Use a "forward", or the model heston.'),
        (
            {"pay_date": "2032-06-15"},
            None,
            "Leave pay_date and the schedule's pay dates blank, or use the model heston.",
        ),
        ({}, "method=pde", "method=pde cannot price this trade under heston-hw. It needs exact or mc."),
    ],
)
def test_what_needs_known_rates_is_refused(terms, settings, message):
    assert message in error(CALL | terms, snapshot(model=MODEL), settings)


def test_a_note_that_pays_after_its_fixings_is_refused():
    schedules = [
        ["schedule", "date", "pay_date"],
        ["dates", "2027-07-15", "2027-07-22"],
        [None, "2028-01-17", "2028-01-24"],
    ]
    note = {"type": "autocallable", "fixings": "dates", "coupon": 0.02, "trigger": 1}
    assert "a pay date after its fixing cannot be priced" in priced(note, schedules=schedules)[0].message


def test_escrowed_dividends_are_refused_everywhere(chain):
    refusal = "cash dividends cannot be escrowed under heston-hw"
    assert refusal in priced(CALL, settings="dividend_model=escrowed", dividends=DIVIDENDS)[0].message
    today = snapshot(model=MODEL, dividends=DIVIDENDS, settings="dividend_model=escrowed")
    for call in (
        lambda: fitted(chain, SETTINGS, dividends=DIVIDENDS),
        lambda: hxSurface("call", 1, 100, model=today),
        lambda: hxPaths(1, model=today),
    ):
        with pytest.raises(hx.InputError, match=refusal):
            call()


def test_a_swaps_strike_is_hestons_if_the_rate_is_independent_of_the_price():
    """The variance is then independent of the discounting too."""
    independent = hx.HestonHullWhite(*SPX.values, 0.05, 0.015, 0.0)
    [[found]], [[heston]] = (hxSwapStrike("variance", 2, TODAY, each, 0.03) for each in (independent, SPX))
    assert found == pytest.approx(heston, abs=5e-5)


def test_the_desks_functions_agree_with_values_in_moved_markets():
    trades, today = table([CALL]), snapshot(model=MODEL)
    [_, gain] = hxScenarios(trades, today, table([{"rate": 0.01}]))[1]
    assert gain == pytest.approx(value(CALL, snapshot(model=MODEL, rate=0.05)) - value(CALL, today), abs=1e-9)
    later = snapshot(102, 1, hx.HestonHullWhite(0.19, *SPX.values[1:], **RATE), 0.045)
    [pnl] = records(hxPnL(trades, today, later))
    assert pnl["total"] == pytest.approx(value(CALL, later) - value(CALL, today), abs=1e-9)
    assert abs(pnl["unexplained"]) < 0.01 * pnl["total"]
    assert [flow["present_value"] for flow in records(hxCashFlows(trades, today))] == [value(CALL, today)]


def test_market_vega_is_the_gain_from_a_new_fit(chain):
    raised = [chain[0], *([expiry, strike, vol + 0.001] for expiry, strike, vol in chain[1:])]
    today, later = (fitted(each, SETTINGS, output="snapshot") for each in (chain, raised))
    gain = value(CALL, later) - value(CALL, today)
    assert hxValue(table([CALL]), today, "market_vega")[1] == [pytest.approx(10 * gain, rel=0.01)]
