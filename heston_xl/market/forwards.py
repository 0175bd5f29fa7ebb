"""Each quote's forward and discount factor: from what is stated, or else from put-call parity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.market.curves import Curve
from heston_xl.market.dates import NOW
from heston_xl.market.parity import ParityPairs, half_spread, implied_discount, implied_forward
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR

_SPOT_SLACK = 0.003  # of the spot
_DIVIDEND_ROUNDS = 20  # Each shrinks the error by about the dividends' share of the spot.
_YIELD_SLACK = 0.001  # of the forward
_STATED_CARRY_SLACK = 0.005  # a year
_CARRY_SLACK = 0.05  # a year, up to the first expiry


class Sourced(NamedTuple):
    """A value for each quote, and their origin in the words of a note."""

    values: Floats
    origin: str


@dataclass(frozen=True)
class ForwardInputs:
    """What is stated for each quote, by the user or with the quotes. `source` names the quotes in a message.

    dividends: pairs of years and cash. rate_curve, yield_curve: the user's, which also hold between the expiries.
    """

    source: str
    spots: Floats | None
    forwards: Sourced | None
    log_discounts: Sourced | None
    log_yield_factors: Sourced | None
    dividends: tuple[tuple[float, float], ...] = ()
    rate_curve: Curve | None = None
    yield_curve: Curve | None = None

    def paid_dividends(self, years: Floats, log_discounts: Floats) -> Floats:
        """For each quote, the part of the spot that cash dividends pay out until its expiry."""
        if not self.dividends:
            return np.zeros(years.size)
        times, cash = np.array(self.dividends).T
        log_yield_factors = self.log_yield_factors.values if self.log_yield_factors else np.zeros(years.size)
        log_growth = _at_times(times, self.yield_curve, years, log_yield_factors)
        log_growth -= _at_times(times, self.rate_curve, years, log_discounts)
        paid = np.append(0.0, np.cumsum(cash * np.exp(-log_growth)))
        return np.asarray(paid[np.searchsorted(times, years + NOW, "right")])

    def forwards_from_spot(self, years: Floats, log_discounts: Floats) -> Floats | None:
        """Net of the cash dividends, and of the yield if there is one."""
        if self.spots is None:
            return None
        log_yield_factors = self.log_yield_factors.values if self.log_yield_factors else 0.0
        net_spots = self.spots - self.paid_dividends(years, log_discounts)
        return np.asarray(net_spots * np.exp(log_yield_factors - log_discounts))


def _at_times(times: Floats, curve: Curve | None, years: Floats, log_factors: Floats) -> Floats:
    """Log factors from the curve, or else linear between those of the quotes."""
    if curve is not None:
        return curve.log_factors(times)
    known = (years > 0.0) & np.isfinite(log_factors)
    terms, first = np.unique(years[known], return_index=True)
    return np.asarray(np.interp(times, np.append(0.0, terms), np.append(0.0, log_factors[known][first])))


def spot_slack(years: float, is_carry_known: bool) -> float:
    """How far the log of a spot may lie from that which the forward to this first expiry implies."""
    return _SPOT_SLACK + (_CARRY_SLACK if is_carry_known else 2 * _CARRY_SLACK) * years


def with_forwards(
    quotes: Quotes, inputs: ForwardInputs, pairs: dict[float, ParityPairs], in_coin: bool = False
) -> tuple[Quotes, list[Note]]:
    """The quotes with their forwards and discount factors, and notes on where those came from.

    pairs: by the years to expiry. in_coin: whether prices are in units of the underlying.
    """
    notes = []
    log_discounts = inputs.log_discounts or _implied_log_discounts(quotes, inputs, pairs, in_coin)
    if log_discounts is None:
        if not (in_coin or (inputs.forwards and np.isnan(quotes.prices).all())):
            notes.append(Note.warning("no interest rate was given, and the quotes imply none, so it is taken as 0."))
        log_discounts = Sourced(np.zeros(quotes.size), "a rate of 0")
    discounts = np.exp(log_discounts.values)
    by_parity = {
        term: forward
        for term, pair in pairs.items()
        if (forward := implied_forward(quotes, pair, discounts[pair.calls[0]], in_coin)) > 0.0
    }
    # With the dividends put back, the forwards are smooth in time.
    paid = inputs.paid_dividends(quotes.years, log_discounts.values)
    paid = np.nan_to_num(paid / discounts) if inputs.dividends else paid
    gross = {term: forward + float(paid[pairs[term].calls[0]]) for term, forward in by_parity.items()}
    forwards, origin = inputs.forwards or _implied_forwards(quotes.years, inputs, log_discounts, gross, paid)
    used = {term: float(forwards[pairs[term].calls[0]]) for term in by_parity}
    noises = {term: half_spread(quotes, pairs[term]) / (1.0 if in_coin else used[term]) for term in by_parity}
    if inputs.log_yield_factors and not (inputs.log_discounts or inputs.forwards) and by_parity:
        # The level of parity is far surer than its slope, which is all that the rate rests on.
        misses = {term: abs(np.log(used[term] / by_parity[term])) - noises[term] for term in by_parity}
        if misses[worst := max(misses, key=lambda term: misses[term])] > _YIELD_SLACK:
            text = (
                f"{inputs.log_yield_factors.origin} was not used: with no rate given, it leads to a forward of "
                f"{used[worst]:.6g} at {worst * DAYS_A_YEAR:.0f} days, "
                f"but put-call parity gives {by_parity[worst]:.6g}."
            )
            is_far = misses[worst] > 2 * _SPOT_SLACK + _STATED_CARRY_SLACK * worst
            notes.append(Note.warning(text) if is_far else Note(text[0].upper() + text[1:]))
            forwards = _interpolated(gross, quotes.years, inputs.spots) - paid
            origin, used = "put-call parity", by_parity
    notes.append(Note(f"Forwards come from {origin}; discount factors from {log_discounts.origin}."))
    if by_parity:
        notes += _disagreements(by_parity, gross, used, noises, inputs.spots)
    return quotes.but(forwards=forwards, discounts=discounts), notes


def _implied_log_discounts(
    quotes: Quotes, inputs: ForwardInputs, pairs: dict[float, ParityPairs], in_coin: bool
) -> Sourced | None:
    """Rates from parity are linear between the expiries that have one, and level beyond."""
    if not in_coin:
        rates = {term: -math.log(implied_discount(quotes, pair, term)) / term for term, pair in pairs.items()}
        if known := sorted((term, rate) for term, rate in rates.items() if math.isfinite(rate)):
            return Sourced(-np.interp(quotes.years, *np.array(known).T) * quotes.years, "put-call parity")
    if inputs.forwards and inputs.spots is not None and (inputs.log_yield_factors or not in_coin):
        log_yield_factors, origin = inputs.log_yield_factors or (0.0, "no yield")
        log_discounts = np.log(inputs.spots / inputs.forwards.values) + log_yield_factors
        for _ in range(_DIVIDEND_ROUNDS if inputs.dividends else 0):  # Their value depends on the rate that is sought.
            net_spots = inputs.spots - inputs.paid_dividends(quotes.years, log_discounts)
            log_discounts = np.log(net_spots / inputs.forwards.values) + log_yield_factors
        return Sourced(log_discounts, f"the spot, the forwards and {origin}")
    return None


def _implied_forwards(
    years: Floats, inputs: ForwardInputs, log_discounts: Sourced, by_parity: dict[float, float], paid: Floats
) -> Sourced:
    """A spot with a yield comes before parity, and parity before a spot with no yield.

    The forwards `by_parity` include the cash dividends that are `paid` until each quote's expiry.
    """
    forwards = inputs.forwards_from_spot(years, log_discounts.values)
    if forwards is not None and (inputs.log_yield_factors or not by_parity):
        spot = "the spot less the cash dividends" if inputs.dividends else "the spot"
        origin = inputs.log_yield_factors.origin if inputs.log_yield_factors else "no yield"
        return Sourced(forwards, f"{spot}, {log_discounts.origin} and {origin}")
    if not by_parity:
        raise InputError(
            f"{inputs.source} has no spot or forward, and no call and put that share a strike. "
            f"{names().give} {names().spot}."
        )
    missing = len(set(years[years > 0.0].tolist()) - set(by_parity))
    remark = f" (for {missing} of the expiries, through their neighbours)" if missing else ""
    return Sourced(_interpolated(by_parity, years, inputs.spots) - paid, f"put-call parity{remark}")


def _interpolated(by_parity: dict[float, float], years: Floats, spots: Floats | None) -> Floats:
    """Log-linear between expiries, and at the mean carry beyond them."""
    terms, logs = np.array(sorted(by_parity)), np.log([by_parity[term] for term in sorted(by_parity)])
    carry = 0.0
    if terms.size > 1:
        carry = (logs[-1] - logs[0]) / (terms[-1] - terms[0])
    elif spots is not None and terms[0] > 0.1:
        carry = (logs[0] - math.log(np.median(spots))) / terms[0]
    return np.asarray(np.exp(np.interp(years, terms, logs) + carry * (years - np.clip(years, terms[0], terms[-1]))))


def _disagreements(
    by_parity: dict[float, float],
    gross: dict[float, float],
    used: dict[float, float],
    noises: dict[float, float],
    spots: Floats | None,
) -> list[Note]:
    """All four are by expiry. `gross` is parity's forward with the cash dividends put back.

    A noise is the fraction of the forward that the bid-ask spreads leave open.
    """
    first, last = min(by_parity), max(by_parity)
    forward = gross[first]
    carry = math.log(gross[last] / forward) / (last - first) if last > first + 0.05 else 0.0
    slack = spot_slack(first, bool(carry)) + noises[first]
    warnings = []
    if spots is not None and abs(math.log(forward / (spot := float(np.median(spots)))) - carry * first) > slack:
        warnings.append(
            f"the spot, {spot:.8g}, disagrees with the quotes: put-call parity gives a forward of "
            f"{by_parity[first]:.6g} at {first * DAYS_A_YEAR:.0f} days. Is the spot stale, or a dividend due?"
        )
    gaps = {
        term: abs(np.log(used[term] / by_parity[term])) - noises[term] - _STATED_CARRY_SLACK * term for term in used
    }
    if gaps[worst := max(gaps, key=lambda term: gaps[term])] > 2 * _SPOT_SLACK:
        warnings.append(
            f"at {worst * DAYS_A_YEAR:.0f} days the forward used is {used[worst]:.6g}, but put-call parity "
            f"gives {by_parity[worst]:.6g}. Check the spot, the rate and the yield."
        )
    return [Note.warning(text) for text in warnings]
