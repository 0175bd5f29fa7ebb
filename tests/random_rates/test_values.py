"""Values and Greeks under heston-hw: in its limits, and by simulation against its formula."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import heston_xl as hx
from heston_xl.sheet import hxModelInfo
from tests.quantos.cases import DAX, SLOW, SPX, assert_agree, bumped_greeks, market, simulated

MODEL = hx.HestonHullWhite(*SPX.values, 0.05, 0.02, 0.4)
PUT = hx.Option(kind="put", strike=100, expiry=5)
KNOCK_IN = hx.Option(kind="put", strike=100, expiry=1, barrier=75, barrier_type="down-and-in")


@pytest.mark.parametrize(
    "trade",
    [PUT, KNOCK_IN, PUT.but(style="american"), hx.Future(expiry=2, strike=90), hx.VarianceSwap(strike=0.04, expiry=1)],
    ids=["european", "barrier", "american", "future", "variance swap"],
)
def test_a_rate_that_cannot_move_gives_heston(trade):
    still = hx.value(trade, hx.HestonHullWhite(*SPX.values, 0.05, 0.0, 0.4), market())
    assert still.value == pytest.approx(hx.value(trade, SPX, market()).value, abs=1e-9)


def test_a_rate_that_barely_moves_is_simulated_as_heston():
    barely = hx.HestonHullWhite(*SPX.values, 0.05, 1e-9, 0.6)
    assert_agree(simulated(KNOCK_IN, barely), hx.value(KNOCK_IN, SPX, market()), 0.15)


@pytest.mark.parametrize("reversion", [0.0, 0.03, 0.4])
@pytest.mark.parametrize("correlation", [-0.7, 0.7])
def test_a_constant_volatility_gives_mertons_formula(reversion, correlation):
    def variance(years):
        bond_vol = 0.02 * (-math.expm1(-reversion * years) / reversion if reversion else years)
        return 0.25**2 + 2 * correlation * 0.25 * bond_vol + bond_vol**2

    model = hx.HestonHullWhite(0.25, 0.25, 1, 0, 0, reversion, 0.02, correlation)
    vols = hx.implied_vol(model, [60, 100, 180], 10, 100, rate=0.03)
    assert vols == pytest.approx(math.sqrt(quad(variance, 0, 10)[0] / 10), abs=1e-6)


@pytest.mark.parametrize(
    ("heston", "years", "correlation"), [(SPX, 5, 0.4), (SPX, 5, -0.4), (DAX, 2, 0.5), (SLOW, 10, -0.6)]
)
def test_the_simulation_agrees_with_the_formula(heston, years, correlation):
    model, put = hx.HestonHullWhite(*heston.values, 0.05, 0.02, correlation), PUT.but(expiry=years)
    exact, found = hx.value(put, model, market()), simulated(put, model)
    assert_agree(exact, found, 0.3)
    uncorrelated = hx.value(put, hx.HestonHullWhite(*heston.values, 0.05, 0.02, 0.0), market())
    assert abs(exact.value - uncorrelated.value) > 1.5 * found.error


def test_a_correlation_at_its_limit_adds_no_variance():
    """Whatever the step, the discounted price has Heston's law. Here the rate takes all of the price's own shock."""
    limit, settings = math.sqrt(1 - DAX.rho**2), {"steps": 32, "paths": 2**17}
    tied, free = (
        simulated(PUT.but(expiry=2), hx.HestonHullWhite(*DAX.values, 0.05, 1e-9, each), **settings).value
        for each in (limit, 0.0)
    )
    assert tied == pytest.approx(free, abs=0.08)


def test_each_payment_is_discounted_on_its_own_path():
    """A strip of forwards is worth what the curve says, however the rate moves with the price."""
    strip = hx.Tarf(kind="call", expiry=5, fixings=5, strike=90, target=1e4)
    years = np.arange(1, 6)
    found = simulated(strip, MODEL)
    assert abs(found.value - (100 * 1.01**-years - 90 * 1.03**-years).sum()) <= found.error < 0.5


def test_a_knock_in_and_a_knock_out_make_up_the_european():
    knock_in = KNOCK_IN.but(expiry=5)
    parts = [simulated(each, MODEL) for each in (knock_in, knock_in.but(barrier_type="down-and-out"))]
    miss = sum(part.value for part in parts) - hx.value(PUT, MODEL, market()).value
    assert abs(miss) <= sum(part.error for part in parts) < 0.3


def test_shown_paths_grow_at_the_random_rate():
    """With no volatility of its own, the log price is the integral of the rate."""
    model = hx.HestonHullWhite(0, 0, 1, 0, 0, 0.0, 0.02, 0.0)
    logs = np.log(hx.simulate_paths(model, market(), 10, paths=4000, steps=5).prices[-1] / 100)
    variance = 0.02**2 * 10**3 / 3
    assert logs.var() == pytest.approx(variance, rel=0.07)
    assert logs.mean() == pytest.approx(10 * math.log(1.03 / 1.01) + variance / 2, abs=0.02)


def test_cash_dividends_come_off_the_price():
    today, forward = market(dividends=[(0.5, 3.0)]), hx.Forward(strike=90, expiry=3)
    exact = hx.value(forward, MODEL, today)
    assert exact.value == pytest.approx(hx.value(forward, SPX, today).value, abs=1e-12)
    assert_agree(exact, simulated(forward, MODEL, today), 0.3)


@pytest.mark.parametrize(
    "trade",
    [
        hx.Option(kind="call", strike=95, expiry="2032-01-15"),
        hx.Binary(kind="put", strike=95, cash=100, expiry="2029-01-15"),
    ],
    ids=["call", "binary"],
)
def test_greeks_against_bumps(trade):
    bumped = bumped_greeks(trade, MODEL)
    assert hx.value(trade, MODEL, market(), stat=[*bumped]).numbers == pytest.approx(bumped, rel=1e-3)


def test_model_info_describes_the_distribution_of_the_surface():
    logs = np.linspace(-7.0, 2.0, 1801)
    below = hx.surface("cdf", MODEL, hx.Market(1, "2027-01-15"), [5], np.exp(logs))[0]
    chances, middles = np.diff(below), 0.5 * (logs[1:] + logs[:-1])
    mean = chances @ middles
    second, third, fourth = (chances @ (middles - mean) ** power for power in (2, 3, 4))
    expected = [mean, second**0.5, third / second**1.5, fourth / second**2 - 3]
    found, heston = (dict(hxModelInfo(each, 5)) for each in (MODEL, SPX))
    shape = [f"{name} of the log return" for name in ("mean", "standard deviation", "skewness", "excess kurtosis")]
    assert [found.pop(name) for name in shape] == pytest.approx(expected, rel=1e-2)
    assert found == {name: heston[name] for name in found}
