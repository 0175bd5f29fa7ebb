"""Each scenario against a fresh valuation, by the released function, of the trade as it would then stand."""

import math

import pytest

import heston_xl as hx
from heston_xl.sheet import CellError, hxScenarios, hxSurface
from tests.risk.desk import MODEL, MONDAY, RATE, SPOT, YIELD, day, gains, priced, records, snapshot, table

CALL = {"type": "call", "strike": 105, "expiry": day(200)}
SPOTS = (-0.3, -0.12, -0.02, 0.05, 0.2)


@pytest.mark.parametrize(
    "trade",
    [
        CALL,
        CALL | {"type": "straddle", "quantity": -2},
        CALL | {"type": "put", "style": "american"},
        CALL | {"barrier_type": "up-and-out", "barrier": 115, "rebate": 2},
        CALL | {"type": "put", "style": "american", "barrier_type": "down-and-in", "barrier": 90},
        CALL | {"type": "asian call", "fixings": 4},
    ],
    ids=["call", "straddle", "american", "knock-out", "american knock-in", "asian"],
)
def test_a_ladder_agrees_with_fresh_values(trade):
    frame = hx.scenario_pnl(
        [trade],
        hx.make_snapshot(
            hx.Heston(*MODEL),
            spot=SPOT,
            date=MONDAY,
            rate=hx.Rate(RATE, "annual"),
            dividend_yield=hx.Rate(YIELD, "annual"),
        ),
        {"spot": SPOTS},
    )
    for move, gain, own_error in zip(SPOTS, frame["pnl"], frame["error"], strict=True):
        ends = [priced(trade, spot, stat=stat) for stat in ("value", "error") for spot in (SPOT, SPOT * (1 + move))]
        assert abs(gain - (ends[1] - ends[0])) <= own_error + ends[2] + ends[3] + 1e-12


@pytest.mark.parametrize(
    "trade", [CALL | {"type": "put", "style": "american"}, CALL | {"type": "asian call", "fixings": 4}]
)
def test_small_moves_are_free_of_noise(trade):
    nothing, tiny, small = gains(trade, [{"name": "none"}, {"spot": 1e-6}, {"spot": 1e-4}])
    assert nothing == 0
    assert [tiny / 1e-4, small / 1e-2] == pytest.approx([priced(trade, stat="delta")] * 2, rel=5e-3)


def test_a_touch_keeps_its_side():
    touch = {"type": "one touch", "barrier": 110, "cash": 100, "expiry": day(200)}
    assert gains(touch, [{"spot": 0.3}, {"spot": 0.3, "days": 5}]) == pytest.approx([100 - priced(touch)] * 2)
    assert gains(touch | {"type": "no touch"}, [{"spot": 0.3}]) == pytest.approx(
        [-priced(touch | {"type": "no touch"})]
    )


@pytest.mark.parametrize(
    ("trade", "fixed"),
    [
        (CALL | {"strike": "ATM", "expiry": "6M"}, {"strike": 100}),
        ({"type": "lookback put", "expiry": day(200)}, {"accrued": 100}),
        ({"type": "cliquet", "fixings": 2, "expiry": day(200), "cap": 0.05}, {"last_fixing": 100}),
        ({"type": "variance swap", "strike": 0.04, "fixings": 50, "expiry": day(200)}, {"last_fixing": 100}),
    ],
    ids=lambda each: each.get("type", ""),
)
def test_terms_are_fixed_in_todays_market(trade, fixed):
    fresh = [priced(trade | fixed, spot, stat=stat) for stat in ("value", "error") for spot in (SPOT, 90)]
    assert gains(trade, [{"spot": -0.1}]) == [pytest.approx(fresh[1] - fresh[0], abs=fresh[2] + fresh[3] + 1e-12)]


def test_a_jump_is_realised_variance():
    swap = {"type": "variance swap", "strike": 0.04, "expiry": day(365)}
    assert gains(swap, [{"spot": -0.2}]) == [pytest.approx(math.log(0.8) ** 2 / (1 + RATE), rel=1e-10)]


