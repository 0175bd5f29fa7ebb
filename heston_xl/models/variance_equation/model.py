"""What the models that the equation in the variance prices have in common."""

import functools
import math

import numpy as np

from heston_xl.models.base import Model
from heston_xl.models.own_europeans import EuropeanRows, OwnEuropeans
from heston_xl.models.variance_equation.equation import ComplexArray, VarianceEquation
from heston_xl.models.variance_equation.inversion import out_of_the_money
from heston_xl.models.variance_equation.panels import BumpedEquation, FrequencyPanels, first_moment, frequency_panels
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_STEP = 1e-5  # This is a share of each input.
_LEAST_SIZE = 0.01  # A parameter that is smaller is bumped as one of this size.
_WORST_FORWARD = 1e-5  # A forward is withheld if its error is above this share of it.
_BY_PARAMETERS = 4  # the first such row of `EuropeanRows`
_EXPIRY_SECONDS, _OPTION_SECONDS = 6e-3, 4e-6
_REMEMBERED_EXPIRIES = 64  # A value, its implied volatility and its bumps of the spot share one solution.


class VarianceEquationModel(Model, OwnEuropeans):
    """Heston's price and variance, with terms in √v besides."""

    vol_tolerance = 5e-5

    @property
    def plain(self) -> Model:
        """The model without those terms."""
        raise NotImplementedError

    def equation(self, values: Floats, years: float, earlier: float = 0.0) -> VarianceEquation:
        """At values that may differ slightly from its own, as seen from so many years `earlier` than today."""
        raise NotImplementedError

    def mean_variance(self, years: float) -> float:
        return self.plain.mean_variance(years)

    def european_seconds(self, expiries: int, options: int) -> float:
        return expiries * _EXPIRY_SECONDS * (self.parameters[-1].row + 1) + options * _OPTION_SECONDS

    def european_rows(self, years: Floats, log_strikes: Floats, digital: bool, derivatives: bool) -> EuropeanRows:
        found, forwards = _blank_rows(self, years.size, derivatives), self.forward_excess(years, derivatives)
        forwards.rows[:2] += 1.0  # The value and F·∂U/∂F are now those of S_T/F.
        for expiry in np.unique(years).tolist():
            checkpoint()
            due = np.flatnonzero(years == expiry)
            if self.equation(self.values, expiry).is_certain:
                found.rows[_BY_PARAMETERS:, due] = math.nan
                continue
            forward = EuropeanRows(forwards.rows[:, due[:1]], forwards.error[due[:1]])
            slopes = _moment_slopes(self, expiry) if derivatives else None
            found.rows[:, due], found.error[due] = out_of_the_money(
                _panels(self, expiry), slopes, forward, log_strikes[due], digital
            )
        return found

    def forward_excess(self, years: Floats, derivatives: bool) -> EuropeanRows:
        """The same rows for the payoff S_T/F - 1, with `years` of 0 or more. Only a quanto's are not 0."""
        found = _blank_rows(self, years.size, derivatives)
        if not (self.diffusion and any(self.diffusion.quanto)):
            return found
        for expiry in np.unique(years[years > 0.0]).tolist():
            found.rows[:, years == expiry], found.error[years == expiry] = _quanto_forward(self, expiry, derivatives)
        return found


def _blank_rows(model: Model, size: int, derivatives: bool) -> EuropeanRows:
    return EuropeanRows(np.zeros((_BY_PARAMETERS + model.gradient_size if derivatives else 1, size)), np.zeros(size))


@functools.lru_cache(maxsize=_REMEMBERED_EXPIRIES)
def _panels(model: VarianceEquationModel, years: float) -> FrequencyPanels:
    return frequency_panels(model.equation(model.values, years))


@functools.lru_cache(maxsize=_REMEMBERED_EXPIRIES)
@np.errstate(all="ignore")
def _moment_slopes(model: VarianceEquationModel, years: float) -> ComplexArray:
    return _panels(model, years).solved.slopes(model.equation(model.values, years), _bumps(model, years))


@functools.lru_cache(maxsize=_REMEMBERED_EXPIRIES)
@np.errstate(all="ignore")
def _quanto_forward(model: VarianceEquationModel, years: float, derivatives: bool) -> EuropeanRows:
    """One column of `forward_excess`, or NaN if it is not accurate. Heston's own moment at w = 1 is 1."""
    equation = model.equation(model.values, years)
    solved = first_moment(equation)
    excess, error = float(solved.corrections[0, 0].real), solved.errors[0]
    rows = [excess]
    if derivatives:
        rows += [excess, 0.0, *solved.slopes(equation, _bumps(model, years)).real.ravel()]
    return EuropeanRows(np.where(error <= _WORST_FORWARD * (1.0 + excess), np.array(rows)[:, None], math.nan), error)


def _bumps(model: VarianceEquationModel, years: float) -> list[BumpedEquation]:
    """Of the time, and then of each parameter. A correlation moves towards 0, where it has room."""
    values, step = model.values, _STEP * years
    bumps = [BumpedEquation(step, *(model.equation(values, years, n * step) for n in (1, 2)))]
    for parameter, value, direction in zip(model.parameters, values.tolist(), np.eye(values.size), strict=True):
        is_correlation = parameter.legal[1] <= 1.0
        step = -math.copysign(_STEP, value) if is_correlation else _STEP * max(value, _LEAST_SIZE)
        bumps.append(BumpedEquation(step, *(model.equation(values + n * step * direction, years) for n in (1, 2))))
    return bumps
