"""From a file or a DataFrame to a fitted model."""

import datetime
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heston_xl.calibration.fit import Fit, fit_volatilities
from heston_xl.errors import InputError, refusal
from heston_xl.quotes.files import read_rows
from heston_xl.quotes.vol_table import Given, read_smile

if TYPE_CHECKING:
    import pandas as pd


def calibrate(
    quotes: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]",
    *,
    spot: float | None = None,
    date: datetime.date | str | None = None,
    rate: float | None = None,
    dividend_yield: float | None = None,
) -> Fit:
    """Fits Heston to implied volatilities by least squares. No starting values are needed.

    `quotes` is a CSV file, a DataFrame or a dict of columns: `expiry`, `strike`, `implied_vol`, and `spot`,
    `forward` or a continuous `zero_rate` where it has them. The other arguments supply what it lacks;
    `rate` and `dividend_yield` are continuous. The result's `notes` say what was assumed.
    """
    given = Given.checked(spot, date, rate, dividend_yield)
    if isinstance(quotes, str | os.PathLike):
        return fit_volatilities(*read_smile(read_rows(quotes), os.fspath(quotes), given))
    if not hasattr(quotes, "items"):
        raise refusal("quotes", quotes, "be a file name, a DataFrame or a dict of columns")
    import pandas as pd

    try:
        frame = pd.DataFrame(quotes).astype(object)
    except ValueError as error:
        raise InputError(f"quotes must be columns of one length: {error}.") from None
    body = frame.where(frame.notna(), None).to_numpy().tolist()
    return fit_volatilities(*read_smile(list(enumerate([list(frame.columns), *body])), "quotes", given))
