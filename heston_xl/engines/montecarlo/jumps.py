"""Poisson jumps on a set of paths. They fall at the same times whatever the steps are."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.draws import hashed, normal, uniform
from heston_xl.models.affine import Jumps
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled

JUMP_DRAWS = 3
"""Normals for each path that matter enough to be Sobol points: for the count, the sum of sizes, and one time."""


class JumpEvents(NamedTuple):
    """An entry for each jump, by path and then by time."""

    columns: Indices
    nodes: Indices  # at the end of its step
    shares: Floats  # of that step, before it
    sizes: Floats  # in the log price
    detours: Floats  # a normal, which places the diffusion on its bridge at that moment
    chances_before: Floats  # uniforms, for the diffusion's extremes on each side of it
    chances_after: Floats

    def squares(self, first: int, paths: int) -> Floats:
        """For each path, the sum of the squared jumps after a node."""
        return np.bincount(self.columns, self.sizes**2 * (self.nodes > first), paths).astype(float)


def add_jumps(log_ratios: Floats, jumps: Jumps, times: Floats, draws: Floats, key: int, first: int) -> JumpEvents:
    """Adds them to the paths, with the drift that makes up for them."""
    from scipy.special import ndtr, pdtr

    expected = jumps.rate * float(times[-1])
    levels = ndtr(draws[::2])
    below = pdtr(np.arange(math.ceil(expected + 10.0 * math.sqrt(expected) + 20.0)), expected)
    counts = np.searchsorted(below, levels[0])
    total = int(counts.sum())
    found = JumpEvents(np.repeat(np.arange(counts.size), counts), np.empty(total, np.intp), *np.empty((5, total)))
    _place_jumps(found, counts, draws[1].copy(), levels[1].copy(), times, jumps.mean, jumps.vol, key, first)
    _accumulate(log_ratios, found, times * jumps.drift)
    return found


@compiled
def _place_jumps(
    found: JumpEvents,
    counts: Indices,
    sums: Floats,
    earliest: Floats,
    times: Floats,
    mean: float,
    vol: float,
    key: int,
    first: int,
) -> None:
    at = 0
    for column in range(counts.size):
        count, stream = counts[column], hashed(hashed(key, -(1 << 40)), first + column)
        left, node, total = 1.0, 1, 0.0
        for n in range(count):
            # The first of the jumps still to come, which are uniform over the share of the time that is left
            left *= (uniform(hashed(stream, 5 * n)) if n else earliest[column]) ** (1.0 / (count - n))
            time = (1.0 - left) * times[-1]
            while times[node] < time:
                node += 1
            found.nodes[at + n] = node
            found.shares[at + n] = (time - times[node - 1]) / (times[node] - times[node - 1])
            found.sizes[at + n] = normal(hashed(stream, 5 * n + 1))
            found.detours[at + n] = normal(hashed(stream, 5 * n + 2))
            found.chances_before[at + n] = uniform(hashed(stream, 5 * n + 3))
            found.chances_after[at + n] = uniform(hashed(stream, 5 * n + 4))
            total += found.sizes[at + n]
        for n in range(at, at + count):
            found.sizes[n] = mean + vol * (found.sizes[n] - total / count + sums[column] / math.sqrt(count))
        at += count


@compiled
def _accumulate(log_ratios: Floats, found: JumpEvents, drifts: Floats) -> None:
    added = np.zeros((drifts.size, log_ratios.shape[1]))
    for n in range(found.sizes.size):
        added[found.nodes[n], found.columns[n]] += found.sizes[n]
    for node in range(1, drifts.size):
        for column in range(added.shape[1]):
            added[node, column] += added[node - 1, column]
            log_ratios[node, column] += added[node, column] - drifts[node]
