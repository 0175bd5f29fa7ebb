"""Touches and extremes between two nodes of a rough path.

A rough variance is far from constant over any step, and the Brownian bridge alone would misprice a barrier by up to 1%
of the spot. But on the clock of the integrated variance, the log price of `step` is exactly a Brownian motion. The step
ends when a second one, correlated with it, has fallen by its *headroom*. A barrier and that level bound a wedge, and
the chance of no touch is the wedge's exit density (Iyengar 1985) over that of the half plane.

For a given correlation that chance depends on two numbers. With a and b the barrier's distances from the step's two
ends, they are the Brownian exponent 2ab/variance, and the share a/(a + headroom).
"""

import functools
import math

import numpy as np

from heston_xl.errors import refusal
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import compiled, inlined

_SHARES, _EXPONENTS = 129, 161  # knots of the table
_LEAST_EXPONENT, _MOST_EXPONENT = 1e-6, 40.0
_LOG_SPACING = math.log(_MOST_EXPONENT / _LEAST_EXPONENT) / (_EXPONENTS - 1)
_LARGEST_RHO = 0.999  # At 1 there is no wedge.
_DIFFRACTION_STEP = 0.5
_TINY = 1e-200
_BISECTIONS = 14


def wedge_survival(correlation: float, share: float, exponents: Floats) -> Floats:
    """The chance of no touch. `correlation` is that of the distance from the barrier with the headroom.

    The density's Bessel series would lose all its digits, so it is summed as images and a diffracted part.
    """
    opening = math.acos(-correlation)
    along = (share + (1.0 - share) * math.cos(opening)) / math.sin(opening)
    angle = math.atan2(1.0 - share, along)
    z = exponents[:, None] * math.hypot(1.0 - share, along) / (2.0 * share * math.sin(opening))
    most = math.ceil(math.pi / opening)
    images = angle + 2.0 * opening * np.arange(-most, most + 1)
    images = images[np.abs(images) < math.pi]
    reflected = np.exp(z * (np.cos(images) - math.cos(angle))) @ np.sin(images)

    growths = np.exp(np.arange(-12.0, 20.0, _DIFFRACTION_STEP))
    s, lengths = np.log1p(growths), _DIFFRACTION_STEP * growths / (1.0 + growths)
    fading = np.exp(-math.pi * s / opening)
    first, second = (
        (1.0 - fading**2) / ((1.0 - fading) ** 2 + 4.0 * fading * math.sin(0.5 * math.pi * turn / opening) ** 2)
        for turn in (math.pi + angle, math.pi - angle)
    )
    diffracted = np.exp(-z * (np.cosh(s) + math.cos(angle))) @ (lengths * np.sinh(s) * (first - second))
    return np.asarray((reflected - diffracted / (2.0 * opening)) / math.sin(angle))


@functools.lru_cache(maxsize=16)
def survival_table(rho: float, side: float) -> Floats:
    """What the wedge adds to the Brownian bridge's chance, for a barrier above (`side` 1) or below (-1)."""
    if abs(rho) > _LARGEST_RHO:
        rule = f"lie between -{_LARGEST_RHO} and {_LARGEST_RHO} to watch the price at all times under rough"
        raise refusal("model: rho", rho, rule, "Or give the trade fixings.")
    exponents = np.geomspace(_LEAST_EXPONENT, _MOST_EXPONENT, _EXPONENTS)
    shares = np.linspace(1e-7, 1.0 - 1e-7, _SHARES).tolist()
    return np.array([wedge_survival(-side * rho, share, exponents) + np.expm1(-exponents) for share in shares])


@inlined
def _held(x: float, largest: float) -> float:
    """Between 0 and `largest`, even if it is NaN, so that it is safe as an index."""
    return min(x, largest) if x > 0.0 else 0.0


@inlined
def _from_table(table: Floats, a: float, exponent: float, headroom: float) -> float:
    """Bilinear in the share and in the exponent's logarithm."""
    x = _held(a / (a + headroom) * (_SHARES - 1), _SHARES - 1.000001)
    y = _held(log(exponent / _LEAST_EXPONENT) / _LOG_SPACING, _EXPONENTS - 1.000001)
    i, j = int(x), int(y)
    low = table[i, j] + (y - j) * (table[i, j + 1] - table[i, j])
    high = table[i + 1, j] + (y - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return float(low + (x - i) * (high - low))


@compiled
def add_to_survival(chances: Floats, table: Floats, distances: Floats, variances: Floats, headrooms: Floats) -> None:
    """Corrects the Brownian `chances` for one barrier. Each array has a row per node and a column per path."""
    for node in range(1, chances.shape[0]):
        for n in range(chances.shape[1]):
            a = distances[node - 1, n]
            exponent = 2.0 * a * distances[node, n] / variances[node, n]
            if a > 0.0 and 0.0 < exponent < _MOST_EXPONENT:
                chances[node, n] += _from_table(table, a, exponent, headrooms[node, n])


@inlined
def _is_passed(table: Floats, level: float, step: tuple[float, float, float, float, float]) -> bool:
    """Whether the step's chance of touching the level is above its uniform draw."""
    before, after, variance, headroom, draw = step
    exponent = 2.0 * (level - before) * (level - after) / (variance + _TINY)
    if not exponent < _MOST_EXPONENT:
        return False
    return exponent <= 0.0 or exp(-exponent) - _from_table(table, level - before, exponent, headroom) > draw


@compiled
def running_highest(table: Floats, levels: Floats, variances: Floats, headrooms: Floats, draws: Floats) -> Floats:
    """The highest level up to each node. A step's is that which it passes with the chance in `draws`.

    It is found by bisection, on those paths alone that set a record. They take turns, which the processor overlaps.
    """
    highest: Floats = levels.copy()
    records, reaches = np.empty(levels.shape[1], np.intp), np.empty(levels.shape[1])
    for node in range(1, levels.shape[0]):
        before, after, row, count = levels[node - 1], levels[node], highest[node], 0
        variance, headroom, draw = variances[node], headrooms[node], draws[node]
        for n in range(row.size):
            row[n] = max(highest[node - 1, n], after[n])
            records[count], reaches[n] = n, math.sqrt(0.5 * _MOST_EXPONENT * variance[n])
            count += _is_passed(table, row[n], (before[n], after[n], variance[n], headroom[n], draw[n]))
        for halving in range(1, _BISECTIONS + 1):
            share = 0.5**halving
            for n in records[:count]:
                step = before[n], after[n], variance[n], headroom[n], draw[n]
                row[n] += share * reaches[n] * _is_passed(table, row[n] + share * reaches[n], step)
        for n in records[:count]:
            row[n] += 0.5 ** (_BISECTIONS + 1) * reaches[n]
    return highest
