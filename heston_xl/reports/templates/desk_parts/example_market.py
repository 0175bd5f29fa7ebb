"""Made-up quotes of an index that does not exist, with the size and the shape of a real chain."""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.models.bates import Bates
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR

_EXPIRIES = (
    "2027-03-26", "2027-04-02", "2027-04-16", "2027-05-21", "2027-06-18", "2027-07-16", "2027-08-20", "2027-09-17",
    "2027-12-17", "2028-03-17", "2028-06-16", "2028-12-15", "2029-06-15",
)  # fmt: skip
_RATE, _YIELD, _TICK = 0.038, 0.014, 0.05
_TYPICAL_VOL, _LOWEST, _HIGHEST = 0.18, -3.0, 1.6  # The strikes reach so many deviations from the spot.


class ExampleDay(NamedTuple):
    date: datetime.date
    spot: float
    model: Bates


MONDAY = ExampleDay(datetime.date(2027, 3, 15), 4012.5, Bates(0.150, 0.195, 2.2, 0.70, -0.70, 0.15, -0.12, 0.10))
TUESDAY = ExampleDay(datetime.date(2027, 3, 16), 3968.2, Bates(0.163, 0.197, 2.2, 0.72, -0.71, 0.15, -0.12, 0.10))


def example_chain(day: ExampleDay) -> list[list[Any]]:
    """Its titles, its header, and a row for each expiry and strike."""
    rows: list[list[Any]] = [
        ["Made-up quotes of an index that does not exist"],
        ["Underlying", "XYZ"],
        ["Quote date", str(day.date), "Spot", day.spot],
        ["Expiry", "Call bid", "Call ask", "Strike", "Put bid", "Put ask"],
    ]
    for expiry in _EXPIRIES:
        years = (datetime.date.fromisoformat(expiry) - day.date).days / DAYS_A_YEAR
        strikes = _strikes(expiry)
        calls, puts = (_bids_and_asks(day, sign, strikes, years) for sign in (1.0, -1.0))
        rows += [[expiry, *row] for row in np.column_stack([*calls, strikes, *puts]).tolist()]
    return [[*row, *[None] * (len(rows[-1]) - len(row))] for row in rows]


def _strikes(expiry: str) -> Floats:
    """They are the same on both days."""
    deviation = _TYPICAL_VOL * math.sqrt((datetime.date.fromisoformat(expiry) - MONDAY.date).days / DAYS_A_YEAR)
    step = next(size for size in (10.0, 25.0, 50.0, 100.0) if size > 0.06 * deviation * MONDAY.spot)
    low, high = (round(MONDAY.spot * math.exp(end * deviation) / step) for end in (_LOWEST, _HIGHEST))
    return np.asarray(step * np.arange(low, high + 1), float)


def _bids_and_asks(day: ExampleDay, sign: float, strikes: Floats, years: float) -> tuple[Floats, Floats]:
    ones, forward = np.ones(strikes.size), day.spot * math.exp((_RATE - _YIELD) * years)
    prices = option_rows(day.model, sign * ones, strikes, years * ones, forward * ones)[VALUE] * math.exp(
        -_RATE * years
    )
    half_spreads = 0.05 + 0.06 * np.sqrt(np.abs(prices))
    bids, asks = np.floor((prices - half_spreads) / _TICK).clip(0.0), np.ceil((prices + half_spreads) / _TICK)
    return (_TICK * bids).round(2), (_TICK * asks).round(2)
