"""The log moment function of a weighted sum along the path, by Riccati steps from expiry back to today.

On the interval that ends at `ends[j]`, the exponent gains (fixed[j] + w·returns[j]) times the log return
of the price over its forward, and w·variances[j] times the integrated variance. Jumps count in the returns
alone, and need those weights to be 0 or 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heston_xl.engines.fourier.moments import log_moments
from heston_xl.models.affine import KAPPA, RHO, SIGMA, THETA, UNTIL, Affine
from heston_xl.models.jumps import add_jumps
from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, LOG_MOMENT, NODE, SCRATCH, compile_kernel, load, store
from heston_xl.models.riccati import step
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_exp, complex_log, scaled
from heston_xl.numerics.jit import compiled_inner

# The kernel is given the number of pieces, a shift and three terms of the jumps; then each factor's pieces,
# latest first.
_HEAD, _FIELDS = 5, 9
_YEARS, _KAPPA, _DRIFT, _SIGMA, _RHO, _FIXED, _RETURN, _VARIANCE, _V0 = range(_FIELDS)
_MORE = -1.0  # In place of v0, on each piece but a factor's earliest
_SLOPE, _EXPLODED = D_YEARS, D_PARAMETERS  # No gradient is given, so these rows are free to work in.
_MIXTURE_HEAD = 3
_FIRST_COMPONENT, _MIXED = SCRATCH, SCRATCH + 1


@dataclass(frozen=True, eq=False)
class PathSum:
    """To the Fourier engine this is a model like any other, without a gradient."""

    kernel_input: Floats
    is_mixture: bool = False
    gradient_size: int = 0

    @property
    def kernel(self) -> int:
        return int(compile_kernel(_mixture_kernel if self.is_mixture else _kernel).address)

    def centred(self) -> tuple["PathSum", float]:
        """The sum less a constant, so that its exponential has the mean 1; and that constant."""
        constant = float(log_moments(self, 1.0, np.ones(1, complex))[0, 0].real)
        values = self.kernel_input.copy()
        values[1] -= constant
        return PathSum(values, self.is_mixture), constant


def path_sum(
    model: Affine, ends: Floats, returns: ArrayLike, fixed: ArrayLike = 0.0, variances: ArrayLike = 0.0
) -> PathSum:
    weights = np.array(np.broadcast_arrays(ends, fixed, returns, variances)[1:]).T
    pieces = []
    for v0, periods in model.factors:
        cuts = np.union1d(ends, np.minimum(periods[:, UNTIL], ends[-1]))
        period = periods[np.searchsorted(periods[:, UNTIL], cuts)]
        dynamics = period[:, KAPPA], period[:, KAPPA] * period[:, THETA], period[:, SIGMA], period[:, RHO]
        first = np.append(v0, np.full(cuts.size - 1, _MORE))
        rows = np.column_stack([np.diff(cuts, prepend=0.0), *dynamics, weights[np.searchsorted(ends, cuts)], first])
        pieces.append(rows[::-1])
    table = np.concatenate(pieces)
    count = model.jumps.rate * float(np.diff(ends, prepend=0.0) @ weights[:, 1])
    return PathSum(np.concatenate([(len(table), 0.0, count, model.jumps.mean, model.jumps.vol), table.ravel()]))


def weighted_by_prices(exponent: PathSum, ends: Floats, weights: Floats) -> PathSum:
    """The same sum, under the measure whose numeraire is a mix of the prices at `ends`, each over its forward.

    `exponent` has a piece that ends at each of them, no fixed weights and no jumps. The `weights` add up to 1.
    """
    table = exponent.kernel_input[_HEAD:].reshape(-1, _FIELDS)
    factors = np.split(table[:, _YEARS], np.flatnonzero(table[:, _V0] != _MORE)[:-1] + 1)
    middles = np.concatenate([years[::-1].cumsum()[::-1] - years / 2.0 for years in factors])
    components = np.tile(np.append(0.0, exponent.kernel_input), (ends.size, 1))
    components[:, 0] = weights
    components[:, 1 + _HEAD + _FIXED :: _FIELDS] = middles < ends[:, None]
    return PathSum(np.append((ends.size, 0.0, components.shape[1]), components), is_mixture=True)


def _mixture_kernel(values: Floats, _years: float, block: Floats, _with_gradient: int) -> None:
    """It is given the number of components, a shift and their length; then the weight and the input of each."""
    for component in range(int(values[0])):
        at = _MIXTURE_HEAD + component * int(values[2])
        _fill_log_moments(values, at + 1, block)
        for node in range(BLOCK):
            # The components differ little, so the logarithm of their sum over the first needs no unwinding.
            first = load(block, _FIRST_COMPONENT if component else LOG_MOMENT, node)
            so_far = load(block, _MIXED, node) if component else 0j
            store(block, _MIXED, node, so_far + scaled(values[at], complex_exp(load(block, LOG_MOMENT, node) - first)))
            store(block, _FIRST_COMPONENT, node, first)
    for node in range(BLOCK):
        w = load(block, NODE, node)
        found = load(block, _FIRST_COMPONENT, node) + complex_log(load(block, _MIXED, node)) + scaled(values[1], w)
        has_exploded = w.imag == 0.0 and not found.real < math.inf
        store(block, LOG_MOMENT, node, complex(math.inf, 0.0) if has_exploded else found)


def _kernel(values: Floats, _years: float, block: Floats, _with_gradient: int) -> None:
    _fill_log_moments(values, 0, block)


@compiled_inner
def _fill_log_moments(values: Floats, start: int, block: Floats) -> None:
    """The input begins at `start` among the values."""
    for node in range(BLOCK):
        store(block, LOG_MOMENT, node, scaled(values[start + 1], load(block, NODE, node)))
        store(block, _SLOPE, node, 0j)
        store(block, _EXPLODED, node, 0j)
    for piece in range(int(values[start])):
        at = start + _HEAD + piece * _FIELDS
        years, kappa, drift = values[at + _YEARS], values[at + _KAPPA], values[at + _DRIFT]
        sigma, rho, fixed = values[at + _SIGMA], values[at + _RHO], values[at + _FIXED]
        on_return, on_variance, v0 = values[at + _RETURN], values[at + _VARIANCE], values[at + _V0]
        for node in range(BLOCK):
            w = load(block, NODE, node)
            end = load(block, _SLOPE, node)
            back = step(fixed + scaled(on_return, w), scaled(on_variance, w), end, years, kappa, sigma, rho)
            gain = scaled(drift, back.area) + scaled(max(v0, 0.0), back.slope)
            store(block, LOG_MOMENT, node, load(block, LOG_MOMENT, node) + gain)
            store(block, _SLOPE, node, back.slope if v0 == _MORE else 0j)
            store(block, _EXPLODED, node, load(block, _EXPLODED, node) + (1.0 if back.exploded else 0.0))
    if values[start + 2] > 0.0:
        add_jumps(block, values[start + 2], values[start + 3], values[start + 4])
    for node in range(BLOCK):
        if load(block, NODE, node).imag == 0.0 and load(block, _EXPLODED, node).real > 0.0:
            store(block, LOG_MOMENT, node, complex(math.inf, 0.0))
