"""From one surface's columns to its quotes. This reads the cells, and leaves the finance to `market`."""

from typing import NamedTuple

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.market.completion import CompletedQuotes, complete_from_prices, complete_from_vols
from heston_xl.market.forwards import ForwardInputs, with_forwards
from heston_xl.market.partial import PartialMarket
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.reductions import any_true
from heston_xl.parsing.dates import LONGEST_YEARS
from heston_xl.quotes import positions, values
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.expiries import TERMS, ChainDates
from heston_xl.quotes.market_data import forward_inputs, table_spot
from heston_xl.quotes.positions import StrikeAxis
from heston_xl.quotes.settings import QuoteBasis
from heston_xl.quotes.values import MidBidAsk
from heston_xl.serial_dates import to_date

_NOMINAL_SPOT = 100.0
_MOST_QUOTES, _MOST_EXPIRIES = 200_000, 1000  # in one surface


class ChainForm(NamedTuple):
    """How a table is to be read. `filtered` is whether the default filters apply."""

    basis: QuoteBasis
    axis: StrikeAxis
    spot: float | None
    filtered: bool
    spot_is_stand_in: bool

    @property
    def strict(self) -> bool:
        """No row is dropped from an unfiltered table of volatilities, so a bad one is an error."""
        return self.basis == "vols" and not self.filtered


class _Quoted(NamedTuple):
    """The numbers in the table, with NaN for those that it does not give."""

    signs: Floats
    strikes: Floats
    vols: MidBidAsk
    prices: MidBidAsk
    in_coin: bool = False


class ChainReading(NamedTuple):
    """Every row of `columns` as a quote with its forward and its volatility, before any is dropped.

    notes: those of the market, beside those that `columns` holds. exercised: as in `CompletedQuotes`.
    """

    columns: QuoteColumns
    form: ChainForm
    dates: ChainDates
    value_date: float | None
    inputs: ForwardInputs
    in_coin: bool
    quotes: Quotes
    notes: list[Note]
    exercised: Mask


def read_quotes(columns: QuoteColumns, given: PartialMarket) -> ChainReading:
    form, dates = _form_of(columns, given), ChainDates(columns)
    quoted = _read_vols(columns, form) if form.basis == "vols" else _read_prices(columns, form)
    years, value_date = dates.years(dates.value_date(given.value_date), values.is_clean(columns), quoted.in_coin)
    _check_expiries(columns, years, value_date, form.strict)
    inputs = forward_inputs(columns, given, form.spot, value_date, years)
    placed = _with_strikes(columns, form, _as_quotes(columns, form, quoted, years), inputs)
    completed = _completed(columns, form, quoted, placed, inputs)
    return ChainReading(columns, form, dates, value_date, inputs, quoted.in_coin, *completed)


def _form_of(columns: QuoteColumns, given: PartialMarket) -> ChainForm:
    if (size := len(columns.rows)) > _MOST_QUOTES:
        raise InputError(f"{columns.source} has {size:,} quotes of one date, but must have at most {_MOST_QUOTES:,}.")
    basis, spot = values.basis(columns), table_spot(columns, given)
    axis = positions.strike_axis(columns, spot)
    is_stand_in = False
    if axis.kind != "strike" and spot is None:
        if basis != "vols":
            raise InputError(f"{columns.source} has prices by {axis.kind}, so it needs a spot or a strike column.")
        spot, is_stand_in = _stand_in_spot(columns, given), not columns.titles.strike_base
    if axis.kind == "delta" and basis != "vols":
        raise InputError(f"{columns.source} has prices by delta, but must have strikes, or volatilities.")
    return ChainForm(basis, axis, spot, columns.settings.get("filters", basis != "vols"), is_stand_in)


def _stand_in_spot(columns: QuoteColumns, given: PartialMarket) -> float:
    """Volatilities by moneyness or by delta need a spot only to have strikes."""
    if base := columns.titles.strike_base:
        columns.note(f"The spot, {base:.8g}, was taken from the row of strikes.")
        return base
    forwards = columns.numbers("forward")
    if (forwards > 0.0).any():
        spot = float(forwards[forwards > 0.0].min())
        columns.warn(f"no spot was given, so it was taken as the lowest forward, {spot:.8g}.")
        return spot
    if given.dividends is not None:
        called = names()
        raise InputError(f"{columns.source} has no spot, which {called.dividends} need. {names().give} {called.spot}.")
    columns.note(
        f"No spot was given, so strikes are shown for one of {_NOMINAL_SPOT:g}. The fit does not depend on it."
    )
    return _NOMINAL_SPOT


