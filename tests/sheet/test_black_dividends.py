"""hxImpliedVol with cash dividends, and the doubtful inputs of the Black-Scholes functions."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from heston_xl import InputError
from heston_xl.progress import Cancelled, Monitor
from heston_xl.sheet import CellError, hxBlack, hxImpliedVol, hxPrice
from tests.curves.test_reading import logged

TODAY, RATE = "2027-03-15", [0.05, 6]


def by_quadrature(sign, strike, vol, ex_date, cash):
    """A one-year option: Black's value just after the dividend, averaged over the price before it."""

    def after(shock):
        before = 100 * math.exp((0.05 - vol**2 / 2) * ex_date + vol * math.sqrt(ex_date) * shock)
        forward, deviation = max(before - cash, 1e-300) * math.exp(0.05 * (1 - ex_date)), vol * math.sqrt(1 - ex_date)
        d = math.log(forward / strike) / deviation + deviation / 2
        return norm.pdf(shock) * sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - deviation)))

    return math.exp(-0.05) * quad(after, -9, 9, epsabs=1e-10, limit=200)[0]


@pytest.mark.parametrize(
    ("kind", "strike", "vol", "ex_date", "cash"),
    [
        ("call", 100, 0.2, 0.5, 3), ("put", 70, 0.2, 0.02, 3), ("call", 70, 0.2, 0.98, 3), ("put", 95, 0.03, 0.5, 8),
        ("call", 200, 1.2, 0.3, 2), ("put", 60, 0.6, 0.7, 29),
    ],
)  # fmt: skip
def test_european_options_against_quadrature(kind, strike, vol, ex_date, cash):
    price = by_quadrature(1 if kind == "call" else -1, strike, vol, ex_date, cash)
    [[found]] = hxImpliedVol(kind, strike, 1, price, 100, TODAY, RATE, None, None, [[ex_date, cash]])
    assert found == pytest.approx(vol, abs=5e-5)


def test_american_options_against_quantlib():
    """The prices are from QuantLib 1.44's FdBlackScholesVanillaEngine at 25% volatility, on a grid of 5,000²."""
    dividends = [["100D", 2], ["282D", 2]]
    found = hxImpliedVol(
        ["call", "put"], [90, 105], 1, [15.75002, 12.42067], 100, TODAY, RATE, None, "style=american", dividends
    )
    np.testing.assert_allclose(found, [[0.25, 0.25]], atol=3e-5)


@pytest.mark.parametrize("style", ["european", "american"])
def test_dividends_mean_what_they_mean_to_hxprice(style):
    """One dividend falls on the expiry, and the curve is steep."""
    curve, dividends = [["Tenor", "Rate"], ["3M", 1], ["1Y", 9]], [["2M", 1.5], ["1Y", 2.5], ["2Y", 9]]
    trades = [["type", "strike", "expiry", "style"], ["call", 95, "1Y", style], ["put", 105, "1Y", style]]
    prices = hxPrice(trades, 100, TODAY, [0.3, 0.3, 1, 0, 0], curve, 0.01, None, None, dividends)
    found = hxImpliedVol(
        [["call"], ["put"]], [[95], [105]], "1Y", prices, 100, TODAY, curve, 0.01, f"style={style}", dividends
    )
    np.testing.assert_allclose(found, [[0.3], [0.3]], atol=1e-4)


def test_a_dividend_after_the_expiry_changes_nothing():
    arguments = ("call", 100, [0.25, 1], [5, 10], 100, TODAY, RATE, None, None)
    [plain], [paying] = hxImpliedVol(*arguments), hxImpliedVol(*arguments, [[0.5, 2]])
    assert (paying[0], paying[1] > plain[1] + 0.02) == (plain[0], True)


def test_a_price_that_no_volatility_gives():
    [cells] = hxImpliedVol("call", 50, 1, [40, 50, 101], 100, TODAY, 0, None, "style=american", [["1D", 5]])
    assert all(isinstance(cell, CellError) and "between 50 and" in cell.message for cell in cells)


def test_many_options_have_a_limit_and_can_be_cancelled():
    arguments = ("put", np.linspace(90, 110, 1000).tolist(), 1, 15, 100, TODAY, RATE, None)
    with pytest.raises(InputError, match="but the limit is 1"):
        hxImpliedVol(*arguments, "max_seconds=1", [[0.5, 2]])
    with Monitor(lambda progress: progress.done and monitor.cancel()) as monitor, pytest.raises(Cancelled):
        hxImpliedVol(*arguments, None, [[0.5, 2]])


def test_a_heading_gives_the_units_of_its_range():
    headed = logged(hxBlack, "call", 100, [["Expiry"], ["7D"], ["14D"]], [["Vol (%)"], [5], [0.2]], 100, TODAY, RATE)
    assert headed == (hxBlack("call", 100, [["7D"], ["14D"]], [[0.05], [0.2]], 100, TODAY, RATE), "")


@pytest.mark.parametrize(
    ("function", "arguments", "warning"),
    [
        (hxBlack, ("call", 1.1, 1, 0.2, 100, TODAY, 0), "far from the spot"),
        (hxBlack, ("call", 100, 1, 0.2, [["Forward"], [104]], TODAY, 0), 'price_u is headed "Forward"'),
        (hxBlack, ("call", 100, 1, 8, 100, TODAY, 0), "read as 800%"),
        (hxBlack, ("call", 100, 1, 0, 100, TODAY, 0), "vol is 0"),
        (hxBlack, ("call", 100, "2028-03-15", 0.2, 100, 2027, 0), "read as the date 1905"),
        (hxImpliedVol, ("call", 100, 1, [["Premium %"], [9]], 100, TODAY, 0), 'price is headed "Premium %"'),
        (hxImpliedVol, ("call", 100, 1, 9, 100, TODAY, 0, 0, "intrp=linear"), "intrp has no effect"),
    ],
)
def test_doubtful_inputs(function, arguments, warning):
    assert warning in logged(function, *arguments)[1]


@pytest.mark.parametrize("name", ["strike", "price", "price_u"])
def test_a_percentage_is_no_price(name):
    arguments = {"type": "call", "strike": 100, "d_exp": 1, "price": 9, "price_u": 100, "d_v": TODAY, "df_crv_std": 0}
    with pytest.raises(InputError, match=f'{name} is "9%", but must be an amount'):
        hxImpliedVol(**arguments | {name: "9%"})
