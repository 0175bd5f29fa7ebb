"""The simulation of each model, against its formulas, the grid and plain Heston."""

import math
import re

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import Market, simulate_paths
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import NUMBERED_STATISTICS
from heston_xl.engines.transforms.engine import TRANSFORMS, transform_value
from heston_xl.products.asian import AsianClaim
from heston_xl.products.claim import Exercise
from heston_xl.products.cliquet import CliquetClaim
from heston_xl.products.forward_start import ForwardStartClaim
from heston_xl.products.lookback import LookbackClaim
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import CALL, PUT
from heston_xl.products.variance import VarianceClaim, VariancePayoff
from heston_xl.products.window import Barrier, Window
from heston_xl.sheet import hxPaths
from tests.book.trading import TODAY, price, trade
from tests.engines import running
from tests.engines.montecarlo.cases import (
    MARKET,
    MODEL,
    assert_agrees,
    digital,
    exact,
    market,
    simulated,
    valuation,
    vanilla,
)

MODELS = PIECEWISE, DOUBLE, BATES, STEIN, HULL = (
    hx.PiecewiseHeston(0.22, [0.25, 0.6, 2], [0.2, 0.3, 0.25], [1, 3, 0.6], [0.9, 0.5, 1.2], [-0.8, -0.2, 0.3]),
    hx.DoubleHeston(hx.Heston(0.15, 0.2, 0.5, 0.4, -0.8), hx.Heston(0.2, 0.1, 6, 1.2, 0.2)),
    hx.Bates(0.2, 0.25, 1.5, 0.6, -0.7, 1.5, -0.12, 0.15),
    hx.SteinStein(0.2, 0.15, 2, 0.35, -0.7),
    hx.HullWhite(0.25, 1.2),
)
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
YEAR, PATHS = Window(0, 1), 16384
SWAP = VariancePayoff.VARIANCE_SWAP
AMERICAN_PUT = OptionClaim(YEAR, vanilla(PUT), Exercise.AMERICAN)
WITH_FORMULAS = (
    ForwardStartClaim(Window(0.4, 1), CALL, 1.05),
    AsianClaim(Window(0, 1, 6), CALL, 100, geometric=True),
    AsianClaim(Window(0.1, 1), PUT, 100, geometric=True),
    VarianceClaim(Window(0.2, 1, 4), SWAP, 0),
    VarianceClaim(Window(0.2, 1), SWAP, 0),
    VarianceClaim(YEAR, SWAP, 0, cap=0.08),
    VarianceClaim(Window(-0.5, 1), VariancePayoff.VOLATILITY_SWAP, 0, accrued=0.05),
    VarianceClaim(Window(0.3, 1), VariancePayoff.CALL, 0.05),
)


def table_of(model):
    rows = ([model.name, *map(record.get, model.columns)] for record in model.records())
    return [["model", *model.columns], *rows]


def assert_same(first, second, largest_error):
    assert_agrees((first[0], first[1] + second[1]), second[0], largest_error)


def on_grid(held, model, underlying=MARKET):
    numbers = running.on_grid(held, model, underlying, tolerance=1e-4).numbers
    return numbers["value"], numbers["error"]


@each_model
@pytest.mark.parametrize("years", [0.02, 1, 5])
def test_europeans_agree_with_the_formula(model, years):
    for payoff in (vanilla(PUT, 95), vanilla(CALL, 110), digital(CALL)):
        found = simulated(OptionClaim(Window(0, years), payoff), model, paths=PATHS)
        assert_agrees(found, exact(payoff, years, model), 0.3, uncertainty=model.vol_tolerance * years)


@pytest.mark.parametrize(
    ("model", "held"),
    [
        (model, held)
        for model in MODELS
        for held in WITH_FORMULAS
        if not TRANSFORMS.declines(Scenario(held, model, MARKET))
    ],
)
def test_path_dependent_trades_agree_with_their_transforms(model, held):
    expected, _ = transform_value(Scenario(held, model, MARKET))
    assert_agrees(simulated(held, model, paths=PATHS), expected, 0.03 * expected)


