"""The date of the quotes and the time to each expiry."""

import calendar
import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.dates import LONGEST_YEARS, MONTHS, date, date_readings, tenor, time_of_day
from heston_xl.parsing.lenient import LIKELY_SERIALS, date_or_nan, dates_in, is_number
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.remarks import counts_trading_days, time_unit
from heston_xl.quotes.settings import undecided, weekday_of_month
from heston_xl.serial_dates import DAYS_A_YEAR, add_months, to_date, to_serial

TERMS = ("expiry", "years", "days", "months")
OVERNIGHT = {"on": "1D", "o/n": "1D", "overnight": "1D", "sw": "1W"}

COUNTS = ("days", "months", "years")
PER_YEAR = {
    "hours": 24 * DAYS_A_YEAR,
    "days": DAYS_A_YEAR,
    "trading days": 252.0,
    "weeks": DAYS_A_YEAR / 7,
    "months": 12.0,
    "years": 1.0,
}

_SURELY_YEARS, _SURELY_DAYS = 10, 50
_FIRST_SERIAL, _LAST_SERIAL = LIKELY_SERIALS
_COIN_EXPIRY = 8 / 24  # UTC
_MONTH = re.compile(rf"({'|'.join(MONTHS)})[a-z]*[-/. ']*(?:20)?(\d\d)", re.IGNORECASE | re.ASCII)
_NUMBERED_MONTH = re.compile(r"(20\d\d)[-/.](0?[1-9]|1[0-2])|(20(?:1[3-9]|[2-9]\d))(0[1-9]|1[0-2])")


def _year_and_month(cell: object) -> tuple[int, int] | None:
    """Of an expiry such as Apr 27, 2027-04 or 202704. Up to 2012 the last would be a date, as 201203 is."""
    text = cell.strip() if isinstance(cell, str) else show(cell)
    if named := _MONTH.fullmatch(text):
        return 2000 + int(named[2]), MONTHS.index(named[1].lower()) + 1
    numbered = _NUMBERED_MONTH.fullmatch(text)
    return numbered and (int(numbered[1] or numbered[3]), int(numbered[2] or numbered[4]))


def is_month(text: str) -> bool:
    return _MONTH.fullmatch(text.strip()) is not None


def _readings(text: str) -> dict[str, float]:
    """As `date_readings`, but the date may have a weekday, a zone or a remark beside it."""
    return date_readings(text) or next(map(date_readings, dates_in(text)), {})


def _tenor(cell: object) -> tuple[int, float] | None:
    return tenor(OVERNIGHT.get(cell.strip().lower(), cell)) if isinstance(cell, str) else None


def term_cells(columns: QuoteColumns) -> Sequence[object]:
    """The cells that tell the expiries apart, in whichever form the table gives them."""
    return next(columns.named[term].cells for term in TERMS if term in columns)


def counted_unit(columns: QuoteColumns, meaning: str) -> str:
    """One of `PER_YEAR`, from the settings or else from the heading. It is "expiry" where neither says."""
    label = columns.named[meaning].label
    is_settled = label.startswith("the ") or (meaning in COUNTS and columns.is_named_by_user(meaning))
    unit = columns.settings.get("expiry_unit") or (None if is_settled else time_unit(label)) or meaning
    return "trading days" if unit == "days" and counts_trading_days(label) else unit


