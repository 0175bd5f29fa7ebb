"""Finds the leverage, checks it by repricing the surface, and refines it until its error is small."""

import functools
import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.leverage.masses import MassMarch, march_masses
from heston_xl.engines.leverage.mesh import LeverageMesh, mean_variances, mesh_for
from heston_xl.engines.leverage.repricing import CheckOptions
from heston_xl.engines.leverage.table import MEAN_SQUARE, LeverageTable, read_averages
from heston_xl.errors import InputError
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.numerics.arrays import Floats

ERROR_SHARE = 0.6
"""The leverage's error is taken to be this share of the change since its draft, whose mesh is half as fine.

At second order a third of that change is left, and at first order all of it.
"""

_SHORTEST_HORIZON = 1.1 / 4.0  # Horizons double from this, so that trades share a few tables and none is too coarse.
_FINENESSES = (2.0, 3.0, 4.0, 6.0, 8.0)
_FIRST_PASSES, _LATER_PASSES = 2, 3  # A variance so tame that the first mesh serves gains nothing from a third.
_MOST_WORK = 1e8  # This is in nodes times steps, and takes about a second.
_NODE_STEP_SECONDS = 1.2e-8
# These are shares of the volatility at the money: 1e-3 is 2 basis points at 20%.
_GOOD_ERROR, _WORST_ERROR = 1e-3, 1e-2
_LEAST_PROGRESS = 0.9  # A finer mesh that leaves more than this share of the error ends the search.


class Leverage(NamedTuple):
    """The last three are in units of volatility, over the options that check it.

    marginals: the masses by price at the end of each slice.
    miss, worst_miss: the root mean square and the largest difference between the model's prices and the surface's.
    error: the estimated root mean square error that the model makes on any mesh or paths, because of this leverage.
    """

    table: LeverageTable
    draft: LeverageTable
    fineness: float
    marginals: Floats
    miss: float
    worst_miss: float
    error: float


def leverage_table(problem: LeverageProblem, years: float) -> LeverageTable:
    """It reaches at least so many years ahead."""
    found = checked_leverage(problem, years)
    is_unshifted = problem.origin is None or problem[:-2] == problem.origin[:-2]
    if is_unshifted and problem.detail <= 0:
        return found.draft if problem.detail else found.table
    cached = {-1: _drafts, 0: _tables}.get(problem.detail, _fine_tables)
    return cached(problem, found.table.mesh.horizon)


def checked_leverage(problem: LeverageProblem, years: float) -> Leverage:
    """That of the problem's origin."""
    origin = _origin(problem)
    found = _refined(origin, _horizon(origin, years + _elapsed(problem)))
    if isinstance(found, str):
        raise InputError(found)
    return found


def leverage_seconds(problem: LeverageProblem | None, years: float) -> float:
    """The counted work of its table, once its origin's has been found."""
    if problem is None:
        return 0.0
    return _NODE_STEP_SECONDS * checked_leverage(problem, years).table.mesh.work * 8.0**problem.detail


def typical_variance_share(problem: LeverageProblem, years: float) -> float:
    """The least geometric mean of E[v | x]/E[v] over the paths, at the ends of the slices until a time."""
    origin, found = _origin(problem), checked_leverage(problem, years)
    mesh, times, squares = found.table
    rows = np.cumsum(mesh.steps)[: origin.surface.slice_at(years) + 1]
    local_vols = np.array([each.at(mesh.log_moneyness) for each in origin.surface.slices[: rows.size]])
    shares = local_vols**2 / (squares[rows - 1] * mean_variances(origin, times[rows])[:, None])
    return float(np.exp((found.marginals[: rows.size] * np.log(shares)).sum(axis=1).min()))


def _origin(problem: LeverageProblem) -> LeverageProblem:
    return problem.origin or problem._replace(detail=0)


def _elapsed(problem: LeverageProblem) -> float:
    return float(_origin(problem).surface.expiries[0] - problem.surface.expiries[0])


