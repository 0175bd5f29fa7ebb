"""From a file or a DataFrame to a fitted model. The command line decodes its flags here too."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, Unpack, overload

from heston_xl.calibration.fit import Fit, FittedModel, require_accepted
from heston_xl.calibration.fit import calibrate as calibrate_chain
from heston_xl.calibration.settings import FitKeywords, FitSettings, fit_settings
from heston_xl.errors import InputError
from heston_xl.market.dividends import FITTED_DIVIDEND_MODEL, CashDividends
from heston_xl.market.partial import PartialMarket
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.parsing.frames import tables_from
from heston_xl.parsing.settings import Setting, boolean, decode_settings
from heston_xl.quotes.joining import joined_files
from heston_xl.quotes.reader import only_chain, read_columns
from heston_xl.quotes.settings import QUOTE_SETTINGS, QuoteKeywords, quote_keywords
from heston_xl.readers.curves import RateOrCurve, given_market
from heston_xl.risk.settings import UNDERLYING

if TYPE_CHECKING:
    import pandas as pd

_ChainTable: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]"
_ChainSource: TypeAlias = "_ChainTable | Sequence[_ChainTable]"
_ChainRate: TypeAlias = RateOrCurve | None
_JOIN = Setting("join", "On the command line: whether all the files are one chain.", boolean)


class CalibrateKeywords(FitKeywords, QuoteKeywords):
    """The settings of `calibrate`: how to fit, and how to read and clean the quotes."""


@dataclass(frozen=True)
class FitRequest:
    """The arguments of `calibrate` or of the command, without the quotes. One serves any number of chains."""

    market: PartialMarket
    sheet: str | None
    reading: QuoteKeywords
    settings: FitSettings
    join: bool | None = None
    underlying: str | None = None

    @classmethod
    def decoded(cls, market: PartialMarket, sheet: str | None, settings: Iterable[tuple[object, object]]) -> Self:
        values = decode_settings(settings, (*fit_settings(), *QUOTE_SETTINGS, _JOIN, UNDERLYING, FITTED_DIVIDEND_MODEL))
        join = values.pop(_JOIN.name, None)
        return cls(market, sheet, quote_keywords(values), FitSettings.of(values), join, values.get(UNDERLYING.name))


@overload
def calibrate(
    quotes: _ChainSource, *, spot: float | None = ..., date: datetime.date | str | None = ..., rate: _ChainRate = ...,
    dividend_yield: _ChainRate = ..., dividends: CashDividends | None = ..., sheet: str | None = ...,
    model: Literal["heston"] = ..., **settings: Unpack[CalibrateKeywords],
) -> Fit[Heston]: ...  # fmt: skip
@overload
def calibrate(
    quotes: _ChainSource, *, spot: float | None = ..., date: datetime.date | str | None = ..., rate: _ChainRate = ...,
    dividend_yield: _ChainRate = ..., dividends: CashDividends | None = ..., sheet: str | None = ...,
    model: type[FittedModel] | str, **settings: Unpack[CalibrateKeywords],
) -> Fit[FittedModel]: ...  # fmt: skip
def calibrate(
    quotes: _ChainSource,
    *,
    spot: float | None = None,
    date: datetime.date | str | None = None,
    rate: _ChainRate = None,
    dividend_yield: _ChainRate = None,
    dividends: CashDividends | None = None,
    sheet: str | None = None,
    model: type[Model] | str = "heston",
    **settings: Unpack[CalibrateKeywords],
) -> Fit:
    """Reads an option chain, cleans it and fits the model. No starting values are needed.

    `quotes` is a file, or a DataFrame or what makes one, in any layout that hxQuotes takes. A list of files or of
    DataFrames, such as one of calls and one of puts, is joined into one chain.

    The next arguments supply what it lacks. `rate` and `dividend_yield` are each a `Rate`, a `DiscountCurve`, or a
    number, which is continuously compounded. `dividends` are pairs of ex-date and cash, which the fit escrows.
    `model` is a name or a class, such as `Bates`. `settings` are those of hxCalibrate, such as `loss="price"` or
    `kappa=(0.5, 5)`. The result's `notes` say what was assumed, and `make_snapshot` takes it for pricing.
    A fit that did not converge raises `InputError`, unless `unconverged="keep"`.
    """
    market = given_market(spot, date, rate, dividend_yield, dividends)
    name = getattr(model, "name", model) if isinstance(model, type) else model
    request = FitRequest.decoded(market, sheet, [("model", name), *settings.items()])
    if request.join is not None:
        raise InputError("join is a setting of the command line. To join files or DataFrames, give a list of them.")
    if request.underlying is not None:
        raise InputError("underlying names a snapshot, and not a fit. Give it to make_snapshot.")
    tables = [read_columns(tables_from(part, name), market, request.reading, sheet) for name, part in _parts(quotes)]
    chain = only_chain(joined_files(tables) if len(tables) > 1 else tables[0], market, request.settings.needs_vols)
    fit = calibrate_chain(chain, request.settings)
    require_accepted(fit)
    return fit


def _parts(quotes: object) -> list[tuple[str, object]]:
    """Each table with its name in messages. A list of dicts is one table, and a list of files or frames is several."""

    def is_table(part: object) -> bool:
        return isinstance(part, str | os.PathLike) or hasattr(part, "columns")

    if isinstance(quotes, list | tuple) and quotes and all(map(is_table, quotes)):
        return [(f"quotes[{place}]", part) for place, part in enumerate(quotes)]
    return [("quotes", quotes)]
