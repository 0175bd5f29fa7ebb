"""The models that can be fitted. A model joins by having a file in `models`, with no edit here."""

import functools
import importlib
import pkgutil
from collections.abc import Iterable
from typing import Protocol, cast

from heston_xl import models
from heston_xl.models.base import Model, Parameter
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats


class Family(Protocol):
    """The class of a model other than Heston."""

    name: str
    parameters: tuple[Parameter, ...]

    def starts(self, heston: Heston, expiries: Floats) -> Iterable[Model]:
        """Models to start from, the likeliest first, given Heston's fit to the quotes and their distinct expiries.

        All have the same parameters. A name may occur more than once among them, as for each period or factor.
        """


@functools.cache
def other_families() -> dict[str, Family]:
    modules = (
        importlib.import_module(f"{models.__name__}.{found.name}") for found in pkgutil.iter_modules(models.__path__)
    )
    classes = (item for module in modules for item in vars(module).values() if isinstance(item, type))
    return {cast(Family, item).name: cast(Family, item) for item in classes if hasattr(item, "starts")}
