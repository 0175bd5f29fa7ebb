"""How a fitted model moves when its quotes do: the fit's objective, rebuilt at its optimum without a search."""

import dataclasses
import functools
import math
from typing import Self

import numpy as np

from heston_xl.calibration.escrowed import under_escrow
from heston_xl.calibration.fit_objective import FitObjective, parameter_bounds
from heston_xl.calibration.linearity import LinearityCheck
from heston_xl.calibration.local_fit import SHARP_GAIN, local_minimum
from heston_xl.calibration.losses import ErrorMetric
from heston_xl.calibration.moved_quotes import checked_shifts, moved_quotes
from heston_xl.calibration.objective import typical_sizes
from heston_xl.calibration.own_quotes import bounds_around, standard_quotes, with_own_vols
from heston_xl.calibration.periods import change_penalty, with_periods
from heston_xl.calibration.problem import ON_BOUND
from heston_xl.calibration.search import flat_fit_settings, search
from heston_xl.calibration.settings import FitSettings
from heston_xl.calibration.stationary import StationaryPoint
from heston_xl.engines.european import implied_vols
from heston_xl.errors import InputError, listed
from heston_xl.market.chain import Quotes, by_expiry, middle_by_expiry
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Mask

_FIT_ANCHOR, _OWN_ANCHOR = 0.01, 0.1  # See `StationaryPoint`.
_LEAST_NOISE = 10  # In hundredths of a volatility point: no real quote is surer.
_STEP = 1e-5  # of a volatility, of the spot, or of a parameter of the flat fit
_SAME_MARKET = 1e-11  # A stored forward is good to about this share of itself.
_OPTIMAL_VOLS, _CHECKING_ITERATIONS = 2e-4, 10
_FAR = 0.5  # of a parameter's typical size
_CHECKING_GAIN = 1e-7  # A refit that only checks a slope to 1% may stop here.


