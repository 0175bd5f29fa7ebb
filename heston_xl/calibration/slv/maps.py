"""The local volatility and the leverage over the quoted expiries and strikes, for a plot or a report."""

from typing import NamedTuple

import numpy as np

from heston_xl.engines.leverage.calibration import leverage_table
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.numerics.arrays import Floats


class SurfaceMaps(NamedTuple):
    """A row for each expiry, as things stand just before it, and a column for each price over the forward.

    Beyond an expiry's knots, where it has no quotes, they are NaN.
    """

    years: Floats
    moneyness: Floats
    local_vols: Floats
    leverages: Floats


def surface_maps(problem: LeverageProblem, columns: int) -> SurfaceMaps:
    """The columns gather at the forward, where the short expiries have their quotes."""
    surface = problem.surface
    ends = np.array([(each.knots[0], each.knots[-1]) for each in surface.slices])
    width = max(0.5 * float(np.ptp(ends[0])), 0.01)
    first, last = np.arcsinh(np.array([min(ends.min(), -0.01), max(ends.max(), 0.01)]) / width)
    logs, table = width * np.sinh(np.linspace(first, last, columns)), leverage_table(problem, surface.expiries[-1])
    is_quoted = (ends[:, :1] - 1e-12 <= logs) & (logs <= ends[:, 1:] + 1e-12)
    is_quoted[np.arange(len(ends)), np.abs(logs - ends.mean(axis=1, keepdims=True)).argmin(axis=1)] = True
    rows = [(each.at(logs), table.at(each.expiry, logs)) for each in surface.slices]
    local_vols, leverages = np.where(is_quoted, np.swapaxes(rows, 0, 1), np.nan)
    return SurfaceMaps(surface.expiries, np.exp(logs), local_vols, leverages)
