"""The derivatives of a fit by its quotes, against fresh fits to moved quotes."""

import dataclasses

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.calibration.fit import calibrate
from heston_xl.calibration.refit import Refit
from heston_xl.calibration.settings import FitSettings
from heston_xl.engines.european import implied_vols
from heston_xl.market.implied_market import implied_market
from heston_xl.market.partial import PartialMarket
from heston_xl.models.registry import MODELS
from heston_xl.parsing.table_files import read_tables
from heston_xl.quotes.reader import read_chain
from tests.chains import TODAY, chain_of
from tests.support import market_data

SPX = hx.Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)
MARKET = hx.Market(100, TODAY, hx.Rate(0.04, "continuous"), hx.Rate(0.01, "continuous"))
YEARS = np.repeat([0.12, 0.5, 1.0, 2.5], 3)
LOG_STRIKES = np.tile([-0.2, 0.0, 0.14], 4) * np.sqrt(YEARS)
HALF_SPREAD = 0.002


def priced(quotes, vols):
    spreads = HALF_SPREAD * (1.0 + quotes.strikes / 100.0)
    prices, bids, asks = (quotes.prices_at(vols + side * spreads) for side in (0, -1, 1))
    return quotes.but(vols=vols, prices=prices, bids=bids, asks=asks)


def rough_chain(dividends=None):
    """No model fits it exactly, so that the residuals count in the Hessian."""
    source = hx.Bates(0.16, 0.18, 2.5, 0.7, -0.7, 0.5, -0.12, 0.1)
    years, spreads = np.repeat([0.1, 0.25, 0.5, 1.0, 2.0], 9), np.tile(np.linspace(-0.3, 0.18, 9), 5)
    log_strikes = spreads * np.sqrt(years)
    vols = implied_vols(source, years, log_strikes) + 0.003 * np.sin(5 * years) + 0.001 * np.sin(np.arange(45) ** 2)
    rows = [["years", "strike", "iv"], *np.column_stack([years, 100 * np.exp(log_strikes), vols]).tolist()]
    chain = chain_of(rows, 100, TODAY, 0.04, 0.01, dividends)
    return dataclasses.replace(chain, kept=priced(chain.kept, vols))


CHAIN = rough_chain()


def surface(model):
    return implied_vols(model, YEARS, LOG_STRIKES)


def surface_slope(model, direction):
    up, down = (surface(model.with_values(model.values + step * direction)) for step in (1e-7, -1e-7))
    return (up - down) / 2e-7


def refit_of(chain, **settings):
    fit = calibrate(chain, FitSettings(least_gain=1e-14, **settings))
    market = implied_market(chain)[0].market
    return Refit(chain.kept, fit.settings, fit.model, fit.optimum.robust_scale, market=market), fit.settings, market


def fresh(chain, settings, shifts, market):
    spot = chain.spot._replace(level=market.spot)
    quotes = priced(chain.kept.but(forwards=market.forwards(chain.kept.years)), chain.kept.vols + shifts)
    return surface(calibrate(dataclasses.replace(chain, kept=quotes, spot=spot), settings).model)


def assert_agree(found, wanted, share):
    assert found == pytest.approx(wanted, abs=share * np.abs(wanted).max())


