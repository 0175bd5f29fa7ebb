"""The simulation under escrowed dividends, and touches that pay in units of the underlying."""

import dataclasses
import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.european_legs import EuropeanLegs, leg_values
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.montecarlo.engine import LEAST_SQUARES_SIMULATION
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.plan import first_timeline
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.sampling import Sampler
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.engines.montecarlo.variance_reduction import variance_reduction
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.transforms.engine import transform_value
from heston_xl.products.asian import AsianClaim
from heston_xl.products.cliquet import CliquetClaim
from heston_xl.products.forward_start import ForwardStartClaim
from heston_xl.products.lookback import LookbackClaim
from heston_xl.products.option_claim import Exercise, OptionClaim
from heston_xl.products.payoff import CALL, PUT, Payoff
from heston_xl.products.variance import VarianceClaim, VariancePayoff
from heston_xl.products.window import Barrier, Window
from tests.engines.desk_cases import BATES, ESCROWED, ETH, MODELS, PLAIN, SPX
from tests.engines.montecarlo.cases import assert_agrees, market, simulated, valuation, vanilla
from tests.engines.running import on_grid, valuations

YEAR = Window(0, 1)
# With no carry, and one dividend after expiry, the price is a plain one of 60 plus a constant 40.
DISPLACED = hx.Market(100, 45000.0, *[hx.Rate(0.05, "continuous")] * 2, [(2, 20), (3, 20)], "escrowed")
RISKY = market(60, 0.05, 0.05)
SWAP = VarianceClaim(YEAR, VariancePayoff.VARIANCE_SWAP, 0.0)


def assert_match(found, other, largest_error):
    assert_agrees(found, other[0], largest_error, other[1] / 2)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_european_matches_the_formula(model):
    claim = OptionClaim(Window(0, 0.7), vanilla(CALL, 95))
    assert_agrees(simulated(claim, model, ESCROWED), valuations(FOURIER, [claim], model, ESCROWED)[0].value, 0.02)


def test_the_greeks_that_move_the_escrow_match_the_formula():
    claim, greeks = OptionClaim(Window(0, 0.25), vanilla(PUT, 95)), ["delta", "theta", "rho_rate", "rho_hold"]
    found = valuation(claim, SPX, ESCROWED, greeks + [f"{name}_error" for name in greeks], paths=65536)
    [exact] = valuations(FOURIER, [claim], SPX, ESCROWED, greeks)
    for name in greeks:
        assert_agrees((found[name], found[f"{name}_error"]), exact[name], 0.05 * abs(exact[name]))


DISPLACED_CLAIMS = {
    "knock-out": lambda c: OptionClaim(YEAR, vanilla(PUT, 100 - c), barrier=Barrier(80 - c, rebate=2)),
    "double no touch": lambda c: OptionClaim(YEAR, Payoff(cash=10), barrier=Barrier(85 - c, 115 - c)),
    "lookback on the minimum": lambda c: LookbackClaim(YEAR, CALL, None, 100 - c),
    "lookback on the maximum": lambda c: LookbackClaim(YEAR, CALL, 105 - c, 100 - c),
    "asian": lambda c: AsianClaim(Window(0, 1, 12), CALL, 100 - c),
    "american": lambda c: OptionClaim(YEAR, vanilla(PUT, 110 - c), Exercise.AMERICAN),
    "american knock-out": lambda c: OptionClaim(YEAR, vanilla(CALL, 95 - c), Exercise.AMERICAN, Barrier(90 - c)),
}


@pytest.mark.parametrize("model", [SPX, BATES], ids=lambda model: model.name)
@pytest.mark.parametrize("lowered_by", DISPLACED_CLAIMS.values(), ids=DISPLACED_CLAIMS)
def test_a_constant_escrow_only_moves_the_levels(lowered_by, model):
    """Both take the same paths, so they differ by far less than their noise."""
    found, plain = (
        simulated(lowered_by(escrow), model, underlying, paths=4096, steps=128)[0]
        for escrow, underlying in ((0, DISPLACED), (40, RISKY))
    )
    assert found == pytest.approx(plain, abs=0.015)


@pytest.mark.parametrize(
    "claim",
    [
        OptionClaim(YEAR, vanilla(CALL, 95), Exercise.AMERICAN),
        OptionClaim(YEAR, vanilla(PUT, 105), Exercise.AMERICAN),
        OptionClaim(YEAR, vanilla(CALL, 90), barrier=Barrier(85, rebate=1)),
        OptionClaim(YEAR, vanilla(PUT, 100), barrier=Barrier(upper=108, knock_in=True)),
        OptionClaim(YEAR, Payoff(), barrier=Barrier(88, rebate_units=1 / 88)),
    ],
)
def test_dividends_before_expiry_match_the_grid(claim):
    grid = on_grid(claim, SPX, ESCROWED)
    assert_match(simulated(claim, SPX, ESCROWED, paths=32768, steps=64), (grid.value, grid.error), 0.1)


