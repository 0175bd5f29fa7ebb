"""Fits to a price that pays cash dividends, which are escrowed."""

import datetime
import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.calibration.escrowed import EscrowedMethod
from heston_xl.calibration.fit import calibrate
from heston_xl.calibration.refit import Refit
from heston_xl.calibration.settings import FitSettings
from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.market.implied_market import implied_market
from tests.chains import EXPIRIES, RATE, SPOT, STRIKES, TODAY, YIELD, chain_of

MODEL = hx.Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)
DIVIDENDS = [(datetime.date(2027, 2, 10), 60.0), (EXPIRIES[1], 30.0), (datetime.date(2027, 11, 3), 45.0), ("18M", 50.0)]
MARKET = hx.Market(SPOT, TODAY, hx.Rate(RATE, "continuous"), hx.Rate(YIELD, "continuous"), DIVIDENDS, "escrowed")
OPTIONS = [(expiry, kind, strike) for expiry in EXPIRIES for strike in STRIKES for kind in ("call", "put")]


def escrow(years):
    return sum(cash * math.exp((RATE - YIELD) * (years - time)) for time, cash in MARKET.dividends if time > years)


def price(model, expiry, kind, strike):
    """From the engine that knows no dividends."""
    years = (expiry - TODAY).days / 365
    carry = {"rate": RATE, "dividend_yield": YIELD}
    return float(hx.price(model, strike - escrow(years), years, SPOT - escrow(0.0), kind=kind, **carry))


PRICES = [["expiry", "type", "strike", "price"], *([*option, price(MODEL, *option)] for option in OPTIONS)]


@pytest.mark.parametrize("given", [(SPOT, RATE, YIELD), (SPOT, RATE, None), (SPOT, None, None), (None, RATE, YIELD)])
@pytest.mark.parametrize("loss", ["vol", "price"])
def test_the_model_and_the_market_are_recovered(given, loss):
    spot, rate, dividend_yield = given
    fit = calibrate(chain_of(PRICES, spot, TODAY, rate, dividend_yield, iter(DIVIDENDS)), FitSettings(loss=loss))
    quoted, _ = implied_market(fit.chain)
    years = np.array([0.05, 0.3, 0.9, 2.0])
    assert fit.model.values == pytest.approx(MODEL.values, rel=1e-6)
    assert fit.rmse_vol < 1e-8
    assert quoted.market.forwards(years) == pytest.approx(MARKET.forwards(years), rel=1e-9)
    assert (quoted.dividend_model, quoted.market.dividends) == ("escrowed", MARKET.dividends)
    assert any("are escrowed" in note for note in fit.notes)
    assert not any("disagrees" in note for note in fit.notes)


def test_without_its_dividends_the_spot_looks_stale():
    assert any("disagrees" in note.text for note in chain_of(PRICES, SPOT, TODAY).notes)


@pytest.mark.parametrize("model", [hx.Heston, hx.PiecewiseHeston])
def test_the_implied_market_gives_back_the_model_prices(model):
    noisy = [PRICES[0], *([*row[:3], row[3] + 0.4 * math.sin(n)] for n, row in enumerate(PRICES[1:]))]
    fit = calibrate(chain_of(noisy, SPOT, TODAY, dividends=DIVIDENDS), FitSettings(model=model))
    market, table = implied_market(fit.chain)[0].market, fit.table()
    trades = [hx.Option(kind=row.type, strike=row.strike, expiry=row.years) for row in table.itertuples()]
    assert market.forwards(table.years.to_numpy()) == pytest.approx(table.forward.to_numpy(), rel=1e-12)
    assert hx.value(trades, fit.model, market)["value"] == pytest.approx(table.model_price.to_numpy(), abs=1e-10 * SPOT)
    assert fit.chain.kept.vols_at(table.model_price.to_numpy()) == pytest.approx(table.model_vol.to_numpy(), abs=1e-10)
    assert Refit(fit.chain.kept, fit.settings, fit.model, market=market).is_optimal
    assert not Refit(fit.chain.kept, fit.settings, fit.model).is_optimal


