"""The transposed scheme and the adjoint's Greeks, against backward solves and bumps."""

import numpy as np
import pytest

from heston_xl import Heston, PiecewiseHeston
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.pde import adjoint, greeks, region
from heston_xl.engines.pde.contract import contract_of
from heston_xl.engines.pde.events import payoff_values, take_larger, take_larger_transposed
from heston_xl.engines.pde.layout import layout_for
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import MeshSequence
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import NUMBERED_STATISTICS, error_of
from heston_xl.market.market import Market
from heston_xl.market.rates import DiscountCurve
from heston_xl.models.diffusion import QuantoDrift
from heston_xl.products.claim import ExercisePeriod
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.window import Barrier, Window
from tests.engines.pde.support import AMERICAN, BERMUDAN, MODEL, market, option, valuation, value

SPX = Heston(0.1724, 0.1954, 3.6214, 0.9701, -0.8016)
PIECEWISE = PiecewiseHeston(0.22, [0.25, 0.6, 2], [0.2, 0.3, 0.25], [1, 3, 0.6], [0.9, 0.5, 0.7], [-0.8, -0.2, 0.3])
CURVE = DiscountCurve([(45090, 0.995), (45200, 0.975), (45500, 0.92)])
PUT = option(-1, style=AMERICAN)
GREEKS = ("theta", *NUMBERED_STATISTICS[5:], "dual_delta")
WITH_ERRORS = (*GREEKS, *map(error_of, GREEKS))

CASES = {
    "put": (PUT, SPX, market()),
    "call with dividends": (option(1, 95, style=AMERICAN), MODEL, market(dividends=[(0.3, 2.0), (1.0, 3.0)])),
    "bermudan": (option(-1, style=BERMUDAN, fixings=4), MODEL, market(dividends=[(0.5, 2.0)])),
    "binary with a dividend": (option(1, 110, cash=10.0), MODEL, market(dividends=[(0.4, 2.0)])),
    "piecewise on a curve": (PUT, PIECEWISE, Market(100, 45000.0, CURVE)),
    "quanto": (PUT, MODEL.as_quanto(QuantoDrift(0.06, -0.03)), market()),
    "nodes that follow the forward": (
        option(-1, 80, style=AMERICAN),
        Heston(0.1, 0.1, 2, 0.2, 0),
        market(100, 0.2, 0.45),
    ),
    "two strikes": (
        ScheduledClaim(Window(0, 1), -1, (ExercisePeriod(0.2, 0.5, 105), ExercisePeriod(0.5, 1, 100))),
        MODEL,
        market(),
    ),
    "parameters at their limits": (PUT, Heston(0.2, 0.3, 0.0, 0.3, -1.0), market()),
}


def meshes_for(claim, model, underlying):
    contract = contract_of(claim)
    return MeshSequence(contract, model, underlying, layout_for(contract, model, underlying), PricingSettings())


@pytest.mark.parametrize(
    "model", [SPX, PIECEWISE, MODEL.as_quanto(QuantoDrift(0.06, -0.03))], ids=lambda each: each.name
)
def test_the_transposed_scheme_gives_the_backward_solves_numbers(model):
    meshes = meshes_for(option(1, 105), model, market(dividends=[(0.3, 2.0), (0.6, 1.0), (1.0, 1.0)]))
    timeline = meshes.timeline(3)
    payoffs = payoff_values(meshes.contract.payoff, timeline.final_spots())[:, 0]
    found = [adjoint.state_prices(timeline, meshes, reading) @ payoffs for reading in READINGS]
    assert found == pytest.approx(meshes.reading(3).numbers, rel=1e-8)


def test_the_transpose_of_exercise_on_a_date():
    random = np.random.default_rng(0)
    spots = np.cumsum(random.uniform(1, 2, 12))
    values, direction, weights = random.normal(size=(3, 12, 4))
    payoff = random.normal(size=12)
    up, down = values + 1e-6 * direction, values - 1e-6 * direction
    take_larger(up, spots, payoff)
    take_larger(down, spots, payoff)
    expected = (weights * (up - down)).sum() / 2e-6
    take_larger_transposed(weights, values, spots, payoff)
    assert (weights * direction).sum() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_the_adjoints_greeks_agree_with_bumps(name, monkeypatch):
    found = valuation(*CASES[name], WITH_ERRORS, max_seconds=4)
    monkeypatch.setattr(greeks, "has_adjoint", lambda *_: False)
    bumped = valuation(*CASES[name], WITH_ERRORS, max_seconds=8)
    assert found.seconds < 0.7 * bumped.seconds
    for greek in GREEKS:
        assert abs(found[greek] - bumped[greek]) <= found[error_of(greek)] + bumped[error_of(greek)], greek
        assert found[greek] == pytest.approx(bumped[greek], rel=5e-3, abs=1e-4), greek


def test_running_each_stretch_again_gives_what_one_tape_does(monkeypatch):
    whole = valuation(*CASES["call with dividends"], GREEKS).numbers
    monkeypatch.setattr(adjoint, "_MOST_TAPED", 0)
    monkeypatch.setattr(region, "_NODE_STEPS_AT_ONCE", 1)
    assert valuation(*CASES["call with dividends"], GREEKS).numbers == pytest.approx(whole, rel=1e-7)


@pytest.mark.parametrize("barrier", [None, Barrier(upper=200)])
def test_rho_at_a_rate_near_zero_is_not_blurred(barrier):
    """Exercise starts to pay as the rate passes 0, so a bump must not reach across."""
    trade, underlying = option(-1, 130, style=AMERICAN, barrier=barrier), market(rate=5e-4, holding=0)
    found = valuation(trade, MODEL, underlying, ["rho_rate", "rho_rate_error"])
    fresh = Bumps(Scenario(trade, MODEL, underlying), 5e-4).greeks(lambda each: value(*each), ["rho_rate"])
    assert found["rho_rate"] == pytest.approx(fresh["rho_rate"], rel=5e-3)


def test_ten_greeks_take_a_few_times_the_work_of_the_value():
    assert valuation(PUT, SPX, statistics=NUMBERED_STATISTICS).seconds <= 4.5 * valuation(PUT, SPX).seconds
