"""The market that a chain implies gives back the chain's forwards and discount factors."""

import datetime
import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.market.implied_market import implied_market
from heston_xl.market.partial import PartialMarket
from heston_xl.parsing.table_files import read_tables
from heston_xl.quotes.reader import read_chain
from tests.chains import EXPIRIES, POINTS, RATE, SPOT, TODAY, YIELD, chain_of, long_table
from tests.support import market_data


def implied(chain):
    quoted, notes = implied_market(chain)
    kept = chain.kept
    assert quoted.market.forwards(kept.years) == pytest.approx(kept.forwards, rel=1e-12)
    assert quoted.market.discounts(kept.years) == pytest.approx(kept.discounts, rel=1e-12)
    return quoted, " ".join(map(str, notes))


def vols(**columns):
    columns = {"expiry": lambda at: at.expiry, "strike": lambda at: at.strike, "iv": lambda at: at.vol} | columns
    return [list(columns), *([cell(at) for cell in columns.values()] for at in POINTS)]


def test_a_rate_and_a_yield_that_were_given_are_kept():
    rate, dividend_yield = hx.DiscountCurve({"3M": 0.99, "2Y": 0.92}, "linear"), hx.Rate(0.015, "annual", "act/360")
    quoted, notes = implied(chain_of(vols(), SPOT, TODAY, rate, dividend_yield))
    assert (quoted.spot, quoted.rate, quoted.dividend_yield, notes) == (SPOT, rate, dividend_yield, "")


def test_parity_gives_a_pillar_at_each_expiry():
    chain = chain_of(long_table(), SPOT, TODAY)
    quoted, notes = implied(chain)
    years = np.unique(chain.kept.years)
    for curve, rate in ((quoted.rate, RATE), (quoted.dividend_yield, YIELD)):
        assert np.array(curve.pillars) == pytest.approx(np.array([chain.expiries(years), np.exp(-rate * years)]).T)
    assert (quoted.spot, notes) == (SPOT, "")


def test_a_yield_that_the_forwards_contradict_gives_way():
    quoted, notes = implied(chain_of(vols(forward=lambda at: at.forward), SPOT, TODAY, RATE, 0.02))
    assert quoted.market.zero_rates(np.ones(1))[1] == pytest.approx(YIELD)
    assert "dividend_yield does not give the forwards" in notes


@pytest.mark.parametrize("rows", [long_table(), vols(forward=lambda at: at.forward)])
@pytest.mark.parametrize(("spot", "said"), [(None, "no spot"), (1.03 * SPOT, "Warning: the spot, 2575, disagrees")])
def test_a_missing_or_stale_spot_is_implied(rows, spot, said):
    quoted, notes = implied(chain_of(rows, spot, TODAY, RATE))
    assert quoted.spot == pytest.approx(SPOT, rel=1e-9)
    assert said in notes


def test_a_spot_that_gave_the_forwards_is_kept_however_steep_they_are():
    rows = [["expiry", "strike", "iv", "rate", "yield"], *(["1Y", strike, 0.2, 0.01, 0.2] for strike in (80, 90))]
    assert implied(chain_of(rows, 100, TODAY))[0].spot == 100


@pytest.mark.parametrize(("forward", "spot"), [(None, 100), (2500, 2500)])
def test_a_stand_in_spot_gets_a_warning(forward, spot):
    rows = [["expiry", "moneyness", "iv", "forward"], *(["1Y", ratio, 0.2, forward] for ratio in (0.9, 1.0, 1.1))]
    quoted, notes = implied(chain_of([row[: 4 if forward else 3] for row in rows], None, TODAY))
    assert quoted.spot == spot
    assert notes.startswith(f"Warning: the spot, {spot}, only stands in")


@pytest.mark.parametrize(("error", "pillars"), [(1.0, 3), (1.2, 2)])
def test_a_dropped_expiry_is_a_pillar_if_its_forward_is_sound(error, pillars):
    rows = vols(forward=lambda at: at.forward * (error if at.expiry == EXPIRIES[-1] else 1.0))
    quoted, _ = implied(chain_of(rows, SPOT, TODAY, RATE, max_days=200))
    assert len(quoted.dividend_yield.pillars) == pillars


def test_expiries_between_whole_days_are_given_back_at_a_high_carry():
    rows = [
        ["years", "strike", "iv", "forward"],
        *([t, 100, 0.2, 100 * math.exp(0.4 * t)] for t in (1 / 7, 1 / 3, 7 / 9)),
    ]
    assert implied(chain_of(rows, 100, datetime.datetime(2027, 1, 15, 9, 31, 7), 0.45))[0].spot == 100


def test_a_spot_on_each_row_gives_the_middle_forward():
    chain = chain_of(vols(spot=lambda at: SPOT + (at.strike - 2500) / 300), None, TODAY, RATE, YIELD)
    quoted, [note] = implied_market(chain)
    assert quoted.market.forwards(chain.kept.years) == pytest.approx([at.forward for at in POINTS], rel=1e-12)
    assert note.is_warning
    assert "up to 0.04% from it" in note.text


def test_refusals():
    rows = [["years", "strike", "iv", "forward"], [0.5, 100, 0.2, 100], [0.6, 100, 0.2, 300]]
    with pytest.raises(hx.InputError, match=r"has no date.*Give the argument date"):
        implied_market(chain_of(rows, 100, None))
    with pytest.raises(hx.InputError, match=r"imply a yield of -[\d.]+% a year.*plausible curve"):
        implied_market(chain_of(rows, 100, TODAY, 0.0))


@pytest.mark.parametrize(
    ("name", "spot"), [("cboe_spx_2019-05-13.dat", 2848.57), ("deribit_eth_2024-01-08.csv", 2222.19)]
)
def test_real_chains(name, spot):
    quoted, _ = implied(read_chain(read_tables(market_data(f"chains/{name}")), PartialMarket(), {}))
    assert quoted.spot == pytest.approx(spot, abs=0.01)
