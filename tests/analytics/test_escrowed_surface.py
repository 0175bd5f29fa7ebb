"""Surfaces and paths under escrowed dividends."""

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.analytics.paths import simulate_paths
from heston_xl.analytics.surface import surface
from tests.engines.desk_cases import ESCROWED, FALLING, SPX

STRIKES = np.array([10.0, 70.0, 95.0, 115.0])  # The first is under the escrow.


def at(what, strikes=STRIKES, years=1.0):
    return surface(what, SPX, ESCROWED, [years], strikes)[0]


@pytest.mark.filterwarnings("ignore::heston_xl.InputWarning")
@pytest.mark.parametrize("years", [0.15, 1.0])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_prices_and_volatilities_are_those_of_the_trades(kind, years):
    trades = [hx.Option(kind=kind, strike=strike, expiry=years) for strike in STRIKES]
    found = hx.value(trades, SPX, ESCROWED, stat=["value", "implied_vol"]).numbers
    assert at(kind, years=years) == pytest.approx(found["value"], rel=1e-10)
    assert at("implied_vol", years=years) == pytest.approx(found["implied_vol"], rel=1e-10, nan_ok=True)


def test_the_distribution_is_the_slope_of_the_puts():
    def slope(what):
        return (at(what, STRIKES + 1e-3) - at(what, STRIKES - 1e-3)) / 2e-3

    assert at("cdf") == pytest.approx(slope("put") / 0.955, rel=1e-6)
    assert at("density") == pytest.approx(slope("cdf"), rel=1e-6)


def test_the_local_volatility_is_dupires_for_the_whole_price():
    def undiscounted_calls(years):
        term = np.array([years])
        growth = np.exp(ESCROWED.log_growth(term) - ESCROWED.log_growth(np.full(1, 1.2)))
        return at("call", STRIKES[1:] * growth, years) / (ESCROWED.discounts(term) * growth)

    by_years = (undiscounted_calls(1.2001) - undiscounted_calls(1.1999)) / 2e-4
    expected = np.sqrt(2 * by_years / at("density", STRIKES[1:], 1.2)) / STRIKES[1:]
    assert at("local_vol", years=1.2) == pytest.approx([np.nan, *expected], rel=1e-6, nan_ok=True)


def test_paths_start_at_the_spot_and_have_the_forwards_as_their_mean():
    found = simulate_paths(SPX, ESCROWED, 1.0, paths=4000, steps=10)
    assert found.prices[0] == pytest.approx(100, rel=1e-14)
    noise = found.prices.std(axis=1) / np.sqrt(4000)
    assert (np.abs(found.prices.mean(axis=1) - ESCROWED.forwards(found.years)) <= 3 * noise + 1e-10).all()


def test_dividends_that_are_not_escrowed_are_refused():
    with pytest.raises(hx.InputError, match="cannot be cash for a surface"):
        surface("call", SPX, FALLING, [1.0], STRIKES)
    with pytest.raises(hx.InputError, match="cannot be cash for these paths"):
        simulate_paths(SPX, FALLING, 1.0)
