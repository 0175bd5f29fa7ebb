"""The leverage of slv to one year, in the market of `tools/ssvi.py`, against QuantLib's particle method.

Each side starts from the local volatility. An error is the root mean square, in basis points of volatility, over 20
options that its own backward grid prices with its own leverage. They have four expiries, and strikes from 2 deviations
below the forward to 1.5 above. That repricing is not timed, but the checks that our search makes of itself are.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, race
from heston_xl.engines.leverage.calibration import checked_leverage
from tools import ssvi

_DEVIATIONS = (-2.0, -1.0, 0.0, 1.0, 1.5)
_STEPS_A_YEAR, _BINS, _PARTICLES = 365, 201, 2**15
_SIZES, _PEER_GRID, _OUR_GRID = ("steps", "spot_points", "variance_points"), (100, 201, 51), (200, 401, 101)
_CARRY = ssvi.RATE - ssvi.YIELD
_MARKET = hx.Market(ssvi.SPOT, "2027-01-04", hx.Rate(ssvi.RATE, "continuous"), hx.Rate(ssvi.YIELD, "continuous"))


def _rms_error(price: Callable[[str, float, float], float]) -> float:
    misses = []
    for years, deviations in itertools.product(ssvi.EXPIRIES.tolist(), _DEVIATIONS):
        log_strike = deviations * np.sqrt(ssvi.money_variance(years))
        kind, strike = "put" if log_strike < 0.0 else "call", ssvi.SPOT * math.exp(_CARRY * years + log_strike)
        vol = hx.black_implied_vol(
            price(kind, strike, years), strike, years, ssvi.SPOT, rate=ssvi.RATE, dividend_yield=ssvi.YIELD, kind=kind
        )
        misses.append(1e4 * (vol - np.sqrt(ssvi.total_variance(log_strike, years) / years)))
    return float(np.sqrt(np.mean(np.square(misses))))


def _peer_surface() -> ql.LocalVolTermStructure:
    times, logs = 1.02 * np.linspace(0.0, 1.0, 301) ** 2, 0.1 * np.sinh(np.linspace(*np.arcsinh([-50.0, 20.0]), 801))
    vols = np.sqrt([ssvi.local_variance(logs - _CARRY * time, max(time, 1e-9)) for time in times.tolist()])
    prices = (ssvi.SPOT * np.exp(logs)).tolist()
    surface = ql.FixedLocalVolSurface(quantlib.TODAY, times.tolist(), prices, vols.T.tolist(), quantlib.DAY_COUNT)
    surface.enableExtrapolation()
    return surface


def leverage() -> Result:
    curves = (quantlib.flat_curve(ql.SimpleQuote(each)) for each in (ssvi.RATE, ssvi.YIELD))
    heston, surface = quantlib.heston_model(ssvi.HESTON, ql.SimpleQuote(ssvi.SPOT), *curves), _peer_surface()
    model, calls, peer_leverages = ssvi.model(), itertools.count(1), []

    def ours() -> None:
        """Each call has a surface that differs by rounding, so that nothing comes from a cache."""
        fresh = model.with_surface(model.surface.with_vols(model.surface.vols * (1.0 + 1e-13 * next(calls))))
        checked_leverage(fresh.leverage, 1.0)

    def peer() -> None:
        draws = ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Diagonal, 1234, ql.SobolRsg.JoeKuoD7)
        particles = ql.HestonSLVMCModel(surface, heston, draws, quantlib.TODAY + 365, _STEPS_A_YEAR, _BINS, _PARTICLES)
        peer_leverages.append(particles.leverageFunction())

    def our_price(kind: str, strike: float, years: float) -> float:
        """The loose tolerance keeps the grid to the leverage that was timed. It would else look for a finer one."""
        option, sizes = hx.Option(kind=kind, strike=strike, expiry=years), dict(zip(_SIZES, _OUR_GRID, strict=True))
        return hx.value(option, model, _MARKET, method="pde", tolerance=1e-2, **sizes).value

    def peer_price(kind: str, strike: float, years: float) -> float:
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if kind == "put" else ql.Option.Call, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(quantlib.TODAY + round(365 * years)))
        scheme = ql.FdmSchemeDesc.ModifiedCraigSneyd()
        option.setPricingEngine(ql.FdHestonVanillaEngine(heston, *_PEER_GRID, 0, scheme, peer_leverages[-1]))
        return option.NPV()

    seconds = race(ours, peer, rounds=3)
    errors = _rms_error(our_price), _rms_error(peer_price)
    return Result("the leverage of `slv`", "`HestonSLVMCModel`", seconds, 50, errors, 2.0)


JOBS = (leverage,)
