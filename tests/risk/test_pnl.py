"""The P&L's identities and its causes, also on days when a fixing, a dividend, a touch or an expiry falls."""

import math

import pytest

from heston_xl.risk.pnl import PNL_CAUSES
from heston_xl.sheet import hxPnL
from tests.risk.desk import MODEL, day, explained, priced, snapshot, table, value, weekday_closes

CALL = {"type": "call", "strike": 102, "expiry": day(200)}
PAST = weekday_closes(-30, -1, lambda offset: 100 + math.sin(offset))
# From Monday to Thursday, the price goes 100, 104, 97 and 99.
CLOSES = PAST | {0: 100, 1: 104, 2: 97}
DIVIDENDS = {"dividends": [[day(2), 1.5], [day(90), 1.5]], "settings": "dividend_model=escrowed"}
BEGUN = {"start": day(-27), "expiry": day(29)}


@pytest.fixture(scope="module")
def days():
    before = snapshot(closes=PAST, **DIVIDENDS)
    return before, snapshot(99, 3, [0.19, *MODEL[1:]], rate=0.042, closes=CLOSES, **DIVIDENDS)


def assert_identities(row):
    assert row["total"] == pytest.approx(row["after"] + row["paid"] - row["before"], abs=1e-12)
    assert row["total"] == pytest.approx(sum(row[name] for name in PNL_CAUSES), abs=1e-12)


@pytest.mark.parametrize(
    ("trade", "paid"),
    [
        (CALL, 0),
        (CALL | {"expiry": day(1), "quantity": -3}, -6),
        (CALL | {"type": "straddle", "expiry": day(2)}, 5),
        (CALL | {"type": "put", "expiry": day(0)}, 2),
        (CALL | {"type": "put", "expiry": day(3)}, 0),
        (CALL | {"expiry": day(-5)}, 0),
        (CALL | {"expiry": day(1), "pay_date": day(5)}, 0),
        (CALL | {"strike": 90, "expiry": day(-3), "pay_date": day(1)}, PAST[-3] - 90),
        (CALL | {"type": "put", "style": "american"}, 0),
        ({"type": "stock", "quantity": 10}, 15),
        ({"type": "future", "strike": 101, "expiry": day(2)}, -4),
        ({"type": "bond", "cash": 7, "expiry": day(1)}, 7),
        ({"type": "one touch", "barrier": 103, "cash": 50, **BEGUN}, 50),
        ({"type": "one touch", "barrier": 103, "payout": "foreign", **BEGUN}, 103),
        ({"type": "one touch", "barrier": 100.9, "cash": 50, **BEGUN}, 0),
        ({"type": "call", "strike": 99, "barrier_type": "down-and-out", "barrier": 98, "rebate": 0.5, **BEGUN}, 0.5),
        ({"type": "put", "strike": 99, "barrier_type": "down-and-in", "barrier": 98, **BEGUN}, 0),
        ({"type": "asian call", "strike": 99, "fixings": 4, **BEGUN}, 0),
        (
            {"type": "asian call", "strike": 99, "fixings": 2, "start": day(-27), "expiry": day(1)},
            (PAST[-13] + 104) / 2 - 99,
        ),
        ({"type": "lookback put", "start": day(-27), "expiry": day(2)}, 7),
        ({"type": "forward start call", "strike": 1, "start": day(1), "expiry": day(90)}, 0),
    ],
    ids=lambda each: each["type"] if isinstance(each, dict) else "",
)
def test_days_on_which_something_happens(days, trade, paid):
    settings = "paths=4096" if trade["type"].startswith(("asian", "lookback", "forward")) else None
    row = explained(trade, *days, settings)
    assert row["paid"] == pytest.approx(paid, abs=1e-12)
    assert [row["before"], row["after"]] == pytest.approx([value(trade, each, settings) for each in days], abs=1e-9)
    assert_identities(row)


