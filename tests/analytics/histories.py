"""Price histories with known parameters."""

import numpy as np


def simulated_returns(dynamics, count, length, step=1 / 252, seed=0, parts=8):
    """A row per history. The variance is drawn from its exact law, several times within each step."""
    theta, kappa, sigma, rho, drift = dynamics
    random, part = np.random.default_rng(seed), step / parts
    shape, scale = 2 * kappa * theta / sigma**2, -(sigma**2) * np.expm1(-kappa * part) / (4 * kappa)
    variance, returns = random.gamma(shape, theta / shape, count), np.zeros((count, length))
    for time in range(length * parts):
        later = scale * random.noncentral_chisquare(2 * shape, variance * np.exp(-kappa * part) / scale)
        integral = (variance + later) * part / 2
        shared = (later - variance - kappa * (theta * part - integral)) / sigma
        own = np.sqrt((1 - rho**2) * integral) * random.standard_normal(count)
        returns[:, time // parts] += drift * part - integral / 2 + rho * shared + own
        variance = later
    return returns
