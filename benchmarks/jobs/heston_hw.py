"""A European call under Heston with a Hull-White rate, beside QuantLib's grid in three dimensions."""

import dataclasses
import itertools

import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, race

_SPOT = 100.0
_ROUNDS = 3  # The peer takes about a second.
_NUDGE = 1e-13


def _call(model: hx.HestonHullWhite, strike: float, years: int, rate: float, held: float, true_value: float) -> Result:
    """Errors are shares of the spot. The true values are those of tests/reference/more_models.json."""
    nudges = itertools.count()

    def ours() -> float:
        # A model's solution is remembered, so each call has a model that has not been seen.
        fresh = dataclasses.replace(model, vol0=model.vol0 + _NUDGE * next(nudges))
        return float(hx.price(fresh, strike, years, _SPOT, rate=rate, dividend_yield=held))

    rates, yields = (quantlib.flat_curve(ql.SimpleQuote(each)) for each in (rate, held))
    engine = ql.FdHestonHullWhiteVanillaEngine(
        quantlib.heston_model(model.plain, ql.SimpleQuote(_SPOT), rates, yields),
        ql.HullWhiteProcess(rates, model.rate_reversion, model.rate_vol),
        model.rate_correlation,
    )
    peer = quantlib.call(strike, 365 * years, engine)
    seconds = race(ours, lambda: quantlib.repriced(peer), _ROUNDS)
    errors = abs(ours() - true_value) / _SPOT, abs(peer.NPV() - true_value) / _SPOT
    job = f"`heston-hw` call, {years} years, `price`"
    return Result(job, "`FdHestonHullWhiteVanillaEngine`, default grid", seconds, 50, errors, errors[1])


def five_year_call() -> Result:
    model = hx.HestonHullWhite(0.03**0.5, 0.2, 3.5, 1.0, -0.8, 0.05, 0.012, 0.3)
    return _call(model, strike=110.0, years=5, rate=0.03, held=0.01, true_value=15.937176)


def ten_year_call() -> Result:
    model = hx.HestonHullWhite(0.05**0.5, 0.05**0.5, 0.3, 0.6, -0.3, 0.01, 0.01, -0.6)
    return _call(model, strike=100.0, years=10, rate=0.02, held=0.0, true_value=29.14072)


JOBS = (five_year_call, ten_year_call)
