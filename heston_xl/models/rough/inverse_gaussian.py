"""An inverse Gaussian number with the mean 1, as a smooth and rising function of one normal number.

The usual sampler chooses between two roots with a further uniform number. That choice would flip under a bump, and
drown the Greeks in noise. Here the quantile is read from a bicubic spline, which is made when this is imported.
"""

import math

import numpy as np
from scipy.ndimage import spline_filter
from scipy.special import erfcx, log_ndtr

from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import log
from heston_xl.numerics.jit import inlined

_LARGEST_NORMAL, _LARGEST_WIDTH = 8.0, 10.0  # This is the spline's reach.
_PER_UNIT = 8  # knots
_MARGIN = 12.5  # In knots. The spline forgets its end conditions within it, and the half keeps the width off 0.
_NORMALS = np.arange(-_MARGIN, 2.0 * _LARGEST_NORMAL * _PER_UNIT + _MARGIN) / _PER_UNIT - _LARGEST_NORMAL
_WIDTHS = np.arange(-_MARGIN, _LARGEST_WIDTH * _PER_UNIT + _MARGIN) / _PER_UNIT
_COLUMNS = _NORMALS.size
_BISECTIONS, _LARGEST_LOG = 44, 32.0


def _log_quantiles(normals: Floats, deviations: Floats) -> Floats:
    """By bisection on the nearer tail of the distribution function. Mills's ratio keeps that from overflowing."""
    side = np.where(normals > 0.0, -1.0, 1.0)
    target, logs = log_ndtr(side * normals), np.zeros(normals.shape)
    for halving in range(1, _BISECTIONS):
        near, far = (math.sqrt(2.0) * part(0.5 * logs) / deviations for part in (np.sinh, np.cosh))
        with np.errstate(all="ignore"):
            tail = np.log(0.5 * (erfcx(-side * near) + side * erfcx(far))) - near * near
        logs += np.where(tail > target, -side, side) * _LARGEST_LOG * 0.5**halving
    return logs


def _spline() -> Floats:
    """Of the quantile's logarithm over the width. A negative width mirrors the normal, which is smooth through 0."""
    normals, widths = np.meshgrid(_NORMALS, _WIDTHS)
    logs = _log_quantiles(np.sign(widths) * normals, np.abs(np.sinh(widths)))
    return np.asarray(spline_filter(logs / widths).ravel())


_SPLINE = _spline()


@inlined
def width_of(deviation: float) -> float:
    """The inverse hyperbolic sine of the standard deviation, in which the spline's knots are even."""
    return log(deviation + math.sqrt(1.0 + deviation * deviation))


@inlined
def _knot_weights(place: float) -> tuple[int, float, float, float, float]:
    """The first of the four knots that count, and the weight of each."""
    knot = int(place)
    t = place - knot
    first, last = (1.0 - t) ** 3 / 6.0, t**3 / 6.0
    second = 2.0 / 3.0 - t * t + 3.0 * last
    return knot - 1, first, second, 1.0 - first - second - last, last


@inlined
def log_quantile(normal: float, width: float) -> float:
    """The logarithm of the inverse Gaussian number. Both arguments are held to the spline's reach, even from NaN."""
    normal = min(normal, _LARGEST_NORMAL) if normal > -_LARGEST_NORMAL else -_LARGEST_NORMAL
    held_width = min(width, _LARGEST_WIDTH) if width > 0.0 else 0.0
    column, a, b, c, d = _knot_weights((normal + _LARGEST_NORMAL) * _PER_UNIT + _MARGIN)
    row, e, f, g, h = _knot_weights(held_width * _PER_UNIT + _MARGIN)
    total = 0.0
    for n, weight in enumerate((e, f, g, h)):
        at = (row + n) * _COLUMNS + column
        near = a * _SPLINE[np.uintp(at)] + b * _SPLINE[np.uintp(at + 1)]
        total += weight * (near + c * _SPLINE[np.uintp(at + 2)] + d * _SPLINE[np.uintp(at + 3)])
    return float(total * held_width)
