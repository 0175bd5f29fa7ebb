"""How prices vary with the strike and the expiry. A misread chain has shapes that no market has."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.market.parity import ParityPairs
from heston_xl.numerics.arrays import Floats

_SCATTER = 0.15  # of the price of a straddle at the money
_STEP = 0.3  # as the log of a ratio of volatilities


class ParitySlope(NamedTuple):
    """The line through an expiry's call - put. `place` is that of one of its quotes, and `pairs` counts them."""

    place: int
    pairs: int
    discount: float
    rate_error: float
    is_scattered: bool


def parity_slopes(quotes: Quotes, pairs: dict[float, ParityPairs]) -> list[ParitySlope]:
    """In the order of expiry. Each slope is the median of those over half the range of strikes."""
    found = []
    for years, (calls, puts) in sorted(pairs.items()):
        if (count := calls.size) >= 3:
            strikes, gaps, half = quotes.strikes[calls], quotes.prices[calls] - quotes.prices[puts], (count + 1) // 2
            slope = float(np.median((gaps[half:] - gaps[:-half]) / (strikes[half:] - strikes[:-half])))
            levels = gaps - slope * strikes
            miss = float(np.median(np.abs(levels - np.median(levels))))
            spread = float(np.median(np.nan_to_num(sum(quotes.asks[n] - quotes.bids[n] for n in (calls, puts)))))
            straddle = float(np.min(quotes.prices[calls] + quotes.prices[puts]))
            error = max(1.5 * miss, 0.25 * spread) / (float(np.std(strikes)) * math.sqrt(count) * years or math.nan)
            is_scattered = count >= 5 and miss > _SCATTER * straddle + spread
            if math.isfinite(slope):
                found.append(ParitySlope(int(calls[0]), count, -slope, error, is_scattered))
    return found


def steepest_slope(quotes: Quotes) -> float:
    """How fast prices grow into the money, for a unit of strike. Long steps keep a stale price from deciding."""
    slopes = []
    for sign in (1.0, -1.0):
        side = np.flatnonzero((quotes.signs == sign) & (quotes.prices > 0.0))
        for places in (side[group] for group in by_expiry(quotes.years[side], quotes.strikes[side])):
            strikes, first = np.unique(quotes.strikes[places], return_index=True)
            if strikes.size >= 4:
                prices, lag = quotes.prices[places[first]], strikes.size // 3
                steps = -sign * (prices[lag:] - prices[:-lag]) / (strikes[lag:] - strikes[:-lag])
                slopes.append(np.sort(steps)[min(3 * steps.size // 4, steps.size - 2)])
    return float(np.median(slopes)) if slopes else math.nan


def at_the_money_vols(quotes: Quotes) -> tuple[Floats, Floats]:
    """The years to each expiry that has quotes within a fifth of its forward, and the volatility of the nearest."""
    distances = np.abs(np.log(quotes.strikes / quotes.forwards))
    near = np.flatnonzero((distances < 0.2) & (quotes.vols > 0.0) & ~(quotes.bids <= 0.0))
    nearest = [near[group[:3]] for group in by_expiry(quotes.years[near], distances[near])]
    years = np.array([quotes.years[places[0]] for places in nearest])
    return years, np.array([np.median(quotes.vols[places]) for places in nearest])


def step_at_the_money(quotes: Quotes) -> tuple[float, float] | None:
    """The volatilities of the puts and of the calls where they meet, if most expiries show a step between them.

    Where no strike has both, this is what is left of parity: a forward that is too high makes the puts look dear.
    """
    meetings = []
    for places in by_expiry(quotes.years, quotes.strikes):
        priced = places[quotes.vols[places] > 0.0]
        puts, calls = priced[quotes.signs[priced] < 0.0][-3:], priced[quotes.signs[priced] > 0.0][:3]
        if min(puts.size, calls.size) < 2:
            continue
        low, high = quotes.strikes[puts[-1]], quotes.strikes[calls[0]]
        if 0.0 < high - low <= 2.0 * min(np.ptp(quotes.strikes[side]) for side in (puts, calls)):
            put, call = (_extended(quotes.strikes[n], quotes.vols[n], 0.5 * (low + high)) for n in (puts, calls))
            # The further a line is drawn out, the less it is trusted.
            slack = abs(np.log(put / quotes.vols[puts[-1]])) + abs(np.log(call / quotes.vols[calls[0]]))
            meetings.append((put, call) if abs(np.log(put / call)) > _STEP + slack else None)
    steps = list(filter(None, meetings))
    return steps[0] if 2 * len(steps) >= max(len(meetings), 1) else None


def are_level(quotes: Quotes) -> bool:
    """Whether at each expiry the prices vary as little as volatilities do, over strikes on both sides of the money."""
    priced, verdicts = np.flatnonzero(quotes.prices > 0.0), []
    for places in (priced[group] for group in by_expiry(quotes.years[priced], quotes.strikes[priced])):
        prices, ratios = quotes.prices[places], quotes.strikes[places] / quotes.forwards[places]
        if places.size >= 4 and ratios[0] < 0.92 and ratios[-1] > 1.08:
            verdicts.append(prices.max() < 2.5 * prices.min())
    return bool(verdicts) and all(verdicts)


def _extended(strikes: Floats, vols: Floats, strike: float) -> np.float64:
    """Along the line through the first and the last of these volatilities."""
    return np.float64(vols[0] + (vols[-1] - vols[0]) * (strike - strikes[0]) / (strikes[-1] - strikes[0]))
