import numpy as np
import pytest

import heston_xl as hx
from heston_xl.calibration.replication import model_variance, replicated_variance
from tests.support import market_data, mean_variance

HESTON = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)


def quotes(model, expiries=(0.1, 0.4, 1, 2.5), reach=2, count=9):
    years = np.repeat(expiries, count)
    strikes = 100 * np.exp(np.tile(np.linspace(-reach, 0.7 * reach, count), len(expiries)) * 0.25 * years**0.5)
    return {"expiry": years, "strike": strikes, "implied_vol": hx.implied_vol(model, strikes, years, 100)}


def fit(table, **settings):
    return hx.calibrate(table, spot=100, rate=0, **settings)


@pytest.mark.parametrize(
    "model",
    [
        hx.Bates(*HESTON.values, 0.4, -0.2, 0.15),
        hx.DoubleHeston(hx.Heston(0.15, 0.2, 0.5, 0.3, -0.7), hx.Heston(0.15, 0.1, 8, 1.5, -0.3)),
        hx.SteinStein(0.2, 0.22, 2, 0.3, -0.6),
        hx.HullWhite(0.25, 0.9),
    ],
    ids=lambda model: model.name,
)
def test_exact_quotes_give_their_model_back(model):
    found = fit(quotes(model), model=model.name)
    assert found.converged
    assert found.model.values == pytest.approx(model.values, rel=1e-3)


def test_piecewise_with_and_without_its_penalty():
    model = hx.PiecewiseHeston(
        0.2, [0.1, 0.4, 1, 2.5], [0.2, 0.3, 0.2, 0.25], 2, [1, 0.7, 0.5, 0.5], [-0.5, -0.6, -0.7, -0.8]
    )
    flat, smooth, free = (
        fit(quotes(model), **more) for more in ({}, {"model": "piecewise"}, {"model": "piecewise", "smoothing": 0})
    )
    assert smooth.model.until == model.until
    assert free.rmse_vol < 1e-5 < smooth.rmse_vol < 0.2 * flat.rmse_vol
    stiff = fit(quotes(model), model="piecewise", smoothing=1e6)
    assert np.ptp(stiff.model.vol_long) < 1e-4
    assert stiff.rmse_vol == pytest.approx(flat.rmse_vol, rel=1e-3)


def test_periods_are_merged_or_given():
    table = quotes(HESTON, np.linspace(0.1, 3, 30), count=5)
    assert len(fit(table, model="piecewise").model.until) == 8
    assert fit(table, model="piecewise", periods="6M 1.5 3Y").model.until == (0.5, 1.5, 3)
    with pytest.raises(hx.InputError, match="periods is given, but the model heston has no periods"):
        fit(table, periods="1 2")


@pytest.mark.parametrize(("model", "most"), [("bates", 39), ("piecewise", 60), ("double", 18.5)])
def test_dax(model, most):
    found = hx.calibrate(market_data("dax/dax_surface.csv"), date="2002-07-05", model=model)
    assert found.converged
    assert 104 * (100 * found.rmse_vol) ** 2 <= most


def test_double_heston_on_dia():
    path = market_data("textbook-numerical/dia_put_iv_2012-05-10.csv")
    found = hx.calibrate(path, spot=129.14, date="2012-05-10", rate=0.001, dividend_yield=0.0068, model="double")
    assert found.rmse_vol**2 <= 1.5e-6
    assert found.model.first.kappa <= found.model.second.kappa


def test_a_wide_strip_replicates_the_variance_swap():
    [row] = fit(quotes(HESTON, [1], reach=12, count=300)).summary()["expiries"]
    assert row["model_variance"] == pytest.approx(mean_variance(HESTON, 1), rel=1e-3)
    assert row["replicated_variance"] == pytest.approx(mean_variance(HESTON, 1), rel=1e-3)
    assert replicated_variance(2, np.array([-0.1, 0.0, 0.1]), np.full(3, 0.3)) == pytest.approx(0.09, rel=1e-10)
    assert np.isnan(replicated_variance(2, np.array([0.1, 0.2, 0.3]), np.full(3, 0.3)))


def test_the_variance_swap_of_models_that_are_not_affine():
    assert model_variance(hx.HullWhite(0.2, 0.8), 1) == pytest.approx(0.04, rel=1e-4)
    same = hx.Heston(0.2, 0.4 / 1.5**0.5, 1.5, 0.8, -0.7)
    assert model_variance(hx.SteinStein(0.2, 0, 0.75, 0.4, -0.7), 2) == pytest.approx(
        mean_variance(same, 2) / 2, rel=1e-6
    )
