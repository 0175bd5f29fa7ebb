"""Fits the local volatility itself, one expiry after another, so that no quote is ever differentiated."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.calibration.slv.targets import VolTargets
from heston_xl.errors import InputError, refusal
from heston_xl.market.black import implied_deviations, shares
from heston_xl.market.chain import by_expiry
from heston_xl.models.slv.dupire import DupireState, StrikeReader, extrapolated, knot_weights, step_lengths
from heston_xl.models.slv.europeans import FITTING_FINENESSES
from heston_xl.models.slv.surface import LARGEST_LOCAL_VOL, LEAST_LOCAL_VOL, MOST_EXPIRIES, LocalVolSurface, VolSlice
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_STIFFNESS_PER_SMOOTHING = 3e-3
_LEVEL_PULL = 1e-4  # A knot that strays from the quotes' level by a factor of e costs as much as this miss of them all.
_PRICE_FLOOR = 1e-7  # In deviations. It is added to both prices, so that a far wing has a volatility to steer by.
_LEAST_KNOT_GAP = 0.15  # This is in the knots' own coordinate.
_NOISE_TO_STIFFEN = 3e-3
_MOST_PRICINGS = 200
_CAUCHY_MEDIANS, _LEAST_ROBUST_SCALE, _ROBUST_ROUNDS = 3.5, 1e-3, 3
_LOG_LIMITS = math.log(10.0 * LEAST_LOCAL_VOL), math.log(0.5 * LARGEST_LOCAL_VOL)


def fit_surface(targets: VolTargets, knots: int, smoothing: float, robust: bool = False) -> LocalVolSurface:
    if not targets.years.size:
        raise InputError("The model slv needs quotes that have a volatility, but there are none.")
    expiries = [targets.take(places) for places in by_expiry(targets.years, targets.log_strikes)]
    if len(expiries) > MOST_EXPIRIES:
        raise refusal("the number of expiries", len(expiries), f"be at most {MOST_EXPIRIES} for the model slv")
    fitter, slices = _SliceFitter(), []
    for own in expiries:
        places = _knots_for(own, knots)
        level = np.full(len(places), math.log(own.vols.mean()))
        first = np.log(np.interp(places, own.log_strikes, own.vols))
        found = fitter.fitted(own, places, first, level, smoothing)
        noise = float(np.linalg.norm(residual_factors(own.weights) * fitter.misses(own, places, found)[0]))
        stiffer = smoothing * max(noise / _NOISE_TO_STIFFEN, 1.0) ** 2
        if stiffer > smoothing:  # Bends that chase noisy quotes would make the local volatility wild.
            found = fitter.fitted(own, places, first, level, stiffer)
        for _ in range(_ROBUST_ROUNDS * robust):
            misses = fitter.misses(own, places, found)[0]
            scale = max(_CAUCHY_MEDIANS * float(np.median(np.abs(misses))), _LEAST_ROBUST_SCALE)
            reweighed = own._replace(weights=own.weights / (1.0 + (misses / scale) ** 2))
            found = fitter.fitted(reweighed, places, found, level, stiffer)
        slices.append(fitter.keep(own, places, found))
    return LocalVolSurface(slices)


def moved_surface(
    surface: LocalVolSurface, targets: VolTargets, growth: Floats, level_moves: Floats, smoothing: float
) -> LocalVolSurface:
    """The surface that meets the targets with the least change of shape. Each expiry has targets.

    growth, level_moves: for each slice, the logarithms of the factors by which its forward and its quotes have moved.
    """
    fitter, slices = _SliceFitter(), []
    expiries = by_expiry(targets.years, targets.log_strikes)
    for places, old, log_growth, level_move in zip(expiries, surface.slices, growth, level_moves, strict=True):
        own, knots = targets.take(places), tuple((np.array(old.knots) - log_growth).tolist())
        centre = np.log(old.vols) + level_move
        slices.append(fitter.keep(own, knots, fitter.fitted(own, knots, centre, centre, smoothing)))
    return LocalVolSurface(slices)


def penalty(knots: int, smoothing: float) -> Floats:
    """The residuals, a row each, per unit of each knot's log volatility: its bends, and then a weak pull to a level."""
    stiffness = _STIFFNESS_PER_SMOOTHING * smoothing * (knots - 1) ** 1.5
    return np.vstack([stiffness * np.diff(np.eye(knots), 2, axis=0), _LEVEL_PULL / math.sqrt(knots) * np.eye(knots)])


def residual_factors(weights: Floats) -> Floats:
    """They make one expiry's sum of squares a weighted mean."""
    return np.asarray(np.sqrt(weights / weights.sum()))


