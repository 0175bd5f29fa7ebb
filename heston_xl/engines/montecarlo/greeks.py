"""Greeks on common random numbers. One that is mostly noise is withheld."""

import math
from collections.abc import Collection

import numpy as np

from heston_xl.engines.bumps import GREEKS, Scenario, bumped_greeks, strikes_of
from heston_xl.engines.montecarlo.controls import mean_variance
from heston_xl.engines.montecarlo.plan import Plan
from heston_xl.engines.montecarlo.sampling import replicate_values
from heston_xl.market.dates import DAYS_A_YEAR
from heston_xl.numerics.jit import Floats
from heston_xl.products.trades import NOW, ForwardStart, Lookback, Option, VarianceClaim

_BUMP = 0.02  # Large, since a small one leaves few paths on which a kink or a jump shows.
_MOST_CORNERS = 16  # scenarios in one Greek's stencil
_LARGEST_ERROR = 0.1  # as a share of the Greek


def simulated_greeks(
    plan: Plan, wanted: Collection[str], paths: int, negligible: float
) -> tuple[dict[str, float], dict[str, str]]:
    """The numbers, and the reasons for those withheld.

    A Greek near 0 is given if its error, over an ordinary move of its inputs, is worth less than `negligible`.
    """
    stencils = {greek: _stencil(plan.base, greek) for greek in sorted(GREEKS.intersection(wanted))}
    scenarios = list(dict.fromkeys(scenario for stencil in stencils.values() for scenario in stencil))
    tasks = [task for scenario in scenarios for task in plan.tasks(scenario, range(paths))]
    values = [
        replicate_values(task.estimator, sums) for task, sums in zip(tasks, plan.sampler.sums(tasks), strict=True)
    ]
    pairs = dict(zip(scenarios, np.reshape(values, (len(scenarios), 2, -1)), strict=True))
    numbers, reasons, moves = {}, {}, _ordinary_moves(plan.base)
    for greek, stencil in stencils.items():
        found = plan.estimate(*np.sum([weight * pairs[scenario] for scenario, weight in stencil.items()], axis=0))
        error = found.noise + max(found.bias - found.bias_noise, 0.0)
        if error <= max(_LARGEST_ERROR * abs(found.value), negligible / moves[greek]):
            numbers[greek] = found.value
        else:
            reasons[greek] = (
                f"the simulation finds {greek} only as {found.value:.3g} ± {error:.2g}. "
                "Ask for more paths, or use another method if one applies."
            )
    return numbers, reasons


def _stencil(base: Scenario, greek: str) -> dict[Scenario, float]:
    """The scenarios whose values make up a Greek, with their weights, so that all can share one run."""
    scenarios: list[Scenario] = []

    def note(moved: Scenario) -> Floats:
        scenarios.append(moved._replace(trades=moved.trades[:1]))
        return np.asarray(np.eye(_MOST_CORNERS)[len(scenarios) - 1])

    copies = base._replace(trades=base.trades * _MOST_CORNERS)
    weights = bumped_greeks(note, copies, (greek,), _BUMP, _smooth_range(base))[greek]
    stencil = dict.fromkeys(scenarios, 0.0)
    for scenario, weight in zip(scenarios, weights.tolist(), strict=False):
        stencil[scenario] += weight
    return stencil


def _smooth_range(base: Scenario) -> tuple[float, float]:
    """The spots around today's over which no barrier or running extreme is crossed."""
    trade, spot = base.trades[0], base.underlying.spot
    if trade.window.fixings or trade.window.start > NOW:
        return 0.0, math.inf
    if isinstance(trade, Option) and trade.barrier:
        lower, upper = trade.barrier.lower, trade.barrier.upper
        return (0.0, lower) if spot <= lower else (upper, math.inf) if spot >= upper else (lower, upper)
    if isinstance(trade, Lookback) and trade.accrued is not None:
        return (0.0, trade.accrued) if trade.watches_maximum else (trade.accrued, math.inf)
    return 0.0, math.inf


def _ordinary_moves(base: Scenario) -> dict[str, float]:
    """In each Greek's own units."""
    trade, years = base.trades[0], base.trades[0].window.expiry
    deviation = min(max(math.sqrt(mean_variance(base.model, years)), 0.01), 0.5)
    spot, points, days = deviation * base.underlying.spot, 5.0, DAYS_A_YEAR * years / 2
    strike = (
        deviation * max(strikes_of(trade), default=1.0) if isinstance(trade, ForwardStart | VarianceClaim) else spot
    )
    return {
        "delta": spot, "gamma": spot**2, "speed": spot**3, "theta": days, "charm": spot * days, "dual_delta": strike,
        "vega": points, "vega_long": points, "volga": points**2, "vanna": spot * points, "zomma": spot**2 * points,
        "d_kappa": 1.0, "d_vol_of_vol": 0.25, "d_rho": 0.25, "rho_rate": 2.0, "rho_hold": 2.0,
    }  # fmt: skip
