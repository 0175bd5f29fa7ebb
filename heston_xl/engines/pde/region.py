"""The rows of an array of values from one wall to the other, and what is needed to step them."""

import numpy as np

from heston_xl.engines.leverage.table import LeverageTable, read_averages
from heston_xl.engines.pde import adi
from heston_xl.engines.pde.operators import spot_weights, with_escrow, with_vol_factors
from heston_xl.engines.pde.padding import ExerciseFlags, flags_for, in_blocks, with_padding, work_arrays
from heston_xl.numerics.arrays import Floats

NO_ROWS = np.empty((0, 0))

_ROUNDING = 1e-12
_NODE_STEPS_AT_ONCE = 4_000_000  # Compiled code cannot be cancelled, so it returns after some milliseconds.


def runs_of(steps: int, longest: int) -> list[slice]:
    return [slice(first, min(first + longest, steps)) for first in range(0, steps, longest)]


def longest_run(values: Floats) -> int:
    """The most steps to take between two checkpoints."""
    return max(_NODE_STEPS_AT_ONCE // values.size, 1)


class Region:
    """`values` come from `padded_zeros`. `flags` say where the last step held them up to what exercise pays."""

    def __init__(self, values: Floats, nodes: Floats, walls: tuple[float, float], usual_variance: float) -> None:
        self.first, self.last = int(nodes.searchsorted(walls[0])), int(nodes.searchsorted(walls[1], "right")) - 1
        self.walled = bool(walls[0] > 0.0 and walls[0] >= nodes[0]), bool(walls[1] <= nodes[-1])
        self.nodes, self.values = nodes[self.first : self.last + 1], values[self.first : self.last + 1]
        self.empty = self.nodes.size < 3
        if not self.empty:
            self.by_spot = self._without_escrow = spot_weights(self.nodes, self.walled, usual_variance)
        self.flags, self._work = flags_for(1, self.values), work_arrays(adi.WORK_ARRAYS, self.values)
        self._by_variance = self._blocks = NO_ROWS  # Each period sets its own.

    def step(
        self,
        steps: Floats,
        order: int = 1,
        walls: tuple[Floats, Floats] = (NO_ROWS, NO_ROWS),
        flags: ExerciseFlags | None = None,
        tape: Floats = NO_ROWS,
    ) -> None:
        """As `adi.step_back`."""
        if not self.empty:
            lower, upper = walls[0] if self.walled[0] else NO_ROWS, walls[1] if self.walled[1] else NO_ROWS
            arrays = self.values, self.nodes, self.by_spot, self._by_variance, self._blocks, steps
            adi.step_back(*arrays, order, lower, upper, self._work, self.flags if flags is None else flags, tape)

    def set_variance_weights(self, by_variance: Floats) -> None:
        if by_variance is not self._by_variance:
            self._by_variance, self._blocks = by_variance, in_blocks(with_padding(by_variance))

    def set_escrow(self, escrow: float) -> None:
        """It is in the units of the nodes."""
        if not self.empty:
            self.by_spot = with_escrow(self._without_escrow, self.nodes, escrow) if escrow else self._without_escrow

    def set_leverage(self, table: LeverageTable, averages: Floats, forward: float, escrow: float) -> None:
        """For one step. The forward of the price's random part and the escrow are in the units of the nodes."""
        if not self.empty:
            self.set_escrow(escrow)
            log_moneyness = np.log(np.maximum((self.nodes - escrow) / forward, _ROUNDING))
            self.by_spot = with_vol_factors(self.by_spot, *read_averages(averages, table.axis, log_moneyness))

    def set_walls(self, lower: Floats, upper: Floats) -> None:
        for walled, row, wall in zip(self.walled, (0, -1), (lower, upper), strict=True):
            if walled and not self.empty:
                self.values[row] = wall
