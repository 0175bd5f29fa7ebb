"""Past fixings, touches and expiries. Each state that the history gives is checked against one worked out here."""

import math
from itertools import pairwise

import pytest

from tests.risk.desk import RATE, day, error, priced, snapshot, value, valued, weekday_closes

CLOSES = weekday_closes(-70, -1, lambda offset: 100 + 6 * math.sin(offset / 5) + offset / 20)
# Weekly fixings on Mondays, of which today's is the tenth.
WEEKLY = {"start": day(-70), "expiry": day(70), "fixings": 20}
FIXINGS = [CLOSES[offset] for offset in range(-63, 0, 7)] + [100.0]
RETURNS = [later / earlier for earlier, later in pairwise([CLOSES[-70], *FIXINGS])]
ALWAYS = {"start": day(-70), "expiry": day(70)}
PATH = [*CLOSES.items(), (0, 100.0)]
FEW_PATHS = "paths=2048"


@pytest.fixture(scope="module")
def market():
    return snapshot(closes=CLOSES)


@pytest.mark.parametrize(
    ("trade", "state"),
    [
        ({"type": "asian call", "strike": 99, **WEEKLY}, {"accrued": sum(FIXINGS) / 10}),
        ({"type": "asian put", "strike": 99, "average": "geometric", **WEEKLY}, {"accrued": math.prod(FIXINGS) ** 0.1}),
        (
            {"type": "asian call", "strike": 99, "average": "geometric", **ALWAYS},
            {"accrued": math.exp(sum((b - a) * math.log(p * q) / 2 for (a, p), (b, q) in pairwise(PATH)) / 70)},
        ),
        ({"type": "lookback call", "strike": 99, **WEEKLY}, {"accrued": max(CLOSES[-70], *FIXINGS)}),
        ({"type": "lookback call", **ALWAYS}, {"accrued": min(CLOSES.values())}),
        ({"type": "forward start put", "strike": 1.02, **ALWAYS}, {"last_fixing": CLOSES[-70]}),
        (
            {"type": "cliquet", "floor": -0.02, "cap": 0.03, **WEEKLY},
            {"accrued": sum(min(max(each - 1, -0.02), 0.03) for each in RETURNS), "last_fixing": 100},
        ),
        (
            {"type": "variance swap", "strike": 0.04, **WEEKLY},
            {"accrued": sum(math.log(each) ** 2 for each in RETURNS) * 365 / 70, "last_fixing": 100},
        ),
        (
            {"type": "volatility swap", "strike": 0.2, **ALWAYS},
            {"accrued": sum(math.log(q / p) ** 2 for (_, p), (_, q) in pairwise(PATH)) * 365 / 70},
        ),
        ({"type": "put", "strike": 99, "barrier_type": "down-and-in", "barrier": 93, **ALWAYS}, {"touched": True}),
        ({"type": "put", "strike": 99, "barrier_type": "down-and-in", "barrier": 90, **ALWAYS}, {}),
        ({"type": "no touch", "barrier": 90, **ALWAYS}, {"barrier_type": "down-and-out"}),
        ({"type": "call", "strike": 99, "barrier_type": "down-and-out", "barrier": min(FIXINGS) - 0.01, **WEEKLY}, {}),
    ],
    ids=lambda each: each.get("type", ""),
)
def test_the_history_gives_the_state(market, trade, state):
    assert value(trade, market, FEW_PATHS) == pytest.approx(priced(trade | state, settings=FEW_PATHS), rel=1e-9)


@pytest.mark.parametrize(
    "trade",
    [
        {"type": "call", "strike": 99, "barrier_type": "down-and-out", "barrier": 93, "rebate": 1, **ALWAYS},
        {"type": "call", "strike": 99, "barrier_type": "down-and-out", "barrier": min(FIXINGS), **WEEKLY},
        {"type": "one touch", "barrier": 93, **ALWAYS},
        {"type": "no touch", "barrier": 93, "barrier2": 150, **ALWAYS},
        {"type": "binary put", "strike": 93, "style": "american", **ALWAYS},
    ],
    ids=lambda trade: trade["type"],
)
def test_a_past_touch_ends_it(market, trade):
    found = valued(trade, market, ["value", "delta", "message"])
    assert (found["value"], found["delta"]) == (0, 0)
    assert "touched" in found["message"]