def assert_matches_fresh_fits(chain, share, **settings):
    refit, settings, market = refit_of(chain, **settings)
    years, step = chain.kept.years, 2e-4
    for shifts in (np.ones(years.size), years == np.unique(years)[1], np.arange(years.size) == years.size // 2):
        up, down = (fresh(chain, settings, side * step * shifts, market) for side in (1, -1))
        assert_agree(surface_slope(refit.model, refit.by_quote @ shifts), (up - down) / (2 * step), share)
    up, down = (fresh(chain, settings, 0.0, market.with_spot(market.spot * (1 + side * step))) for side in (1, -1))
    assert_agree(surface_slope(refit.model, refit.by_spot(market) * market.spot), (up - down) / (2 * step), share)
    assert refit.is_optimal


CASES = [
    {},
    {"bounds": {"kappa": (0.5, 1.5)}},
    {"bounds": {"rho": (-0.7, -0.7)}},
    {"feller": True},
    {"loss": "price", "weights": "bid-ask"},
    {"loss": "relative", "weights": "expiry"},
    {"loss": "vega", "weights": "vega", "prior": (0.2, 0.2, 2.0, 0.6, -0.6)},
    {"loss": "price", "prior": (0.2, 0.2, 2.0, 0.6, -0.6)},
    {"model": hx.Bates},
    {"model": hx.DoubleHeston},
    {"model": hx.PiecewiseHeston, "periods": (0.25, 1.0, 2.0)},
]


@pytest.mark.parametrize("settings", CASES, ids=str)
def test_the_derivatives_are_those_of_fresh_fits(settings, monkeypatch):
    # Where the rough fit that scales the smoothing stops is noise in a fresh fit.
    monkeypatch.setattr("heston_xl.calibration.search._ROUGH_GAIN", 1e-14)
    assert_matches_fresh_fits(CHAIN, 1e-3, **settings)


def test_under_escrowed_dividends():
    assert_matches_fresh_fits(rough_chain([(0.2, 2.0), (0.7, 2.0), (3.0, 10.0)]), 1e-3)


def test_a_robust_fit_at_its_scale(monkeypatch):
    scale = refit_of(CHAIN, robust=True)[0]._robust_scale
    monkeypatch.setattr("heston_xl.calibration.search._robust_scale", lambda *_: scale)
    assert_matches_fresh_fits(CHAIN, 1e-3, robust=True)


@pytest.mark.parametrize("name", ["cboe_spx_2019-05-13.dat", "deribit_eth_2024-01-08.csv"])
def test_real_chains(name):
    assert_matches_fresh_fits(read_chain(read_tables(market_data(f"chains/{name}")), PartialMarket(), {}), 1e-3)


@pytest.mark.parametrize("settings", [*CASES[:5], CASES[-1], {"robust": True, "weights": "vega"}], ids=str)
def test_a_small_refit_follows_the_derivatives(settings):
    refit, _, market = refit_of(CHAIN, **settings)
    shifts, none = np.cos(np.arange(45.0) / 7), np.zeros(45)
    assert refit.refitted(none) is refit.refitted(none, market) is refit.model
    for step, share in ((1e-8, 1e-4), (1e-5, 1e-2)):
        moved = refit.refitted(step * shifts).values - refit.model.values
        assert_agree(moved / step, refit.by_quote @ shifts, share)
        moved = refit.refitted(none, market.with_spot(100 + 100 * step)).values - refit.model.values
        assert_agree(moved / (100 * step), refit.by_spot(market), share)


@pytest.mark.parametrize("settings", CASES[:5], ids=str)
@pytest.mark.parametrize(("level", "skew", "spot"), [(0.2, 0, 100), (-0.07, 0, 100), (0, 0.1, 100), (0.03, 0, 90)])
def test_a_large_refit_is_a_fresh_fit(settings, level, skew, spot):
    refit, settings, market = refit_of(CHAIN, **settings)
    shifts, moved = level - skew * CHAIN.kept.smile.log_strikes, market.with_spot(spot)
    assert surface(refit.refitted(shifts, moved)) == pytest.approx(fresh(CHAIN, settings, shifts, moved), abs=1e-6)


def test_a_volatility_must_stay_above_0():
    with pytest.raises(hx.InputError, match=r"A shift of -0.2 takes the volatility at the strike .* must stay above 0"):
        refit_of(CHAIN)[0].refitted(np.full(45, -0.2))


def test_a_refit_keeps_to_the_time_limit():
    refit, settings, _ = refit_of(CHAIN)
    with pytest.raises(hx.InputError, match="max_seconds=1e-09 ran out"):
        Refit(refit.quotes, dataclasses.replace(settings, max_seconds=1e-9), refit.model).refitted(np.full(45, 0.1))


def test_a_quote_with_no_volatility_has_no_effect_of_its_own():
    vols = np.where(np.arange(45) == 3, np.nan, CHAIN.kept.vols)
    refit, *_ = refit_of(dataclasses.replace(CHAIN, kept=CHAIN.kept.but(vols=vols)), loss="price")
    whole, *_ = refit_of(CHAIN, loss="price")
    assert not refit.by_quote[:, 3].any()
    assert_agree(np.delete(refit.by_quote, 3, axis=1), np.delete(whole.by_quote, 3, axis=1), 1e-4)


def test_an_edited_model_is_not_optimal():
    refit, settings, _ = refit_of(CHAIN, bounds={"kappa": (0.5, 5)})
    values = refit.model.values

    def is_optimal(edited):
        return Refit(refit.quotes, settings, refit.model.with_values(edited)).is_optimal

    assert is_optimal(values.round(5))
    assert not is_optimal(values + np.array([0.001, 0, 0, 0, 0]))
    for kappa in (0.5, 8.0):  # The best model with this kappa lies on a bound, or beyond it.
        assert not is_optimal(refit_of(CHAIN, bounds={"kappa": (kappa, kappa)})[0].model.values)


def test_warnings():
    one_expiry = dataclasses.replace(CHAIN, kept=CHAIN.kept.take(CHAIN.kept.years == 0.5))
    assert refit_of(CHAIN)[0].warnings == []
    assert "bound of kappa" in refit_of(CHAIN, bounds={"kappa": (0.5, 1.5)})[0].warnings[0]
    assert "Feller" in " ".join(refit_of(CHAIN, feller=True)[0].warnings)
    assert "last period" in " ".join(refit_of(CHAIN, model=hx.PiecewiseHeston, periods=(1, 3, 5))[0].warnings)
    assert "barely identify" in " ".join(Refit.of_model(SPX, MARKET, one_expiry.kept).warnings)


def test_what_one_expiry_does_not_identify_stays_still():
    quotes = CHAIN.kept.take(CHAIN.kept.years == 0.5)
    refit = Refit.of_model(hx.DoubleHeston(*2 * [hx.Heston(0.14, 0.14, 2.0, 0.6, -0.7)]), MARKET, quotes)
    assert np.abs(surface_slope(refit.model, refit.by_quote.sum(axis=1))).max() < 5.0


BLACK = [
    hx.Heston(0.2, 0.2, 1.0, 0.0, 0.0),
    hx.Heston(0.2, 0.3, 0.0, 0.0, -1.0),
    hx.Heston(0.2, 0.2, 80.0, 0.0, 0.5),
    hx.Bates(0.2, 0.2, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    hx.DoubleHeston(*2 * [hx.Heston(0.15, 0.15, 1.0, 0.0, 0.0)]),
    hx.PiecewiseHeston(0.2, [-0.1, 0.02, 0.5, 7, 9], 0.2, 1.0, 0.0, 0.0),
    hx.SteinStein(0.2, 0.2, 1.0, 0.0, 0.0),
    hx.HullWhite(0.2, 0.0),
    hx.RoughHeston(0.2, 0.2, 1.0, 0.0, 0.0, 0.2),
    hx.HestonHullWhite(0.2, 0.2, 1.0, 0.0, 0.0, 0.1, 0.0, 0.0),
]


def test_every_model_has_a_limit_here():
    assert {model.name for model in BLACK} == MODELS.keys() - {"slv"}  # Its surface has a refit of its own.


@pytest.mark.parametrize("model", BLACK, ids=repr)
def test_with_no_vol_of_vol_a_parallel_shift_has_blacks_vega(model):
    refit = Refit.of_model(model, MARKET)
    assert surface_slope(model, refit.by_quote.sum(axis=1)) == pytest.approx(1.0, abs=1e-5)
    assert surface(refit.refitted(np.full(refit.quotes.size, 0.1))) == pytest.approx(surface(model) + 0.1, abs=1e-6)
    assert refit.is_optimal


@pytest.mark.parametrize("model", [SPX, hx.Heston(0.73, 0.74, 6.5, 3.67, 0.01), hx.Heston(0.2, 0.25, 1, 1, -1)])
def test_the_standard_grid_is_by_delta(model):
    from scipy.special import ndtr

    quotes = Refit.of_model(model, MARKET).quotes
    deviations = quotes.vols * np.sqrt(quotes.years)
    deltas = ndtr(0.5 * deviations - quotes.smile.log_strikes / deviations)
    assert deltas == pytest.approx(np.tile([0.9, 0.75, 0.5, 0.25, 0.1], 10), abs=1e-4)
    assert quotes.years[::5] * 365 == pytest.approx([31, 59, 90, 181, 273, 365, 547, 731, 1096, 1826])


def test_each_period_has_standard_expiries():
    model = hx.PiecewiseHeston(0.2, [0.02, 0.5, 7, 9], [0.2, 0.25, 0.22, 0.3], 2.0, 0.7, -0.7)
    periods = np.searchsorted(model.until[:-1], np.unique(Refit.of_model(model, MARKET).quotes.years))
    assert np.bincount(periods, minlength=4).min() >= 2


def test_a_model_with_no_volatility_has_no_quotes():
    with pytest.raises(hx.InputError, match="gives no option a volatility above 0"):
        Refit.of_model(hx.Heston(0, 0, 1, 0, 0), MARKET)
