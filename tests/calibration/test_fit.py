import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from tests.support import log_uniform, mean_variance


def exact_quotes(model, expiries=(0.05, 0.25, 1, 3)):
    years = np.repeat(expiries, 7)
    deviations = np.sqrt([mean_variance(model, term) for term in years])
    strikes = 100 * np.exp(np.tile(np.linspace(-2, 2, 7), len(expiries)) * deviations)
    return pd.DataFrame({"expiry": years, "strike": strikes, "implied_vol": hx.implied_vol(model, strikes, years, 100)})


def test_exact_quotes_give_their_model_back():
    random = np.random.default_rng(0)
    for _ in range(200):
        ranges = ((0.05, 1), (0.05, 1), (0.1, 20), (0.05, 3))
        model = hx.Heston(*(log_uniform(random, *limits) for limits in ranges), random.uniform(-0.95, 0.9))
        fit = hx.calibrate(exact_quotes(model), spot=100, rate=0)
        assert fit.converged
        assert fit.rmse_vol < 1e-8, model
        assert fit.model.values == pytest.approx(model.values, rel=1e-3)


def test_a_flat_smile_is_black_scholes():
    fit = hx.calibrate(exact_quotes(hx.Heston(0.2, 0.2, 1, 0, 0)), spot=100, rate=0)
    assert fit.converged
    assert fit.rmse_vol < 1e-7


def test_warnings():
    quotes = exact_quotes(hx.Heston(0.2, 0.3, 80, 2, -0.5))
    assert "Warning: kappa ended on its bound, 50." in hx.calibrate(quotes, spot=100, rate=0).notes
    assert any("cannot identify" in note for note in hx.calibrate(quotes[:7], spot=100, rate=0).notes)


def test_the_table_holds_the_fit():
    quotes = exact_quotes(hx.Heston(0.2, 0.3, 2, 1, -0.5)).round(3)
    fit = hx.calibrate(quotes.to_dict("list"), spot=100, rate=0)
    table = fit.table()
    np.testing.assert_allclose(table["model_vol"], hx.implied_vol(fit.model, quotes["strike"], quotes["expiry"], 100))
    assert fit.rmse_vol == pytest.approx(np.sqrt(np.mean((table["model_vol"] - quotes["implied_vol"]) ** 2)))
    assert fit.quotes == 28
