"""Limits of slv, and its three methods against each other."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

import heston_xl as hx
from heston_xl.engines.leverage.calibration import checked_leverage
from tests.api.test_value import EACH_PRODUCT
from tests.api.test_value import MARKET as PRODUCTS_MARKET
from tests.slv.fits import KNOCK_OUT, RATES, SPOT, SPX, TODAY, assert_agree, fit, fitted, quotes, snapshot, valued
from tools import slv_sweep

MARKET = hx.Market(SPOT, TODAY, *(hx.Rate(rate, "continuous") for rate in RATES.values()))
FLAT = hx.LocalVolSurface([(1.0, [0.0], [0.25])])
BARRIERS = [
    KNOCK_OUT,
    {"type": "call", "strike": 100, "expiry": 0.5, "barrier_type": "up-and-out", "barrier": 115},
    {"type": "no touch", "cash": 1, "expiry": 0.5, "barrier": 85, "barrier2": 112},
    {**KNOCK_OUT, "barrier_type": "down-and-in", "fixings": 9},
]


def test_on_hestons_own_surface_the_leverage_is_one():
    """Within a slice the local volatility stands still while Heston's moves, so it is read in their middles."""
    days = np.array([7, 14, 21, 30, 45, 60, 75, 91, 120, 150, 182])
    model = fitted(quotes(SPX, days.tolist(), 25), min_days=0, knots=13).model
    assert model.values[:5] == pytest.approx(SPX.values, rel=1e-6)
    for years in (days[3:] + days[2:-1]) / 730:
        prices = SPOT * np.exp(0.17 * np.sqrt(years) * np.linspace(-2, 1, 7))
        assert np.asarray(hx.surface("leverage", model, MARKET, [years], prices)) == pytest.approx(1, abs=0.02)
    barrier = hx.Option(kind="put", strike=100, expiry=0.49, barrier_type="down-and-out", barrier=85)
    assert hx.value(barrier, model, MARKET).value == pytest.approx(hx.value(barrier, SPX, MARKET).value, rel=3e-3)


def local_vol_knock_out(surface, steps):
    """A one-dimensional implicit scheme that shares nothing with the product."""
    prices, h = np.linspace(80, 260, 1801, retstep=True)
    values, carry = np.maximum(100 - prices[1:-1], 0), RATES["rate"] - RATES["dividend_yield"]
    ends = np.append(0, surface.ends(0.75))
    times = np.interp(np.arange(steps * (ends.size - 1) + 1) / steps, np.arange(ends.size), ends)
    for start, end in zip(times[-2::-1], times[:0:-1], strict=True):
        vols = surface.local_vols((start + end) / 2, np.log(prices[1:-1] / SPOT) - carry * (start + end) / 2)
        diffusion, drift = (
            (end - start) * (vols * prices[1:-1] / h) ** 2 / 2,
            (end - start) * carry * prices[1:-1] / (2 * h),
        )
        bands = np.roll(-diffusion - drift, 1), 1 + 2 * diffusion, np.roll(drift - diffusion, -1)
        values = solve_banded((1, 1), np.array(bands), values)
    return np.interp(SPOT, prices[1:-1], values) * np.exp(-0.75 * RATES["rate"])


def test_no_mixing_is_local_volatility():
    model = fit().model.with_mixing(0)
    coarse, fine = (local_vol_knock_out(model.surface, steps) for steps in (100, 200))
    found = hx.price_trades(model, [KNOCK_OUT], SPOT, TODAY, **RATES).iloc[0]
    assert abs(found["value"] - (2 * fine - coarse)) <= found["error"] + 0.02 * abs(fine - coarse)
    assert abs(valued(KNOCK_OUT)["value"] - found["value"]) > 20 * found["error"]


@pytest.mark.parametrize("mixing", [0, 0.5, 1])
def test_a_flat_surface_has_blacks_prices_at_any_mixing(mixing):
    model, strikes = hx.StochasticLocalVol(*SPX.values.tolist(), FLAT, mixing), [70.0, 100.0, 130.0]
    black = hx.black_price(0.25, strikes, 1, SPOT, **RATES)
    trades = [{"type": "call", "strike": strike, "expiry": 1} for strike in strikes]
    for settings in ({}, {"method": "pde"}, {"method": "mc", "paths": 2**15}):
        found = hx.price_trades(model, trades, SPOT, TODAY, **RATES, **settings)
        assert (abs(found["value"] - black) <= found["error"]).all()
        assert found["error"].max() < {None: 1e-4, "pde": 0.02, "mc": 0.3}[settings.get("method")]


