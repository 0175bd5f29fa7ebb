"""Runs estimators over shared paths, in threads, keeping only sums.

The paths form independent replicates. One thread takes a whole replicate in a fixed order, so the number of
threads cannot change a digit. The spread of the replicates gives the noise, for Sobol points too.
"""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heston_xl.engines.montecarlo.controls import Estimator
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.paths import Paths, Steps, shocks_for, simulate
from heston_xl.engines.montecarlo.process import Process
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled_sum
from heston_xl.numerics.threads import in_threads
from heston_xl.progress import checkpoint

REPLICATES = 16
NOISE_POWER = 1.7  # Paths grow as this power of the accuracy: 2 for plain draws, and less for Sobol points.
_CELLS, _MOST_CELLS = 2**16, 2**19  # These are paths times steps in one chunk, as a rule and at most.
_WIDEST = 8192  # More paths at a time would leave the processor's cache.

_UsersOfPaths = dict[tuple[Process, bytes], list[int]]
"""For each process and timeline, the places of the tasks that share its paths."""


class SimulationTask(NamedTuple):
    """An estimator, and the paths that it needs."""

    estimator: Estimator
    process: Process
    steps: Steps  # Those that use as many shocks in all share them.
    paths: range  # of each replicate


@functools.lru_cache(maxsize=256)
def key_of(seed: int, stream: int | str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {stream}".encode()).digest()[:7])


@dataclass(frozen=True)
class Sampler:
    seed: int
    sobol: bool
    threads: int | None = None

    def paths(self, stream: str, process: Process, times: Floats, count: int) -> Paths:
        """All at once, and independent of other streams. `count` is a multiple of `LANES`."""
        shocks = shocks_for(process, [key_of(self.seed, stream)], range(count), times.size - 1, self.sobol)
        return simulate(process, Steps.each_recorded(times), shocks)

    def sums(self, tasks: Sequence[SimulationTask]) -> list[Floats]:
        """For each task and replicate, the sums of products of (1, value, controls...) over the paths."""
        groups: dict[_SharedShocks, _UsersOfPaths] = {}
        for n, task in enumerate(tasks):
            users = groups.setdefault(_SharedShocks.of(task), {})
            users.setdefault((task.process, b"".join(each.tobytes() for each in task.steps)), []).append(n)

        pools = [(group, lead) for group in groups for lead in range(0, REPLICATES, group.pool)]
        results = in_threads(lambda pool: self._pool_sums(tasks, groups[pool[0]], *pool), pools, self.threads)
        return [np.concatenate([totals[n] for totals in results if n in totals]) for n in range(len(tasks))]

    @np.errstate(all="ignore")  # An overflow ends as a number that is not finite, which the caller refuses.
    def _pool_sums(
        self, tasks: Sequence[SimulationTask], users: _UsersOfPaths, group: "_SharedShocks", lead: int
    ) -> dict[int, Floats]:
        """By the task's place, the sums of the replicates from `lead` on that make one pool."""
        totals: dict[int, Floats] = {}
        keys, (any_process, _) = [key_of(self.seed, lead + n) for n in range(group.pool)], next(iter(users))
        for first in group.paths[:: group.width]:
            chunk = range(first, min(first + group.width, group.paths.stop))
            shocks = shocks_for(any_process, keys, chunk, group.steps, self.sobol)
            for (process, _), members in users.items():
                with_own_moves = any(tasks[n].estimator.needs_own_moves for n in members)
                paths = simulate(process, tasks[members[0]].steps, shocks, with_own_moves)
                for n in members:
                    checkpoint()
                    totals[n] = _products(tasks[n].estimator, paths, group.pool) + totals.get(n, 0.0)
        return totals


class _SharedShocks(NamedTuple):
    """Tasks that agree in these use the same random numbers.

    width: the most paths of one replicate in a chunk.
    pool: how many replicates make one chunk. Each chunk costs some calls of Python, which few paths would not pay for.
    """

    factors: int
    has_jumps: bool
    steps: int
    paths: range
    width: int
    pool: int

    @classmethod
    def of(cls, task: SimulationTask) -> "_SharedShocks":
        steps, count, nodes = int(task.steps.shocks_used[-1]), len(task.paths), task.steps.nodes.size
        # Where every step is recorded, the coarser timelines must have the chunks of the finest, to share its shocks.
        rows = steps if task.estimator.grid.has_every_step else nodes
        wanted = max(min(_width(_CELLS, rows), _WIDEST), task.estimator.least_width)
        width = min(wanted, _width(_MOST_CELLS, steps))
        most = REPLICATES if REPLICATES * count * steps <= _CELLS else REPLICATES // 2  # Much work needs two threads.
        pool = min(1 << max((width // count).bit_length() - 1, 0), most)
        return cls(task.process.factors, bool(task.process.jumps.rate), steps, task.paths, width, pool)


def _width(cells: int, steps: int) -> int:
    return LANES << (cells // (LANES * steps)).bit_length()


def _products(estimator: Estimator, paths: Paths, pool: int) -> Floats:
    """For each of the replicates whose paths lie side by side."""
    path = SimulatedPaths(estimator.grid, paths)
    rows = np.vstack((np.ones(paths.width), *(each(path) for each in (estimator.value, *estimator.controls))))
    sums = np.empty((pool, len(rows), len(rows[: estimator.paired_rows])))
    _sum_products(rows, sums)
    return sums


@compiled_sum
def _sum_products(rows: Floats, sums: Floats) -> None:
    pool, row_count, paired_rows = sums.shape
    width = rows.shape[1] // pool
    for replicate in range(pool):
        own = slice(replicate * width, (replicate + 1) * width)
        for i in range(row_count):
            for j in range(min(i + 1, paired_rows)):
                left, right, total = rows[i, own], rows[j, own], 0.0
                for n in range(width):
                    total += left[n] * right[n]
                sums[replicate, i, j] = total
                if i < paired_rows:
                    sums[replicate, j, i] = total


def replicate_values(sums: Floats) -> Floats:
    """Each replicate's mean, less the multiples of the controls that fit all the paths best."""
    if not np.isfinite(sums).all():
        return np.full(REPLICATES, np.nan)
    count = sums[0, 0, 0]
    means, moments = sums[:, 0, 1:] / count, sums.mean(axis=0)[1:, 1:] / count
    covariance = moments - np.outer(means.mean(axis=0), means.mean(axis=0))
    variances = covariance.diagonal()
    # A control that hardly varies beside its own mean has missed the paths that give it a mean of 0.
    used = 1 + np.flatnonzero((variances > 0.5 * moments.diagonal() + 1e-18)[1:])
    sizes = np.sqrt(variances[used])
    correlation = covariance[np.ix_(used, used)] / np.outer(sizes, sizes)
    multiples = np.linalg.solve(correlation + 1e-9 * np.eye(used.size), covariance[used, 0] / sizes) / sizes
    return np.asarray(means[:, 0] - means[:, used] @ multiples)
