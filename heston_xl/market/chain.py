"""An option chain once it has been read and cleaned."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from heston_xl.market.black import black_deviation, black_price
from heston_xl.market.partial import PartialMarket
from heston_xl.market.smile import Smile
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR

_DEVIATION_WITHOUT_VOL = 0.01


@dataclass(frozen=True, eq=False)
class Quotes:
    """European options, as flat arrays of one length. NaN marks what is not known.

    rows: where each stood in the user's table. signs: +1 for a call and -1 for a put.
    prices, bids, asks: present values in the strike's currency.
    extras: those of weight, volume and open_interest that the table has.
    """

    rows: Floats
    years: Floats
    strikes: Floats
    signs: Floats
    forwards: Floats
    discounts: Floats
    vols: Floats
    prices: Floats
    bids: Floats
    asks: Floats
    extras: Mapping[str, Floats]

    @property
    def size(self) -> int:
        return self.years.size

    @property
    def smile(self) -> Smile:
        return Smile(self.years, self.strikes, self.forwards, self.discounts, self.vols)

    @property
    def intrinsic(self) -> Floats:
        return self.discounts * np.maximum(self.signs * (self.forwards - self.strikes), 0.0)

    @property
    def out_of_the_money_signs(self) -> Floats:
        return np.where(self.strikes < self.forwards, -1.0, 1.0)

    @property
    def put_deltas(self) -> Floats:
        """The size of the forward delta of a put at each strike, at that quote's own volatility."""
        from scipy.special import ndtr

        total_vols = np.where(self.vols > 0.0, self.vols * np.sqrt(self.years), _DEVIATION_WITHOUT_VOL)
        return np.asarray(ndtr(np.log(self.strikes / self.forwards) / total_vols - 0.5 * total_vols))

    def take(self, which: NDArray[Any]) -> Self:
        arrays = {name: values[which] for name, values in vars(self).items() if name != "extras"}
        return type(self)(**arrays, extras={name: values[which] for name, values in self.extras.items()})

    def joined(self, other: "Quotes") -> Self:
        """These quotes, and then the others."""
        arrays = {name: np.append(mine, vars(other)[name]) for name, mine in vars(self).items() if name != "extras"}
        extras = {name: np.append(mine, other.extras[name]) for name, mine in self.extras.items()}
        return type(self)(**arrays, extras=extras)

    def but(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def vols_at(self, prices: Floats) -> Floats:
        return black_deviation(self.signs, self.forwards, self.strikes, prices / self.discounts) / np.sqrt(self.years)

    def prices_at(self, vols: Floats) -> Floats:
        prices = self.discounts * black_price(self.signs, self.forwards, self.strikes, vols * np.sqrt(self.years))
        return np.where(vols >= 0.0, prices, np.nan)


class SpotUsed(NamedTuple):
    """The spot with which a chain was read: the middle one, if each row has its own.

    is_stand_in: whether it was made up, only to give strikes to a table by moneyness or by delta.
    gave_forwards: whether the forwards were worked out from it, and so cannot disagree with it.
    """

    level: float
    is_stand_in: bool
    gave_forwards: bool


@dataclass(frozen=True, eq=False)
class Chain:
    """`kept` is in the table's order. Each of `dropped` has its reason.

    given: what the user stated beside the table. dividends: those of it still to come, as pairs of years and cash.
    """

    source: str
    value_date: float | None
    kept: Quotes
    dropped: Quotes
    reasons: tuple[str, ...]
    notes: tuple[Note, ...]
    spot: SpotUsed | None = None
    given: PartialMarket = dataclasses.field(default_factory=PartialMarket)
    dividends: tuple[tuple[float, float], ...] = ()

    def expiries(self, years: Floats) -> Floats:
        """As they stand in a cell: serial numbers, or years where the date of the quotes is not known."""
        return years if self.value_date is None else np.round(self.value_date + years * DAYS_A_YEAR, 8)

    def columns(self, quotes: Quotes) -> dict[str, NDArray[Any]]:
        """The clean table, which reads back as the same quotes."""
        return {
            "expiry": self.expiries(quotes.years),
            "strike": quotes.strikes,
            "implied_vol": quotes.vols,
            "type": np.where(quotes.signs > 0.0, "call", np.where(quotes.signs < 0.0, "put", "")),
            "years": quotes.years,
            "forward": quotes.forwards,
            "discount": quotes.discounts,
            "price": quotes.prices,
            "bid": quotes.bids,
            "ask": quotes.asks,
            **quotes.extras,
            "row": quotes.rows,
        }

    def dropped_columns(self) -> dict[str, NDArray[Any]]:
        columns = self.columns(self.dropped)
        for name, values in columns.items():
            if values.dtype.kind == "f":  # What overflowed is not known.
                columns[name] = np.where(np.isinf(values), np.nan, values)
        return {**columns, "reason": np.array(self.reasons, dtype=str)}


def by_expiry(years: Floats, strikes: Floats) -> list[NDArray[np.intp]]:
    """The places of each expiry's quotes, in the order of expiry and then of strike."""
    order = np.lexsort((strikes, years))
    return np.split(order, np.flatnonzero(np.diff(years[order])) + 1) if order.size else []


def middle_by_expiry(years: Floats, values: Floats) -> Floats:
    """For each quote, the middle one of its expiry's values."""
    middles = np.empty(values.size)
    for places in by_expiry(years, values):
        middles[places] = values[places[places.size // 2]]
    return middles
