"""Rough Heston's transform: reference values, limits, Greeks and refusals."""

import dataclasses
import math

import mpmath
import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.fourier.moments import log_moments
from heston_xl.engines.settings import TooSlow
from tests.support import log_uniform, ordinary_model, reference

MODEL = hx.RoughHeston(0.2, 0.25, 1.0, 0.5, -0.7, hurst=0.1)
TODAY, RATE = "2027-01-15", 0.03
MARKET = hx.Market(100, TODAY, hx.Rate(RATE, "continuous"))
CASES = [case for case in reference("more_models.json")["cases"] if case["model"] == "rough heston"]
GREEKS = ["delta", "gamma", "theta", "vega", "vega_long", "d_kappa", "d_vol_of_vol", "d_rho", "rho_rate"]
GREEKS += ["vanna", "volga", "charm", "speed", "zomma"]


def options(model, years):
    strikes = 100 * np.exp(np.array([-3, -1, 0, 0.5, 2]) * math.sqrt(model.mean_variance(years)))
    return [kind(kind="put", strike=strike, expiry=years) for strike in strikes for kind in (hx.Option, hx.Binary)]


def power_series(model, w, years):
    """The log moment function from h = Σ aₙ·t^(nα), which converges for a short time and shares no code with ours."""
    with mpmath.workdps(30):
        vol0, vol_long, kappa, sigma, rho, hurst = map(mpmath.mpf, model.values.tolist())
        alpha, h, f, total = hurst + 0.5, [0], w * (w - 1) / 2, 0
        for n in range(1, 80):
            total += vol0**2 * f * years ** ((n - 1) * alpha + 1) / ((n - 1) * alpha + 1)
            h.append(f * mpmath.gamma((n - 1) * alpha + 1) / mpmath.gamma(n * alpha + 1))
            total += kappa * vol_long**2 * h[n] * years ** (n * alpha + 1) / (n * alpha + 1)
            f = (rho * sigma * w - kappa) * h[n] + sigma**2 / 2 * sum(h[j] * h[n - j] for j in range(n))
        return complex(total)


def test_there_are_reference_cases():
    assert len(CASES) == 6


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_values(case):
    given, product = case["inputs"], case["product"]
    vols = math.sqrt(given["v0"]), math.sqrt(given["theta"])
    model = hx.RoughHeston(*vols, *(given[name] for name in ("kappa", "sigma", "rho", "hurst")))
    rates = (hx.Rate(given[name], "continuous") for name in ("rate", "dividend_yield"))
    option = hx.Option(kind=product["type"], strike=product["strike"], expiry=product["expiry"])
    found = hx.value(option, model, hx.Market(given["spot"], TODAY, *rates))
    assert abs(found.value - case["expected"]) <= case["uncertainty"] + found.error
    assert found.error < 1e-6


@pytest.mark.parametrize("hurst", [0.01, 0.1, 0.35])
@pytest.mark.parametrize("w", [0.5 + 3j, -1.5 + 1j, 2.0 + 0j])
def test_moment_function_against_its_power_series(hurst, w):
    model = dataclasses.replace(MODEL, hurst=hurst)
    assert log_moments(model, 0.1, np.array([w]))[0, 0] == pytest.approx(power_series(model, w, 0.1), rel=1e-8)


def test_an_exploded_moment_is_infinite():
    """The rule itself would give a finite number there."""
    assert np.isfinite(log_moments(MODEL, 1.0, np.array([-1, -10, -1000], complex))[0]).tolist() == [True, False, False]


def assert_agrees_with_heston(heston, years):
    """Every Greek that is given is within its error. Returns how many are withheld."""
    names = ["value", *GREEKS]
    errors = ["error", *(f"{greek}_error" for greek in GREEKS)]
    models = heston, hx.RoughHeston(*heston.values, hurst=0.5)
    exact, rough = (hx.value(options(heston, years), model, MARKET, stat=names + errors) for model in models)
    for name, error in zip(names, errors, strict=True):
        assert not (np.abs(rough[name] - exact[name]) > rough[error] + exact[error]).any(), name
    assert (rough["error"] < 1e-5).all()
    return sum(np.isnan(rough[name]).sum() for name in names)


@pytest.mark.parametrize("seed", range(8))
def test_a_hurst_of_a_half_is_heston(seed):
    random = np.random.default_rng(seed)
    assert assert_agrees_with_heston(ordinary_model(random), log_uniform(random, 1 / 365, 10)) == 0


