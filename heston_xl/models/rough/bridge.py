"""Touches and extremes between two nodes of a rough path.

A rough variance is far from constant over any step, and the Brownian bridge alone would misprice a barrier by up to 1%
of the spot. But on the clock of the integrated variance, the log price of `step` is exactly a Brownian motion. The step
ends when a second one, correlated with it, has fallen by its *headroom*. A barrier and that level bound a wedge, and the
chance of no touch is the wedge's exit density (Iyengar 1985) over that of the half plane.

For a given correlation that chance depends on two numbers. With a and b the barrier's distances from the step's two
ends, they are the Brownian exponent 2ab/variance, and the share a/(a + headroom).
"""

import functools
import math

import numpy as np

from heston_xl.errors import refusal
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import exp, log
from heston_xl.numerics.jit import compiled, compiled_inner, inlined

_SHARES, _EXPONENTS = 129, 161  # knots of the table
_LEAST_EXPONENT, _MOST_EXPONENT = 1e-6, 40.0
_LOG_SPACING = math.log(_MOST_EXPONENT / _LEAST_EXPONENT) / (_EXPONENTS - 1)
_LARGEST_RHO = 0.999  # At 1 there is no wedge.
_DIFFRACTION_STEP = 0.5
_BISECTIONS = 22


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
def _from_table(table: Floats, a: float, b: float, variance: float, headroom: float) -> float:
    exponent = 2.0 * a * b / variance
    if not (a > 0.0 and 0.0 < exponent < _MOST_EXPONENT and headroom >= 0.0):
        return 0.0
    x = min(a / (a + headroom), 1.0 - 1e-12) * (_SHARES - 1)
    y = min(log(max(exponent / _LEAST_EXPONENT, 1.0)) / _LOG_SPACING, _EXPONENTS - 1.000001)
    i, j = int(x), int(y)
    low = table[i, j] + (y - j) * (table[i, j + 1] - table[i, j])
    high = table[i + 1, j] + (y - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return float(low + (x - i) * (high - low))


@compiled
def add_to_survival(chances: Floats, table: Floats, distances: Floats, variances: Floats, headrooms: Floats) -> None:
    """Corrects the Brownian `chances` for one barrier. Each array has a row per node and a column per path."""
    for node in range(1, chances.shape[0]):
        for n in range(chances.shape[1]):
            a, b = distances[node - 1, n], distances[node, n]
            chances[node, n] += _from_table(table, a, b, variances[node, n], headrooms[node, n])


@compiled_inner
def _chance_beyond(table: Floats, a: float, b: float, variance: float, headroom: float) -> float:
    return exp(-2.0 * a * b / variance) - _from_table(table, a, b, variance, headroom)


@compiled
def running_highest(table: Floats, levels: Floats, variances: Floats, headrooms: Floats, draws: Floats) -> Floats:
    """The highest level up to each node. A step's is that which it passes with the chance in `draws`."""
    highest: Floats = levels.copy()
    for node in range(1, levels.shape[0]):
        for n in range(levels.shape[1]):
            before, after, variance = levels[node - 1, n], levels[node, n], variances[node, n]
            low, headroom, draw = max(highest[node - 1, n], after), headrooms[node, n], draws[node, n]
            if variance > 0.0 and _chance_beyond(table, low - before, low - after, variance, headroom) > draw:
                reach = math.sqrt(0.5 * _MOST_EXPONENT * variance)
                for _ in range(_BISECTIONS):
                    reach *= 0.5
                    if _chance_beyond(table, low + reach - before, low + reach - after, variance, headroom) > draw:
                        low += reach
            highest[node, n] = low
    return highest