class FlooredVols(NamedTuple):
    """Black volatilities of prices that have been raised by a floor, and their derivatives by those prices."""

    vols: Floats
    per_price: Floats


def floored_vols(prices: Floats, targets: VolTargets) -> FlooredVols:
    """From options out of the money on a forward of 1."""
    roots, limits = np.sqrt(targets.years), np.exp(np.minimum(targets.log_strikes, 0.0))
    normalised = (np.maximum(prices, 0.0) / limits + _PRICE_FLOOR * targets.vols * roots).clip(max=1.0 - 1e-9)
    deviations = implied_deviations(targets.log_strikes, normalised, np.zeros(prices.size))
    return FlooredVols(deviations / roots, 1.0 / (limits * roots * shares(targets.log_strikes, deviations)[1]))


def target_prices(targets: VolTargets) -> Floats:
    normalised, _ = shares(targets.log_strikes, targets.vols * np.sqrt(targets.years))
    return np.asarray(np.exp(np.minimum(targets.log_strikes, 0.0)) * normalised)


def _knots_for(own: VolTargets, most: int) -> tuple[float, ...]:
    """They span the quotes, evenly in asinh(k/d), where d is the deviation at the money."""
    deviation = float(np.interp(0.0, own.log_strikes, own.vols)) * math.sqrt(own.years[0])
    first, last = np.arcsinh(own.log_strikes[[0, -1]] / deviation)
    count = min(most, np.unique(own.log_strikes).size, 1 + int((last - first) / _LEAST_KNOT_GAP))
    return tuple((deviation * np.sinh(np.linspace(first, last, count))).tolist())


class _SliceFitter:
    """Dupire's equation up to the last expiry that has been kept, and trials of the next slice."""

    def __init__(self) -> None:
        self._start, self._states = 0.0, [DupireState.today(fineness) for fineness in FITTING_FINENESSES]
        self._readers: list[StrikeReader] = []
        self._wanted = np.empty(0)

    def fitted(
        self, own: VolTargets, knots: tuple[float, ...], first: Floats, centre: Floats, smoothing: float
    ) -> Floats:
        """The knots' log volatilities, from a `first` guess. The penalty is on their distance from the `centre`."""
        from scipy.optimize import leastsq

        self._readers = [StrikeReader.at(own.log_strikes, fineness) for fineness in FITTING_FINENESSES]
        self._wanted = floored_vols(target_prices(own), own).vols
        factors, penalties = residual_factors(own.weights), penalty(len(knots), smoothing)
        known: dict[bytes, tuple[Floats, Floats]] = {}

        def both(change: Floats) -> tuple[Floats, Floats]:
            if (key := change.tobytes()) not in known:
                checkpoint()
                misses, slopes = self.misses(own, knots, first + change)
                residuals = np.append(factors * misses, penalties @ (first + change - centre))
                known[key] = residuals, np.hstack([factors * slopes, penalties.T])
            return known[key]

        change, *_ = leastsq(
            lambda change: both(change)[0], np.zeros(first.size), Dfun=lambda change: both(change)[1], full_output=True,
            col_deriv=True, ftol=1e-8, xtol=1e-8, maxfev=_MOST_PRICINGS, factor=1.0, diag=np.ones(first.size),
        )  # fmt: skip
        return np.asarray((first + change).clip(*_LOG_LIMITS))

    def misses(self, own: VolTargets, knots: tuple[float, ...], log_vols: Floats) -> tuple[Floats, Floats]:
        """Model less target for each quote, and a row of its derivatives for each knot."""
        pairs = [*zip(self._readers, self._advanced(own, knots, log_vols, with_slopes=True), strict=True)]
        vols, per_price = floored_vols(extrapolated(*(read.prices(state.time_values) for read, state in pairs)), own)
        return vols - self._wanted, per_price * extrapolated(*(read.slopes(state.tangents) for read, state in pairs))

    def keep(self, own: VolTargets, knots: tuple[float, ...], log_vols: Floats) -> VolSlice:
        self._states, self._start = self._advanced(own, knots, log_vols, with_slopes=False), float(own.years[0])
        return VolSlice(self._start, knots, tuple(np.exp(log_vols).tolist()))

    def _advanced(
        self, own: VolTargets, knots: tuple[float, ...], log_vols: Floats, with_slopes: bool
    ) -> list[DupireState]:
        expiry, found = float(own.years[0]), []
        for state in self._states:
            weights = knot_weights(knots, state.fineness)
            steps, at_nodes = (
                step_lengths(self._start, expiry, expiry, state.fineness),
                weights @ log_vols.clip(*_LOG_LIMITS),
            )
            widened = state.with_more_directions(len(knots) * with_slopes)
            found.append(widened.advanced(at_nodes, steps, weights if with_slopes else None))
        return found
