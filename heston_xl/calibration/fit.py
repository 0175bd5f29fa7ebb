"""The default calibration: least squares on implied volatility, from no start."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from heston_xl.calibration.losses import VolLoss
from heston_xl.calibration.optimisers import Controls, Optimiser, minimise
from heston_xl.calibration.problem import Problem
from heston_xl.calibration.starts import heston_starts
from heston_xl.errors import InputError
from heston_xl.market.smile import Smile
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats

if TYPE_CHECKING:
    import pandas as pd

ANY_HESTON = Heston(0.2, 0.2, 1.0, 0.5, 0.0)
"""Tells a loss which kind of model to fit; its values are never used."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and how well it fits.

    rmse_vol: the root mean squared volatility error; 0.01 is one volatility point.
    notes: what was assumed in reading the quotes, and any warnings about the fit.
    """

    model: Heston
    quotes: int
    rmse_vol: float
    converged: bool
    seconds: float
    notes: tuple[str, ...]
    _columns: dict[str, Floats] = field(repr=False)

    def table(self) -> "pd.DataFrame":
        """A row per quote: years, strike, forward, market_vol, model_vol, difference (model - market)."""
        import pandas as pd

        return pd.DataFrame(self._columns)


def usual_bounds() -> tuple[Floats, Floats]:
    lower, upper = np.array([parameter.usual for parameter in Heston.parameters], dtype=float).T
    return lower, upper


def fit_volatilities(smile: Smile, notes: tuple[str, ...] = ()) -> Fit:
    """Fits Heston to every quote with equal weight, without the Feller condition."""
    began = time.perf_counter()
    loss = VolLoss(ANY_HESTON, smile)
    problem = Problem(loss, *usual_bounds())
    solution = minimise(problem, heston_starts(smile), Optimiser.LEVENBERG_MARQUARDT, Controls())
    if solution.error == np.inf:
        raise InputError("The model gives no volatility for some of these quotes. Check their strikes and expiries.")
    model = ANY_HESTON.with_values(problem.values(solution.point))
    differences, _ = loss(model.values, False)
    return Fit(
        model=model,
        quotes=smile.vols.size,
        rmse_vol=float(np.sqrt(np.mean(differences**2))),
        converged=solution.converged,
        seconds=time.perf_counter() - began,
        notes=notes + _warnings(model, smile, solution.converged),
        _columns={
            "years": smile.years,
            "strike": smile.strikes,
            "forward": smile.forwards,
            "market_vol": smile.vols,
            "model_vol": smile.vols + differences,
            "difference": differences,
        },
    )


def _warnings(model: Heston, smile: Smile, converged: bool) -> tuple[str, ...]:
    warnings = [] if converged else ["Warning: the fit did not converge."]
    for parameter, value in zip(model.parameters, model.values, strict=True):
        for bound in parameter.usual:
            if abs(value - bound) <= 1e-4:
                warnings.append(f"Warning: {parameter.name} ended on its bound, {bound:g}.")
    if smile.vols.size <= len(model.parameters) or np.ptp(smile.years) == 0.0:
        warnings.append("Warning: one expiry, or so few quotes, cannot identify all five parameters.")
    return tuple(warnings)
