"""Discount curves. Time is in model years from the value date."""

import enum
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from heston_xl.market.dates import Accrual, year_fraction
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR


class Curve(Protocol):
    def log_factors(self, years: Floats) -> Floats:
        """Logarithms of the discount factors; not finite where the curve has no positive factor."""


class Basis(enum.IntEnum):
    """FINCAD's quotation bases (Switch 43)."""

    ANNUAL = 1
    SEMI_ANNUAL = 2
    QUARTERLY = 3
    MONTHLY = 4
    CONTINUOUS = 6
    SIMPLE = 7


_PERIODS_A_YEAR = {Basis.ANNUAL: 1, Basis.SEMI_ANNUAL: 2, Basis.QUARTERLY: 4, Basis.MONTHLY: 12}


class Interpolation(enum.IntEnum):
    """FINCAD's ways to interpolate discount factors."""

    LINEAR = 1
    CUBIC_SPLINE = 2
    EXPONENTIAL = 3
    LINEAR_SPOT_RATE = 4


@dataclass(frozen=True)
class ShiftedCurve:
    """A curve after `elapsed` years, with `shift` added to the annually compounded zero rate to every date."""

    curve: Curve
    shift: float
    elapsed: float

    def log_factors(self, years: Floats) -> Floats:
        terms = np.maximum(years + self.elapsed, 1e-9)
        return -years * np.log1p(np.expm1(-self.curve.log_factors(terms) / terms) + self.shift)


@dataclass(frozen=True)
class PillarShiftedCurve:
    """A curve with `shift` added to the annually compounded zero rate of the pillar with this `index` alone.

    The shift fades towards the next pillars as a log-linear curve's would, and those of all pillars add up to 1.
    """

    curve: Curve
    pillars: tuple[float, ...]
    index: int
    shift: float

    def log_factors(self, years: Floats) -> Floats:
        terms, pillars = np.maximum(years, 1e-9), np.array(self.pillars)
        inside = terms.clip(pillars[0], pillars[-1])
        shares = np.interp(inside, pillars, pillars * (np.arange(pillars.size) == self.index)) / inside
        return np.asarray(-years * np.log1p(np.expm1(-self.curve.log_factors(terms) / terms) + self.shift * shares))


@dataclass(frozen=True)
class FlatCurve:
    """One rate for every term. The value date, a serial number, anchors the day count."""

    rate: float
    value_date: float
    basis: Basis = Basis.ANNUAL
    accrual: Accrual = Accrual.ACT_365

    def log_factors(self, years: Floats) -> Floats:
        accrued = years
        if self.accrual is not Accrual.ACT_365:
            # Rounding brings a whole date back from its trip through years.
            ends = np.round(self.value_date + years * DAYS_A_YEAR, 9)
            accrued = np.array([year_fraction(self.value_date, end, self.accrual) for end in ends])
        if self.basis is Basis.CONTINUOUS:
            return -self.rate * accrued
        if self.basis is Basis.SIMPLE:
            with np.errstate(all="ignore"):
                return -np.log1p(self.rate * accrued)
        periods = _PERIODS_A_YEAR[self.basis]
        return accrued * float(-periods * np.log1p(self.rate / periods))


class FactorCurve:
    """Discount factors at rising times, of which at least the last is after the value date.

    Factors are divided by the factor at the value date. A curve that starts later gains the point (0, 1).
    Past the end, the last spot rate is held.
    """

    def __init__(self, years: Floats, factors: Floats, interpolation: Interpolation) -> None:
        if years[0] > 0.0:
            years, factors = np.append(0.0, years), np.append(1.0, factors)
        today = _interpolate(interpolation, years, factors, np.zeros(1))
        factors = factors / np.exp(today)
        if interpolation is Interpolation.LINEAR_SPOT_RATE:  # Spot rates run from the value date.
            years, factors = np.append(0.0, years[years > 0.0]), np.append(1.0, factors[years > 0.0])
        self._years, self._factors, self._interpolation = years, factors, interpolation

    def log_factors(self, years: Floats) -> Floats:
        end = self._years[-1]
        inside = _interpolate(self._interpolation, self._years, self._factors, np.minimum(years, end))
        result: Floats = inside * np.maximum(years / end, 1.0)
        return result


@np.errstate(all="ignore")  # A spline may dip below 0.
def _interpolate(interpolation: Interpolation, times: Floats, factors: Floats, years: Floats) -> Floats:
    """Log factors at `years`, which lie within `times`."""
    match interpolation:
        case Interpolation.LINEAR:
            result = np.log(np.interp(years, times, factors))
        case Interpolation.CUBIC_SPLINE:
            from scipy.interpolate import CubicSpline

            result = np.log(CubicSpline(times, factors, bc_type="natural")(years))
        case Interpolation.EXPONENTIAL:
            result = np.interp(years, times, np.log(factors))
        case Interpolation.LINEAR_SPOT_RATE:
            annual_rates = np.expm1(np.log(factors[0] / factors[1:]) / (times[1:] - times[0]))
            result = np.log(factors[0]) - (years - times[0]) * np.log1p(np.interp(years, times[1:], annual_rates))
    return np.asarray(result, dtype=np.float64)
