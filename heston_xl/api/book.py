"""A DataFrame of trades to a DataFrame of values and Greeks."""

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack, cast

from heston_xl.api.schedules import FrameSource, schedules_of
from heston_xl.api.snapshots import make_snapshot
from heston_xl.book.columns import COLUMNS
from heston_xl.book.table import read_book
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.market.dates import When
from heston_xl.market.dividends import CashDividends, DividendModel
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.parsing.frames import as_frame, table_from_frame
from heston_xl.parsing.switches import plain
from heston_xl.pricing.settings import PricingKeywords
from heston_xl.pricing.value import Statistics, value
from heston_xl.readers.curves import RateOrCurve, rate_or_curve
from heston_xl.risk.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd


class _LeftOut(float):
    """A rate of 0 that was not given, and so leaves a snapshot its own."""


_NO_RATE = _LeftOut(0.0)


def price_trades(
    model: Model | Snapshot,
    trades: "pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]",
    spot: float | None = None,
    date: datetime.date | str | None = None,
    *,
    rate: RateOrCurve = _NO_RATE,
    dividend_yield: RateOrCurve = _NO_RATE,
    dividends: CashDividends | None = None,
    dividend_model: DividendModel | None = None,
    stat: Statistics = ("value", "error"),
    schedules: "FrameSource | None" = None,
    **settings: Unpack[PricingKeywords],
) -> "pd.DataFrame":
    """`value` for a table of trades: a DataFrame, or what makes one, with the columns of hxPrice.

    A rate that is a plain number is continuously compounded. `dividends` are pairs of ex-date and cash, or a dict of
    them. The result has the index of `trades`, a column per statistic, and a `message` that explains each NaN
    and holds any warning about the inputs. If `model` is a snapshot, the market that is left out comes from it.
    `schedules` is a file or a table with the schedules that the column `fixings` names.
    """
    frame = as_frame(trades, "trades")
    with collecting_warnings():  # `value` puts them in the messages.
        if isinstance(model, Snapshot):
            curves: dict[str, Any] = {"rate": rate, "dividend_yield": dividend_yield}
            given = {name: curve for name, curve in curves.items() if curve is not _NO_RATE}
            snapshot = make_snapshot(
                model, spot=spot, date=date, dividends=dividends, dividend_model=dividend_model, **given
            )
            snapshot.question_history([*frame.columns], "value_blotter")
            model, market = snapshot.model, snapshot.market
        else:
            rates = rate_or_curve(rate, "rate"), rate_or_curve(dividend_yield, "dividend_yield")
            market = Market(cast(float, spot), cast(When, date), *rates, dividends, dividend_model or "spot")
        for name in frame.index.names:
            if name not in frame.columns and plain(str(name)) in map(plain, (*COLUMNS, "side")):
                warn(f'trades: "{name}" is in the index, which is not read. Call reset_index() to make it a column.')
        book = read_book(table_from_frame(frame, "trades"), market.value_date, schedules_of(schedules))
        return value(book, model, market, stat=stat, **settings).table().set_axis(frame.index)
