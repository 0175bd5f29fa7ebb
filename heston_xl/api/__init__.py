"""The Python API, for notebooks. Import these names from `heston_xl`."""

from heston_xl.api.calibration import calibrate
from heston_xl.api.european import black_implied_vol, black_price, greeks, implied_vol, price
from heston_xl.calibration.fit import Fit
from heston_xl.models.heston import Heston

__all__ = ["Fit", "Heston", "black_implied_vol", "black_price", "calibrate", "greeks", "implied_vol", "price"]
