"""A model as a price and one square-root variance, which is what the grid solves. With x = ln(S/F),

dS/S = (r - q - quanto.price·L√v) dt + L(t, x)√v dW
dv = (κ(θ - v) - quanto.variance·σ√v) dt + σ√v dZ
"""

from typing import NamedTuple

from heston_xl.models.affine import Factor
from heston_xl.models.slv.surface import LocalVolSurface


class QuantoDrift(NamedTuple):
    """The exchange rate's volatility, times its correlation with the price, and times that with the variance."""

    price: float = 0.0
    variance: float = 0.0


class LeverageProblem(NamedTuple):
    """A variance, and the surface that its leverage L must make it reprice. `engines/leverage` solves for L.

    origin: the problem from which this one was shifted, whose meshes it keeps so that differences are free of noise.
    detail: how many times the usual mesh is halved. A draft, at -1, has one that is twice as coarse.
    """

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    surface: LocalVolSurface
    origin: "LeverageProblem | None" = None
    detail: int = 0


class Diffusion(NamedTuple):
    """L is 1, unless the model also has a `leverage`."""

    variance: Factor
    quanto: QuantoDrift = QuantoDrift()
