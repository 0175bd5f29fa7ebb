"""Bounds, starts and priors that are legal, but are probably in percent or in another order."""

from collections.abc import Iterator

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import listed, show
from heston_xl.models.base import VARIANCE_NAMES, Model, Parameter

_FARTHEST = 4.0  # No fit has a volatility beyond this multiple of the quoted ones, or below this part of them.


def bound_doubts(subject: str, parameter: Parameter, low: float, high: float, quoted_vol: float) -> Iterator[str]:
    """A range is doubted only if all of it is out of scale, since a wide one does no harm."""
    least = min(max(0.0, low), high)
    held = f"{subject} keeps {parameter.name} at {show(least)}{' or beyond' * (low < high)}"
    if not parameter.is_likely(least):
        yield (
            f"{held}, far out of scale. Parameters are decimals, not percent: "
            f"{show(least)}% is written {least / 100.0:.6g}."
        )
    elif parameter.name in VARIANCE_NAMES.values() and low > _FARTHEST * quoted_vol:
        yield (
            f"{held}, a volatility of {low:.0%}, but the quotes are near {quoted_vol:.0%}. "
            "Parameters are decimals, not percent."
        )


def setting_doubts(settings: FitSettings, model: Model, quoted_vol: float) -> Iterator[str]:
    """`model` is of the kind and shape that is fitted."""
    for name, parameter in {parameter.name: parameter for parameter in model.parameters}.items():
        if name in settings.bounds:
            yield from bound_doubts("a bound", parameter, *settings.bounds[name], quoted_vol)
    for name, values in (("start", settings.start), ("prior", settings.prior)):
        if isinstance(values, tuple):
            yield from _value_doubts(names().setting(name), model.with_values(np.array(values)), quoted_vol)


def _value_doubts(subject: str, given: Model, quoted_vol: float) -> Iterator[str]:
    first, *others = given.records()
    is_high = max(first.get(name, 0.0) for name in VARIANCE_NAMES.values()) > _FARTHEST * quoted_vol
    is_low = not others and _FARTHEST * first["vol0"] < quoted_vol  # One of several factors may be small.
    if given.scale_warnings:
        yield f"{subject}: {given.scale_warnings[0]}"
    elif is_high or is_low:
        yield (
            f"{subject} is read as {listed(f'{name} = {show(value)}' for name, value in first.items())}, but the "
            f"quoted volatilities are near {quoted_vol:.0%}. Give volatilities, not variances, in that order."
        )
