"""Changes of value and differences on a pricer's meshes, against new pricers and exact values."""

import dataclasses

import numpy as np
import pytest

from heston_xl import Heston, PiecewiseHeston
from heston_xl.engines.fourier.engine import european_value
from heston_xl.engines.pde import refinement
from heston_xl.engines.pde.engine import GRID
from heston_xl.engines.pde.march import solve
from heston_xl.engines.scenario import Scenario, Shift
from heston_xl.engines.settings import PricingSettings, TooSlow
from heston_xl.engines.statistics import GREEKS
from heston_xl.market.market import Market
from heston_xl.market.rates import DiscountCurve
from heston_xl.products.option_claim import settled
from heston_xl.products.window import Barrier
from tests.engines.pde.support import AMERICAN, BERMUDAN, MODEL, market, option

SPX = Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)
ETH = Heston(0.73, 0.74, 6.5, 3.67, 0.01)
PIECEWISE = PiecewiseHeston(
    0.22, [0.25, 0.6, 2.0], [0.2, 0.3, 0.25], [1.0, 3.0, 0.6], [0.9, 0.5, 0.7], [-0.8, -0.2, 0.3]
)
DIVIDENDS = ((0.1, 1.0), (0.35, 1.0), (0.6, 1.0))
PUT = option(-1.0, years=0.5, style=AMERICAN)
KNOCK_OUT = option(1.0, years=0.5, barrier=Barrier(lower=85.0, rebate=2.0))
KNOCK_IN = option(-1.0, years=0.5, barrier=Barrier(lower=85.0, knock_in=True))
BOOK = {
    "american": Scenario(PUT, SPX, market()),
    "short american": Scenario(option(1.0, years=0.02, style=AMERICAN), SPX, market(holding=0.08)),
    "never early": Scenario(option(1.0, style=AMERICAN), SPX, market(holding=0.0)),
    "bermudan": Scenario(option(-1.0, style=BERMUDAN, fixings=4), ETH, market()),
    "knock-out": Scenario(KNOCK_OUT, SPX, market()),
    "knock-in": Scenario(KNOCK_IN, SPX, market()),
    "discrete": Scenario(option(1.0, years=0.5, barrier=Barrier(upper=125.0), fixings=6), MODEL, market()),
    "touch": Scenario(option(1.0, 130.0, style=AMERICAN, cash=100.0), ETH, market()),
    "dividends": Scenario(option(1.0, years=0.5, style=AMERICAN), MODEL, market(dividends=DIVIDENDS)),
    "escrowed": Scenario(KNOCK_IN, MODEL, market(dividends=DIVIDENDS, dividend_model="escrowed")),
}


def pricer(scenario, statistics=(), **settings):
    return GRID.prepare([scenario], statistics, PricingSettings(**settings))[0]


def at(scenario, spot):
    return Scenario(settled(scenario.claim, spot), scenario.model, scenario.market.with_spot(spot))


def with_vol_added(scenario, amount):
    return scenario.shifted(Shift(parameters={"vol0": amount, "vol_long": amount}))


def assert_agrees_with_a_new_pricer(own, scenario, change):
    if scenario.claim.window.expiry:
        new = pricer(scenario).valuation()
        assert abs(own.value + change.amount - new.value) <= own.error + change.error + new.error + 1e-12
    else:
        assert own.value + change.amount == pytest.approx(scenario.claim.payoff.cash, abs=1e-12)
    assert change.error <= 4 * own.allowed_error


@pytest.mark.parametrize("name", BOOK)
def test_a_ladder_of_spots_agrees_with_new_pricers(name):
    frozen, scenarios = pricer(BOOK[name]), [at(BOOK[name], spot) for spot in np.linspace(50.0, 150.0, 21)]
    changes = frozen.changes(scenarios)
    assert changes[10].amount == 0.0
    for place in (0, 6, 8, 11, 14, 20):
        assert_agrees_with_a_new_pricer(frozen.valuation(), scenarios[place], changes[place])