class Refit:
    """The quotes, the settings and the model of a fit.

    robust_scale: that of the fit's `Optimum`. It is held as the quotes move.
    market: the fit's own. It is needed only if the fit escrowed cash dividends.
    bounds: the lower and the upper for each parameter, in place of those of the settings, for a model that no
        search has found.
    """

    def __init__(
        self,
        quotes: Quotes,
        settings: FitSettings,
        model: Model,
        robust_scale: float | None = None,
        *,
        market: Market | None = None,
        bounds: tuple[Floats, Floats] | None = None,
        anchor: float = _FIT_ANCHOR,
    ) -> None:
        if settings.metric is not ErrorMetric.SQUARES:
            raise InputError("Only a fit by least squares moves smoothly with its quotes.")
        self.quotes, self.model, self._robust_scale, self._anchor = quotes, model, robust_scale, anchor
        self._settings = dataclasses.replace(settings, model=type(model))
        self._escrow = market if market is not None and market.is_escrowed else None
        self._used: Mask = (quotes.vols > 0.0) | (not settings.needs_vols)
        self._fitted = quotes.take(self._used)
        self._is_of_a_fit = bounds is None
        self._lower, self._upper = bounds or parameter_bounds(model, settings)

    @classmethod
    def of_model(cls, model: Model, market: Market, quotes: Quotes | None = None) -> Self:
        """For a model with no fit: its own volatilities, on a standard grid or at the `quotes`' dates and strikes."""
        settings = FitSettings(model=type(model), smoothing=0.0)
        method = under_escrow(settings, market).method
        own = standard_quotes(model, market, method) if quotes is None else with_own_vols(model, quotes, market, method)
        return cls(own, settings, model, market=market, bounds=bounds_around(model), anchor=_OWN_ANCHOR)

    @functools.cached_property
    @np.errstate(all="ignore")
    def by_quote(self) -> Floats:
        """The derivative of the model's values, a row each, by each quote's volatility, per unit."""
        step = float(np.min(0.5 * self._fitted.vols, where=self._fitted.vols > 0.0, initial=_STEP))
        # A quote's part of the gradient depends on no other quote, so one move of them all gives each one's slope.
        objectives = (self._objective(moved_quotes(self._fitted, shift), self._escrow) for shift in (step, -step))
        up, down = map(self._gradient_by_quote, objectives)
        changes = (up - down) / (2.0 * step)
        if self._flat:
            changes += self._gradient_by_flat @ self._flat.by_quote
        slopes = np.zeros((self.model.values.size, self.quotes.size))
        slopes[:, self._used] = self._point.response(changes)
        return np.where(self.quotes.vols > 0.0, slopes, 0.0)

    @np.errstate(all="ignore")
    def by_spot(self, market: Market) -> Floats:
        """The derivative of the model's values by the spot, when each quote keeps its strike and its volatility."""
        years, step, gradients = self._fitted.years, _STEP * market.spot, []
        for moved in (market.with_spot(market.spot + step), market.with_spot(market.spot - step)):
            quotes = moved_quotes(self._fitted, 0.0, moved.forwards(years) / market.forwards(years))
            gradients.append(self._gradient_by_quote(self._objective(quotes, self._escrow and moved)).sum(axis=1))
        changes = (gradients[0] - gradients[1]) / (2.0 * step)
        if self._flat:
            changes += self._gradient_by_flat @ self._flat.by_spot(market)
        return self._point.response(changes)

    @np.errstate(all="ignore")
    def refitted(self, vol_shifts: Floats, market: Market | None = None, *, roughly: bool = False) -> Model:
        """The optimum once each quote's volatility is shifted, and its forward is that of any `market`.

        It is the nearest one, unless that lies far off and a new search finds a better one.
        roughly: whether the nearest will do, and only as sharply as a check of a slope needs.
        """
        shifts, quotes = checked_shifts(self.quotes, vol_shifts), self._fitted
        growth = discounting = np.ones(quotes.size)
        if market is not None:
            growth = market.forwards(quotes.years) / middle_by_expiry(quotes.years, quotes.forwards)
            discounting = market.discounts(quotes.years) / middle_by_expiry(quotes.years, quotes.discounts)
        if not shifts.any() and np.abs(np.append(growth, discounting) - 1.0).max() <= _SAME_MARKET:
            return self.model
        shifted = moved_quotes(quotes, shifts[self._used], growth, discounting)
        flat = self._flat.refitted(shifts[self._used], market, roughly=roughly) if self._flat else None
        objective = self._objective(shifted, self._escrow and (market or self._escrow), flat)
        changes = self._gradient_by_quote(objective).sum(axis=1) - self._point.gradient
        estimate, (lower, upper) = self.model.values + self._point.response(changes), self._bounds_at_model
        # The linear estimate is the better start for a small move. For a large one it may pass a bound, and a fit
        # that began there, with no vol of vol or no jumps, would have no slope to come back by.
        starts = [self.model.values, *[estimate] * bool(np.all((lower <= estimate) & (estimate <= upper)))]
        loss = self._point.anchored(objective.residuals(self._robust_scale))
        gain = _CHECKING_GAIN if roughly else SHARP_GAIN
        values, converged = local_minimum(loss, objective, lower, upper, starts, least_gain=gain)
        if self._is_of_a_fit and not roughly and self._is_far(values):
            periods = self._period_ends if self.model.has_periods else None
            found = search(shifted, dataclasses.replace(objective.settings, periods=periods)).model
            values, converged = local_minimum(loss, objective, lower, upper, [values, found.values])
        if not converged:
            raise InputError(
                "The fit to the moved quotes did not converge. Move them less, or fix a parameter of the fit."
            )
        return self.model.with_values(values)

    @functools.cached_property
    @np.errstate(all="ignore")
    def is_optimal(self) -> bool:
        """Whether a few more steps would move each expiry's volatilities by under 0.02 points, root mean square."""
        objective, quotes = self._own_objective, self._fitted
        loss = objective.residuals(self._robust_scale)
        values, _ = local_minimum(loss, objective, self._lower, self._upper, [self.model.values], _CHECKING_ITERATIONS)
        if np.isnan(values).any():
            return False
        before, after = (
            implied_vols(model, quotes.years, quotes.smile.log_strikes, objective.settings.method)
            for model in (self.model, self.model.with_values(values))
        )
        squares = np.nan_to_num(after - before) ** 2
        return all(squares[places].mean() < _OPTIMAL_VOLS**2 for places in by_expiry(quotes.years, quotes.strikes))

    @functools.cached_property
    @np.errstate(all="ignore")
    def warnings(self) -> list[str]:
        """What limits the risk that is worked out from this refit, in whole sentences."""
        point, texts = self._point, []
        if (on_bound := point.held & (self._lower < self._upper)).any():
            texts.append(f"The fit ended on a bound of {self._names(on_bound)}, which is held as the quotes move.")
        if point.feller_places:
            texts.append("The fit ended on the bound that the Feller condition sets, which is held as the quotes move.")
        if (loose := point.loose(_LEAST_NOISE)).any():
            texts.append(
                f"The quotes barely identify {self._names(loose)}, so the risk of trades unlike them is unsure."
            )
        if any(record.get("until", 0.0) >= self._fitted.years.max() - NOW for record in self.model.records()[:-1]):
            texts.append("No quote expires in the model's last period, so the risk of trades that do is unsure.")
        return texts + self._linearity.parallel_warnings()

    @functools.cached_property
    @np.errstate(all="ignore")
    def expiry_warnings(self) -> list[str]:
        """What further limits the vega to one expiry. It costs up to two refits for each."""
        return self._linearity.expiry_warnings()

    @functools.cached_property
    def _linearity(self) -> LinearityCheck:
        refitted = functools.partial(self.refitted, roughly=True)
        return LinearityCheck(self.model, self.quotes, self._own_objective.settings.method, self.by_quote, refitted)

    @functools.cached_property
    def _flat(self) -> "Refit | None":
        """The Heston fit whose error and parameters scale the smoothing between periods."""
        if not (self.model.has_periods and self._settings.smoothing):
            return None
        settings = flat_fit_settings(self._settings)
        heston = search(self._fitted, under_escrow(settings, self._escrow)).model
        return Refit(self._fitted, settings, heston, market=self._escrow)

    @functools.cached_property
    def _own_objective(self) -> FitObjective:
        return self._objective(self._fitted, self._escrow)

    def _objective(self, quotes: Quotes, escrow: Market | None, flat: Model | None = None) -> FitObjective:
        """With no `flat` model it takes that of the unmoved quotes."""
        template = self._in_periods((flat or self._flat.model).values) if self._flat else self.model
        # The scale of the weights moves no optimum. It is held, so that the robust scale keeps its meaning.
        return FitObjective(template, quotes, under_escrow(self._settings, escrow), scaled_as=self._fitted)

    def _in_periods(self, heston: Floats) -> Model:
        return with_periods(next(self.model.starts(heston, np.ones(1))), self._period_ends)

    @property
    def _period_ends(self) -> tuple[float, ...]:
        return tuple(record.get("until", math.inf) for record in self.model.records())

    def _is_far(self, values: Floats) -> bool:
        """Whether a parameter has come to a bound, or has moved by half its size: there lie the false minima."""
        on_bound = np.minimum(values - self._lower, self._upper - values) <= ON_BOUND
        moves = np.abs(values - self.model.values) / typical_sizes(self.model.parameters, self.model.values)
        return bool((on_bound & ~self._point.held).any() or moves.max() > _FAR)

    @functools.cached_property
    def _point(self) -> StationaryPoint:
        loss = self._own_objective.residuals(self._robust_scale)
        point = StationaryPoint(loss, self.model, self._lower, self._upper, self._settings.feller, self._anchor)
        if not point.is_priced:
            raise InputError(f"The model, {self.model}, cannot price some of its quotes, so it is not their fit.")
        return point

    @property
    def _bounds_at_model(self) -> tuple[Floats, Floats]:
        """A value that counts as on its bound may be just inside it, and an edited one may be beyond it."""
        values = self.model.values
        return (
            np.where(values - self._lower <= ON_BOUND, values, self._lower),
            np.where(self._upper - values <= ON_BOUND, values, self._upper),
        )

    def _gradient_by_quote(self, objective: FitObjective) -> Floats:
        """The objective's gradient at the model, split into a column for each of its quotes.

        The square of a penalty's stiffness is a sum over the quotes, so each is given its share of the penalty.
        """
        count = objective.quotes.size
        terms = self._point.gradient_terms(objective.residuals(self._robust_scale))
        prior_size = objective.prior.values.size if objective.prior else 0
        own, of_prior, of_smoothing = np.split(terms, [count, count + prior_size], axis=1)
        if objective.prior:
            own = own + np.outer(of_prior.sum(axis=1), _shares(objective.loss.resolution))
        if self._flat:
            flat_misses = objective.loss(objective.template.values, False)[0]
            own = own + np.outer(of_smoothing.sum(axis=1), _shares(flat_misses))
        return own

    @functools.cached_property
    def _gradient_by_flat(self) -> Floats:
        """The derivative of the smoothing's gradient by each of the flat fit's values, in a column."""
        assert self._flat is not None
        heston, loss = self._flat.model.values, self._own_objective.loss

        def gradient(values: Floats) -> Floats:
            penalty = change_penalty(self._in_periods(values), loss, self._settings.smoothing)
            return penalty @ (self.model.values @ penalty)

        columns = np.zeros((self.model.values.size, heston.size))
        for place in np.flatnonzero(~self._flat._point.held).tolist():
            step = _STEP * np.eye(heston.size)[place]
            columns[:, place] = (gradient(heston + step) - gradient(heston - step)) / (2.0 * _STEP)
        return columns

    def _names(self, which: Mask) -> str:
        parameters = self.model.parameters
        return listed(dict.fromkeys(parameters[place].name for place in np.flatnonzero(which)))


def _shares(residuals: Floats) -> Floats:
    return np.asarray(residuals**2 / max(float(residuals @ residuals), 1e-300))
