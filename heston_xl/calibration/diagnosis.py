"""How well a model fits its quotes, and how far to trust it: errors, standard errors and warnings."""

import datetime
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heston_xl.calibration.doubts import setting_doubts
from heston_xl.calibration.escrowed import EscrowedMethod
from heston_xl.calibration.far_misses import far_miss_warnings, missed_by_far
from heston_xl.calibration.losses import BASIS_POINT, ErrorMetric, VolLoss
from heston_xl.calibration.objective import typical_sizes
from heston_xl.calibration.optimum import Convergence, Optimum
from heston_xl.calibration.problem import ON_BOUND
from heston_xl.calibration.replication import model_variance, replicated_variance
from heston_xl.calibration.settings import FitSettings
from heston_xl.engines.european import implied_vols, option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.errors import listed
from heston_xl.market.chain import Chain, by_expiry
from heston_xl.models.base import Model, Parameter
from heston_xl.models.heston import Heston
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.serial_dates import to_datetime

_LEAST_NOISE = 10  # In units of Loss.resolution: no real quote is surer than a tenth of a volatility point.
_POOR_FIT = 0.15  # A fit is poor if its error is above this share of the mean volatility.
_OUTLIER = math.sqrt(math.log(5))  # A quote whose Cauchy residual is this many scales keeps a fifth of its weight.
_LOSS_WORDS = {"vol": "volatility", "relative": "relative price", "vega": "vega-weighted price"}


class QuoteErrors(NamedTuple):
    """The unweighted errors of some quotes. 0.01 is one volatility point, and a figure that does not exist is NaN."""

    quotes: int
    rmse_vol: float
    max_vol_error: float
    black_rmse_vol: float  # This is the error of the best single volatility for all expiries.
    inside_bid_ask: float  # This is the share of model prices that lie within the spread.


class ExpiryErrors(NamedTuple):
    """One expiry, with the strikes of its variance swap in annual variance. Undated quotes have no `expiry`."""

    expiry: datetime.datetime | None
    years: float
    forward: float
    errors: QuoteErrors
    replicated_variance: float
    model_variance: float


class Estimate(NamedTuple):
    """A fixed parameter has NaN for its standard error."""

    parameter: Parameter
    value: float
    standard_error: float


