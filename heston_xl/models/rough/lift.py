"""The variance's memory as a sum of exponentials, so that a path needs only a few numbers of state.

The kernel t^(α - 1)/Γ(α) is the integral of exp(-xt) against x^(-α)·sin(πα)/π. The trapezoid rule in ln x converges
geometrically, and each of its two tails is gathered into one exponential with the same first two moments.
"""

import math

import numpy as np

from heston_xl.numerics.arrays import Floats

EXPONENTIALS = 28

_SLOWEST, _FASTEST = 1e-3, 1e6  # These are rates a year, and cover times from minutes to decades.


def _power_law(alpha: float) -> tuple[Floats, Floats]:
    """The rates and the weights of the exponentials whose sum is t^(α - 1)/Γ(α)."""
    if alpha == 1.0:
        return np.zeros(EXPONENTIALS), np.eye(EXPONENTIALS)[0]
    log_rates, spacing = np.linspace(math.log(_SLOWEST), math.log(_FASTEST), EXPONENTIALS - 2, retstep=True)
    rates, growth = np.exp(log_rates), 1.0 - alpha
    weights = spacing * math.sin(math.pi * growth) / math.pi * rates**growth

    def tail(power: float) -> float:
        """The sum of exp(-power·spacing·n) over n from 1 up."""
        return 1.0 / math.expm1(power * spacing)

    slow_rate, slow_weight = _SLOWEST * tail(1.0 + growth) / tail(growth), weights[0] * tail(growth)
    fast_rate = _FASTEST * tail(alpha) / tail(1.0 + alpha)
    fast_weight = fast_rate * weights[-1] / _FASTEST * tail(alpha)
    return np.array([slow_rate, *rates, fast_rate]), np.array([slow_weight, *weights, fast_weight])


def shock_response(alpha: float, kappa: float) -> tuple[Floats, Floats]:
    """The rates and the weights of the exponentials by which a shock to the variance fades, with mean reversion.

    Mean reversion couples the power law's exponentials by a matrix of rank one. Its eigenvectors part them again.
    """
    rates, weights = _power_law(alpha)
    roots = np.sqrt(weights)
    coupled_rates, vectors = np.linalg.eigh(np.diag(rates) + kappa * np.outer(roots, roots))
    return coupled_rates, (roots @ vectors) ** 2
