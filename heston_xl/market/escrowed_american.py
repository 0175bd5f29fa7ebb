"""Early-exercise premiums under Black-Scholes, on a price that is the escrow of its dividends plus a lognormal part.

The premium is the gap between the American and the European value on one binomial tree, so that most of the tree's
error cancels. The last step is Black's formula (Broadie and Detemple 1996). All the options step together.
"""

import numpy as np

from heston_xl.market.black import black_deviation, black_price
from heston_xl.market.black_options import BlackOptions
from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.progress import checkpoint

_STEPS = 120
_PART = 256  # The trees of this many options fit in the processor's cache.
_LEAST_VOL = 1e-3
_MOST_TRIALS, _SETTLED = 40, 1e-7  # The second is a miss of the price, as a share of the spot.


class _Trees:
    """Each array has a column for each option. Values are in today's money, and nodes follow the forward."""

    def __init__(self, options: BlackOptions, dividends: tuple[tuple[float, float], ...]) -> None:
        self._signs, spots, strikes, self._years, rates, yields = options
        ex_dates, cash = np.array(dividends).T
        values = cash[:, None] * np.exp(-np.outer(ex_dates, rates - yields))
        to_come = np.vstack([np.cumsum(values[::-1], axis=0)[::-1], np.zeros(spots.size)])

        def exercise(times: Floats, paid: Indices) -> Floats:
            """Exercise gives sign·(node·asset - cash). These are the asset and the cash."""
            held, escrow = np.exp(-yields * times), np.take_along_axis(to_come, paid, axis=0)
            return np.array([(spots - to_come[0]) * held, strikes * np.exp(-rates * times) - escrow * held])

        times = np.outer(np.arange(_STEPS + 1) / _STEPS, self._years)
        paid = np.searchsorted(ex_dates, times + NOW, "right")
        self._now = exercise(times, paid)
        # Within a step, a call may be exercised just before an ex-date, and a put just after it.
        self._is_due, next_paid = paid[1:] > paid[:-1], np.minimum(paid[:-1], cash.size - 1)
        ex_times = np.where(self._is_due, ex_dates[next_paid], times[:-1])
        self._at_ex_date = exercise(ex_times, paid[:-1] + self._is_due * (self._signs < 0.0))
        # A call's holder decides on the ex-date, this part of a step later. A put's can still decide at the next step.
        self._waits = np.where(self._signs > 0.0, (ex_times - times[:-1]) / times[1], 0.0)

    def european(self, vols: Floats, places: Indices) -> Floats:
        asset, cash = self._now[:, -1, places]
        return black_price(self._signs[places], asset, cash, vols * np.sqrt(self._years[places]))

    def european_vols(self, prices: Floats) -> Floats:
        asset, cash = self._now[:, -1]
        prices = np.where((asset > 0.0) & (cash > 0.0), prices, np.nan)
        return np.asarray(black_deviation(self._signs, asset, cash, prices) / np.sqrt(self._years))

    def premiums(self, vols: Floats, places: Indices) -> Floats:
        checkpoint()
        signs, spread = self._signs[places], vols * np.sqrt(self._years[places] / _STEPS)
        chance, rise = 1.0 / (1.0 + np.exp(spread)), np.exp(spread)
        nodes = np.exp(np.outer(np.arange(-1.0 - _STEPS, _STEPS + 2.0, 2.0), spread))  # Three reach today.
        asset, cash = self._now[:, -1, places]
        last_step = (np.broadcast_to(each, nodes.shape).ravel() for each in (signs, nodes * asset, cash, spread))
        values = np.array(2 * [black_price(*last_step).reshape(nodes.shape)])  # These are European, then American.
        now, at_ex_date = self._now[:, :, places] * signs, self._at_ex_date[:, :, places] * signs
        for step in range(_STEPS - 1, -1, -1):
            if (due := self._is_due[step, places]).any():
                gains = (nodes * at_ex_date[0, step] - at_ex_date[1, step] - values[1])[:, due]
                values[1][:, due] += _expected_gains(gains, self._waits[step, places[due]])
            np.maximum(values[1], nodes * now[0, step] - now[1, step], out=values[1])
            if step:
                values, nodes = values[:, :-1] + chance * (values[:, 1:] - values[:, :-1]), nodes[:-1] * rise
        return np.asarray(values[1, 1] - values[0, 1])


def _expected_gains(gains: Floats, waits: Floats) -> Floats:
    """Bachelier's value of the right to take each node's gain after this part of a step. Nodes are two steps apart."""
    from scipy.special import ndtr

    deviations = np.maximum(0.5 * np.abs(np.gradient(gains, axis=0)) * np.sqrt(waits), 1e-100)
    d = gains / deviations
    return np.asarray(gains * ndtr(d) + deviations * np.exp(-0.5 * d * d) / np.sqrt(2.0 * np.pi))


def escrowed_premiums(options: BlackOptions, dividends: tuple[tuple[float, float], ...], prices: Floats) -> Floats:
    """The part of each American price that early exercise is worth. NaN where no volatility gives the price.

    dividends: pairs of years and cash, in order. The rate and the yield of an option hold at all times.
    """
    premiums = np.empty(prices.size)
    for first in range(0, prices.size, _PART):
        part = slice(first, first + _PART)
        some = BlackOptions._make(column[part] for column in options)
        premiums[part] = _solved(_Trees(some, dividends), prices[part], _SETTLED * some.spots)
    return premiums


def _solved(trees: _Trees, prices: Floats, tolerances: Floats) -> Floats:
    """The secant method from the European volatility, which is too high, kept within a bracket by bisection."""
    premiums, vols = np.full(prices.size, np.nan), trees.european_vols(prices)
    places = np.flatnonzero(vols > _LEAST_VOL)
    low, high = np.full(prices.size, _LEAST_VOL), vols.copy()
    last_vols, last_misses = low.copy(), np.zeros(prices.size)
    last_misses[places] = trees.european(low[places], places) + trees.premiums(low[places], places) - prices[places]
    places = places[last_misses[places] < -tolerances[places]]  # The others are worth only their exercise value.
    for _ in range(_MOST_TRIALS):
        if not places.size:
            break
        tried = vols[places]
        found = trees.premiums(tried, places)
        misses = trees.european(tried, places) + found - prices[places]
        settled = np.abs(misses) <= tolerances[places]
        premiums[places[settled]] = found[settled]
        high[places[misses > 0.0]], low[places[misses < 0.0]] = tried[misses > 0.0], tried[misses < 0.0]
        secant = tried - misses * (tried - last_vols[places]) / (misses - last_misses[places])
        inside = (low[places] < secant) & (secant < high[places])
        vols[places] = np.where(inside, secant, 0.5 * (low + high)[places])
        last_vols[places], last_misses[places], places = tried, misses, places[~settled]
    return premiums
