"""The Heston operator on a mesh: A = A₀ + A₁ + A₂ (in 't Hout and Foulon 2010).

    A₀ = ρσv S ∂²/∂S∂v      A₁ = ½v S² ∂²/∂S² + b S ∂/∂S      A₂ = ½σ²v ∂²/∂v² + κ(θ - v) ∂/∂v

Values are in today's money, so there is no discounting term. Differences are taken in S itself, which makes
them exact on forwards. Each group of three rows weighs a node's lower neighbour, itself and its upper one.

With escrowed dividends only S - escrow(t) is random, and it takes the place of S in A₀ and in ½v S². The escrow grows
at the rate b too, so the drift is unchanged, and barriers and strikes stay where they are.

A leverage L multiplies the volatility of the price, as the random share does. A quanto's drift of the price is that
volatility times a constant, so it joins A₀.
"""

import numpy as np

from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, inlined

SLOPE, CURVATURE, UPWIND, ALLOWED, RISKY = 0, 3, 6, 7, 8
"""Rows of the spot's weights: S ∂/∂S; ½S² ∂²/∂S²; two that put a floor of |b|·UPWIND - ALLOWED under v; and the
share of the spot that is random, times any leverage."""

DIRECT, MIXED, VARIANCE = 0, 3, 6
"""Rows of the variance's weights: A₂; ρσv ∂/∂v, with a quanto's drift of the price; v. At each end, A₂'s missing
neighbour is the second node in."""

SPOT_ROWS, VARIANCE_ROWS = 9, 7

_NO_QUANTO = QuantoDrift()
_LEAST_RISKY_SHARE = 1e-6  # No path reaches a spot below the escrow. Those rows need only stay finite.


@compiled
def spot_weights(spots: Floats, walled: tuple[bool, bool], usual_variance: float) -> Floats:
    """An end is a wall, whose value is given, or else so far away that the value is linear there.

    Central differences oscillate in a cell so wide that the drift beats the usual variance, and beside a wall that
    the variance is too low to reach. The floor makes them one-sided there.
    """
    weights, last = np.zeros((SPOT_ROWS, spots.size)), spots.size - 1
    for i in range(spots.size):
        weights[RISKY, i], weights[ALLOWED, i] = 1.0, usual_variance
    for i in range(1, last):
        spot, below, above = spots[i], spots[i] - spots[i - 1], spots[i + 1] - spots[i]
        weights[SLOPE, i], weights[SLOPE + 2, i] = -spot / (below + above), spot / (below + above)
        for side, half_curvature in enumerate(_half_curvatures(below, above)):
            weights[CURVATURE + side, i] = spot * spot * half_curvature
        weights[UPWIND, i] = max(below, above) / spot
    for wall, end, inner, row in ((walled[0], 0, 1, SLOPE + 2), (walled[1], last, last - 1, SLOPE)):
        if wall:
            weights[ALLOWED, inner] = 0.0
        else:
            weights[row, end] = spots[end] / (spots[inner] - spots[end])
            weights[SLOPE + 1, end] = -weights[row, end]
    return weights


@inlined
def _half_curvatures(below: float, above: float) -> tuple[float, float, float]:
    """Half the weights of the second derivative at a node, with these gaps to its neighbours."""
    return 1.0 / (below * (below + above)), -1.0 / (below * above), 1.0 / (above * (below + above))


def with_escrow(weights: Floats, spots: Floats, escrow: float) -> Floats:
    """The spot's weights while `escrow`, which is above 0, is not random."""
    shares = np.maximum(1.0 - escrow / np.maximum(spots, escrow), _LEAST_RISKY_SHARE)
    return with_vol_factors(weights, shares, shares * shares)


def with_vol_factors(weights: Floats, factors: Floats, squares: Floats) -> Floats:
    """The spot's weights if its volatility at each node is multiplied by a factor with this mean and mean square."""
    scaled = weights.copy()
    scaled[CURVATURE : CURVATURE + 3] *= squares
    scaled[UPWIND] /= squares
    scaled[RISKY] *= factors
    return scaled


