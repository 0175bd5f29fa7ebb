"""The compiled parts of a search, against the same sums in numpy."""

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.calibration.marquardt_step import damped_step
from heston_xl.calibration.term_structure import fitted_fading, levels_and_skews
from tests.support import ROOT


def test_a_step_that_meets_no_limit_solves_the_damped_normal_equations():
    random = np.random.default_rng(0)
    residuals, jacobian, scales, room = random.normal(size=37), random.normal(size=(5, 37)), np.zeros(5), np.ones(5)
    step, promised, normal = damped_step(residuals, jacobian, scales, 0.1, -9.0 * room, 9.0 * room)
    assert normal == pytest.approx(jacobian @ jacobian.T, rel=1e-12)
    assert step == pytest.approx(np.linalg.solve(normal + 0.1 * np.diag(scales), -jacobian @ residuals), rel=1e-12)
    assert promised == pytest.approx(np.sum(residuals**2) - np.sum((residuals + step @ jacobian) ** 2), rel=1e-12)


def test_levels_and_skews_interpolate_each_expiry():
    random = np.random.default_rng(0)
    years, vols = random.choice(np.linspace(0.1, 3.0, 20), 60), random.uniform(0.1, 0.4, 60)
    log_strikes = random.normal(0.0, 0.3, 60).round(1)  # Some strikes repeat, and some are at the forward.
    order = np.lexsort((log_strikes, years))
    terms, levels, skews = levels_and_skews(years, log_strikes, vols, order)
    assert terms.tolist() == np.unique(years).tolist()
    for term, level, skew in zip(terms, levels, skews, strict=True):
        due, deviation = order[years[order] == term], level * np.sqrt(term)
        below, middle, above = np.interp((-deviation, 0.0, deviation), log_strikes[due], vols[due])
        assert (level, skew) == pytest.approx((middle, (above - below) / (2.0 * deviation)), abs=1e-14)


def test_the_fading_of_first_order_levels_and_skews_gives_back_their_parameters():
    terms, v0, theta, kappa, rho_sigma = np.array([0.1, 0.5, 1.0, 3.0]), 0.09, 0.04, 0.5, -0.3
    memories = -np.expm1(-kappa * terms) / (kappa * terms)
    levels = np.sqrt(theta + (v0 - theta) * memories)
    skews = rho_sigma * (1.0 - memories) / (2.0 * kappa * terms * levels)
    assert fitted_fading(terms, levels, skews) == pytest.approx((v0, theta, kappa, rho_sigma), rel=1e-12)


def test_the_volatilities_of_the_last_trial_are_those_of_the_fit_and_of_no_other_model():
    fit = hx.calibrate(ROOT / "examples" / "chain_monday.csv")
    loss = fit.optimum.objective
    loss(fit.model.values, True)
    assert loss.known_vols(fit.model) == pytest.approx(fit.diagnosis.model_vols, abs=1e-13)
    assert loss.known_vols(fit.model.with_values(0.99 * fit.model.values)) is None
