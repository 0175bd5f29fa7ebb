"""How a surface of local volatility follows its quotes. Heston's five and the mixing are held.

A shift is added to the surface's own volatility at each quote, and is met with the least change of shape. So a shift
of 0 changes nothing, and the quotes' noise is not fitted again.
"""

import functools
import math
from typing import Self

import numpy as np

from heston_xl.calibration.moved_quotes import checked_shifts, moved_quotes
from heston_xl.calibration.settings import FitSettings
from heston_xl.calibration.slv.surface_fit import floored_vols, moved_surface, penalty, residual_factors, target_prices
from heston_xl.calibration.slv.targets import VolTargets
from heston_xl.errors import InputError
from heston_xl.input_warnings import warn
from heston_xl.market.chain import Quotes, by_expiry, middle_by_expiry
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.slv.europeans import coarse_prices, knot_slopes, money_deviation
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.numerics.arrays import Floats

_STEP = 1e-5  # This is of a volatility, or a share of the spot.
_SAME_MARKET = 1e-11
_NEAR = 0.3  # If no knot's logarithm moves further, the leverage keeps its mesh.
_LARGEST_SHORTFALL, _NEGLIGIBLE_SHORTFALL = 0.2, 5e-4  # These are a share of the shift, and a volatility.
_OWN_DEVIATIONS = np.linspace(-2.5, 2.5, 11)


