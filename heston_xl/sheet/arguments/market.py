"""The arguments that describe the market: spot, value date and the two curves."""

import dataclasses
import datetime
import re
from collections.abc import Sequence
from typing import Annotated, Any

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Interpolation
from heston_xl.market.dividends import CashDividends
from heston_xl.market.market import Market
from heston_xl.market.partial import PartialMarket
from heston_xl.market.rates import INTERPOLATIONS, NO_RATE, DiscountCurve, Rate
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.headings import words
from heston_xl.parsing.lenient import plain_cells
from heston_xl.parsing.settings import Setting
from heston_xl.parsing.tables import Table, grid, is_default, one_cell, table
from heston_xl.readers.flat_rates import flat_rate, switch_name, usual_flat_rate
from heston_xl.serial_dates import to_date
from heston_xl.sheet.cells import CellError, Cells, ErrorKind
from heston_xl.sheet.remembered import remembered

Spot = Annotated[Cells, "Price of the underlying today."]
ValueDate = Annotated[Cells, "Value date. A time of day counts."]
Expiry = Annotated[Cells, "Expiry: a date, a number of years (below 200), or a tenor such as 3M."]
RateCurve = Annotated[
    Cells,
    "Discounting: an annually compounded rate (5%); or rate, basis and optionally accrual method in a row; "
    "rows of date and discount factor; or maturities and zero rates under headings that say so.",
]
YieldCurve = Annotated[
    Cells, "Dividend yield, foreign rate or other holding cost, in any form of df_crv_std. Default: none."
]
Intrp = Annotated[Cells, f"Interpolation of discount factors: {INTERPOLATIONS}. Default: 3."]

INTRP = Setting("intrp", f"interpolation of discount factors: {INTERPOLATIONS}", INTERPOLATIONS.code)

_POINT_HEADING = (
    r"^(?!.*(rate|yield|basis|comp|freq|accru|count))"
    r".*(matur|\bexpir|tenor|\b(term|date|time|t|days|weeks|months|years)\b)"
)
_EARLIEST_LIKELY_YEAR = 1950


@remembered
def market_from(
    price_u: object, day: object, df_crv_std: object, df_crv_hld: object, intrp: object, day_name: str = "d_v"
) -> Market:
    spot = numbers.positive(one_cell(price_u, "price_u"), "price_u")
    value_date = value_date_from(day, day_name)
    rate = curve_from(df_crv_std, "df_crv_std", intrp)
    dividend_yield: Rate | DiscountCurve | None = usual_flat_rate(df_crv_hld)
    if dividend_yield is None and not is_default(df_crv_hld, "df_crv_hld"):
        dividend_yield = curve_from(df_crv_hld, "df_crv_hld", intrp)
    return Market(spot, value_date, rate, dividend_yield)


def value_date_from(day: object, name: str) -> float:
    """A year or a price in its place would pass for the serial number of a day long ago."""
    serial = dates.date(cell := one_cell(day, name), name)
    if to_date(serial).year < _EARLIEST_LIKELY_YEAR and numbers.number_or_nan(cell) == serial:
        warn(f"{name} is {show(cell)}, which is read as the date {to_date(serial)}. Give a date, such as 2027-03-19.")
    return serial


def partial_market(
    price_u: object,
    day: object,
    df_crv_std: object,
    df_crv_hld: object,
    intrp: object,
    day_name: str,
    dividends: CashDividends | None = None,
) -> PartialMarket:
    """For the functions in which any of these arguments may be left out."""
    return PartialMarket(
        None if is_default(price_u, "price_u") else numbers.positive(one_cell(price_u, "price_u"), "price_u"),
        None if is_default(day, day_name) else value_date_from(day, day_name),
        None if is_default(df_crv_std, "df_crv_std") else curve_from(df_crv_std, "df_crv_std", intrp),
        None if is_default(df_crv_hld, "df_crv_hld") else curve_from(df_crv_hld, "df_crv_hld", intrp),
        dividends,
    )


def amending_market(cells: Sequence[object], intrp: object, dividends: CashDividends | None) -> PartialMarket:
    """From price_u, d_v, df_crv_std and df_crv_hld beside a snapshot, where a rate of zero differs from none."""
    given = partial_market(cells[0], cells[1], cells[2], cells[3], intrp, "d_v", dividends)
    blanks_are_zeros = any(_zero_in(cell, "") is not None for cell in cells[:2])
    curves = [given.rate, given.dividend_yield]
    for place, name in enumerate(("df_crv_std", "df_crv_hld")):
        if isinstance(zero := _zero_in(cells[2 + place], name), str):
            curves[place] = NO_RATE
        elif zero is not None and not blanks_are_zeros:
            raise InputError(
                f"{name} is 0, which a blank cell can give too. Leave it out to keep the snapshot's curve, or write "
                'the text "0%" for a rate of zero.'
            )
    return dataclasses.replace(given, rate=curves[0], dividend_yield=curves[1])


