"""Quotes as a surface of local volatility sees them: Black volatilities of the price's random part."""

from typing import NamedTuple, Self

import numpy as np

from heston_xl.calibration.objective import quote_weights
from heston_xl.calibration.settings import FitSettings
from heston_xl.market.black import black_deviation, black_price
from heston_xl.market.chain import Quotes
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats, Indices


class VolTargets(NamedTuple):
    """Flat arrays of one length. `places` say which of the quotes each one is.

    random_shares: the part of each forward that is not the escrow of cash dividends. Strikes and volatilities are
        those of that part.
    """

    places: Indices
    years: Floats
    log_strikes: Floats
    vols: Floats
    weights: Floats
    random_shares: Floats

    @classmethod
    def of(cls, quotes: Quotes, settings: FitSettings, market: Market | None) -> Self:
        """Those of the quotes that have a volatility and a weight, and a strike above the escrow."""
        weights, shares = quote_weights(quotes, settings, None), np.ones(quotes.size)
        if market is not None and market.is_escrowed:
            shares = 1.0 - market.escrow(quotes.years) / market.forwards(quotes.years)
        strikes = 1.0 + (quotes.strikes / quotes.forwards - 1.0) / shares
        weights = np.ones(quotes.size) if weights is None else weights
        with np.errstate(all="ignore"):
            whole = cls(np.arange(quotes.size), quotes.years, np.log(strikes), quotes.vols, weights, shares)
            whole = whole._replace(vols=whole.random_vols(quotes.vols))
        return whole.take(np.flatnonzero((whole.vols > 0.0) & (strikes > 0.0) & (weights > 0.0)))

    def take(self, which: Indices) -> Self:
        return type(self)(self.places[which], *(column[which] for column in self[1:]))

    def random_vols(self, quoted_vols: Floats) -> Floats:
        return self._converted(quoted_vols, self._quoted_strikes, np.exp(self.log_strikes), 1.0 / self.random_shares)

    def quoted_vols(self, random_vols: Floats) -> Floats:
        return self._converted(random_vols, np.exp(self.log_strikes), self._quoted_strikes, self.random_shares)

    @property
    def _quoted_strikes(self) -> Floats:
        return np.asarray(1.0 + self.random_shares * np.expm1(self.log_strikes))

    def _converted(self, vols: Floats, strikes: Floats, new_strikes: Floats, price_ratios: Floats) -> Floats:
        if (self.random_shares == 1.0).all():
            return vols
        signs, ones, roots = np.where(strikes < 1.0, -1.0, 1.0), np.ones(vols.size), np.sqrt(self.years)
        prices = price_ratios * black_price(signs, ones, strikes, vols * roots)
        return np.asarray(black_deviation(signs, ones, new_strikes, prices) / roots)
