"""Quotes after a move of their volatilities or of their forwards. Each keeps its strike."""

import numpy as np

from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.numerics.arrays import Floats


def moved_quotes(
    quotes: Quotes, vol_shifts: Floats | float, growth: Floats | float = 1.0, discounting: Floats | float = 1.0
) -> Quotes:
    """The forwards are multiplied by `growth`, and the discount factors by `discounting`.

    The volatilities of the bid and the ask move as far as the quote's. A price that has no volatility keeps its
    distance from the intrinsic value.
    """
    vols = np.where(quotes.vols > 0.0, quotes.vols + vol_shifts, quotes.vols)
    moved = quotes.but(vols=vols, forwards=quotes.forwards * growth, discounts=quotes.discounts * discounting)

    def repriced(prices: Floats, own_vols: Floats) -> Floats:
        shifted = np.maximum(own_vols + np.where(quotes.vols > 0.0, vol_shifts, 0.0), 0.0)
        changes = moved.prices_at(shifted) - quotes.prices_at(own_vols)
        return prices + np.where(own_vols > 0.0, changes, moved.intrinsic - quotes.intrinsic)

    return moved.but(
        prices=repriced(quotes.prices, quotes.vols),
        bids=repriced(quotes.bids, quotes.vols_at(quotes.bids)),
        asks=repriced(quotes.asks, quotes.vols_at(quotes.asks)),
    )


def checked_shifts(quotes: Quotes, vol_shifts: Floats) -> Floats:
    """A quote with no volatility has none to shift."""
    shifts = np.where(quotes.vols > 0.0, vol_shifts, 0.0)
    shifted = quotes.vols + shifts
    for place in np.flatnonzero((quotes.vols > 0.0) & ~((shifted > 0.0) & np.isfinite(shifted)))[:1]:
        raise InputError(
            f"A shift of {shifts[place]:.4g} takes the volatility at the strike {quotes.strikes[place]:.6g} and "
            f"{quotes.years[place]:.3g} years from {quotes.vols[place]:.4g} to {shifted[place]:.4g}, but it must "
            "stay above 0."
        )
    return shifts
