"""The options by which a leverage is judged: at the expiries of the surface, a few deviations about the forward."""

import math

import numpy as np

from heston_xl.engines.leverage.masses import MassMarch
from heston_xl.engines.leverage.mesh import LeverageMesh
from heston_xl.engines.pde.events import lagrange_weights
from heston_xl.models.slv.europeans import coarse_prices, money_deviation
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.numerics.arrays import Floats

_DEVIATIONS = np.linspace(-2.5, 2.5, 11)
_MOST_EXPIRIES = 12  # A miss at one expiry carries on to the next, so not all need be checked.
LEAST_VEGA = 0.2  # A miss in the wings is measured against this share of the vega at the money.


class CheckOptions:
    """Arrays have a row for each expiry that is checked, and a column for each strike."""

    def __init__(self, surface: LocalVolSurface, horizon: float) -> None:
        ends = surface.ends(horizon)
        self._slices = np.unique(np.linspace(0, ends.size - 1, _MOST_EXPIRIES).round().astype(np.intp))
        years = ends[self._slices, None]
        deviations = np.array([[money_deviation(surface, each)] for each in years[:, 0].tolist()])
        self.money_vols, self._log_strikes = deviations / np.sqrt(years), deviations * _DEVIATIONS
        terms = np.broadcast_to(years, self._log_strikes.shape)
        self._prices = coarse_prices(surface, terms.ravel(), self._log_strikes.ravel()).reshape(terms.shape)
        shares = np.maximum(np.exp(-0.5 * _DEVIATIONS**2), LEAST_VEGA)
        self._vegas = shares * np.exp(0.5 * self._log_strikes) * np.sqrt(years / (2.0 * math.pi))

    def misses(self, mesh: LeverageMesh, march: MassMarch) -> Floats:
        """The masses' prices less the surface's, in units of volatility."""
        prices = [
            options_on(mesh, *pair) for pair in zip(march.marginals[self._slices], self._log_strikes, strict=True)
        ]
        return np.asarray((np.array(prices) - self._prices) / self._vegas)


def options_on(mesh: LeverageMesh, masses: Floats, log_strikes: Floats) -> Floats:
    """Options out of the money. The masses give the puts at the nodes, between which a cubic is laid."""
    nodes = np.exp(mesh.log_moneyness)
    puts = nodes * np.cumsum(masses) - np.cumsum(masses * nodes)
    strikes = np.exp(log_strikes).clip(nodes[0], nodes[-1])
    near = (np.searchsorted(nodes, strikes) - 2).clip(0, nodes.size - 4) + np.arange(4)[:, None]
    return np.asarray((lagrange_weights(nodes[near], strikes) * puts[near]).sum(axis=0) - np.maximum(strikes - 1, 0.0))
