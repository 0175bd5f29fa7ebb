"""Signs in prices, taken as European, that the options can be exercised early."""

import math

import numpy as np

from heston_xl.market.black import black_price
from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.market.parity import ParityPairs
from heston_xl.numerics.arrays import Floats

_NEAR = 2.0  # deviations. Beyond them an American option is worth its exercise value, and parity straightens again.
_FEWEST_PAIRS, _FEWEST_SPARE = 5, 4
_LEAST_BEND = 0.003  # a year, as a share of the put's price
_SURE = 5.0  # standard errors
_NOISE_IN_SPREAD = 0.1  # A mid is no surer than this share of its spread, however smooth the quotes are.
_NOISE_IN_FORWARD = 2e-5  # The same for any price, as a share of the forward


def is_parity_bent(quotes: Quotes, pairs: dict[float, ParityPairs]) -> bool:
    """Whether call - put is curved in the strike. For European options it is a straight line.

    Near the money, the premium for early exercise is about a fixed share of the option's price, and that share grows
    with the time to expiry. So call - put is regressed on the strike and on a put's price, for all expiries at once.
    """
    bends = [bend for years, pair in pairs.items() if (bend := _bend(quotes, pair, years))]
    if not bends:
        return False
    shares, errors, spare = np.array(bends).T
    if spare.sum() < _FEWEST_SPARE:
        return False
    weights = errors**-2.0
    share, error = np.average(shares, weights=weights), weights.sum() ** -0.5
    # An error that rests on few residuals is itself unsure, as in Student's distribution.
    if abs(share) < max(_LEAST_BEND, _SURE * (1.0 + 8.0 / spare.sum()) * error):
        return False
    return bool(np.mean(shares * share > 0.0) >= 0.75)


def _bend(quotes: Quotes, pairs: ParityPairs, years: float) -> tuple[float, float, int] | None:
    """The premium as a yearly share of the put's price, its standard error, and the degrees of freedom."""
    strikes, forward = quotes.strikes[pairs.calls], quotes.forwards[pairs.calls[0]]
    distances = np.abs(np.log(strikes / forward))
    deviation = quotes.vols[pairs.calls[np.argmin(distances)]] * math.sqrt(years)
    near = distances < _NEAR * deviation
    if (count := np.count_nonzero(near)) < _FEWEST_PAIRS:
        return None
    calls, puts, ratios, ones = pairs.calls[near], pairs.puts[near], strikes[near] / forward, np.ones(count)
    spreads = np.nan_to_num(np.hypot(*(quotes.asks[side] - quotes.bids[side] for side in (calls, puts))))
    noises = np.maximum(_NOISE_IN_SPREAD * np.maximum(spreads, np.median(spreads)) / forward, _NOISE_IN_FORWARD)
    gaps = (quotes.prices[calls] - quotes.prices[puts]) / forward / noises
    terms = np.column_stack((ones, ratios - 1.0, -years * black_price(-ones, ones, ratios, deviation * ones)))
    if not (np.isfinite(terms := terms / noises[:, None]).all() and np.isfinite(gaps).all()):
        return None
    inverse = np.linalg.pinv(terms)
    misses = gaps - terms @ (inverse @ gaps)
    error = max(math.sqrt(misses @ misses / (count - 3)), 1.0) * float(np.linalg.norm(inverse[2]))
    return (float(inverse[2] @ gaps), error, int(count) - 3) if error > 0.0 else None


def rests_on_exercise_value(quotes: Quotes, spots: Floats) -> bool:
    """Whether options deep in the money cost just their exercise value, where European ones would cost clearly less."""
    exercise = quotes.signs * (spots - quotes.strikes)
    slack = np.fmax(0.5 * (quotes.asks - quotes.bids), 2e-4 * spots)
    telling = (exercise - quotes.intrinsic > 6.0 * slack) & (quotes.prices > 0.0)
    excess = ((quotes.prices - exercise) / slack)[telling]
    if (excess < -2.0).any():
        return False
    # A European price passes through the exercise value too, but does not stay on it from strike to strike.
    resting = quotes.take(np.flatnonzero(telling)[np.abs(excess) <= 1.0])
    runs = (resting.strikes[places] for places in by_expiry(resting.years, resting.strikes))
    return any(np.unique(strikes).size >= 3 and strikes[-1] > 1.08 * strikes[0] for strikes in runs)
