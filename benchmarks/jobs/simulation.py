"""The rate of QE paths, beside QuantLib, and on two threads."""

import os

import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, Skipped, race

# Andersen's (2008) case I: a ten-year call at the money, with no interest, in 80 steps.
_MODEL = hx.Heston.from_variances(v0=0.04, theta=0.04, kappa=0.5, vol_of_vol=1, rho=-0.9)
_YEARS, _STEPS = 10, 80
_CALL, _MARKET = hx.Option(kind="call", strike=100, expiry=_YEARS), hx.Market(100, "2027-01-04")


def _ours(paths: int, threads: int) -> float:
    return hx.value(_CALL, _MODEL, _MARKET, method="mc", paths=paths, steps=_STEPS, threads=threads).value


def _error(value: float) -> float:
    return abs(value - float(hx.price(_MODEL, 100, _YEARS, 100)))


def qe_paths() -> Result:
    """Both sides correct the martingale. Our time includes the paths of 40 and 20 steps that measure the bias."""
    paths, flat = 2**15, quantlib.flat_curve(ql.SimpleQuote(0))
    parameters = (_MODEL.vol0**2, _MODEL.kappa, _MODEL.vol_long**2, _MODEL.vol_of_vol, _MODEL.rho)
    spot, scheme = ql.QuoteHandle(ql.SimpleQuote(100)), ql.HestonProcess.QuadraticExponentialMartingale
    process = ql.HestonProcess(flat, flat, spot, *parameters, scheme)
    engine = ql.MCEuropeanHestonEngine(process, "pseudorandom", timeSteps=_STEPS, requiredSamples=paths, seed=1)
    option = quantlib.call(100, 365 * _YEARS, engine)
    seconds = race(lambda: _ours(paths, 1), lambda: quantlib.repriced(option))
    errors = _error(_ours(paths, 1)), _error(option.NPV())
    return Result("32,768 QE paths of 80 steps", "`MCEuropeanHestonEngine`", seconds, 8, errors, 0.1)


def two_threads() -> Result:
    if (os.cpu_count() or 1) < 2:
        raise Skipped("it needs two cores")
    paths = 2**18
    seconds = race(lambda: _ours(paths, 2), lambda: _ours(paths, 1))
    errors = _error(_ours(paths, 2)), _error(_ours(paths, 1))
    return Result("262,144 QE paths on two threads", "ours on one", seconds, 1.7, errors, 0.1)


JOBS = (qe_paths, two_threads)
