"""Finds the best model for some quotes: chooses the starts, minimises from them, and judges the convergence."""

import dataclasses
import itertools
import time
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.descent import LEAST_GAIN, descend
from heston_xl.calibration.escrowed import EscrowedMethod
from heston_xl.calibration.feller import FellerLoss, FellerTransform
from heston_xl.calibration.fit_objective import FitObjective, given_model, parameter_bounds
from heston_xl.calibration.given import given_values, with_given
from heston_xl.calibration.losses import Loss
from heston_xl.calibration.objective import quote_loss
from heston_xl.calibration.optimisers import Optimiser, expected_pricings, minimise
from heston_xl.calibration.optimum import Convergence, Optimum
from heston_xl.calibration.periods import fitted_in_order, with_periods
from heston_xl.calibration.problem import BoundedProblem, Minimum
from heston_xl.calibration.settings import FitSettings
from heston_xl.calibration.starts import ANY_HESTON, gauthier_rivaille_start, heston_starts, term_structure_start
from heston_xl.calibration.time_limit import FitOutOfTime, FitTime, TimedProblem
from heston_xl.engines.fourier.fft import Fft
from heston_xl.engines.random_rates import refuse_escrow
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import all_true, any_true
from heston_xl.progress import reporting

_CAUCHY = 2.385 / 0.6745  # A scale of this many median residuals is 95% efficient where errors are normal.
_ROBUST_ROUNDS = 12
_ROUGH_GAIN = 1e-3  # This is enough to rank starts, and only the best is taken further.
_SAME_MINIMUM = 0.01  # Two starts agree if their errors differ by less than this share.
_FLAT = 1e-3  # A valley is flat if the probing iterations gain less than this share of the error.


def search(quotes: Quotes, settings: FitSettings) -> Optimum:
    """If the time runs out, the result is the best point so far, and is never called converged."""
    with reporting("fitting") as advance:
        return _search(quotes, settings, FitTime(settings.max_seconds, advance))


@np.errstate(all="ignore")  # A trial that cannot be priced is NaN, which the optimisers back away from.
def _search(quotes: Quotes, settings: FitSettings, left: FitTime) -> Optimum:
    began = time.perf_counter()
    template, starts = _template_and_starts(quotes, settings, left)
    lower, upper = parameter_bounds(template, settings)
    whole = FitObjective(template, quotes, settings)
    loss, prior, smoothing = whole.loss, whole.prior, whole.smoothing
    start = given_model(template, settings.start, "start") if isinstance(settings.start, tuple) else None
    feller = FellerTransform(template, lower, upper) if settings.feller else None
    if smoothing is not None:
        starts = [fitted_in_order(template, quotes, settings, smoothing, lower, upper, left), *starts]
    starts = itertools.chain([given.values for given in (start, prior) if given], starts)

    def best(runs: Sequence[Iterable[Floats]], settings: FitSettings, robust_scale: float | None = None) -> Optimum:
        objective = whole.residuals(robust_scale)
        minimised = FellerLoss(objective, feller) if feller else objective
        problem = TimedProblem(minimised, lower, upper, template, quotes, settings, left)
        try:
            minimum = _best_of(problem, [map(feller.coordinates, run) for run in runs] if feller else runs, settings)
            convergence = convergence_of(problem, minimum, settings.probe_iterations)
        except FitOutOfTime as stop:
            minimum, convergence = stop.best, Convergence.OUT_OF_TIME
            if minimum.error == np.inf:
                limit = f"{names().setting('max_seconds')}={settings.max_seconds:g}"
                raise InputError(f"{limit} ran out before the fit had priced all of its quotes.") from None
        if minimum.error == np.inf:
            grid = ", and the FFT's grid" if isinstance(settings.method, Fft) else ""
            raise InputError(
                f"The model cannot price some of these quotes. Check their strikes, expiries and any bounds{grid}."
            )
        values = problem.values(minimum.point)
        model = template.with_values(feller.values(values) if feller else values)
        seconds = time.perf_counter() - began
        return Optimum(
            model, lower, upper, objective, minimum.error, robust_scale, convergence, minimum.iterations, seconds
        )

    optimum = best(_runs(starts, template, settings), settings)
    iterations = optimum.iterations
    for _ in range(_ROBUST_ROUNDS if settings.robust else 0):
        if optimum.convergence is Convergence.OUT_OF_TIME:
            break
        # Outliers inflate the first scale, so it is found again until it stops shrinking.
        scale = _robust_scale(loss, optimum.model)
        if optimum.robust_scale is not None and scale > 0.9 * optimum.robust_scale:
            break
        locally = dataclasses.replace(settings, optimiser=Optimiser.LEVENBERG_MARQUARDT)
        optimum = best([[optimum.model.values]], locally, scale)
        iterations += optimum.iterations
    model = optimum.model if prior else optimum.model.canonical()  # A prior fixes the order of the factors.
    return dataclasses.replace(optimum, model=model, iterations=iterations)


