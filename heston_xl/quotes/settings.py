"""The settings that say how to read an option chain and how to clean it."""

import datetime
import functools
import re
from collections.abc import Mapping
from typing import Annotated, Literal, TypedDict, cast

from heston_xl.errors import InputError, refusal, show
from heston_xl.market.deltas import AtmConvention, DeltaType, StrangleConvention
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.cell_ranges import range_text
from heston_xl.parsing.dates import DateOrder
from heston_xl.parsing.settings import between, declared_settings, one_of
from heston_xl.quotes.headers import MEANINGS, words

QuoteBasis = Literal["bid-ask", "prices", "vols"]

DROP_HINT = "To drop such rows, set filters=on."

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKS = {"first": 0, "1st": 0, "second": 1, "2nd": 1, "third": 2, "3rd": 2, "fourth": 3, "4th": 3, "last": -1}
_DAYS = between(0, 366 * dates.LONGEST_YEARS)


@functools.lru_cache(maxsize=16)
def column_meanings(text: str, subject: str = "columns") -> Mapping[str, str]:
    """The meanings in the setting `columns`, by their headings without case, spaces or punctuation."""
    meaning, found = one_of(*MEANINGS, "ignore"), {}
    for part in text.split(",") if text else ():
        label, _, name = part.rpartition(":")
        if not words(label):
            raise refusal(subject, text, "be pairs of heading and meaning, such as IV2:vol, Px:price")
        found["".join(words(label))] = meaning(name.strip(), f"{subject}: the meaning of {show(label.strip())}")
    return found


def _columns(cell: object, subject: str) -> str:
    column_meanings(str(cell), subject)  # A mistake is reported before any table is read.
    return str(cell)


def _expiry(cell: object, subject: str) -> object:
    """Text stays as it is, because the table settles the order of day and month."""
    if isinstance(cell, datetime.date) or (isinstance(cell, str) and not numbers.readings(cell)):
        return cell
    return numbers.positive(cell, subject)


def weekday_of_month(cell: object, subject: str = "expiry_day") -> tuple[int, int]:
    """The week, from 0 or -1 for the last, and the weekday, from Monday as 0, in text such as "third Friday"."""
    match = re.fullmatch(r"(\w+)[- ]+([a-z]{3,9})", str(cell).strip().lower())
    days = [place for place, name in enumerate(_WEEKDAYS) if match and name.startswith(match[2])]
    if not match or match[1] not in _WEEKS or not days:
        raise refusal(subject, cell, "be a day of the month, such as third Friday or last Thursday")
    return _WEEKS[match[1]], days[0]


def _expiry_day(cell: object, subject: str) -> str:
    weekday_of_month(cell, subject)
    return str(cell)


class QuoteKeywords(TypedDict, total=False):
    """A setting that is left out is settled by the table, or has the default that its help gives."""

    columns: Annotated[str, "What headings mean, such as IV2:vol, Px:price, Old:ignore.", _columns]
    use: Annotated[QuoteBasis, "What to fit: bid-ask, prices or vols. Default: the first that the table has."]
    type: Annotated[Literal["call", "put", "otm"], "What unmarked prices are: call, put or otm."]
    expiry: Annotated[datetime.date | str | float, "The expiry of a table that names none.", _expiry]
    expiry_unit: Annotated[Literal["days", "months", "years"], "What numbers in the expiry column count."]
    expiry_time: Annotated[
        datetime.time | str | float, "The time of day at which options expire, such as 16:00.", dates.time_of_day
    ]
    date_order: Annotated[DateOrder, "day first or month first."]
    decimal_mark: Annotated[Literal["point", "comma"], "point or comma."]
    vol_unit: Annotated[Literal["percent", "decimal"], "percent or decimal."]
    rate_unit: Annotated[Literal["percent", "decimal"], "percent or decimal, for the table's rates and yields."]
    price_unit: Annotated[
        Literal["cash", "coin", "percent"], "cash; coin, for units of the underlying; or percent of the spot."
    ]
    strike_scale: Annotated[float, "What to multiply the strikes by, such as 0.001.", numbers.positive_ratio]
    matrix_rows: Annotated[Literal["expiries", "strikes"], "What runs down a matrix: expiries or strikes."]
    matrix_axis: Annotated[Literal["strike", "moneyness", "delta"], "What a matrix is by: strike, moneyness or delta."]
    moneyness: Annotated[Literal["spot", "forward"], "Of the spot (default) or of the forward."]
    atm: Annotated[AtmConvention, "In a delta table: delta-neutral (default), forward or spot."]
    delta_type: Annotated[DeltaType, "spot or forward. Default: spot up to a year, forward beyond."]
    premium_included: Annotated[bool, "Whether deltas include the premium. Default: FALSE."]
    strangle: Annotated[StrangleConvention, "What butterflies are: smile (default) or broker."]
    style: Annotated[Literal["european", "american"], "european (default) or american."]
    filters: Annotated[bool, "Whether the default filters apply. Default: to prices, not to volatilities."]
    side: Annotated[Literal["otm", "call", "put", "both"], "Which quotes to keep: otm, call, put or both."]
    min_days: Annotated[float, "The shortest expiry. Default: 14.", _DAYS]
    max_days: Annotated[float, "The longest expiry. Default: 1096.", _DAYS]
    max_spread: Annotated[float, "Ask less bid must be under this share of the mid. Default: 0.5.", between(0, 2)]
    min_delta: Annotated[float, "The least forward delta. Default: 0.05.", between(0, 0.5)]
    max_age: Annotated[float, "The most days since the last trade. Default: any.", _DAYS]
    arbitrage: Annotated[Literal["warn", "drop", "off"], "warn (default), drop or off."]
    range: Annotated[str, "The cells to read, such as B3:H40, or Quotes!B3:H40 in a workbook.", range_text]
    price_scale: Annotated[float, "What to multiply the prices by, such as 0.01.", numbers.positive_ratio]
    expiry_day: Annotated[str, "The day of an expiry that is only a month, such as second Thursday.", _expiry_day]


QUOTE_SETTINGS = declared_settings(QuoteKeywords)
STYLE = next(setting for setting in QUOTE_SETTINGS if setting.name == "style")


def quote_keywords(decoded: Mapping[str, object]) -> QuoteKeywords:
    """Picks these settings out of what `decode_settings` returned."""
    return cast(QuoteKeywords, {name: decoded[name] for name in QuoteKeywords.__annotations__ if name in decoded})


def undecided(subject: str, first: str, second: str, setting: str) -> InputError:
    return InputError(f"{subject} could be {first} or {second}. Say which with the setting {setting}.")
