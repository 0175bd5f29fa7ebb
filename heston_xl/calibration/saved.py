"""The format of a saved fit: the line that `calibrate --json` prints and `price --model` reads."""

import math
from collections.abc import Mapping
from typing import Any

from heston_xl.errors import InputError, refusal
from heston_xl.models.base import Model
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.parsing import dates
from heston_xl.parsing.settings import boolean
from heston_xl.serial_dates import DAYS_A_YEAR

FORMAT = 1
"""Raise it only if an older release would misread the line, and keep reading every earlier one."""

_SURFACE, _SLICE_KEYS = "local_volatility", ("years", "log_moneyness", "vols")


def check(saved: object, source: str) -> None:
    """Refuses a line from a later format, or of a fit that was not accepted. A line typed by hand may say neither."""
    if not isinstance(saved, dict):
        return
    version = saved.get("format", FORMAT)
    if type(version) not in (int, float) or not (version >= 1 and version % 1 == 0):
        raise refusal(f"{source}: format", version, "be a whole number from 1")
    if version > FORMAT:
        raise InputError(f"{source} is in format {version}, but this heston-xl reads up to {FORMAT}. Upgrade it.")
    if not boolean(saved.get("accepted", saved.get("converged", True)), f"{source}: accepted"):
        raise InputError(
            f"{source} holds a fit that did not converge. Calibrate again with a higher max_iterations, "
            "or with --set unconverged=keep to use it as it is."
        )


def surface_keys(model: Model) -> dict[str, Any]:
    """What the line holds beside `params`, for a model with a surface of local volatility."""
    if model.leverage is None:
        return {}
    return {_SURFACE: [dict(zip(_SLICE_KEYS, each, strict=True)) for each in model.leverage.surface.slices]}


def surface_in(saved: Mapping[str, Any], source: str, value_date: float) -> LocalVolSurface | None:
    """If the line has a date, the surface's expiries keep theirs."""
    if (slices := saved.get(_SURFACE)) is None:
        return None
    days = 0 if saved.get("date") is None else math.floor(value_date) - dates.date(saved["date"], f"{source}: date")
    try:
        surface = LocalVolSurface((each["years"], each["log_moneyness"], each["vols"]) for each in slices)
    except (KeyError, TypeError):
        raise InputError(f"{source}: {_SURFACE} must be a list of objects with {', '.join(_SLICE_KEYS)}.") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return surface.aged(days / DAYS_A_YEAR) if days else surface
