"""Work that passes its limit keeps what it has, and is never taken for finished."""

import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.sheet import CATALOGUE, CellError, error_log, hxPrice

MODEL = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
MARKET = hx.Market(100, "2027-01-04", hx.Rate(0.04, "annual"))
CALL = hx.Option(kind="call", strike=100, expiry=1)
CLIQUETS = [hx.Cliquet(expiry=2 + n / 100, fixings=24, cap=0.03, floor=-0.03) for n in range(300)]


def americans(count):
    """Each has an expiry of its own, so that none shares a solve."""
    return [hx.Option(kind="put", strike=90 + n / 10, expiry=1 + n / 1000, style="american") for n in range(count)]


def test_a_call_and_300_cliquets_in_cells():
    header = ["type", "strike", "expiry", "fixings", "cap", "floor"]
    trades = [header, *(["cliquet", None, each.expiry, 24, 0.03, -0.03] for each in CLIQUETS), ["call", 100, 1]]
    settings = "max_seconds=1; paths=16384"
    *cliquets, [call] = hxPrice(trades, 100, "2027-01-04", MODEL.values.tolist(), 0.04, settings=settings)
    assert call == pytest.approx(10.179, abs=5e-4)
    late = [cell for [cell] in cliquets if isinstance(cell, CellError)]
    assert 0 < len(late) < 300
    assert all("the limit is 1. " in cell.message and "max_seconds=" in cell.message for cell in late)


def test_quick_trades_are_not_starved_by_slow_ones_before_them():
    quick = [
        CALL,
        *americans(2),
        hx.ForwardStart(kind="call", strike=1, start=0.5, expiry=1),
        hx.Asian(kind="call", strike=100, expiry=1, fixings=4),
        hx.Cliquet(expiry=0.1, fixings=2, cap=0.03),
    ]
    values = hx.value(CLIQUETS + quick, MODEL, MARKET, paths=2**14, max_seconds=1)["value"]
    assert np.isnan(values[:300]).any()
    assert np.isfinite(values[300:]).all()


