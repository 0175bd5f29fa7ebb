"""Any model as the simulation sees it: independent variances, each with a scheme per period, and jumps."""

import functools
import math
from typing import NamedTuple, Self

import numpy as np

from heston_xl.errors import InputError, refusal
from heston_xl.models.affine import UNTIL, Jumps
from heston_xl.models.base import Model
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.models.quadratic_exponential import quadratic_exponential
from heston_xl.models.stepping import Dynamics
from heston_xl.numerics.arrays import Floats, Indices

_MOST_USUAL_STEPS, _MOST_NEEDED_STEPS = 128, 10_000
_FEWEST_LEVERAGED_STEPS = 24
_LARGEST_SHOCK = 2.2  # This is the standard deviation of one step of the variance, over the usual variance.
_JUMPS_A_STEP = 2.0  # at most, so that work and memory can be counted in steps


class VarianceFactor(NamedTuple):
    """One variance. Its schemes differ only in their parameters."""

    schemes: tuple[Dynamics, ...]
    changes: tuple[float, ...] = ()  # when each but the first takes over
    leverage: LeverageProblem | None = None

    def parameters(self, times: Floats) -> tuple[Floats, Indices]:
        """Rows of parameters for its kernel, and the row for the step that ends at each time."""
        if self.leverage is None:
            return np.array([each.parameters for each in self.schemes]), self.periods(times)
        return _leveraged_parameters(self, times.tobytes()), np.arange(times.size)

    def periods(self, times: Floats) -> Indices:
        """The scheme for the step that ends at each time."""
        middles = times - 0.5 * np.diff(times, prepend=times[0]) if self.changes else times
        return np.searchsorted(self.changes, middles)

    def at(self, time: float) -> Dynamics:
        """The scheme in force just before a time."""
        return self.schemes[sum(change < time for change in self.changes)]


@functools.lru_cache(maxsize=16)
def _leveraged_parameters(variance_factor: VarianceFactor, times: bytes) -> Floats:
    """Every chunk of paths asks for the same times."""
    from heston_xl.engines.leverage.step import step_parameters

    assert variance_factor.leverage
    return step_parameters(variance_factor.schemes[0], variance_factor.leverage, np.frombuffer(times).copy())


