"""Dates as a spreadsheet's serial numbers. A fraction of a day is the time."""

import calendar
import datetime
import math

DAYS_A_YEAR = 365.0
"""Model time is actual days over this."""

ANY_DAY = 45_000.0
"""It stands in for the value date where the day count needs no calendar."""

LAST_SERIAL = 2958465  # 31 December 9999
_day_zero = datetime.date(1899, 12, 30).toordinal()  # Right from March 1900, past Excel's false leap day.


def count_from(day_zero: datetime.date) -> None:
    """For a process that serves workbooks in another date system. Call it before any date is read."""
    global _day_zero
    _day_zero = day_zero.toordinal()


def to_serial(moment: datetime.date) -> float:
    """A time zone is ignored, as it is in a spreadsheet."""
    if isinstance(moment, datetime.datetime):
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + 1e-6 * moment.microsecond
        return moment.toordinal() - _day_zero + seconds / 86400
    return float(moment.toordinal() - _day_zero)


def from_unix(seconds: float) -> float:
    return to_serial(datetime.date(1970, 1, 1)) + seconds / 86400


def to_date(serial: float) -> datetime.date:
    return datetime.date.fromordinal(_day_zero + math.floor(serial))


def to_datetime(serial: float) -> datetime.datetime:
    """To the nearest second."""
    midnight = datetime.datetime.combine(to_date(serial), datetime.time())
    return midnight + datetime.timedelta(seconds=round(86400 * (serial % 1)))


def add_months(serial: float, months: int) -> float:
    """As Excel's EDATE, but the time of day is kept."""
    day = to_date(serial)
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last_day = calendar.monthrange(year, month + 1)[1]
    return to_serial(datetime.date(year, month + 1, min(day.day, last_day))) + serial % 1
