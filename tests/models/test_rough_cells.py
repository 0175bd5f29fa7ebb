"""Rough Heston through the worksheet functions: its table, the desk's risk, and what is refused."""

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import sheet
from tests.inputs import warned
from tests.risk import desk
from tests.support import example_cells, small_chain

MODEL = hx.RoughHeston(0.2, 0.25, 1.0, 0.5, -0.7, hurst=0.1)
HEADER = ["model", "vol0", "vol_long", "kappa", "vol_of_vol", "rho", "hurst"]
ROW = ["rough", *MODEL.values.tolist()]
TABLE, TODAY = [HEADER, ROW], "2027-01-15"
CALL = {"type": "call", "strike": 100, "expiry": 1}


def priced(trade, model=TABLE, settings=None):
    return sheet.hxPrice(desk.table([trade]), 100, TODAY, model, [[0.03, "continuous"]], None, "value", settings)[0][0]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        [HEADER[1:], ROW[1:]],
        [HEADER[::-1], ROW[::-1]],
        [list(pair) for pair in zip(HEADER, ROW, strict=True)],
        [["model", "v0", "theta", "λ", "σ", "ρ", "Hurst exponent (H)"], ["rough", 0.04, 0.0625, *ROW[3:]]],
    ],
)
def test_tables(table):
    assert priced(CALL, table) == pytest.approx(hx.price(MODEL, 100, 1, 100, rate=0.03), rel=1e-12)


def test_nu_is_questioned():
    """In the paper that defines the model, it is vol_of_vol over kappa."""
    for heading, count in (("nu", 1), ("\N{GREEK SMALL LETTER NU}", 1), ("sigma", 0)):
        _, warnings = warned.priced(CALL, model=[[*HEADER[:4], heading, *HEADER[5:]], ROW])
        assert sum("multiply it by kappa" in text for text in warnings) == count


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([*ROW[:-1], None], "hurst is blank, but must be a number for the model rough"),
        (["heston", *ROW[1:]], "hurst is 0.1, but must be blank or 0 for the model heston"),
    ],
)
def test_bad_tables(row, message):
    with pytest.raises(hx.InputError, match=message):
        priced(CALL, [HEADER, row])


_NO_POLICY = "no exercise policy that watches the memory of a rough variance. Use the model heston or slv."
_QUANTO = {"quanto_vol": 0.1, "quanto_correlation": 0.3, "quanto_rate": 0.02}


@pytest.mark.parametrize(
    ("terms", "settings", "message"),
    [
        ({"style": "american"}, None, _NO_POLICY),
        ({"style": "bermudan", "fixings": 4}, None, _NO_POLICY),
        (_QUANTO, None, "with no jumps and known rates. Use heston, piecewise or slv."),
        ({}, "method=pde", "method=pde cannot price this trade under rough. It needs exact or mc."),
    ],
)
def test_refused_trades(terms, settings, message):
    assert priced(CALL | terms, settings=settings).message.endswith(message)


def test_a_callable_note_is_refused():
    dates = [["schedule", "date", "pay", "issuer_ends"], ["note", "6M", "5*(S>90)", 2], [None, "1Y", None, None]]
    [[found]] = sheet.hxPrice([["type", "fixings"], ["custom", "note"]], 100, TODAY, TABLE, 0.03, schedules=dates)
    assert found.message.endswith(_NO_POLICY)


def test_a_perfect_correlation_needs_fixings():
    model, touch = [HEADER, [*ROW[:5], -1, 0.1]], {"type": "one touch", "barrier": 110, "expiry": 1}
    assert priced(touch, model, "paths=1024").message.endswith("Or give the trade fixings.")
    assert 0 < priced(touch | {"fixings": 12}, model, "paths=16384") < 1


def test_min_variance_delta_is_refused():
    found = desk.valued(CALL, desk.snapshot(model=TABLE), ["min_variance_delta"])
    assert found["min_variance_delta"].message.endswith("Use delta or sticky_strike_delta.")


def test_model_info_against_the_surface():
    info = dict(sheet.hxModelInfo(TABLE, 1))
    logs = np.linspace(-5.5, 1.5, 701)  # The tails beyond hold 3e-5 of the skewness.
    densities = hx.surface("density", MODEL, hx.Market(1, TODAY), [1], np.exp(logs))[0]
    chances = 0.01 * densities * np.exp(logs)
    mean = chances @ logs
    deviation = np.sqrt(chances @ (logs - mean) ** 2)
    expected = {"mean": mean, "standard deviation": deviation, "skewness": chances @ ((logs - mean) / deviation) ** 3}
    assert {name: info[f"{name} of the log return"] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert info["half-life in years"] == MODEL.half_life()
    assert "does not apply" in info["Feller ratio"].message
    assert "not located" in info["lower critical moment"].message


def test_a_variance_swaps_strike():
    assert sheet.hxSwapStrike("variance", 2, TODAY, TABLE)[0][0] == pytest.approx(MODEL.mean_variance(2) / 2, rel=1e-6)


def test_the_named_methods_agree():
    rows = sheet.hxCompare(desk.table([CALL]), 100, TODAY, TABLE, 0.03, None, "paths=4096")
    differences = {name: difference for name, _, difference, *_ in rows}
    assert [differences[name] for name in ("lewis", "carr-madan", "cos", "fft")] == pytest.approx([0] * 4, abs=1e-7)


@pytest.fixture(scope="module")
def days():
    chains = (example_cells(small_chain(day)) for day in ("monday", "tuesday"))
    return [sheet.hxCalibrate(chain, output="snapshot", settings="model=rough") for chain in chains]


_PUT = {"type": "put", "strike": 3800, "expiry": "2027-09-17"}


def test_a_snapshot_keeps_the_fitted_table(days):
    table = sheet.hxCalibrate(example_cells(small_chain()), settings="model=rough")
    assert table[0] == HEADER
    assert table[1] in [row[1:8] for row in days[0]]


def test_vega_and_theta_against_scenarios(days):
    found = desk.valued(_PUT, days[0], ["market_vega", "theta"])
    up, down, later = desk.gains(_PUT, [{"vol": 0.001}, {"vol": -0.001}, {"days": 1}], days[0])
    assert found["market_vega"] == pytest.approx((up - down) / 0.2, rel=1e-3)
    assert found["theta"] == pytest.approx(later, rel=5e-3)
    buckets = sheet.hxRisk(desk.table([_PUT]), days[0], "vega")[1:]
    assert sum(vega for _, vega in buckets) == pytest.approx(found["market_vega"])


def test_a_days_pnl_is_explained(days):
    found = desk.explained(_PUT, *days)
    assert found["total"] == pytest.approx(desk.value(_PUT, days[1]) - desk.value(_PUT, days[0]))
    assert abs(found["unexplained"]) < 0.01 * abs(found["total"])
