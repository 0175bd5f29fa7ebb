"""A sample of a chain's quotes, and how far the table's other columns are from their volatilities."""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.market.parity import ParityPairs, find_pairs
from heston_xl.market.price_shapes import (
    ParitySlope,
    parity_slopes,
)
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.quotes.columns import LabelledColumn
from heston_xl.quotes.reading import ChainReading
from heston_xl.serial_dates import DAYS_A_YEAR

_MOST_EXPIRIES, _MOST_STRIKES = 8, 60  # in the sample
_TELLING_DAYS = (7, 1096)  # Outside these, vendors' conventions and stale quotes weigh too much.
_GLANCE = 40  # rows
_NEAR = 1.5  # deviations from the forward
_FEWEST = 3  # quotes that make a median
_OTHER_VOL, SAME_VOL = 0.12, 0.04  # as logs of a ratio
_DAY_COUNT_SLACK, _CARRY_SLACK = 1.5, 0.15  # A vendor may count time otherwise, by days, and omit the rate, by years.


class QuoteSample:
    """Each part is worked out when a check first needs it. `places` are those of `quotes` in the whole table."""

    def __init__(self, reading: ChainReading) -> None:
        self.reading = reading

    @functools.cached_property
    def places(self) -> Indices:
        return _places(self.reading)

    @functools.cached_property
    def quotes(self) -> Quotes:
        return self.reading.quotes.take(self.places)

    @functools.cached_property
    def pairs(self) -> dict[float, ParityPairs]:
        return find_pairs(self.quotes, _MOST_STRIKES)

    @functools.cached_property
    def slopes(self) -> list[ParitySlope]:
        return parity_slopes(self.quotes, self.pairs)

    @functools.cached_property
    def near(self) -> Indices:
        """The quotes whose volatility their price pins down well."""
        quotes = self.quotes
        distances = quotes.signs * np.log(quotes.strikes / quotes.forwards) / (quotes.vols * np.sqrt(quotes.years))
        return np.flatnonzero((distances > -0.5 * _NEAR) & (distances < _NEAR) & ~(quotes.bids <= 0.0))

    def numbers(self, column: LabelledColumn) -> Floats:
        return self.reading.columns.unchecked_numbers([column.cells[place] for place in self.places.tolist()])

    def agrees_at_a_glance(self, prices: LabelledColumn) -> bool:
        """Whether some rows all have just the prices that their volatilities give, as those of a clean table do."""
        rows = slice(None, None, len(prices.cells) // _GLANCE + 1)
        quotes = self.reading.quotes.take(np.arange(len(prices.cells))[rows])
        ratios = self.reading.columns.unchecked_numbers(prices.cells[rows]) / quotes.prices_at(quotes.vols)
        return bool((np.abs(ratios - 1.0) < 1e-3).all())

    def stated_vols(self, column: LabelledColumn) -> Floats:
        """In percent or not, whichever is nearer. A vendor writes 0, or nearly so, where it has none."""
        stated = self.numbers(column)
        stated /= 100 if known_median(stated[self.near] / self.quotes.vols[self.near]) > 10.0 else 1
        return np.where(stated > 0.005, stated, np.nan)

    def vols_of_prices(self, column: LabelledColumn) -> Floats:
        """In cash or in coin, and of the marked type or else of calls or of puts, whichever agrees best."""
        quotes, prices = self.quotes, self.numbers(column)
        sides = (
            [quotes.signs]
            if "type" in self.reading.columns
            else [quotes.signs, *np.outer((1, -1), np.ones(quotes.size))]
        )
        units = (1.0, quotes.forwards * quotes.discounts)
        best, least = np.full(quotes.size, np.nan), math.inf
        for unit, signs in itertools.product(units, sides):
            if (miss := self.miss(vols := quotes.but(signs=signs).vols_at(prices * unit))) < least:
                best, least = vols, miss
            if least < SAME_VOL:
                break
        return best

    def miss(self, vols: Floats, among: Indices | None = None) -> float:
        """The median distance of other volatilities from ours, as the log of a ratio. NaN if there are too few."""
        among = self.near if among is None else among
        misses = np.abs(np.log(vols[among] / self.quotes.vols[among]))
        return known_median(misses) if 2 * np.count_nonzero(np.isfinite(misses)) >= min(among.size, 20) else math.nan

    def disagreement(self, vols: Floats) -> str:
        """An example, if other volatilities differ from ours for a quarter of the expiries or more."""
        quotes, near, compared = self.quotes, self.near, []
        if not (np.abs(np.log(vols[near] / quotes.vols[near])) > _OTHER_VOL).any():
            return ""
        for places in (near[group] for group in by_expiry(quotes.years[near], quotes.strikes[near])):
            days = quotes.years[places[0]] * DAYS_A_YEAR
            if math.isfinite(miss := self.miss(vols, places)):
                compared.append(
                    (miss - _OTHER_VOL - _DAY_COUNT_SLACK / days - _CARRY_SLACK * days / DAYS_A_YEAR, days, places)
                )
        if not compared or 4 * sum(excess > 0.0 for excess, _, _ in compared) < len(compared):
            return ""
        _, days, places = max(compared, key=lambda found: found[0])
        place = places[
            np.nanargmax(-np.abs(np.abs(np.log(vols[places] / quotes.vols[places])) - self.miss(vols, places)))
        ]
        ours, theirs = quotes.vols[place], vols[place]
        return f"in row {quotes.rows[place]:.0f}, at {days:.0f} days, {ours:.1%} is used against {theirs:.1%}"


def known_median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= _FEWEST else math.nan


def _places(reading: ChainReading) -> Indices:
    """The places of all the quotes at evenly spread expiries and strikes, so that pairs stay together."""
    quotes = reading.quotes
    usable = (quotes.years > 0.0) & (quotes.strikes > 0.0) & (quotes.forwards > 0.0) & np.isfinite(quotes.signs)
    terms = np.unique(quotes.years[usable])
    settled = terms[(terms * DAYS_A_YEAR >= _TELLING_DAYS[0]) & (terms * DAYS_A_YEAR <= _TELLING_DAYS[1])]
    chosen = [np.empty(0, np.intp)]
    for term in _spread(settled if settled.size else terms, _MOST_EXPIRIES):
        places = np.flatnonzero(usable & (quotes.years == term))
        if places.size > _MOST_STRIKES:
            strikes = quotes.strikes[places]
            places = _spread(places[np.isin(strikes, _spread(np.unique(strikes), _MOST_STRIKES))], 10 * _MOST_STRIKES)
        chosen.append(places)
    return np.concatenate(chosen)


def _spread(values: NDArray[Any], most: int) -> NDArray[Any]:
    return values if values.size <= most else values[np.linspace(0, values.size - 1, most).round().astype(np.intp)]
