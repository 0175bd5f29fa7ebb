"""Heston with a short rate by Hull and White (1990), dr = (ϑ(t) - ar) dt + η dW, where ϑ makes it reprice the curve.

The rate is correlated with the price, but not with the variance. A European option is its discount factor times its
mean payoff under the expiry's forward measure, which `variance_equation` gives for any correlation.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from heston_xl.errors import refusal, show
from heston_xl.models.affine import Affine
from heston_xl.models.base import GREEK_PARAMETERS, Parameter
from heston_xl.models.heston import Heston
from heston_xl.models.quadratic_exponential import (
    FIRST_FREE_ROW,
    OWN_VARIANCE,
    expected_variance_and_vol,
    heston_step,
    quadratic_exponential,
    step_constants,
    vol_over_step,
)
from heston_xl.models.stepping import LANES, LOG_PRICE, SHOCKS, VARIANCE, Dynamics
from heston_xl.models.variance_equation.equation import VarianceEquation
from heston_xl.models.variance_equation.model import VarianceEquationModel
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, inlined

_RATE_PARAMETERS = (
    Parameter("rate_reversion", "speed of the short rate's mean reversion", legal=(0, math.inf), usual=(0, 2)),
    Parameter("rate_vol", "volatility of the short rate", legal=(0, math.inf), usual=(0, 0.05)),
    Parameter("rate_correlation", "correlation of the price and the short rate", legal=(-1, 1), usual=(-0.999, 0.999)),
)
_LARGEST_LIKELY_RATE_VOL = 0.1
_ROUNDING = 1e-12  # so that 0.6 and 0.8 may stand together

_FACTORS = 4  # The normals move the variance, the price, the rate, and the rest of the rate's integral.
_PRICE_NORMAL, _RATE_NORMAL, _BRIDGE_NORMAL = range(SHOCKS + LANES, SHOCKS + _FACTORS * LANES, LANES)
_OWN_ROWS = range(FIRST_FREE_ROW, FIRST_FREE_ROW + 7 * LANES, LANES)
_LOG_DISCOUNT, _RATE, _TIME, _OWED_COVARIANCE, _VARIANCE_BEFORE, _PRICE_SHOCK, _RATE_SHOCK = _OWN_ROWS
_REVERSION, _RATE_VOL, _CORRELATION = 4, 5, 6  # A step's parameters follow the four of Heston's.


@compiled
def _bond_vol_integrals(reversion: float, years: float) -> tuple[float, float]:
    """∫B and ∫B² up to a time, where B(τ) = (1 - exp(-aτ))/a. Times η², the second is the variance of ∫r dt."""
    x = reversion * years
    if x > 0.5:
        once, twice = math.expm1(-x), math.expm1(-2.0 * x)
        return (x + once) / reversion**2, (x + 2.0 * once - 0.5 * twice) / reversion**3
    first, second, term = 0.0, 0.0, 0.5  # The closed forms cancel here, so their series take over.
    for n in range(18):
        first, second, term = first + term, second + term * (2.0 ** (n + 2) - 2.0) / (n + 3), -term * x / (n + 3)
    return first * years**2, second * years**3


def _step(parameters: Floats, years: float, block: Floats, unused: int) -> None:
    """Heston's step runs without the price's own shock, which is then added in two parts."""
    if years == 0.0:
        heston_step(parameters, years, block, unused)
        return
    _move_rate(parameters, years, block)
    for lane in range(LANES):  # Heston's step overwrites the row of the rate's shock.
        block[_VARIANCE_BEFORE + lane], block[_RATE_SHOCK + lane] = block[VARIANCE + lane], block[_RATE_NORMAL + lane]
        block[_PRICE_SHOCK + lane], block[_PRICE_NORMAL + lane] = block[_PRICE_NORMAL + lane], 0.0
    heston_step(parameters, years, block, unused)
    _add_price_shock(parameters, years, block)


@inlined
def _move_rate(parameters: Floats, years: float, block: Floats) -> None:
    """The rate and its integral are drawn from their exact joint law. `_RATE` is the rate less its mean."""
    reversion, rate_vol, root = parameters[_REVERSION], parameters[_RATE_VOL], math.sqrt(years)
    area, squares = _bond_vol_integrals(reversion, years)
    along, across = area / root, math.sqrt(max(squares - area * area / years, 0.0))
    before, after = block[_TIME], block[_TIME] + years
    # The rate's mean lies above the forward rate by as much as makes the mean discount factor the curve's.
    added_squares = _bond_vol_integrals(reversion, after)[1] - _bond_vol_integrals(reversion, before)[1]
    convexity = 0.5 * rate_vol**2 * added_squares
    for lane in range(LANES):
        rate, shock, bridge = block[_RATE + lane], block[_RATE_NORMAL + lane], block[_BRIDGE_NORMAL + lane]
        integral = rate * (years - reversion * area) + rate_vol * (along * shock + across * bridge)
        block[_LOG_DISCOUNT + lane] -= integral + convexity
        block[_RATE + lane], block[_TIME + lane] = rate - reversion * integral + rate_vol * root * shock, after


@inlined
def _add_price_shock(parameters: Floats, years: float, block: Floats) -> None:
    """One part moves with the rate, and the other makes up the variance that Heston's step leaves to this shock.

    The first part can want more than all of that variance. The excess then waits for the next step, so that the
    discounted price keeps Heston's law and the covariance with the rate is not lost.
    """
    constants, per_vol = step_constants(parameters, years), parameters[_CORRELATION] * math.sqrt(years)
    for lane in range(LANES):
        mean, expected_vol = expected_variance_and_vol(block[_VARIANCE_BEFORE + lane], constants)
        wanted = per_vol * vol_over_step(expected_vol, mean, block[VARIANCE + lane])
        wanted += block[_OWED_COVARIANCE + lane] / math.sqrt(years)
        deviation = math.sqrt(block[OWN_VARIANCE + lane])
        shared = min(max(wanted, -deviation), deviation)
        apart = math.sqrt((deviation - shared) * (deviation + shared))
        block[_OWED_COVARIANCE + lane] = (wanted - shared) * math.sqrt(years)
        block[LOG_PRICE + lane] += shared * block[_RATE_SHOCK + lane] + apart * block[_PRICE_SHOCK + lane]


@functools.lru_cache(maxsize=16)
def _parameters(rate_correlation: float) -> tuple[Parameter, ...]:
    """rho has only the room that the rate's correlation leaves, so that no fit or bump can pass it."""
    *others, rho = Heston.parameters
    room = min(math.sqrt(1.0 - rate_correlation**2) + _ROUNDING, 1.0)
    rho = dataclasses.replace(
        rho,
        meaning=f"{rho.meaning} beside a rate_correlation of {show(rate_correlation)}",
        legal=(-room, room),
        usual=(room * rho.usual[0], room * rho.usual[1]),
    )
    return (*others, rho, *_RATE_PARAMETERS)


