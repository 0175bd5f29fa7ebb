"""A knock-out that delivers units of the underlying at the touch."""

import math

import numpy as np
import pytest

from heston_xl import Heston
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.window import Barrier, Window
from tests.engines.pde import black_scholes as bs
from tests.engines.pde.support import market, option, valuation, value

SPX = Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)


def touch(barrier, fixings=None, start=0.0, units_at_expiry=0.0):
    return OptionClaim(Window(start, 1.0, fixings), Payoff(units=units_at_expiry), barrier=barrier)


@pytest.mark.parametrize(("side", "level"), [("upper", 115.0), ("lower", 85.0)])
def test_at_one_continuous_level_units_are_cash(side, level):
    in_units, in_cash = Barrier(**{side: level}, rebate_units=1 / level), Barrier(**{side: level}, rebate=1.0)
    assert value(touch(in_units), SPX) == pytest.approx(value(touch(in_cash), SPX), abs=1e-12)
    with_units, with_cash = (value(option(-1.0, barrier=barrier), SPX) for barrier in (in_units, in_cash))
    assert with_units == pytest.approx(with_cash, abs=1e-10)


@pytest.mark.parametrize(("fixings", "start"), [(None, 0.0), (None, 0.4), (12, 0.0)])
def test_a_unit_at_the_touch_or_else_at_expiry_is_worth_the_spot_if_it_yields_nothing(fixings, start):
    trade = touch(Barrier(85.0, 115.0, rebate_units=0.01), fixings, start, units_at_expiry=0.01)
    assert value(trade, SPX, market(holding=0.0)) == pytest.approx(1.0, abs=1e-5)


def test_at_a_fixing_the_units_are_worth_the_price_beyond_the_barrier():
    def update(spots, held):
        return np.where((spots > 85.0) & (spots < 120.0), held, 0.01 * spots)

    found = value(touch(Barrier(85.0, 120.0, rebate_units=0.01), 4), bs.FLAT)
    assert found == pytest.approx(bs.at_dates(np.zeros_like, update, 4), abs=2e-5)


def test_a_dividend_that_jumps_the_barrier_delivers_the_lowered_price():
    calm, underlying = Heston(0.01, 0.01, 1.0, 0.0, 0.0), market(holding=0.05, dividends=[(0.5, 20.0)])
    found = value(touch(Barrier(lower=90.0, rebate_units=0.01)), calm, underlying)
    assert found == pytest.approx(0.8 * math.exp(-0.025), abs=1e-5)


def test_a_touched_barrier_delivers_at_todays_spot():
    found = valuation(touch(Barrier(upper=90.0, rebate_units=0.01)), statistics=["delta", "dual_delta"])
    assert (found.value, found["delta"], found["dual_delta"]) == (1.0, 0.01, 0.0)
