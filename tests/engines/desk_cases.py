"""Models as real fits give them, and a market whose dividends are escrowed."""

import numpy as np

import heston_xl as hx
from heston_xl.market.curves import Basis, FactorCurve, FlatCurve, Interpolation

SPX = hx.Heston(0.1726, 0.1954, 3.62, 0.97, -0.80)
ETH = hx.Heston(0.73, 0.74, 6.5, 3.67, 0.01)
BATES = hx.Bates(0.18, 0.22, 2.0, 0.9, -0.65, 0.6, -0.1, 0.12)
PIECEWISE = hx.PiecewiseHeston(0.2, [0.3, 1.0], [0.22, 0.27], [3.0, 1.0], [1.1, 0.5], [-0.75, -0.6])
DOUBLE = hx.DoubleHeston(hx.Heston(0.15, 0.2, 0.5, 0.3, -0.5), hx.Heston(0.12, 0.12, 6.0, 1.5, -0.8))
MODELS = (SPX, BATES, PIECEWISE, DOUBLE, hx.SteinStein(0.2, 0.22, 2.0, 0.25, -0.6), hx.HullWhite(0.2, 0.8))

_CURVE = FactorCurve(np.array([0.25, 1.0, 3.0]), np.array([0.992, 0.955, 0.86]), Interpolation.EXPONENTIAL)
_YIELD = FlatCurve(0.01, 45000, Basis.CONTINUOUS)
DIVIDENDS = ((0.2, 3.0), (0.7, 4.0), (1.6, 5.0), (2.6, 15.0))

PLAIN = hx.Market(100, 45000.0, _CURVE, _YIELD)
ESCROWED = hx.Market(100, 45000.0, _CURVE, _YIELD, DIVIDENDS, "escrowed")
FALLING = hx.Market(100, 45000.0, _CURVE, _YIELD, DIVIDENDS)