class ChainDates:
    """Reads a table's dates, all in the one order of day and month that the table shows."""

    def __init__(self, columns: QuoteColumns) -> None:
        self._columns = columns
        self._order: str | None = columns.settings.get("date_order")

    def serials(self, cells: Sequence[object]) -> Floats:
        """NaN for a cell that is no date."""
        known = {cell: self.serial(cell) for cell in dict.fromkeys(cells)}
        return np.array([known[cell] for cell in cells])

    def serial(self, cell: object) -> float:
        if isinstance(cell, datetime.date):
            return to_serial(cell)
        if isinstance(cell, str) and (found := _readings(cell)):
            if len(set(found.values())) == 1 and len(found) == 2:
                return found["day first"]
            return found.get(self._settled_order(cell, found), math.nan)
        value = self._columns.number(cell)
        if _FIRST_SERIAL <= value < _LAST_SERIAL:
            return value
        if _LAST_SERIAL <= value < 1e6:  # 270319 stands for 20270319.
            value += 2e7
        return date_or_nan(value) if value > 1e7 else math.nan

    def _settled_order(self, cell: str, found: dict[str, float]) -> str:
        if len(set(found.values())) > 1:
            self._columns.applied.add("date_order")
        if self._order is None:
            columns = self._columns
            dated = [columns.named[name].cells for name in ("expiry", "date", "traded") if name in columns]
            texts = {text: None for cells in (*dated, columns.titles.dates) for text in cells if isinstance(text, str)}
            self._order = only_reading(columns.source, [cell, *texts], _readings, "orders of day and month")
            if self._order is None:
                first, second = (str(to_date(serial)) for serial in found.values())
                raise undecided(f"{columns.source}: {show(cell)}", first, second, "date_order=day first or month first")
            columns.note(f"Dates were read {self._order}.")
        return self._order

    def value_date(self, given: float | None) -> float | None:
        """The user's date comes first, but takes its time of day from a table of the same day."""
        columns = self._columns
        cells = columns.named["date"].cells if "date" in columns else columns.titles.dates[:1] * (given is None)
        if not cells:
            return given
        serials = self.serials(cells)
        found = float(np.nanmax(serials)) if np.isfinite(serials).any() else None
        if found is not None:
            date(found, f"{columns.source}: the date of the quotes")
        if found is None or (given is not None and given != math.floor(found)):
            if found is not None and given is not None and math.floor(given) != math.floor(found):
                columns.warn(f"the table is of {to_date(found)}, but the date given was used.")
            return given
        origin = f"the column {show(columns.named['date'].label)}" if "date" in columns else "the title"
        columns.note(f"The date of the quotes, {to_date(found)}, was taken from {origin}.")
        return found

    def days_since_traded(self, value_date: float | None) -> Floats | None:
        """None where no filter needs them, or the table cannot give them."""
        columns = self._columns
        if "max_age" not in columns.settings or "traded" not in columns or value_date is None:
            return None
        return value_date // 1 - self.serials(columns.named["traded"].cells) // 1

    def years(self, value_date: float | None, is_clean: bool, in_coin: bool) -> tuple[Floats, float | None]:
        """The time to each expiry, NaN where there is none, and the moment from which it was counted."""
        columns = self._columns
        counts = [name for name in COUNTS if name in columns]
        if counts and ("expiry" not in columns or value_date is None or (is_clean and counts[0] == "years")):
            return self._counted(counts[0]), value_date
        label, cells = columns.column("expiry")
        distinct = list(dict.fromkeys(cells))
        if all(is_number(cell) and columns.number(cell) < _FIRST_SERIAL for cell in distinct if cell is not None):
            return self._counted(counts[0] if counts else "expiry"), value_date
        terms = {cell: _tenor(cell) for cell in distinct}
        if value_date is None:
            if not all(terms.values()):
                raise InputError(
                    f"{columns.source}: {label} holds dates, so the date of the quotes is needed. "
                    f"{names().give} {names().date}."
                )
            columns.note("No date was given, so a month was taken as a twelfth of a year.")
            return np.array([term[0] / 12 + term[1] / DAYS_A_YEAR for cell in cells if (term := terms[cell])]), None
        dated = {cell: self._expiry(cell, value_date) for cell, term in terms.items() if term is None}
        time = time_of_day(columns.settings["expiry_time"], "") if "expiry_time" in columns.settings else None
        if time is None and not any(serial % 1 > 0.0 for serial in dated.values()):
            if in_coin and value_date % 1:
                time = _COIN_EXPIRY
                columns.note("Options priced in coin were taken to expire at 08:00 UTC (setting expiry_time).")
            else:
                value_date = float(math.floor(value_date))
        if time is not None and dated:
            self._columns.applied.add("expiry_time")
            dated = {cell: serial // 1 + time for cell, serial in dated.items()}
        for cell, term in terms.items():
            if term:
                dated[cell] = add_months(value_date, min(term[0], 12 * LONGEST_YEARS)) + term[1]
        columns.note(f"Expiries were counted from {to_date(value_date)}, with 365 days to a year.")
        return (np.array([dated[cell] for cell in cells]) - value_date) / DAYS_A_YEAR, value_date

    def _expiry(self, cell: object, value_date: float) -> float:
        if type(cell) is float and _FIRST_SERIAL <= cell < _LAST_SERIAL:  # A sheet's date is most often this.
            return cell
        if month := _year_and_month(cell):
            serial = self._day_in_month(cell, *month)
            if serial < value_date - 31 and is_month(str(cell)):
                raise refusal(f"{self._columns.source}: an expiry", cell, "have its year")
            return serial
        if is_number(cell) and 0.0 < self._columns.number(cell) < _SURELY_YEARS:  # Years, among dates or tenors
            return value_date + self._columns.number(cell) * DAYS_A_YEAR
        return self.serial(cell)

    def _day_in_month(self, cell: object, year: int, month: int) -> float:
        """The third Friday is usual where months go by name. Markets that number them have other days."""
        columns = self._columns
        self._columns.applied.add("expiry_day")
        if "expiry_day" not in columns.settings:
            if not is_month(str(cell)):
                raise InputError(
                    f"{columns.source}: the expiry {show(cell)} is only a month. Give its day with a setting such as "
                    "expiry_day=second Thursday, or name a column of full dates with the setting columns."
                )
            columns.warn("expiries were read as month and year, and taken as the third Friday (setting expiry_day).")
        week, weekday = weekday_of_month(columns.settings.get("expiry_day", "third Friday"))
        days = [row[weekday] for row in calendar.Calendar().monthdayscalendar(year, month) if row[weekday]]
        return to_serial(datetime.date(year, month, days[week]))

    def _counted(self, meaning: str) -> Floats:
        columns = self._columns
        terms, label = columns.numbers(meaning), columns.named[meaning].label
        unit = counted_unit(columns, meaning)
        self._columns.applied.add("expiry_unit")
        if unit == "expiry":
            longest = float(np.nanmax(terms, initial=0.0))
            if _SURELY_YEARS < longest <= _SURELY_DAYS and not (terms % 1 > 0.0).any():
                subject = f"{columns.source}: {label} runs to {show(longest)}, which"
                raise undecided(subject, "days", "years", "expiry_unit=days, months or years")
            unit = "days" if longest > _SURELY_DAYS else "years"
        basis = f", {PER_YEAR[unit]:.0f} to a year" if unit == "trading days" else ""
        columns.note(f"The column {show(label)} was read as a number of {unit}{basis} (setting expiry_unit).")
        return terms / PER_YEAR[unit]
