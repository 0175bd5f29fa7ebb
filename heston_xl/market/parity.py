"""Forwards and discount factors from put-call parity: call - put = discount·(forward - strike) (Shimko 1993)."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.parsing.numbers import LARGEST_AMOUNT, SMALLEST_AMOUNT

_MOST_PAIRS = 40  # nearest the money, where quotes are freshest
_WORST_RATE_ERROR = 0.01
_RATES = (-0.05, 0.6)  # A slope that implies a rate outside these is noise.


class ParityPairs(NamedTuple):
    """The places of an expiry's calls and puts that share their strikes."""

    calls: Indices
    puts: Indices


def find_pairs(quotes: Quotes, most: int = _MOST_PAIRS) -> dict[float, ParityPairs]:
    """By the years to expiry, the `most` pairs that are nearest the money, in the order of their strikes."""
    usable = np.flatnonzero(
        (quotes.prices > 0.0) & (quotes.years > 0.0) & (quotes.strikes >= SMALLEST_AMOUNT)
        & ~(quotes.bids <= 0.0) & ~(quotes.asks < quotes.bids)
    )  # fmt: skip
    found = {}
    for group in by_expiry(quotes.years[usable], quotes.strikes[usable]):
        calls, puts = (usable[group][quotes.signs[usable[group]] == sign] for sign in (1.0, -1.0))
        _, call_places, put_places = np.intersect1d(quotes.strikes[calls], quotes.strikes[puts], return_indices=True)
        calls, puts = calls[call_places], puts[put_places]
        if calls.size:
            near = np.sort(np.argsort(np.abs(quotes.prices[calls] - quotes.prices[puts]), kind="stable")[:most])
            found[float(quotes.years[calls[0]])] = ParityPairs(calls[near], puts[near])
    return found


def _line(quotes: Quotes, pairs: ParityPairs) -> tuple[Floats, Floats, Floats]:
    """Strikes, call - put, and weights that favour narrow quotes."""
    spreads = np.hypot(*(quotes.asks[side] - quotes.bids[side] for side in pairs))
    weights = np.ones(spreads.size)
    if np.isfinite(spreads).all() and spreads.any():
        weights = 1.0 / (spreads**2 + 0.1 * spreads[spreads > 0.0].min() ** 2)
    return quotes.strikes[pairs.calls], quotes.prices[pairs.calls] - quotes.prices[pairs.puts], weights


def _without_outliers(misses: Floats, weights: Floats) -> Floats:
    sizes = np.abs(misses - np.median(misses))
    return np.where(sizes <= 6.0 * np.median(sizes) + 1e-12 * np.abs(misses).max(), weights, 0.0)


def implied_discount(quotes: Quotes, pairs: ParityPairs, years: float) -> float:
    """By least squares, once Theil and Sen's median slope has shown the outliers. NaN if the slope is too uncertain."""
    strikes, gaps, weights = _line(quotes, pairs)
    if strikes.size < 3:
        return math.nan
    first, second = np.triu_indices(strikes.size, 1)
    slope = np.median((gaps[second] - gaps[first]) / (strikes[second] - strikes[first]))
    weights = _without_outliers(gaps - slope * strikes, weights)
    if (count := np.count_nonzero(weights)) < 3:
        return _if_plausible(float(-slope), years)
    strikes, gaps = strikes - np.average(strikes, weights=weights), gaps - np.average(gaps, weights=weights)
    discount = -float(weights @ (strikes * gaps) / (weights @ strikes**2))
    error = math.sqrt(weights @ (gaps + discount * strikes) ** 2 / (count - 2) / (weights @ strikes**2))
    return _if_plausible(discount, years) if error < _WORST_RATE_ERROR * years else math.nan


def _if_plausible(discount: float, years: float) -> float:
    return discount if discount > 0.0 and _RATES[0] < -math.log(discount) / years < _RATES[1] else math.nan


def implied_forward(quotes: Quotes, pairs: ParityPairs, discount: float, in_coin: bool) -> float:
    """In coin, call - put = 1 - strike / forward."""
    strikes, gaps, weights = _line(quotes, pairs)
    forwards = strikes / np.maximum(1.0 - gaps, 1e-9) if in_coin else strikes + gaps / discount
    forward = float(np.average(forwards, weights=_without_outliers(forwards, weights)))
    return forward if SMALLEST_AMOUNT <= forward <= LARGEST_AMOUNT else math.nan


def half_spread(quotes: Quotes, pairs: ParityPairs) -> float:
    """How far call - put may be from its mid, for the narrowest pair. 0 where there are no bids and asks."""
    return 0.5 * float(np.nan_to_num(sum(quotes.asks[side] - quotes.bids[side] for side in pairs)).min())
