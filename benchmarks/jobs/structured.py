"""A three-year quarterly autocallable under a fit to SPX options of May 2019, and its twin as a custom payoff."""

import functools
import math

import numpy as np
import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.fits import SPX_2019
from benchmarks.harness import Result, peak_bytes, race

_RATE, _YIELD, _COUPON, _BARRIER = 0.025, 0.02, 0.02, 0.6
_MARKET = hx.Market(100, "2027-01-04", hx.Rate(_RATE, "continuous"), hx.Rate(_YIELD, "continuous"))
_TIMES = np.arange(1, 13) / 4
_NOTE = hx.Autocallable(expiry=3, fixings=12, coupon=_COUPON, barrier=_BARRIER)
_PAY = ["100*(1+coupon)*stop", *[None] * 10, "100*(coupon*stop+IF(S<=barrier*S0,S/S0,1))"]
_TWIN = hx.CustomPayoff(
    fixings=hx.Schedule(_TIMES, stop="S>=S0", pay=_PAY), numbers={"coupon": _COUPON, "barrier": _BARRIER}
)
_PEER_PATHS, _PEER_STEPS = 2**15, 48
_STANDARD_ERRORS = 1.96


def _ours(product: hx.Product, **settings: int) -> hx.Valuation:
    return hx.value(product, SPX_2019, _MARKET, threads=1, **settings)


def _peer_payoffs() -> np.ndarray:
    """QuantLib's paths, of which only the fixings are read, and the payoff in numpy."""
    rates, yields = (quantlib.flat_curve(ql.SimpleQuote(each)) for each in (_RATE, _YIELD))
    parameters = (SPX_2019.vol0**2, SPX_2019.kappa, SPX_2019.vol_long**2, SPX_2019.vol_of_vol, SPX_2019.rho)
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    process = ql.HestonProcess(rates, yields, ql.QuoteHandle(ql.SimpleQuote(1)), *parameters, scheme)
    draws = ql.GaussianRandomSequenceGenerator(
        ql.UniformRandomSequenceGenerator(2 * _PEER_STEPS, ql.UniformRandomGenerator(1))
    )
    generator = ql.GaussianMultiPathGenerator(process, ql.TimeGrid(3.0, _PEER_STEPS), draws, False)
    nodes, levels = range(_PEER_STEPS // 12, _PEER_STEPS + 1, _PEER_STEPS // 12), np.empty((_PEER_PATHS, 12))
    for row in levels:
        path = generator.next().value()[0]
        row[:] = [path[node] for node in nodes]
    reaches = levels >= 1
    alive = np.cumsum(reaches, axis=1) == reaches
    payments = (1 + _COUPON) * reaches
    payments[:, -1] = _COUPON * reaches[:, -1] + np.where(levels[:, -1] <= _BARRIER, levels[:, -1], 1)
    return 100 * (alive * payments) @ np.exp(-_RATE * _TIMES)


def autocallable() -> Result:
    """At our default settings. The peer's time is scaled to the paths that bring its noise down to our `error`.

    Ours counts the bias of the time step too. The peer takes as many steps as our first run, and its bias is forgiven.
    """
    ours, payoffs = _ours(_NOTE), _peer_payoffs()
    noise = _STANDARD_ERRORS * payoffs.std() / math.sqrt(_PEER_PATHS)
    if abs(payoffs.mean() - ours.value) > 2 * noise:
        raise AssertionError(f"The peer's {payoffs.mean()} is not our {ours.value}.")
    own_seconds, peer_seconds = race(lambda: _ours(_NOTE), _peer_payoffs, rounds=3)
    seconds = own_seconds, peer_seconds * (noise / ours.error) ** 2
    return Result(
        "an autocallable", "`GaussianMultiPathGenerator` and numpy", seconds, 10, (ours.error, ours.error), 0.03
    )


def custom_twin() -> Result:
    """On the same paths. The error is the distance between the two values."""
    on_paths = functools.partial(_ours, paths=2**18, steps=_PEER_STEPS)
    seconds = race(lambda: on_paths(_TWIN), lambda: on_paths(_NOTE), rounds=3)
    distance = abs(on_paths(_TWIN).value - on_paths(_NOTE).value)
    return Result("its twin as a custom payoff", "the built-in one", seconds, 0.5, (distance, 0), 0.02)


def memory() -> Result:
    """The columns of times hold the peak of memory, in megabytes."""
    _ours(_TWIN, paths=1024)
    many, few = (peak_bytes(functools.partial(_ours, _TWIN, paths=paths)) / 1e9 for paths in (2**21, 2**17))
    return Result("memory for 2 million paths, in MB", "for 131,072", (many, few), 0.95, (0, 0), 0)


JOBS = (autocallable, custom_twin, memory)
