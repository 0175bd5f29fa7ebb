"""Quantos in cells: their columns, what is refused, and the desk's functions."""

import csv

import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.sheet import hxCashFlows, hxCompare, hxPnL, hxPrice, hxRisk, hxScenarios, hxValue
from tests.quantos.cases import QUANTO, SPX, TODAY, market
from tests.risk.desk import records, snapshot, table, value
from tests.support import ROOT

CALL = {"type": "call", "strike": 100, "expiry": "2028-03-15"}
NOTE = {"type": "autocallable", "expiry": "2028-03-15", "fixings": 4, "notional": 100, "coupon": 0.02, "trigger": 1}
MIXED = table([CALL, CALL | QUANTO])
FEW_PATHS = "paths=16384"


def priced(rows, model=SPX, settings=None, **more):
    """The value and the message of each row."""
    return hxPrice(table(rows), 100, TODAY, model, 0.03, 0.01, ["value", "message"], settings, **more)


def test_cells_give_what_python_does_and_leave_other_rows_alone():
    option = hx.Option(kind="call", strike=100, expiry=CALL["expiry"])
    quanto, plain = (hx.value(each, SPX, market()).value for each in (option.but(**QUANTO), option))
    typed = {"Quanto Vol": "20%", "Quanto Correlation": "-50%", "Quanto Rate": "6%", "Quanto Variance Correlation": 0.5}
    assert priced([CALL | typed]) == [[quanto, ""]]
    assert priced([CALL | QUANTO, CALL, CALL | dict.fromkeys(QUANTO, 0)]) == [[quanto, ""], [plain, ""], [plain, ""]]
    assert quanto > plain


def test_the_paying_rate_is_annual_and_may_be_0():
    bond = {"type": "bond", "cash": 100, "expiry": 2}
    assert priced([bond | QUANTO, bond | QUANTO | {"quanto_rate": 0}]) == [
        [pytest.approx(100 / 1.06**2), ""],
        [100, ""],
    ]


def test_a_released_table_keeps_its_prices_beside_a_column_headed_quanto():
    with (ROOT / "tests" / "release" / "0.1.0" / "trades.csv").open(newline="") as file:
        rows = [row | {"strike": float(row["strike"])} for row in csv.DictReader(file)]
    plain = priced(rows)
    for (found, message), row in zip(plain, rows, strict=True):
        expected = hx.value(
            hx.Option(kind=row["type"], strike=row["strike"], expiry=row["expiry"]), SPX, market()
        ).value
        assert (found, message) == (pytest.approx(expected, rel=1e-12), "")
    labelled = priced([row | {"quanto": "yes"} for row in rows])
    assert [row[0] for row in labelled] == [row[0] for row in plain]
    assert 'the column "quanto" is not read' in labelled[0][1]


def test_a_blotter_refuses_a_row_that_is_called_a_quanto_but_lacks_its_terms():
    yes, no = hxValue(table([CALL | {"quanto": "yes"}, CALL | {"quanto": "no"}]), snapshot())[1:]
    assert "may hold the quanto_vol" in yes[0].message
    assert no == [value(CALL)]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"quanto_vol": None}, "quanto_vol is blank, but must hold the exchange rate's volatility, since quanto_corr"),
        ({"quanto_correlation": None}, "quanto_correlation is blank, but must hold the correlation of the price and"),
        ({"quanto_rate": None}, "quanto_rate is blank, but must hold the paying currency's interest rate"),
        ({"quanto_vol": 12}, "quanto_vol is 12, but must be a decimal of at most 1. Did you mean 12%?"),
        ({"quanto_correlation": -40}, "must lie between -1 and 1. Did you mean -40%?"),
        ({"quanto_rate": 2}, "Did you mean 2%?"),
        ({"quanto_correlation": -0.8, "quanto_variance_correlation": None}, "must lie between 0.28 and 1 beside"),
        ({"quanto_variance_correlation": -0.5}, "tied to the variance only through the price, it is 0.4."),
        ({"type": "stock", "strike": None, "expiry": None}, 'use a "forward" with a strike of 0'),
        ({"type": "future", "strike": None}, "must hold the price of a quanto future"),
    ],
)
def test_bad_terms_are_refused_in_their_own_row(terms, message):
    bad, good = priced([CALL | QUANTO | terms, CALL | QUANTO])
    assert message in bad[0].message
    assert good[0] > 0


@pytest.mark.parametrize(
    "model",
    [
        hx.Bates(*SPX.values, 0.3, -0.1, 0.1),
        hx.DoubleHeston(SPX, SPX),
        hx.SteinStein(0.2, 0.22, 2.0, 0.25, -0.6),
        hx.HullWhite(0.2, 0.8),
        hx.HestonHullWhite(*SPX.values, 0.05, 0.01, 0.2),
        hx.RoughHeston(0.2, 0.2, 0.3, 0.4, -0.7, 0.1),
    ],
    ids=lambda model: model.name,
)
def test_other_models_name_those_that_can_price_it(model):
    [[found, _]] = priced([CALL | QUANTO], model)
    assert f"a quanto cannot be priced under the model {model.name}, since" in found.message
    assert found.message.endswith("Use heston, piecewise or slv.")


