"""The spot that a chain's forwards imply, and whether the chain's own spot agrees with them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.argument_names import names
from heston_xl.market.chain import Chain, middle_by_expiry
from heston_xl.market.dates import NOW
from heston_xl.market.forwards import spot_slack
from heston_xl.market.parity import find_pairs, half_spread
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.serial_dates import DAYS_A_YEAR

_SHORTEST_SPAN, _LONGEST_SPAN = 0.05, 0.25  # The years between the two forwards that give the carry
_STEP_SLACK, _RATE_SLACK = 0.002, 0.05  # The second is for each year between two expiries.


class ExpiryForwards(NamedTuple):
    """The middle forward and discount factor of each expiry to come, in order. `kept` marks those with kept quotes."""

    years: Floats
    forwards: Floats
    discounts: Floats
    kept: Mask

    @classmethod
    def of(cls, chain: Chain) -> "ExpiryForwards":
        dropped = chain.dropped
        usable = (dropped.years > NOW) & np.isfinite(dropped.forwards + dropped.discounts)
        usable &= (dropped.forwards > 0.0) & (dropped.discounts > 0.0)
        usable &= ~np.isin(chain.expiries(dropped.years), chain.expiries(chain.kept.years))
        quotes = chain.kept.joined(dropped.take(usable))
        serials = chain.expiries(quotes.years)
        _, first = np.unique(serials, return_index=True)
        forwards, discounts = (middle_by_expiry(serials, each)[first] for each in (quotes.forwards, quotes.discounts))
        return cls(quotes.years[first], forwards, discounts, first < chain.kept.size)

    def take(self, which: NDArray[np.intp] | Mask) -> "ExpiryForwards":
        return ExpiryForwards(self.years[which], self.forwards[which], self.discounts[which], self.kept[which])

    def paid(self, dividends: tuple[tuple[float, float], ...], log_growth: Floats) -> Floats:
        """The part of the spot that cash dividends pay out until each expiry, given the growth to each."""
        times, cash = np.array(dividends).reshape(-1, 2).T
        values = cash * np.exp(-np.interp(times, np.append(0.0, self.years), np.append(0.0, log_growth)))
        return np.asarray(np.append(0.0, np.cumsum(values))[np.searchsorted(times, self.years + NOW, "right")])

    def sound(self, dividends: tuple[tuple[float, float], ...]) -> Mask:
        """The kept expiries, and those before and after them that carry on their forwards and discount factors."""
        log_discounts = np.log(self.discounts)
        logs = np.array([np.log(self.forwards + self.paid(dividends, -log_discounts) / self.discounts), log_discounts])
        first, last = np.flatnonzero(self.kept)[[0, -1]]
        span, rate = self.years[last] - self.years[first], -log_discounts[last] / self.years[last]
        carry = (logs[0, last] - logs[0, first]) / span if span > _SHORTEST_SPAN else 0.0
        sound = self.kept.copy()
        for neighbour, places in ((first, range(first - 1, -1, -1)), (last, range(last + 1, sound.size))):
            for place in places:
                step = self.years[place] - self.years[neighbour]
                misses = logs[:, place] - logs[:, neighbour] - step * np.array([carry, -rate])
                if np.abs(misses).max() < _STEP_SLACK + _RATE_SLACK * abs(step):
                    sound[place], neighbour = True, place
        return sound


def settled_spot(chain: Chain, expiries: ExpiryForwards) -> tuple[float, list[Note]]:
    """The chain's own spot, unless it has none or its forwards contradict it."""
    own, name = chain.spot, names().spot
    sound = expiries.take(expiries.sound(chain.dividends))
    # A dividend that nobody gave makes the first forward look unsound, so that one may still vouch for the spot.
    if own and (own.gave_forwards or _agrees(own.level, chain, sound) or _agrees(own.level, chain, expiries)):
        spot, notes = own.level, []
    else:
        spot = _implied_spot(chain, sound)
        evidence = f"the forward of {sound.forwards[0]:.6g} at {sound.years[0] * DAYS_A_YEAR:.0f} days implies"
        if sound.years[-1] <= sound.years[0] + _SHORTEST_SPAN and not chain.given.dividend_yield:
            evidence += " with no yield"
        if own is None:
            return spot, [Note(f"The quotes have no spot, so it is taken as {spot:.8g}, which {evidence}.")]
        notes = [
            Note.warning(
                f"the spot, {own.level:.8g}, disagrees with the quotes, so it is taken as {spot:.8g}, which "
                f"{evidence}. If a dividend is due, give it in {names().dividends}."
            )
        ]
    if own.is_stand_in:
        text = f"the spot, {spot:.8g}, only stands in for one that was not given, and trades are valued against it."
        return spot, [Note.warning(f"{text} {names().give} {name}.")]
    return spot, notes


def _agrees(spot: float, chain: Chain, expiries: ExpiryForwards) -> bool:
    """As in the reader's own check, the first expiry's bid-ask spreads widen the margin."""
    first, quotes = float(expiries.years[0]), chain.kept.joined(chain.dropped)
    quotes = quotes.take(quotes.years == first)
    pairs = find_pairs(quotes)
    noise = half_spread(quotes, pairs[first]) / expiries.forwards[0] if pairs else 0.0
    is_carry_known = expiries.years[-1] > first + _SHORTEST_SPAN
    return bool(abs(math.log(_implied_spot(chain, expiries) / spot)) <= spot_slack(first, is_carry_known) + noise)


def _implied_spot(chain: Chain, expiries: ExpiryForwards) -> float:
    """Each forward gives a spot at the carry that is known. What carry remains is read off two of them."""
    years, given = expiries.years, chain.given
    later = min(int(np.searchsorted(years, years[0] + _LONGEST_SPAN)), years.size - 1)
    has_span = years[later] > years[0] + _SHORTEST_SPAN
    # Discount factors that were not given may themselves rest on the spot.
    log_growth = -np.log(expiries.discounts) if given.rate or not has_span else np.zeros(years.size)
    if given.dividend_yield and chain.value_date is not None:
        log_growth += given.dividend_yield.curve(chain.value_date).log_factors(years)
    spots = expiries.forwards * np.exp(-log_growth) + expiries.paid(chain.dividends, log_growth)
    carry = math.log(spots[later] / spots[0]) / (years[later] - years[0]) if has_span else 0.0
    return float(spots[0] * math.exp(-carry * years[0]))