def test_a_ladder_takes_one_solution_and_counts_its_work(monkeypatch):
    pricers, seconds = [pricer(scenario) for scenario in BOOK.values()], []

    def counted(contract, model, underlying, layout, size):
        seconds.append(refinement.solve_seconds(contract, size))
        return solve(contract, model, underlying, layout, size)

    monkeypatch.setattr(refinement, "solve", counted)
    reported = sum(
        change.seconds
        for frozen, scenario in zip(pricers, BOOK.values(), strict=True)
        for change in frozen.changes([at(scenario, spot) for spot in np.linspace(80.0, 120.0, 21)])
    )
    assert sum(seconds) <= reported <= 3 * sum(frozen.valuation().seconds for frozen in pricers)
    seconds.clear()
    assert pricers[0].changes([at(BOOK["american"], 101.0)])[0].amount < 0.0
    assert not seconds


def test_the_error_of_a_change_covers_the_exact_one():
    base = Scenario(option(1.0, years=0.25), SPX, market())
    scenarios = [at(moved, spot) for moved in (base, with_vol_added(base, 0.03)) for spot in np.linspace(60, 140, 17)]
    for scenario, change in zip(scenarios, pricer(base).changes(scenarios), strict=True):
        assert abs(change.amount - european_value(scenario) + european_value(base)) <= change.error <= 2e-3


def test_changes_keep_within_the_bounds():
    base, spots = BOOK["american"], np.linspace(40.0, 250.0, 43)
    frozen = pricer(base)
    values = frozen.valuation().value + np.array([each.amount for each in frozen.changes([at(base, s) for s in spots])])
    europeans = [european_value(at(base._replace(claim=option(-1.0, years=0.5)), spot)) for spot in spots]
    assert (values >= np.maximum(100.0 - spots, europeans) - 1e-12).all()


@pytest.mark.parametrize("name", BOOK)
def test_tiny_shifts_give_the_greeks(name):
    base = BOOK[name]
    frozen = pricer(base, ["delta", "vega"])
    tiny = [at(base, 100.0001), base.shifted(Shift(parameters={"vol0": 1e-4}))]
    for others in ([], [at(base, 120.0)]):
        by_spot, by_vol, *_ = frozen.changes(tiny + others)
        assert by_spot.amount / 1e-4 == pytest.approx(frozen.valuation()["delta"], rel=2e-3)
        assert by_vol.amount / 1e-2 == pytest.approx(frozen.valuation()["vega"], rel=2e-3)


@pytest.mark.parametrize("name", ["american", "knock-in", "dividends", "escrowed"])
def test_near_models_curves_and_dates_go_on_the_same_mesh(name):
    base = BOOK[name]
    moved = [with_vol_added(base, 0.05), base.shifted(Shift(rate=0.01)), base.shifted(Shift(years=7 / 365))]
    frozen, scenarios = pricer(base), [at(scenario, spot) for scenario in moved for spot in (90.0, 108.0)]
    for scenario, change in zip(scenarios, frozen.changes(scenarios), strict=True):
        assert_agrees_with_a_new_pricer(frozen.valuation(), scenario, change)


def test_a_yield_that_makes_exercise_pay_is_solved_on_a_mesh():
    base = BOOK["never early"]
    frozen, scenario = pricer(base), base.shifted(Shift(dividend_yield=0.04))
    assert_agrees_with_a_new_pricer(frozen.valuation(), scenario, *frozen.changes([scenario]))


def test_what_its_mesh_does_not_suit_is_left_to_a_new_pricer():
    base = BOOK["dividends"]
    scenarios = [
        with_vol_added(base, 0.3),
        base._replace(market=market(dividends=DIVIDENDS[1:])),
        base._replace(claim=PUT),
        base._replace(claim=option(1.0, years=0.11, style=AMERICAN)),
        base.shifted(Shift(rate=0.5)),
    ]
    assert pricer(base).changes(scenarios) == [None] * 5
    waiting = Scenario(dataclasses.replace(KNOCK_IN, exercise=AMERICAN), MODEL, market())
    assert pricer(waiting).changes([at(waiting, 80.0)]) == [None]
    assert pricer(BOOK["escrowed"]).changes([at(BOOK["escrowed"], 2.0)]) == [None]


