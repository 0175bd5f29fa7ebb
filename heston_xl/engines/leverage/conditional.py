"""One step's leverage, from the mean of the variance w at each price.

Over less than the distance that the price moves in a step, the masses do not determine the leverage: a ripple in it is
matched by a ripple in them. Such ripples grow where the Feller condition fails by far, and no finer mesh cures them.
So ln E[w | x] is smoothed over a part of that distance, by a filter whose error is of second order in the step.
"""

from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import compiled_inner, compiled_sum

SMOOTHER_ROWS = 5
_BEHIND, _PIVOT, _AHEAD, _ONCE, _REST = range(SMOOTHER_ROWS)  # The first three are a factored tridiagonal matrix.

_SMOOTHED_SHARE = 0.05  # The filter diffuses for this share of a step. From 0.03 to 0.2 the prices hardly differ.
_TRUSTED_SHARE = 0.5
_NO_MASS = 1e-10  # Where there is less, E[w | x] tends to E[w].
_LEAST_CONDITIONAL = 1e-3


@compiled_inner
def factor_smoother(smoother: Floats, local_variances: Floats, curvature: Floats, years: float) -> None:
    """An implicit step of the local volatility's diffusion. `curvature` is the three rows of ½S² ∂²/∂S²."""
    ahead = 0.0
    for i in range(local_variances.size):
        variance = _SMOOTHED_SHARE * years * local_variances[i]
        pivot = 1.0 / (1.0 - variance * (curvature[1, i] + curvature[0, i] * ahead))
        ahead = variance * curvature[2, i] * pivot
        smoother[_BEHIND, i], smoother[_PIVOT, i], smoother[_AHEAD, i] = variance * curvature[0, i], pivot, ahead


@compiled_inner
def find_squares(squares: Floats, local_variances: Floats, masses: Floats, variances: Floats, smoother: Floats) -> None:
    """σ_local²/E[w | x]. Smoothing once more what the first pass took away cancels that pass's leading error."""
    once, rest = smoother[_ONCE], smoother[_REST]
    _find_conditionals(once, masses, variances)
    for i in range(squares.size):
        once[i] = rest[i] = log(once[i])
    _smooth(once, smoother)
    for i in range(squares.size):
        rest[i] -= once[i]
    _smooth(rest, smoother)
    for i in range(squares.size):
        squares[i] = local_variances[i] * exp(-once[i] - rest[i])


@compiled_sum
def _find_conditionals(conditionals: Floats, masses: Floats, variances: Floats) -> None:
    """E[w | x]. The mixed term makes some masses negative. Where they nearly cancel, their sizes count."""
    rows, columns = masses.shape
    for i in range(rows):
        mass = weighted = size = weighted_size = _NO_MASS
        for j in range(columns):
            mass, weighted = mass + masses[i, j], weighted + masses[i, j] * variances[j]
            size, weighted_size = size + abs(masses[i, j]), weighted_size + abs(masses[i, j]) * variances[j]
        conditional, uncancelled = weighted_size / size, min(mass / size, weighted / weighted_size)
        if uncancelled > 0.0:
            conditional += min(uncancelled / _TRUSTED_SHARE, 1.0) ** 2 * (weighted / mass - conditional)
        conditionals[i] = max(conditional, _LEAST_CONDITIONAL)


@compiled_inner
def _smooth(values: Floats, smoother: Floats) -> None:
    carried = 0.0
    for i in range(values.size):
        values[i] = carried = (values[i] + smoother[_BEHIND, i] * carried) * smoother[_PIVOT, i]
    for i in range(values.size - 2, -1, -1):
        values[i] += smoother[_AHEAD, i] * values[i + 1]
