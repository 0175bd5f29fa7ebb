"""All that a fit minimises, put together from its settings: the quotes' loss, the penalties and the bounds."""

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.losses import Loss
from heston_xl.calibration.objective import CauchyLoss, PenalisedLoss, quote_loss, with_prior
from heston_xl.calibration.periods import change_penalty
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats


class FitObjective:
    """`template` is a model of the kind and shape to fit. One with periods is the flat Heston fit in each of them.

    scaled_as: as in `quote_loss`.
    """

    def __init__(self, template: Model, quotes: Quotes, settings: FitSettings, scaled_as: Quotes | None = None) -> None:
        self.template, self.quotes, self.settings = template, quotes, settings
        self.loss = quote_loss(template, quotes, settings, scaled_as)
        self.prior = None if settings.prior is None else given_model(template, settings.prior, "prior")
        self.smoothing = change_penalty(template, self.loss, settings.smoothing) if template.has_periods else None

    def residuals(self, robust_scale: float | None) -> Loss:
        """A residual for each quote, then those of any prior, then those of any smoothing."""
        loss = self.loss if robust_scale is None else CauchyLoss(self.loss, robust_scale)
        loss = loss if self.prior is None else with_prior(loss, self.prior, self.settings.prior_weight)
        return loss if self.smoothing is None else PenalisedLoss(loss, self.smoothing)


def given_model(template: Model, values: tuple[float, ...], name: str) -> Model:
    setting, parameters = names().setting(name), template.parameters
    if len(values) != len(parameters):
        needed = ", ".join(parameter.name for parameter in parameters)
        raise InputError(f"{setting} has {len(values)} values, but must have {len(parameters)}: {needed}.")
    for parameter, value in zip(parameters, values, strict=True):
        parameter.check(value, f"{setting}: ")
    return template.with_values(np.array(values))


def parameter_bounds(template: Model, settings: FitSettings) -> tuple[Floats, Floats]:
    parameters = template.parameters
    known = dict.fromkeys(parameter.name for parameter in parameters)
    for name in settings.bounds.keys() - known.keys():
        raise InputError(f"{names().setting(name)} is given, but {template.name} has only {', '.join(known)}.")
    for parameter in parameters:
        for end in settings.bounds.get(parameter.name, ()):
            parameter.check(end, f"{names().setting(parameter.name)}: ")
    lower, upper = np.array([settings.bounds.get(each.name, each.usual) for each in parameters], float).T
    return lower, upper
