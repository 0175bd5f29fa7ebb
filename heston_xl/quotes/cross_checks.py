"""A reading of a chain, held against what else its table says and against what prices must obey.

A misread table nearly always contradicts itself, whatever its layout. Each check takes medians over a sample, so that
a few stale quotes raise no alarm, and a large chain costs little more than a small one.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heston_xl.errors import show
from heston_xl.market.exercise_signs import is_parity_bent, rests_on_exercise_value
from heston_xl.market.price_shapes import (
    are_level,
    at_the_money_vols,
    steepest_slope,
    step_at_the_money,
)
from heston_xl.quotes.reading import ChainReading
from heston_xl.quotes.sample import SAME_VOL, QuoteSample, known_median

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
        self._sample = QuoteSample(reading)
        self._is_priced = reading.form.basis != "vols"

    @functools.cached_property
    def contradictions(self) -> list[Contradiction]:
        if not self._is_priced:
            return [*self._against_own_prices(), *self._against_own_deltas()]
        if not self._sample.places.size:
            return []
        if scale := list(self._of_scale()):  # Whatever else is wrong follows from this.
            return scale[:1]
        own = [*self._against_own_vols(), *self._against_other_prices()]
        return [*own, *self._of_parity(), *self._of_vol_levels()]

    @property
    def has_parity(self) -> bool:
        return self._is_priced and bool(self._sample.pairs)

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
        if columns.spots_differ:  # That bends parity too, and has its own warning.
            return ""
        if is_parity_bent(self._sample.quotes, self._sample.pairs):
            return "put-call parity is bent, as it is by the early exercise of American options"
        if spots is not None and rests_on_exercise_value(self._sample.quotes, spots[self._sample.places]):
            return "options deep in the money cost just their exercise value, as American ones do"
        return ""

    def yield_miss(self) -> float:
        """How far the stated yield is from that which the forward and the rate imply, at the last expiry."""
        inputs, quotes = self.reading.inputs, self._sample.quotes
        if inputs.spots is None or inputs.log_yield_factors is None or not self._sample.slopes:
            return math.nan
        last = self._sample.slopes[-1]
        own, place = last.place, self._sample.places[last.place]
        paid = inputs.paid_dividends(self.reading.quotes.years, np.log(self.reading.quotes.discounts))
        implied = np.log(quotes.forwards[own] * last.discount / (inputs.spots[place] - paid[place]))
        return float(abs(implied - inputs.log_yield_factors.values[place]) / quotes.years[own])

    def evidence_of_vols(self) -> str:
        """What in the table confirms that quotes which were read as volatilities are so."""
        for column in self._columns.spares.get("vol", ()):
            if self._sample.miss(self._sample.stated_vols(column)) < SAME_VOL:
                return f"they agree with {show(column.label)}"
        if (
            "price" in self._columns
            and self._sample.miss(self._sample.vols_of_prices(self._columns.named["price"])) < SAME_VOL
        ):
            return f"they give the prices in {show(self._columns.named['price'].label)}"
        vols = self._sample.quotes.vols
        gaps = [np.log(vols[pair.calls] / vols[pair.puts]) for pair in self._sample.pairs.values()]
        spans = [np.ptp(np.log(self._sample.quotes.strikes[pair.calls])) for pair in self._sample.pairs.values()]
        if sum(map(len, gaps)) >= 5 and max(spans) > 0.05 and np.quantile(np.abs(np.concatenate(gaps)), 0.75) < 0.1:
            return "calls and puts are alike at every strike"
        return ""

    def _against_own_vols(self) -> Iterator[Contradiction]:
        columns = self._columns
        own = [columns.named[name] for name in ("vol", "ask_vol") if name in columns][:1] + columns.spares.get(
            "vol", []
        )
        examples = [self._sample.disagreement(self._sample.stated_vols(column)) for column in own]
        if examples and all(examples):
            yield Contradiction(
                f"the prices do not give the table's own volatilities, {show(own[0].label)}: {examples[0]}. Check the "
                "date, the expiries, the spot and the unit of the prices, or set use=vols."
            )

    def _against_own_prices(self) -> Iterator[Contradiction]:
        own = [self._columns.named[name] for name in ("price", "ask") if name in self._columns]
        if not own or self._sample.agrees_at_a_glance(own[0]):
            return
        examples = [self._sample.disagreement(self._sample.vols_of_prices(column)) for column in own]
        if all(examples):
            yield Contradiction(
                f"the volatilities do not give the table's own prices, {show(own[0].label)}: {examples[0]}. Check the "
                "date, the expiries, the spot and the rates."
            )

    def _against_own_deltas(self) -> Iterator[Contradiction]:
        """Volatilities alone say nothing of the forward, but their deltas do."""
        if "delta" not in self._columns or self.reading.form.axis.kind == "delta":
            return
        from scipy.special import ndtr

        quotes, stated = self._sample.quotes, np.abs(self._sample.numbers(column := self._columns.named["delta"]))
        stated /= 100 if np.nanmax(stated, initial=0.0) > 1.5 else 1
        deviations = quotes.vols * np.sqrt(quotes.years)
        calls = ndtr(np.log(quotes.forwards / quotes.strikes) / deviations + 0.5 * deviations)
        telling = (stated > 0.1) & (stated < 0.9) & (deviations < 0.5)
        if known_median(np.minimum(np.abs(stated - calls), np.abs(stated - 1.0 + calls))[telling]) > 0.1:
            yield Contradiction(
                f"the table's own deltas, {show(column.label)}, disagree with the forwards. Check the spot."
            )

    def _against_other_prices(self) -> Iterator[Contradiction]:
        """A price in another unit is a fixed multiple of the mid, and a stale one is scattered around it."""
        if self.reading.form.basis == "bid-ask" and "price" in self._columns:
            prices = self._sample.numbers(column := self._columns.named["price"])
            mids = 0.5 * sum(self._sample.numbers(self._columns.named[side]) for side in ("bid", "ask"))
            logs = np.log(prices / mids)[(prices > 0.0) & (self._sample.quotes.bids > 0.0)]
            if logs.size >= 5:
                low, middle, high = np.quantile(logs, (0.25, 0.5, 0.75))
                if abs(middle) > math.log(2.0) and high - low > 0.3:
                    yield Contradiction(
                        f"the bids and asks are far from the prices in {show(column.label)}. {_VOLS_HINT}"
                    )

    def _of_scale(self) -> Iterator[Contradiction]:
        quotes, slopes = self._sample.quotes, self._sample.slopes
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
        quotes, stated = self._sample.quotes, self.reading.inputs.log_discounts
        if scattered := [slope for slope in self._sample.slopes if slope.is_scattered]:
            if 2 * len(scattered) > len(self._sample.slopes):
                yield Contradiction(
                    "the calls and puts of one strike do not obey put-call parity. Are they of different days, "
                    "expiries or underlyings?"
                )
        elif stated and not self.reading.in_coin and not self.early_exercise:
            sure = [
                slope for slope in self._sample.slopes if slope.rate_error < _OTHER_RATE / 6 and slope.discount > 0.0
            ]
            rates = [-np.log([s.discount, quotes.discounts[s.place]]) / quotes.years[s.place] for s in sure]
            if rates and all(abs(implied - used) > _OTHER_RATE for implied, used in rates):
                yield Contradiction(
                    f"the rate from {stated.origin} is {rates[-1][1]:.2%}, but put-call parity implies "
                    f"{rates[-1][0]:.2%}. Check the rate, its unit and the expiries. For American options, set "
                    "style=american."
                )
        if not self._sample.pairs and (step := step_at_the_money(quotes)):
            yield Contradiction(
                f"at the money the puts have a volatility of {step[0]:.1%} and the calls of {step[1]:.1%}, so the "
                "forward disagrees with them. Check the spot, the rate and the yield."
            )

    def _of_vol_levels(self) -> Iterator[Contradiction]:
        quotes = self._sample.quotes
        is_coin_guessed = self.reading.in_coin and "price_unit" not in self._columns.settings
        if not self._sample.pairs and (is_coin_guessed or np.isnan(quotes.vols).mean() > 0.2) and are_level(quotes):
            yield Contradiction(f"the prices vary too little with the strike. {_VOLS_HINT}")
            return
        years, vols = at_the_money_vols(quotes)
        if not years.size:
            return
        if not _PLAUSIBLE_VOLS[0] < (typical := float(np.median(vols))) < _PLAUSIBLE_VOLS[1]:
            yield Contradiction(
                f"the prices give a volatility of {typical:.2%} at the money. Check the date, the expiries and their "
                "unit, and the unit of the prices."
            )
        elif years[-1] > max(3.0 * years[0], 0.25) and vols[-1] ** 2 * years[-1] < 1.15 * vols[0] ** 2 * years[0]:
            yield Contradiction(f"the prices at the money do not grow with the time to expiry. {_VOLS_HINT}")
