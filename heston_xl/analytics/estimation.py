"""Heston's real-world parameters from log returns, by maximum likelihood."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heston_xl.analytics.likelihoods import UNEXPLAINED, FilteredVariance, atiya_wall, grid_filter
from heston_xl.analytics.transitions import RealWorldParameters
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.errors import InputError
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint, reporting

_NAMES = ("vol_long", "kappa", "vol_of_vol", "rho", "drift")
_FIRST_RETURNS = 21  # whose variance starts Atiya and Wall's recursion
_BUMP = 0.05  # in the search's units, which are about a standard error
_CONVERGED = 0.05  # the distance from the maximum, in standard errors
_LEAST_GAIN = 4.0  # in log likelihood over a constant volatility: about the 5% point for three more parameters
_FILTER_SECONDS, _RECURSION_SECONDS = (1e-3, 4e-6), (5e-5, 2e-8)  # Each is for one trial, and for each of its returns.

_Likelihood = Callable[[RealWorldParameters], FilteredVariance]


@dataclass(frozen=True)
class LikelihoodFit:
    parameters: RealWorldParameters
    errors: RealWorldParameters  # standard errors; NaN where there is none
    filtered: FilteredVariance
    notes: tuple[Note, ...]
    converged: bool = True  # It is False if the search ended at no clear maximum.


def _limited(
    likelihood: _Likelihood, returns: int, cost: tuple[float, float], limit: float, advance: Callable[[int], None]
) -> _Likelihood:
    """The same function, which reports each trial, and refuses those that the time limit has no room for."""
    trials, seconds = itertools.count(1), cost[0] + cost[1] * returns

    def trial(parameters: RealWorldParameters) -> FilteredVariance:
        checkpoint()
        if next(trials) * seconds > limit:
            raise InputError(
                f"history: the search did not converge with max_seconds={limit:g}, so there is no estimate. "
                "Raise that setting, or use a shorter history."
            )
        advance(1)
        return likelihood(parameters)

    return trial


class _Search:
    """Coordinates in which the likelihood is nearly round: logarithms and atanh(rho), over their usual errors."""

    def __init__(self, returns: Floats, step: float) -> None:
        seen = returns[~np.isnan(returns)]
        variance, years = float(seen.var()) / step, seen.size * step
        vol, drift = math.sqrt(variance), float(seen.mean()) / step + 0.5 * variance
        self.units = np.array([0.5, 0.9, 0.4, 0.3, 0.8 * vol]) / math.sqrt(years)
        self.starts = [
            self._point(RealWorldParameters(variance, kappa, vol * math.sqrt(kappa / feller), rho, drift))
            for kappa, feller, rho in itertools.product((2.0, min(12.0, 0.5 / step)), (0.7, 4.0), (-0.5, 0.1))
        ]
        self.lowest = self._point(
            RealWorldParameters(variance / 25, 0.05, 0.05 * vol, -0.99, drift - 10 * self.units[-1])
        )
        self.highest = self._point(
            RealWorldParameters(variance * 25, 1.0 / step, 40 * vol, 0.99, drift + 10 * self.units[-1])
        )
        self.constant_vol_likelihood = -0.5 * seen.size * (math.log(2 * math.pi * variance * step) + 1.0)

    def _point(self, parameters: RealWorldParameters) -> Floats:
        return np.asarray([*np.log(parameters[:3]), math.atanh(parameters.rho), parameters.drift] / self.units)

    def parameters(self, point: Floats) -> RealWorldParameters:
        theta, kappa, sigma, rho, drift = (point * self.units).tolist()
        return RealWorldParameters(math.exp(theta), math.exp(kappa), math.exp(sigma), math.tanh(rho), drift)

    def slopes(self, point: Floats) -> Floats:
        """Each parameter's derivative by its coordinate."""
        at = self.parameters(point)
        return np.asarray([at.theta, at.kappa, at.sigma, 1.0 - at.rho**2, 1.0] * self.units)

    def maximum(self, likelihood: _Likelihood, smooth: bool) -> Floats:
        from scipy.optimize import minimize

        def loss(point: Floats) -> float:
            value = self.constant_vol_likelihood - float(likelihood(self.parameters(point)).log_densities.sum())
            return value if math.isfinite(value) else 1e100

        method, options = (
            ("SLSQP", {"eps": 1e-4, "ftol": 1e-5, "maxiter": 60})
            if smooth
            else ("Nelder-Mead", {"xatol": 1e-3, "fatol": 1e-3, "maxfev": 3000})
        )
        start = np.clip(min(self.starts, key=loss), self.lowest, self.highest)
        bounds = np.column_stack((self.lowest, self.highest))
        return np.asarray(minimize(loss, start, method=method, bounds=bounds, options=options).x)


