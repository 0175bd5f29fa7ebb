"""The objective of a fit: each quote's weighted residual, the robust loss, and the penalties."""

from collections.abc import Sequence

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.losses import Loss, PriceLoss, VolLoss
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model, Parameter
from heston_xl.numerics.arrays import Floats

_LEAST_SPREAD = 0.1  # Spreads count as at least this share of the median, or a locked market would take over the fit.
_POINT = 100  # Loss.resolution is for a hundredth of a volatility point.


def quote_loss(model: Model, quotes: Quotes, settings: FitSettings, scaled_as: Quotes | None = None) -> Loss:
    """The weighted residuals of the quotes. The weights average 1, or would for the quotes `scaled_as`."""
    scales = _price_scales(quotes, settings)
    if scales is None:
        loss: Loss = VolLoss(model, quotes.smile, settings.method)
    else:
        smile = quotes.but(vols=np.nan_to_num(quotes.vols)).smile
        loss = PriceLoss(model, smile, settings.method, quotes.prices - quotes.intrinsic, scales)
    weights = quote_weights(quotes, settings, scales)
    usual = weights if scaled_as is None else quote_weights(scaled_as, settings, _price_scales(scaled_as, settings))
    return loss if weights is None or usual is None else WeightedLoss(loss, np.sqrt(weights / usual.mean()))


def _price_scales(quotes: Quotes, settings: FitSettings) -> Floats | None:
    """What each price error is divided by, if the loss is on prices."""
    if settings.loss == "vol":
        return None
    if settings.loss == "price":
        return np.ones(quotes.size)
    if settings.loss == "relative":
        return np.sqrt(quotes.prices)
    vegas = _vegas(quotes, settings)
    return vegas * quotes.extras["uncertainty"] if settings.loss == "chi-squared" else vegas


def _vegas(quotes: Quotes, settings: FitSettings) -> Floats:
    at_the_money = 0.4 * quotes.discounts * quotes.forwards * np.sqrt(quotes.years)
    return np.fmax(quotes.smile.prices_and_vegas()[1], settings.least_vega * at_the_money)


def quote_weights(quotes: Quotes, settings: FitSettings, scales: Floats | None) -> Floats | None:
    """What each squared residual is multiplied by. `scales` are those of a loss on prices."""
    kind, setting = settings.weights_for(quotes), names().setting("weights")
    if kind == "equal":
        return None
    if kind == "vega":
        return _vegas(quotes, settings)
    if kind == "expiry":
        _, expiries, counts = np.unique(quotes.years, return_inverse=True, return_counts=True)
        return 1.0 / counts[expiries]
    if kind == "bid-ask":
        spreads = (quotes.asks - quotes.bids) / (_vegas(quotes, settings) if scales is None else scales)
        if np.isnan(spreads).any() or not (spreads > 0.0).any():
            raise InputError(f"{setting}=bid-ask needs a bid and an ask for every quote, but some have none.")
        return np.asarray(np.maximum(spreads, _LEAST_SPREAD * np.median(spreads[spreads > 0.0])) ** -2.0)
    if kind not in quotes.extras:
        raise InputError(f"{setting}={kind} needs a column headed {kind}, but the quotes have none.")
    weights = quotes.extras[kind] if kind == "weight" else np.nan_to_num(quotes.extras[kind])
    for place in np.flatnonzero(~(weights >= 0.0))[:1]:
        raise InputError(f"The {kind} in row {quotes.rows[place]:.0f} must be a number, 0 or more.")
    if not weights.any():
        raise InputError(f"Every {kind} is 0, but some must be above 0 to weigh the quotes by.")
    return weights


def typical_sizes(parameters: Sequence[Parameter], values: Floats) -> Floats:
    """The scale of each parameter: its own size, or a quarter of its usual range if it has a limit, as rho has."""
    sizes = [
        0.25 * (high - low) if parameter.legal[1] < np.inf else max(abs(value), 0.01 * (high - low))
        for parameter, value in zip(parameters, values.tolist(), strict=True)
        for low, high in [parameter.usual]
    ]
    return np.array(sizes)


class WeightedLoss:
    def __init__(self, loss: Loss, factors: Floats) -> None:
        self._loss, self._factors, self.resolution = loss, factors, loss.resolution * factors

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        residuals, jacobian = self._loss(values, with_jacobian)
        return residuals * self._factors, jacobian * self._factors


class CauchyLoss:
    """Cauchy's loss, scale²·ln(1 + (r/scale)²), as the square of a residual."""

    def __init__(self, loss: Loss, scale: float) -> None:
        self._loss, self._scale, self.resolution = loss, scale, loss.resolution

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        residuals, jacobian = self._loss(values, with_jacobian)
        squares = np.maximum((residuals / self._scale) ** 2, 1e-100)
        shrink = np.sqrt(np.log1p(squares) / squares)
        return residuals * shrink, jacobian / ((1.0 + squares) * shrink)


class PenalisedLoss:
    """A loss with further residuals, (values - centre) @ penalty, which follow its own."""

    def __init__(self, loss: Loss, penalty: Floats, centre: Floats | float = 0.0) -> None:
        self._loss, self._penalty, self._centre, self.resolution = loss, penalty, centre, loss.resolution

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        residuals, jacobian = self._loss(values, with_jacobian)
        residuals = np.concatenate([residuals, (values - self._centre) @ self._penalty])
        return residuals, np.hstack([jacobian, self._penalty]) if with_jacobian else jacobian


def with_prior(loss: Loss, prior: Model, weight: float) -> Loss:
    """At a weight of 1, moving a parameter by its typical size costs as much as missing every quote by a vol point."""
    size = _POINT * float(np.linalg.norm(loss.resolution))
    stiffness = np.sqrt(weight) * size / typical_sizes(prior.parameters, prior.values)
    return PenalisedLoss(loss, np.diag(stiffness), prior.values)
