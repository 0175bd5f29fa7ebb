"""The spot and the curves that give back a chain's forwards and discount factors."""

import dataclasses
import math

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.chain import Chain, middle_by_expiry
from heston_xl.market.curves import FactorCurve, Interpolation
from heston_xl.market.dates import NOW
from heston_xl.market.implied_spot import ExpiryForwards, settled_spot
from heston_xl.market.market import Market
from heston_xl.market.quoted_market import QuotedMarket
from heston_xl.market.rates import DiscountCurve
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_SAME = 1e-12  # as a share of a forward or a discount factor
_MOST_STEPS = 100


@np.errstate(all="ignore")  # A dropped quote may lack any of its numbers.
def implied_market(chain: Chain) -> tuple[QuotedMarket, list[Note]]:
    """A market in which each kept quote has its forward and its discount factor, and notes on how it was made.

    A rate or a yield that the user gave is kept if it gives them back. Any cash dividends are escrowed.
    """
    if (today := chain.value_date) is None:
        raise InputError(f"{chain.source} has no date, which its curves need. {names().give} {names().date}.")
    expiries, given, called = ExpiryForwards.of(chain), chain.given, names()
    with collecting_warnings():  # Those about the curves that were given came when the chain was read.
        spot, notes = settled_spot(chain, expiries)
    notes += _spreads(chain)
    kept = expiries.take(expiries.kept)
    pillars = expiries.take(expiries.sound(chain.dividends) & (expiries.years >= kept.years[0]))
    dividends = tuple((float(chain.expiries(np.array(years))), cash) for years, cash in chain.dividends)
    quoted = QuotedMarket(spot, today, dividends=dividends, dividend_model="escrowed" if dividends else "spot")

    as_given = given.rate and dataclasses.replace(quoted, rate=given.rate)
    if as_given and _are_same(as_given.market.discounts(kept.years), kept.discounts):
        quoted = as_given
    else:
        rate = _curve(chain, today, pillars.years, np.log(pillars.discounts), "an interest rate", notes)
        quoted = dataclasses.replace(quoted, rate=rate)

    as_given = given.dividend_yield and dataclasses.replace(quoted, dividend_yield=given.dividend_yield)
    if as_given and _are_same(as_given.market.forwards(kept.years), kept.forwards):
        quoted = as_given
    else:
        if as_given:
            notes.append(
                Note(f"{called.dividend_yield} does not give the forwards, so it gave way to their own yield.")
            )
        log_factors = _log_yield_factors(quoted.market, pillars)
        curve = _curve(chain, today, pillars.years, log_factors, "a yield", notes)
        quoted = dataclasses.replace(quoted, dividend_yield=curve)
    _ = quoted.market.risky_spot  # It refuses dividends that are worth more than the spot.
    return quoted, notes


def _are_same(found: Floats, wanted: Floats) -> bool:
    return bool(np.all(np.abs(found / wanted - 1.0) <= _SAME))


def _spreads(chain: Chain) -> list[Note]:
    """A spot or a rate on each row gives one expiry several forwards, but a curve has only one."""
    quotes, notes = chain.kept, []
    serials = chain.expiries(quotes.years)
    for name, values in (("forwards", quotes.forwards), ("discount factors", quotes.discounts)):
        misses = np.abs(values / middle_by_expiry(serials, values) - 1.0)
        if misses.max() > _SAME:
            text = (
                f"quotes of one expiry have different {name}, so the middle one is taken. Others lie up to "
                f"{100 * misses.max():.2g}% from it, on {to_date(serials[misses.argmax()])}, and their prices "
                "are given back only roughly."
            )
            notes.append(Note.warning(text))
    return notes


def _log_yield_factors(market: Market, pillars: ExpiryForwards) -> Floats:
    """What is left of the carry after the market's rate and cash dividends. Its own yield is ignored.

    The forward is growth·(spot - Σ cash / growth to its ex-date). The yield between two pillars bears on the
    dividends between them, so each pillar is solved in turn, by Newton's method from below.
    """
    times, cash = np.array(market.dividends).reshape(-1, 2).T
    values, prepaid = cash * market.discounts(times), pillars.forwards * market.discounts(pillars.years)
    logs, start, before, net_spot = [], 0.0, 0.0, market.spot
    for end, target in zip(pillars.years.tolist(), prepaid.tolist(), strict=True):
        due = (times > start + NOW) & (times <= end + NOW)
        shares = np.append((times[due] - start) / (end - start), 1.0)
        amounts = np.append(values[due], target) * math.exp(-before)
        step = math.log(amounts[-1] / net_spot)
        for _ in range(_MOST_STEPS):
            parts = amounts * np.exp(-shares * step)
            step += (change := (parts.sum() - net_spot) / (parts @ shares))
            if change < 1e-15:
                break
        start, before, net_spot = end, before + step, float(amounts[-1] * math.exp(-step))
        logs.append(before)
    return np.array(logs)


def _curve(chain: Chain, today: float, years: Floats, logs: Floats, meaning: str, notes: list[Note]) -> DiscountCurve:
    """The curve with these log factors. `notes` is added to."""
    serials = chain.expiries(years)
    # A pillar's date is rounded, so its factor is moved along the curve to make up for that.
    rounded = FactorCurve((serials - today) / DAYS_A_YEAR, np.exp(logs), Interpolation.EXPONENTIAL)
    factors = np.exp(2.0 * logs - rounded.log_factors(years))
    worst = int(np.argmax(np.abs(logs) / (years + 0.1)))  # Over a few days, any small gap is a large rate.
    finding = (
        f"the quotes imply {meaning} of {-logs[worst] / years[worst]:.1%} a year until {to_date(serials[worst])}, "
        f"a factor of {factors[worst]:.6g}"
    )
    advice = "Check the spot, the forwards, the rates and the expiries."
    try:
        with collecting_warnings() as doubts:
            curve = DiscountCurve(list(zip(serials.tolist(), factors.tolist(), strict=True)))
            curve.curve(today)
    except InputError:
        raise InputError(f"{chain.source}: {finding}, but must imply a plausible curve. {advice}") from None
    if doubts:
        notes.append(Note.warning(f"{finding}, and the curve is an unusual one. {advice}"))
    return curve
