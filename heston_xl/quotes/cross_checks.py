"""A reading of a chain, held against what else its table says and against what prices must obey.

A misread table nearly always contradicts itself, whatever its layout. Each check takes medians over a sample, so that
a few stale quotes raise no alarm, and a large chain costs little more than a small one.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.errors import show
from heston_xl.market.chain import by_expiry
from heston_xl.market.exercise_signs import is_parity_bent, rests_on_exercise_value
from heston_xl.market.parity import ParityPairs, find_pairs
from heston_xl.market.price_shapes import (
    ParitySlope,
    at_the_money_vols,
    parity_slopes,
    steepest_slope,
    step_at_the_money,
)
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.parsing.lenient import amount
from heston_xl.quotes.columns import LabelledColumn
from heston_xl.quotes.reading import ChainReading
from heston_xl.serial_dates import DAYS_A_YEAR

_MOST_EXPIRIES, _MOST_STRIKES = 8, 60  # in the sample
_TELLING_DAYS = (7, 1096)  # Outside these, vendors' conventions and stale quotes weigh too much.
_NEAR = 1.5  # deviations from the forward
_FEWEST = 3  # quotes that make a median
_OTHER_VOL, _SAME_VOL = 0.12, 0.04  # as logs of a ratio
_DAY_COUNT_SLACK, _CARRY_SLACK = 1.5, 0.15  # A vendor may count time otherwise, by days, and omit the rate, by years.
_TOO_STEEP, _TOO_FLAT = 1.5, 0.3  # price per unit of strike
_OTHER_RATE = 0.03
_PLAUSIBLE_VOLS = (0.01, 4.0)
_UNIT_HINT = (
    "Is a price for a whole contract, or in cents? Set price_scale or strike_scale, or name another with columns."
)
_VOLS_HINT = "If they are volatilities, say so with a setting such as columns=Bid:bid_vol, Ask:ask_vol."


class Contradiction(NamedTuple):
    """`is_impossible` if no market could give these quotes, so that the reading must not be fitted."""

    text: str
    is_impossible: bool = False


class CrossCheck:
    def __init__(self, reading: ChainReading) -> None:
        self.reading, self._columns = reading, reading.columns
        self._places = _sample(reading)
        self._quotes = reading.quotes.take(self._places)
        self._is_priced = reading.form.basis != "vols"

    @functools.cached_property
    def contradictions(self) -> list[Contradiction]:
        if not self._places.size:
            return []
        if not self._is_priced:
            return [*self._against_own_prices(), *self._against_own_deltas()]
        if scale := list(self._of_scale()):  # Whatever else is wrong follows from this.
            return scale[:1]
        own = [*self._against_own_vols(), *self._against_other_prices()]
        return [*own, *self._of_parity(), *self._of_vol_levels()]

    @functools.cached_property
    def early_exercise(self) -> str:
        """Why prices that were read as European seem to be American, if they do."""
        columns, spots = self._columns, self.reading.inputs.spots
        if not self._is_priced or columns.settings.get("style") == "american":
            return ""
        marks = (set(columns.named[name].cells) for name in ("style", "type") if name in columns)
        words = {word for cells in marks for cell in cells for word in str(cell).lower().split()}
        if columns.titles.american or words & {"american", "amer", "a", "ca", "pa"}:
            return "the table says that the options are American"
        if is_parity_bent(self._quotes, self._pairs):
            return "put-call parity is bent, as it is by the early exercise of American options"
        if spots is not None and rests_on_exercise_value(self._quotes, spots[self._places]):
            return "options deep in the money cost just their exercise value, as American ones do"
        return ""

    def yield_miss(self) -> float:
        """How far the stated yield is from that which the forward and the rate imply, at the last expiry."""
        inputs, quotes = self.reading.inputs, self._quotes
        if inputs.spots is None or inputs.log_yield_factors is None or not self._slopes:
            return math.nan
        last = self._slopes[-1]
        own, place = last.place, self._places[last.place]
        implied = np.log(quotes.forwards[own] * last.discount / inputs.spots[place])
        return float(abs(implied - inputs.log_yield_factors.values[place]) / quotes.years[own])

    def evidence_of_vols(self) -> str:
        """What in the table confirms that quotes which were read as volatilities are so."""
        for column in self._columns.spares.get("vol", ()):
            if self._miss(self._stated_vols(column)) < _SAME_VOL:
                return f"they agree with {show(column.label)}"
        if "price" in self._columns and self._miss(self._vols_of_prices(self._columns.named["price"])) < _SAME_VOL:
            return f"they give the prices in {show(self._columns.named['price'].label)}"
        vols = self._quotes.vols
        gaps = [np.log(vols[pair.calls] / vols[pair.puts]) for pair in self._pairs.values()]
        spans = [np.ptp(np.log(self._quotes.strikes[pair.calls])) for pair in self._pairs.values()]
        if sum(map(len, gaps)) >= 5 and max(spans) > 0.05 and np.quantile(np.abs(np.concatenate(gaps)), 0.75) < 0.1:
            return "calls and puts are alike at every strike"
        return ""

    @functools.cached_property
    def _pairs(self) -> dict[float, ParityPairs]:
        return find_pairs(self._quotes, _MOST_STRIKES)

    @functools.cached_property
    def _slopes(self) -> list[ParitySlope]:
        return parity_slopes(self._quotes, self._pairs)

    @functools.cached_property
    def _near(self) -> Indices:
        """The quotes whose volatility their price pins down well."""
        quotes = self._quotes
        distances = quotes.signs * np.log(quotes.strikes / quotes.forwards) / (quotes.vols * np.sqrt(quotes.years))
        return np.flatnonzero((distances > -0.5 * _NEAR) & (distances < _NEAR) & ~(quotes.bids <= 0.0))

    def _numbers(self, column: LabelledColumn) -> Floats:
        """The sample of a column that the fit does not use, so that nothing in it is an error."""
        mark = self._columns.decimal_mark
        return np.array([amount(column.cells[place], mark) for place in self._places.tolist()])

    def _stated_vols(self, column: LabelledColumn) -> Floats:
        """In percent or not, whichever is nearer. A vendor writes 0, or nearly so, where it has none."""
        stated = self._numbers(column)
        stated /= 100 if _median(stated[self._near] / self._quotes.vols[self._near]) > 10.0 else 1
        return np.where(stated > 0.005, stated, np.nan)

    def _vols_of_prices(self, column: LabelledColumn) -> Floats:
        """In cash or in coin, and of the marked type or else of calls or of puts, whichever agrees best."""
        quotes, prices = self._quotes, self._numbers(column)
        sides = [quotes.signs] if "type" in self._columns else [quotes.signs, *np.outer((1, -1), np.ones(quotes.size))]
        units = (1.0, quotes.forwards * quotes.discounts)
        readings = (quotes.but(signs=signs).vols_at(prices * unit) for unit in units for signs in sides)
        return min(readings, key=lambda vols: np.nan_to_num(self._miss(vols), nan=np.inf))

    def _miss(self, vols: Floats, among: Indices | None = None) -> float:
        """The median distance of other volatilities from ours, as the log of a ratio. NaN if there are too few."""
        among = self._near if among is None else among
        misses = np.abs(np.log(vols[among] / self._quotes.vols[among]))
        return _median(misses) if 2 * np.count_nonzero(np.isfinite(misses)) >= min(among.size, 20) else math.nan

    def _disagreement(self, vols: Floats) -> str:
        """An example, if other volatilities differ from ours for a quarter of the expiries or more."""
        quotes, near, compared = self._quotes, self._near, []
        for places in (near[group] for group in by_expiry(quotes.years[near], quotes.strikes[near])):
            days = quotes.years[places[0]] * DAYS_A_YEAR
            if math.isfinite(miss := self._miss(vols, places)):
                compared.append(
                    (miss - _OTHER_VOL - _DAY_COUNT_SLACK / days - _CARRY_SLACK * days / DAYS_A_YEAR, days, places)
                )
        if not compared or 4 * sum(excess > 0.0 for excess, _, _ in compared) < len(compared):
            return ""
        _, days, places = max(compared, key=lambda found: found[0])
        place = places[
            np.nanargmax(-np.abs(np.abs(np.log(vols[places] / quotes.vols[places])) - self._miss(vols, places)))
        ]
        ours, theirs = quotes.vols[place], vols[place]
        return f"in row {quotes.rows[place]:.0f}, at {days:.0f} days, {ours:.1%} is used against {theirs:.1%}"

    def _against_own_vols(self) -> Iterator[Contradiction]:
        columns = self._columns
        own = [columns.named[name] for name in ("vol", "ask_vol") if name in columns][:1] + columns.spares.get(
            "vol", []
        )
        examples = [self._disagreement(self._stated_vols(column)) for column in own]
        if examples and all(examples):
            yield Contradiction(
                f"the prices do not give the table's own volatilities, {show(own[0].label)}: {examples[0]}. Check the "
                "date, the expiries, the spot and the unit of the prices, or set use=vols."
            )

    def _against_own_prices(self) -> Iterator[Contradiction]:
        own = [self._columns.named[name] for name in ("price", "ask") if name in self._columns]
        examples = [self._disagreement(self._vols_of_prices(column)) for column in own]
        if examples and all(examples):
            yield Contradiction(
                f"the volatilities do not give the table's own prices, {show(own[0].label)}: {examples[0]}. Check the "
                "date, the expiries, the spot and the rates."
            )

    def _against_own_deltas(self) -> Iterator[Contradiction]:
        """Volatilities alone say nothing of the forward, but their deltas do."""
        from scipy.special import ndtr

        if "delta" not in self._columns or self.reading.form.axis.kind == "delta":
            return
        quotes, stated = self._quotes, np.abs(self._numbers(column := self._columns.named["delta"]))
        stated /= 100 if np.nanmax(stated, initial=0.0) > 1.5 else 1
        deviations = quotes.vols * np.sqrt(quotes.years)
        calls = ndtr(np.log(quotes.forwards / quotes.strikes) / deviations + 0.5 * deviations)
        telling = (stated > 0.1) & (stated < 0.9) & (deviations < 0.5)
        if _median(np.minimum(np.abs(stated - calls), np.abs(stated - 1.0 + calls))[telling]) > 0.1:
            yield Contradiction(
                f"the table's own deltas, {show(column.label)}, disagree with the forwards. Check the spot."
            )

    def _against_other_prices(self) -> Iterator[Contradiction]:
        """A price in another unit is a fixed multiple of the mid, and a stale one is scattered around it."""
        if self.reading.form.basis == "bid-ask" and "price" in self._columns:
            prices = self._numbers(column := self._columns.named["price"])
            mids = 0.5 * sum(self._numbers(self._columns.named[side]) for side in ("bid", "ask"))
            logs = np.log(prices / mids)[(prices > 0.0) & (self._quotes.bids > 0.0)]
            if logs.size >= 5:
                low, middle, high = np.quantile(logs, (0.25, 0.5, 0.75))
                if abs(middle) > math.log(2.0) and high - low > 0.3:
                    yield Contradiction(
                        f"the bids and asks are far from the prices in {show(column.label)}. {_VOLS_HINT}"
                    )

    def _of_scale(self) -> Iterator[Contradiction]:
        quotes, slopes = self._quotes, self._slopes
        is_sure = sum(slope.pairs for slope in slopes) >= 5
        if slopes:
            discount = float(np.median([slope.discount for slope in slopes]))
            lowest = _TOO_FLAT * math.exp(-0.3 * quotes.years[slopes[-1].place])
            if not lowest < discount < _TOO_STEEP:
                yield Contradiction(
                    f"call less put falls by {discount:.3g} for each unit of strike, but by put-call parity must fall "
                    f"by about 1. {_UNIT_HINT}",
                    is_sure,
                )
        elif (steepest := steepest_slope(quotes)) > _TOO_STEEP:
            text = f"the prices move by {steepest:.3g} for each unit of strike, but must move by at most 1."
            yield Contradiction(f"{text} {_UNIT_HINT}", is_impossible=True)
        priced = (quotes.prices > 0.0) & (quotes.signs != 0.0)
        ceilings = quotes.discounts * np.where(quotes.signs > 0.0, quotes.forwards, quotes.strikes)
        if np.count_nonzero(priced) >= 5 and np.mean(quotes.prices[priced] > ceilings[priced]) > 0.5:
            text = "most prices are above the forward or the strike, which no option can cost. Check the spot."
            yield Contradiction(f"{text} {_UNIT_HINT}", is_impossible=True)

    def _of_parity(self) -> Iterator[Contradiction]:
        quotes, stated = self._quotes, self.reading.inputs.log_discounts
        if scattered := [slope for slope in self._slopes if slope.is_scattered]:
            if 2 * len(scattered) > len(self._slopes):
                yield Contradiction(
                    "the calls and puts of one strike do not obey put-call parity. Are they of different days, "
                    "expiries or underlyings?"
                )
        elif stated and not self.reading.in_coin and not self.early_exercise:
            sure = [slope for slope in self._slopes if slope.rate_error < _OTHER_RATE / 6 and slope.discount > 0.0]
            rates = [-np.log([s.discount, quotes.discounts[s.place]]) / quotes.years[s.place] for s in sure]
            if rates and all(abs(implied - used) > _OTHER_RATE for implied, used in rates):
                yield Contradiction(
                    f"the rate from {stated.origin} is {rates[-1][1]:.2%}, but put-call parity implies "
                    f"{rates[-1][0]:.2%}. Check the rate, its unit and the expiries. For American options, set "
                    "style=american."
                )
        if not self._pairs and (step := step_at_the_money(quotes)):
            yield Contradiction(
                f"at the money the puts have a volatility of {step[0]:.1%} and the calls of {step[1]:.1%}, so the "
                "forward disagrees with them. Check the spot, the rate and the yield."
            )

    def _of_vol_levels(self) -> Iterator[Contradiction]:
        years, vols = at_the_money_vols(self._quotes)
        if not years.size:
            return
        if not _PLAUSIBLE_VOLS[0] < (typical := float(np.median(vols))) < _PLAUSIBLE_VOLS[1]:
            yield Contradiction(
                f"the prices give a volatility of {typical:.2%} at the money. Check the date, the expiries and their "
                "unit, and the unit of the prices."
            )
        elif years[-1] > max(3.0 * years[0], 0.25) and vols[-1] ** 2 * years[-1] < 1.15 * vols[0] ** 2 * years[0]:
            yield Contradiction(f"the prices at the money do not grow with the time to expiry. {_VOLS_HINT}")


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size >= _FEWEST else math.nan


def _sample(reading: ChainReading) -> Indices:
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
