"""The conditional estimator of arithmetic Asians, against formulas and against the plain payoff on the same paths."""

import math

import numpy as np
import pytest
from scipy import stats

import heston_xl as hx
from heston_xl.engines.montecarlo import variance_reduction
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.sampling import Sampler
from heston_xl.engines.statistics import NUMBERED_STATISTICS, error_of
from heston_xl.engines.transforms.average_gap import average_gap
from tests.engines.montecarlo.cases import BLACK
from tests.engines.montecarlo.test_models import DOUBLE, PIECEWISE

SPX = hx.Heston(0.1724, 0.1954, 3.6214, 0.9701, -0.8016)
MARKET = hx.Market(100, "2027-01-04", hx.Rate(0.05, "continuous"), hx.Rate(0.02, "continuous"))
ESCROWED = hx.Market(
    100, "2027-01-04", hx.Rate(0.05, "annual"), dividends=[(0.3, 2.0), (1.4, 2.0)], dividend_model="escrowed"
)
GREEKS = NUMBERED_STATISTICS[1:]
WITH_ERRORS = ["value", "error", *GREEKS, *map(error_of, GREEKS)]
TIMES, WEIGHTS = np.array([0.25, 0.5, 1.0, 1.5]), np.array([0.1, 0.4, 0.3, 0.2])
LOG_FORWARDS = math.log(100) + 0.04 * TIMES


def gap_formula(model, strike):
    return average_gap(model, tuple(TIMES), tuple(WEIGHTS), tuple(LOG_FORWARDS), strike)


@pytest.mark.parametrize("strike", [70.0, 100.0, 150.0])
def test_the_gap_under_a_constant_volatility_is_currans(strike):
    covariance = BLACK.vol0**2 * np.minimum.outer(TIMES, TIMES)
    mean, variance = WEIGHTS @ (LOG_FORWARDS - covariance.diagonal() / 2), WEIGHTS @ covariance @ WEIGHTS
    below = stats.norm(0, math.sqrt(variance)).cdf
    arithmetic = WEIGHTS * np.exp(LOG_FORWARDS) @ below(math.log(strike) - mean - covariance @ WEIGHTS)
    geometric = math.exp(mean + variance / 2) * below(math.log(strike) - mean - variance)
    found = gap_formula(BLACK, strike)
    assert found.mean == pytest.approx(arithmetic - geometric, abs=1e-11)
    assert found.chance_below == pytest.approx(below(math.log(strike) - mean), abs=1e-12)


@pytest.mark.parametrize("model", [SPX, PIECEWISE, DOUBLE])
def test_the_gap_agrees_with_plain_paths(model):
    times = np.linspace(0.0, 1.5, 97)
    paths = Sampler(0, sobol=True).paths("gap", process_of(model), times, 2**15)
    log_prices = paths.log_ratios[np.searchsorted(times, TIMES - 1e-9)] + LOG_FORWARDS[:, None]
    geometric = np.exp(WEIGHTS @ log_prices)
    gaps = (WEIGHTS @ np.exp(log_prices) - geometric) * (geometric < 105)
    assert gap_formula(model, 105.0).mean == pytest.approx(gaps.mean(), abs=3 * gaps.std() / math.sqrt(gaps.size))


@pytest.mark.parametrize(
    ("terms", "model", "market"),
    [
        ({"kind": "call", "strike": 100, "fixings": 12}, SPX, MARKET),
        ({"kind": "put", "strike": 95}, SPX, MARKET),
        ({"kind": "call", "strike": 104, "fixings": 52}, DOUBLE, MARKET),
        ({"kind": "put", "strike": 100, "start": 0.5}, PIECEWISE, MARKET),
        ({"kind": "call", "strike": 100, "start": -0.4, "accrued": 93, "fixings": 9}, SPX, MARKET),
        ({"kind": "put", "strike": 100, "start": -0.4, "accrued": 104}, SPX, ESCROWED),
        ({"kind": "call", "strike": 100, "fixings": 4}, hx.Heston(0.2, 0.2, 2, 0.5, -1), MARKET),
        ({"kind": "call", "strike": 125, "fixings": 4}, SPX, MARKET),
    ],
)
def test_the_value_and_greeks_agree_with_those_of_the_plain_payoff(terms, model, market, monkeypatch):
    trade, tuned = hx.Asian(expiry=1, **terms), variance_reduction._ForAsian
    found = hx.value(trade, model, market, stat=WITH_ERRORS, paths=4096)
    monkeypatch.setattr(tuned, "can_be_conditioned", lambda *_: False)
    plain = hx.value(trade, model, market, stat=WITH_ERRORS, paths=8192, seed=1)
    assert found.error != plain.error
    for name, error in zip(("value", *GREEKS), ("error", *map(error_of, GREEKS)), strict=True):
        assert abs(found[name] - plain[name]) <= 1.5 * (found[error] + plain[error]), name


def test_an_asian_of_one_fixing_has_the_greeks_of_a_european():
    """Its noise is nil, so this tests the allowance for the bumps."""
    found = hx.value(hx.Asian(kind="call", strike=105, expiry=1, fixings=1), SPX, MARKET, stat=WITH_ERRORS, method="mc")
    exact = hx.value(hx.Option(kind="call", strike=105, expiry=1), SPX, MARKET, stat=NUMBERED_STATISTICS)
    for greek in GREEKS:
        assert abs(found[greek] - exact[greek]) <= found[error_of(greek)] <= 0.005 * abs(exact[greek]), greek


def test_ten_greeks_settle_on_few_paths(monkeypatch):
    walked, usual = [], Sampler.sums

    def counting(sampler, tasks):
        walked.append(sum(len(task.paths) * task.steps.times.size for task in tasks))
        return usual(sampler, tasks)

    monkeypatch.setattr(Sampler, "sums", counting)
    found = hx.value(hx.Asian(kind="call", strike=100, expiry=1, fixings=12), SPX, MARKET, stat=WITH_ERRORS)
    assert sum(walked) < 10 * walked[0]
    assert all(found[error_of(greek)] < 0.01 * abs(found[greek]) for greek in GREEKS)
