"""What the front end that was called names each input, so that a message from the core speaks its language."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class ArgumentNames:
    """The defaults are Python's keywords. Only the wording of messages depends on these names."""

    spot: str = "spot"
    date: str = "date"
    rate: str = "rate"
    dividend_yield: str = "dividend_yield"
    dividends: str = "dividends"
    stat: str = "stat"
    sheet: str = "sheet"
    compare: str = "compare"
    setting_prefix: str = ""
    give: str = "Give the argument"  # A name follows it.

    def setting(self, name: str) -> str:
        return self.setting_prefix + name


FLAG_NAMES = ArgumentNames(
    "--spot", "--date", "--rate", "--yield", "--dividends", "--stat", "--sheet", "hxCompare", setting_prefix="--set "
)
"""The command line's. Its workers in other processes take them up too."""

CELL_NAMES = ArgumentNames(
    "price_u", "d_v", "df_crv_std", "df_crv_hld", compare="hxCompare", setting_prefix="settings: "
)
"""The worksheet functions'."""

CALIBRATION_CELL_NAMES = replace(CELL_NAMES, date="d_mkt")
"""Those of the worksheet functions that take quotes, and of the Calibrate button."""

CURRENT_NAMES = ContextVar("argument_names", default=ArgumentNames())  # noqa: B039 - the default is immutable


def names() -> ArgumentNames:
    return CURRENT_NAMES.get()


@contextlib.contextmanager
def using_names(front_end: ArgumentNames) -> Iterator[None]:
    token = CURRENT_NAMES.set(front_end)
    try:
        yield
    finally:
        CURRENT_NAMES.reset(token)
