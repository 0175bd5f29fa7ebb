import numpy as np
import pytest

import heston_xl as hx
from heston_xl.sheet import aaOption_Heston_eu_p, aaOption_Heston_payoff_eu_p

VALUES = [0.3, 0.25, 1.5, 0.8, -0.6]
TODAY = 45000
STATS = list(range(1, 12))

# number, name, strike_tbl, and what it pays given c(K) and p(K)
STRATEGIES = [
    (1, "portfolio", [[2, 1, 90], [-3, "put", 105]], lambda c, p: 2 * c(90) - 3 * p(105)),
    (2, "vanilla call", 95, lambda c, p: c(95)),
    (3, "Vanilla Put", 95, lambda c, p: p(95)),
    (6, "call (bull) spread", [90, 110], lambda c, p: c(90) - c(110)),
    (7, "put spread", [90, 110], lambda c, p: p(110) - p(90)),
    (8, "risk reversal collar", [90, 110], lambda c, p: p(90) - c(110)),
    (9, "seagull", [80, 90, 110], lambda c, p: -p(80) + p(90) - c(110)),
    (10, "straddle", 95, lambda c, p: c(95) + p(95)),
    (11, "strangle", [90, 110], lambda c, p: p(90) + c(110)),
    (12, "guts", [90, 110], lambda c, p: c(90) + p(110)),
    (13, "butterfly", [90, 120], lambda c, p: c(90) - 2 * c(105) + c(120)),
    (14, "condor", [85, 115], lambda c, p: c(85) - c(95) - c(105) + c(115)),
    (15, "iron butterfly", [80, 95, 120], lambda c, p: -p(80) + p(95) + c(95) - c(120)),
    (16, "iron condor", [80, 95, 105, 125], lambda c, p: -p(80) + p(95) + c(105) - c(125)),
    (17, "box", [90, 110], lambda c, p: c(90) - p(90) + p(110) - c(110)),
    (18, "ratio call spread", [90, 110, 2, 3], lambda c, p: -2 * c(90) + 3 * c(110)),
    (19, "ratio put spread", [90, 110, 3, 2], lambda c, p: 3 * p(90) - 2 * p(110)),
    (20, "synthetic forward", 95, lambda c, p: c(95) - p(95)),
    (21, "participating forward (put)", [95, 0.4], lambda c, p: c(95) - 0.4 * p(95)),
    (22, "participating forward (call)", [95, "40%"], lambda c, p: p(95) - 0.4 * c(95)),
    (23, "call ladder", [90, 105, 110], lambda c, p: c(90) - c(105) - c(110)),
    (24, "put ladder", [90, 105, 110], lambda c, p: -p(90) - p(105) + p(110)),
    (25, "call spread vs. put", [105, 110, 90], lambda c, p: c(105) - c(110) - p(90)),
    (26, "put spread vs call", [90, 110, 95], lambda c, p: -p(90) + p(110) - c(95)),
    (27, "straddle vs. call", [110, 90], lambda c, p: c(110) + p(110) - c(90)),
    (28, "straddle vs. put", [90, 110], lambda c, p: c(90) + p(90) - p(110)),
]


def named(payoff_type, strike_tbl, spot=100, d_exp=0.75, method=2, grid=0):
    rows = aaOption_Heston_eu_p(
        spot, payoff_type, strike_tbl, d_exp, TODAY, VALUES, [0.04, 6], [0.01, 6], 0, method, grid, STATS
    )
    return np.array(rows[0])


def free_style(points, spot=100, d_exp=0.75):
    return np.array(
        aaOption_Heston_payoff_eu_p(spot, points, d_exp, TODAY, VALUES, [0.04, 6], [0.01, 6], stat=STATS)[0]
    )


def vanilla(kind):
    def statistics(strike):
        greeks = hx.greeks(hx.Heston(*VALUES), strike, 0.75, 100, kind=kind, rate=0.04, dividend_yield=0.01)
        return np.array(list(greeks.values()))

    return statistics


@pytest.mark.parametrize(("number", "name", "strike_tbl", "legs"), STRATEGIES, ids=[row[1] for row in STRATEGIES])
def test_a_strategy_is_the_sum_of_its_legs(number, name, strike_tbl, legs):
    expected = legs(vanilla("call"), vanilla("put"))
    np.testing.assert_allclose(named(number, strike_tbl), expected, atol=1e-11)
    np.testing.assert_array_equal(named(name, strike_tbl), named(number, strike_tbl))
    np.testing.assert_allclose(named(number, strike_tbl, method=1), expected, atol=0.02)

    def paid(spot):
        return legs(lambda k: max(spot - k, 0), lambda k: max(k - spot, 0))

    np.testing.assert_allclose(free_style([[spot, paid(spot)] for spot in range(70, 140, 5)]), expected, atol=1e-11)
    for spot in (60, 93, 107, 150):
        at_expiry = named(number, strike_tbl, spot, d_exp=TODAY)
        np.testing.assert_allclose(at_expiry, [paid(spot), paid(spot + 1) - paid(spot), *[0] * 9], atol=1e-12)


@pytest.mark.parametrize("strike", [85, 110])
def test_a_binary_is_a_tight_spread(strike):
    spread = [strike - 0.005, strike + 0.005]
    for binary, spread_type, below, above in (("binary call", 6, 0, 7), ("binary put", 7, 7, 0)):
        found = named(binary, [strike, 7])
        np.testing.assert_allclose(found, 700 * named(spread_type, spread), rtol=1e-6, atol=1e-8)
        np.testing.assert_allclose(found, named(binary, [strike, 7], method=1, grid=[0.1, 18]), atol=1e-5)
        jump = [[50, below], [strike, below], [strike, above], [200, above]]
        np.testing.assert_allclose(free_style(jump), found, atol=1e-13)


def test_binaries_at_expiry_pay_only_past_the_strike():
    assert [named(4, [100, 7], spot, TODAY)[0] for spot in (99, 100, 101)] == [0, 0, 7]
    assert [named(5, [100, 7], spot, TODAY)[0] for spot in (99, 100, 101)] == [7, 0, 0]
    assert free_style([[0, 1], [100, 1], [100, 3], [200, 3]], 100, TODAY)[0] == 1


def test_a_straight_line_is_a_bond_and_a_forward():
    assert free_style([[0, 5], [1, 7]])[0] == pytest.approx(5 * np.exp(-0.03) + 200 * np.exp(-0.0075), rel=1e-14)


def test_a_far_free_style_put_keeps_its_relative_accuracy():
    put = free_style([[0, 30], [30, 0], [31, 0]], d_exp=0.01)[0]
    assert 0 < put < 1e-30
    assert put == pytest.approx(named(3, 30, d_exp=0.01)[0], rel=1e-12, abs=0)
