"""A plain table of implied volatilities, a row per quote."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.market.dates import DAYS_A_YEAR, to_date
from heston_xl.market.smile import LARGEST_MEDIAN_VOL, LARGEST_VOL, Smile
from heston_xl.numerics.jit import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.quotes.columns import Columns, find_columns
from heston_xl.quotes.files import NumberedRows

_SPELLINGS = {
    "expiry": ("expiration", "expiry date", "expiration date", "maturity", "tenor"),
    "strike": ("strike price",),
    "implied_vol": ("implied volatility", "iv", "vol", "volatility"),
    "spot": ("spot price",),
    "forward": ("forward price",),
    "zero_rate": ("rate",),
    "dividend_yield": ("yield",),
}
_SURELY_YEARS, _SURELY_DAYS, _SURELY_SERIALS = 10, 50, 20_000


@dataclass(frozen=True)
class Given:
    """What the user said beside the table. The rates are continuous."""

    spot: float | None
    value_date: float | None
    rate: float | None
    dividend_yield: float | None

    @classmethod
    def checked(cls, spot: object, date: object, rate: object, dividend_yield: object) -> Self:
        return cls(
            None if spot is None else numbers.positive(spot, "spot"),
            None if date is None else dates.date(date, "date"),
            None if rate is None else numbers.rate(rate, "rate"),
            None if dividend_yield is None else numbers.rate(dividend_yield, "yield"),
        )


def read_smile(rows: NumberedRows, source: str, given: Given) -> tuple[Smile, tuple[str, ...]]:
    """Every row as a quote, and notes on what was assumed. A bad row is an error: none is dropped."""
    columns = find_columns(rows, source, _SPELLINGS, needed=("expiry", "strike", "implied_vol"))
    mark = columns.decimal_mark(list(_SPELLINGS))
    notes: list[str] = []
    years = _years(columns, mark, given.value_date, notes)
    strikes = columns.decode("strike", functools.partial(numbers.positive, decimal_mark=mark))
    vols = _vols(columns, mark, notes)
    forwards = _forwards(columns, mark, years, given, notes)
    # A fit on volatilities does not depend on discounting.
    return Smile(years, strikes, forwards, np.ones(years.size), vols), tuple(notes)


def _years(columns: Columns, mark: str | None, value_date: float | None, notes: list[str]) -> Floats:
    try:
        terms = columns.decode("expiry", functools.partial(numbers.number, decimal_mark=mark))
    except InputError:
        terms = np.array([np.inf])
    if terms.max() < _SURELY_SERIALS:
        whole = bool(np.all(terms % 1 == 0))
        if whole and _SURELY_YEARS < terms.max() <= _SURELY_DAYS:
            longest = show(terms.max())
            raise InputError(
                f"{columns.source}: expiry runs to {longest}, which could be days or years. "
                f"Write {longest}D or {longest}Y."
            )
        in_days = terms.max() > _SURELY_DAYS
        notes.append(f"expiry was read as a number of {'days' if in_days else 'years'}.")
        return columns.decode("expiry", functools.partial(numbers.positive, decimal_mark=mark)) / (
            DAYS_A_YEAR if in_days else 1
        )
    if value_date is None:
        raise InputError(
            f"{columns.source}: expiry holds dates or tenors, so the date of the quotes is needed. "
            "Give it as --date (in Python, date=)."
        )
    order = columns.date_order(["expiry"])
    notes.append(f"expiry was counted from {to_date(value_date)}{f', and read {order}' if order else ''}.")
    return columns.decode("expiry", lambda cell, name: dates.future_maturity(cell, name, value_date, order)[0])


def _vols(columns: Columns, mark: str | None, notes: list[str]) -> Floats:
    unit = 1.0

    def vol(cell: object, name: str) -> float:
        value = numbers.positive(cell, name, mark) * unit
        if value > LARGEST_VOL:
            raise refusal(name, cell, f"be at most {LARGEST_VOL:.0%}", "Is it in percent, unlike the other rows?")
        if unit != 1.0 and (value < 0.01 or "%" in str(cell)):
            raise refusal(name, cell, "be in percent, without a sign, like the other rows")
        return value

    if (
        np.median(columns.decode("implied_vol", functools.partial(numbers.positive, decimal_mark=mark)))
        > LARGEST_MEDIAN_VOL
    ):
        unit = 0.01
        notes.append("implied_vol was read as percent.")
    return columns.decode("implied_vol", vol)


def _forwards(columns: Columns, mark: str | None, years: Floats, given: Given, notes: list[str]) -> Floats:
    """The table's forwards; or else from the spot and the rates, where what the user gives comes first."""
    if "forward" in columns.cells:
        unused = any(value is not None for value in (given.spot, given.rate, given.dividend_yield))
        notes.append(
            "Forwards are the table's own" + (", so the spot and rates given were not used." if unused else ".")
        )
        return columns.decode("forward", functools.partial(numbers.positive, decimal_mark=mark))
    inputs: list[float | Floats] = []
    origins = []
    for name, value in (
        ("spot", given.spot),
        ("zero_rate", given.rate),
        ("dividend_yield", given.dividend_yield),
    ):
        if value is None and name in columns.cells:
            read = numbers.positive if name == "spot" else numbers.rate
            inputs.append(columns.decode(name, functools.partial(read, decimal_mark=mark)))
            origins.append(f"the table's {name}")
            continue
        if value is None and name == "spot":
            raise InputError(
                f"{columns.source} has no spot or forward column. Give the spot as --spot (in Python, spot=)."
            )
        if value is None and name == "zero_rate":
            notes.append("Warning: no interest rate was given, so it is taken as 0.")
        inputs.append(value or 0.0)
        origins.append(f"{name} {show(value or 0.0)}")
    notes.append(f"Forwards come from {origins[0]}, {origins[1]} and {origins[2]}.")
    spot, rate, dividend_yield = inputs
    return np.asarray(spot * np.exp((rate - dividend_yield) * years))