def test_the_greeks_of_a_wild_fit_are_given():
    assert assert_agrees_with_heston(hx.Heston(0.44, 0.27, 15.6, 3.3, -0.51), 2.0) == 0


@pytest.mark.parametrize(
    ("values", "years"), [((0.025, 0.081, 0.27, 2.8, -0.63), 0.2), ((0.036, 0.024, 0.35, 2.9, -0.42), 0.056)]
)
def test_a_stiff_equation_gives_no_wrong_greek(values, years):
    """The variance mostly sits at 0. The fewest steps give a good value there, but a poor gamma."""
    assert_agrees_with_heston(hx.Heston(*values), years)


@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.parametrize("years", [0.02, 2.0])
def test_derivatives_by_each_parameter_against_bumps(years, digital):
    """The last, by hurst, is no Greek, but a fit and the vega to its quotes need it."""
    log_strikes = np.array([-1.5, 0.0, 1.0]) * math.sqrt(MODEL.mean_variance(years))

    def rows(values):
        model = MODEL.with_values(values)
        return EXACT(model, np.full(3, years), log_strikes, digital=digital, derivatives=True).unscaled()

    for bump, found in zip(1e-4 * np.eye(6), rows(MODEL.values)[-6:], strict=True):
        bumped = (rows(MODEL.values + bump)[0] - rows(MODEL.values - bump)[0]) / 2e-4
        assert found == pytest.approx(bumped, rel=2e-5, abs=1e-8)


@pytest.mark.parametrize("years", [0.05, 2.0])
def test_greeks_against_bumps(years):
    strikes, step = np.array([90.0, 100.0, 105.0]), 1e-4

    def price(spot=100.0, years=years, vol0=MODEL.vol0):
        return hx.price(dataclasses.replace(MODEL, vol0=vol0), strikes, years, spot, rate=RATE)

    found = hx.greeks(MODEL, strikes, years, 100.0, rate=RATE)
    bumped = {
        "delta": (price(spot=100.01) - price(spot=99.99)) / 0.02,
        "gamma": (price(spot=100.01) - 2 * price() + price(spot=99.99)) / 0.01**2,
        "theta": (price(years=years - step) - price(years=years + step)) / (2 * step * 365),
        "vega": (price(vol0=MODEL.vol0 + step) - price(vol0=MODEL.vol0 - step)) / (2 * step * 100),
    }
    for name, expected in bumped.items():
        assert found[name] == pytest.approx(expected, rel=1e-4), name


def test_the_skew_steepens_as_a_power_of_the_expiry():
    def skew(years):
        step = 0.01 * math.sqrt(years)
        return np.diff(hx.implied_vol(MODEL, 100 * np.exp([-step, step]), years, 100.0))[0] / (2 * step)

    assert math.log(skew(1e-8) / skew(1e-7)) / math.log(0.1) == pytest.approx(MODEL.hurst - 0.5, abs=0.02)


@pytest.mark.parametrize("years", [0.01, 1.0, 5.0])
def test_mean_variance_is_the_slope_of_the_moment_function(years):
    slope = log_moments(MODEL, years, np.array([1e-20j]))[0, 0].imag * 1e20
    assert MODEL.mean_variance(years) == pytest.approx(-2 * slope, rel=1e-8)


def test_the_expected_variance_is_half_way_at_the_half_life():
    years = MODEL.half_life()
    variance = (MODEL.mean_variance(years + 1e-4) - MODEL.mean_variance(years - 1e-4)) / 2e-4
    assert variance == pytest.approx((MODEL.vol0**2 + MODEL.vol_long**2) / 2, rel=1e-7)
    assert dataclasses.replace(MODEL, hurst=0.5).half_life() == pytest.approx(math.log(2) / MODEL.kappa)


def test_a_surface_that_would_take_too_long_is_refused():
    with pytest.raises(TooSlow):
        hx.surface("call", MODEL, MARKET, np.linspace(0.1, 2, 200), [100], max_seconds=0.05)


@pytest.mark.parametrize(
    ("hurst", "ending"),
    [
        (0, "is 0, but must be above 0 and at most 0.5."),
        (-0.1, "is -0.1, but must be above 0 and at most 0.5."),
        (0.6, "If it is the kernel's alpha, take 0.5 off it."),
        (10, "Did you mean 10%?"),
    ],
)
def test_hurst_out_of_range(hurst, ending):
    with pytest.raises(hx.InputError, match=r"Hurst exponent \(hurst\)") as raised:
        dataclasses.replace(MODEL, hurst=hurst)
    assert str(raised.value).endswith(ending)
