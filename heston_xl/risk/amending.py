"""Makes a snapshot from a model and a market, or amends one that exists."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import ShiftedCurve
from heston_xl.market.dividends import DividendModel
from heston_xl.market.market import Market
from heston_xl.market.partial import PartialMarket
from heston_xl.market.past_prices import Closes, day_of
from heston_xl.market.quoted_market import QuotedMarket
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.models.base import Model
from heston_xl.notes import Note
from heston_xl.risk.snapshot import Snapshot
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_NEAR_DAYS, _LARGEST_MOVE = 7, 1.5  # No close of the last days is further from the spot than this multiple.


@dataclass(frozen=True)
class Amendments:
    """What is None stays as it is."""

    market: PartialMarket
    dividend_model: DividendModel | None = None
    history: Closes | None = None
    underlying: str | None = None


def new_snapshot(model: Model, changes: Amendments) -> Snapshot:
    """A model that is far out of scale is refused here, where the released functions can only warn of it."""
    given, called = changes.market, names()
    if given.spot is None or given.value_date is None:
        raise refusal(called.spot if given.spot is None else called.date, None, "be given, unless model is a snapshot")
    if not all(
        each.is_likely(value)
        for each, value in zip(model.parameters, model.values, strict=True)
        if each.name in model.columns
    ):
        raise InputError(" ".join(model.scale_warnings))
    quoted = _amended_market(QuotedMarket(given.spot, given.value_date), changes)
    no_rate = [Note("No interest rate was given, so it is 0.")] * (given.rate is None)
    return _labelled(Snapshot(quoted, model, remarks=(Note("The model was given, and not fitted."), *no_rate)), changes)


def amended(snapshot: Snapshot, changes: Amendments) -> Snapshot:
    old, quoted = snapshot.quoted, _amended_market(snapshot.quoted, changes)
    if snapshot.fit and quoted.dividends and not old.dividends and changes.market.dividend_yield is None:
        warn(
            f"{names().dividends} come on top of the snapshot's yield, which already gives the quotes' forwards. "
            "To keep those forwards, give the dividends to the fit instead."
        )
    elif snapshot.fit and quoted.dividends and old.dividends and quoted.dividend_model != old.dividend_model:
        warn(f"The model was fitted with dividend_model={old.dividend_model}, so it no longer reprices its quotes.")
    return _labelled(snapshot if _terms(quoted) == _terms(old) else snapshot.in_market(quoted), changes)


def _terms(quoted: QuotedMarket) -> tuple[object, ...]:
    return tuple(getattr(quoted, field.name) for field in dataclasses.fields(quoted))


def _amended_market(old: QuotedMarket, changes: Amendments) -> QuotedMarket:
    given = changes.market
    spot, today = given.spot or old.spot, given.value_date or old.value_date
    kept = _rolled(old.rate, old, today), _rolled(old.dividend_yield, old, today)
    rate, dividend_yield = given.rate or kept[0], given.dividend_yield or kept[1]
    dividends = tuple(each for each in old.dividends if each[0] > today)
    paid = dividends if given.dividends is None else given.dividends
    market = Market(spot, today, rate, dividend_yield, paid, old.dividend_model).with_dividend_model(
        changes.dividend_model
    )
    if given.dividends is not None:
        dividends = tuple((market.moment_after(years), cash) for years, cash in market.dividends)
    _ = market.risky_spot  # This refuses an escrow of the whole price.
    rate, dividend_yield = (each if each in kept else _dated(each, market) for each in (rate, dividend_yield))
    return QuotedMarket(spot, today, rate, dividend_yield, dividends, market.dividend_model)


def _rolled(curve: Rate | DiscountCurve, old: QuotedMarket, today: float) -> Rate | DiscountCurve:
    """The curve on another day, with the same zero rate to each date, as when days pass in a scenario."""
    if isinstance(curve, Rate) or today == old.value_date:
        return curve
    days = [old.market.moment_after(years) for years in curve.nodes(old.value_date)[0].tolist()]
    ahead = np.array([day for day in days if day > max(today, old.value_date)] or [today + DAYS_A_YEAR])
    later = ShiftedCurve(curve.curve(old.value_date), 0.0, (today - old.value_date) / DAYS_A_YEAR)
    factors = np.exp(later.log_factors((ahead - today) / DAYS_A_YEAR))
    return DiscountCurve([*zip(ahead.tolist(), factors.tolist(), strict=True)], curve.interpolation)


def _dated(curve: Rate | DiscountCurve, market: Market) -> Rate | DiscountCurve:
    """With dates for its tenors, so that it means the same on a later day."""
    if isinstance(curve, Rate):
        return curve
    years, factors = curve.nodes(market.value_date)
    pillars = [
        (market.moment_after(term), factor) for term, factor in zip(years.tolist(), factors.tolist(), strict=True)
    ]
    return DiscountCurve(pillars, curve.interpolation)


def _labelled(snapshot: Snapshot, changes: Amendments) -> Snapshot:
    underlying = snapshot.underlying if changes.underlying is None else changes.underlying
    history = snapshot.history if changes.history is None else _known_history(changes.history, snapshot.quoted)
    if (underlying, history) == (snapshot.underlying, snapshot.history):
        return snapshot
    return dataclasses.replace(snapshot, underlying=underlying, history=history)


def _known_history(history: Closes, quoted: QuotedMarket) -> Closes:
    """Without the days after the snapshot's."""
    today = day_of(quoted.value_date)
    if not (known := {day: close for day, close in history.items() if day <= today}):
        raise InputError(f"history has no price on or before the snapshot's date, {to_date(today)}. Check its dates.")
    day, close = max(known.items())
    if day > today - _NEAR_DAYS and not 1.0 / _LARGEST_MOVE < close / quoted.spot < _LARGEST_MOVE:
        warn(
            f"history has {show(close)} for {to_date(day)}, far from the spot of {show(quoted.spot)}. "
            "Check that it is of the same underlying, in the same units."
        )
    return known
