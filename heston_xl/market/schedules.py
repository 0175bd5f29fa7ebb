"""The dates of a trade's fixings as a term sheet gives them: a frequency, or a schedule that lists them."""

import copy
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.dates import NOW, When
from heston_xl.market.past_prices import INSTANT, day_of
from heston_xl.parsing import dates
from heston_xl.parsing.numbers import is_blank, number_or_nan
from heston_xl.parsing.switches import plain
from heston_xl.serial_dates import DAYS_A_YEAR, add_months, to_date, to_serial

MOST_FIXINGS = 20_000

_PERIODS = {
    "daily": "1D", "weekly": "1W", "fortnightly": "2W", "monthly": "1M", "quarterly": "3M", "semiannual": "6M",
    "semiannually": "6M", "halfyearly": "6M", "annual": "1Y", "annually": "1Y", "yearly": "1Y",
}  # fmt: skip
# A last period that is shorter than both of these is joined to the one before it.
_SHORTEST_STUB_DAYS, _SHORTEST_STUB_SHARE = 7.0, 0.25
_LONGEST_LIKELY_LAG = 0.2  # These are years from the last fixing to its payment.


class TradeDates(NamedTuple):
    """Serial numbers. Each fixing has a payment, which is on the same date unless the schedule says otherwise."""

    expiry: float
    fixings: tuple[float, ...]
    payments: tuple[float, ...]


def period_of(cell: object) -> tuple[int, float] | None:
    """The months and the days of a frequency such as "monthly" or "6M"; None for anything else."""
    period = dates.tenor(_PERIODS.get(plain(cell), cell)) if isinstance(cell, str) else None
    return period if period and any(period) and period[1] % 1.0 == 0.0 else None


@dataclass(frozen=True)
class Frequency:
    """Fixings that are rolled forward from the trade's start, each to a business day by modified following.

    period: "daily", "weekly", "monthly", "quarterly", or a tenor such as "6M".
    holidays: the dates that are not business days. Weekends never are.
    """

    period: str
    holidays: Sequence[When] = ()

    def __post_init__(self) -> None:
        if period_of(self.period) is None:
            raise refusal("period", self.period, "be daily, weekly, monthly, quarterly, or a tenor such as 6M")
        vars(self)["holidays"] = tuple(dates.date(day, "a holiday") for day in _cells(self.holidays, "holidays"))

    def __str__(self) -> str:
        return show(self.period)

    @functools.lru_cache(maxsize=256)  # noqa: B019 - it is small and immutable
    def trade_dates(self, start: float, expiry: When, value_date: float) -> TradeDates:
        """The expiry is rolled to a business day too, and is the last fixing."""
        months, days = period_of(self.period) or (0, 0.0)
        agreed_end = _moment(expiry, "expiry", value_date)
        [end] = self._on_business_days([agreed_end])
        if (agreed_end - start) / (length := months * DAYS_A_YEAR / 12.0 + days) > MOST_FIXINGS:
            raise refusal("fixings", self.period, f"give at most {MOST_FIXINGS:,} dates from the start to the expiry")
        latest = agreed_end - min(_SHORTEST_STUB_DAYS, _SHORTEST_STUB_SHARE * length)
        counts = range(1, math.ceil((agreed_end - start) / length) + 1)
        unrolled = (add_months(start, min(count * months, 12 * dates.LONGEST_YEARS)) + count * days for count in counts)
        rolled = self._on_business_days([moment for moment in unrolled if moment <= latest])
        fixings = (*(each for each in dict.fromkeys(rolled) if day_of(start) < day_of(each) < day_of(end)), end)
        return TradeDates(end, fixings, fixings)

    def _on_business_days(self, moments: Sequence[float]) -> list[float]:
        rolled = np.busday_offset(_as_days(moments), 0, roll="modifiedfollowing", holidays=self._closed_days)
        return [to_serial(day) + (each - day_of(each)) for day, each in zip(rolled.tolist(), moments, strict=True)]

    @functools.cached_property
    def _closed_days(self) -> np.ndarray:
        return _as_days(self.holidays)


def _as_days(serials: Iterable[When]) -> np.ndarray:
    return np.array([to_date(day_of(float(each))) for each in serials], "datetime64[D]")  # type: ignore[arg-type]


