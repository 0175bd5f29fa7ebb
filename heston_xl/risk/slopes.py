"""The derivatives of each trade's value along directions in the model's parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from heston_xl.calibration.objective import typical_sizes
from heston_xl.engines.base import Stencil, ValueChange
from heston_xl.engines.european_legs import leg_gradients
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import error_of
from heston_xl.errors import InputError
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.dispatch import PricedClaim, caught
from heston_xl.pricing.results import BookValuation
from heston_xl.pricing.value import prices_arrays
from heston_xl.products.claim import Claim
from heston_xl.risk.positions import Positions
from heston_xl.risk.settings import DeskSettings

Directions = Mapping[str, Floats]
"""For each statistic, how the model's values move per unit of its input, such as a point on the quotes."""


def with_slopes(
    positions: Positions, statistics: Sequence[str], directions: Directions, settings: DeskSettings
) -> BookValuation:
    """The statistics, and a column for each direction and for its error.

    The arrays have formulas for their derivatives. Each other claim is bumped on its own mesh or its own paths.
    """
    if not directions:
        return positions.valued(statistics, settings)
    book, model, market = positions.book, positions.snapshot.model, positions.snapshot.market
    slopes, errors = np.zeros((2, len(directions), book.size))
    if (legs := book.vanillas).owners.size and prices_arrays(model, market, settings.pricing):
        gradients = leg_gradients(model, legs, market, settings.pricing)
        slopes[:, legs.owners] = np.array([*directions.values()]) @ gradients * legs.quantities
    by_claim: dict[Claim, list[ValueChange] | InputError] = {}

    def bump(priced: PricedClaim) -> float:
        stencils = [_stencil(priced.scenario, each, priced.pricer.bump) for each in directions.values()]
        by_claim[priced.scenario.claim] = found = caught(lambda: priced.pricer.differences(stencils))
        return 0.0 if isinstance(found, InputError) else sum(each.seconds for each in found)

    results, reasons = positions.valued(statistics, settings, bump), {}
    for row, claims in results.claims.items():
        slopes[:, row] = 0.0
        for weight, claim in claims:
            if isinstance(found := by_claim[claim], InputError):
                reasons[row] = str(found)
                continue
            slopes[:, row] += [weight * each.amount for each in found]
            errors[:, row] += [abs(weight) * each.error for each in found]
    slopes[:, [*results.failures]] = errors[:, [*results.failures]] = np.nan
    for name, slope, error in zip(directions, slopes, errors, strict=True):
        for column, numbers in ((name, slope + 0.0), (error_of(name), error)):
            results.numbers[column] = numbers
            for row, reason in reasons.items():
                results.withhold(row, column, reason)
    return results


def _stencil(base: Scenario, direction: Floats, bump: float) -> Stencil:
    """A central difference in which no parameter moves by more than `bump` of its size, or half way to its limit."""
    model, moves = base.model, direction != 0.0
    if not (moves.any() and base.claim.window.expiry > model.reach_of(direction)):
        return []
    if moves.sum() == 1:  # Of a surface's many knots, each makes do with a draft of the leverage.
        model = model.in_detail(-1)
    values, legal = model.values, np.array([parameter.legal for parameter in model.parameters])
    room = 0.5 * np.minimum(values - legal[:, 0], legal[:, 1] - values)
    step = float(
        (np.minimum(bump * typical_sizes(model.parameters, values), room)[moves] / np.abs(direction[moves])).min()
    )
    return [
        (base._replace(model=model.with_values(values + side * step * direction)), side / (2.0 * step))
        for side in (1.0, -1.0)
    ]
