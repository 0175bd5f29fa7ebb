"""American quotes as the European ones that have the same Black-Scholes volatility."""

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.market.american import american_vol
from heston_xl.market.black_options import BlackOptions
from heston_xl.market.chain import Quotes
from heston_xl.market.escrowed_american import escrowed_premiums
from heston_xl.market.forwards import ForwardInputs, with_forwards
from heston_xl.market.parity import ParityPairs
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Indices, Mask

_MOST_ROUNDS, _SETTLED = 40, 1e-5
_MOST_PAIRS = 7


def as_european(
    quotes: Quotes, inputs: ForwardInputs, pairs: dict[float, ParityPairs]
) -> tuple[Quotes, list[Note], Mask]:
    """The converted quotes, notes, and which of them have no volatility.

    Parity holds only for converted prices, and converting needs the forward, so the two take turns.
    """
    if inputs.spots is None:
        raise InputError(f"{inputs.source} has no spot, which American quotes need. {names().give} {names().spot}.")
    pairs = {term: _nearest(quotes, pair) for term, pair in pairs.items()}
    paired = np.concatenate([np.empty(0, np.intp), *(side for pair in pairs.values() for side in pair)])
    current, notes = with_forwards(quotes, inputs, pairs)
    for _ in range(_MOST_ROUNDS if pairs else 0):
        prices = quotes.prices.copy()
        prices[paired] -= np.nan_to_num(_premiums(current.but(prices=quotes.prices), inputs, inputs.spots, paired))
        before, (current, notes) = current, with_forwards(quotes.but(prices=prices), inputs, pairs)
        moves = (current.forwards / before.forwards - 1)[paired], (current.discounts / before.discounts - 1)[paired]
        if np.abs(moves).max() < _SETTLED:
            break
    current = current.but(prices=quotes.prices)
    premiums = _premiums(current, inputs, inputs.spots, np.arange(quotes.size))
    notes.append(
        Note("The quotes are American: each price shown is less its early-exercise premium under Black-Scholes.")
    )
    if inputs.dividends:
        notes.append(Note("Those premiums allow for the escrowed dividends, and come from a binomial tree."))
    if inputs.log_discounts is None and pairs:
        notes.append(Note.warning("American quotes say little about the interest rate. Give it if you can."))
    # A bid of 0 stays one, and a quote with no volatility keeps its price for the filters to judge.
    shifts = np.nan_to_num(premiums)
    converted = current.but(
        prices=quotes.prices - shifts,
        bids=np.where(quotes.bids > 0.0, np.maximum(quotes.bids - shifts, 1e-12), quotes.bids),
        asks=quotes.asks - shifts,
    )
    return converted, notes, np.isnan(premiums)


def _nearest(quotes: Quotes, pairs: ParityPairs) -> ParityPairs:
    """Far from the money one of a pair is worth its exercise value, and says nothing."""
    near = np.sort(np.argsort(np.abs(quotes.prices[pairs.calls] - quotes.prices[pairs.puts]))[:_MOST_PAIRS])
    return ParityPairs(pairs.calls[near], pairs.puts[near])


def _premiums(quotes: Quotes, inputs: ForwardInputs, spots: Floats, places: Indices) -> Floats:
    """Of the quotes at `places`. NaN where a price has no volatility."""
    paid = inputs.paid_dividends(quotes.years, np.log(quotes.discounts))[places]
    quotes, spots = quotes.take(places), spots[places]
    years = np.where(quotes.years > 0.0, quotes.years, np.nan)
    rates = -np.log(quotes.discounts) / years
    yields = rates - np.log(quotes.forwards / (spots - paid)) / years
    prices = np.where(np.isfinite(yields + quotes.signs + quotes.strikes), quotes.prices, np.nan)
    options, pays = (
        BlackOptions(quotes.signs, spots, quotes.strikes, years, rates, yields),
        (paid > 0.0) & (prices > 0.0),
    )
    premiums = quotes.prices - quotes.prices_at(american_vol(*options, np.where(pays, np.nan, prices)))
    if pays.any():
        paying = BlackOptions._make(column[pays] for column in options)
        premiums[pays] = escrowed_premiums(paying, inputs.dividends, prices[pays])
    return premiums