def test_days_pass_fixings_and_expiries_at_the_moved_spot():
    asian = CALL | {"type": "asian call", "average": "geometric", "fixings": 4}
    later = priced(asian | {"start": day(0), "accrued": 110}, 110, offset=120)
    assert gains(asian, [{"spot": 0.1, "days": 120}]) == [pytest.approx(later - priced(asian), rel=1e-9)]
    for trade in (CALL, CALL | {"type": "straddle"}):
        assert gains(trade, [{"spot": 0.1, "days": n} for n in (200, 300)]) == pytest.approx([5 - priced(trade)] * 2)


def test_the_price_falls_by_a_dividend_which_the_stock_receives():
    market = snapshot(dividends=[[day(5), 2]])
    assert gains({"type": "stock"}, [{"days": 7}, {"days": 7, "spot": 0.1}], market) == pytest.approx([0, 10])
    ends = priced(CALL, dividends=[[day(5), 2]]), priced(CALL, 98, offset=7)
    assert gains(CALL, [{"days": 7}], market) == [pytest.approx(ends[1] - ends[0], abs=1e-9)]


def test_rates_are_annually_compounded():
    [[moved]] = hx.sheet.hxPrice(table([CALL]), SPOT, MONDAY, MODEL, RATE + 0.01, YIELD - 0.02)
    assert gains(CALL, [{"rate": 0.01, "yield": -0.02}]) == [pytest.approx(moved - priced(CALL), rel=1e-10)]


@pytest.mark.parametrize(
    ("move", "settings", "points"),
    [({"vol": 0.03}, None, [3, 3]), ({"skew": 0.01}, None, [1.2, 0.2]), ({"spot": 0.03}, "sticky=strike", [0, 0])],
)
def test_the_quotes_move_as_the_scenario_says(move, settings, points):
    for strike, shift in zip((90, 100), points, strict=True):
        trade, [[vol]] = CALL | {"strike": strike}, hxSurface("implied_vol", day(200), strike, model=snapshot())
        moved = priced(trade) + gains(trade, [move], settings=settings)[0]
        market = {"rate": hx.Rate(RATE, "annual"), "dividend_yield": hx.Rate(YIELD, "annual")}
        found = hx.black_implied_vol(moved, strike, 200 / 365, SPOT * (1 + move.get("spot", 0)), **market)
        assert 100 * (found - vol) == pytest.approx(shift, abs=0.2)


def test_by_trade_and_failures():
    book = table([CALL | {"id": "good"}, CALL | {"id": "bad", "strike": "high"}])
    moves = table([{"name": "up", "spot": 0.1}, {"spot": 10}, {"vol": -0.5}])
    header, up, misread, impossible = hxScenarios(book, snapshot(), moves, "by=trade")
    assert header == ["name", "pnl", "good", "bad", "pnl without the failed trades"]
    assert up[::2] == ["up", *[pytest.approx(priced(CALL, 110) - priced(CALL))] * 2]
    assert "lacks 1 trade" in up[1].message
    assert "trades row 3: strike" in up[3].message
    assert all("scenarios row 3: spot is 10" in cell.message and "10%" in cell.message for cell in misread[1:])
    assert impossible[0] == "vol -50%"
    assert all(isinstance(cell, CellError) for cell in impossible[1:])


def test_by_underlying():
    stack = snapshot(settings="underlying=A") + snapshot(50, settings="underlying=B")
    book = table([{"type": "stock", "underlying": name} for name in "ABB"])
    found = records(hxScenarios(book, stack, table([{"spot": -0.1}]), "by=underlying"))
    assert found == [pytest.approx({"name": "spot -10%", "pnl": -20, "A": -10, "B": -10})]


@pytest.mark.parametrize("heading", ["spot %", "rate bp", "sopt"])
def test_a_column_that_is_not_understood_is_refused(heading):
    with pytest.raises(hx.InputError, match=f'the heading of column 2 is "{heading}"'):
        hxScenarios(table([CALL]), snapshot(), table([{"vol": 0.01, heading: 0.5}]))
