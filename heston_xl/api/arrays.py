"""Checks numbers and arrays, and broadcasts them to flat arrays of one length."""

import math
import os
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from heston_xl.errors import InputError, percent_hint, refusal
from heston_xl.market.dates import When
from heston_xl.market.market import usable
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.dates import LONGEST_YEARS
from heston_xl.parsing.numbers import LARGEST_AMOUNT, SMALLEST_AMOUNT
from heston_xl.products.payoff import CALL, PUT, SIGNS
from heston_xl.serial_dates import ANY_DAY

RateLike: TypeAlias = ArrayLike | Rate | DiscountCurve | os.PathLike[str]

_CALENDAR_FREE = ("act/365", "act/360")


class _Limits(NamedTuple):
    lowest: float
    highest: float
    words: str


_AMOUNT = _Limits(SMALLEST_AMOUNT, LARGEST_AMOUNT, "be above 0 (from 1e-50 to 1e50)")
_RATE = _Limits(math.nextafter(-1.0, 0.0), math.nextafter(1.0, 0.0), "lie between -100% and 100%")
_RULES = {
    "strike": _AMOUNT,
    "spot": _AMOUNT,
    "expiry": _Limits(0.0, math.nextafter(LONGEST_YEARS, 0.0), f"be in years, from 0 and below {LONGEST_YEARS}"),
    "rate": _RATE,
    "dividend_yield": _RATE,
    "vol": _Limits(0.0, LARGEST_AMOUNT, "be a finite number, 0 or more"),
    "price": _Limits(-LARGEST_AMOUNT, LARGEST_AMOUNT, "be a finite number"),
    "kind": _Limits(PUT, CALL, ""),
}


def signs(kind: ArrayLike) -> ArrayLike:
    """+1 for "call" and -1 for "put"."""
    if isinstance(kind, str) and kind in SIGNS:
        return SIGNS[kind]
    kinds = np.asarray(kind, dtype=str)
    result = (kinds == "call") * CALL + (kinds == "put") * PUT
    if not result.all():
        result = np.select([np.strings.lower(kinds) == name for name in SIGNS], list(SIGNS.values()))
    for unknown in kinds[result == 0.0][:1]:
        raise refusal("kind", str(unknown), 'be "call" or "put"')
    return np.asarray(result)


def zero_rates(given: RateLike, name: str, expiry: ArrayLike, date: When | None) -> ArrayLike:
    """A curve becomes its continuous zero rate to each expiry. Numbers and arrays stay as they are."""
    if type(given) is float:
        return given
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not numbers.readings(given)):
        from heston_xl.readers.curves import rate_or_curve

        given = rate_or_curve(given, name)
    if not isinstance(given, Rate | DiscountCurve):
        return given
    today = None if date is None else dates.date(date, "date")
    if isinstance(given, Rate) and today is None and given.day_count not in _CALENDAR_FREE:
        raise InputError(f"{name} has the day count {given.day_count}, so the argument date is needed.")
    curve = given.curve(today or ANY_DAY) if isinstance(given, Rate) else given.curve(today)
    years = np.asarray(_checked("expiry", expiry))
    terms = np.maximum(years.ravel(), 1e-9)
    return np.reshape(-usable(curve.log_factors(terms), terms, name) / terms, years.shape)


def broadcast(**arguments: ArrayLike) -> tuple[tuple[int, ...], Floats]:
    """The arguments' common shape, and a flat row of values for each."""
    checked = [_checked(name, argument) for name, argument in arguments.items()]
    if all(type(value) is float for value in checked):
        return (), np.array(checked)[:, None]
    try:
        shape = np.broadcast(*checked).shape
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in zip(arguments, checked, strict=True))
        raise InputError(f"The shapes must broadcast together, but are: {shapes}.") from None
    rows = np.empty((len(checked), *shape))
    for row, value in enumerate(checked):
        rows[row] = value
    return shape, rows.reshape(len(checked), -1)


def _checked(name: str, argument: ArrayLike) -> float | Floats:
    lowest, highest, words = rule = _RULES[name]
    if (type(argument) is float or type(argument) is int) and lowest <= argument <= highest:
        return float(argument)
    try:
        given = np.asarray(argument)
        if given.dtype.kind not in "fiuO":  # Dates, durations and complex numbers would convert silently.
            raise TypeError
        values = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, argument, "be a number or an array of numbers") from None
    if values.size and not (values.min() >= lowest and values.max() <= highest):
        index = tuple(np.argwhere(~((values >= lowest) & (values <= highest)))[0].tolist())
        value = float(values[index])
        hint = percent_hint(value, highest) if rule is _RATE else ""
        raise refusal(f"{name}{list(index) if index else ''}", value, words, hint)
    return values


def shaped(values: Floats, shape: tuple[int, ...]) -> float | Floats:
    return values.reshape(shape) if shape else float(values[0])
