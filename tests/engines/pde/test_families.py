"""Strikes that share a solve, against exact values and against each option priced by itself."""

import dataclasses
import gc

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.engines.pde import families, family_pricer, refinement
from heston_xl.engines.pde.engine import GRID
from heston_xl.engines.pde.march import solve
from heston_xl.engines.scenario import Scenario, Shift
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import GREEKS, error_of
from heston_xl.products.option_claim import settled
from heston_xl.products.window import Barrier
from tests.engines.pde.support import AMERICAN, MODEL, market, option
from tools.error_coverage.families import chain_of

SPX = hx.Heston(0.1724, 0.1954, 3.6214, 0.9701, -0.8016)
PIECEWISE = hx.PiecewiseHeston(0.22, [0.25, 2], [0.2, 0.3], [1, 3], [0.6, 0.5], [-0.8, -0.2])
MARKET, PAYING = market(rate=0.03, holding=0.01), market(rate=0.03, holding=0.01, dividends=[(0.2, 1.5)])
EVERYTHING = ("value", "error", *GREEKS, *map(error_of, GREEKS))
QUANTO = {"quanto_vol": 0.1, "quanto_correlation": 0.4, "quanto_rate": 0.01}


def chain(strikes, kind="put", expiry=0.5, style="american", **terms):
    return [hx.Option(kind=kind, strike=strike, expiry=expiry, style=style, **terms) for strike in strikes]


def alone(book, *problem, **settings):
    """Each statistic of each trade, priced with no neighbours."""
    found = [hx.value([trade], *problem, **settings) for trade in book]
    return {name: np.concatenate([each[name] for each in found]) for name in settings.get("stat", ("value", "error"))}


def assert_agree(found, other, names):
    for name in names:
        error = "error" if name == "value" else error_of(name)
        assert (np.abs(found[name] - other[name]) <= found[error] + other[error] + 1e-9).all(), name


@pytest.fixture
def work(monkeypatch):
    """The nodes times the steps of each solve, forward or backward."""
    done, state_prices = [], families.state_prices

    def backward(*problem):
        done.append(problem[-1].nodes * problem[-1].steps.sum())
        return solve(*problem)

    def forward(timeline, *rest):
        done.append(timeline.nodes.size * timeline.variances.size * sum(map(len, timeline.times)))
        return state_prices(timeline, *rest)

    monkeypatch.setattr(refinement, "solve", backward)
    monkeypatch.setattr(families, "state_prices", forward)
    return done


@pytest.mark.parametrize(("style", "underlying", "most"), [("american", MARKET, 3), ("european", PAYING, 2.5)])
def test_fifty_strikes_take_little_more_work_than_one(style, underlying, most, work):
    hx.value(chain([100], style=style, expiry=1), SPX, underlying)
    one, strikes = sum(work), np.linspace(80, 120, 50)
    found = hx.value(chain(strikes, style=style, expiry=1), SPX, underlying)
    assert sum(work) - one <= most * one
    assert (found["error"] <= 1e-5 * strikes).all()


def test_shared_europeans_and_their_greeks_match_the_formula():
    book = [
        *chain([70, 100, 125], "call", style="european"),
        *chain([85, 110], style="european"),
        hx.Binary(kind="put", strike=95, expiry=0.5),
    ]
    found, exact = (hx.value(book, MODEL, MARKET, stat=EVERYTHING, method=method) for method in ("pde", "exact"))
    assert found["value"][0] != hx.value(book[0], MODEL, MARKET, method="pde").value
    assert_agree(found, exact, ["value", *GREEKS])


@pytest.mark.parametrize(
    ("book", "model", "underlying"),
    [
        (chain([85, 95, 104, 140]), SPX, MARKET),
        (chain([60, 90, 100, 115], "call", quantity=-3), PIECEWISE, market(holding=0.08)),
        (chain([105, 110, 115, 120], style="bermudan", fixings=3), MODEL, MARKET),
        (chain([85, 95, 100, 105], **QUANTO), MODEL, MARKET),
        (chain([85, 95, 104, 120], style="european"), PIECEWISE, market(dividends=[(0.1, 2), (0.5, 1)])),
    ],
    ids=["puts", "calls", "bermudans", "quantos", "dividends"],
)
def test_every_shared_number_agrees_with_the_options_own(book, model, underlying):
    found, own = (price(book, model, underlying, stat=EVERYTHING) for price in (hx.value, alone))
    assert (found["value"] != own["value"]).any()
    assert_agree(found, own, ["value", *GREEKS])
    assert found["value"].tolist() == hx.value(book, model, underlying)["value"].tolist()


@pytest.mark.parametrize("kind", ["american", "bermudan", "dividends"])
def test_the_errors_cover_the_truth_on_fitted_models(kind):
    covered = []
    for number in (1, 5, 6, 7):
        book, (_, model, underlying) = chain_of(kind, number, 12)
        found = hx.value(book, model, underlying)
        truth = alone(book[1::3], model, underlying, tolerance=3e-6)
        covered += [*(np.abs(found["value"][1::3] - truth["value"]) <= found["error"][1::3] + 0.5 * truth["error"])]
    assert np.mean(covered) >= 0.9


