"""Dates, tenors and maturities. Text that could be two dates is refused, never guessed."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.parsing.numbers import is_percentage, number, number_or_nan, readings
from heston_xl.serial_dates import DAYS_A_YEAR, LAST_SERIAL, add_months, to_date, to_serial

DateOrder = Literal["day first", "month first"]

LONGEST_YEARS = 200
"""A maturity below this is in years; from here on it is a date's serial number."""

DOUBTFUL_YEARS = 30
"""A bare number from here on is read as years, but is more likely to be days."""

_SHORT_YEARS = 5
_LAST_DATE = LAST_SERIAL - 366 * LONGEST_YEARS  # So that any maturity from it is still a date
_LONGEST_DATE = 64  # characters
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTHS = tuple(name[:3] for name in _MONTH_NAMES)
_TIME = re.compile(r"[ t](\d\d?):(\d\d)(?::(\d\d(?:\.\d{1,9})?))? ?([ap]m)?(?:z|[+-]00:?00| utc)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_COMPACT = re.compile(r"((?:19|2\d)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)[-/, ]+(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<year>\d{4})[-/. ]*(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)"),
)
_TENOR_PART = r"(\d{1,6}(?:\.\d{1,6})?) ?(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:o|onths?)?|y(?:rs?|ears?)?) ?"
_TENOR = re.compile(f"(?:{_TENOR_PART}){{1,4}}")


def date_readings(text: str) -> dict[str, float]:
    """The text's serial number if a numeric date is read "day first", and if it is read "month first"."""
    if len(text := " ".join(text.lower().split())) > _LONGEST_DATE:
        return {}
    day_fraction = 0.0
    if clock := _TIME.search(text):
        hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
        if hour > (12 if clock[4] else 23) or minute > 59 or second >= 60:
            return {}
        hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
        text, day_fraction = text[: clock.start()], (3600 * hour + 60 * minute + second) / 86400
    found = {}
    for order, (year, month, day) in zip(("day first", "month first"), _date_fields(text), strict=False):
        full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
        try:
            found[order] = to_serial(datetime.date(full_year, int(month), int(day))) + day_fraction
        except ValueError:
            continue
    return found


def _date_fields(text: str) -> list[tuple[str, str, str]]:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return 2 * [(match[1], match[2], match[3])]
    if match := _YEAR_LAST.fullmatch(text):
        return [(match[3], match[2], match[1]), (match[3], match[1], match[2])]
    for spelling in _NAMED_MONTH:
        if match := spelling.fullmatch(text):
            for month, name in enumerate(_MONTH_NAMES, 1):
                if name.startswith(match["month"]):
                    return 2 * [(match["year"], str(month), match["day"])]
    return []


def date(cell: object, subject: str, order: str | None = None) -> float:
    """A serial number, from one, a date or text. `order` is a key of `date_readings`, where it is known."""
    serial = _serial(cell, subject, order)
    if not LONGEST_YEARS <= serial <= _LAST_DATE:
        raise refusal(subject, cell, "be a date, such as 2027-03-19")
    return serial