def estimate_by_filter(returns: Floats, step: float, max_seconds: float = LONGEST_SECONDS) -> LikelihoodFit:
    """By the grid filter. `step` is the years that a return spans, and NaN is a return that was not seen."""
    likelihood = functools.partial(grid_filter, returns=returns, step=step)
    with reporting("estimating") as advance:
        limited = _limited(likelihood, returns.size, _FILTER_SECONDS, max_seconds, advance)
        return _filter_fit(_Search(returns, step), limited)


def _filter_fit(search: _Search, likelihood: _Likelihood) -> LikelihoodFit:
    point = search.maximum(likelihood, smooth=True)
    parameters, errors = search.parameters(point), np.full(point.size, math.nan)
    filtered = likelihood(parameters)
    if filtered.log_densities.min() == UNEXPLAINED:
        raise InputError("history has a return too large for the model to explain. Set outliers=skip.")
    if filtered.log_densities.sum() - search.constant_vol_likelihood < _LEAST_GAIN:
        warning = Note.warning(
            "a constant volatility explains these returns about as well, so they do not fix kappa, "
            "vol_of_vol or rho. Use a longer history, of daily prices."
        )
        return LikelihoodFit(parameters, RealWorldParameters(*errors.tolist()), filtered, (warning,))
    free = (point > search.lowest + _BUMP) & (point < search.highest - _BUMP)
    notes = [
        Note.warning(f"{name} ended on a limit of the search, so this history does not fix it.")
        for name in itertools.compress(_NAMES, ~free)
    ]
    errors[free] = _standard_errors(
        lambda move: likelihood(search.parameters(point + move)).log_densities, _BUMP * np.eye(point.size)[free]
    )
    converged = not np.isnan(errors[free]).any()
    if not converged:
        notes.append(Note.warning("the search found no clear maximum, so these estimates are not reliable."))
    return LikelihoodFit(
        parameters, RealWorldParameters(*(errors * search.slopes(point)).tolist()), filtered, tuple(notes), converged
    )


def _standard_errors(log_densities: Callable[[Floats], Floats], bumps: Floats) -> Floats:
    """White's sandwich, which holds even if returns have fatter tails than the model. NaN if not at a maximum."""
    centre = log_densities(np.zeros(bumps.shape[1])).sum()
    ups, downs = (np.array([log_densities(sign * bump) for bump in bumps]) for sign in (1.0, -1.0))
    scores, bends = 0.5 * (ups - downs), 2.0 * centre - (ups + downs).sum(axis=-1)
    information = np.diag(bends)
    for first, second in itertools.combinations(range(len(bumps)), 2):
        both = bumps[first] + bumps[second]
        bend = 2.0 * centre - log_densities(both).sum() - log_densities(-both).sum()
        information[first, second] = information[second, first] = 0.5 * (bend - bends[first] - bends[second])
    if np.linalg.eigvalsh(information)[0] > 0.0:
        influences = np.linalg.solve(information, scores)
        if scores.sum(axis=1) @ influences.sum(axis=1) <= _CONVERGED**2:
            return np.asarray(_BUMP * np.linalg.norm(influences, axis=1))
    return np.full(len(bumps), math.nan)


def estimate_by_atiya_wall(returns: Floats, step: float, max_seconds: float = LONGEST_SECONDS) -> LikelihoodFit:
    """Its likelihood jumps where the recursion changes branch, so it gives no standard errors."""
    seen = returns[~np.isnan(returns)]
    v0 = float(np.mean(seen[:_FIRST_RETURNS] ** 2) or seen.var()) / step
    search, likelihood = _Search(returns, step), functools.partial(atiya_wall, returns=returns, step=step, v0=v0)
    with reporting("estimating") as advance:
        limited = _limited(likelihood, returns.size, _RECURSION_SECONDS, max_seconds, advance)
        parameters = search.parameters(search.maximum(limited, smooth=False))
    warning = Note.warning(
        "Atiya and Wall's recursion is for comparison only. It does not recover known parameters, "
        "and gives no standard errors."
    )
    return LikelihoodFit(
        parameters, RealWorldParameters(*[math.nan] * len(parameters)), likelihood(parameters), (warning,)
    )