def test_discount_factors_from_the_forwards_allow_for_the_dividends():
    forwards = MARKET.forwards(np.array([(expiry - TODAY).days / 365 for expiry in EXPIRIES])).tolist()
    rows = [
        ["expiry", "forward", "strike", "iv"],
        *([*each, 2500, 0.2] for each in zip(EXPIRIES, forwards, strict=True)),
    ]
    kept = chain_of(rows, SPOT, TODAY, None, YIELD, DIVIDENDS).kept
    assert kept.discounts == pytest.approx(np.exp(-RATE * kept.years), rel=1e-12)


@pytest.mark.parametrize("digital", [False, True])
def test_the_method_prices_the_shifted_option(digital):
    years, strikes, signs = np.full(3, 0.5), np.array([50.0, 2200.0, 2700.0]), np.array([-1.0, 1.0, 1.0])
    forwards, kinds = MARKET.forwards(years), {"digital": digital, "derivatives": True}
    rows = option_rows(MODEL, signs, strikes, years, forwards, method=EscrowedMethod(EXACT, MARKET), **kinds)
    random_part = forwards[1:] - escrow(0.5)
    shifted = option_rows(MODEL, signs[1:], strikes[1:] - escrow(0.5), years[1:], random_part, **kinds)
    shifted[1:3] *= (forwards[1:] / random_part) ** [[1], [2]]
    assert rows[:, 1:] == pytest.approx(shifted, rel=1e-9)
    assert not rows[:, 0].any()


@pytest.mark.parametrize("dividend_yield", [YIELD, None])
def test_american_quotes_become_the_european_ones(dividend_yield):
    """The grid prices them, and the tree takes off premiums of up to several volatility points."""
    black = hx.Heston(0.25, 0.25, 1.0, 0.0, 0.0)
    trades = [hx.Option(kind=kind, strike=strike, expiry=expiry, style="american") for expiry, kind, strike in OPTIONS]
    american = hx.value(trades, black, MARKET)["value"]
    rows = [PRICES[0], *([*option, value] for option, value in zip(OPTIONS, american.tolist(), strict=True))]
    kept = chain_of(rows, SPOT, TODAY, RATE, dividend_yield, DIVIDENDS, style="american", filters=False).kept
    european = np.array([price(black, *option) for option in OPTIONS])
    assert np.nanmax(kept.vols_at(american) - kept.vols_at(european)) > 0.03
    assert kept.vols == pytest.approx(kept.vols_at(european), abs=5e-4)


def test_a_strike_under_the_escrow_gets_a_warning():
    rows = [["expiry", "strike", "iv"], *(["6M", strike, 0.3] for strike in (20, 90, 100, 110))]
    fit = calibrate(chain_of(rows, 100, TODAY, 0.0, 0.0, [("2Y", 25)]), FitSettings())
    assert any("1 of the quotes have a strike below the value of the later dividends" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("place", "spot", "date", "dividends", "said"),
    [
        ("strike", 100, None, [(0.1, 1)], "dividends need the date of the quotes"),
        ("moneyness", None, TODAY, [(0.1, 1)], "has no spot, which dividends need"),
        ("strike", 100, TODAY, [(0.1, -1)], "must be cash, 0 or more"),
        ("strike", 100, TODAY, [(0.1, 120)], "dividends come to 120 by the last expiry"),
        ("strike", 100, TODAY, [(3, 120)], "must be worth less than the spot"),
    ],
)
def test_refusals(place, spot, date, dividends, said):
    rows = [["years", place, "iv"], *([0.5, level, 0.2] for level in (90, 100, 110))]
    with pytest.raises(hx.InputError, match=said):
        calibrate(chain_of(rows, spot, date, 0.0, 0.0, dividends), FitSettings())


def test_a_doubt_about_the_dividends_is_a_note():
    notes = chain_of(PRICES, None, TODAY, dividends=[("2026-01-01", 5)]).notes
    assert any(note.is_warning and "dividends has no effect" in note.text for note in notes)
