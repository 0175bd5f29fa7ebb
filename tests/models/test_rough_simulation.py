"""Rough Heston's simulation, against its transform, Heston's grid and closed forms."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import heston_xl as hx
from heston_xl.engines.montecarlo.lead_in import with_lead_ins
from heston_xl.engines.montecarlo.paths import Steps, shocks_for, simulate
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.models.rough.bridge import add_to_survival, survival_table
from heston_xl.models.rough.inverse_gaussian import log_quantile, width_of
from heston_xl.models.rough.lift import shock_response

FITS = {
    "SPX 2019": hx.RoughHeston(0.1723, 0.2042, 1.457, 0.5471, -0.8046, 0.2878),
    "SPX 2025": hx.RoughHeston(0.2149, 0.3391, 0.0802, 0.3576, -0.7674, 0.0746),
    "DAX": hx.RoughHeston(0.4393, 0.2421, 5.6916, 1.4025, -0.5016, 0.2151),
    "bitcoin": hx.RoughHeston(0.3787, 1.0011, 0.9759, 0.7962, 0.1531, 0.01),
}
MODEL, HESTON = FITS["SPX 2025"], hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
TODAY = "2027-01-15"
MARKET = hx.Market(100, TODAY, hx.Rate(0.03, "continuous"))


def simulated(trades, model, market=MARKET, paths=32768, **settings):
    return hx.value(trades, model, market, method="mc", paths=paths, threads=1, **settings)


def assert_within_error(found, expected, largest_errors):
    """A wide error would cover anything, so it has a limit too."""
    assert (np.abs(found["value"] - expected) <= found["error"]).all(), (found["value"], expected, found["error"])
    assert (found["error"] < largest_errors).all(), found["error"]


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("years", [0.05, 1.0])
def test_europeans_against_the_transform(name, years):
    model = FITS[name]
    deviation = math.sqrt(model.mean_variance(years))
    puts = [hx.Option(kind="put", strike=100 * math.exp(z * deviation), expiry=years) for z in (-1.5, 0, 0.8)]
    found = simulated(puts, model, paths=65536, steps=128)
    assert_within_error(found, hx.value(puts, model, MARKET)["value"], 0.6 * deviation)


def test_greeks_against_the_transform():
    call, greeks = hx.Option(kind="call", strike=100, expiry=1), ["delta", "theta", "vega", "d_vol_of_vol"]
    found = simulated(call, MODEL, paths=16384, steps=64, stat=[*greeks, *(f"{greek}_error" for greek in greeks)])
    exact = hx.value(call, MODEL, MARKET, stat=greeks)
    for greek in greeks:
        assert abs(found[greek] - exact[greek]) <= found[f"{greek}_error"] < 0.1 * abs(exact[greek]), greek


def test_cash_dividends():
    """Escrowed, they have an exact price. Otherwise Heston's grid has one."""
    call, dividends = [hx.Option(kind="call", strike=100, expiry=1)], [("2027-06-01", 3)]
    escrowed = hx.Market(100, TODAY, hx.Rate(0.03, "continuous"), dividends=dividends, dividend_model="escrowed")
    assert_within_error(simulated(call, MODEL, escrowed, steps=128), hx.value(call, MODEL, escrowed)["value"], 0.12)
    market, nearly_heston = MARKET.with_dividends(dividends), hx.RoughHeston(*HESTON.values, hurst=0.4999)
    assert_within_error(simulated(call, nearly_heston, market, steps=128), hx.value(call, HESTON, market)["value"], 0.1)


def test_barriers_near_a_half_against_hestons_grid():
    trades = [
        hx.Option(kind="put", strike=100, expiry=1, barrier_type="down-and-out", barrier=80),
        hx.Option(kind="call", strike=100, expiry=1, barrier_type="up-and-out", barrier=120),
        hx.NoTouch(barrier=85, barrier2=115, expiry=1),
        hx.OneTouch(barrier=105, expiry=1),
    ]
    found = simulated(trades, hx.RoughHeston(*HESTON.values, hurst=0.4999), steps=64)
    assert_within_error(found, hx.value(trades, HESTON, MARKET, tolerance=1e-4)["value"], [0.08, 0.15, 0.012, 0.012])


def test_a_rough_barrier_by_put_call_symmetry():
    """With no correlation and no carry, a down-and-in call is K/B puts struck at B²/K (Carr, Ellis and Gupta 1998)."""
    model, market = dataclasses.replace(MODEL, rho=0.0), hx.Market(100, TODAY)
    call = hx.Option(kind="call", strike=100, expiry=1, barrier_type="down-and-in", barrier=90)
    expected = 100 / 90 * hx.price(model, 81, 1, 100, kind="put")
    assert_within_error(simulated([call], model, market, paths=65536, steps=64), expected, 0.1)


