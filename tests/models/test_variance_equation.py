"""The Europeans of quantos and of heston-hw, against reference values and against a spectral solution."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import heston_xl as hx
from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.variance_equation.panels import frequency_panels
from tests.quantos.cases import DAX, SLOW, SPX, STEPPED, TODAY
from tests.support import reference
from tools.variance_equation_sweep import fine_factors, sweep

CASES = [case for case in reference("more_models.json")["cases"] if case["model"] in ("heston-hw", "heston quanto")]
_DEGREE, _HIGHEST_VOL = 96, 5.0


def continuous(rate):
    return hx.Rate(rate, "continuous")


def priced(case):
    given, product = case["inputs"], case["product"]
    heston = given["v0"] ** 0.5, given["theta"] ** 0.5, given["kappa"], given["sigma"], given["rho"]
    rate, expiry = given.get("foreign_rate", given.get("rate")), product["expiry"]
    market = hx.Market(given["spot"], TODAY, continuous(rate), continuous(given["dividend_yield"]))
    if case["model"] == "heston-hw":
        model = hx.HestonHullWhite(*heston, given["rate_reversion"], given["rate_vol"], given["rho_price_rate"])
        return hx.value(hx.Option(kind=product["type"], strike=product["strike"], expiry=expiry), model, market)
    terms = {
        "expiry": expiry,
        "quanto_vol": given["fx_vol"],
        "quanto_correlation": given["rho_price_fx"],
        "quanto_rate": continuous(given["domestic_rate"]),
        "quanto_variance_correlation": given["rho_variance_fx"],
    }
    if product["type"] == "quanto call":
        return hx.value(hx.Option(kind="call", strike=product["strike"], **terms), hx.Heston(*heston), market)
    undiscounted = hx.Forward(strike=0, quantity=math.exp(given["domestic_rate"] * expiry), **terms)
    return hx.value(undiscounted, hx.Heston(*heston), market)


def test_both_kinds_have_reference_cases():
    assert {case["model"] for case in CASES} == {"heston-hw", "heston quanto"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_values(case):
    found = priced(case)
    assert abs(found.value - case["expected"]) <= case["uncertainty"] + found.error
    assert found.error < 1e-5 * case["inputs"]["spot"]


def spectral_moment(power, vol0, periods, price_drift=0.0, variance_drift=0.0, rate=(1.0, 0.0, 0.0)):
    """E[(S_T/F)^w] by Chebyshev collocation in x = √v, with nothing divided out.

    `periods` has the length, κ, θ, σ and ρ of each, from today on. `rate` has the three of heston-hw.
    """
    reversion, rate_vol, correlation = rate
    places = np.arange(_DEGREE + 1)
    nodes = 0.5 * _HIGHEST_VOL * (1.0 - np.cos(math.pi * places / _DEGREE))
    weights = (-1.0) ** places * np.where(places % _DEGREE, 1.0, 0.5)
    first = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(nodes.size))
    first -= np.diag(first.sum(axis=1))
    # The solution is smooth in v, so its slope in x is 0 at 0. That gives the value there from the others.
    extended = np.vstack([-first[0, 1:] / first[0, 0], np.eye(_DEGREE)])
    slope, bend, x = (first @ extended)[1:], (first @ first @ extended)[1:], nodes[1:]
    bend[-1] = 0.0  # The drift points inwards at the top.
    half = 0.5 * power * (power - 1.0)

    def duration(years):
        return -math.expm1(-reversion * years) / reversion

    values, elapsed = np.ones(_DEGREE, complex), 0.0
    for length, kappa, theta, sigma, rho in reversed(periods):
        drift = (kappa * theta - sigma**2 / 4) / x - (kappa - rho * sigma * power) * x - variance_drift * sigma
        steady = sigma**2 / 8 * bend + 0.5 * drift[:, None] * slope + np.diag(half * x * x - power * price_drift * x)

        def matrix(years, _=None, steady=steady):
            return steady + np.diag(2.0 * half * correlation * rate_vol * duration(years) * x)

        span = elapsed, elapsed + length
        solved = solve_ivp(lambda t, g: matrix(t) @ g, span, values, "BDF", jac=matrix, rtol=1e-10, atol=1e-12)
        values, elapsed = solved.y[:, -1], span[1]
    shares = weights / (vol0 - nodes)
    bond_variance = quad(lambda years: (rate_vol * duration(years)) ** 2, 0.0, elapsed)[0]
    return shares @ extended @ values / shares.sum() * np.exp(half * bond_variance)


def one_period(model, years):
    return [(years, model.kappa, model.vol_long**2, model.vol_of_vol, model.rho)]


def with_rate(model, years, *rate):
    return hx.HestonHullWhite(*model.values, *rate), years, one_period(model, years), {"rate": rate}


def as_quanto(model, years, price, variance, periods=None):
    drifts = {"price_drift": price, "variance_drift": variance}
    return model.as_quanto(QuantoDrift(price, variance)), years, periods or one_period(model, years), drifts


@pytest.mark.parametrize(
    ("model", "years", "periods", "terms"),
    [
        with_rate(SPX, 5.0, 0.05, 0.015, 0.5),
        with_rate(SLOW, 10.0, 0.01, 0.01, -0.6),
        as_quanto(DAX, 2.0, -0.1, 0.1),
        as_quanto(SLOW, 5.0, 0.1, -0.08),
        as_quanto(STEPPED, 2.0, -0.1, 0.1, [(0.5, 3.0, 0.22**2, 1.1, -0.75), (1.5, 1.0, 0.27**2, 0.5, -0.6)]),
    ],
    ids=["spx rate", "slow rate", "dax quanto", "slow quanto", "piecewise quanto"],
)
def test_the_moments_are_those_of_a_spectral_solution(model, years, periods, terms):
    """Both those that price, within their own error, and the finer ones that the sweep takes as the truth."""
    equation = model.equation(model.values, years)
    solved = frequency_panels(equation).solved
    for frequency in (0.5, 4.0):
        place = np.unravel_index(np.abs(solved.powers.imag - frequency).argmin(), solved.powers.shape)
        power, affine = solved.powers[place], np.exp(solved.log_affine[place])
        expected = spectral_moment(power, model.values[0], periods, **terms)
        assert abs(expected - affine) > 1e-4  # The terms in √v matter here.
        assert abs(solved.moments[place] - expected) <= solved.errors[place] + 1e-8
        assert abs(affine * fine_factors(equation, np.array([power]))[0] - expected) <= 1e-8


def test_a_short_sweep_stays_within_its_errors():
    findings = [*sweep(count=6, seed=0)]
    assert {finding.model.name for finding in findings} == {"heston", "heston-hw"}
    for _, _, misses, errors in findings:
        assert (misses <= errors).all()
        assert errors.max() < 1e-4
