"""Local minimisation within bounds, on the analytic Jacobian.

SciPy's Levenberg-Marquardt takes no bounds, and its bounded solvers spend more time per step than
pricing a whole surface does.
"""

import numpy as np

from heston_xl.calibration.losses import ErrorMetric
from heston_xl.calibration.marquardt_step import damped_step, extrapolated
from heston_xl.calibration.problem import BoundedProblem, Minimum
from heston_xl.numerics.arrays import Floats

LEAST_GAIN = 1e-10  # A descent ends when a step gains less than this share of the error.
_LEAST_LINEAR_GAIN = 1e-7  # The linear programs are solved to about this.
_LEAST_STEP = 1e-11
_NEAR = 0.1  # A step that promises less than this share of the error is near the minimum.
_PERFECT = 1e-14  # An error below this share of the problem's resolution counts as 0.


def descend(problem: BoundedProblem, start: Floats, max_iterations: int, least_gain: float = LEAST_GAIN) -> Minimum:
    """The local minimum of the problem's metric. An absolute or largest error is minimised from the least squares."""
    if problem.metric is ErrorMetric.SQUARES:
        return levenberg_marquardt(problem, start, max_iterations, least_gain)
    squares = levenberg_marquardt(problem, start, max_iterations // 2)
    nearer = min(start, squares.point, key=problem.error)
    minimum = linear_programs(problem, nearer, max_iterations - squares.iterations)
    return minimum._replace(iterations=squares.iterations + minimum.iterations)


def levenberg_marquardt(
    problem: BoundedProblem, point: Floats, max_iterations: int, least_gain: float = LEAST_GAIN
) -> Minimum:
    """Least squares, with Moré's scaling and Nielsen's damping. An iteration is one pricing of the quotes.

    The last steps are extrapolated, and one that promises nothing is not priced.
    """
    residuals, jacobian = problem.linearised(point)
    error = ErrorMetric.SQUARES.of(residuals)
    if error == np.inf:
        return Minimum(point, error, 0, False)
    scales, damping, growth = np.zeros(point.size), 1e-3, 2.0
    last: tuple[Floats, Floats] | None = None  # the last step as solved for, and as taken
    for iteration in range(1, max_iterations + 1):
        limits = problem.step_limits(point)
        solved, promised, normal = damped_step(residuals, jacobian, scales, damping, *limits)
        if 0.0 <= promised <= least_gain * error and damping <= 1e-3:
            return Minimum(point, error, iteration - 1, True)
        longer = extrapolated(solved, *last, normal, *limits) if last and promised < _NEAR * error else None
        step = solved if longer is None else longer

        trial = problem.clipped(point + step)
        trial_residuals, trial_jacobian = problem.linearised(trial)
        trial_error = ErrorMetric.SQUARES.of(trial_residuals)
        gain = error - trial_error
        settled = max(abs(gain), abs(promised)) <= least_gain * error or max(map(abs, step.tolist())) <= _LEAST_STEP
        last = (solved, step) if gain > 0.0 else None
        if gain > 0.0:
            point, residuals, jacobian, error = trial, trial_residuals, trial_jacobian, trial_error
            quality = min(gain / promised, 1.0) if promised > 0.0 else 0.0
            damping, growth = max(damping * max(0.1, 1.0 - (2.0 * quality - 1.0) ** 3), 1e-14), 2.0
        elif step is solved:
            damping, growth = damping * growth, 2.0 * growth
        if settled or error <= _PERFECT * problem.resolution or damping > 1e30:
            return Minimum(point, error, iteration, damping <= 1e30)
    return Minimum(point, error, max_iterations, False)


def linear_programs(problem: BoundedProblem, point: Floats, max_iterations: int) -> Minimum:
    """For the absolute and the largest error: each step is the best linearised one in a trust region (Madsen 1975)."""
    metric = problem.metric
    residuals, jacobian = problem.linearised(point)
    error, radius = metric.of(residuals), 1.0
    for iteration in range(1, max_iterations + 1):
        if not 1e-5 * problem.resolution < error < np.inf:
            return Minimum(point, error, iteration - 1, error < np.inf)
        reach = radius * np.linalg.norm(residuals) / (np.linalg.norm(jacobian, axis=1) + 1e-100)
        down, up = problem.step_limits(point)
        down, up = np.maximum(down, -reach), np.minimum(up, reach)
        step = _linear_step(metric, residuals, jacobian, down, up)
        promised = error - metric.of(residuals + step @ jacobian)
        if promised <= _LEAST_LINEAR_GAIN * error:
            return Minimum(point, error, iteration, True)

        trial = problem.clipped(point + step)
        trial_residuals, trial_jacobian = problem.linearised(trial)
        if error - 0.75 * promised < metric.of(trial_residuals) < np.inf:
            # In a curved valley a straight step climbs the wall. Correct it by the curvature just seen.
            step = _linear_step(metric, trial_residuals - step @ jacobian, jacobian, down, up)
            trial = problem.clipped(point + step)
            trial_residuals, trial_jacobian = problem.linearised(trial)
        gain = error - metric.of(trial_residuals)
        if gain > 0.0:
            point, residuals, jacobian, error = trial, trial_residuals, trial_jacobian, metric.of(trial_residuals)
        radius *= 2.0 if gain > 0.75 * promised else 1.0 if gain > 0.25 * promised else 0.25
    return Minimum(point, error, max_iterations, False)


def _linear_step(metric: ErrorMetric, residuals: Floats, jacobian: Floats, down: Floats, up: Floats) -> Floats:
    """Minimises metric(residuals + step·jacobian) in a box: each residual is held within ± a slack."""
    from scipy import sparse
    from scipy.optimize import linprog

    size = np.abs(residuals).max()
    units = size / (np.abs(jacobian).max(axis=1) + 1e-100 * size)
    columns = jacobian.T * (units / size)
    slack = sparse.eye_array(residuals.size) if metric is ErrorMetric.ABSOLUTE else np.ones((residuals.size, 1))
    solved = linprog(
        np.concatenate([np.zeros(units.size), np.ones(slack.shape[1])]),
        A_ub=sparse.block_array([[sparse.coo_array(columns), -slack], [sparse.coo_array(-columns), -slack]]),
        b_ub=np.concatenate([-residuals, residuals]) / size,
        bounds=[*zip(down / units, up / units, strict=True), *[(0.0, None)] * slack.shape[1]],
    )
    if not solved.success:
        raise ArithmeticError(f"The fit's linear program failed: {solved.message}")
    step: Floats = solved.x[: units.size] * units
    return step