@pytest.mark.parametrize(
    ("model", "same"),
    [
        (hx.Bates(*MODEL.values, 3, 0, 1e-9), MODEL),
        (hx.PiecewiseHeston(0.2, [-1, 0.01, 0.7, 2], [9, 0.25, 0.25, 0.25], 1.5, 0.6, -0.7), MODEL),
        (hx.DoubleHeston(hx.Heston(0.12, 0.2, 1.5, 0.6, -0.7), hx.Heston(0.16, 0.15, 1.5, 0.6, -0.7)), MODEL),
        (hx.SteinStein(0.2, 0, 0.75, 0.3, -0.7), hx.Heston(0.2, 0.3 / 1.5**0.5, 1.5, 0.6, -0.7)),
        (hx.HullWhite(0.2, 0), hx.Heston(0.2, 0.2, 0, 0, 0)),
    ],
    ids=lambda model: model.name,
)
def test_each_reduces_to_heston(model, same):
    for held in (
        AMERICAN_PUT,
        OptionClaim(YEAR, vanilla(CALL), barrier=Barrier(80, 135, rebate=2)),
        LookbackClaim(YEAR, PUT, None, None),
        AsianClaim(Window(0, 1, 12), CALL, 100),
        CliquetClaim(Window(0, 1, 4), None, floors=(0,), caps=(0.05,)),
        VarianceClaim(Window(0, 1, 12), VariancePayoff.PUT, 0.05),
    ):
        found, expected = (simulated(held, each, paths=PATHS) for each in (model, same))
        assert_same(found, expected, 0.06 * expected[0])


@pytest.mark.parametrize("held", [AMERICAN_PUT, OptionClaim(YEAR, vanilla(CALL), barrier=Barrier(upper=130, rebate=1))])
def test_piecewise_agrees_with_the_grid(held):
    paying = market(dividends=((0.6, 2.0),))
    assert_same(simulated(held, PIECEWISE, paying, paths=4 * PATHS), on_grid(held, PIECEWISE, paying), 0.1)


@pytest.mark.parametrize("style", [Exercise.EUROPEAN, Exercise.AMERICAN])
def test_a_jump_that_always_knocks_out_is_a_higher_interest_rate(style):
    """An American holder can exercise before the price drifts onto the barrier, but not before it jumps past."""
    rate, held = 0.4, OptionClaim(YEAR, vanilla(PUT, 110), style, Barrier(lower=90))
    crashing = hx.Bates(*MODEL.values, rate, -2, 0.2)
    yielding = 0.5 + rate * math.exp(-2 + 0.02)
    found = simulated(held, crashing, market(100, 0.05, 0.5), paths=4 * PATHS)
    assert_same(found, on_grid(held, MODEL, market(100, 0.05 + rate, yielding)), 0.15)


@pytest.mark.parametrize(
    "held",
    [
        OptionClaim(YEAR, digital(CALL, 1), barrier=Barrier(lower=80)),
        OptionClaim(Window(0.3, 1), digital(CALL, 1), barrier=Barrier(70, 140)),
        LookbackClaim(YEAR, CALL, None, None),
        LookbackClaim(Window(0.3, 1), CALL, 100, None),
    ],
)
def test_jumps_within_a_step_are_watched(held):
    """With a constant volatility the bridge is exact, so steps of several jumps must agree with very short ones."""
    merton = hx.Bates(0.15, 0.15, 1, 0, 0, 4, -0.03, 0.12)
    long, short = (simulated(held, merton, paths=2 * PATHS, steps=steps) for steps in (2, 200))
    assert_same(long, short, 0.04 * short[0])


def test_jumps_of_one_size_are_simulated():
    """With no diffusion the price is a function of the number of jumps."""
    lumpy, counts = hx.Bates(0, 0, 0, 0, 0, 2, -0.1, 0), np.arange(30)
    prices = 100 * np.exp(0.03 - 0.1 * counts - 2 * math.expm1(-0.1))
    chances = [math.exp(-2) * 2.0**count / math.factorial(count) for count in counts]
    expected = math.exp(-0.05) * np.maximum(100 - prices, 0) @ chances
    for barrier in (None, Barrier(lower=1)):
        assert_agrees(simulated(OptionClaim(YEAR, vanilla(PUT), barrier=barrier), lumpy, paths=PATHS), expected, 0.03)