def _read_vols(columns: QuoteColumns, form: ChainForm) -> _Quoted:
    signs, strikes = values.marked_signs(columns), positions.strikes(columns, form.axis, form.strict)
    is_clean, is_spread = values.is_clean(columns), np.zeros(signs.size, bool)
    if form.axis.kind == "delta":
        is_spread = np.array([pillar.is_spread for pillar in positions.pillars_of(columns, form.axis, signs)])
    vols = values.vols(columns, form.strict and not columns.has_gaps and not is_clean, is_spread)
    prices = MidBidAsk(*map(columns.numbers, ("price", "bid", "ask"))) if is_clean else MidBidAsk.unknown(signs.size)
    return _Quoted(signs, strikes, vols, prices)


def _read_prices(columns: QuoteColumns, form: ChainForm) -> _Quoted:
    signs, strikes = values.marked_signs(columns), positions.strikes(columns, form.axis, form.strict)
    prices = values.prices(columns, form.basis, form.spot)
    in_coin = values.is_in_coin(columns, signs, strikes, prices.mids, form.spot)
    return _Quoted(signs, strikes, MidBidAsk.unknown(signs.size), prices, in_coin)


def _check_expiries(columns: QuoteColumns, years: Floats, value_date: float | None, strict: bool) -> None:
    term = next(name for name in TERMS if name in columns)
    columns.refuse_where(term, years >= LONGEST_YEARS, f"be less than {LONGEST_YEARS} years away")
    if years.size > _MOST_EXPIRIES and (count := np.unique(years).size) > _MOST_EXPIRIES:
        raise InputError(f"{columns.source} has {count:,} expiries, but must have at most {_MOST_EXPIRIES:,}.")
    if strict or not any_true(years > 0.0):
        columns.refuse_where(term, np.isnan(years), "be a date, a tenor such as 3M, or a number")
        rule = "be above 0" if value_date is None else f"be after the date of the quotes, {to_date(value_date)}"
        columns.refuse_where(term, years <= 0.0, rule)


def _as_quotes(columns: QuoteColumns, form: ChainForm, quoted: _Quoted, years: Floats) -> Quotes:
    """As yet without forwards and discount factors."""
    signs, strikes, vols, prices, in_coin = quoted
    scale = columns.settings.get("strike_scale")
    if scale is None:
        scale = 1.0 if in_coin else positions.strike_scale(columns, strikes, prices.mids, form.spot)
    weights = ["weight", *(name for name in ("volume", "open_interest") if name not in columns.rivals)]
    extras = {name: columns.numbers(name) for name in weights if name in columns}
    rows, unknown = np.array(columns.rows, float), np.full(years.size, np.nan)
    return Quotes(rows, years, strikes * scale, signs, unknown, unknown, vols.mids, *prices, extras)


def _with_strikes(columns: QuoteColumns, form: ChainForm, quotes: Quotes, inputs: ForwardInputs) -> Quotes:
    """Turns moneyness and deltas into strikes, and risk reversals and butterflies into volatilities."""
    if form.axis.kind == "strike" or inputs.spots is None:
        return quotes
    quotes, _ = with_forwards(quotes, inputs, {})
    if form.axis.kind == "delta":
        return positions.placed_by_delta(columns, form.axis, quotes, inputs.spots)
    return quotes.but(strikes=positions.strikes_by_moneyness(columns, form.axis, inputs.spots, quotes.forwards))


def _completed(
    columns: QuoteColumns, form: ChainForm, quoted: _Quoted, quotes: Quotes, inputs: ForwardInputs
) -> CompletedQuotes:
    if form.basis == "vols":
        mid_vols, bid_vols, ask_vols = quoted.vols
        if form.axis.kind == "delta":
            # The bid and ask of a risk reversal or a butterfly are not those of the wing that it became.
            bid_vols, ask_vols = (np.where(quotes.vols != mid_vols, np.nan, side) for side in (bid_vols, ask_vols))
        return complete_from_vols(quotes, inputs, bid_vols, ask_vols)
    signed = quotes.but(signs=values.settled_signs(columns, quotes))
    return complete_from_prices(signed, inputs, quoted.in_coin, columns.settings.get("style") == "american")