def variance_weights(variances: Floats, model: Heston, quanto: QuantoDrift = _NO_QUANTO) -> Floats:
    """The drift points inwards at both ends, so one-sided differences stand in for boundary conditions."""
    drift = model.kappa * (model.vol_long**2 - variances)
    if not any(quanto):
        return _variance_weights(variances, drift, float(model.vol_of_vol), float(model.rho))
    vols = _vols_as_differenced(variances, model)
    drift -= quanto.variance * model.vol_of_vol * vols
    drift[-1] = min(drift[-1], 0.0)  # An outward drift would need a boundary condition. Few paths get so far.
    weights = _variance_weights(variances, drift, float(model.vol_of_vol), float(model.rho))
    weights[MIXED + 1] -= quanto.price * vols
    return weights


@compiled
def _variance_weights(variances: Floats, drift: Floats, vol_of_vol: float, rho: float) -> Floats:
    weights, last = np.zeros((VARIANCE_ROWS, variances.size)), variances.size - 1
    for j in range(1, last):
        variance, below, above = variances[j], variances[j] - variances[j - 1], variances[j + 1] - variances[j]
        slopes = -above, below - above, below  # The slope's weights are these multiples of the half curvature's.
        for side, half_curvature in enumerate(_half_curvatures(below, above)):
            weights[DIRECT + side, j] = half_curvature * (slopes[side] * drift[j] + vol_of_vol * vol_of_vol * variance)
        weights[MIXED + 2, j] = rho * vol_of_vol * variance / (below + above)
        weights[MIXED, j], weights[VARIANCE, j] = -weights[MIXED + 2, j], variance
    for end, inwards in ((0, 1), (last, -1)):
        near, far = variances[end + inwards] - variances[end], variances[end + 2 * inwards] - variances[end]
        weights[DIRECT + 1, end] = -drift[end] * (near + far) / (near * far)
        weights[DIRECT + 1 + inwards, end] = drift[end] * far / (near * (far - near))
        weights[DIRECT + 1 - inwards, end] = -drift[end] * near / (far * (far - near))
        weights[VARIANCE, end] = variances[end]
    return weights


def _vols_as_differenced(variances: Floats, model: Heston) -> Floats:
    """√v for a quanto's drifts. They put a term in v^1.5 into the value, which the differences misjudge near 0.

    (½σ²v ∂²/∂v² + κθ ∂/∂v) v^1.5 is 1.5(σ²/4 + κθ)√v. With √v from those same differences, the error is of order two.
    """
    vols, inflow = np.sqrt(variances), model.kappa * model.vol_long**2
    if gain := 1.5 * (0.25 * model.vol_of_vol**2 + inflow):
        powers, (slope, curvature) = variances * vols, central_weights(variances)
        weights = inflow * slope + 0.5 * model.vol_of_vol**2 * variances[1:-1] * curvature
        # At v = 0 only the drift is left, and its one-sided difference of v^1.5 is this.
        vols[0] = inflow * vols[1] * vols[2] / (vols[1] + vols[2]) / gain
        vols[1:-1] = (weights * [powers[:-2], powers[1:-1], powers[2:]]).sum(axis=0) / gain
    return np.asarray(vols)


def chord_weights(nodes: Floats) -> Floats:
    """The slope between a node's neighbours. Unlike the parabola's, it stays stable where cells grow quickly."""
    return np.asarray(np.array([[-1.0], [0.0], [1.0]]) / (nodes[2:] - nodes[:-2]))


def central_weights(nodes: Floats) -> tuple[Floats, Floats]:
    """The weights of the first and second derivatives at the inner nodes."""
    below, above = nodes[1:-1] - nodes[:-2], nodes[2:] - nodes[1:-1]
    half_curvature = 1.0 / np.array([below * (below + above), -below * above, above * (below + above)])
    return half_curvature * np.array([-above, below - above, below]), 2.0 * half_curvature