def _serial(cell: object, subject: str, order: str | None) -> float:
    """Any number as itself, and a date as its serial number; NaN for anything else."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime.date):
        return to_serial(cell) if cell == cell else math.nan  # pandas' NaT is a date unequal to itself.
    if isinstance(cell, str) and (found := date_readings(cell)):
        if order is None and len(set(found.values())) > 1:
            first, second = (to_date(serial) for serial in found.values())
            raise InputError(
                f"{subject} is {show(cell)}, which could be {first} or {second}. Write it as one of those."
            )
        return found.get(order, math.nan) if order else next(iter(found.values()))
    if is_percentage(cell):
        return math.nan
    try:
        value = number(cell, subject)
    except InputError:
        if isinstance(cell, str) and readings(cell):
            raise
        return math.nan
    return next(iter(date_readings(show(value)).values()), math.nan) if value > LAST_SERIAL else value


def time_of_day(cell: object, subject: str) -> float:
    """As a fraction of a day, which is also how a cell holds a time."""
    if 0.0 <= (fraction := number_or_nan(cell)) < 1.0:
        return fraction
    if isinstance(cell, datetime.datetime) and to_serial(cell) < 2.0:  # A host passes a time as one of its day 0.
        cell = cell.time()
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", str(cell).strip()):
        return (60 * int(clock[1]) + int(clock[2])) / 1440
    raise refusal(subject, cell, "be a time of day, such as 16:00")


def tenor(cell: object) -> tuple[int, float] | None:
    """The whole months and the days in text such as 3M, 2W or 1Y6M; None for anything else."""
    if not isinstance(cell, str) or not _TENOR.fullmatch(text := cell.strip().lower()):
        return None
    parts = [(float(count), unit[0]) for count, unit in re.findall(_TENOR_PART, text)]
    months = sum(count * {"m": 1, "y": 12}.get(unit, 0) for count, unit in parts)
    days = sum(count * {"d": 1, "w": 7}.get(unit, 0) for count, unit in parts)
    return (int(months), days) if float(months).is_integer() else None


def maturity(cell: object, subject: str, value_date: float, order: str | None = None) -> tuple[float, float]:
    """A date, a tenor or a number of years, as (model years, the number that stands for it in a cell).

    The years are negative for a date in the past.
    """
    if term := tenor(cell):
        months, days = term
        serial = add_months(value_date, min(months, 12 * LONGEST_YEARS)) + days
    else:
        serial = _serial(cell, subject, order)
        if not serial >= 0.0:
            raise refusal(subject, cell, "be a date, a number of years, or a tenor such as 3M")
        if serial < LONGEST_YEARS:
            return serial, serial
    years = (serial - value_date) / DAYS_A_YEAR
    if years >= LONGEST_YEARS:
        raise refusal(subject, cell, f"be less than {LONGEST_YEARS} years away")
    return years, serial


def future_maturity(cell: object, subject: str, value_date: float, order: str | None = None) -> tuple[float, float]:
    """As `maturity`, but it must lie after the value date."""
    years, serial = maturity(cell, subject, value_date, order)
    if years <= 0.0:
        raise too_early(subject, serial, "be after", value_date)
    return years, serial


def years_to_expiry(cell: object, subject: str, value_date: float) -> float:
    """0 for an expiry earlier on the value date; an earlier day is an error."""
    years, serial = maturity(cell, subject, value_date)
    if years <= 0.0 and math.floor(serial) != math.floor(value_date):
        raise too_early(subject, serial, "not be before", value_date)
    if DOUBTFUL_YEARS <= serial < LONGEST_YEARS:
        warn(days_or_years_warning(subject, serial))
    return max(years, 0.0)


def warn_if_days(subject: str, cells: Iterable[object]) -> None:
    """For maturities. Among short ones, such as 1, 10 and 30, a long one is years too."""
    bare = [each for each in map(number_or_nan, cells) if each < LONGEST_YEARS]
    if bare and min(bare) > _SHORT_YEARS and max(bare) >= DOUBTFUL_YEARS:
        warn(days_or_years_warning(subject, next(each for each in bare if each >= DOUBTFUL_YEARS)))


def days_or_years_warning(subject: str, years: float) -> str:
    count = show(years)
    return f"{subject} is {count}, which is read as years. Write {count}D for days, or {count}Y to confirm the years."


def too_early(subject: str, serial: float, rule: str, value_date: float) -> InputError:
    if serial < LONGEST_YEARS:
        hint = "A blank cell can arrive as 0; for today, give the date."
        return refusal(subject, serial, "be a date, or a number of years above 0", hint)
    hint = f"A number from {LONGEST_YEARS} up is a date; for days, write {show(serial)}D." if serial < 20000 else ""
    return refusal(subject, to_date(serial), f"{rule} the value date, {to_date(value_date)}", hint)
