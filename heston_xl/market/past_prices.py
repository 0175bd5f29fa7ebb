"""The prices that have been seen: a history of closes, and the path that leads from it to today's spot."""

import datetime
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from heston_xl.errors import InputError
from heston_xl.input_warnings import warn
from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

INSTANT = NOW * DAYS_A_YEAR
"""Two moments within this many days are one."""

_LONGEST_HOLIDAY = 3  # weekdays
_SATURDAY = 5

Closes = Mapping[float, float]
"""Closing prices, by the serial number of their day."""


class MissingPrice(InputError):
    """The history lacks a price that a trade needs."""


def day_of(moment: float) -> float:
    return float(math.floor(moment + INSTANT))


def _is_weekend(day: float) -> bool:
    return to_date(day).weekday() >= _SATURDAY


@dataclass(frozen=True, eq=False)
class RealisedPath:
    """What the price did until `now`, when it is `spot`. Moments are serial numbers.

    closes: those of today and later are not used.
    earlier_spot: the moment and the spot of an earlier snapshot. It stands in for a close that the history lacks.
    dividends: the ex-dates and the cash paid since that snapshot.
    """

    now: float
    spot: float
    closes: Closes
    earlier_spot: tuple[float, float] | None = None
    dividends: Iterable[tuple[float, float]] = ()

    def price_on(self, moment: float, meaning: str) -> float:
        """The price on the day of a start or an expiry. Over a weekend it stands at Friday's close."""
        day = day_of(moment)
        while self._is_closed(day):
            day -= 1.0
        return self._price(day, moment, meaning)

    def fixing(self, moment: float) -> float:
        """The first close from that moment on, since equally spaced fixings fall at any hour and on any day."""
        day = min(float(math.ceil(moment - self.now % 1.0 - INSTANT)), day_of(self.now))
        while self._is_closed(day):
            day += 1.0
        if not self.closes and self.earlier_spot and self.earlier_spot[0] < day and day not in self._by_day:
            warn(
                f"the snapshots have no history, so the later spot stands in for the fixing of {to_date(day)}. "
                "Give the later snapshot a history."
            )
            return self.spot
        return self._price(day, moment, "a fixing")

    def seen(self, first: float, last: float, must_be_whole: bool) -> tuple[Floats, Floats]:
        """The moments and the prices from `first` to the day of `last`, in order. Today's spot is not among them.

        A gap that is longer than a holiday gets a warning, or an error if it `must_be_whole`.
        """
        moments, prices = self._sightings
        within = slice(*np.searchsorted(moments, [first - INSTANT, day_of(last) + 1.0]))
        self._check_gaps(np.floor([first, *moments[within], last]), must_be_whole)
        return moments[within], prices[within]

    @functools.cached_property
    def _past_closes(self) -> dict[float, float]:
        return {day: price for day, price in self.closes.items() if day < day_of(self.now)}

    @functools.cached_property
    def _by_day(self) -> dict[float, float]:
        earlier = {day_of(self.earlier_spot[0]): self.earlier_spot[1]} if self.earlier_spot else {}
        return earlier | self._past_closes | {day_of(self.now): self.spot}

    @functools.cached_property
    def _sightings(self) -> tuple[Floats, Floats]:
        """A close counts from the time of day of the snapshots, and follows an earlier spot of its day."""
        hour = (self.earlier_spot[0] if self.earlier_spot else self.now) % 1.0
        closes = ((day + hour, price) for day, price in self._past_closes.items())
        pairs = sorted([*filter(None, [self.earlier_spot]), *closes], key=lambda pair: round(pair[0], 8))
        moments, prices = np.array(pairs, float).reshape(-1, 2).T
        return moments, prices

    @functools.cached_property
    def _trades_at_weekends(self) -> bool:
        return any(map(_is_weekend, self.closes))

    def _is_closed(self, day: float) -> bool:
        return day not in self._by_day and _is_weekend(day) and not self._trades_at_weekends

    def _price(self, day: float, moment: float, meaning: str) -> float:
        if day not in self._by_day:
            own_day = f" on {to_date(day_of(moment))}" if day != day_of(moment) else ""
            lack = "the snapshot's history has no price" if self.closes else "the snapshot has no history with a price"
            raise MissingPrice(f"{lack} for {to_date(day)}, which is needed for {meaning}{own_day}.")
        return self._by_day[day]

    def _check_gaps(self, days: Floats, must_be_whole: bool) -> None:
        """Between two snapshots a gap is only a warning, as a P&L can be had from their spots alone."""
        dates = np.datetime64(to_date(days[0])) + (days - days[0]).astype("timedelta64[D]")
        missing = np.busday_count(dates[:-1] + np.timedelta64(1, "D"), dates[1:])
        for gap in np.flatnonzero(missing > (_LONGEST_HOLIDAY if self.closes else 0))[:1]:
            first, last = to_date(days[gap] + 1.0), to_date(days[gap + 1]) - datetime.timedelta(days=1)
            text = f"the snapshot's history has no prices from {first} to {last}, when the trade watches the price."
            if must_be_whole and not (self.earlier_spot and days[gap] >= day_of(self.earlier_spot[0])):
                raise MissingPrice(text)
            warn(f"{text} Those days are left out.")