def test_what_has_no_formula_is_refused_with_the_way_forward():
    [[found, _]] = priced([CALL | QUANTO], settings="method=exact", dividends=[["2027-06-01", 2]])
    assert "It needs pde or mc" in found.message
    wild = [CALL | QUANTO | {"expiry": years, "quanto_variance_correlation": -0.4} for years in (5, 10, 20)]
    for found, _ in priced(wild, [0.3, 0.3, 0.5, 2, 0.8]):
        assert "rho × vol_of_vol is above kappa. Try method=pde" in found.message
    refusal = hxValue(table([CALL | QUANTO | {"strike": "ATMF"}]), snapshot())[1][0]
    assert "a quanto's forward is not the market's" in refusal.message


def test_a_second_opinion_comes_only_from_methods_that_know_of_quantos():
    rows = hxCompare(table([CALL | QUANTO]), 100, TODAY, SPX, 0.03, 0.01, "tolerance=1e-3")
    assert [row[0] for row in rows] == ["exact", "pde", "mc"]
    assert [row[1] for row in rows] == pytest.approx([rows[0][1]] * 3, abs=0.1)


def test_a_custom_payoff_is_the_sum_of_its_quanto_calls():
    schedules = [["schedule", "date", "pay"], ["strip", 0.5, "MAX(S-100,0)"], [None, 1.0, None]]
    custom = table([{"type": "custom", "fixings": "strip"} | QUANTO])
    found, error = hxValue(custom, snapshot(), ["value", "error"], FEW_PATHS, schedules)[1]
    assert abs(found - sum(value(CALL | QUANTO | {"expiry": years}) for years in (0.5, 1.0))) <= error < 0.2


def test_an_autocallables_flows_are_discounted_in_the_paying_currency():
    flows = records(hxCashFlows(table([NOTE | QUANTO]), snapshot(), FEW_PATHS))
    assert sum(flow["present_value"] for flow in flows) == pytest.approx(value(NOTE | QUANTO, settings=FEW_PATHS))
    assert flows[-1]["present_value"] / flows[-1]["expected"] == pytest.approx(1.06 ** (-366 / 365))
    # It is called on the first date if the price has risen, which a binary prices exactly.
    binary = {"type": "binary call", "strike": 100, "expiry": 0.25 * 366 / 365} | QUANTO | {"quanto_rate": 0}
    assert flows[0]["ends"] == pytest.approx(value(binary), abs=0.008)


def test_scenarios_and_buckets_move_the_underlyings_own_curves():
    trade, today = CALL | QUANTO, snapshot()
    gains = hxScenarios(table([trade]), today, table([{"rate": 0.01}, {"spot": -0.1}]))[1:]
    expected = [value(trade, moved) - value(trade) for moved in (snapshot(rate=0.05), snapshot(spot=90.0))]
    assert [row[1] for row in gains] == pytest.approx(expected, abs=1e-9)
    greeks = hxValue(table([trade]), today, ["rho_rate", "market_vega"])[1]
    totals = [sum(row[1] for row in hxRisk(table([trade]), today, what)[1:]) for what in ("rates", "vega")]
    assert totals == pytest.approx(greeks, rel=1e-6)


def test_the_pnl_keeps_an_expired_quanto_in_its_currency_until_it_pays():
    trades = [CALL | QUANTO, CALL | QUANTO | {"strike": 95, "expiry": "2027-03-16", "pay_date": "2028-03-17"}]
    before, after = snapshot(closes={0: 100}), snapshot(102, 3, rate=0.045, closes={0: 100, 1: 101, 2: 103, 3: 102})
    live, expired = records(hxPnL(table(trades), before, after))
    assert live["total"] == pytest.approx(value(trades[0], after) - value(trades[0], before), abs=1e-9)
    assert abs(live["unexplained"]) < 0.01 * live["total"]
    assert expired["after"] == pytest.approx((101 - 95) / 1.06)


@pytest.mark.parametrize(
    "total",
    [
        lambda settings: hxRisk(MIXED, snapshot(), "rates", settings),
        lambda settings: hxScenarios(MIXED, snapshot(), [["spot"], [0.1]], settings),
    ],
    ids=["hxRisk", "hxScenarios"],
)
def test_a_total_of_two_currencies_must_be_asked_for(total):
    with pytest.raises(hx.InputError, match=r"row 3 is a quanto and trades row 2 is not.* set currencies=add"):
        total(None)
    assert all(isinstance(row[1], float) for row in total("currencies=add")[1:])


def test_python_and_the_command_line_refuse_that_total_too(tmp_path, capsys):
    today, rows = hx.make_snapshot(SPX, spot=100, date=TODAY, rate=0.03), [CALL, CALL | QUANTO]
    with pytest.raises(hx.InputError, match="different currencies"):
        hx.scenario_pnl(rows, today, [hx.MarketMove(spot=0.1)])
    with pytest.warns(hx.InputWarning, match="nothing is converted"):
        hx.scenario_pnl(rows, today, [hx.MarketMove(spot=0.1)], currencies="add")
    hx.write_snapshots(today, tmp_path / "today.csv")
    with (tmp_path / "book.csv").open("w", newline="") as file:
        csv.writer(file).writerows(MIXED)
    assert main(["risk", str(tmp_path / "book.csv"), "--snapshot", str(tmp_path / "today.csv")]) != 0
    assert "different currencies" in capsys.readouterr().err


@pytest.mark.parametrize(("other", "is_warned"), [({}, True), (QUANTO | {"quanto_rate": 0.01}, True), (QUANTO, False)])
def test_rows_that_may_be_in_several_currencies_are_valued_with_a_warning(other, is_warned):
    for found, message in hxValue(table([CALL | QUANTO, CALL | other]), snapshot(), ["value", "message"])[1:]:
        assert found > 0
        assert ("do not all seem to pay in one currency" in message) == is_warned
