"""The weights of the product trapezoid rule for a fractional integral, on meshes of the unit interval.

With α = hurst + ½, the rule's error on N steps is a series in N to the powers -2, -(2 + α), -(3 + α) and beyond.
The finest four of five meshes are combined so that those three terms cancel (Richardson's extrapolation). There are
two checks, which seldom vanish together: the change if only the finest three are used, and if the coarsest four are.
"""

import functools
import math

import numpy as np

from heston_xl.numerics.arrays import Floats

MESHES = 5
STEPS, SHARE, FIRST_CHECK, SECOND_CHECK, TRAPEZOID = range(5)
"""The places in one mesh's table: its steps N, its share in the result and in each check of the error, and the N + 1
weights of the plain trapezoid rule. Two squares of side N + 1 follow: `fractional_weights`, and their slope in α."""

_STEPS = np.array([16, 24, 32, 48, 64])
_GRADING = 3  # The solution starts like t^α. On nodes (j/N)³, that adds no term to the error below the power -4.5.
_DIGAMMA_STEP = 1e-5


def fractional_weights(times: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Row n integrates (tₙ - t)^(α - 1)/Γ(α) against each node's hat function. The second square is its slope in α."""
    rows, steps = np.tril_indices(times.size, -1)
    distances = times[rows] - times[steps]
    shares = np.diff(times)[steps] / distances
    log_rests = np.log1p(-shares, out=np.full(shares.size, -1e3), where=shares < 1.0)

    def power_integral(power: float) -> Floats:
        """The integral of u^(power - 1) from 1 - share to 1, above its slope in the power. No digits cancel in it."""
        change = np.expm1(power * log_rests)
        return np.asarray(np.array([-change, change / power - log_rests * (1.0 + change)]) / power)

    whole = power_integral(alpha)
    to_later_node = (whole - power_integral(alpha + 1.0)) / shares
    digamma = (math.lgamma(alpha + _DIGAMMA_STEP) - math.lgamma(alpha - _DIGAMMA_STEP)) / (2.0 * _DIGAMMA_STEP)
    scales, log_slopes = distances**alpha / math.gamma(alpha), np.log(distances) - digamma
    weights, slopes = np.zeros((2, times.size, times.size))
    for nodes, (part, slope) in ((steps, whole - to_later_node), (steps + 1, to_later_node)):
        weights[rows, nodes] += scales * part
        slopes[rows, nodes] += scales * (slope + log_slopes * part)
    return weights, slopes


def _extrapolation(alpha: float, used: slice) -> Floats:
    """Each mesh's share in the best combination of those that are `used`."""
    shares, lengths = np.zeros(MESHES), _STEPS[-1] / _STEPS[used]
    powers = np.array([0.0, 2.0, 2.0 + alpha, 3.0 + alpha])[: lengths.size, None]
    shares[used] = np.linalg.solve(lengths**powers, np.eye(lengths.size)[0])
    return shares


@functools.lru_cache(maxsize=8)
def mesh_tables(alpha: float, fineness: int) -> Floats:
    """The meshes' tables, end to end. Their steps are `fineness` times the fewest."""
    best, *others = (_extrapolation(alpha, used) for used in (slice(1, None), slice(2, None), slice(None, -1)))
    parts: list[Floats] = []
    for mesh, steps in enumerate((fineness * _STEPS).tolist()):
        times = np.linspace(0.0, 1.0, steps + 1) ** _GRADING
        parts.append(np.array([steps, best[mesh], *(best[mesh] - other[mesh] for other in others)]))
        parts.append(np.convolve(np.diff(times), (0.5, 0.5)))
        parts.extend(square.ravel() for square in fractional_weights(times, alpha))
    return np.concatenate(parts)
