"""The parameters that option quotes cannot tell, and that a fit takes from its settings."""

from collections.abc import Mapping

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError, listed, show
from heston_xl.models.base import Model


def given_values(settings: FitSettings) -> dict[str, float]:
    """Each must be fixed at one number."""
    model, bounds = settings.model, settings.bounds
    if missing := [name for name in model.given_in_a_fit if name not in bounds]:
        examples = "; ".join(f"{name}={model.given_in_a_fit[name]}" for name in missing)
        raise InputError(
            f"{names().setting(listed(missing))} must be given to fit the model {model.name}, since these quotes "
            f"cannot tell {'them' if missing[1:] else 'it'}. Add your own values in the form {examples}, which in a "
            "range of settings is a row for each name and its value. Or fit the model heston."
        )
    for name, (low, high) in ((name, bounds[name]) for name in model.given_in_a_fit):
        if low < high:
            raise InputError(
                f"{names().setting(name)} is the range {show(low)}..{show(high)}, but must be one number: the model "
                f"{model.name} does not fit it."
            )
    return {name: bounds[name][0] for name in model.given_in_a_fit}


def with_given(model: Model, given: Mapping[str, float]) -> Model:
    """A start with these values. They may narrow the range of another parameter, which then moves into it."""
    if not given:
        return model
    for parameter in (each for each in model.parameters if each.name in given):
        parameter.check(given[parameter.name], f"{names().setting(parameter.name)}: ")
    is_given = np.array([parameter.name in given for parameter in model.parameters])
    alone = model.with_values(np.array([given.get(parameter.name, 0.0) for parameter in model.parameters]))
    lowest, highest = np.array([parameter.usual for parameter in alone.parameters], float).T
    return model.with_values(np.where(is_given, alone.values, model.values.clip(lowest, highest)))
