"""Fits of rough Heston."""

import numpy as np
import pytest

import heston_xl as hx
from tests.risk.test_real_chains import CBOE, FX_AND_SPX, MATRIX
from tests.support import market_data


def quotes_of(model):
    years, deviations = (each.ravel() for each in np.meshgrid([0.02, 0.1, 0.3, 1, 2], [-2, -1, -0.3, 0.3, 1]))
    strikes = 100 * np.exp(deviations * model.vol0 * np.sqrt(years))
    vols = hx.implied_vol(model, strikes, years, 100.0)
    return {"expiry": years, "strike": strikes, "implied_vol": vols, "forward": np.full(years.size, 100.0)}


@pytest.mark.parametrize(
    "values", [(0.2, 0.25, 1.0, 0.5, -0.7, 0.1), (0.15, 0.22, 2.5, 0.9, -0.6, 0.35), (0.6, 0.8, 0.7, 0.8, 0.2, 0.04)]
)
def test_all_six_parameters_are_recovered(values):
    fit = hx.calibrate(quotes_of(hx.RoughHeston(*values)), spot=100, model="rough")
    assert fit.model.values == pytest.approx(values, rel=1e-4)


def test_hestons_own_quotes_give_a_hurst_of_a_half():
    heston = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
    fit = hx.calibrate(quotes_of(heston), spot=100, model="rough")
    assert fit.model.values == pytest.approx([*heston.values, 0.5], rel=1e-3)


def test_hurst_may_be_fixed():
    fit = hx.calibrate(quotes_of(hx.RoughHeston(0.2, 0.25, 1.0, 0.5, -0.7, 0.1)), spot=100, model="rough", hurst=0.2)
    assert fit.model.hurst == 0.2
    assert 1e-4 < fit.rmse_vol < 1e-2


@pytest.mark.parametrize(
    ("file", "keywords", "largest_share"),
    [
        (f"chains/{CBOE}", {}, 0.88),
        (f"chains/{MATRIX}", {"sheet": "Mid"}, 0.5),
        (f"chains/{FX_AND_SPX}", {"sheet": "SPX", "spot": 4458.15, "date": "2023-08-15"}, 1 + 1e-5),  # Heston is best.
        ("chains/deribit_btc_2024-05-24.csv", {"date": "2024-05-24"}, 0.9),
        ("dax/dax_surface.csv", {}, 0.76),
    ],
)
def test_real_chains_fit_no_worse_than_under_heston(file, keywords, largest_share):
    heston, rough = (hx.calibrate(market_data(file), model=name, **keywords) for name in ("heston", "rough"))
    assert rough.rmse_vol <= largest_share * heston.rmse_vol