class Process(NamedTuple):
    variance_factors: tuple[VarianceFactor, ...]
    jumps: Jumps = Jumps()

    @classmethod
    def of(cls, dynamics: Dynamics) -> Self:
        changes, later = tuple(zip(*dynamics.later_periods, strict=True)) or ((), ())
        return cls((VarianceFactor((dynamics._replace(later_periods=()), *later), changes),))

    @property
    def factors(self) -> int:
        return sum(variance_factor.schemes[0].factors for variance_factor in self.variance_factors)

    @property
    def has_random_rates(self) -> bool:
        scheme = self.variance_factors[0].schemes[0]
        return scheme.discount_row is not None and not scheme.is_quanto

    @property
    def leverage(self) -> LeverageProblem | None:
        return self.variance_factors[0].leverage

    @property
    def fits_a_lattice(self) -> bool:
        return all(factor.schemes[0].variance_is_state for factor in self.variance_factors)

    @property
    def hurst(self) -> float:
        return self.variance_factors[0].schemes[0].hurst

    @property
    def is_rough(self) -> bool:
        """Whether it takes rough Heston's step, as that model does even at a hurst of ½."""
        return self.variance_factors[0].schemes[0].headroom_row is not None

    @property
    def bias_order(self) -> float:
        return self.variance_factors[0].schemes[0].bias_order

    @property
    def cost(self) -> float:
        """Of a step, against plain Heston's."""
        steps = sum(factor.schemes[0].cost for factor in self.variance_factors)
        return steps + (0.25 if self.jumps.rate else 0.0) + (1.0 if self.leverage else 0.0)

    def ends(self, years: float) -> Floats:
        """The times before an expiry at which a parameter changes, and the expiry."""
        return np.unique(
            [
                *(
                    time
                    for variance_factor in self.variance_factors
                    for time in variance_factor.changes
                    if time < years
                ),
                years,
            ]
        )

    def fewest_steps(self, years: float) -> Floats:
        """For each period, the steps to expiry if all were as short as its own must be.

        The martingale correction exists only while ρσh^(hurst + ½) is below 1. This keeps it to half of that.
        """
        skews = np.array(
            [max(variance_factor.at(end).skew for variance_factor in self.variance_factors) for end in self.ends(years)]
        )
        power = self.hurst + 0.5
        if skews.max() > (largest := 0.5 * (_MOST_NEEDED_STEPS / years) ** power):
            rule = f"be below {largest:.3g} to be simulated so far ahead"
            raise refusal("model: rho × vol_of_vol", float(skews.max()), rule)
        if (for_jumps := self.jumps.rate * years / _JUMPS_A_STEP) > _MOST_NEEDED_STEPS:
            rule = f"be below {_MOST_NEEDED_STEPS * _JUMPS_A_STEP / years:.3g} to be simulated so far ahead"
            raise refusal("model: jump_rate", self.jumps.rate, rule)
        for_skews = years * np.maximum(2.0 * skews, 0.0) ** (1.0 / power)
        return np.asarray(np.ceil(np.maximum(for_skews, max(for_jumps, 1.0))))

    def usual_steps(self, years: float, usual_variance: float = math.inf) -> Floats:
        """Likewise, a first guess at how many steps follow the variance. A low `usual_variance` asks for more."""
        if self.leverage:
            from heston_xl.engines.leverage.calibration import typical_variance_share

            # Where most paths are far quieter than the mean, the leverage is steep, and long steps all miss it alike.
            usual_variance *= typical_variance_share(self.leverage, years)
        paces = np.array(
            [
                max(_pace(variance_factor.at(end), usual_variance) for variance_factor in self.variance_factors)
                for end in self.ends(years)
            ]
        )
        steps = np.ceil(np.clip(years * paces, _FEWEST_LEVERAGED_STEPS if self.leverage else 0.0, _MOST_USUAL_STEPS))
        return np.asarray(np.maximum(steps, self.fewest_steps(years)))

    def excursion(self, years: float) -> float:
        """What one long excursion adds to the variance's integral, however low the variance is."""
        schemes = [variance_factor.at(end) for variance_factor in self.variance_factors for end in self.ends(years)]
        return max((0.5 * scheme.sigma * years / (1.0 + scheme.kappa * years)) ** 2 for scheme in schemes)

    def log_spread(self, years: float) -> float:
        """The deviation of the variance's logarithm, if its tail is lognormal; else 0."""
        return max(variance_factor.schemes[0].log_vol for variance_factor in self.variance_factors) * math.sqrt(years)


def _pace(scheme: Dynamics, usual_variance: float) -> float:
    """Steps a year. While one step's shock dwarfs the variance, halving the step does not yet show the bias."""
    for_shocks = scheme.sigma**2 / (_LARGEST_SHOCK**2 * usual_variance) if usual_variance else 0.0
    return max(4.0, scheme.kappa, 4.0 * scheme.sigma, 4.0 * scheme.log_vol**2, for_shocks)


@functools.lru_cache(maxsize=256)
def process_of(model: Model) -> Process:
    if model.leverage and model.diffusion:
        from heston_xl.engines.leverage.step import leveraged_scheme  # Other models need not load the grid.

        return Process(
            (VarianceFactor((leveraged_scheme(model.leverage, model.diffusion.quanto),), (), model.leverage),)
        )
    if (affine := model.affine) is None:
        if model.dynamics is None:
            raise InputError(f"the model {model.name} cannot be simulated.")
        return Process.of(model.dynamics)
    variance_factors = tuple(
        VarianceFactor(
            tuple(quadratic_exponential(v0, *row[1:]) for row in rows.tolist()), tuple(rows[:-1, UNTIL].tolist())
        )
        for v0, rows in affine.factors
    )
    return Process(variance_factors, affine.jumps if affine.jumps.rate and any(affine.jumps[1:]) else Jumps())


def skews_along(model: Model, times: Floats) -> Floats:
    """The variance's move per unit of log price, in the step to each time. Factors count by their mean variance."""
    variance_factors = process_of(model).variance_factors
    skews = [
        np.array([scheme.skew for scheme in variance_factor.schemes])[variance_factor.periods(times)]
        for variance_factor in variance_factors
    ]
    if len(variance_factors) == 1 or model.affine is None:
        return np.asarray(skews[0])
    weights = [factor.means(float(times[-1]))[1] + 1e-300 for factor in model.affine.factors]
    return np.asarray(np.average(skews, axis=0, weights=weights))
