"""A table for each model, and the arguments of a reference case."""

import math

from heston_xl import LocalVolSurface, StochasticLocalVol, make_snapshot
from heston_xl.readers.snapshot_format import snapshot_rows

SURFACE = LocalVolSurface([(0.25, [-0.3, 0, 0.2], [0.4, 0.2, 0.15]), (1, [-0.5, 0, 0.3], [0.35, 0.22, 0.18])])
SLV = StochasticLocalVol(0.2, 0.25, 1.5, 0.6, -0.7, SURFACE)
HEADER = ["model", "vol0", "vol_long", "kappa", "vol_of_vol", "rho"]
TABLES = {
    "heston": [HEADER, ["heston", 0.2, 0.25, 1.5, 0.6, -0.7]],
    "bates": [[*HEADER, "jump_rate", "jump_mean", "jump_vol"], ["bates", 0.2, 0.25, 1.5, 0.6, -0.7, 0.5, -0.1, 0.15]],
    "piecewise": [
        [*HEADER, "until"],
        ["piecewise", 0.2, 0.25, 3, 0.9, -0.7, 0.25],
        ["piecewise", None, 0.3, 1, 0.4, -0.3, 2],
    ],
    "double": [HEADER, ["double", 0.15, 0.15, 0.5, 0.3, -0.3], ["double", 0.1, 0.2, 6, 1.2, -0.8]],
    "stein-stein": [HEADER, ["stein-stein", 0.2, 0.22, 3, 0.25, -0.5]],
    "hull-white": [HEADER, ["hull-white", 0.2, None, None, 0.8, 0]],
}
SOLVED_TABLES = {  # Their prices come from a mesh, and not from a formula.
    "rough": [[*HEADER, "hurst"], ["rough", 0.2, 0.25, 1.5, 0.4, -0.7, 0.15]],
    "heston-hw": [
        [*HEADER, "rate_reversion", "rate_vol", "rate_correlation"],
        ["heston-hw", 0.2, 0.25, 1.5, 0.6, -0.7, 0.05, 0.02, 0.3],
    ],
    "slv": snapshot_rows(make_snapshot(SLV, spot=100, date=46000, rate=0.04)),
}


def five_cells(inputs):
    volatilities = (math.sqrt(inputs.get(name, 0.04)) for name in ("v0", "theta"))
    return [*volatilities, inputs["kappa"], inputs["sigma"], inputs["rho"]]
