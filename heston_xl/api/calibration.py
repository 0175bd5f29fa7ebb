"""From a file or a DataFrame to a fitted model."""

import datetime
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heston_xl.calibration.fit import Fit, fit_chain
from heston_xl.calibration.plan import Plan, fit_settings
from heston_xl.errors import InputError, refusal
from heston_xl.parsing.settings import decode_settings
from heston_xl.quotes.files import Sheet, read_sheets
from heston_xl.quotes.options import QUOTE_SETTINGS, Given, Options
from heston_xl.quotes.reader import read_chain

if TYPE_CHECKING:
    import pandas as pd


def calibrate(
    quotes: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]",
    *,
    spot: float | None = None,
    date: datetime.date | str | None = None,
    rate: float | None = None,
    dividend_yield: float | None = None,
    sheet: str | None = None,
    **settings: Any,
) -> Fit:
    """Reads an option chain, cleans it and fits the model. No starting values are needed.

    `quotes` is a CSV or Excel file, a DataFrame or a dict of columns, in any layout that hxQuotes takes. The other
    arguments supply what it lacks; `rate` and `dividend_yield` are continuous. `settings` are those of hxCalibrate,
    such as `loss="price"` or `kappa=(0.5, 5)`. The result's `notes` say what was assumed.
    """
    given = Given.checked(spot, date, rate, dividend_yield)
    values = decode_settings(settings.items(), (*fit_settings(), *QUOTE_SETTINGS))
    plan = Plan.of(values)
    if isinstance(quotes, str | os.PathLike):
        sheets, source = read_sheets(quotes), os.fspath(quotes)
    else:
        sheets, source = [_frame_as_sheet(quotes)], "quotes"
    return fit_chain(read_chain(sheets, source, given, Options.of(values), sheet, plan.needs_vols), plan)


def _frame_as_sheet(quotes: object) -> Sheet:
    if not hasattr(quotes, "items"):
        raise refusal("quotes", quotes, "be a file name, a DataFrame or a dict of columns")
    import pandas as pd

    try:
        frame = pd.DataFrame(quotes)
    except ValueError as error:
        raise InputError(f"quotes must be columns of one length: {error}.") from None
    # An index holds the expiries or the strikes of a pivot table; a plain count holds nothing.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    header = [" ".join(map(str, label)) if isinstance(label, tuple) else label for label in frame.columns]
    cells = frame.astype(object)
    return Sheet("", list(enumerate([header, *cells.where(cells.notna(), None).to_numpy().tolist()])))