def _horizon(problem: LeverageProblem, years: float) -> float:
    last = float(problem.surface.expiries[-1])
    horizon = _SHORTEST_HORIZON * 2.0 ** math.ceil(math.log2(max(years / _SHORTEST_HORIZON, 1.0)))
    return min(horizon, last) if years <= last * (1.0 + 1e-9) else horizon


def _on_mesh_of_origin(problem: LeverageProblem, horizon: float) -> LeverageTable:
    found = checked_leverage(_origin(problem), horizon)
    mesh = mesh_for(_origin(problem), horizon, found.fineness * 2.0**problem.detail, found.table.mesh.passes)
    mesh = mesh._replace(horizon=horizon - _elapsed(problem))
    return _table(mesh, march_masses(problem, mesh))


# The trades of a book share these. Each cache holds about as many bytes.
_drafts, _tables, _fine_tables = (functools.lru_cache(size)(_on_mesh_of_origin) for size in (512, 64, 8))


def _table(mesh: LeverageMesh, march: MassMarch) -> LeverageTable:
    return LeverageTable(mesh, march.times, march.squares / march.mean_variances[:, None])


@functools.lru_cache(maxsize=32)
@np.errstate(all="ignore")
def _refined(problem: LeverageProblem, horizon: float) -> Leverage | str:
    """The leverage, or why there is none."""
    options = CheckOptions(problem.surface, horizon)
    best, least_share = _on_mesh(problem, horizon, _FINENESSES[0], options)
    for fineness in _FINENESSES[1:]:
        if least_share <= _GOOD_ERROR or mesh_for(problem, horizon, fineness, _LATER_PASSES).work > _MOST_WORK:
            break
        found, share = _on_mesh(problem, horizon, fineness, options)
        has_stalled = _LEAST_PROGRESS * least_share < share <= _WORST_ERROR
        if share < least_share:
            best, least_share = found, share
        if has_stalled:
            break
    if least_share <= _WORST_ERROR:
        return best
    miss = f"by {1e4 * max(best.miss, best.error):,.0f} basis points" if least_share < math.inf else "altogether"
    return (
        f"no leverage was found that makes slv reprice its surface to {horizon:.3g} years: the best misses {miss}. "
        f"The variance, with mixing × vol_of_vol = {problem.sigma:.3g} and rho = {problem.rho:.3g}, is too wild for "
        "it. Fit again with a lower mixing, a rho nearer 0 or more smoothing. With mixing=0 it always fits."
    )


def _on_mesh(
    problem: LeverageProblem, horizon: float, fineness: float, options: CheckOptions
) -> tuple[Leverage, float]:
    """The leverage, and its error as a share of the volatility."""
    passes = _FIRST_PASSES if fineness == _FINENESSES[0] else _LATER_PASSES
    mesh, draft_mesh = (mesh_for(problem, horizon, each, passes) for each in (fineness, 0.5 * fineness))
    march, draft_march = march_masses(problem, mesh), march_masses(problem, draft_mesh)
    table, misses = _table(mesh, march), options.misses(mesh, march)
    # Each mesh reprices well with its own leverage, which hides that leverage's error. Two on one mesh show it.
    nodes, means = draft_mesh.log_moneyness, draft_march.mean_variances[:, None]
    squares = np.array(
        [read_averages(row, table.axis, nodes)[MEAN_SQUARE] for row in table.averages(draft_march.times)]
    )
    crossed = march_masses(problem, draft_mesh, squares * means)
    changes = options.misses(draft_mesh, crossed) - options.misses(draft_mesh, draft_march)
    errors = ERROR_SHARE * np.maximum(np.abs(changes), np.abs(misses))
    found = Leverage(
        table,
        _table(draft_mesh, draft_march),
        fineness,
        march.marginals,
        _rms(misses),
        float(np.abs(misses).max()),
        _rms(errors),
    )
    return found, _rms(errors / options.money_vols)


def _rms(values: Floats) -> float:
    return float(np.nan_to_num(np.sqrt(np.mean(values**2)), nan=math.inf, posinf=math.inf))
