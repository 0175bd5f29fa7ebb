"""A DataFrame of trades to a DataFrame of values and Greeks."""

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from heston_xl.book.columns import COLUMNS
from heston_xl.book.table import read_book
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.market.dividends import CashDividends
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.parsing.frames import as_frame, table_from_frame
from heston_xl.parsing.switches import plain
from heston_xl.pricing.settings import PricingKeywords
from heston_xl.pricing.value import Statistics, value
from heston_xl.readers.curves import RateOrCurve, rate_or_curve

if TYPE_CHECKING:
    import pandas as pd


def price_trades(
    model: Model,
    trades: "pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]",
    spot: float,
    date: datetime.date | str,
    *,
    rate: RateOrCurve = 0.0,
    dividend_yield: RateOrCurve = 0.0,
    dividends: CashDividends | None = None,
    stat: Statistics = ("value", "error"),
    **settings: Unpack[PricingKeywords],
) -> "pd.DataFrame":
    """`value` for a table of trades: a DataFrame, or what makes one, with the columns of hxPrice.

    A rate that is a plain number is continuously compounded. `dividends` are pairs of ex-date and cash, or a dict of
    them. The result has the index of `trades`, a column per statistic, and a `message` that explains each NaN
    and holds any warning about the inputs.
    """
    frame = as_frame(trades, "trades")
    with collecting_warnings():  # `value` puts them in the messages.
        rates = rate_or_curve(rate, "rate"), rate_or_curve(dividend_yield, "dividend_yield")
        market = Market(spot, date, *rates, dividends)
        for name in frame.index.names:
            if name not in frame.columns and plain(str(name)) in map(plain, (*COLUMNS, "side")):
                warn(f'trades: "{name}" is in the index, which is not read. Call reset_index() to make it a column.')
        book = read_book(table_from_frame(frame, "trades"), market.value_date)
        return value(book, model, market, stat=stat, **settings).table().set_axis(frame.index)
