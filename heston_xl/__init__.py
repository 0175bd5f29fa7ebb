"""Heston option pricing and calibration, in spreadsheet cells and in Python.

The names in `__all__` and the worksheet functions in `heston_xl.sheet` are public. The rest is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from heston_xl.errors import InputError

if TYPE_CHECKING:
    from heston_xl.api import (
        Fit,
        Heston,
        black_implied_vol,
        black_price,
        calibrate,
        greeks,
        implied_vol,
        price,
        price_trades,
    )

__version__ = "0.1.0"
__all__ = [
    "Bates",
    "DoubleHeston",
    "Fit",
    "Heston",
    "HullWhite",
    "InputError",
    "PiecewiseHeston",
    "SteinStein",
    "black_implied_vol",
    "black_price",
    "calibrate",
    "greeks",
    "implied_vol",
    "price",
    "price_trades",
]


def __getattr__(name: str) -> Any:
    """Loads the API on first use, so that `--help` and the like do not wait for numba."""
    if name in __all__:
        return globals().setdefault(name, getattr(importlib.import_module("heston_xl.api"), name))
    if name == "sheet":
        return importlib.import_module("heston_xl.sheet")
    raise AttributeError(f"module 'heston_xl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