@pytest.mark.parametrize("trade", [*BARRIERS, {"type": "put", "strike": 105, "expiry": 0.5, "style": "american"}])
def test_the_grid_and_the_simulation_agree(trade):
    grid, paths = valued(trade, method="pde"), valued(trade, method="mc", paths=2**17, steps=60)
    assert_agree(grid, paths)
    assert paths["value"] == pytest.approx(grid["value"], rel=0.02)


@pytest.mark.parametrize("product", EACH_PRODUCT.values(), ids=EACH_PRODUCT)
def test_with_a_flat_surface_and_no_mixing_every_product_has_blacks_value(product):
    models = hx.StochasticLocalVol(*SPX.values.tolist(), FLAT, 0), hx.Heston(0.25, 0.25, 1, 0, 0)
    found, black = (hx.value(product, model, PRODUCTS_MARKET, paths=2**12) for model in models)
    assert abs(found.value - black.value) <= 1.5 * (found.error + black.error) + 1e-12


def test_a_custom_payoff_and_a_variance_swap_follow_the_surface():
    model = fit().model
    custom = hx.CustomPayoff(fixings=hx.Schedule([0.5], pay="MAX(95-S,0)"))
    found, put = hx.value(custom, model, MARKET), hx.price(model, 95, 0.5, SPOT, kind="put", **RATES)
    assert abs(found.value - put) <= found.error < 0.1
    strikes, step = np.linspace(-4, 2, 1201, retstep=True)
    calls, puts = (hx.price(model, np.exp(strikes), 0.5, 1, kind=kind) for kind in ("call", "put"))
    replicated = 2 * step * np.minimum(calls, puts) @ np.exp(-strikes) / 0.5
    swap = hx.value(hx.VarianceSwap(strike=0, expiry=0.5), model, hx.Market(SPOT, TODAY, hx.Rate(0, "annual")))
    assert abs(swap.value - replicated) <= swap.error + step**2 < 0.02 * replicated


def test_paths_show_the_volatility_that_moves_them():
    model = hx.StochasticLocalVol(*SPX.values.tolist(), hx.LocalVolSurface([(1.0, [0.0], [0.4])]), 0.5)
    paths = hx.simulate_paths(model, MARKET, 0.5, paths=4000, steps=5)
    assert np.sqrt((paths.volatilities**2).mean(axis=1)) == pytest.approx(0.4, rel=0.03)
    assert np.log(paths.prices[-1]).std() == pytest.approx(0.4 * 0.5**0.5, rel=0.04)


def test_escrowed_dividends_keep_the_quotes_and_others_are_refused():
    dividends = [("2027-05-01", 1.5), ("2027-11-01", 1.5)]
    own = fitted(quotes(), dividends=dividends)
    assert own.rmse_vol < 5e-4
    market, put = hx.make_snapshot(own), {"type": "put", "strike": 95, "expiry": 0.9}
    assert_agree(valued(put, market), valued(put, market, method="pde"))
    assert_agree(valued(KNOCK_OUT, market), valued(KNOCK_OUT, market, method="mc", paths=2**15))
    with pytest.raises(hx.InputError, match="cash dividends under slv only if they are escrowed"):
        hx.value(hx.Option(kind="put", strike=95, expiry=1), own.model, MARKET.with_dividends(dict(dividends)))


def test_a_trade_beyond_the_last_expiry_is_told_so():
    assert (
        "outlasts the surface's last expiry" in valued({**KNOCK_OUT, "expiry": 2}, stat=["value", "message"])["message"]
    )
    assert not valued(KNOCK_OUT, snapshot(), stat=["value", "message"])["message"]


def test_the_leverage_converges_where_the_feller_condition_fails_by_far():
    """Ripples used to grow over the years on the fine nodes that a short first expiry asks for."""
    wild = hx.Heston(0.36, 0.48, 0.8, 3.5, -0.73)
    model = fitted(quotes(wild, (7, 91, 365, 1095)), min_days=0).model
    assert checked_leverage(model.leverage, 3.0).worst_miss < 1e-3


@pytest.mark.filterwarnings("ignore::heston_xl.InputWarning")
@pytest.mark.parametrize("seed", [0, 3, 35])
def test_random_markets(seed):
    found = slv_sweep.finding(seed)
    assert not found.refusal
    assert not found.is_wrong