@dataclass(frozen=True, init=False)
class Schedule:
    """A trade's fixing dates, with any terms that change from date to date.

    dates: rising dates. Tenors such as "6M", and years, count from the trade's start.
    pay_dates: when the payment of each fixing is made. None is at the fixing.
    Each further keyword is a column: one value for all the dates, or a list in which None repeats the value above.
    """

    dates: tuple[object, ...]
    pay_dates: tuple[object, ...]
    columns: tuple[tuple[str, tuple[object, ...]], ...]
    table: str  # With `rows`, it says where each date was read.
    rows: tuple[int, ...]
    doubt: str = ""  # This is a warning for any trade that uses it.

    def __init__(
        self, dates: Iterable[When], pay_dates: Iterable[When | None] | None = None, **columns: object
    ) -> None:
        days = _cells(dates, "dates")
        pay_dates = columns.pop("pay_date", None) if pay_dates is None else pay_dates  # type: ignore[assignment]
        if not 1 <= len(days) <= MOST_FIXINGS:
            raise InputError(f"the schedule has {len(days):,} dates, but must have from 1 to {MOST_FIXINGS:,}.")
        vars(self).update(dates=days, table="the schedule's", rows=tuple(range(1, len(days) + 1)))
        vars(self).update(pay_dates=self._column(pay_dates, "pay_dates"), columns=self.with_columns(columns).columns)

    def with_columns(self, columns: Mapping[str, object]) -> Self:
        """In place of its own. One that is all blank is left out."""
        named = ((name, self._column(given, name)) for name, given in columns.items())
        return self.but(columns=tuple((name, cells) for name, cells in named if not all(map(is_blank, cells))))

    def _column(self, given: object, name: str) -> tuple[object, ...]:
        count, is_one_value = len(self.dates), isinstance(given, str) or not isinstance(given, Iterable)
        if len(cells := _cells([given] * count if is_one_value else given, name)) != count:
            raise InputError(f"{name} has {len(cells):,} values, but must have one for each of {count:,} dates.")
        return cells

    def but(self, **changes: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def __str__(self) -> str:
        return "a schedule"

    def place(self, index: int) -> str:
        return f"{self.table} row {self.rows[index]}"

    @functools.lru_cache(maxsize=256)  # noqa: B019 - it is small and immutable
    def trade_dates(self, start: float, expiry: When, value_date: float) -> TradeDates:
        """A blank `expiry` is the last date. One that is a tenor may show that the dates count from today."""
        end = None if is_blank(expiry) else _moment(expiry, "expiry", value_date)
        from_today = _moment(self.dates[-1], f"{self.place(-1)}: date", value_date)
        has_begun_in_tenors = start < value_date and dates.tenor(self.dates[-1])
        is_from_today = (
            end is not None
            and not has_begun_in_tenors
            and (abs(from_today - end) <= INSTANT or _are_as_long(self.dates[-1], expiry))
        )
        origin = value_date if is_from_today or number_or_nan(self.dates[0]) < 0.0 else start
        fixings = [_moment(cell, f"{self.place(n)}: date", origin) for n, cell in enumerate(self.dates)]
        if end is None or is_from_today or day_of(end) == day_of(fixings[-1]):
            end = fixings[-1] = end or fixings[-1]
        for n, (earlier, later) in enumerate(itertools.pairwise([start, *fixings])):
            if later <= earlier + INSTANT:
                hint = "" if n else "For a trade that has begun, give its start."
                rule = f"be after {'the date above it' if n else 'the start'}, {to_date(earlier)}"
                raise refusal(f"{self.place(n)}: date", to_date(later), rule, hint)
        if fixings[-1] > end:
            raise refusal(f"{self.place(-1)}: date", to_date(fixings[-1]), f"not be after the expiry, {to_date(end)}")
        return TradeDates(end, tuple(fixings), tuple(self._payment(n, each, origin) for n, each in enumerate(fixings)))

    def _payment(self, index: int, fixing: float, origin: float) -> float:
        if is_blank(cell := self.pay_dates[index]) or cell == 0:  # A blank cell can arrive as 0.
            return fixing
        subject = f"{self.place(index)}: pay_date"
        if not _is_date(cell) and _is_date(self.dates[index]):
            raise refusal(subject, cell, "be a date, as that of its fixing is")
        if day_of(moment := _moment(cell, subject, origin)) < day_of(fixing):
            raise refusal(subject, cell if dates.tenor(cell) else to_date(moment), f"not be before {to_date(fixing)}")
        return moment if day_of(moment) > day_of(fixing) else fixing


def question_long_end(fixings: object, expiry: object) -> None:
    """A plain 90 may be meant as days. Once the dates are worked out, nothing shows how it was typed."""
    subject, end = "expiry", expiry
    if isinstance(fixings, Schedule) and is_blank(expiry):
        subject, end = f"{fixings.place(-1)}: date", fixings.dates[-1]
    if isinstance(fixings, Frequency | Schedule) and dates.DOUBTFUL_YEARS <= number_or_nan(end) < dates.LONGEST_YEARS:
        warn(dates.days_or_years_warning(subject, number_or_nan(end)))


def question_long_lag(fixings: object) -> None:
    """A pay_date of 2 may be meant as two days after the fixing."""
    if not isinstance(fixings, Schedule) or not (paid := number_or_nan(fixings.pay_dates[-1])).is_integer():
        return
    months, days = dates.tenor(fixings.dates[-1]) or (0, DAYS_A_YEAR * number_or_nan(fixings.dates[-1]))
    if paid < dates.LONGEST_YEARS and paid > months / 12.0 + days / DAYS_A_YEAR + _LONGEST_LIKELY_LAG:
        warn(
            f"{fixings.place(-1)}: pay_date is {show(paid)}, which is read as years from the start, not as days after "
            'the fixing. Give a date, or a tenor from the start such as "1Y2D".'
        )


def _is_date(cell: object) -> bool:
    return not (dates.tenor(cell) or number_or_nan(cell) < dates.LONGEST_YEARS)


def _are_as_long(one: object, other: object) -> bool:
    """Whether they are a tenor and years such as 6M and 0.5, which the calendar sets a day or two apart."""

    def years(cell: object) -> float:
        months, days = dates.tenor(cell) or (0, math.nan)
        return number_or_nan(cell) if days else months / 12.0

    return abs(years(one) - years(other)) <= NOW and years(one) < dates.LONGEST_YEARS


def _moment(cell: object, subject: str, origin: float) -> float:
    """A date, a tenor or years as a serial number. Rounding brings a whole date back from its trip through years."""
    if not -dates.LONGEST_YEARS < (years := number_or_nan(cell)) < 0.0:
        years, _ = dates.maturity(cell, subject, origin)
    return round(origin + years * DAYS_A_YEAR, 9)


def _cells(given: object, subject: str) -> tuple[object, ...]:
    """NaN and NaT are how pandas leaves a cell blank."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise refusal(subject, given, "be a list")
    cells = tuple(given)
    for cell in cells:
        if not isinstance(cell, Hashable):
            raise InputError(f"{subject} holds {show(cell)}, but must hold single values.")
    return tuple(None if cell != cell else cell for cell in cells)
