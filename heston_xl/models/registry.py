"""Every model in this package, by the name that its table gives."""

import importlib
import pkgutil

from heston_xl import models
from heston_xl.models.base import MODELS

for _module in pkgutil.iter_modules(models.__path__):
    if _module.name != "registry":
        importlib.import_module(f"{models.__name__}.{_module.name}")

__all__ = ["MODELS"]
