"""Reference values in a market whose surface is known in closed form."""

import functools

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.leverage.calibration import checked_leverage
from tests.slv import fits
from tests.support import reference
from tools import ssvi

CASES = [case for case in reference("more_models.json")["cases"] if case["model"] == "slv"]
MARKET = hx.Market(ssvi.SPOT, fits.TODAY, hx.Rate(ssvi.RATE, "continuous"), hx.Rate(ssvi.YIELD, "continuous"))
TRADES = {
    "put": lambda strike, expiry: hx.Option(kind="put", strike=strike, expiry=expiry),
    "call": lambda strike, expiry: hx.Option(kind="call", strike=strike, expiry=expiry),
    "double no-touch": lambda lower, upper, **terms: hx.NoTouch(barrier=lower, barrier2=upper, **terms),
    "up-and-out call": lambda **terms: hx.Option(kind="call", barrier_type="up-and-out", **terms),
    "down-and-out put": lambda **terms: hx.Option(kind="put", barrier_type="down-and-out", **terms),
    "forward start call": lambda pays, **terms: hx.ForwardStart(kind="call", strike=1, **terms),
    "fair variance, continuously sampled": lambda expiry: hx.VarianceSwap(
        strike=0, expiry=expiry, quantity=np.exp(ssvi.RATE * expiry)
    ),
}


def cases(*kinds):
    return pytest.mark.parametrize(
        "case", [case for case in CASES if case["product"]["type"] in kinds], ids=lambda case: case["id"]
    )


@functools.cache
def model(mixing, slices=120):
    return ssvi.model(mixing, slices, knots=120)


def trade_of(case):
    terms = dict(case["product"])
    return TRADES[terms.pop("type")](**terms)


def test_no_case_is_left_out():
    assert {case["product"]["type"] for case in CASES} == {*TRADES, "local volatility", "leverage"}


@cases(*(kind for kind in TRADES if kind not in ("put", "call")))
def test_exotics(case):
    found = hx.value(trade_of(case), model(case["inputs"]["mixing"]), MARKET)
    assert abs(found.value - case["expected"]) <= case["uncertainty"] + found.error
    assert found.error < 0.02 * found.value


@cases("put", "call")
def test_europeans(case):
    """Slices only approach this surface, at second order in their length. That is extrapolated away."""
    coarse, fine = (hx.value(trade_of(case), model(1, slices), MARKET) for slices in (60, 120))
    assert abs((4 * fine.value - coarse.value) / 3 - case["expected"]) <= 2 * fine.error
    on_grid = hx.value(trade_of(case), model(1), MARKET, method="pde")
    assert abs(on_grid.value - case["expected"]) <= on_grid.error < 0.01


@cases("leverage")
def test_leverage(case):
    """The time ends a slice, where the local volatility steps. The truth lies between its two sides."""
    years, own = case["product"]["time"], model(case["inputs"]["mixing"])
    price = ssvi.SPOT * np.exp((ssvi.RATE - ssvi.YIELD) * years + case["product"]["log_spot_over_forward"])
    usual, finer = (
        np.asarray(hx.surface("leverage", own.in_detail(detail), MARKET, [years, years + 1e-6], [price])).mean()
        for detail in (0, 1)
    )
    own_error = usual * checked_leverage(own.leverage, years).error / ssvi.HESTON.vol_long
    assert abs(usual - case["expected"]) <= case["uncertainty"] + own_error < 2e-3
    assert abs(finer - case["expected"]) <= case["uncertainty"]


@cases("local volatility")
def test_a_fit_to_the_quotes_finds_their_local_volatility(case):
    years, log_strike = case["product"]["time"], np.array([case["product"]["log_strike_over_forward"]])
    assert np.sqrt(ssvi.local_variance(log_strike, years)) == pytest.approx(case["expected"], abs=case["uncertainty"])
    rows = [["years", "strike", "vol"]]
    for term in np.arange(0.02, 0.55, 0.02).tolist():
        logs = np.sqrt(ssvi.money_variance(term)) * np.linspace(-4, 2, 41)
        vols = np.sqrt(ssvi.total_variance(logs, term) / term)
        rows += [[term, 100 * np.exp(log), vol] for log, vol in zip(logs, vols, strict=True)]
    found = fits.fitted(rows, rate=0, dividend_yield=0, min_days=0, knots=25, smoothing=0.001).model.surface
    sides = [found.local_vols(years + move, log_strike) for move in (-0.01, 0.01)]
    assert np.mean(sides) == pytest.approx(case["expected"], rel=2e-3)