@dataclass(frozen=True)
class HestonHullWhite(VarianceEquationModel):
    """Heston's five parameters, and a random interest rate whose mean follows the market's curve.

    rate_reversion: the speed of the short rate's mean reversion, per year.
    rate_vol: the short rate's volatility, in absolute terms. 0.01 is 100 basis points a year.
    rate_correlation: the correlation of the price and the short rate. rho² + rate_correlation² must be at most 1.
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float
    rate_reversion: float
    rate_vol: float
    rate_correlation: float

    name = "heston-hw"
    columns = (*GREEK_PARAMETERS, *(parameter.name for parameter in _RATE_PARAMETERS))
    given_in_a_fit = MappingProxyType({"rate_reversion": 0.05, "rate_vol": 0.01, "rate_correlation": 0.2})
    has_feller_condition = True

    def __post_init__(self) -> None:
        self._check((*Heston.parameters, *_RATE_PARAMETERS))
        if abs(self.rho) > (room := self.parameters[4].legal[1]):
            rule = f"lie between -{room:.6g} and {room:.6g} beside a rate_correlation of {show(self.rate_correlation)}"
            raise refusal("rho", self.rho, rule, "The squares of the two can add up to 1 at most.")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _parameters(self.rate_correlation)

    @functools.cached_property
    def plain(self) -> Heston:
        return Heston(self.vol0, self.vol_long, self.kappa, self.vol_of_vol, self.rho)

    @functools.cached_property
    def scale_warnings(self) -> tuple[str, ...]:
        if self.rate_vol > _LARGEST_LIKELY_RATE_VOL:
            return (
                f"The model has rate_vol = {show(self.rate_vol)}, far out of scale. It is an absolute volatility, so "
                "100 basis points a year are written 0.01.",
            )
        return super().scale_warnings or self.plain.scale_warnings

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """The fit puts the given rate in the place of this one."""
        yield cls(*heston.tolist(), *[0.0] * len(_RATE_PARAMETERS))

    def equation(self, values: Floats, years: float, earlier: float = 0.0) -> VarianceEquation:
        vol0, vol_long, kappa, sigma, rho, reversion, rate_vol, correlation = values.tolist()
        periods = np.array([[years + earlier, kappa, vol_long**2, sigma, rho]])
        bond_variance = rate_vol**2 * _bond_vol_integrals(reversion, years + earlier)[1]
        return VarianceEquation(
            vol0, periods, rate_reversion=reversion, rate_covariance=correlation * rate_vol, bond_variance=bond_variance
        )

    @property
    def affine(self) -> Affine | None:
        """A rate that cannot move leaves Heston, with all its engines."""
        return None if self.rate_vol else self.plain.affine

    @property
    def dynamics(self) -> Dynamics | None:
        if not self.rate_vol:
            return None
        scheme = quadratic_exponential(self.vol0**2, self.kappa, self.vol_long**2, self.vol_of_vol, self.rho)
        return scheme._replace(
            kernel=_step,
            parameters=(*scheme.parameters, self.rate_reversion, self.rate_vol, self.rate_correlation),
            factors=_FACTORS,
            own_state=(0.0,) * ((_OWN_ROWS.stop - SHOCKS) // LANES - _FACTORS),
            discount_row=_LOG_DISCOUNT,
            variance_is_state=False,
        )

    def move_with_price(self) -> Floats:
        return np.append(self.plain.move_with_price(), np.zeros(len(_RATE_PARAMETERS)))
