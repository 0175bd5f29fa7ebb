import datetime

import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.market.american import american_price
from heston_xl.sheet import hxQuotes
from tests.chains import CURVES, OPTIONS, POINTS, RATE, SPOT, TODAY, YIELD, long_table, point, records


def notes(rows, spot=SPOT, curves=(None, None), settings=""):
    return "\n".join(note for (note,) in hxQuotes(rows, spot, TODAY, *curves, f"output=notes;{settings}"))


def reasons(rows, settings=""):
    dropped = records(hxQuotes(rows, SPOT, TODAY, *CURVES, f"output=dropped;{settings}"))
    return {int(row["row"]): row["reason"] for row in dropped if "in the money" not in row["reason"]}


def call(days, strike, width=0.01):
    at = point(TODAY + datetime.timedelta(days), strike)
    return [at.expiry, "call", strike, at.call * (1 - width), at.call * (1 + width)]


def test_each_dropped_row_has_its_reason():
    day = POINTS[0].expiry
    extra = [
        call(13, 2510), call(14, 2510), call(1097, 3000), call(63, 2700, 0.25), call(63, 3100),
        [day, "call", 2710, 0, 30], [day, "call", 2720, 31, 30], [day, "call", 2730, 2600, 2601],
        [day, "future", 2740, 1, 2], [TODAY, "call", 2750, 1, 2], [day, "call", 2760, "-", "-"],
    ]  # fmt: skip
    assert reasons(long_table() + extra) == {
        32: "under 14 days (min_days)", 34: "over 1096 days (max_days)", 35: "spread of 50% or more (max_spread)",
        36: "delta under 0.05 (min_delta)", 37: "no bid", 38: "bid above ask", 39: "no volatility gives the price",
        40: "neither call nor put", 41: "expired", 42: "no price",
    }  # fmt: skip
    assert not reasons(long_table() + extra[:5], "min_days=1; max_days=2000; max_spread=1; min_delta=0")
    assert not reasons(long_table() + extra[:5], "filters=off")


@pytest.mark.parametrize(("side", "types"), [("call", ["call"] * 15), ("both", ["call", "put"] * 15)])
def test_sides(side, types):
    assert [row["type"] for row in records(hxQuotes(long_table(), SPOT, TODAY, None, None, f"side={side}"))] == types


def test_stale_quotes():
    ages = ["lastTradeDate", *(f"2027-01-{1 if n == 1 else 14:02} 15:00:00+00:00" for n in range(30))]
    rows = [[*row, age] for row, age in zip(long_table(), ages, strict=True)]
    assert (reasons(rows), reasons(rows, "max_age=5")) == ({}, {3: "not traded for over 5 days (max_age)"})
    with pytest.raises(InputError, match="max_age needs"):
        reasons(long_table(), "max_age=5")


def test_only_a_default_filter_is_relaxed():
    rows = [long_table()[0], *(call(7, strike) for strike in (*range(2450, 2560, 20), 2700))]
    assert "min_days would leave too few quotes to fit, so it was relaxed" in notes(rows)
    assert reasons(rows) == {8: "delta under 0.05 (min_delta)"}
    with pytest.raises(InputError, match=r"no quote that can be used\. Dropped: under 14 days"):
        reasons(rows, "min_days=14")


def test_volatilities_are_clean_unless_asked():
    rows = [["years", "strike", "vol"], [0.01, 2500, 0.2], [5, 2500, 0.2], [1, 9000, 0.2], [1, 2500, 0.2]]
    assert (reasons(rows), list(reasons(rows, "max_days=400"))) == ({}, [3])


def test_parity_shrugs_off_a_stale_pair():
    rows = long_table()
    rows[3][3:] = rows[3][3] + 20, rows[3][4] + 20
    first = records(hxQuotes(rows, None, TODAY))[0]
    assert (first["forward"], first["discount"]) == pytest.approx((POINTS[0].forward, np.exp(-RATE * POINTS[0].years)))


def test_an_expiry_without_pairs_takes_its_neighbours_carry():
    rows = [row for row in long_table() if row[:2] != [POINTS[5].expiry, "put"]]
    assert records(hxQuotes(rows, None, TODAY))[5]["forward"] == pytest.approx(POINTS[5].forward)


def test_a_market_that_disagrees_is_flagged():
    assert "Warning" not in notes(long_table()) + notes(long_table(), curves=CURVES)
    assert "the spot, 2540, disagrees" in notes(long_table(), 2540)
    assert "put-call parity gives" in notes(long_table(), curves=(CURVES[0], 0.06))
    assert "far from the forward" in notes([["years", "strike", "vol"], [1, 2500, 0.2]], 25)


@pytest.mark.parametrize(("name", "places", "shift"), [("butterfly", [7], 0.03), ("calendar", range(5, 10), -0.1)])
def test_arbitrage(name, places, shift):
    rows = [
        ["years", "strike", "vol"],
        *([at.years, at.strike, at.vol + shift * (n in places)] for n, at in enumerate(POINTS)),
    ]
    assert f"allow a {name} arbitrage" in notes(rows, curves=CURVES)
    assert reasons(rows) == {}
    assert reasons(rows, "arbitrage=drop")[9] == f"{name} arbitrage (arbitrage)"


@pytest.mark.parametrize(("curves", "error"), [(CURVES, 1e-8), ((CURVES[0], None), 1e-5), ((None, None), 2e-4)])
def test_american_quotes_give_their_volatilities_back(curves, error):
    signs = np.array([1.0 if kind == "call" else -1.0 for _, kind, _ in OPTIONS])
    strikes, years, vols = (
        np.array([getattr(at, name) for at, _, _ in OPTIONS]) for name in ("strike", "years", "vol")
    )
    prices = american_price(signs, np.full(30, SPOT), strikes, years, np.full(30, RATE), np.full(30, YIELD), vols)
    rows = [long_table()[0], *([*row[:3], p - 1, p + 1] for row, p in zip(long_table()[1:], prices, strict=True))]
    misses = [
        max(abs(row["implied_vol"] - at.vol) for row, at in zip(table, POINTS, strict=True))
        for table in (
            records(hxQuotes(rows, SPOT, TODAY, *curves, f"style={style}")) for style in ("american", "european")
        )
    ]
    assert misses[0] < error < 1e-3 < misses[1]
