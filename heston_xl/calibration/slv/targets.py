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
        whole, weights = cls.of_all(quotes, market), quote_weights(quotes, settings, None)
        whole = whole if weights is None else whole._replace(weights=weights)
        return whole.take(np.flatnonzero((whole.vols > 0.0) & np.isfinite(whole.log_strikes) & (whole.weights > 0.0)))

    @classmethod
    @np.errstate(all="ignore")
    def of_all(cls, quotes: Quotes, market: Market | None) -> Self:
        """With equal weights."""
        shares = ones = np.ones(quotes.size)
        if market is not None and market.is_escrowed:
            shares = 1.0 - market.escrow(quotes.years) / market.forwards(quotes.years)
        log_strikes = np.log1p((quotes.strikes / quotes.forwards - 1.0) / shares)
        whole = cls(np.arange(quotes.size), quotes.years, log_strikes, quotes.vols, ones, shares)
        return whole._replace(vols=whole.random_vols(quotes.vols))

    def take(self, which: Indices) -> Self:
        return type(self)(self.places[which], *(column[which] for column in self[1:]))

    def vols_at(self, prices: Floats) -> Floats:
        """From options out of the money, on a random part whose forward is 1."""
        signs = np.where(self.log_strikes < 0.0, -1.0, 1.0)
        deviations = black_deviation(signs, np.ones(prices.size), np.exp(self.log_strikes), prices)
        return np.asarray(deviations / np.sqrt(self.years))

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
