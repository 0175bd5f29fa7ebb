"""Greeks and the exercise level."""

import dataclasses

import numpy as np
import pytest

from heston_xl import Heston
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.fourier.engine import european_value
from heston_xl.engines.pde.march import GridSolution
from heston_xl.engines.pde.reading import read
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import GREEKS
from heston_xl.products.claim import ExercisePeriod
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.window import Barrier, Window
from tests.engines.pde import black_scholes as bs
from tests.engines.pde.support import AMERICAN, BERMUDAN, MODEL, market, option, valuation, value

PUT = option(-1, style=AMERICAN)


@pytest.mark.parametrize("trade", [option(-1, 105), option(1, 95, cash=10.0)])
def test_every_greek_of_a_european(trade):
    found = valuation(trade, statistics=GREEKS).numbers
    for name, truth in Bumps(Scenario(trade, MODEL, market()), 1e-3).greeks(european_value, GREEKS).items():
        assert found[name] == pytest.approx(truth, rel=3e-3), name


@pytest.mark.parametrize(
    "trade",
    [PUT, option(1, barrier=Barrier(lower=85, knock_in=True, rebate=1)), option(1, 120, 1, AMERICAN, cash=10.0)],
)
def test_greeks_agree_with_fresh_prices(trade):
    names = ("delta", "gamma", "theta", "vega", "vega_long", "d_rho", "rho_rate", "dual_delta")

    def values(scenario):
        return value(*scenario, tolerance=3e-6)

    found = valuation(trade, statistics=names).numbers
    for name, truth in Bumps(Scenario(trade, MODEL, market()), 2e-2).greeks(values, names).items():
        assert found[name] == pytest.approx(truth, rel=1e-2), name


@pytest.mark.parametrize("rounding", [1.0 - 1e-15, 1.0 + 1e-15])
def test_readings_do_not_hang_on_the_last_digit_of_a_node_at_todays_point(rounding):
    spots, variances = np.linspace(50.0, 150.0, 11), np.linspace(0.0, 0.5, 9)
    values = np.outer(np.sin(spots / 30.0), np.exp(5.0 * variances))
    exact = read(GridSolution(spots, variances, values), 100.0, 0.5).numbers
    rounded = read(GridSolution(spots * rounding, variances * rounding, values), 100.0, 0.5).numbers
    assert rounded == pytest.approx(exact, rel=1e-10)


def test_a_put_is_smooth_and_convex_in_the_spot():
    level = valuation(PUT, statistics=["exercise_level"]).numbers["exercise_level"]
    spots = level + np.arange(-2.25, 12, 0.5)
    found = [valuation(PUT, MODEL, market(spot), ["delta", "gamma"]).numbers for spot in spots]
    values, deltas, gammas = (np.array([numbers[name] for numbers in found]) for name in ("value", "delta", "gamma"))
    taken = spots < level
    assert values[taken] == pytest.approx(100 - spots[taken], abs=1e-12)
    assert (deltas[taken] == -1).all()
    assert (gammas[taken] == 0).all()
    assert (values[~taken] > 100 - spots[~taken]).all()
    held = gammas[spots > level + 2]
    assert np.abs(np.diff(held, 2)).max() < 0.02 * held.min()
    assert np.diff(deltas[spots > level + 2]) / 0.5 == pytest.approx((held[1:] + held[:-1]) / 2, rel=0.02)


def test_a_put_beside_its_exercise_level_has_a_sharp_gamma():
    """There the value and the delta meet the payoff's, so the equation gives ½σ²S²Γ = rK - qS."""
    level = valuation(PUT, bs.FLAT, statistics=["exercise_level"])["exercise_level"]
    found = valuation(PUT, bs.FLAT, market(1.003 * level), ["gamma"])
    assert found["gamma"] == pytest.approx(2 * (0.05 * 100 - 0.02 * level) / (bs.VOL * level) ** 2, rel=0.01)


@pytest.mark.parametrize(("sign", "rate", "holding"), [(-1, 0.08, 0.0), (1, 0.03, 0.1)])
def test_the_exercise_level_of_a_very_long_option_is_the_perpetual_one(sign, rate, holding):
    drift = (rate - holding) / bs.VOL**2 - 0.5
    power = -drift + sign * np.sqrt(drift**2 + 2 * rate / bs.VOL**2)
    trade, underlying = option(sign, 100, 80, AMERICAN), market(100, rate, holding)
    found = valuation(trade, bs.FLAT, underlying, ["exercise_level"], tolerance=1e-3)
    assert found.numbers["exercise_level"] == pytest.approx(100 * power / (power - 1), rel=1e-3)


def test_a_level_far_from_the_spot_is_found():
    """Near expiry it is just beyond strike·rate/yield."""
    found = valuation(option(1, 100, 0.02, AMERICAN), MODEL, market(100, 0.05, 0.005), ["exercise_level"])
    assert 1000 < found.numbers["exercise_level"] < 1050


def test_the_level_of_a_right_that_ends_today():
    trade = ScheduledClaim(Window(0, 1), -1, (ExercisePeriod(0, 0, 100), ExercisePeriod(1, 1, 100)))
    level = valuation(trade, bs.FLAT, statistics=["exercise_level"]).numbers["exercise_level"]
    assert bs.vanilla(-1, level, 100, 1) == pytest.approx(100 - level, abs=2e-3)


@pytest.mark.parametrize(
    ("trade", "reason"),
    [
        (option(-1), "no early exercise"),
        (option(-1, style=BERMUDAN, fixings=4), "cannot be exercised today"),
        (dataclasses.replace(PUT, barrier=Barrier(upper=120, knock_in=True)), "knocked in"),
        (option(1, style=AMERICAN), "does not pay"),
    ],
)
def test_why_there_is_no_level(trade, reason):
    found = valuation(trade, MODEL, market(holding=0), ["exercise_level"])
    assert reason in found.reasons["exercise_level"]
    assert "exercise_level" not in found.numbers


def test_the_value_does_not_depend_on_what_else_is_asked():
    model = Heston(0.0, 0.3, 2.0, 0.0, -1.0)
    found = valuation(PUT, model, statistics=GREEKS).numbers
    assert found["value"] == value(PUT, model)
    assert set(found) == {"value", "error", *GREEKS}
