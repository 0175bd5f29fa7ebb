"""The Fourier engine under escrowed dividends, and the functions that price legs as arrays."""

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.classic.engine import applies
from heston_xl.engines.classic.registry import METHODS
from heston_xl.engines.european_legs import EuropeanLegs, leg_gradients, leg_statistics, leg_values, takes_arrays
from heston_xl.engines.fourier.engine import FOURIER, european_value
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import GREEKS
from heston_xl.engines.transforms.engine import TRANSFORMS
from heston_xl.market.black import black_price
from heston_xl.products.forward_start import ForwardStartClaim
from heston_xl.products.option_claim import Exercise, OptionClaim
from heston_xl.products.payoff import CALL, PUT, Leg, Payoff
from heston_xl.products.window import Window
from tests.engines.desk_cases import DIVIDENDS, ESCROWED, ETH, FALLING, MODELS, PIECEWISE, PLAIN, SPX
from tests.engines.running import valuations

SETTINGS = PricingSettings()
ESCROW_IN_A_YEAR = float(ESCROWED.escrow(np.ones(1))[0])
LEGS = EuropeanLegs.of(
    (0, 1, sign, strike, years) for sign in (CALL, PUT) for strike in (10, 80, 101, 125) for years in (0, 0.1, 0.7, 3)
)
PAYOFFS = {
    "call": Payoff((Leg(1, CALL, 95),)),
    "put": Payoff((Leg(1, PUT, 80),)),
    "digital": Payoff(digitals=(Leg(1, CALL, 95),)),
    "under the escrow": Payoff((Leg(1, CALL, 10), Leg(1, PUT, 12)), (Leg(3, CALL, 10), Leg(5, PUT, 10))),
    "on the escrow": Payoff((Leg(1, CALL, ESCROW_IN_A_YEAR + 1e-12),), (Leg(1, CALL, ESCROW_IN_A_YEAR + 0.5),)),
    "forward": Payoff(cash=-90, units=1),
}


def assert_greeks_match_bumps(claim, model, market):
    [found] = valuations(FOURIER, [claim], model, market, list(GREEKS))
    base = Scenario(claim, model, market)
    assert found.value == pytest.approx(european_value(base), rel=1e-13)
    fine, wide = (Bumps(base, size).greeks(european_value, GREEKS) for size in (1e-3, 2e-3))
    for name in GREEKS:
        assert found[name] == pytest.approx((4 * fine[name] - wide[name]) / 3, rel=2e-5, abs=2e-8), name


@pytest.mark.parametrize("payoff", PAYOFFS.values(), ids=PAYOFFS)
@pytest.mark.parametrize(("model", "years"), [(SPX, 1.0), (SPX, 0.15), (PIECEWISE, 0.7)])
def test_every_greek_counts_the_moving_escrow(payoff, model, years):
    assert_greeks_match_bumps(OptionClaim(Window(0, years), payoff), model, ESCROWED)


@pytest.mark.parametrize("market", [PLAIN, FALLING])
def test_a_forward_needs_no_escrow(market):
    claim = OptionClaim(Window(0, 1), PAYOFFS["forward"])
    assert FOURIER.declines(Scenario(claim, SPX, market)) is None
    assert_greeks_match_bumps(claim, SPX, market)
    times, cash = np.array(market.dividends_until(1)).reshape(-1, 2).T
    forward = np.exp(market.log_growth(np.ones(1))) * (100 - cash @ np.exp(-market.log_growth(times)))
    assert european_value(Scenario(claim, SPX, market)) == pytest.approx(0.955 * (forward[0] - 90), rel=1e-13)


def test_a_forward_that_the_dividends_would_take_is_declined():
    assert FOURIER.declines(Scenario(OptionClaim(Window(0, 1), PAYOFFS["forward"]), SPX, FALLING.with_spot(5)))
    assert FOURIER.declines(Scenario(OptionClaim(Window(0, 1), PAYOFFS["call"]), SPX, FALLING))


def test_a_constant_volatility_gives_blacks_price_on_the_risky_part():
    market = hx.Market(100, 45000.0, hx.Rate(0.05, "continuous"), None, DIVIDENDS, "escrowed")
    risky = 100 - sum(cash * np.exp(-0.05 * time) for time, cash in DIVIDENDS)
    later = sum(cash * np.exp(-0.05 * (time - 1)) for time, cash in DIVIDENDS[2:])
    expected = np.exp(-0.05) * black_price(*np.array([[CALL], [risky * np.exp(0.05)], [95 - later], [0.3]]))
    found = hx.value(hx.Option(kind="call", strike=95, expiry=1), hx.Heston(0.3, 0.3, 1, 0, 0), market)
    assert found.value == pytest.approx(expected[0], rel=1e-12)


@pytest.mark.parametrize("model", [SPX, ETH])
def test_the_implied_volatility_gives_back_the_price_on_the_true_forward(model):
    found = leg_statistics(model, LEGS, ESCROWED, ["implied_vol"], SETTINGS)
    live = (LEGS.years > 0) & (LEGS.strikes > ESCROWED.escrow(LEGS.years))
    assert np.array_equal(np.isfinite(found["implied_vol"]), live)
    years, total_vols = LEGS.years[live], (found["implied_vol"] * np.sqrt(LEGS.years))[live]
    black = black_price(LEGS.signs[live], ESCROWED.forwards(years), LEGS.strikes[live], total_vols)
    assert ESCROWED.discounts(years) * black == pytest.approx(found["value"][live], rel=1e-10)


@pytest.mark.parametrize("market", [PLAIN, ESCROWED])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_values_and_gradients_of_legs(model, market):
    assert takes_arrays(model, market)
    assert not takes_arrays(model, FALLING)
    values = leg_values(model, LEGS, market, SETTINGS)
    assert values == pytest.approx(leg_statistics(model, LEGS, market, (), SETTINGS)["value"], rel=1e-12, abs=1e-13)
    assert values[LEGS.years == 0] == pytest.approx(np.maximum(LEGS.signs * (100 - LEGS.strikes), 0)[LEGS.years == 0])
    up, down = (
        [leg_values(model.with_values(model.values + step), LEGS, market, SETTINGS) for step in steps]
        for steps in np.multiply.outer([1e-5, -1e-5], np.eye(model.values.size))
    )
    gradients = leg_gradients(model, LEGS, market, SETTINGS)
    assert gradients == pytest.approx(np.subtract(up, down) / 2e-5, rel=1e-5, abs=1e-7)


def test_dividends_worth_more_than_the_spot_are_refused():
    with pytest.raises(hx.InputError, match="must be worth less than the spot"):
        leg_values(SPX, LEGS, ESCROWED.with_spot(20), SETTINGS)


def test_formulas_that_know_no_escrow_decline_it_even_if_it_is_paid_after_expiry():
    window = Window(0, 0.1)
    assert TRANSFORMS.declines(Scenario(ForwardStartClaim(Window(0.05, 0.1), CALL, 1.0), SPX, ESCROWED))
    for exercise in (Exercise.EUROPEAN, Exercise.AMERICAN):
        scenario = Scenario(OptionClaim(window, PAYOFFS["put"], exercise), SPX, ESCROWED)
        taken = {name for name, method in METHODS.items() if applies(method, scenario)}
        assert taken == {name for name in taken if "paths" in METHODS[name].family.settings}
