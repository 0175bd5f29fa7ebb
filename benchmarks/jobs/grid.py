"""The grid: an American put beside QuantLib's, and what Greeks and further strikes add to one value."""

import functools

import numpy as np
import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.fits import SPX_2019
from benchmarks.harness import Result, race
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.pde.engine import GRID
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import NUMBERED_STATISTICS
from heston_xl.pricing.value import claims_of
from heston_xl.sheet import hxPrice
from tests.support import reference
from tools.error_coverage.cases import Case
from tools.error_coverage.truths import on_a_finer_grid

_PEER_GRID = (550, 280, 70)  # steps, spots and variances: the quickest found that is within 1e-4

_MARKET = hx.Market(100, "2027-01-04", hx.Rate(0.03, "continuous"), hx.Rate(0.01, "continuous"))
_STRIKES = np.linspace(80.0, 120.0, 50)
_TOLERANCE, _GREEK_TOLERANCE = 1e-5, 5e-3  # These are the defaults, as shares of the strike and of the Greek.


def american_put() -> Result:
    """Clarke and Parrott's put at default settings. The time is for a spot of 10, the error the worst of 8 to 12."""
    model = hx.Heston.from_variances(v0=0.0625, theta=0.16, kappa=5, vol_of_vol=0.9, rho=0.1)
    trades = [["type", "strike", "expiry", "style"], ["put", 10, 0.25, "american"]]
    cases = [case for case in reference("product_cases.json")["cases"] if case["id"].startswith("clarke-parrott")]
    truths = {case["inputs"]["S"]: float(case["recomputed"]) for case in cases if case["inputs"]["v0"] == 0.0625}

    quote = ql.SimpleQuote(10)
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(quantlib.TODAY, rate, ql.Actual360())) for rate in (0.1, 0.0))
    peer_model = quantlib.heston_model(model, quote, *curves)
    exercise = ql.AmericanExercise(quantlib.TODAY, quantlib.TODAY + 90)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 10), exercise)
    option.setPricingEngine(ql.FdHestonVanillaEngine(peer_model, *_PEER_GRID, 0, ql.FdmSchemeDesc.Douglas()))

    def ours(spot: float = 10) -> float:
        return hxPrice(trades, spot, 45000, model.values.tolist(), [0.1, 6], [0, 6], settings="threads=1")[0][0]

    def peer(spot: float = 10) -> float:
        quote.setValue(spot)
        return quantlib.repriced(option)

    our_error, peer_error = (max(abs(side(spot) - truth) for spot, truth in truths.items()) for side in (ours, peer))
    return Result(
        "American put to 1e-4", "`FdHestonVanillaEngine`", race(ours, peer), 25, (our_error, peer_error), 1e-4
    )


def american_greeks() -> Result:
    """The error is the worst share by which a Greek differs from bumps of new prices at a tenth of the tolerance."""
    put = hx.Option(kind="put", strike=100, expiry=1, style="american")
    value = functools.partial(hx.value, put, SPX_2019, _MARKET, threads=1)
    [(_, claim)], greeks = claims_of(put, _MARKET), NUMBERED_STATISTICS[1:]

    def new_price(scenario: Scenario) -> float:
        return GRID.prepare([scenario], (), PricingSettings(tolerance=_TOLERANCE / 10))[0].valuation().value

    found, truths = value(stat=greeks), Bumps(Scenario(claim, SPX_2019, _MARKET), 1e-2).greeks(new_price, greeks)
    error = max(abs(found[greek] / truths[greek] - 1.0) for greek in greeks)
    ours, one = race(lambda: value(stat=NUMBERED_STATISTICS), value)
    job = "An American's value and ten Greeks"
    return Result(job, "5 times its value", (ours, 5 * one), 1, (error, 0.0), _GREEK_TOLERANCE)


def fifty_americans() -> Result:
    return _fifty_strikes("50 Americans of one expiry", "put", "american", _MARKET, 5)


def fifty_europeans_with_a_dividend() -> Result:
    market = _MARKET.with_dividends([(0.2, 1.5)])
    return _fifty_strikes("50 Europeans with a cash dividend", "call", "european", market, 3)


def _fifty_strikes(job: str, kind: str, style: str, market: hx.Market, multiple: int) -> Result:
    """For a year, beside the one at the money. Errors are shares of the strike, against each one's own finer grid."""
    one, *fifty = (hx.Option(kind=kind, strike=strike, expiry=1, style=style) for strike in (100.0, *_STRIKES))
    value = functools.partial(hx.value, model=SPX_2019, market=market, threads=1)
    errors = np.abs(value(fifty)["value"] - [on_a_finer_grid(Case(option, SPX_2019, market)) for option in fifty])
    own_error = abs(value(one).value - on_a_finer_grid(Case(one, SPX_2019, market))) / 100.0
    ours, single = race(lambda: value(fifty), lambda: value(one))
    worst = float((errors / _STRIKES).max())
    return Result(job, f"{multiple} times one", (ours, multiple * single), 1, (worst, own_error), _TOLERANCE)


JOBS = (american_put, american_greeks, fifty_americans, fifty_europeans_with_a_dividend)
