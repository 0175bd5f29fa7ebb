"""Escrowed dividends: the price is a part that follows the model, plus the value of the dividends to come."""

import math

import numpy as np
import pytest

from heston_xl import Heston
from heston_xl.engines.montecarlo.engine import SIMULATION
from heston_xl.engines.scenario import Scenario, Shift
from heston_xl.errors import InputError
from heston_xl.products.window import Barrier
from tests.engines.pde import black_scholes as bs
from tests.engines.pde.support import AMERICAN, BERMUDAN, MODEL, exact, market, option, valuation, value
from tests.engines.running import valuations

SPX = Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)
ETH = Heston(0.73, 0.74, 6.5, 3.67, 0.01)
DIVIDENDS = ((0.25, 3.0), (0.75, 3.0), (1.25, 3.0), (2.0, 12.0))
TOLERANCE = 1e-3  # This is the default, for a strike of 100.


def escrow(years, dividends=DIVIDENDS, carry=bs.RATE - bs.HOLDING):
    return sum(cash * math.exp(-carry * (time - years)) for time, cash in dividends if time > years + 1e-9)


def escrowed(dividends=DIVIDENDS, holding=bs.HOLDING):
    """A market whose random part is 100."""
    return market(100.0 + escrow(0.0, dividends, bs.RATE - holding), bs.RATE, holding, dividends, "escrowed")


@pytest.mark.parametrize("model", [SPX, ETH])
@pytest.mark.parametrize("dividends", [DIVIDENDS, DIVIDENDS[2:], ((1.0, 5.0), (1.5, 40.0))])
@pytest.mark.parametrize(("sign", "cash"), [(1.0, None), (-1.0, None), (1.0, 100.0)])
def test_a_european_is_one_on_the_random_part_with_a_lower_strike(model, dividends, sign, cash):
    strike = 105.0 + escrow(1.0, dividends)
    found = valuation(option(sign, strike, cash=cash), model, escrowed(dividends))
    assert abs(found.value - exact(option(sign, 105.0, cash=cash), model)) <= found.error <= found.allowed_error


def test_a_strike_below_the_escrow_is_sure_to_be_passed():
    forward = 100.0 * math.exp(bs.RATE - bs.HOLDING) + escrow(1.0)
    assert value(option(1.0, 10.0), SPX, escrowed()) == pytest.approx(math.exp(-bs.RATE) * (forward - 10.0), abs=1e-5)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_an_american_matches_a_tree(sign):
    def update(years, risky, held):
        before, after = (sign * (risky + escrow(time) - 120.0) for time in (years - 1e-6, years))
        return np.maximum(np.maximum(before, after), 0.0 if held is None else held)

    found = value(option(sign, 120.0, style=AMERICAN), bs.FLAT, escrowed())
    assert found == pytest.approx(bs.lattice(update), abs=TOLERANCE)


def test_a_bermudan_behind_a_discrete_barrier_matches_quadrature():
    dates = iter((1.0, 0.75, 0.5, 0.25))

    def update(risky, held):
        spots = risky + escrow(next(dates))
        return np.where(spots < 140.0, np.maximum(held, 120.0 - spots), 2.0)

    trade = option(-1.0, 120.0, style=BERMUDAN, barrier=Barrier(upper=140.0, rebate=2.0), fixings=4)
    assert value(trade, bs.FLAT, escrowed()) == pytest.approx(bs.at_dates(np.zeros_like, update, 4), abs=TOLERANCE)


def down_and_out_call(strike, level, steps=8, cells=1200):
    """By quadrature. In the random part the barrier moves, and each step takes it as straight in the logarithm."""
    years, heights = 1.0 / steps, (np.arange(cells) + 0.5) * 1.8 / cells
    values, ends = None, None
    for step in range(steps, 0, -1):
        first, last = (math.log(level - escrow(time)) for time in ((step - 1) * years, step * years - 1e-6))
        if values is None:
            values = np.maximum(np.exp(last + heights) + escrow(1.0) - strike, 0.0)
        else:
            values = np.interp(last + heights, np.append(ends, ends + heights), np.append(0.0, values))
        starts = heights[:, None] if step > 1 else np.array([[math.log(100.0) - first]])
        moves, variance = last + heights - first - starts - (bs.RATE - bs.HOLDING - bs.VOL**2 / 2) * years, bs.VOL**2
        density = np.exp(-(moves**2) / (2 * variance * years)) / math.sqrt(2 * math.pi * variance * years)
        survival = -np.expm1(-2 * starts * heights / (variance * years))
        values, ends = math.exp(-bs.RATE * years) * (density * survival) @ values * 1.8 / cells, first
    return float(values[0])