@pytest.mark.parametrize(
    ("after", "causes"),
    [
        ({}, ()),
        ({"offset": 1}, ("time",)),
        ({"rate": 0.05}, ("rates",)),
        ({"model": [0.2, *MODEL[1:]]}, ("volatility",)),
        ({"spot": 100.5}, ("delta", "gamma")),
    ],
)
@pytest.mark.parametrize("trade", [CALL, CALL | {"type": "put", "style": "american"}], ids=["exact", "grid"])
def test_each_move_has_its_own_cause(trade, after, causes):
    row = explained(trade, snapshot(), snapshot(**after))
    assert [name for name in PNL_CAUSES[:-1] if abs(row[name]) > 1e-12] == list(causes)
    assert abs(row["unexplained"]) <= 2e-3 * abs(row["total"])


def test_delta_and_gamma_are_the_earlier_greeks():
    row = explained(CALL, snapshot(), snapshot(98, 1))
    assert [row["delta"], row["gamma"]] == pytest.approx(
        [-2 * priced(CALL, stat="delta"), 2 * priced(CALL, stat="gamma")]
    )


def test_a_dividend_is_no_move_of_the_spot():
    before, after = snapshot(dividends=[[day(1), 3]]), snapshot(97, 1)
    stock, call = explained({"type": "stock"}, before, after), explained(CALL, before, after)
    assert (stock["paid"], stock["total"], stock["delta"], call["delta"]) == (3, 0, 0, 0)
    assert call["time"] == pytest.approx(call["total"], abs=1e-9)


def test_a_variance_swap_earns_its_gamma():
    row = explained({"type": "variance swap", "strike": 0.04, "expiry": day(365)}, snapshot(), snapshot(98, 1))
    assert row["gamma"] == pytest.approx(0.02**2, rel=0.05)
    assert abs(row["unexplained"]) < 0.03 * row["gamma"]


def test_terms_are_fixed_in_the_first_snapshot():
    row = explained(CALL | {"strike": "ATM", "expiry": "6M"}, snapshot(), snapshot(104, 1))
    assert row["after"] == pytest.approx(priced(CALL | {"strike": 100, "expiry": "2027-09-15"}, 104, offset=1))
    touch = explained({"type": "one touch", "barrier": 103, "expiry": "6M"}, snapshot(), snapshot(104, 1))
    assert touch["after"] + touch["paid"] == 1


def test_a_typed_state_is_carried_over_the_fixing():
    asian = {"type": "asian call", "strike": 99, "average": "geometric", "fixings": 4, **BEGUN}
    row = explained(asian | {"accrued": 96}, snapshot(), snapshot(104, 1))
    assert row["after"] == pytest.approx(priced(asian | {"accrued": math.sqrt(96 * 104)}, 104, offset=1))


def test_a_corrected_close_is_counted():
    asian = {"type": "asian call", "strike": 99, "average": "geometric", "fixings": 4, **BEGUN}
    after = snapshot(closes=PAST | {-13: 110})
    row = explained(asian, snapshot(closes=PAST), after)
    assert row["after"] == value(asian, after)
    assert row["unexplained"] == row["total"] > 1


@pytest.mark.parametrize("kind", ["call", "straddle"])
def test_an_expiry_in_between_needs_its_close(kind):
    book = table([CALL | {"type": kind, "expiry": day(1), "id": "x"}, CALL])
    _, lacking, good = hxPnL(book, snapshot(), snapshot(99, 3))
    assert lacking[0] == "x"
    assert all("for 2027-03-16, which is needed for the expiry" in cell.message for cell in lacking[1:])
    assert good[:2] == [2, priced(CALL)]


def test_the_snapshots_must_be_in_order_and_of_the_same_underlying():
    assert "must not be earlier" in explained(CALL, snapshot(offset=1), snapshot())["total"].message
    named = snapshot(settings="underlying=A"), snapshot(offset=1, settings="underlying=B")
    assert 'underlying is "A", but must be one of' in explained(CALL, *named)["total"].message