def _zero_in(argument: object, name: str) -> object:
    """The number or the text, if the argument is a zero. Otherwise None."""
    rows = grid(argument, name).rows if is_default(argument, name) else []
    return rows[0][0] if rows else None


def years_to_expiry(d_exp: object, market: Market) -> float:
    return dates.years_to_expiry(one_cell(d_exp, "d_exp"), "d_exp", market.value_date)


def question_intrp(intrp: object, df_crv_std: object, df_crv_hld: object) -> None:
    """For the setting. FINCAD's argument of that name is filled in whatever the curves are."""
    if intrp is not None and all(is_default(curve, "") or _flat(curve, "") for curve in (df_crv_std, df_crv_hld)):
        warn(f"{names().setting('intrp')} has no effect, as neither curve is a table.")


def curve_from(argument: object, name: str, intrp: object) -> Rate | DiscountCurve:
    interpolation = switch_name(intrp, "intrp", INTERPOLATIONS, Interpolation.EXPONENTIAL)
    if rate := usual_flat_rate(argument):
        return rate
    if flat := _flat(argument, name):
        return flat_rate(flat)
    cells = curve_cells(argument, name)
    if cells.width < 2:
        raise cells.wrong_shape("be a rate; or rate, basis and accrual method; or rows of date and discount factor")
    if cells.width == 2 and all(_is_time(day) and type(factor) in (float, int) for day, factor in cells.rows):
        pillars: Any = cells.rows  # FINCAD's own form needs no search for headings.
        return DiscountCurve(pillars, interpolation, _place=cells.place)
    from heston_xl.readers.curves import curve_in

    return curve_in(cells, {}, "factor", interpolation)


def _flat(argument: object, name: str) -> Table | None:
    """The cells as one row, if they are a flat rate and not a curve of one point."""
    cells = table(argument, name)
    if len(cells.rows) != 1 or cells.width > 3 or (cells.width > 1 and _is_dated(cells.rows[0][0])):
        return None
    said = [words(heading) for heading in cells.header or ()]
    if len(said) > 1 and re.search("rate|yield", said[0]) and re.search("basis|comp|freq", said[1]):
        return cells
    is_point = any(re.search(_POINT_HEADING, heading) for heading in said)
    return None if is_point and cells.width > 1 else cells


def curve_cells(argument: object, name: str) -> Table:
    cells = grid(argument, name)
    if not any(type(cell) is CellError for row in cells.rows for cell in row):
        return cells
    cells = without_padding(cells)
    for index, row in enumerate(cells.rows):
        errors = [cell for cell in row if type(cell) is CellError]
        # In a download, #N/A beside a date is a tenor that was not quoted.
        if errors and (cells.width <= 2 or _is_padding(row[0]) or not all(map(_is_padding, errors))):
            raise refusal(f"{cells.place(index)}a cell", errors[0], "be a date or a number")
    return plain_cells(cells, errors=(CellError,))


def without_padding(cells: Table) -> Table:
    """Without the rows below and the columns on the right that an array formula has filled with #N/A."""
    height, width = len(cells.rows), cells.width
    while height > 1 and all(map(_is_padding, cells.rows[height - 1])):
        height -= 1
    while width > 2 and all(_is_padding(row[width - 1]) for row in cells.rows):
        width -= 1
    if (height, width) == (len(cells.rows), cells.width):
        return cells
    return Table(cells.name, [row[:width] for row in cells.rows[:height]], cells.numbers[:height])


def _is_padding(cell: object) -> bool:
    return numbers.is_blank(cell) or (isinstance(cell, CellError) and cell.kind is ErrorKind.NA)


def _is_time(cell: object) -> bool:
    return type(cell) in (float, int) or _is_dated(cell)


def _is_dated(cell: object) -> bool:
    """Tells the one-point curve (date, factor) from the flat one (rate, basis)."""
    if isinstance(cell, datetime.date) or dates.tenor(cell) or (isinstance(cell, str) and dates.date_readings(cell)):
        return True
    try:
        dates.date(cell, "")
    except InputError:
        return False
    return True
