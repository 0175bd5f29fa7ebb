"""Takes the jumps out of a structured claim's payoff, so that its Greeks are not noise.

A path whose price at a fixing lies close to a trigger is split in two: itself, and its mirror image on the other side
of the trigger. Each part pays by the claim's own rule. The part that survives the fixing goes on with its weight, which
conditions the path on survival. As much weight crosses the trigger in one direction as in the other, so the bias is at
most of the order of the band's width squared. That square is one time step's variance, and so the coarser runs measure
this bias together with that of the step.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.numerics.arrays import Floats, Indices, PerPath
from heston_xl.numerics.jit import compiled
from heston_xl.products.structured_claim import (
    Fixing,
    FixingOutcome,
    FixingRule,
    PathState,
    StructuredClaim,
    on_paths,
)

_SAME_LEVEL = 0.05  # A mirror image must see its trigger in the same place, within this share of its distance.


def smoothed_rule(claim: StructuredClaim, path: SimulatedPaths) -> FixingRule:
    widths = dict(zip(claim.future, _half_widths(claim, path), strict=True))

    def rule(index: int, fixing: Fixing, state: PathState) -> FixingOutcome:
        own = claim.at_fixing(index, fixing, state)
        if not (levels := claim.jump_levels(index, fixing, state)):
            return own
        distances = _distances(fixing.price, levels)
        near, image_prices = _mirror_images(fixing.price, distances, widths[index])
        if not near.size:
            return own
        image = fixing.on_paths(near)._replace(price=image_prices)
        state = tuple(on_paths(each, near) for each in state)
        mirrored = claim.at_fixing(index, image, state)
        image_distances = _distances(image_prices, claim.jump_levels(index, image, state))
        ours, theirs = _as_rows(own, fixing.price.size), _as_rows(mirrored, near.size)
        _mix(ours, theirs, near, distances, image_distances, widths[index], claim.state_is_linear)
        rows = iter(ours[2 + len(state) :])
        rights = (None if amount is None else next(rows) for amount in (own.holder_ends, own.issuer_ends))
        return FixingOutcome(ours[0], ours[1], tuple(ours[2 : 2 + len(state)]), *rights)

    return rule


def _half_widths(claim: StructuredClaim, path: SimulatedPaths) -> Floats:
    """A row for each fixing: each path's own standard deviation of one step, in the period that leads to it.

    Nothing follows the last fixing, so its band is wider: all the variance until then takes the place of its period's.
    """
    nodes, integrated = np.append(0, path.grid.watched(claim.window)), path.paths.integrated
    variances = np.array([integrated[first + 1 : last + 1].sum(axis=0) for first, last in itertools.pairwise(nodes)])
    variances[-1] = variances.sum(axis=0)
    variances /= np.diff(path.paths.steps_taken[nodes])[:, None]
    return np.asarray(np.sqrt(variances, out=variances))


def _distances(prices: Floats, levels: Sequence[PerPath]) -> Floats:
    rows = np.empty((len(levels), prices.size))
    for row, level in zip(rows, levels, strict=True):
        row[:] = level
    return _from_the_nearest(prices, rows)


def _as_rows(outcome: FixingOutcome, size: int) -> Floats:
    """The payment, the stop, the state, and the amounts of the rights that exist."""
    rights = (amount for amount in (outcome.holder_ends, outcome.issuer_ends) if amount is not None)
    numbers = [outcome.pay, outcome.stop, *outcome.state, *rights]
    rows = np.empty((len(numbers), size))
    for row, number in enumerate(numbers):
        rows[row] = number
    return rows


@compiled
def _from_the_nearest(prices: Floats, levels: Floats) -> Floats:
    """About ln(price / level), in a form that only changes its sign for the mirror image, level² / price.

    A level that is not a price is never the nearest.
    """
    nearest = np.full(prices.size, np.inf)
    for row in levels:
        for n in range(prices.size):
            distance = 2.0 * (prices[n] - row[n]) / (prices[n] + row[n])
            nearest[n] = distance if abs(distance) < min(abs(nearest[n]), 1.0) else nearest[n]
    return nearest


@compiled
def _mirror_images(prices: Floats, distances: Floats, widths: Floats) -> tuple[Indices, Floats]:
    """The paths within the band, and the prices of their images."""
    near, count = np.empty(prices.size, np.intp), 0
    for n in range(prices.size):
        near[count] = n
        count += abs(distances[n]) < widths[n]
    images = np.empty(count)
    for place in range(count):
        n = near[place]
        images[place] = prices[n] * ((2.0 - distances[n]) / (2.0 + distances[n])) ** 2
    return near[:count], images


@compiled
def _mix(
    ours: Floats,
    theirs: Floats,
    near: Indices,
    distances: Floats,
    image_distances: Floats,
    widths: Floats,
    mixes_state: bool,
) -> None:
    """Gives each path that is `near` a trigger a share of its image's outcome. Both are `_as_rows`."""
    for place, n in enumerate(near):
        # Between two close triggers an image may belong to the other one. Weight would then cross only one way.
        is_paired = abs(distances[n] + image_distances[place]) <= _SAME_LEVEL * abs(distances[n]) + 1e-12
        if not (is_paired and np.isfinite(theirs[0, place])):
            continue
        # The weight dips below 0 in the outer half of the band, which cancels the leading term of the bias.
        depth = abs(distances[n]) / widths[n]
        weight = (1.0 - depth) * (0.5 - depth)
        # If only one of the two survives, its state goes on. If both do, a state that cannot be mixed is the path's.
        survivor = 1.0 if ours[1, n] else 0.0 if theirs[1, place] or not mixes_state else weight
        for row in range(ours.shape[0]):
            if share := weight if row < 2 else survivor:
                ours[row, n] = (
                    theirs[row, place] if share == 1.0 else ours[row, n] + share * (theirs[row, place] - ours[row, n])
                )
