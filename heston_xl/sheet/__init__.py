"""The worksheet functions as plain Python functions: cells in, a list of rows out. It knows no host."""

from collections.abc import Callable

from heston_xl.sheet.catalogue import CATALOGUE as CATALOGUE  # For the hosts; it is not public.
from heston_xl.sheet.cells import CellError, Rows
from heston_xl.sheet.functions import (  # noqa: F401 - each declares its functions in the catalogue
    black,
    book,
    chains,
    checksum,
    compare,
    curve,
    desk,
    estimate,
    fincad_american,
    fincad_calibration,
    fincad_prices,
    fincad_volatilities,
    housekeeping,
    model_info,
    paths,
    surface,
)

__all__ = ["CellError"]
__all__ += sorted(CATALOGUE)


def __getattr__(name: str) -> Callable[..., Rows]:
    if name not in CATALOGUE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return CATALOGUE[name].call


def __dir__() -> list[str]:
    return __all__