def test_a_continuous_barrier_is_on_the_whole_price():
    found = value(option(1.0, 115.0, barrier=Barrier(lower=102.0)), bs.FLAT, escrowed())
    assert found == pytest.approx(down_and_out_call(115.0, 102.0), abs=TOLERANCE)


@pytest.mark.parametrize(
    "trade",
    [
        lambda add: option(-1.0, 100.0 + add, style=AMERICAN),
        lambda add: option(1.0, 100.0 + add, barrier=Barrier(80.0 + add, 125.0 + add, rebate=1.0)),
        lambda add: option(-1.0, 100.0 + add, barrier=Barrier(85.0 + add, knock_in=True)),
        lambda add: option(-1.0, 100.0 + add, style=AMERICAN, barrier=Barrier(85.0 + add, knock_in=True)),
        lambda add: option(1.0, 115.0 + add, style=AMERICAN, cash=100.0, start=0.3),
    ],
)
def test_an_escrow_that_stands_still_only_moves_every_level(trade):
    greeks = ("delta", "gamma", "vega", "d_rho", "theta")
    found = valuation(trade(30.0), MODEL, escrowed(((2.0, 30.0),), bs.RATE), greeks)
    plain = valuation(trade(0.0), MODEL, market(holding=bs.RATE), greeks)
    assert found.value == pytest.approx(plain.value, abs=found.error + plain.error)
    assert [found[greek] for greek in greeks] == pytest.approx([plain[greek] for greek in greeks], rel=5e-3)


@pytest.mark.parametrize(
    "barrier", [Barrier(lower=102.0), Barrier(upper=140.0, knock_in=True), Barrier(95.0, 145.0, rebate_units=0.05)]
)
def test_barriers_match_the_simulation(barrier):
    trade = option(1.0, 115.0, barrier=barrier)
    found, [simulated] = valuation(trade, MODEL, escrowed()), valuations(SIMULATION, [trade], MODEL, escrowed())
    assert found.value == pytest.approx(simulated.value, abs=found.error + 3 * simulated.error)


def test_the_exercise_level_moves_with_the_escrow():
    underlying, wanted = escrowed(((2.0, 30.0),), bs.RATE), ["exercise_level"]
    found = valuation(option(-1.0, 130.0, style=AMERICAN), MODEL, underlying, wanted)
    plain = valuation(option(-1.0, 100.0, style=AMERICAN), MODEL, market(holding=bs.RATE), wanted)
    assert found["exercise_level"] == pytest.approx(plain["exercise_level"] + 30.0, rel=1e-3)
    put, call = (valuation(option(sign, 20.0, style=AMERICAN), MODEL, underlying, wanted) for sign in (-1.0, 1.0))
    assert "at any spot" in put.reasons["exercise_level"]
    assert "at every spot" in call.reasons["exercise_level"]


def test_rho_and_theta_move_the_escrow():
    trade = option(-1.0, 120.0, style=AMERICAN)
    base, found = Scenario(trade, MODEL, escrowed()), valuation(trade, MODEL, escrowed(), ["rho_rate", "theta"])
    up, down, later, latest = (
        value(*base.shifted(shift))
        for shift in (Shift(rate=2e-3), Shift(rate=-2e-3), Shift(years=0.01), Shift(years=0.02))
    )
    assert found["rho_rate"] == pytest.approx((up - down) / 0.4, rel=5e-3)
    assert found["theta"] == pytest.approx((4 * later - latest - 3 * found.value) / 0.02 / 365, rel=5e-3)


def test_a_call_whose_dividends_all_come_after_expiry_is_european():
    underlying = escrowed(DIVIDENDS[2:], holding=0.0)
    lowered = option(1.0, 115.0 - escrow(1.0, DIVIDENDS[2:], bs.RATE))
    found = value(option(1.0, 115.0, style=AMERICAN), SPX, underlying)
    assert found == pytest.approx(exact(lowered, SPX, market(holding=0.0)), abs=1e-9)


def test_an_escrow_above_the_spot_is_refused():
    with pytest.raises(InputError, match="must be worth less than the spot"):
        value(option(-1.0, style=AMERICAN), MODEL, escrowed().with_spot(15.0))