class LeverageMisses(NamedTuple):
    """The quotes repriced with the leverage itself, in units of volatility.

    rmse_vol is against the market. rms_miss and worst_miss are against the surface, and `error` is `Leverage.error`.
    """

    rmse_vol: float
    rms_miss: float
    worst_miss: float
    error: float


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Each part is worked out when it is first asked for, so a cell that wants only the model pays for none."""

    chain: Chain
    settings: FitSettings
    optimum: Optimum

    @property
    def model(self) -> Model:
        return self.optimum.model

    @property
    def estimates(self) -> list[Estimate]:
        """One for each number in the model's table."""
        model = self.optimum.model
        return [*map(Estimate, model.parameters, model.values.tolist(), self.standard_errors.tolist())]

    @property
    def leverage_misses(self) -> LeverageMisses | None:
        return None

    @property
    def accepted(self) -> bool:
        """Whether the model may be used for pricing."""
        finished = self.optimum.convergence in (Convergence.CONVERGED, Convergence.FLAT_VALLEY)
        return finished or self.settings.unconverged == "keep"

    @functools.cached_property
    @np.errstate(all="ignore")
    def model_vols(self) -> Floats:
        quotes = self.chain.kept
        return implied_vols(self.model, quotes.years, quotes.smile.log_strikes, self.settings.method)

    @functools.cached_property
    @np.errstate(all="ignore")
    def columns(self) -> dict[str, NDArray[Any]]:
        """Market against model, by heading, with a row per quote. The difference is model less market."""
        quotes, model, method = self.chain.kept, self.model, self.settings.method
        quoted, vols = self.chain.columns(quotes), self.model_vols
        undiscounted = option_rows(model, quotes.signs, quotes.strikes, quotes.years, quotes.forwards, method=method)[
            VALUE
        ]
        return {
            **{name: quoted[name] for name in ("expiry", "strike")},
            "market_vol": quotes.vols,
            "model_vol": vols,
            "difference": vols - quotes.vols,
            **{name: quoted[name] for name in ("type", "years", "forward")},
            "market_price": quotes.prices,
            "model_price": quotes.discounts * undiscounted,
            **{name: quoted[name] for name in ("bid", "ask", "row")},
        }

    @functools.cached_property
    def is_missed_by_far(self) -> Mask:
        return missed_by_far(self.chain.kept, self.model_vols, self.settings)

    @functools.cached_property
    def black_vol(self) -> float:
        """The best single Black-Scholes volatility, which is the mean of those quoted."""
        quoted = self.chain.kept.vols[self.chain.kept.vols > 0.0]
        return float(quoted.sum()) / quoted.size if quoted.size else math.nan

    @property
    def sse_price(self) -> float:
        """The sum of squared price errors."""
        return float(np.sum((self.columns["model_price"] - self.chain.kept.prices) ** 2))

    @property
    def feller_ratio(self) -> float:
        """The least 2κθ/σ² of the model's factors or periods."""
        return min(filter(math.isfinite, self.model.feller_ratios()), default=math.nan)

    @functools.cached_property
    def errors(self) -> QuoteErrors:
        return self._errors(np.arange(self.chain.kept.size))

    @functools.cached_property
    def expiries(self) -> list[ExpiryErrors]:
        return [self._expiry(places) for places in by_expiry(self.chain.kept.years, self.chain.kept.strikes)]

    @property
    @np.errstate(all="ignore")
    def standard_errors(self) -> Floats:
        """For each parameter, taking the quotes' residuals as independent noise. A fixed one has NaN."""
        noise, per_unit = self._noise_and_sensitivities
        return np.where(noise * per_unit < np.inf, noise * per_unit, np.nan)

    @functools.cached_property
    @np.errstate(all="ignore")
    def notes(self) -> tuple[Note, ...]:
        """What was assumed in reading and in fitting, and any warnings."""
        own = (*map(Note, self._assumptions()), *map(Note.warning, self._warnings()))
        return tuple(dict.fromkeys((*self.chain.notes, *own)))

    @property
    @np.errstate(all="ignore")
    def quick_notes(self) -> tuple[Note, ...]:
        """The chain's notes, and those warnings about the fit that need no further pricing unless it is bad."""
        return (*self.chain.notes, *map(Note.warning, (*self._search_warnings(), *self.poor_fit_warnings())))

    def poor_fit_warnings(self) -> Iterator[str]:
        """The search's own error tells roughly how far it missed, so a good fit is not priced again."""
        metric = self.settings.metric
        ratio = self.optimum.error / max(metric.of(self.optimum.objective.resolution), 1e-300)
        rough_miss = BASIS_POINT * (math.sqrt(ratio) if metric is ErrorMetric.SQUARES else ratio)
        if rough_miss > 0.25 * _POOR_FIT * self.black_vol:
            loss = self.optimum.objective
            known = loss.known_vols(self.model) if isinstance(loss, VolLoss) else None
            yield from self._poor_fit(self.model_vols if known is None else known)

    def _poor_fit(self, model_vols: Floats) -> Iterator[str]:
        if (share := root_mean_square(model_vols - self.chain.kept.vols) / self.black_vol) > _POOR_FIT:
            yield f"the fit is poor, with errors of {share:.0%} of the mean volatility."

    def _errors(self, places: NDArray[np.intp]) -> QuoteErrors:
        quotes = self.chain.kept
        misses, quoted = self.columns["difference"][places], places[~np.isnan(quotes.bids + quotes.asks)[places]]
        prices = self.columns["model_price"][quoted]
        inside = (prices >= quotes.bids[quoted] * (1 - 1e-9)) & (prices <= quotes.asks[quoted] * (1 + 1e-9))
        return QuoteErrors(
            quotes=places.size,
            rmse_vol=root_mean_square(misses),
            max_vol_error=float(np.fmax.reduce(np.abs(misses))),
            black_rmse_vol=root_mean_square(quotes.vols[places] - self.black_vol),
            inside_bid_ask=float(inside.mean()) if quoted.size else math.nan,
        )

    def _expiry(self, places: NDArray[np.intp]) -> ExpiryErrors:
        quotes = self.chain.kept
        expiry, years, forward = (float(self.columns[name][places[0]]) for name in ("expiry", "years", "forward"))
        moment = None if self.chain.value_date is None else to_datetime(expiry)
        replicated = replicated_variance(years, quotes.smile.log_strikes[places], quotes.vols[places])
        modelled = model_variance(self.model, years)
        return ExpiryErrors(moment, years, forward, self._errors(places), replicated, modelled)

    @functools.cached_property
    @np.errstate(all="ignore")
    def _noise_and_sensitivities(self) -> tuple[float, Floats]:
        """The standard deviation of a quote's residual, and each parameter's standard error per unit of it.

        The first is NaN unless there are more quotes than free parameters. The second is √diag (JJᵀ)⁻¹.
        """
        free, count = self.optimum.free, self.chain.kept.size
        residuals, jacobian = (array[..., :count] for array in self.optimum.residuals_and_jacobian)
        spare = np.count_nonzero(jacobian.any(axis=0)) - int(free.sum())  # A quote of weight 0 is no evidence.
        slopes = np.nan_to_num(jacobian[free])
        sizes = np.linalg.norm(slopes, axis=1)
        scaled = slopes / np.maximum(sizes, 1e-300)[:, None]
        eigenvalues, eigenvectors = np.linalg.eigh(scaled @ scaled.T)
        per_unit = np.full(free.size, np.nan)
        per_unit[free] = np.sqrt(eigenvectors**2 @ (1.0 / np.maximum(eigenvalues, 1e-16))) / sizes
        return math.sqrt(residuals @ residuals / spare) if spare > 0 else math.nan, per_unit

    def _assumptions(self) -> Iterator[str]:
        quotes, settings, optimum = self.chain.kept, self.settings, self.optimum
        weights, errors = settings.weights_for(quotes), _LOSS_WORDS.get(settings.loss, settings.loss)
        metric = (
            "least squares" if settings.metric is ErrorMetric.SQUARES else f"the {settings.metric.name.lower()} error"
        )
        parts = [
            f"The fit is by {'a robust loss' if settings.robust else metric} on {errors} errors",
            "with equal weights" if weights == "equal" else f"weighted by {weights}",
            f"{'under' if settings.feller else 'without'} the Feller condition",
        ]
        if not optimum.free.all():
            parts.append(f"with {self._names(~optimum.free)} fixed")
        if settings.prior:
            parts.append(f"pulled towards the prior with weight {settings.prior_weight:g}")
        if optimum.model.has_periods:
            parts.append(f"with changes between periods penalised (smoothing={settings.smoothing:g})")
        yield ", ".join(parts) + "."
        if optimum.robust_scale is not None:
            residuals = optimum.residuals_and_jacobian[0][: quotes.size]
            outliers = np.count_nonzero(np.abs(residuals) > _OUTLIER * optimum.robust_scale)
            yield f"The robust loss gave {outliers} of the quotes less than a fifth of their weight."
        if without_vol := np.count_nonzero(~(quotes.vols > 0.0)):
            yield f"{without_vol} of the quotes have no volatility, and count only in the price errors."

    def _search_warnings(self) -> Iterator[str]:
        optimum, model = self.optimum, self.optimum.model
        yield from setting_doubts(self.settings, model, self.black_vol)
        quotes, method = self.chain.kept, self.settings.method
        escrow = method.market.escrow(quotes.years) if isinstance(method, EscrowedMethod) else 0.0
        if count := np.count_nonzero(quotes.strikes <= escrow):
            yield (
                f"{count} of the quotes have a strike below the value of the later dividends, under which the price "
                "cannot fall, so the model gives them no volatility. Give fewer dividends, and a yield for the rest."
            )
        if optimum.convergence is Convergence.FLAT_VALLEY:
            yield "the fit stopped in a flat valley, where more iterations would barely lower its error."
        elif optimum.convergence is Convergence.STOPPED_SHORT:
            yield "the fit did not converge. Allow more with max_iterations, or fix a parameter."
        elif optimum.convergence is Convergence.OUT_OF_TIME:
            yield f"the fit did not converge within max_seconds={self.settings.max_seconds:g}. Allow it more time."
        for place in optimum.on_bound.nonzero()[0]:
            yield f"{model.parameters[place].name} ended on its bound, {optimum.nearest_bounds[place]:g}."

    def _warnings(self) -> Iterator[str]:
        optimum, model = self.optimum, self.optimum.model
        yield from self._search_warnings()
        noise, per_unit = self._noise_and_sensitivities
        least_noise = _LEAST_NOISE * root_mean_square(optimum.objective.resolution)
        loose = per_unit * np.fmax(noise, least_noise) > typical_sizes(model.parameters, model.values)
        if loose.any():
            yield (
                f"the data barely identify the model: quite other values of {self._names(loose)} "
                "fit almost as well. Add expiries or strikes, fix a parameter, or give a prior."
            )
        if math.isnan(noise) or (np.ptp(self.chain.kept.years) == 0.0 and optimum.free.sum() > 3):
            yield "one expiry, or so few quotes, cannot identify all of the parameters."
        yield from self._poor_fit(self.model_vols)
        yield from far_miss_warnings(self.chain, self.model_vols, self.is_missed_by_far, self._far_miss_remedy())
        if self.settings.feller and self.feller_ratio * (1.0 - ON_BOUND) < 1.0:
            yield "the fit ended on the bound that the Feller condition sets."

    def _far_miss_remedy(self) -> str:
        stale = "remove it" if self.settings.robust else "remove it or set robust=TRUE"
        return f"If a quote is stale, {stale}. Otherwise try {self._closer_fit()}, or raise min_days or min_delta."

    def _closer_fit(self) -> str:
        return "model=bates or model=slv" if self.model.name == Heston.name else "model=slv"

    def _names(self, which: Mask) -> str:
        return listed(self.optimum.model.parameters[place].name for place in np.flatnonzero(which))


def root_mean_square(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return math.sqrt((known * known).sum() / known.size) if known.size else math.nan
