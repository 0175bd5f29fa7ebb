"""What a fit minimises: a residual per quote, and a metric over the residuals."""

import enum
from typing import Protocol

import numpy as np

from heston_xl.engines.european import black_vols, checked_vols
from heston_xl.engines.fourier.base import BY_PARAMETERS, VALUE, FourierMethod, OutOfTheMoney
from heston_xl.market.smile import Smile
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats

BASIS_POINT = 1e-4


class ErrorMetric(enum.IntEnum):
    """How the residuals make one error: the sum of their squares or of their sizes, or the largest size."""

    SQUARES = 1
    ABSOLUTE = 2
    LARGEST = 3

    def of(self, residuals: Floats) -> float:
        """Infinite if a quote could not be priced, so that every optimiser backs away."""
        if self is ErrorMetric.SQUARES:
            error = residuals.dot(residuals)
        else:
            error = np.abs(residuals).sum() if self is ErrorMetric.ABSOLUTE else np.abs(residuals).max()
        return float(error) if error < np.inf else np.inf


class Loss(Protocol):
    resolution: Floats
    """The residuals of a miss by 0.01 volatility points on every quote: the scale of a perfect fit."""

    def __call__(self, values: Floats, with_jacobian: bool, /) -> tuple[Floats, Floats]:
        """Residuals at the model's parameter values, and a row of derivatives per parameter if asked for."""


class PriceLoss:
    """(model price - market price) / scale, for each quote. The market's `prices` are those out of the money."""

    def __init__(self, model: Model, smile: Smile, method: FourierMethod, prices: Floats, scales: Floats) -> None:
        self._model, self._smile, self._method = model, smile, method
        self._targets, self._units = prices / scales, smile.discounts * smile.forwards / scales
        self.resolution = BASIS_POINT * smile.prices_and_vegas()[1] / scales

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        model, smile = self._model.with_values(values), self._smile
        options = self._method(model, smile.years, smile.log_strikes, digital=False, derivatives=with_jacobian)
        rows = options.unscaled() * self._units
        return rows[VALUE] - self._targets, rows[BY_PARAMETERS:]


class VolLoss:
    """Model volatility - market volatility, for each quote."""

    def __init__(self, model: Model, smile: Smile, method: FourierMethod) -> None:
        self._model, self._smile, self._method = model, smile, method
        self.resolution = np.full(smile.vols.size, BASIS_POINT)
        self._last_priced: tuple[Model, OutOfTheMoney] | None = None

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        model, smile = self._model.with_values(values), self._smile
        options = self._method(model, smile.years, smile.log_strikes, digital=False, derivatives=with_jacobian)
        self._last_priced = model, options
        vols, vol_per_unit = black_vols(options, smile.years, smile.log_strikes)
        return vols - smile.vols, options.rows[BY_PARAMETERS:] * vol_per_unit

    def known_vols(self, model: Model) -> Floats | None:
        """The model's `implied_vols`, if it is the one that was priced last, as a fit's optimum mostly is."""
        if (last := self._last_priced) is None or type(last[0]) is not type(model):
            return None
        if last[0].values.tolist() != model.values.tolist():
            return None
        return checked_vols(model, last[1], self._smile.years, self._smile.log_strikes, self._method)
