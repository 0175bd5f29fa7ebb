"""Whether early exercise can pay at all, and from which spot it pays today."""

import math

import numpy as np

from heston_xl.engines.pde.contract import Contract, log_carry
from heston_xl.engines.pde.layout import layout_for, with_exercise_level
from heston_xl.engines.pde.march import solve
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.pde.reading import exercise_boundary
from heston_xl.engines.pde.refinement import MeshSequence, solve_seconds
from heston_xl.engines.settings import TimeBudget
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model

_SEARCHES = ((1.0, 4, 4), (0.2, 4, 8), (0.2, 12, 48))
"""Each search starts from the last one's level: its zoom, and its fineness in space and up to the first date."""
_LOOKING_FINENESS = 4
_NEAR_LEVEL = 0.4  # This is in standard deviations.
_ABOVE_ESCROW = 1.01  # A search starts from at least this multiple of the escrow, below which there is no spot.


class NoExerciseLevel(Exception):
    """Its message says why."""


def never_pays_early(contract: Contract, model: Model, market: Market) -> bool:
    """True if a forward contract at the last strike is always worth as much as exercise (Merton 1973)."""
    if contract.barrier or contract.touch or not contract.rights:
        return False
    if contract.rights[0].first >= contract.expiry - NOW:
        return contract.expiry > NOW
    has_random_drift = model.diffusion is not None and model.diffusion.quanto.price != 0.0
    if has_random_drift or contract.payoff.digitals or market.dividends_until(contract.expiry):
        return False
    _, sign, strike = contract.leg
    discounts, growth = log_carry(market, np.linspace(contract.rights[0].first, contract.expiry, 129))
    log_yield_factors = growth + discounts
    return bool(
        all(sign * right.strike >= sign * strike for right in contract.rights)
        and (sign * discounts >= sign * discounts[-1]).all()
        and (sign * log_yield_factors <= sign * log_yield_factors[-1]).all()
    )


def gathered_at_level(meshes: MeshSequence, spot_range: tuple[float, float], budget: TimeBudget) -> MeshSequence:
    """Meshes that suit spots near today's exercise level, if any in the range is. Otherwise the same ones.

    It looks on a coarse mesh that they need anyway, so that counts as work only if they are replaced.
    """
    contract, model, market = meshes.contract, meshes.model, meshes.market
    is_plain = not (contract.barrier or model.leverage or market.is_escrowed or any(meshes.settings.grid_sizes))
    if not is_plain or contract.strike_today is None:
        return meshes
    budget.check(meshes.seconds(_LOOKING_FINENESS))
    solution, total_vol = meshes.solution(_LOOKING_FINENESS), variance_profile(model, contract.expiry).total_vol
    boundary, margin = exercise_boundary(solution, meshes.vol0), math.exp(_NEAR_LEVEL * min(total_vol, 1.0))
    if boundary is None or not spot_range[0] / margin < boundary.level < spot_range[1] * margin:
        return meshes
    budget.spend(meshes.seconds(_LOOKING_FINENESS))
    node = boundary.level / meshes.timeline(_LOOKING_FINENESS).todays_frame
    return MeshSequence(contract, model, market, with_exercise_level(meshes.layout, node, total_vol), meshes.settings)


def exercise_level(contract: Contract, model: Model, market: Market, budget: TimeBudget) -> float:
    """The spot at which exercise pays today. It has meshes of its own, gathered at the level and not at the spot."""
    if not contract.expiry:
        raise NoExerciseLevel("the last exercise period has ended")
    if contract.has_touched_barrier(market.spot):
        raise NoExerciseLevel("the option has knocked out")
    if not (contract.rights or contract.touch):
        raise NoExerciseLevel("the trade has no early exercise")
    if contract.knocks_in:
        raise NoExerciseLevel("the option cannot be exercised until it has knocked in")
    if contract.touch and not contract.start:
        return contract.touch.strike
    if (strike := contract.strike_today) is None:
        raise NoExerciseLevel("the option cannot be exercised today")

    if not never_pays_early(contract, model, market):
        # Close to expiry, the level is where the interest on the strike equals the yield on the underlying.
        discount, growth = (float(logs[0]) for logs in log_carry(market, np.array([contract.expiry / 100])))
        balance = discount / (discount + growth) if discount * (discount + growth) > 0.0 else 1.0
        for guess in dict.fromkeys((strike, strike * balance, strike * math.exp(contract.leg.sign))):
            if level := _level_near(guess, contract, model, market, budget):
                return level
        if contract.leg.sign > 0.0 and strike < market.spot - market.risky_spot:
            raise NoExerciseLevel("the strike is below the escrow, and exercise pays today at every spot or at none")
    raise NoExerciseLevel("exercise does not pay today at any spot")


def _level_near(level: float, contract: Contract, model: Model, market: Market, budget: TimeBudget) -> float | None:
    escrow = market.spot - market.risky_spot
    for zoom, in_space, in_time in _SEARCHES:
        moved = market.with_spot(min(max(level, contract.walls[0], _ABOVE_ESCROW * escrow), contract.walls[1]))
        layout = layout_for(contract, model, moved, zoom)
        size = layout.unit.times(in_space)
        size = size._replace(steps=np.append(layout.unit.steps[0] * in_time, size.steps[1:] // 2))
        budget.spend(solve_seconds(contract, size))
        boundary = exercise_boundary(
            solve(contract, model, moved, layout, size), variance_profile(model, contract.expiry).vol0
        )
        if boundary is None:
            return None
        level = boundary.level
    return level if level > escrow else None