def test_a_lookback_is_a_strip_of_touches():
    """The extremes and the barriers have separate code. Without its bridge, either would be out by far more."""
    market, (points, weights) = hx.Market(100, TODAY), np.polynomial.legendre.leggauss(8)
    touches = simulated([hx.OneTouch(barrier=112.5 + 12.5 * x, expiry=0.25) for x in points], MODEL, market, steps=16)
    calls = simulated([hx.Lookback(kind="call", strike=k, expiry=0.25) for k in (100, 125)], MODEL, market, steps=16)
    assert calls["value"][0] - calls["value"][1] == pytest.approx(12.5 * weights @ touches["value"], abs=0.05)


@pytest.mark.parametrize(("rho", "side"), [(-0.8, 1.0), (-0.8, -1.0), (0.3, 1.0), (-0.99, -1.0)])
@pytest.mark.parametrize("distance", [0.3, 2.0])
def test_the_bridge_leaves_a_wedge_by_each_side_as_its_angles_say(rho, side, distance):
    """A plane Brownian motion leaves a wedge through one side with a chance that is linear in its angle."""
    correlation, normals = -side * rho, stats.norm.ppf((np.arange(600) + 0.5) / 600)
    across, (first, second) = math.sqrt(1 - rho**2), (each.ravel() for each in np.meshgrid(normals, normals))
    clocks = 1 / first**2  # These are the times at which a headroom of 1 is used up.
    ends = distance - correlation + across * np.sqrt(clocks) * second
    brownian = -np.expm1(-2 * distance * np.maximum(ends, 0) / clocks)
    chances, distances = np.array([brownian, brownian]), np.array([np.full(ends.size, distance), ends])
    add_to_survival(chances, survival_table(rho, side), distances, np.array([clocks, clocks]), np.ones(chances.shape))
    expected = 1 - math.atan2(across, distance - correlation) / math.acos(-correlation)
    assert chances[1].mean() == pytest.approx(expected, abs=1e-3)


def test_a_short_option_far_ahead(monkeypatch):
    """Against even steps of a few hours. With long steps before its start, it would be 14% too dear."""
    option = hx.ForwardStart(kind="call", strike=1, start=364 / 365, expiry=1)
    found = simulated([option], MODEL, paths=131072)
    monkeypatch.setattr("heston_xl.engines.montecarlo.plan.with_lead_ins", lambda events, _: events)
    assert_within_error(found, simulated([option], MODEL, paths=16384, steps=2048)["value"], 0.02)


def test_lead_ins_leave_even_fixings_alone_and_move_with_the_dates():
    monthly = np.arange(1, 13) / 12
    assert with_lead_ins(monthly, 0.0).tolist() == monthly.tolist()
    today, later = (with_lead_ins(np.array([0.99, 1.0]) - passed, 0.99 - passed) for passed in (0.0, 0.3))
    assert later + 0.3 == pytest.approx(today[-later.size :])
    steps = np.diff(today)
    assert (steps[:-1] / steps[1:]).max() == pytest.approx(1.5)


def test_uneven_steps_keep_the_forward_and_the_expected_variance():
    model, process = FITS["DAX"], process_of(FITS["DAX"])
    times = np.cumsum([0, 0.1, 0.001, 0.001, 0.2, 0.01, 0.05, 0.0001, 0.1])
    paths = simulate(
        process, Steps.each_recorded(times), shocks_for(process, [1], range(1 << 17), times.size - 1, False)
    )
    means = np.diff([model.mean_variance(time) for time in times.tolist()])
    for rows, expected in ((np.exp(paths.log_ratios[1:]), 1.0), (paths.integrated[1:], means)):
        assert (np.abs(rows.mean(axis=1) - expected) < 3.5 * stats.sem(rows, axis=1)).all()


def test_shown_paths_have_the_expected_variance():
    model = FITS["SPX 2019"]
    variances = hx.simulate_paths(model, MARKET, 1.0, paths=4000, steps=20).volatilities[-1] ** 2
    expected = (model.mean_variance(1.0001) - model.mean_variance(0.9999)) / 2e-4
    assert abs(variances.mean() - expected) < 3 * stats.sem(variances) < 0.1 * expected


@pytest.mark.parametrize("alpha", [0.51, 0.6, 0.9, 0.999])
def test_the_exponentials_add_up_to_the_power_law(alpha):
    """From an hour to thirty years."""
    (rates, weights), times = shock_response(alpha, 0.0), np.geomspace(1e-4, 30, 40)
    assert np.exp(-np.outer(times, rates)) @ weights == pytest.approx(
        times ** (alpha - 1) / math.gamma(alpha), rel=1e-4
    )


@pytest.mark.parametrize("deviation", [0.1, 1.0, 30.0])
def test_inverse_gaussian_quantiles(deviation):
    normals = np.linspace(-4.1, 4.1, 12)
    quantiles = np.exp([log_quantile(normal, width_of(deviation)) for normal in normals.tolist()])
    chances = stats.invgauss.cdf(quantiles, deviation**2, scale=deviation**-2)
    assert stats.norm.ppf(chances) == pytest.approx(normals, abs=1e-4)
