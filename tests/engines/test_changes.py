"""Changes of value and differences, on the formulas and on a simulation's own paths."""

import dataclasses

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.montecarlo.engine import SIMULATION
from heston_xl.engines.registry import engine_for
from heston_xl.engines.scenario import Scenario, Shift
from heston_xl.engines.settings import PricingSettings, TooSlow
from heston_xl.products.asian import AsianClaim
from heston_xl.products.option_claim import Exercise, OptionClaim
from heston_xl.products.payoff import CALL, PUT, Leg, Payoff
from heston_xl.products.window import Window
from tests.engines.desk_cases import BATES, FALLING, PLAIN, SPX

PUT_OPTION = OptionClaim(Window(0, 0.5), Payoff((Leg(1, PUT, 100),)))
GEOMETRIC = AsianClaim(Window(0, 0.5, 10), CALL, 100, geometric=True)
AMERICAN = dataclasses.replace(PUT_OPTION, exercise=Exercise.AMERICAN)
SMALL_SHIFTS = [Shift(spot=1), Shift(years=1 / 365), Shift(rate=0.01)]
LARGE_SHIFTS = [Shift(spot=-50), Shift(spot=50), Shift(parameters={"vol0": 0.2, "vol_long": 0.2})]


def prepared(base, engine=SIMULATION, **settings):
    return engine.prepare([base], (), PricingSettings(threads=1, **settings))[0]


def best(scenario):
    return prepared(scenario, engine_for(scenario, "auto")).valuation()


@pytest.mark.parametrize("claim", [PUT_OPTION, GEOMETRIC])
def test_a_formulas_change_is_exact(claim):
    base = Scenario(claim, SPX, PLAIN)
    scenarios = [base, *map(base.shifted, SMALL_SHIFTS + LARGE_SHIFTS)]
    changes = prepared(base, engine_for(base, "exact")).changes([*scenarios, base._replace(market=FALLING)])
    assert changes.pop() is None
    assert changes[0][:2] == (0, 0)
    expected = [best(scenario).value - best(base).value for scenario in scenarios]
    assert [change.amount for change in changes] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("claim", "model"), [(PUT_OPTION, BATES), (GEOMETRIC, SPX), (AMERICAN, SPX)])
def test_simulated_changes_are_within_their_errors(claim, model):
    base = Scenario(claim, model, PLAIN)
    scenarios, pricer, before = [*map(base.shifted, SMALL_SHIFTS + LARGE_SHIFTS)], prepared(base), best(base)
    changes = pricer.changes(scenarios)
    for scenario, change in zip(scenarios, changes, strict=True):
        after = best(scenario)
        assert abs(change.amount - (after.value - before.value)) <= 1.5 * change.error + after.error + before.error
        assert change.seconds > 0
    assert max(change.error for change in changes[: len(SMALL_SHIFTS)]) < pricer.valuation().error


@pytest.mark.parametrize("claim", [GEOMETRIC, AMERICAN])
def test_the_same_inputs_in_other_objects_change_nothing(claim):
    base = Scenario(claim, SPX, PLAIN)
    twin = base._replace(market=hx.Market(100, 45001.0, PLAIN.discount_curve, PLAIN.dividend_curve))
    assert twin != base
    assert [change[:2] for change in prepared(base, tolerance=1e-4).changes([base, twin])] == [(0, 0), (0, 0)]


def test_a_later_date_keeps_the_random_numbers_of_the_fixings_that_are_left():
    base = Scenario(AsianClaim(Window(0, 60 / 365, 60), CALL, 100, geometric=True), SPX, PLAIN)
    later = base._replace(claim=dataclasses.replace(base.claim, window=Window(-1 / 365, 59 / 365, 60), accrued=100))
    pricer = prepared(base)
    [change] = pricer.changes([later])
    assert abs(change.amount - (best(later).value - best(base).value)) <= 1.5 * change.error
    assert change.error < pricer.valuation().error


def test_what_the_paths_cannot_hold_is_left_to_a_new_pricer():
    base = Scenario(GEOMETRIC, SPX, PLAIN)
    others = [
        base._replace(claim=dataclasses.replace(GEOMETRIC, window=Window(0, 0.5, 7))),
        base._replace(market=FALLING),
        base._replace(model=dataclasses.replace(SPX, vol_of_vol=5)),
        base._replace(claim=OptionClaim(Window(0, 0), Payoff(cash=1))),
    ]
    *left, kept = prepared(base).changes([*others, base.shifted(Shift(spot=1))])
    assert left == [None] * len(others)
    assert kept.amount > 0


def test_a_scenario_that_is_refused_does_not_spoil_the_others():
    [(_, claim)] = hx.VarianceSwap(strike=0.04, expiry=0.5, fixings=10).resolve(FALLING)
    base = Scenario(claim, SPX, FALLING)
    ruined, moved = prepared(base, paths=1024).changes([base.shifted(Shift(spot=step)) for step in (-97, -20)])
    assert ruined is None
    assert moved.amount > 0


def test_simulated_differences_along_mixed_directions_match_the_formula():
    base = Scenario(PUT_OPTION, SPX, PLAIN)
    pricer = prepared(base)
    steps = pricer.bump * SPX.values * np.array([[1, 1, 1, 1, 1], [1, 1, -1, -1, 0.3]])
    stencils = [[(base._replace(model=SPX.with_values(SPX.values + n * step)), n) for n in (1, -1)] for step in steps]
    stencils.append([(base.shifted(Shift(rate=1e-3)), 1), (base, -1)])
    for found, exact in zip(pricer.differences(stencils), prepared(base, FOURIER).differences(stencils), strict=True):
        assert abs(found.amount - exact.amount) <= 1.5 * found.error < 0.1 * abs(exact.amount)


def test_too_many_scenarios_are_refused_before_the_work():
    base = Scenario(PUT_OPTION, SPX, PLAIN)
    with pytest.raises(TooSlow):
        prepared(base, paths=65536, max_seconds=1).changes([base.shifted(Shift(spot=n)) for n in range(1, 100)])