def test_an_exercised_put_is_exact_and_the_level_scales():
    book, names = chain([90, 100, 150, 160]), ["value", "delta", "gamma", "theta", "dual_delta", "exercise_level"]
    found = hx.value(book, SPX, MARKET, stat=names)
    assert [found[name][3] for name in names[:5]] == [60, -1, 0, 0, 1]
    own = hx.value(book[0], SPX, MARKET, stat="exercise_level")["exercise_level"]
    assert found["exercise_level"] == pytest.approx(own * np.array([90, 100, 150, 160]) / 90, rel=1e-3)


def test_a_strike_that_is_not_served_gets_its_own_solve(monkeypatch):
    monkeypatch.setattr(family_pricer, "_MOST_BUDGET_SHARE", 0.0)  # The shared meshes stop as early as they can.
    book = chain([60, 70, 80, 100], expiry=1)
    found, own = (price(book, SPX, MARKET, tolerance=6e-6) for price in (hx.value, alone))
    is_own = found["value"] == own["value"]
    assert 0 < is_own.sum() < len(book)
    assert (found["error"] <= 6e-6 * np.array([60, 70, 80, 100])).all()


def test_a_greek_that_has_not_settled_is_the_options_own(monkeypatch):
    monkeypatch.setattr(family_pricer._FamilyGreeks, "settled", lambda *_: (np.full(4, np.nan), np.full(4, np.nan)))
    book, names = chain([90, 95, 100, 105], expiry=0.25), ["vega_long", "vega_long_error"]
    found, own = (price(book, SPX, MARKET, stat=names) for price in (hx.value, alone))
    assert [found[name].tolist() for name in names] == [own[name].tolist() for name in names]


@pytest.mark.parametrize(
    ("terms", "underlying", "settings"),
    [
        ({}, PAYING, {}),
        ({}, market(dividends=[(2.0, 5.0)], dividend_model="escrowed"), {}),
        ({"barrier_type": "up-and-out", "barrier": 130}, MARKET, {}),
        ({}, MARKET, {"steps": 20}),
        ({"kind": "call"}, market(holding=0), {}),
    ],
)
def test_what_does_not_scale_is_priced_alone(terms, underlying, settings):
    book = chain([90, 95, 100, 105], expiry=0.25, **terms)
    found, own = (price(book, MODEL, underlying, **settings) for price in (hx.value, alone))
    assert found["value"].tolist() == own["value"].tolist()


def test_no_number_depends_on_the_threads_the_order_or_other_expiries():
    book = [*chain(np.linspace(80, 120, 90), expiry=0.25), *chain([90, 95, 100, 105, 1e4], expiry=0.1)]
    values = hx.value(book, MODEL, MARKET, threads=1)["value"].tolist()
    assert hx.value(book[::-1], MODEL, MARKET, threads=3)["value"].tolist() == values[::-1]
    assert hx.value(book[:90], MODEL, MARKET)["value"].tolist() == values[:90]


def test_families_keep_to_the_time_limit(work):
    book = [each for n in range(40) for each in chain(range(80, 110, 3), expiry=0.5 + n / 100)]
    found = hx.value(book, MODEL, MARKET, max_seconds=0.3)
    priced = np.isfinite(found["value"])
    assert 30 <= priced.sum() < len(book)
    assert 7e-9 * sum(work) <= 0.3
    assert "the limit is 0.3" in found.messages()[-1]


def test_no_mesh_waits_for_the_garbage_collector():
    """It does not see the size of an array, so meshes in a cycle would pile up over many calls."""

    def meshes_alive():
        return sum(type(each) is refinement.MeshSequence for each in gc.get_objects())

    gc.disable()
    try:
        before = meshes_alive()
        for count, style, underlying in ((1, "american", MARKET), (4, "american", MARKET), (4, "european", PAYING)):
            hx.value(chain(range(90, 90 + count), style=style), MODEL, underlying, stat="theta")
        assert meshes_alive() <= before
    finally:
        gc.enable()


def test_shared_work_can_be_cancelled(monkeypatch):
    with hx.Monitor() as monitor:
        monkeypatch.setattr(refinement, "solve", lambda *problem: monitor.cancel() or solve(*problem))
        found = hx.value(chain([90, 95, 100, 105]), MODEL, MARKET)
    assert all("cancelled" in message for message in found.messages())


def test_a_shared_pricer_serves_risk():
    scenarios = [Scenario(option(-1, strike, 0.5, AMERICAN), MODEL, MARKET) for strike in (90, 95, 100, 105)]
    base, settings = scenarios[1], PricingSettings()
    shared = GRID.prepare_family(scenarios, (), settings)[base.claim]
    [own] = GRID.prepare([base], (), settings)
    today, moved = shared.valuation(), base.shifted(Shift(spot=-4, parameters={"vol0": 0.02}))
    new = GRID.prepare([moved], (), settings)[0].valuation()
    ended = base._replace(claim=settled(dataclasses.replace(base.claim, barrier=Barrier(100, rebate=2)), 100))

    assert shared.revalue(base) == today.value
    assert shared.revalue(moved) == pytest.approx(new.value, abs=2 * today.allowed_error)
    same, change, end = shared.changes([base, moved, ended])
    assert same.amount == 0
    assert abs(today.value + change.amount - new.value) <= today.error + change.error + new.error
    assert today.value + end.amount == pytest.approx(2, abs=1e-14)
    stencil = [(base.shifted(Shift(parameters={"rho": step})), 0.5 / step) for step in (-0.01, 0.01)]
    [found], [expected] = shared.differences([stencil]), own.differences([stencil])
    assert abs(found.amount - expected.amount) <= found.error + expected.error
