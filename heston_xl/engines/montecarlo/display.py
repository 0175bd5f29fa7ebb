"""Whole paths, for people to look at."""

import math

import numpy as np

from heston_xl.engines.montecarlo.draws import LANES, normals
from heston_xl.engines.montecarlo.paths import simulate
from heston_xl.engines.montecarlo.qe import quadratic_exponential, usual_steps
from heston_xl.engines.montecarlo.sampling import key_of
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats


def whole_paths(model: Heston, years: float, steps: int, count: int, seed: int) -> tuple[Floats, Floats]:
    """Price over forward, and volatility: a row for today and each equal step, and a column per path.

    Long steps are cut finer inside. A path does not depend on how many others there are.
    """
    parts = math.ceil(2 * usual_steps(model, years) / steps)
    dynamics, times, key = (
        quadratic_exponential(model),
        np.linspace(0.0, years, parts * steps + 1),
        key_of(seed, "shown"),
    )
    ratios, vols = [], []
    for first in range(0, count, LANES):
        shocks = normals(key, range(first, first + LANES), dynamics.factors, parts * steps, sobol=False)
        paths = simulate(dynamics, times, shocks, key, first)
        ratios.append(np.exp(paths.log_ratios[::parts]))
        vols.append(np.sqrt(paths.variances[::parts]))
    return np.hstack(ratios)[:, :count], np.hstack(vols)[:, :count]
