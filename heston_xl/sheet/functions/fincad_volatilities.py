"""FINCAD's implied volatility function."""

import datetime
from typing import Annotated

import numpy as np

from heston_xl.engines.european import implied_vols
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.errors import InputError, show
from heston_xl.input_warnings import warn
from heston_xl.market.black import log_moneyness
from heston_xl.market.scale import warn_if_all_far
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.formats.limits import LONGEST_TEXT
from heston_xl.parsing.headings import STRIKE, maturity_table, warn_if_relative
from heston_xl.parsing.tables import grid, is_default
from heston_xl.serial_dates import to_serial
from heston_xl.sheet.arguments.market import Intrp, RateCurve, Spot, ValueDate, YieldCurve, market_from
from heston_xl.sheet.arguments.model import MethodParam, MethodSwitch, ParamTable, fourier_method, heston
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import Cell, CellError, Cells, ErrorKind, Rows, number_or_error


@worksheet_function(
    price_u=65, TK_tbl=[["2007-03-01", 40], ["2007-07-01", 65], [0.75, 80]], d_v="2007-01-01",
    param_tbl=[0.5, 0.75, 1, 1, -0.5], df_crv_std=0.075, df_crv_hld=0.025,
)  # fmt: skip
def aaOption_Heston_iv(
    price_u: Spot,
    TK_tbl: Annotated[Cells, "Rows of maturity (a date, years or a tenor) and strike."],
    d_v: ValueDate,
    param_tbl: ParamTable,
    df_crv_std: RateCurve,
    df_crv_hld: YieldCurve = None,
    intrp: Intrp = None,
    method: MethodSwitch = None,
    method_param: MethodParam = None,
    stat: Annotated[Cells, "Accepted, as in FINCAD, and ignored."] = None,
) -> Rows:
    """Black-Scholes implied volatilities of the Heston model: a row of maturity, strike and volatility
    for each row of TK_tbl.

    A row that is bad, or has no volatility, gets an error value; the other rows are computed.
    """
    today = market_from(price_u, d_v, df_crv_std, df_crv_hld, intrp)
    model, engine = heston(param_tbl), fourier_method(method, method_param)
    cells = maturity_table(TK_tbl, "TK_tbl", (STRIKE,), 2, "have two columns: maturity and strike")
    warn_if_relative(cells, 1)
    if not is_default(stat, "stat") and grid(stat, "stat").rows != [[1]]:
        warn("stat has no effect: the result is always the maturity, the strike and the volatility.")

    result: Rows = []
    good = []
    for index, (maturity_cell, strike_cell) in enumerate(cells.rows):
        try:
            years, maturity = dates.future_maturity(maturity_cell, "the maturity", today.value_date)
            strike = numbers.positive(strike_cell, "the strike")
        except InputError as error:
            failure = CellError(ErrorKind.VALUE, f"{cells.place(index)}{error}")
            result.append([_echo(maturity_cell), _echo(strike_cell), failure])
        else:
            result.append([maturity, strike])
            good.append((index, years, strike))
    if good:
        _, terms, strikes = np.array(good).T.copy()
        warn_if_all_far("TK_tbl: the nearest strike", strikes.tolist(), today.spot)
        dates.warn_if_days("TK_tbl: a maturity", cells.column(0))
        forwards, _ = today.forwards_and_discounts(terms)
        vols = implied_vols(model, terms, log_moneyness(forwards, strikes), engine).tolist()
        reason = (
            "its price is 0 or at its upper limit"
            if engine is EXACT
            else "the FFT cannot resolve its price; use method 2"
        )
        for (index, _, _), vol in zip(good, vols, strict=True):
            result[index].append(
                number_or_error(vol, f"{cells.place(index)}this option has no implied volatility: {reason}.")
            )
    return result


def _echo(cell: object) -> Cell:
    """A cell of a bad row, as it came."""
    if isinstance(cell, datetime.date) and cell == cell:
        return to_serial(cell)
    if isinstance(cell, str):
        return cell if len(cell) <= LONGEST_TEXT else show(cell)
    if cell is None or isinstance(cell, bool | CellError):
        return cell
    try:
        return numbers.number(cell, "")
    except InputError:
        return show(cell)
