"""What a table says twice must agree: its spot, its forwards, its times to expiry, and any repeated quote."""

import dataclasses

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import show
from heston_xl.market.chain import Chain
from heston_xl.market.partial import PartialMarket
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import any_true
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.expiries import PER_YEAR, counted_unit
from heston_xl.quotes.market_data import spot_in_title
from heston_xl.quotes.reading import ChainReading
from heston_xl.serial_dates import DAYS_A_YEAR

_SAMPLE = 200  # rows
_OTHER_SPOT = 0.02
_WIDEST_BASIS, _WIDEST_CARRY = 0.1, 0.6  # The log of a forward over the spot, at once and for each year
_TRADING_SHARE = 0.64  # of the days. A table may count only those.
_MOSTLY_UNBID, _OFTEN_CROSSED = 2 / 3, 0.25
_OTHER_VOL = 0.08  # as the log of a ratio


def check_table(reading: ChainReading, given: PartialMarket) -> None:
    """Adds its warnings to the notes of the reading's columns."""
    _check_spot(reading, given)
    _check_forwards(reading)
    _check_terms(reading)
    if reading.form.basis == "bid-ask":
        _check_bids(reading)


def _sampled(columns: QuoteColumns, meaning: str) -> tuple[slice, Floats]:
    rows = slice(None, None, len(columns.rows) // _SAMPLE + 1)
    return rows, columns.unchecked_numbers(columns.named[meaning].cells[rows])


def _check_spot(reading: ChainReading, given: PartialMarket) -> None:
    columns = reading.columns
    if given.dividend_yield is not None and reading.inputs.spots is None and not reading.inputs.forwards:
        columns.warn(f"{names().dividend_yield} was not used, since a yield needs a spot. Give {names().spot} too.")
    if given.spot is None or reading.inputs.forwards:
        return
    name = next((name for name in ("spot", "underlying") if name in columns), None)
    own = np.array([spot_in_title(columns) or np.nan]) if name is None else _sampled(columns, name)[1]
    if (own := own[own > 0.0]).size:
        origin, stated = "its title" if name is None else columns.named[name].origin, float(np.median(own))
        text = f"{names().spot} is {given.spot:.8g}, and was used, but the table gives {stated:.8g} in {origin}."
        if abs(np.log(stated / given.spot)) > _OTHER_SPOT:
            columns.warn(text)
        elif stated != given.spot:
            columns.note(f"The table's spot, {stated:.8g}, was not used, since one was given.")


def _check_forwards(reading: ChainReading) -> None:
    """Forward points, or a future on something else, lie far from the spot."""
    forwards, spots, quotes = reading.inputs.forwards, reading.inputs.spots, reading.quotes
    if forwards and spots is not None:
        is_far = np.abs(np.log(forwards.values / spots)) > _WIDEST_BASIS + _WIDEST_CARRY * quotes.years
        if 2 * np.count_nonzero(is_far) > is_far.size:
            place = np.argmax(is_far)
            reading.columns.warn(
                f"the forwards are far from the spot: row {quotes.rows[place]:.0f} has {forwards.values[place]:.6g} "
                f"against {spots[place]:.6g}. They must be outright forwards, not points."
            )


def _check_terms(reading: ChainReading) -> None:
    """A count of days beside the expiries shows a wrong date of the quotes, or days swapped with months."""
    columns = reading.columns
    counted = next((name for name in ("days", "years", "months") if name in columns), None)
    if counted is None or "expiry" not in columns or "expiry_unit" in columns.applied:
        return
    rows, stated = _sampled(columns, counted)
    unit = counted if "expiry_unit" in columns.settings else counted_unit(columns, counted)
    days_in_unit = 1.0 if unit == "trading days" else DAYS_A_YEAR / PER_YEAR[unit]
    stated, days = stated * days_in_unit, reading.quotes.years[rows] * DAYS_A_YEAR
    slack = {"months": 31.0, "weeks": 7.0}.get(unit, 4.0)
    is_off = (stated > 1.03 * days + slack) | (stated < _TRADING_SHARE * days - slack)
    # Calendar days that are all off by the same number are counted from another date.
    is_live, all_gaps = days > 0.0, stated - days
    gaps, is_apart = all_gaps[np.isfinite(all_gaps) & is_live], np.abs(all_gaps) > slack
    if any_true(is_apart) and unit != "months" and gaps.size and np.ptp(days[is_live]) > 30.0 and np.ptp(gaps) < 1.5:
        is_off |= is_apart
    if 5 * np.count_nonzero(is_off & is_live) >= max(gaps.size, 1):
        place = np.argmax(is_off & is_live)
        columns.warn(
            f"row {columns.rows[rows][place]} expires in {days[place]:.0f} days, but {columns.named[counted].origin} "
            f"says {stated[place]:.0f}. Check the date of the quotes, and the setting date_order."
        )


def _check_bids(reading: ChainReading) -> None:
    columns, quotes = reading.columns, reading.quotes
    live = quotes.years > 0.0
    count, unbid = np.count_nonzero(live), np.count_nonzero(live & ~(quotes.bids > 0.0))
    if unbid > _MOSTLY_UNBID * count:
        others = (("price", "prices"), ("vol", "vols"))
        hints = [
            f" To fit {show(columns.named[name].label)}, set use={use}." for name, use in others if name in columns
        ]
        columns.warn(
            f"{unbid} of the {count} quotes have no bid, as happens after hours, and the rest may be stale."
            + "".join(hints[:1])
        )
    elif (
        crossed := np.count_nonzero(live & (quotes.bids > quotes.asks) & (quotes.asks > 0.0))
    ) > _OFTEN_CROSSED * count:
        columns.warn(f"{crossed} of the {count} quotes have a bid above their ask. Are the two headings swapped?")


def check_kept(chain: Chain) -> Chain:
    """With a note on quotes that share an expiry, a strike and a type. Two roots of one index do, at one price."""
    quotes = chain.kept
    order = np.lexsort((quotes.signs, quotes.strikes, quotes.years))
    years, strikes, signs = quotes.years[order], quotes.strikes[order], quotes.signs[order]
    repeats = (years[1:] == years[:-1]) & (strikes[1:] == strikes[:-1]) & (signs[1:] == signs[:-1])
    if not any_true(repeats):
        return chain
    first, second = order[:-1][repeats], order[1:][repeats]
    overlap = (quotes.bids[first] <= quotes.asks[second]) & (quotes.bids[second] <= quotes.asks[first])
    misses = np.where(overlap, 0.0, np.nan_to_num(np.abs(np.log(quotes.vols[first] / quotes.vols[second]))))
    times = int(np.diff(np.flatnonzero(np.r_[True, ~repeats, True])).max())
    worst = np.argmax(misses)
    found = (
        f"{first.size} of the quotes kept repeat the expiry, strike and type of another, which then appears up to "
        f"{times} times, as in rows {quotes.rows[first[worst]]:.0f} and {quotes.rows[second[worst]]:.0f}"
    )
    if np.mean(misses > _OTHER_VOL) >= 0.2 or (times > 2 and np.mean(misses > 0.0) > 0.5):
        note = Note.warning(f"{found}. Their prices differ. Are several expiries, days or underlyings read as one?")
    else:
        note = Note(f"{found}. Each counts in the fit.")
    return dataclasses.replace(chain, notes=(*chain.notes, note))
