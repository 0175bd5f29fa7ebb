"""From prices to evenly spaced log returns: their order, their frequency, the gaps and the outliers."""

import datetime
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heston_xl.errors import InputError, show
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.serial_dates import to_date, to_serial

FEWEST_PRICES = 60
_MOST_STEPS = 100_000  # gaps included
_TRADING_DAYS, _CALENDAR_DAYS = 252.0, 365.25
_LONGEST_WEEKEND = 5  # days, from the close before Easter to the one after
_A_SATURDAY = datetime.date(2000, 1, 1)
_NEIGHBOURS = 20  # returns on each side, which say what is usual at the time
_OUTLYING = 10.0  # deviations
_LIKE_A_SPLIT = math.log(1.4)
_MANY_UNCHANGED = 0.02
_OTHER_FREQUENCY = 0.15  # as the log of a ratio
_FEWEST_WEEKS = 8
# A day's usual move, as a share of a trading day's. The second holds once another day is known to be closed.
_CLOSED, _BESIDE_CLOSED = 0.25, 0.5
_DAY_NAMES = ("Saturday", "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday")


@dataclass(frozen=True)
class PriceHistory:
    """Prices with their rows in the user's table, and their dates if it has any."""

    source: str
    values: Floats
    rows: Indices
    dates: Floats | None

    def take(self, places: Indices) -> "PriceHistory":
        dates = None if self.dates is None else self.dates[places]
        return PriceHistory(self.source, self.values[places], self.rows[places], dates)


@dataclass(frozen=True)
class ReturnSeries:
    prices: PriceHistory  # oldest first
    returns: Floats  # NaN for a step that was not seen
    ends: Indices  # for each price after the first, the return that ends there
    periods_per_year: float


def even_returns(
    prices: PriceHistory,
    notes: list[Note],
    order: str | None = None,
    periods_per_year: float | None = None,
    outliers: str | None = None,
) -> ReturnSeries:
    """Adds to `notes` whatever it assumes or leaves out."""
    if prices.dates is not None:
        prices = _by_date(prices, prices.dates, notes)
        if order is not None:
            notes.append(Note("The setting order was not used, since the dates give the order."))
    elif order is None:
        notes.append(Note.warning("there are no dates, so the first price was taken as the oldest. If not, set order."))
    elif order == "newest first":
        prices = prices.take(np.arange(prices.values.size)[::-1])
    if prices.values.size < FEWEST_PRICES:
        raise InputError(
            f"{prices.source} has prices for {prices.values.size} days, but must have at least {FEWEST_PRICES}. "
            "Several years of daily prices are best."
        )
    moves = np.diff(np.log(prices.values))
    steps, measured = np.ones(moves.size, np.intp), _TRADING_DAYS
    if prices.dates is not None:
        steps, measured = _spacing(prices, np.diff(np.floor(prices.dates)), moves, notes)
    if periods_per_year is None and prices.dates is None:
        notes.append(
            Note.warning(f"the prices were taken as daily, {measured:g} a year. If not, set periods_per_year.")
        )
    elif (
        periods_per_year and prices.dates is not None and abs(math.log(periods_per_year / measured)) > _OTHER_FREQUENCY
    ):
        given = f"periods_per_year is {periods_per_year:g}, and was used"
        notes.append(Note.warning(f"{given}, but the dates show {measured:.0f} prices a year."))
    _check_unchanged(prices.source, moves, notes)
    _check_outliers(prices, moves, outliers, notes)
    ends = np.cumsum(steps) - 1
    if ends[-1] >= _MOST_STEPS:
        raise InputError(f"{prices.source} spans {ends[-1] + 1:,} periods, but must span at most {_MOST_STEPS:,}.")
    returns = np.full(ends[-1] + 1, math.nan)
    returns[ends] = moves
    return ReturnSeries(prices, returns, ends, periods_per_year or measured)


def _by_date(prices: PriceHistory, dates: Floats, notes: list[Note]) -> PriceHistory:
    """One price for each day on which the market traded, oldest first."""
    moves = np.diff(dates)
    if (moves < 0).any() and (moves > 0).any():
        against = np.flatnonzero(moves * np.sign(moves).sum() <= 0)[0] + 1
        notes.append(Note.warning(f"the dates are out of order, first at row {prices.rows[against]}, and were sorted."))
    elif (moves < 0).any():
        notes.append(Note("The newest price comes first."))
    places = np.argsort(dates, kind="stable")
    dates, values, rows = dates[places], prices.values[places], prices.rows[places]
    for place in np.flatnonzero((np.diff(dates) == 0) & (np.diff(values) != 0)):
        raise InputError(
            f"{prices.source} rows {rows[place]} and {rows[place + 1]} give two prices for {to_date(dates[place])}, "
            f"{show(values[place])} and {show(values[place + 1])}, but must give one. Is there more than one asset?"
        )
    closing = np.diff(np.floor(dates), append=math.inf) > 0
    if not closing.all():
        notes.append(Note(f"Only the last price of each day was used, which left out {np.sum(~closing)} of the rows."))
    places, dates, values = places[closing], dates[closing], values[closing]
    weekdays = ((np.floor(dates) - to_serial(_A_SATURDAY)) % 7).astype(np.intp)
    unchanged, weekend = np.diff(values, prepend=0.0) == 0, weekdays < 2
    if weekend.any() and unchanged[weekend].mean() > 0.9:
        notes.append(Note(f"The table repeats prices over weekends, so all {unchanged.sum()} repeats were left out."))
        places = places[~unchanged]
    elif closed := _closed_weekdays(weekdays[1:], np.abs(np.diff(np.log(values)))):
        is_open = ~np.isin(weekdays, closed)
        is_open[is_open] = np.diff(values[is_open], prepend=0.0) != 0  # Such a table repeats prices on holidays too.
        days = " and ".join(f"{_DAY_NAMES[day]}s" for day in closed)
        left_out = f"so those rows and any repeated prices were left out: {np.sum(~is_open)} in all"
        notes.append(Note(f"The price hardly moves on {days}, when the market seems to be closed, {left_out}."))
        places = places[is_open]
    return prices.take(places)


