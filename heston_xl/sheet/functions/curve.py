"""Discount factors from rates as they are published."""

from typing import Annotated

import numpy as np

from heston_xl.serial_dates import DAYS_A_YEAR
from heston_xl.sheet.arguments.market import ValueDate, curve_cells, value_date_from
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import Cells, Rows


@worksheet_function(
    rates=[["Date", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "5 Yr"], ["2027-01-15", 4.3, 4.2, 4.0, 3.9, 4.1]], d_v="2027-01-15"
)
def hxCurve(
    rates: Annotated[
        Cells,
        "Rows of maturity and rate; or a download with a row per day and a column per tenor, such as the US "
        "Treasury's. Include the headings.",
    ],
    d_v: ValueDate,
    settings: Annotated[
        Cells, 'Text such as "kind=par; compounding=annual". Also day_count, units, column and date_order.'
    ] = None,
) -> Rows:
    """Rows of date and discount factor, for df_crv_std or df_crv_hld, from zero rates or par yields as downloaded.

    The first row is the value date, with a factor of 1. Zero rates are annually compounded and par yields pay twice
    a year, unless the headings or the settings say otherwise. The US Treasury's download is known to hold par yields.
    """
    from heston_xl.readers.curves import CURVE_SETTINGS, curve_in

    today = value_date_from(d_v, "d_v")
    quoted = curve_in(curve_cells(rates, "rates"), settings_from(settings, CURVE_SETTINGS), "zero")
    years, _ = quoted.nodes(today)
    years = np.append(0.0, years[years > 0.0])
    factors = np.exp(quoted.curve(today).log_factors(years))
    # Rounding brings a whole date back from its trip through years.
    return np.column_stack((np.round(today + years * DAYS_A_YEAR, 9), factors)).tolist()  # type: ignore[no-any-return]
