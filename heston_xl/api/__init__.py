"""The Python API, for notebooks. Import these names from `heston_xl`."""

from heston_xl.api.book import price_trades
from heston_xl.api.calibration import calibrate
from heston_xl.api.european import black_implied_vol, black_price, greeks, implied_vol, price
from heston_xl.calibration.fit import Fit
from heston_xl.models.bates import Bates
from heston_xl.models.double_heston import DoubleHeston
from heston_xl.models.heston import Heston
from heston_xl.models.hull_white import HullWhite
from heston_xl.models.piecewise import PiecewiseHeston
from heston_xl.models.stein_stein import SteinStein

__all__ = [
    "Bates",
    "DoubleHeston",
    "Fit",
    "Heston",
    "HullWhite",
    "PiecewiseHeston",
    "SteinStein",
    "black_implied_vol",
    "black_price",
    "calibrate",
    "greeks",
    "implied_vol",
    "price",
    "price_trades",
]
