"""A simulated trade's value and ten Greeks, beside its value alone, under a fit to SPX options of May 2019."""

import itertools

import heston_xl as hx
from benchmarks.fits import SPX_2019
from benchmarks.harness import Result, race
from heston_xl.engines.statistics import NUMBERED_STATISTICS, error_of

_MARKET = hx.Market(100, "2027-01-04", hx.Rate(0.025, "continuous"), hx.Rate(0.02, "continuous"))
_GREEKS = NUMBERED_STATISTICS[1:]
_ASIAN = {"kind": "call", "strike": 100, "expiry": 1}


def _with_greeks(job: str, trade: hx.Product, allowed_error: float, rounds: int = 9) -> Result:
    """The error is the largest of the Greeks' errors, as a share of its Greek. Release 0.1.0's is what is allowed."""
    calls = itertools.count(1)

    def value(*statistics: str) -> hx.Valuation:
        """The model changes in its last digits, so that nothing is remembered from one call to the next."""
        model = SPX_2019.with_values(SPX_2019.values * (1.0 + 1e-12 * next(calls)))
        return hx.value(trade, model, _MARKET, stat=["value", *statistics], threads=1)

    statistics = [*_GREEKS, *map(error_of, _GREEKS)]
    found = value(*statistics)
    error = max(found[error_of(greek)] / abs(found[greek]) for greek in _GREEKS)
    seconds = race(lambda: value(*statistics), value, rounds)
    return Result(f"{job}, with ten Greeks", "its value", seconds, 1 / 10, (error, 0.0), allowed_error)


def monthly_asian() -> Result:
    return _with_greeks("an Asian of 12 fixings", hx.Asian(**_ASIAN, fixings=12), 0.009)


def continuous_asian() -> Result:
    return _with_greeks("a continuous Asian", hx.Asian(**_ASIAN), 0.018)


def autocallable() -> Result:
    """Release 0.1.0 had no such product. The error allowed is that of `d_kappa`, which is nearly 0."""
    return _with_greeks("an autocallable", hx.Autocallable(expiry=3, fixings=12, coupon=0.02, barrier=0.6), 0.33, 3)


JOBS = (monthly_asian, continuous_asian, autocallable)
