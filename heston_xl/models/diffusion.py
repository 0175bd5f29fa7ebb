"""A model as a price and one square-root variance, which is what the grid solves. With x = ln(S/F),

dS/S = (r - q - quanto.price·L√v) dt + L(t, x)√v dW
dv = (κ(θ - v) - quanto.variance·σ√v) dt + σ√v dZ
"""

from typing import NamedTuple

from heston_xl.models.affine import Factor


class QuantoDrift(NamedTuple):
    """The exchange rate's volatility, times its correlation with the price, and times that with the variance."""

    price: float = 0.0
    variance: float = 0.0


class Diffusion(NamedTuple):
    variance: Factor
    quanto: QuantoDrift = QuantoDrift()