def test_the_rows_priced_follow_from_the_inputs_and_no_number_from_its_neighbours():
    book = [*(hx.Asian(kind="call", strike=90 + n, expiry=1 + n // 3, fixings=12) for n in range(40)), *americans(40)]
    settings = {"max_seconds": 0.5, "paths": 2**14}
    one, three = (hx.value(book, MODEL, MARKET, **settings, threads=n)["value"] for n in (1, 3))
    np.testing.assert_array_equal(one, three)
    for values, trades in ((one[:40], book[:40]), (one[40:], book[40:])):
        assert np.isnan(values).any()
        last = np.flatnonzero(np.isfinite(values))[-1]
        assert values[last] == hx.value(trades[last], MODEL, MARKET, **settings).value


def test_the_time_that_the_message_asks_for_is_enough():
    message = hx.value(americans(30), MODEL, MARKET, max_seconds=0.2).messages()[-1]
    asked = float(message.rpartition("=")[2].rstrip("."))
    assert not any(hx.value(americans(30), MODEL, MARKET, max_seconds=asked).messages())


def test_a_trade_that_is_too_slow_by_itself_fails_alone():
    found = hx.value([*CLIQUETS[:3], CALL], MODEL, MARKET, paths=10**10)
    assert found["value"][3] == pytest.approx(10.179, abs=5e-4)
    assert all(message.startswith("this would take about") for message in found.messages()[:3])


def test_a_named_method_keeps_its_rows():
    book = [hx.Option(kind="put", strike=90 + n, expiry=1) for n in range(20)]
    found = hx.value(book, MODEL, MARKET, method="milstein", max_seconds=0.1)
    assert found["value"][0] == hx.value(book[0], MODEL, MARKET, method="milstein").value
    assert "the limit is 0.1" in found.messages()[-1]


def test_europeans_under_a_slow_model_keep_their_rows():
    book, model = [hx.Binary(kind="call", strike=100, expiry=1 + n / 1000) for n in range(5000)], hx.HullWhite(0.2, 0.6)
    found = hx.value(book, model, MARKET, max_seconds=0.1)
    assert found["value"][0] == hx.value(book[0], model, MARKET).value
    assert "the limit is 0.1" in found.messages()[-1]


def test_a_comparison_keeps_its_quick_methods():
    opinions = {each.method: each for each in hx.compare(CALL, MODEL, MARKET, max_seconds=0.03)}
    assert opinions["lewis"].value == pytest.approx(opinions["exact"].value)
    declined = [each for each in opinions.values() if "max_seconds" in each.remark]
    assert declined
    assert all(math.isnan(each.value) for each in declined)


def test_a_surface_and_an_fft_are_refused_before_they_begin():
    with pytest.raises(hx.InputError, match=r"but the limit is 0\.001"):
        hx.surface("call", MODEL, MARKET, np.linspace(0.1, 2, 1000), [90, 100], max_seconds=0.001)
    function = CATALOGUE["aaOption_Heston_iv"]
    table = [[0.1 + n / 1e4, 60.0] for n in range(10_000)]
    with pytest.raises(hx.InputError, match="but the limit is 600"):
        function.call(**function.example | {"TK_tbl": table, "method": 1, "method_param": [0.03, 20]})


def quotes():
    years, strikes = (each.ravel() for each in np.meshgrid([0.25, 0.5, 1, 2], [80, 90, 100, 110, 120]))
    noise = np.random.default_rng(1).normal(0, 0.002, years.size)
    return {"expiry": years, "strike": strikes, "implied_vol": hx.implied_vol(MODEL, strikes, years, 100) + noise}


@pytest.mark.parametrize(
    "settings",
    [
        {"max_seconds": 2e-4},
        {"max_seconds": 0.01, "optimiser": "DE"},
        {"max_seconds": 0.003, "optimiser": "simplex"},
        {"max_seconds": 0.01, "starts": 1000},
        {"max_seconds": 2e-4, "robust": True, "feller": True},
        {"max_seconds": 2e-4, "model": "bates"},
        {"max_seconds": 0.002, "model": "piecewise"},
    ],
    ids=str,
)
def test_a_fit_that_runs_out_of_time_never_looks_converged(settings):
    with pytest.raises(hx.InputError, match="did not converge with max_seconds="):
        hx.calibrate(quotes(), spot=100, rate=0, **settings)
    fit, again = (hx.calibrate(quotes(), spot=100, rate=0, unconverged="keep", **settings) for _ in range(2))
    assert (fit.converged, fit.summary()["converged"], fit.model) == (False, False, again.model)
    assert any("max_seconds" in warning for warning in fit.summary()["warnings"])


def test_a_fit_that_runs_out_of_time_keeps_its_best_point():
    def error(**settings):
        return hx.calibrate(quotes(), spot=100, rate=0, unconverged="keep", **settings).rmse_vol

    assert error(starts=1000, max_seconds=0.01) == pytest.approx(error(), rel=1e-6)


def test_fincads_fit_flags_that_its_time_ran_out():
    function = CATALOGUE["aaCalibrateOptions_Heston"]
    assert function.call(**function.example)[0][2] == 0
    assert function.call(**function.example, min_param=[*[None] * 5, 3e-4])[0][2] == 1
    assert "did not converge in 0.0003 seconds" in error_log.latest()[0][0].message


@pytest.mark.parametrize("method", ["filter", "atiya-wall"])
def test_an_estimate_that_runs_out_of_time_is_refused(method):
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 300).cumsum())
    with pytest.raises(hx.InputError, match=r"did not converge with max_seconds=0\.002"):
        hx.estimate(prices, method=method, max_seconds=0.002)


def test_a_table_of_plain_options_under_a_slow_model_keeps_its_rows():
    trades = {"type": "call", "strike": 100, "expiry": np.linspace(1, 2, 2000)}
    found = hx.price_trades(hx.HullWhite(0.2, 0.6), trades, 100, "2027-01-04", max_seconds=0.1)
    assert found["value"].notna().any()
    assert "the limit is 0.1" in found["message"].iloc[-1]
