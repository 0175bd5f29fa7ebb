"""A model as the holder of a quanto sees it. `diffusion` has the two drifts that it gains."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from heston_xl.models.affine import UNTIL, Factor
from heston_xl.models.base import Model, Parameter
from heston_xl.models.diffusion import Diffusion, LeverageProblem, QuantoDrift
from heston_xl.models.quadratic_exponential import (
    FIRST_FREE_ROW,
    expected_variance_and_vol,
    heston_step,
    quadratic_exponential,
    step_constants,
    vol_over_step,
)
from heston_xl.models.stepping import LANES, VARIANCE, Dynamics
from heston_xl.models.variance_equation.equation import VarianceEquation
from heston_xl.models.variance_equation.model import VarianceEquationModel
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import inlined

DRIFT_ROW, _VARIANCE_BEFORE = FIRST_FREE_ROW, FIRST_FREE_ROW + LANES


def quanto_drift(model: Model) -> QuantoDrift:
    """Of any model. Both are 0 unless it is a quanto's."""
    return diffusion.quanto if (diffusion := model.diffusion) else QuantoDrift()


@inlined
def _half_drifted(variance: float, drift: float) -> float:
    """The variance after half a step of dv = -drift·√v, over which √v moves in a straight line until it reaches 0."""
    return max(math.sqrt(variance) - 0.25 * drift, 0.0) ** 2


def _step(parameters: Floats, years: float, block: Floats, unused: int) -> None:
    """Heston's step with both drifts. About half of the variance's comes first, so that the price feels it.

    The rest scales the new variance to its right mean, which cannot take it below 0.
    """
    constants = step_constants(parameters, years)
    sigma, of_price, of_variance = parameters[2], parameters[4], parameters[5]
    price_drift, variance_drift = of_price * years, of_variance * sigma * constants.memory
    for lane in range(LANES):
        block[_VARIANCE_BEFORE + lane] = block[VARIANCE + lane]
        block[VARIANCE + lane] = _half_drifted(block[VARIANCE + lane], variance_drift)
    heston_step(parameters, years, block, unused)
    for lane in range(LANES):
        before = block[_VARIANCE_BEFORE + lane]
        halfway = _half_drifted(before, variance_drift)
        mean, expected_vol = expected_variance_and_vol(halfway, constants)
        rest = variance_drift * expected_vol + constants.decay * (halfway - before)
        block[DRIFT_ROW + lane] += price_drift * vol_over_step(expected_vol, mean, block[VARIANCE + lane])
        block[VARIANCE + lane] *= max(1.0 - rest / mean, 0.0)


quanto_step = inlined(_step)
"""The same step, for another to call."""


def _variance_of(model: Model) -> Factor:
    assert model.diffusion
    return model.diffusion.variance


@dataclass(frozen=True)
class QuantoModel(Model):
    """Its parameters are those of `foreign`, the model in the underlying's own currency. It has no formula."""

    foreign: Model
    drift: QuantoDrift

    @classmethod
    def of(cls, foreign: Model, drift: QuantoDrift) -> Model:
        """Without a drift it is that model itself."""
        return cls(foreign, drift) if any(drift) else foreign

    def __post_init__(self) -> None:
        """The model within has checked itself."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.foreign.name

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.foreign.parameters

    @property
    def values(self) -> Floats:
        return self.foreign.values

    def with_values(self, values: Floats) -> Self:
        return dataclasses.replace(self, foreign=self.foreign.with_values(values))

    def aged(self, years: float) -> Self:
        return dataclasses.replace(self, foreign=self.foreign.aged(years))

    def in_detail(self, detail: int) -> Self:
        return dataclasses.replace(self, foreign=self.foreign.in_detail(detail))

    def direction(self, name: str, factor: int | None = None) -> Floats:
        return self.foreign.direction(name, factor)

    def size_of(self, name: str, factor: int | None = None) -> float:
        return self.foreign.size_of(name, factor)

    def mean_variance(self, years: float) -> float:
        """It leaves out the effect of the drifts."""
        return self.foreign.mean_variance(years)

    @property
    def first_change(self) -> float:
        return self.foreign.first_change

    @property
    def leverage(self) -> LeverageProblem | None:
        """The quotes are in the underlying's own currency, so the drifts play no part in finding it."""
        return self.foreign.leverage

    @functools.cached_property
    def diffusion(self) -> Diffusion:
        return Diffusion(_variance_of(self.foreign), self.drift)


@dataclass(frozen=True)
class QuantoHeston(QuantoModel, VarianceEquationModel):
    """A quanto under Heston, plain or piecewise. The equation in the variance prices its Europeans."""

    @property
    def plain(self) -> Model:
        return self.foreign

    def equation(self, values: Floats, years: float, earlier: float = 0.0) -> VarianceEquation:
        pieces = _variance_of(self.foreign.with_values(values)).pieces(years)
        periods = np.array([(end - start, *rest) for start, end, *rest in reversed(pieces)])
        periods[-1, 0] += earlier
        return VarianceEquation(float(values[0]), periods, self.drift)

    @property
    def dynamics(self) -> Dynamics:
        v0, periods = self.diffusion.variance
        first, *later = (self._scheme(quadratic_exponential(v0, *row[1:])) for row in periods.tolist())
        return first._replace(later_periods=tuple(zip(periods[:-1, UNTIL].tolist(), later, strict=True)))

    def _scheme(self, heston: Dynamics) -> Dynamics:
        """Heston's, with the drifts after its parameters, and with `DRIFT_ROW` and `_VARIANCE_BEFORE`."""
        return heston._replace(
            kernel=_step,
            parameters=(*heston.parameters, *self.drift),
            own_state=(*heston.own_state, 0.0, 0.0),
            discount_row=DRIFT_ROW,
            is_quanto=True,
        )
