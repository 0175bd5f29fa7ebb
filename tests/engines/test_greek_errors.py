"""Each Greek has an error that covers the truth, and one whose sign is in doubt says so."""

import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.statistics import GREEKS, NUMBERED_STATISTICS
from heston_xl.sheet import hxErrors
from heston_xl.sheet.cells import CellError
from tests.book.trading import price, trade
from tests.oracle import call_statistics

MODEL, FITTED = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7), hx.Heston(0.15, 0.22, 3, 1.5, -0.75)
MARKET, DAY = hx.Market(100, "2027-01-04", rate=hx.Rate(0.04, "annual")), 1 / 365
NEAR_A_BARRIER = hx.Option(kind="call", strike=90, expiry="30D", barrier_type="up-and-out", barrier=101)


def with_errors(product, model, greeks, market=MARKET, **settings):
    found = hx.value(product, model, market, stat=[*greeks, *(f"{greek}_error" for greek in greeks)], **settings)
    return np.array([[found[greek], found[f"{greek}_error"]] for greek in greeks]).T


def test_the_formulas_errors_cover_a_30_digit_integral():
    greeks = NUMBERED_STATISTICS[1:]
    numbers, errors = with_errors(hx.Option(kind="call", strike=105, expiry=1), MODEL, greeks)
    assert (np.abs(numbers - call_statistics(MODEL, 105, 1, 100, math.log(1.04), 0)[1:]) <= errors).all()
    assert (errors < 1e-9).all()


@pytest.mark.parametrize(
    ("method", "product", "largest_share"),
    [
        ("pde", hx.Option(kind="put", strike=95, expiry=0.5), 0.01),
        ("pde", hx.Binary(kind="call", strike=104, expiry=0.25), 0.01),
        ("mc", hx.Option(kind="put", strike=95, expiry=0.5), 0.2),
        ("mc", hx.Asian(kind="call", strike=100, expiry=0.5, average="geometric", fixings=6), 0.2),
    ],
)
def test_the_errors_cover_the_exact_greeks(method, product, largest_share):
    exact, exact_errors = with_errors(product, FITTED, list(GREEKS))
    settings = {"paths": 2**15} if method == "mc" else {}
    numbers, errors = with_errors(product, FITTED, list(GREEKS), method=method, **settings)
    assert np.count_nonzero(np.abs(numbers - exact) > errors) <= 1  # That is 95% of 16.
    assert np.median(errors / np.abs(exact)) < largest_share
    assert np.median(exact_errors / np.abs(exact)) < 1e-4


def test_a_simulated_gamma_beside_a_barrier():
    [on_the_grid], _ = with_errors(NEAR_A_BARRIER, FITTED, ["gamma"])
    assert on_the_grid == pytest.approx(1.044, abs=2e-3)
    [gamma], [error] = with_errors(NEAR_A_BARRIER, FITTED, ["gamma"], method="mc")
    assert abs(gamma - 1.044) <= error < 1.044
    alone = hx.value(NEAR_A_BARRIER, FITTED, MARKET, stat="gamma", method="mc")
    assert alone["gamma"] == pytest.approx(1.044, rel=0.25) if "gamma" in alone else "±" in alone.reasons["gamma"]


def before_a_fixing(days, product, fixings, **terms):
    """A one-year trade whose first fixing is so many days away."""
    start = days * DAY - 1 / fixings
    return product(start=start, expiry=start + 1, fixings=fixings, **terms)


@pytest.mark.parametrize("days", [0.25, 1, 2])
@pytest.mark.parametrize(
    ("kind", "fixings", "terms"),
    [
        (hx.Option, 4, {"kind": "call", "strike": 90, "barrier_type": "up-and-out", "barrier": 101}),
        (hx.NoTouch, 4, {"barrier": 98.5, "barrier_type": "down-and-out"}),
    ],
)
def test_the_grids_greeks_in_the_days_before_a_fixing(days, kind, fixings, terms):
    """Theta is checked against values on later and earlier days, each on a mesh of its own."""
    step = days / 10
    sooner, later = (
        hx.value(before_a_fixing(days + side * step, kind, fixings, **terms), MODEL, MARKET).value for side in (-1, 1)
    )
    [theta], [error] = with_errors(before_a_fixing(days, kind, fixings, **terms), MODEL, ["theta"])
    assert theta == pytest.approx((sooner - later) / (2 * step), rel=0.01)
    assert error < 0.01 * abs(theta)


def test_a_formulas_theta_on_the_day_before_a_fixing():
    def asian(days):
        return before_a_fixing(days, hx.Asian, 4, kind="call", strike=100, average="geometric")

    sooner, later = (hx.value(asian(days), MODEL, MARKET).value for days in (0.99, 1.01))
    [theta], [error] = with_errors(asian(1), MODEL, ["theta"])
    assert theta == pytest.approx((sooner - later) / 0.02, rel=1e-5)
    assert error < 1e-4 * abs(theta)


def test_a_users_grid_is_judged_in_its_greeks_too():
    put, greeks = hx.Option(kind="put", strike=100, expiry=1), ["gamma", "theta"]
    exact, _ = with_errors(put, MODEL, greeks)
    numbers, errors = with_errors(put, MODEL, greeks, method="pde", spot_points=20, variance_points=8, steps=5)
    assert (np.abs(numbers - exact) <= errors).all()
    assert (errors < 2 * np.abs(numbers - exact)).all()


def test_a_named_methods_greek_is_judged_by_the_default():
    put = hx.Option(kind="put", strike=100, expiry=1)
    [exact], _ = with_errors(put, MODEL, ["delta"])
    [delta], [error] = with_errors(put, MODEL, ["delta"], method="douglas")
    assert error == pytest.approx(abs(delta - exact), abs=1e-9)


def test_a_sign_in_doubt_is_said():
    row, settings = trade("binary call"), "method=mc; paths=1024"
    [[alone]] = price(row, stat="zomma", settings=settings)
    assert isinstance(alone, CellError)
    assert "even its sign is in doubt" in alone.message
    [[zomma, error, message]] = price(row, stat=["zomma", "zomma_error", "message"], settings=settings)
    assert abs(zomma) < error
    assert "the sign of zomma is in doubt" in message
    assert "the sign of zomma is in doubt" in hxErrors()[0][0]


def test_a_sure_sign_and_a_greek_of_zero_get_no_word():
    rows = trade("put", style="american"), trade("put", 150, style="american")
    assert [row[-1] for row in price(*rows, stat=["delta", "gamma", "vega", "theta", "message"])] == ["", ""]


@pytest.mark.parametrize("row", [trade("call"), trade("call spread", 90, strike2=110), trade("put", style="american")])
def test_errors_add_up_whatever_the_side_and_need_no_greek_beside_them(row):
    [[long]], [[short]] = (price(row | {"quantity": quantity}, stat="delta_error") for quantity in (1, -3))
    assert short == pytest.approx(3 * long, rel=1e-12, abs=0)
    assert long > 0


def test_the_error_of_a_greek_that_does_not_exist_gives_the_reason():
    found = hx.value(hx.Asian(kind="call", strike=100, expiry=1), hx.HullWhite(0.2, 1), MARKET, stat="d_rho_error")
    assert "has no rho" in found.reasons["d_rho_error"]
