"""Control variates: quantities on a path whose mean is known to be 0. Each is of order 1."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.fourier.moments import log_moments
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.market.black import black_price
from heston_xl.models.base import Model
from heston_xl.models.quanto import quanto_drift
from heston_xl.models.variance_equation.model import VarianceEquationModel
from heston_xl.numerics.arrays import Floats

PathFunction = Callable[[SimulatedPaths], Floats]
"""A number for each path."""

_FAR_STRIKES: Floats = np.exp2(np.arange(3.0, 25.0))
_HEAVY = 1e-3
_POWERS = np.array([1.0, 1.25, 1.5, 2.0, 4.0, 8.0])
_WILDEST_LOG_SPREAD = 1.5
_MOST_PUTS = 4
_EXACT_VOL = 1e-6  # A formula that is this good in volatility can give a control its mean.


@dataclasses.dataclass(frozen=True)
class Estimator:
    """The mean of `value` is a claim's present value, whatever multiples of `controls` are taken from it.

    `value` may give further rows, which are controls that come with it.
    """

    grid: MarketOnGrid
    value: PathFunction
    controls: tuple[PathFunction, ...] = ()
    floor: float = -math.inf  # This is what exercise pays today.
    least_width: int = 0  # It wants at least so many paths at a time, if they fit in memory.
    needs_own_moves: bool = False
    is_smooth: bool = False  # It has no kink or jump, so even a few paths show how much noise its Greeks have.
    paired_rows: int | None = None  # Each row is multiplied only by the first so many, of which the first holds ones.


def _options(model: Model, years: float, sign: float, strikes: Floats) -> Floats:
    ones = np.ones(strikes.size)
    return np.asarray(option_rows(model, sign * ones, strikes, years * ones, ones)[VALUE])


@functools.lru_cache(maxsize=256)
def _far_calls(model: Model, years: float) -> Floats:
    """Where the formula gives up, as it may with jumps, Markov's bound stands in.

    For a model with no formula, Black's stands in at twice the variance that the price may have.
    """
    if isinstance(model, VarianceEquationModel):  # The paths' martingale has about the tail of that model's price.
        return _far_calls(model.plain, years)
    if not model.has_european_formula():
        total_vol = math.sqrt(2.0 * (model.mean_variation(years) + process_of(model).excursion(years)))
        ones = np.ones(_FAR_STRIKES.size)
        return black_price(ones, ones, _FAR_STRIKES, total_vol * ones)
    calls = _options(model, years, 1.0, _FAR_STRIKES)
    if np.isnan(calls).any():
        moments = log_moments(model, years, _POWERS.astype(complex))[0].real
        bounds = np.exp(np.fmin.reduce(moments + (1.0 - _POWERS) * np.log(_FAR_STRIKES)[:, None], axis=1))
        calls = np.where(np.isnan(calls), bounds, calls)
    return calls


def wild_variance(model: Model, years: float) -> bool:
    """Whether so much of the variance comes from rare paths that it would mislead as a control."""
    return process_of(model).log_spread(years) > _WILDEST_LOG_SPREAD


def heavy_tailed(model: Model, years: float) -> bool:
    """Whether so much of the forward comes from rare paths that the price would mislead as a control."""
    return bool(_far_calls(model, years)[0] > _HEAVY)


def unseen_forward(model: Model, years: float, paths: int) -> float:
    """The share of the forward that comes from prices too rare to be among so many paths."""
    calls = _far_calls(model, years)
    return float(calls[calls * paths < 10.0 * _FAR_STRIKES].max(initial=calls[-1]))


def usual_controls(grid: MarketOnGrid, *linear: PathFunction) -> tuple[PathFunction, ...]:
    """The variance and the price. `linear` are further controls that grow with the price."""
    if heavy_tailed(grid.model, grid.expiry):
        return variance_controls(grid)
    return (*variance_controls(grid), lambda path: path.price_surprise, *linear)


def variance_controls(grid: MarketOnGrid, first: int = 0) -> tuple[PathFunction, ...]:
    """The variance's integral and the squared jumps, from the node `first` to the last."""
    model, times = grid.model, grid.times
    mean, jumps = model.mean_variance(times[-1]) - model.mean_variance(times[first]), process_of(model).jumps
    mean_squares = jumps.rate * (times[-1] - times[first]) * jumps.mean_square

    def integral(path: SimulatedPaths) -> Floats:
        return np.asarray((path.paths.integrated[first + 1 :].sum(axis=0) - mean) / (mean or 1.0))

    def squares(path: SimulatedPaths) -> Floats:
        assert path.paths.jumps
        return np.asarray(path.paths.jumps.squares(first, path.paths.width) / mean_squares - 1.0)

    has_no_formula = quanto_drift(model).variance or (model.leverage and quanto_drift(model).price)
    if wild_variance(model, times[-1]) or has_no_formula:
        return ()
    return (integral, squares) if mean_squares else (integral,)


def european_puts(grid: MarketOnGrid, *strikes: float) -> tuple[PathFunction, ...]:
    """Puts on the price, if the model has an exact formula for them. Only escrowed dividends count in it."""

    def put(strike: float, mean: float) -> PathFunction:
        return lambda path: (np.maximum(strike - np.exp(path.paths.log_ratios[-1]), 0.0) - mean) / strike

    model = grid.model
    if isinstance(model, VarianceEquationModel) and not quanto_drift(model).variance:
        model = model.plain  # The paths' martingale, on which these puts are, has the law of that model's price.
    has_other_law = any(quanto_drift(model)) or process_of(model).has_random_rates
    if not model.has_european_formula() or (model.vol_tolerance > _EXACT_VOL and not model.leverage) or has_other_law:
        return ()
    escrow = float(grid.escrow[-1])
    shares = sorted({(strike - escrow) / grid.forward for strike in strikes if escrow < strike < math.inf})[:_MOST_PUTS]
    means = {share: float(_options(model, grid.expiry, -1.0, np.array([share]))[0]) for share in shares}
    return tuple(put(share, mean) for share, mean in means.items() if math.isfinite(mean))
