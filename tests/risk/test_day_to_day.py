"""What one function says of a book agrees with the others, and with the next day's."""

import pytest

import heston_xl as hx
from heston_xl.sheet import hxPnL, hxPrice, hxScenarios, hxSnapshot
from tests.inputs.warned import warnings_of
from tests.risk.desk import SPOT, day, explained, gains, priced, snapshot, table, value, valued, weekday_closes

CALL = {"type": "call", "strike": 105, "expiry": day(200)}
CURVE = [[day(30), 0.997], [day(365), 0.96]]
CLOSES = weekday_closes(-30, -1, lambda offset: 100 + offset % 3)


@pytest.mark.parametrize("days", [7, 29, 45, 400])
def test_a_snapshot_on_a_later_date_is_the_scenario_of_those_days(days):
    market, bond = snapshot(rate=CURVE), {"type": "bond", "cash": 100, "expiry": day(365 + 100 * (days > 365))}
    later = value(bond, hxSnapshot(market, None, day(days)))
    assert later - value(bond, market) == pytest.approx(gains(bond, [{"days": days}], market)[0], rel=1e-9)
    assert 0.9998 < value({"type": "bond", "expiry": day(days + 1)}, hxSnapshot(market, None, day(days))) < 1


def test_a_yield_can_be_amended_to_zero():
    forward = {"type": "forward", "strike": 0, "expiry": day(365)}
    assert value(forward, hxSnapshot(snapshot(), df_crv_hld="0%")) == pytest.approx(SPOT, rel=1e-14)
    with pytest.raises(hx.InputError, match=r'df_crv_hld is 0.*"0%"'):
        hxSnapshot(snapshot(), df_crv_hld=0)
    assert hxPrice(table([CALL]), 0, 0, snapshot(), 0, 0) == [[priced(CALL)]]


def test_the_gamma_of_a_begun_variance_swap_is_that_of_its_scenarios():
    swap = {"type": "variance swap", "strike": 0.04, "start": day(-28), "expiry": day(337)}
    market = snapshot(closes=CLOSES)
    up, down = gains(swap, [{"spot": 0.001}, {"spot": -0.001}], market)
    assert valued(swap, market, ["gamma"])["gamma"] == pytest.approx((up + down) / 0.1**2, rel=1e-3)
    assert up > 0


@pytest.mark.parametrize("start", [0, -28])
@pytest.mark.parametrize(
    "terms", [{"type": "forward start call", "strike": 1}, {"type": "variance swap", "strike": 0.04}]
)
def test_after_is_the_next_days_value_when_the_close_is_not_the_earlier_spot(terms, start):
    trade, after = terms | {"start": day(start), "expiry": day(200)}, snapshot(104, 1, closes=CLOSES | {0: 101})
    assert explained(trade, snapshot(closes=CLOSES), after)["after"] == pytest.approx(value(trade, after), rel=1e-12)


def test_an_option_that_expires_today_beside_cash_dividends():
    market, call = snapshot(dividends=[[day(40), 1.0]]), {"type": "call", "strike": 95, "expiry": day(0)}
    assert gains(call, [{"spot": 0.01}], market) == [pytest.approx(1.0)]
    assert explained(call, market, snapshot(101, 1, dividends=[[day(40), 1.0]]))["paid"] == 5.0


def test_a_barrier_with_no_history_says_that_it_is_taken_as_untouched():
    trade = CALL | {"barrier_type": "down-and-out", "barrier": 90, "start": day(-28)}
    assert "taken not to have been touched" in valued(trade)["message"]
    assert valued(trade | {"touched": False})["message"] == ""
    _, [warning] = warnings_of(hxPrice, table([trade]), None, None, snapshot(closes=CLOSES), None)
    assert "history is not read" in warning


@pytest.mark.parametrize(
    ("after", "said"),
    [({"spot": 4000}, "one underlying"), ({"dividends": [[day(8), 2.0]]}, "put off until 2027-03-23")],
)
def test_snapshots_that_do_not_belong_together_get_a_warning(after, said):
    before = snapshot(dividends=[[day(1), 2.0]])
    _, warnings = warnings_of(hxPnL, table([{"type": "stock"}]), before, snapshot(offset=1, **after))
    assert any(said in each for each in warnings)


@pytest.mark.parametrize("column", [{"IR": "+25bp"}, {"Vols": "up"}, {"underlying": "A"}, {"type": "absolute"}])
def test_a_text_column_that_bears_on_a_scenario_is_refused(column):
    with pytest.raises(hx.InputError, match=next(iter(column))):
        gains(CALL, [{"spot": 0.1, **column}])
    assert gains(CALL, [{"spot": 0.0, "severity": "mild"}]) == [0.0]


def test_a_trade_with_no_snapshot_spoils_no_other_underlying():
    trades = table([{"type": "stock", "underlying": name} for name in "AB"])
    header, row = hxScenarios(trades, snapshot(settings="underlying=A"), [["spot"], [0.1]], "by=underlying")
    assert (header[2:4], row[2]) == (["A", "No snapshot"], pytest.approx(10))
    assert "not complete" in row[1].message