def estimated_seconds(quotes: Quotes, settings: FitSettings) -> float:
    """How long a search of Heston's model will take, to an order of magnitude. It times one pricing of the quotes."""
    template, starts = _template_and_starts(quotes, settings, FitTime(settings.max_seconds, lambda _: None))
    bounds = parameter_bounds(template, settings)
    problem = BoundedProblem(quote_loss(template, quotes, settings), *bounds, settings.metric)
    point = problem.interior_point(next(iter(starts)))
    problem.error(point)  # The first pricing may load compiled code.
    began = time.perf_counter()
    problem.error(point)
    return (time.perf_counter() - began) * expected_pricings(problem, settings)


def flat_fit_settings(settings: FitSettings) -> FitSettings:
    """Those of the Heston fit from which another model starts. A start may be rough, but a fit that also scales the
    smoothing must converge: where it happened to stop would be noise in every refit.
    """
    named = settings.start if isinstance(settings.start, str) else None
    gain = LEAST_GAIN if settings.model.has_periods and settings.smoothing else _ROUGH_GAIN
    return FitSettings(
        loss=settings.loss, weights=settings.weights, start=named, least_gain=gain, method=settings.method
    )


def _template_and_starts(quotes: Quotes, settings: FitSettings, left: FitTime) -> tuple[Model, Iterable[Floats]]:
    """A model of the kind and shape wanted, and values to start from. Other models start from Heston's fit."""
    if settings.model is not Heston:
        given = given_values(settings)
        heston = _search(quotes, flat_fit_settings(settings), left).model
        models = [with_given(each, given) for each in settings.model.starts(heston.values, np.unique(quotes.years))]
        if isinstance(settings.method, EscrowedMethod):
            refuse_escrow(models[0], settings.method.market)
        models = [with_periods(model, settings.periods) for model in models] if settings.periods else models
        return models[0], [model.values for model in models]
    has_vol = quotes.vols > 0.0
    if not any_true(has_vol):
        return ANY_HESTON, [ANY_HESTON.values]
    smile, first = (quotes if all_true(has_vol) else quotes.take(has_vol)).smile, None
    if isinstance(settings.start, str):
        first = gauthier_rivaille_start(smile)
    elif settings.term_structure_start:
        first = term_structure_start(smile)
    return ANY_HESTON, itertools.chain([] if first is None else [first], heston_starts(smile))


def _runs(starts: Iterable[Floats], template: Model, settings: FitSettings) -> list[Iterable[Floats]]:
    """The starts of each run of the optimiser. Within a run, `minimise` tries a later start only if it needs to."""
    if settings.starts is None and settings.model is Heston:
        return [starts]
    # The larger models have false minima away from their bounds too, so each start is a run of its own.
    known = list(starts)
    tried = itertools.chain(known, _random_starts(known[0], template, settings.seed))
    return [[start] for start in itertools.islice(tried, settings.starts or len(known))]


def _random_starts(centre: Floats, template: Model, seed: int) -> Iterator[Floats]:
    """A parameter that may be negative is drawn from its usual range, and any other within a few times `centre`."""
    random = np.random.default_rng(seed)
    low, high = np.array([parameter.usual for parameter in template.parameters], float).T
    while True:
        scaled = np.maximum(centre, 0.01 * high) * np.exp(random.normal(size=centre.size))
        yield np.where(low < 0.0, random.uniform(low, high), scaled)


def _best_of(problem: BoundedProblem, runs: Sequence[Iterable[Floats]], settings: FitSettings) -> Minimum:
    """Unless a number of starts was asked for, runs are only ranked roughly, until two agree on the best."""
    rough = len(runs) > 1 and settings.starts is None
    each = dataclasses.replace(settings, least_gain=_ROUGH_GAIN) if rough else settings
    minima: list[Minimum] = []
    for run in runs:
        minima = sorted([*minima, minimise(problem, run, each)], key=lambda minimum: minimum.error)
        if rough and len(minima) > 1 and minima[1].error <= (1.0 + _SAME_MINIMUM) * minima[0].error:
            break
    if rough:
        minima.insert(0, descend(problem, minima[0].point, settings.max_iterations))
    return minima[0]._replace(iterations=sum(minimum.iterations for minimum in minima))


def convergence_of(problem: BoundedProblem, minimum: Minimum, probe_iterations: int) -> Convergence:
    if minimum.converged:
        return Convergence.CONVERGED
    if probe_iterations:
        gain = minimum.error - descend(problem, minimum.point, probe_iterations).error
        if gain <= max(_FLAT * minimum.error, problem.resolution):
            return Convergence.FLAT_VALLEY
    return Convergence.STOPPED_SHORT


def _robust_scale(loss: Loss, model: Model) -> float:
    misses = np.abs(loss(model.values, False)[0])
    median = float(np.median(misses[misses > 0.0])) if misses.any() else 0.0  # A quote of weight 0 misses by 0.
    return max(_CAUCHY * median, float(loss.resolution.mean()))
