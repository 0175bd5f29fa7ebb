"""Piecewise Heston, double Heston, Bates, Stein-Stein and Hull-White, in the European engine."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import norm, poisson, qmc

import heston_xl as hx
from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import OutOfTheMoney
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.fourier.jump_counts import fill_gaps
from heston_xl.engines.fourier.moments import log_moments
from heston_xl.engines.transforms.paths import path_sum
from tests.support import assert_reproduces, log_uniform, ordinary_model, reference, wild_model

HESTON = hx.Heston(0.2, 0.3, 1.5, 0.8, -0.7)
STRIKES, YEARS = np.array([60.0, 95, 100, 130, 200]), np.array([[0.05], [0.7], [6]])


def piecewise(random, draw):
    periods = np.array([draw(random).values for _ in range(3)])
    return hx.PiecewiseHeston(periods[0, 0], np.cumsum(random.uniform(0.05, 1, 3)), *periods[:, 1:].T)


def bates(random, draw):
    jumps = log_uniform(random, 0.02, 5), random.uniform(-0.4, 0.2), log_uniform(random, 0.02, 0.5)
    return hx.Bates(*draw(random).values, *jumps)


DRAWS = {
    "piecewise": piecewise,
    "bates": bates,
    "double": lambda random, draw: hx.DoubleHeston(draw(random), draw(random)),
    "stein-stein": lambda random, draw: hx.SteinStein(*draw(random).values * [1, 1, 1, 0.5, 1]),
    "hull-white": lambda random, draw: hx.HullWhite(*draw(random).values[[0, 3]]),
}


def model_of_case(inputs):
    def heston(x):
        return hx.Heston.from_variances(
            v0=x["v0"], theta=x["theta"], kappa=x["kappa"], vol_of_vol=x["sigma"], rho=x["rho"]
        )

    if "factors" in inputs:
        return hx.DoubleHeston(*map(heston, inputs["factors"]))
    if "jump_rate" in inputs:
        return hx.Bates(*heston(inputs).values, inputs["jump_rate"], inputs["log_jump_mean"], inputs["log_jump_vol"])
    later = np.sqrt(inputs["theta"]), inputs["kappa"], inputs["sigma"], inputs["rho"]
    return hx.PiecewiseHeston(inputs["v0"] ** 0.5, inputs["piece_ends"], *later)


@pytest.mark.parametrize("case", reference("model_cases.json")["cases"], ids=lambda case: case["id"])
def test_reference_prices(case):
    x = case["inputs"]
    found = hx.price(model_of_case(x), x["K"], x["T"], x["S"], rate=x["r"], dividend_yield=x["q"])
    assert_reproduces(case, found, 1e-10)


@pytest.mark.parametrize(
    ("model", "expected", "tolerance"),
    [
        (hx.SteinStein(0.2, 0.2, 4, 0.1, 0), [11.80946839, 5.67025907, 1.33296095], 1e-8),
        (hx.SteinStein(0.2, 0.2, 4, 0.1, -0.5), [11.93756648, 5.65122055, 1.13115910], 1e-8),
        (hx.HullWhite(0.2, 0.5), [11.7630, 5.6081, 1.2893], 3e-4),  # Three standard errors of their simulation
        (hx.HullWhite(0.2, 1), [11.7347, 5.5219, 1.2856], 1.5e-3),
    ],
)
def test_tabulated_prices(model, expected, tolerance):
    assert hx.price(model, [90, 100, 115], 0.5, 100) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("model", "same"),
    [
        (hx.Bates(*HESTON.values, 0, -0.1, 0.2), HESTON),
        (hx.Bates(*HESTON.values, 2, 0, 0), HESTON),
        (hx.PiecewiseHeston(0.2, [-1, 0.01, 0.7, 2], [9, 0.3, 0.3, 0.3], 1.5, 0.8, -0.7), HESTON),
        (hx.DoubleHeston(hx.Heston(0.12, 0.24, 1.5, 0.8, -0.7), hx.Heston(0.16, 0.18, 1.5, 0.8, -0.7)), HESTON),
        (hx.DoubleHeston(HESTON, hx.Heston(0, 0, 5, 0.1, 0.3)), HESTON),
        (hx.SteinStein(0.2, 0, 0.75, 0.4, -0.7), hx.Heston(0.2, 0.4 / 1.5**0.5, 1.5, 0.8, -0.7)),
        (hx.HullWhite(0.2, 0), hx.Heston(0.2, 0.2, 0, 0, 0)),
    ],
    ids=lambda model: model.name,
)
@pytest.mark.filterwarnings("ignore::heston_xl.InputWarning")
def test_each_reduces_to_heston(model, same):
    found, expected = (hx.greeks(each, STRIKES, YEARS, 100, rate=0.03) for each in (model, same))
    for name in ("value", "delta", "gamma", "theta"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("rate", "mean", "vol"), [(0.5, -0.2, 0.15), (3, -0.1, 0), (0.2, 0.3, 0.01), (25, -0.05, 0.02)]
)
@pytest.mark.filterwarnings("ignore::heston_xl.InputWarning")
def test_bates_without_vol_of_vol_is_merton(rate, mean, vol):
    for years in YEARS.ravel():
        jumps = np.arange(400)[:, None]
        spots = 100 * np.exp(jumps * (mean + vol**2 / 2) - rate * years * np.expm1(mean + vol**2 / 2)).clip(1e-40, 1e40)
        black = hx.black_price(np.sqrt(0.04 + jumps * vol**2 / years), STRIKES, years, spots, kind="put")
        found = hx.price(hx.Bates(0.2, 0.2, 1, 0, 0, rate, mean, vol), STRIKES, years, 100, kind="put")
        np.testing.assert_allclose(found, poisson.pmf(jumps.T, rate * years)[0] @ black, rtol=0, atol=1e-10)


@pytest.mark.filterwarnings("ignore::heston_xl.InputWarning")
def test_jumps_of_nearly_one_size_are_priced():
    """The integrand then fades and revives. Given their number, the jumps are a second factor without vol of vol."""
    random = np.random.default_rng(4)
    for _ in range(120):
        heston, years = wild_model(random), log_uniform(random, 0.01, 3)
        rate, mean, vol = log_uniform(random, 0.1, 12), random.uniform(-0.4, 0.2), log_uniform(random, 0.002, 0.05)
        expected = np.zeros(5)
        for count in range(int(rate * years + 9 * (rate * years) ** 0.5 + 16)):
            spot = 100 * np.exp(count * (mean + vol**2 / 2) - rate * years * np.expm1(mean + vol**2 / 2))
            given = hx.DoubleHeston(heston, hx.Heston(vol * (count / years) ** 0.5, 0, 0, 0, 0))
            expected += poisson.pmf(count, rate * years) * hx.price(given, STRIKES, years, spot, kind="put")
        found = hx.price(hx.Bates(*heston.values, rate, mean, vol), STRIKES, years, 100, kind="put")
        assert np.all(np.abs(found - expected) <= 1e-9), (heston, years, rate, mean, vol)


@pytest.mark.parametrize("digital", [False, True])
def test_the_sum_over_jump_counts_agrees_with_the_integral_in_every_row(digital):
    random = np.random.default_rng(5)
    years, log_strikes = np.repeat([0.05, 0.7, 6], 5), np.tile(np.log(STRIKES / 100), 3)
    for _ in range(10):
        model = bates(random, ordinary_model)
        direct = EXACT(model, years, log_strikes, digital=digital, derivatives=True)
        summed = OutOfTheMoney(*(np.full_like(part, np.nan) for part in direct))
        fill_gaps(summed, EXACT, model, years, log_strikes, digital)
        np.testing.assert_allclose(summed.unscaled(), direct.unscaled(), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("xi", "years", "tolerance"), [(0.5, 0.5, 3e-5), (1, 0.5, 1e-4), (2, 3, 0.03)])
def test_hull_white_against_a_plain_simulation(xi, years, tolerance):
    times = (np.arange(128) + 0.5) / 128
    sizes, shapes = np.linalg.eigh(np.minimum.outer(times, times))
    paths = norm.ppf(qmc.Sobol(128, rng=1).random(2**15)) @ (shapes * sizes**0.5).T[::-1]
    vols = 0.2 * np.exp(xi * years**0.5 * paths - xi**2 * years * times / 2).mean(axis=1) ** 0.5
    expected = hx.black_price(vols, STRIKES[:, None], years, 100).mean(axis=1)
    assert hx.price(hx.HullWhite(0.2, xi), STRIKES, years, 100) == pytest.approx(expected, abs=tolerance)


def tilted_node(random):
    return random.uniform(-2, 3) + log_uniform(random, 0.1, 50) * 1j * np.exp(1j * random.uniform(-0.7, 0.7))


def test_stein_stein_solves_its_differential_equations():
    random = np.random.default_rng(0)
    for _ in range(100):
        model, years, w = DRAWS["stein-stein"](random, wild_model), log_uniform(random, 0.01, 20), tilted_node(random)

        def slope(_, y, m=model, w=w):
            b, mu, k2 = m.kappa - m.rho * m.vol_of_vol * w, m.kappa * m.vol_long, m.vol_of_vol**2
            _, linear, square = y
            return [
                mu * linear + k2 * (linear**2 + square) / 2,
                mu * square - b * linear + k2 * linear * square,
                w * (w - 1) - 2 * b * square + k2 * square**2,
            ]

        solved = solve_ivp(slope, (0, years), np.zeros(3, complex), method="DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        expected = solved @ [1, model.vol0, model.vol0**2 / 2]
        assert log_moments(model, years, np.array([w]))[0, 0] == pytest.approx(expected, rel=1e-7), model


def test_the_two_piecewise_recursions_agree():
    random = np.random.default_rng(1)
    for _ in range(1000):
        model, years, w = piecewise(random, wild_model), log_uniform(random, 0.1, 20), np.array([tilted_node(random)])
        expected = log_moments(path_sum(model.affine, np.array([years]), 1.0), 1.0, w)
        assert log_moments(model, years, w) == pytest.approx(expected, rel=1e-9), (model, years, w)


@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.parametrize("name", DRAWS)
def test_every_derivative_against_a_bump(name, digital):
    random = np.random.default_rng(2)
    for _ in range(2 if name == "hull-white" else 10):
        model, years = DRAWS[name](random, ordinary_model), log_uniform(random, 0.2, 4)

        def rows(move, derivatives=False, model=model, years=years):
            moved = model.with_values(model.values + move[2:])
            terms = np.full(5, years + move[1]), np.full(5, 100 * (1 + move[0]))
            return option_rows(moved, np.ones(5), STRIKES, *terms, digital=digital, derivatives=derivatives)

        moves = 1e-5 * np.eye(2 + model.values.size)
        found = rows(0 * moves[0], derivatives=True)
        expected = [(rows(move) - rows(-move))[0] / 2e-5 for move in moves]
        np.testing.assert_allclose(np.delete(found, [0, 2], axis=0), expected, rtol=1e-5, atol=1e-6)
        curvature = (rows(10 * moves[0]) - 2 * found[0] + rows(-10 * moves[0]))[0] / 1e-8
        np.testing.assert_allclose(found[2], curvature, rtol=1e-4, atol=1e-3)


def test_piecewise_theta_is_the_passing_of_time():
    model = hx.PiecewiseHeston(0.2, [0.5, 1], [0.2, 0.5], [1, 3], [0.3, 1], [-0.5, 0])
    later, earlier = (hx.price(model.aged(step), 100, 1.5 - step, 100) for step in (1e-5, -1e-5))
    assert hx.greeks(model, 100, 1.5, 100)["theta"] == pytest.approx((later - earlier) / 2e-5 / 365, rel=1e-7)


def test_hull_white_gives_no_volatility_beyond_its_sample():
    assert np.isnan(hx.implied_vol(hx.HullWhite(0.2, 0.8), [90, 30], 0.02, 100)).tolist() == [False, True]


def test_a_greek_by_a_parameter_that_the_model_lacks_is_not_a_number():
    greeks = hx.greeks(hx.HullWhite(0.2, 1), 100, 1, 100)
    assert [name for name, value in greeks.items() if np.isnan(value)] == ["vega_long", "d_kappa", "d_rho"]
