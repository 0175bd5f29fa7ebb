"""Each quote's forward and discount factor: from what is stated, or else from put-call parity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.market.parity import ParityPairs, half_spread, implied_discount, implied_forward
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR

_SPOT_SLACK = 0.003  # of the spot
_YIELD_SLACK = 0.001  # of the forward
_STATED_CARRY_SLACK = 0.005  # a year
_CARRY_SLACK = 0.05  # a year, up to the first expiry


class Sourced(NamedTuple):
    """A value for each quote, and their origin in the words of a note."""

    values: Floats
    origin: str


@dataclass(frozen=True)
class ForwardInputs:
    """What is stated for each quote, by the user or with the quotes. `source` names the quotes in a message."""

    source: str
    spots: Floats | None
    forwards: Sourced | None
    log_discounts: Sourced | None
    log_yield_factors: Sourced | None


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
    forwards, origin = inputs.forwards or _implied_forwards(quotes.years, inputs, log_discounts, by_parity)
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
            forwards, origin, used = _interpolated(by_parity, quotes.years, inputs.spots), "put-call parity", by_parity
    notes.append(Note(f"Forwards come from {origin}; discount factors from {log_discounts.origin}."))
    if by_parity:
        notes += _disagreements(by_parity, used, noises, inputs.spots)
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
        return Sourced(log_discounts, f"the spot, the forwards and {origin}")
    return None


def _implied_forwards(
    years: Floats, inputs: ForwardInputs, log_discounts: Sourced, by_parity: dict[float, float]
) -> Sourced:
    """A spot with a yield comes before parity, and parity before a spot with no yield."""
    if inputs.spots is not None and (inputs.log_yield_factors or not by_parity):
        log_yield_factors, origin = inputs.log_yield_factors or (0.0, "no yield")
        forwards = inputs.spots * np.exp(log_yield_factors - log_discounts.values)
        return Sourced(forwards, f"the spot, {log_discounts.origin} and {origin}")
    if not by_parity:
        raise InputError(
            f"{inputs.source} has no spot or forward, and no call and put that share a strike. "
            f"Give the argument {names().spot}."
        )
    missing = len(set(years[years > 0.0].tolist()) - set(by_parity))
    remark = f" (for {missing} of the expiries, through their neighbours)" if missing else ""
    return Sourced(_interpolated(by_parity, years, inputs.spots), f"put-call parity{remark}")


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
    by_parity: dict[float, float], used: dict[float, float], noises: dict[float, float], spots: Floats | None
) -> list[Note]:
    """All three are by expiry. A noise is the fraction of the forward that the bid-ask spreads leave open."""
    first, last = min(by_parity), max(by_parity)
    forward = by_parity[first]
    carry = math.log(by_parity[last] / forward) / (last - first) if last > first + 0.05 else 0.0
    slack = _SPOT_SLACK + noises[first] + (_CARRY_SLACK if carry else 2 * _CARRY_SLACK) * first
    warnings = []
    if spots is not None and abs(math.log(forward / (spot := float(np.median(spots)))) - carry * first) > slack:
        warnings.append(
            f"the spot, {spot:.8g}, disagrees with the quotes: put-call parity gives a forward of "
            f"{forward:.6g} at {first * DAYS_A_YEAR:.0f} days. Is the spot stale, or a dividend due?"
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