def _closed_weekdays(weekdays: Indices, moves: Floats) -> list[int]:
    """The days, from Saturday as 0, on which a table has prices although the market is closed or nearly so."""
    usual = {day: float(np.median(own)) for day in range(7) if (own := moves[weekdays == day]).size >= _FEWEST_WEEKS}
    if len(usual) < 6:
        return []
    trading = float(np.median(sorted(usual.values())[-5:]))
    share = _BESIDE_CLOSED if min(usual.values()) < _CLOSED * trading else 0.0
    return sorted(day for day in sorted(usual, key=usual.__getitem__)[: len(usual) - 5] if usual[day] < share * trading)


def _spacing(prices: PriceHistory, days: Floats, moves: Floats, notes: list[Note]) -> tuple[Indices, float]:
    """The steps that each move spans, and the steps in a year. A move that is not one step becomes NaN."""
    usual = float(np.median(days))
    regular = (days <= max(1.5 * usual, _LONGEST_WEEKEND)) & (days >= min(0.5 * usual, usual - 2))
    if regular.mean() < 2 / 3 or usual > 100:
        raise InputError(
            f"{prices.source}: the dates are from {days.min():g} to {days.max():g} days apart, "
            "but must be evenly spaced: daily, weekly or monthly."
        )
    per_year = _CALENDAR_DAYS / float(days[regular].mean())
    if not regular.all():
        moves[~regular] = math.nan
        worst = int(np.argmax(np.abs(days - usual) * ~regular))
        which = f"{np.sum(~regular)} in all, such as the {days[worst]:g} days before row {prices.rows[worst + 1]}"
        if days[~regular].sum() > 0.25 * days.sum():
            notes.append(Note.warning(f"returns across gaps in the dates were left out: {which}."))
        else:
            notes.append(Note(f"Returns across gaps in the dates were left out: {which}."))
    # After two years the variance has forgotten where it was, so a longer gap need not be stepped through.
    spanned = np.clip(np.rint(np.minimum(days / _CALENDAR_DAYS, 2.0) * per_year), 1, None)
    return np.where(regular, 1, spanned).astype(np.intp), per_year


def _check_unchanged(source: str, moves: Floats, notes: list[Note]) -> None:
    unchanged = float(np.mean(moves == 0))
    if unchanged > 1 / 3 or np.nanstd(moves) < 1e-7:
        raise InputError(f"{source}: the price hardly varies from row to row, but must. Is this the right column?")
    if unchanged > _MANY_UNCHANGED:
        notes.append(
            Note.warning(
                f"{unchanged:.0%} of the prices equal the one before. Stale or coarsely rounded prices "
                "overstate kappa and vol_of_vol."
            )
        )


def _check_outliers(prices: PriceHistory, moves: Floats, outliers: str | None, notes: list[Note]) -> None:
    """The model has no jumps, so one split or mistyped price would drive the estimate."""
    moved = np.flatnonzero(np.abs(moves) > 0)
    sizes = np.abs(moves[moved])
    nearby = np.median(sliding_window_view(np.pad(sizes, _NEIGHBOURS, mode="reflect"), 2 * _NEIGHBOURS + 1), axis=1)
    found = moved[sizes > _OUTLYING * np.maximum(nearby, np.median(sizes)) / 0.6745]  # the median of |normal|
    if not found.size:
        if outliers is not None:
            notes.append(
                Note(f"The setting outliers was not needed, since no return is beyond {_OUTLYING:g} deviations.")
            )
        return
    worst = found[np.argmax(np.abs(moves[found]))]
    move = f"from {prices.values[worst]:.6g} to {prices.values[worst + 1]:.6g}"
    if outliers is None and abs(moves[worst]) > _LIKE_A_SPLIT:
        raise InputError(
            f"{prices.source} row {prices.rows[worst + 1]}: the price goes {move}, which looks like a split or a "
            "mistake. Use adjusted prices, or set outliers to skip or keep."
        )
    which = f"{found.size} in all, the largest {move} at row {prices.rows[worst + 1]}"
    if outliers == "skip":
        moves[found] = math.nan
        notes.append(Note(f"Returns beyond {_OUTLYING:g} deviations were left out: {which}."))
    else:
        notes.append(
            Note.warning(
                f"returns beyond {_OUTLYING:g} deviations were kept: {which}. The model has no jumps, so they "
                "raise vol_of_vol. The setting outliers=skip leaves them out."
            )
        )
