"""One step of Levenberg-Marquardt. It is compiled, since numpy's calls would cost as much as pricing the quotes."""

import numpy as np

from heston_xl.calibration.quadratic import bounded_step
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, compiled_sum


@compiled
def damped_step(
    residuals: Floats, jacobian: Floats, scales: Floats, damping: float, down: Floats, up: Floats
) -> tuple[Floats, float, Floats]:
    """The step within its limits, the fall of the error that it promises, and the normal matrix JJᵀ.

    It updates Moré's `scales`. Old ones fade, or a start far from the quotes would damp every later step.
    """
    size = scales.size
    normal, gradient, ridge = np.empty((size, size)), np.empty(size), np.empty(size)
    for n in range(size):
        gradient[n] = _dot(jacobian[n], residuals)
        for m in range(n + 1):
            normal[n, m] = normal[m, n] = _dot(jacobian[n], jacobian[m])
        scales[n] = max(0.25 * scales[n], normal[n, n] + 1e-300)
        ridge[n] = damping * scales[n]
    step, promised = bounded_step(normal, ridge, gradient, down, up), 0.0
    for n in range(size):
        promised -= step[n] * (2.0 * gradient[n] + _dot(normal[n], step))
    return step, promised, normal


@compiled
def extrapolated(
    step: Floats, before: Floats, taken: Floats, normal: Floats, down: Floats, up: Floats
) -> Floats | None:
    """Where residuals remain, the steps shrink only by a steady ratio. This sums their series (Anderson 1965).

    `before` is the last step as it was solved for, and `taken` as it was taken. None means that the sum is no use.
    """
    change, longer = np.empty(step.size), np.empty(step.size)
    for n in range(step.size):
        change[n] = step[n] - before[n]
    along_step, along_change = 0.0, 1e-300
    for n in range(step.size):
        weighted = _dot(normal[n], change)
        along_step, along_change = along_step + weighted * step[n], along_change + weighted * change[n]
    share = along_step / along_change
    for n in range(step.size):
        longer[n] = step[n] - share * (taken[n] + change[n])
        if not down[n] <= longer[n] <= up[n]:
            return None
    return longer if -4.0 < share < 0.8 else None


@compiled_sum
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for n in range(first.size):
        total += first[n] * second[n]
    return total