def test_a_touch_that_pays_at_expiry_is_a_bond_once_touched(market):
    touch = {"type": "one touch", "barrier": 93, "pay": "expiry", "cash": 10, **ALWAYS}
    assert value(touch, market) == pytest.approx(10 * (1 + RATE) ** (-70 / 365), rel=1e-12)


def test_a_touch_takes_its_side_from_the_start_or_is_an_error():
    crossed = {"type": "one touch", "barrier": 95, "start": day(-3), "expiry": day(70)}
    assert value(crossed, snapshot(closes={-3: 90})) == 1
    assert "Which side was it on at the start?" in error(crossed)


def test_a_missing_fixing_is_named():
    asian = {"type": "asian call", "strike": 99, "average": "geometric", **WEEKLY}
    holed = snapshot(closes={offset: close for offset, close in CLOSES.items() if offset != -14})
    assert "no price for 2027-03-01" in error(asian, holed)
    assert value(asian | {"accrued": 98}, holed) == priced(asian | {"accrued": 98})
    assert "accrued is blank" in error(asian)


def test_a_weekend_fixing_takes_mondays_close_unless_the_market_trades_then():
    asian = {
        "type": "asian call",
        "strike": 99,
        "average": "geometric",
        "start": day(-19),
        "expiry": day(11),
        "fixings": 3,
    }
    assert day(-9).weekday() == 5
    assert value(asian, snapshot(closes={-10: 90, -7: 104})) == pytest.approx(priced(asian | {"accrued": 104}))
    assert "no price for 2027-03-06" in error(asian, snapshot(closes={-8: 90, -7: 104}))


def test_a_gap_is_an_error_for_an_extreme_and_a_warning_for_a_barrier():
    holed = snapshot(closes={offset: close for offset, close in CLOSES.items() if not -35 <= offset <= -29})
    assert "no prices from 2027-02-06 to 2027-02-14" in error({"type": "lookback call", **ALWAYS}, holed)
    found = valued({"type": "no touch", "barrier": 80, **ALWAYS}, holed)
    assert 0 < found["value"] < 1
    assert "Warning: the snapshot's history has no prices from" in found["message"]


def test_the_trades_own_state_comes_first_and_is_checked(market):
    asian = {"type": "asian call", "strike": 99, "average": "geometric", "accrued": 103, **WEEKLY}
    found = valued(asian, market)
    assert found["value"] == priced(asian)
    assert "accrued is 103, and is used, but the snapshot's history gives" in found["message"]
    assert "touched is FALSE, but" in error({"type": "no touch", "barrier": 93, "touched": False, **ALWAYS}, market)


@pytest.mark.parametrize("kind", ["call", "asian put", "forward", "straddle"])
def test_an_expired_trade_is_worth_nothing_and_needs_no_history(kind):
    found = valued({"type": kind, "strike": 90, "expiry": day(-3)}, stat=["value", "delta", "market_vega", "message"])
    assert list(found.values()) == [0, 0, 0, "It expired on 2027-03-12, and is worth 0."]


def test_the_last_day_and_a_payment_that_is_still_due(market):
    assert value({"type": "call", "strike": 90, "expiry": day(0)}) == 10
    due = {"type": "call", "strike": 90, "expiry": day(-3), "pay_date": day(2), "quantity": -2}
    assert value(due, market) == pytest.approx(-2 * (CLOSES[-3] - 90) * (1 + RATE) ** (-2 / 365), rel=1e-12)
    assert "2027-03-12" in error(due)
