"""Quotes come as volatilities or as prices. This gives them the other, with their forwards and discount factors."""

from typing import NamedTuple

import numpy as np

from heston_xl.market.chain import Quotes
from heston_xl.market.forwards import ForwardInputs, with_forwards
from heston_xl.market.parity import find_pairs
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.reductions import all_true


class CompletedQuotes(NamedTuple):
    """`exercised` marks the American quotes that are worth only their exercise value."""

    quotes: Quotes
    notes: list[Note]
    exercised: Mask


def complete_from_vols(quotes: Quotes, inputs: ForwardInputs, bid_vols: Floats, ask_vols: Floats) -> CompletedQuotes:
    """A price that a quote already has is kept. A quote with no sign is taken as out of the money."""
    quotes, notes = with_forwards(quotes, inputs, {})
    quotes = quotes.but(signs=np.where(np.isnan(quotes.signs), quotes.out_of_the_money_signs, quotes.signs))

    def filled(prices: Floats, vols: Floats) -> Floats:
        return prices if all_true(np.isnan(vols)) else np.where(np.isnan(prices), quotes.prices_at(vols), prices)

    priced = quotes.but(
        prices=filled(quotes.prices, quotes.vols),
        bids=filled(quotes.bids, bid_vols),
        asks=filled(quotes.asks, ask_vols),
    )
    return CompletedQuotes(priced, notes + _far_from_forward(priced), np.zeros(quotes.size, bool))


def complete_from_prices(quotes: Quotes, inputs: ForwardInputs, in_coin: bool, american: bool) -> CompletedQuotes:
    """The prices become European ones in cash. A sign of 0 stands for the out-of-the-money side."""
    pairs, exercised = find_pairs(quotes), np.zeros(quotes.size, bool)
    quotes, notes = with_forwards(quotes, inputs, pairs, in_coin)
    quotes = quotes.but(signs=np.where(quotes.signs == 0.0, quotes.out_of_the_money_signs, quotes.signs))
    if in_coin:
        coin = quotes.forwards * quotes.discounts
        quotes = quotes.but(prices=coin * quotes.prices, bids=coin * quotes.bids, asks=coin * quotes.asks)
    if american:
        from heston_xl.market.early_exercise import as_european  # It builds its quadratures when it is imported.

        quotes, notes, exercised = as_european(quotes, inputs, pairs)
    quotes = quotes.but(vols=quotes.vols_at(quotes.prices))
    if not pairs:  # With pairs, parity has already checked the forwards.
        notes += _below_intrinsic(quotes)
    return CompletedQuotes(quotes, notes + _far_from_forward(quotes), exercised)


def _below_intrinsic(quotes: Quotes) -> list[Note]:
    priced = (quotes.prices > 0.0) & (quotes.years > 0.0)
    if count := np.count_nonzero(priced & (np.fmax(quotes.asks, quotes.prices) < quotes.intrinsic)):
        cause = "Either they are stale, or the spot, rate or yield disagrees with them."
        return [Note.warning(f"{count} of the quotes lie below their intrinsic value. {cause}")]
    return []


def _far_from_forward(quotes: Quotes) -> list[Note]:
    ratios = quotes.strikes / quotes.forwards
    ratios = ratios[ratios > 0.0]
    if ratios.size and (all_true(ratios > 1.5) or all_true(ratios < 0.6)):
        return [Note.warning("every strike is far from the forward, so the spot disagrees with the quotes. Check it.")]
    return []
