"""Black-Scholes prices and implied volatilities, over ranges."""

import math
from typing import Annotated

import numpy as np

from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.engines.statistics import HIGHER_GREEKS
from heston_xl.errors import InputError
from heston_xl.market.black_greeks import black_statistics
from heston_xl.pricing.settings import StatisticChoice
from heston_xl.quotes.settings import STYLE
from heston_xl.readers.dividends import with_dividends
from heston_xl.sheet.arguments.black import options_from, price_decoder, question_vols, vol_decoder
from heston_xl.sheet.arguments.book import Dividends
from heston_xl.sheet.arguments.market import (
    INTRP,
    Expiry,
    RateCurve,
    Spot,
    ValueDate,
    YieldCurve,
    market_from,
    question_intrp,
)
from heston_xl.sheet.arguments.ranges import Paired
from heston_xl.sheet.arguments.settings import MAX_SECONDS, settings_from
from heston_xl.sheet.arguments.statistics import statistics_from
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import Cell, CellError, Cells, ErrorKind, Rows, number_or_error

_STATISTIC = StatisticChoice(("value", "delta", "gamma", "theta", "vega", "rho_rate", "rho_hold", *HIGHER_GREEKS))

Types = Annotated[Cells, "call or put. This and the next four may be ranges."]
Strikes = Annotated[Cells, "Strike."]


@worksheet_function(
    type="call", strike=105, d_exp="2027-07-16", vol=0.2, price_u=100, d_v="2027-01-15", df_crv_std=0.03, stat=[1, 2, 3]
)
def hxBlack(
    type: Types,
    strike: Strikes,
    d_exp: Expiry,
    vol: Annotated[Cells, "Volatility, per year: 0.2 is 20%."],
    price_u: Spot,
    d_v: ValueDate,
    df_crv_std: RateCurve,
    df_crv_hld: YieldCurve = None,
    stat: Annotated[
        Cells, f"One statistic or several: {_STATISTIC.numbered}, {', '.join(HIGHER_GREEKS)}. Default: 1."
    ] = None,
) -> Rows:
    """Black-Scholes value and Greeks of European calls and puts, in FINCAD's units.

    Ranges are paired cell by cell, and a row with a column makes a table. With several statistics, the result has a
    row per option and a column per statistic; for one option it has the shape of `stat`.
    """
    wanted = statistics_from(stat, _STATISTIC, most=math.inf)
    today = market_from(1.0, d_v, df_crv_std, df_crv_hld, None)
    cells, options = options_from(type, strike, d_exp, {"vol": (vol, vol_decoder(vol))}, price_u, today)
    question_vols(cells.values["vol"])
    found = black_statistics(*options, cells.values["vol"])

    def cell(place: int, name: str) -> Cell:
        if place in cells.errors:
            return CellError(ErrorKind.VALUE, cells.errors[place])
        return number_or_error(float(found[name][place]) + 0.0, f"stat: {name} does not exist for these inputs.")

    if options.signs.size == 1:
        return [[cell(0, name) for name in row] for row in wanted]
    names = [name for row in wanted for name in row]
    if len(names) == 1:
        return _shaped([cell(place, names[0]) for place in range(options.signs.size)], cells)
    if min(cells.shape) > 1:
        raise InputError("stat has several statistics, so the options must lie in one row or one column.")
    return [[cell(place, name) for name in names] for place in range(options.signs.size)]


@worksheet_function(
    {"settings": "style=american"},
    {"dividends": [["3M", 1.0]]},
    type="put",
    strike=105,
    d_exp="2027-07-16",
    price=7.9,
    price_u=100,
    d_v="2027-01-15",
    df_crv_std=0.03,
)
def hxImpliedVol(
    type: Types,
    strike: Strikes,
    d_exp: Expiry,
    price: Annotated[Cells, "Price of the option today."],
    price_u: Spot,
    d_v: ValueDate,
    df_crv_std: RateCurve,
    df_crv_hld: YieldCurve = None,
    settings: Annotated[Cells, '"style=american" for American quotes; intrp; max_seconds.'] = None,
    dividends: Dividends = None,
) -> Rows:
    """The Black-Scholes volatility at which a European or American call or put has the price given.

    Ranges are paired as in hxBlack. A price that no volatility gives is #NUM! in its own cell. An American option is
    valued at the constant rate and yield that give the curves' factors to its expiry.

    With `dividends` the price falls by the cash on each ex-date, as in hxPrice, and the curves are followed in full.
    """
    chosen = settings_from(settings, (STYLE, INTRP, MAX_SECONDS))
    today = market_from(1.0, d_v, df_crv_std, df_crv_hld, chosen.get("intrp"))
    question_intrp(chosen.get("intrp"), df_crv_std, df_crv_hld)
    cells, options = options_from(type, strike, d_exp, {"price": (price, price_decoder(price))}, price_u, today)
    american, spots = chosen.get("style") == "american", options.spots
    if dividends is not None and np.isfinite(spots).any():
        today = with_dividends(today.with_spot(float(np.nanmax(spots))), dividends)
    places = np.setdiff1d(np.arange(spots.size), [*cells.errors])
    limit = chosen.get("max_seconds", LONGEST_SECONDS)
    from heston_xl.analytics.quoted_vols import quoted_vols

    vols, reasons = quoted_vols(options, cells.values["price"], places, american, today, limit)

    def cell(place: int) -> Cell:
        if place in cells.errors:
            return CellError(ErrorKind.VALUE, cells.errors[place])
        if options.years[place] == 0.0:
            return CellError(ErrorKind.NUM, "d_exp: an option that has expired has no implied volatility.")
        return number_or_error(float(vols[place]), reasons.get(place, ""))

    return _shaped([cell(place) for place in range(spots.size)], cells)


def _shaped(flat: list[Cell], cells: Paired) -> Rows:
    height, width = cells.shape
    return [flat[row * width : (row + 1) * width] for row in range(height)]