class SurfaceRefit:
    """It has the interface of `Refit`. Each of the surface's expiries must have some of the `quotes`."""

    warnings: tuple[str, ...] = ()
    expiry_warnings: tuple[str, ...] = ()

    @np.errstate(all="ignore")
    def __init__(self, quotes: Quotes, settings: FitSettings, model: StochasticLocalVol, market: Market) -> None:
        self.quotes, self.model, self._settings, self._market = quotes, model, settings, market
        quoted = VolTargets.of(quotes, settings, market)
        own = quoted._replace(vols=_own_vols(model.surface, quoted))
        self._own = own.take(np.flatnonzero(own.vols > 0.0))

    @classmethod
    def of_model(cls, model: StochasticLocalVol, market: Market) -> Self:
        """For a surface with no quotes: its own volatilities, at its expiries and at standard strikes."""
        surface = model.surface
        years = np.repeat(surface.expiries, _OWN_DEVIATIONS.size)
        logs = np.outer([money_deviation(surface, each) for each in surface.expiries.tolist()], _OWN_DEVIATIONS).ravel()
        forwards, escrows, unknown = market.forwards(years), market.escrow(years), np.full(years.size, math.nan)
        targets = VolTargets(np.arange(years.size), years, logs, unknown, unknown, 1.0 - escrows / forwards)
        strikes, vols = escrows + (forwards - escrows) * np.exp(logs), targets.quoted_vols(_own_vols(surface, targets))
        signs, discounts = np.where(logs < 0.0, -1.0, 1.0), market.discounts(years)
        quotes = Quotes(unknown, years, strikes, signs, forwards, discounts, vols, unknown, unknown, unknown, {})
        return cls(quotes.but(prices=quotes.prices_at(vols)), FitSettings(), model, market)

    @property
    def has_its_expiries(self) -> bool:
        years, expiries = np.unique(self._own.years), self.model.surface.expiries
        return years.size == expiries.size and bool(np.abs(years - expiries).max() <= NOW)

    @functools.cached_property
    def by_quote(self) -> Floats:
        """The derivative of the model's values, a row each, by each quote's volatility, per unit."""
        own, slopes = self._own, np.zeros((self.model.values.size, self.quotes.size))
        quoted = own.quoted_vols(own.vols)
        per_quote = (own.random_vols(quoted + _STEP) - own.random_vols(quoted - _STEP)) / (2.0 * _STEP)
        slopes[:, own.places] = self._by_target * np.nan_to_num(per_quote)
        return slopes

    def by_spot(self, market: Market) -> Floats:
        """The derivative of the model's values by the spot, when each quote keeps its strike and its volatility."""
        step, shifts = _STEP * market.spot, np.zeros(self.quotes.size)
        up, down = (self._targets(shifts, market.with_spot(market.spot + move)) for move in (step, -step))
        gaps = [each.vols - _own_vols(self.model.surface, each) for each in (up, down)]
        return np.asarray(self._by_target @ np.nan_to_num(gaps[0] - gaps[1]) / (2.0 * step))

    @np.errstate(all="ignore")
    def refitted(self, vol_shifts: Floats, market: Market | None = None) -> StochasticLocalVol:
        """The model once each quote's volatility is shifted, and its forward is that of any `market`."""
        own, surface = self._own, self.model.surface
        targets = self._targets(checked_shifts(self.quotes, vol_shifts), market or self._market)
        if not (targets.vols > 0.0).all():
            raise InputError("This move leaves some of the surface's own options with no volatility. Move them less.")
        expiries = by_expiry(own.years, own.log_strikes)
        growth = np.array([np.median((own.log_strikes - targets.log_strikes)[places]) for places in expiries])
        growth[np.abs(growth) <= _SAME_MARKET] = 0.0
        if not (vol_shifts.any() or growth.any()):
            return self.model
        levels = np.log([targets.vols[places].mean() / own.vols[places].mean() for places in expiries])
        found = moved_surface(surface, targets, growth, levels, self._settings.smoothing)
        shortfall, size = (
            np.sqrt(np.nanmean((targets.vols - each) ** 2)) for each in (_own_vols(found, targets), own.vols)
        )
        if shortfall > max(_LARGEST_SHORTFALL * size, _NEGLIGIBLE_SHORTFALL):
            warn(
                f"the surface misses a scenario's volatilities by {100 * shortfall:.2g} points, root mean square. They "
                "are at or near an arbitrage."
            )
        if growth.any() or np.abs(np.log(found.vols / surface.vols)).max() > _NEAR:
            return self.model.with_surface(found)
        return self.model.with_values(np.append(self.model.values[: -found.vols.size], found.vols))

    def _targets(self, vol_shifts: Floats, market: Market) -> VolTargets:
        """Each keeps its strike, in a market whose forwards may have moved."""
        own, quotes = self._own, self.quotes.take(self._own.places)
        growth = market.forwards(own.years) / middle_by_expiry(own.years, quotes.forwards)
        moved = moved_quotes(quotes.but(vols=own.quoted_vols(own.vols)), vol_shifts[own.places], growth)
        return VolTargets.of_all(moved, market)._replace(places=own.places, weights=own.weights)

    @functools.cached_property
    def _by_target(self) -> Floats:
        """Each slice's least squares, linearised. The slices before it have already moved its prices."""
        own, surface = self._own, self.model.surface
        per_price = floored_vols(target_prices(own), own).per_price
        by_knot = per_price * knot_slopes(surface, own.years, own.log_strikes)[1:] * surface.vols[:, None]
        up, down = (target_prices(own._replace(vols=own.vols + step)) for step in (_STEP, -_STEP))
        gains, logs, done = per_price * (up - down) / (2.0 * _STEP), np.zeros((surface.vols.size, own.years.size)), 0
        for places, vol_slice in zip(by_expiry(own.years, own.log_strikes), surface.slices, strict=True):
            knots, factors = slice(done, done + len(vol_slice.knots)), residual_factors(own.weights[places])
            penalties = penalty(len(vol_slice.knots), self._settings.smoothing)
            wanted, levels = -by_knot[:done, places].T @ logs[:done], np.zeros(own.years.size)
            wanted[np.arange(places.size), places] += gains[places]
            levels[places] = 1.0 / own.vols[places].sum()
            system = np.vstack([factors[:, None] * by_knot[knots, places].T, penalties])
            logs[knots] = np.linalg.pinv(system) @ np.vstack(
                [factors[:, None] * wanted, np.outer(penalties.sum(1), levels)]
            )
            done = knots.stop
        held = np.zeros((self.model.values.size - surface.vols.size, own.years.size))
        return np.vstack([held, surface.vols[:, None] * logs])


@np.errstate(all="ignore")
def _own_vols(surface: LocalVolSurface, targets: VolTargets) -> Floats:
    return targets.vols_at(coarse_prices(surface, targets.years, targets.log_strikes))