def test_least_squares_finds_the_exercise_before_a_dividend():
    claim = OptionClaim(Window(0, 0.75), vanilla(CALL, 90), Exercise.AMERICAN)
    [found] = valuations(LEAST_SQUARES_SIMULATION, [claim], SPX, ESCROWED, paths=16384)
    assert_agrees((found.value, found.error), on_grid(claim, SPX, ESCROWED).value, 0.2)


def test_the_variance_of_the_whole_price_is_that_of_the_log_contract():
    strikes = np.arange(40.05, 300, 0.1)
    legs = EuropeanLegs.of((0, 1, CALL if strike > 100 else PUT, strike, 1) for strike in strikes)
    replicated = 0.2 * leg_values(SPX, legs, DISPLACED, PricingSettings()) @ strikes**-2.0
    assert_agrees(simulated(SWAP, SPX, DISPLACED), replicated, 6e-5)


def test_continuous_variance_with_jumps_and_dividends_is_the_limit_of_fixings():
    frequent = dataclasses.replace(SWAP, window=Window(0, 1, 400))
    assert_match(simulated(SWAP, BATES, ESCROWED), simulated(frequent, BATES, ESCROWED, paths=32768), 1e-4)


@pytest.mark.parametrize("expiry", [0.1, 1.0])
@pytest.mark.parametrize(
    "within",
    [
        lambda years: AsianClaim(Window(0, years, 4), CALL, 100),
        lambda years: ForwardStartClaim(Window(years / 2, years), CALL, 1.0),
        lambda years: CliquetClaim(Window(0, years, 4), None),
        lambda years: LookbackClaim(Window(0, years), CALL, None, None),
        lambda years: OptionClaim(Window(0, years), vanilla(CALL), barrier=Barrier(90)),
        lambda years: VarianceClaim(Window(0, years, 4), VariancePayoff.CALL, 0.03),
    ],
)
def test_hedges_and_controls_have_a_mean_of_zero(within, expiry):
    claim = within(expiry)
    grid = MarketOnGrid(first_timeline(Scenario(claim, SPX, ESCROWED), 64), SPX, ESCROWED)
    path = SimulatedPaths(grid, Sampler(0, True).paths("test", process_of(SPX), grid.times, 16384))
    hedge, controls = variance_reduction(claim, 100).hedge_and_controls(grid)
    for values in (each(path) for each in (hedge, *controls) if each):
        assert abs(values.mean()) < 3 * values.std() / math.sqrt(values.size)


@pytest.mark.parametrize(("model", "barrier"), [(SPX, Barrier(85)), (ETH, Barrier(upper=150))])
def test_units_at_a_touch_without_jumps_are_worth_the_level(model, barrier):
    level, carried = barrier.lower or barrier.upper, market(100, 0.3, 0.02)
    cash, units = (
        OptionClaim(YEAR, Payoff(), barrier=dataclasses.replace(barrier, **paid))
        for paid in ({"rebate": 1}, {"rebate_units": 1 / level})
    )
    grid = on_grid(cash, model, carried)
    assert_match(simulated(units, model, carried), (grid.value, grid.error), 2e-3)


@pytest.mark.parametrize("window", [YEAR, Window(0, 1, 12)])
@pytest.mark.parametrize("barrier", [Barrier(85), Barrier(upper=115)])
def test_units_at_a_touch_or_else_at_expiry_are_worth_the_spot_even_with_jumps(window, barrier):
    one_touch = OptionClaim(window, Payoff(), barrier=dataclasses.replace(barrier, rebate_units=0.01))
    no_touch = OptionClaim(window, Payoff(units=0.01), barrier=barrier)
    found = np.sum([simulated(claim, BATES, market(100, 0.1, 0)) for claim in (one_touch, no_touch)], axis=0)
    assert_agrees(found, 1.0, 4e-3)


@pytest.mark.parametrize(("pays", "strike"), [(each, 0.05) for each in VariancePayoff])
def test_a_move_from_the_last_fixing_counts_as_in_the_formula(pays, strike):
    claim = VarianceClaim(Window(-0.25, 0.5), pays, strike, accrued=0.03, last_fixing=125.0)
    exact, _ = transform_value(Scenario(claim, SPX, PLAIN))
    assert abs(exact - transform_value(Scenario(dataclasses.replace(claim, last_fixing=None), SPX, PLAIN))[0]) > 5e-3
    assert_agrees(simulated(claim, SPX, PLAIN), exact, 1e-4)