def test_a_wild_variance_is_not_trusted():
    wild = hx.HullWhite(0.2, 3)
    assert_agrees(
        simulated(OptionClaim(YEAR, vanilla(PUT)), wild, paths=PATHS), exact(vanilla(PUT), 1, wild), 0.1, 0.003
    )
    assert_agrees(simulated(VarianceClaim(YEAR, SWAP, 0), wild, paths=PATHS), 0.04 * math.exp(-0.05), 1e-4)
    # One return's square has the mean E[I] + E[I²]/4, most of which no path shows.
    squared = 0.04 + 0.04**2 * (math.expm1(9) - 9) / 162
    value, error = simulated(VarianceClaim(Window(0, 1, 1), SWAP, 0), wild, market(100, 0, 0), paths=PATHS)
    assert abs(value - squared) <= error


@pytest.mark.parametrize(("model", "factor"), [*((model, None) for model in MODELS), (PIECEWISE, 2), (DOUBLE, 2)])
def test_greeks_agree_with_the_formula(model, factor):
    """The switch between QE's two branches makes d_vol_of_vol noisy. Where it is withheld, its estimate is checked."""
    left_out = ("d_vol_of_vol", *(("vega_long", "d_kappa", "d_rho") if model is HULL else ()))
    chosen = f"factor={factor}" if factor else ""
    for names, paths, within in (
        ([name for name in NUMBERED_STATISTICS if name not in left_out], 2**17, 0.004),
        (["d_vol_of_vol"], 2**18, 0.08),
    ):
        found, expected = (
            price(trade("put", 90), model=table_of(model), stat=names, settings=f"{method}; {chosen}")[0]
            for method in (f"method=mc; paths={paths}", "method=exact")
        )
        for name, cell, truth in zip(names, found, expected, strict=True):
            if name in ("d_vol_of_vol", "d_rho") and not isinstance(cell, float):
                cell = float(re.search(r"only as (\S+) ±", cell.message)[1])
            else:
                assert cell == pytest.approx(truth, rel=0.25), name
            assert cell == pytest.approx(truth, rel=0.1, abs=within), name


def test_a_parameter_that_the_model_lacks_has_no_greek():
    found = valuation(AsianClaim(YEAR, CALL, 100), HULL, statistics=["d_rho", "vega_long"], paths=1024)
    assert found.reasons == {
        "d_rho": "the model hull-white has no rho.",
        "vega_long": "the model hull-white has no vol_long.",
    }


@each_model
def test_threads_change_nothing(model):
    assert simulated(AMERICAN_PUT, model, paths=2048, steps=8, threads=2) == simulated(
        AMERICAN_PUT, model, paths=2048, steps=8
    )


@each_model
def test_shown_paths_have_the_models_law(model):
    _, ratios, vols = simulate_paths(model, Market(1, "2027-01-04"), 1.0, steps=3, paths=8000)
    variance = (model.mean_variance(1.0001) - model.mean_variance(0.9999)) / 0.0002
    put = hx.price(model, 1, 1, 1, kind="put")
    for samples, expected in [(ratios[-1], 1), (np.maximum(1 - ratios[-1], 0), put), (vols[-1] ** 2, variance)]:
        assert abs(samples.mean() - expected) < 3.5 * samples.std() / math.sqrt(8000)
    *_, last = hxPaths(1, 100, TODAY, table_of(model), 0, settings="paths=1; steps=3")
    assert last == pytest.approx([1, 100 * ratios[-1, 0], vols[-1, 0]])


def test_too_many_jumps_are_refused():
    with pytest.raises(hx.InputError, match=r"jump_rate is 1e.*must be below"):
        simulated(AMERICAN_PUT, hx.Bates(*MODEL.values, 1e20, 0, 0.01))