def test_the_users_grid_gets_an_honest_error():
    base = Scenario(option(1.0), MODEL, market())
    frozen, moved = pricer(base, spot_points=30, variance_points=12, steps=8), with_vol_added(at(base, 101.0), 0.002)
    exact = european_value(moved) - european_value(base)
    for found in (*frozen.changes([moved]), *frozen.differences([[(moved, 1.0), (base, -1.0)]])):
        assert 1e-4 < abs(found.amount - exact) <= found.error < 2 * abs(found.amount - exact)


def test_changes_are_held_to_max_seconds():
    base = BOOK["american"]
    with pytest.raises(TooSlow):
        pricer(base, max_seconds=0.05).changes([with_vol_added(base, 0.001 * n) for n in range(1, 30)])


def along(base, direction):
    """A central difference along a direction in the model's parameters."""
    return [(base._replace(model=base.model.with_values(base.model.values + s * direction)), s / 2) for s in (1, -1)]


def mixed_stencils(base, count):
    shares = np.random.default_rng(1).uniform(-0.01, 0.01, (count, base.model.values.size))
    return [along(base, share * base.model.values) for share in shares]


@pytest.mark.parametrize("model", [SPX, PIECEWISE])
def test_differences_along_mixed_directions_match_the_exact_ones(model):
    base = Scenario(option(-1.0, 90.0), model, market())
    stencils = mixed_stencils(base, 3)
    for stencil, found in zip(stencils, pricer(base).differences(stencils), strict=True):
        assert found.amount == pytest.approx(sum(w * european_value(each) for each, w in stencil), rel=3e-3)


def test_differences_match_the_greeks_for_about_the_same_work():
    greeks, work, greeks_work = ["vega", "vega_long", "d_kappa", "d_vol_of_vol", "d_rho"], 0.0, 0.0
    for base in (BOOK[name] for name in ("american", "never early", "knock-out", "knock-in", "dividends")):
        frozen, with_greeks = pricer(base), pricer(base, greeks).valuation()
        direction = frozen.bump * np.array([0.2, 0.1, -3.0, 0.5, 0.5])
        expected = sum(
            with_greeks[name] / GREEKS[name].unit * move for name, move in zip(greeks, direction, strict=True)
        )
        found = frozen.differences([along(base, direction), *mixed_stencils(base, 5)])
        assert found[0].amount == pytest.approx(expected, rel=3e-3)
        work += sum(each.seconds for each in found)
        greeks_work += with_greeks.seconds - frozen.valuation().seconds
    assert 0.0 < work <= 1.3 * greeks_work


@pytest.mark.parametrize("claim", [PUT, KNOCK_IN])
def test_bumps_of_each_pillar_add_up_to_a_bump_of_all(claim):
    days = np.array([30.0, 91.0, 365.0])

    def on_curve(bumps):
        curve = DiscountCurve(list(zip(45000.0 + days, np.exp(-(0.04 + bumps) * days / 365), strict=True)))
        return Scenario(claim, SPX, Market(100.0, 45000.0, curve))

    stencils = [[(on_curve(s * bumps), s / 2) for s in (1, -1)] for bumps in 1e-3 * np.eye(3)]
    up, down = (pricer(on_curve(bumps), tolerance=3e-6).valuation().value for bumps in (1e-3, -1e-3))
    total = sum(each.amount for each in pricer(on_curve(0.0)).differences(stencils))
    assert total == pytest.approx((up - down) / 2, rel=3e-3)


def test_a_difference_across_a_barrier_takes_the_rebate():
    base = at(BOOK["knock-out"], 85.5)
    [found] = pricer(base).differences([[(base, 1.0), (at(base, 84.5), -1.0)]])
    assert found.amount == pricer(base).valuation().value - 2.0
