"""Heston option pricing and calibration, in spreadsheet cells and in Python.

The names in `__all__`, here and in `heston_xl.sheet`, are public. The rest is internal.
"""

import importlib
from typing import TYPE_CHECKING

from heston_xl.errors import InputError
from heston_xl.input_warnings import InputWarning

__version__ = "0.2.0"
__all__ = [
    "Accumulator", "Asian", "Autocallable", "Bates", "Binary", "Bond", "BookValuation", "Cancelled", "Cliquet",
    "CorridorVarianceSwap", "CustomPayoff", "DiscountCurve", "DoubleHeston", "Fit", "Forward", "ForwardStart",
    "Frequency", "Future", "Heston", "HestonEstimate", "HestonHullWhite", "HullWhite", "InputError", "InputWarning",
    "LocalVolSurface", "Lookback", "Market", "MarketMove", "Monitor", "NoTouch", "OneTouch", "Opinion", "Option",
    "PiecewiseHeston", "PricePaths", "Product", "Progress", "RangeAccrual", "Rate", "ReverseConvertible", "RoughHeston",
    "Schedule", "Snapshot", "SteinStein", "StochasticLocalVol", "Stock", "Strategy", "Tarf", "Valuation",
    "VarianceOption", "VarianceSwap", "VolatilitySwap", "black_implied_vol", "black_price", "bucket_risk", "calibrate",
    "cash_flows", "compare", "estimate", "explain_pnl", "greeks", "implied_vol", "make_snapshot", "price",
    "price_trades", "read_curve", "read_snapshots", "scenario_pnl", "simulate_paths", "surface", "value",
    "value_blotter", "write_snapshots",
]  # fmt: skip

if TYPE_CHECKING:
    from heston_xl import sheet as sheet
    from heston_xl.analytics.paths import PricePaths, simulate_paths
    from heston_xl.analytics.surface import surface
    from heston_xl.api.book import price_trades
    from heston_xl.api.calibration import calibrate
    from heston_xl.api.desk import bucket_risk, cash_flows, explain_pnl, scenario_pnl, value_blotter
    from heston_xl.api.estimation import HestonEstimate, estimate
    from heston_xl.api.european import black_implied_vol, black_price, greeks, implied_vol, price
    from heston_xl.api.snapshots import make_snapshot, read_snapshots, write_snapshots
    from heston_xl.calibration.fit import Fit
    from heston_xl.engines.base import Valuation
    from heston_xl.market.market import Market
    from heston_xl.market.rates import DiscountCurve, Rate
    from heston_xl.market.schedules import Frequency, Schedule
    from heston_xl.models.bates import Bates
    from heston_xl.models.double_heston import DoubleHeston
    from heston_xl.models.heston import Heston
    from heston_xl.models.heston_hw import HestonHullWhite
    from heston_xl.models.hull_white import HullWhite
    from heston_xl.models.piecewise import PiecewiseHeston
    from heston_xl.models.rough import RoughHeston
    from heston_xl.models.slv.model import StochasticLocalVol
    from heston_xl.models.slv.surface import LocalVolSurface
    from heston_xl.models.stein_stein import SteinStein
    from heston_xl.pricing.comparison import Opinion, compare
    from heston_xl.pricing.results import BookValuation
    from heston_xl.pricing.value import value
    from heston_xl.products.accumulator import Accumulator
    from heston_xl.products.asian import Asian
    from heston_xl.products.autocallable import Autocallable
    from heston_xl.products.cliquet import Cliquet
    from heston_xl.products.corridor import CorridorVarianceSwap
    from heston_xl.products.custom import CustomPayoff
    from heston_xl.products.forward_start import ForwardStart
    from heston_xl.products.hedges import Bond, Forward, Future, Stock
    from heston_xl.products.lookback import Lookback
    from heston_xl.products.option import Binary, Option, Strategy
    from heston_xl.products.product import Product
    from heston_xl.products.range_accrual import RangeAccrual
    from heston_xl.products.reverse_convertible import ReverseConvertible
    from heston_xl.products.tarf import Tarf
    from heston_xl.products.touch import NoTouch, OneTouch
    from heston_xl.products.variance import VarianceOption, VarianceSwap, VolatilitySwap
    from heston_xl.progress import Cancelled, Monitor, Progress
    from heston_xl.readers.curves import read_curve
    from heston_xl.risk.scenarios import MarketMove
    from heston_xl.risk.snapshot import Snapshot
else:
    _MODULES = {
        "PricePaths": "analytics.paths", "simulate_paths": "analytics.paths", "surface": "analytics.surface",
        "price_trades": "api.book", "calibrate": "api.calibration", "HestonEstimate": "api.estimation",
        "estimate": "api.estimation", "black_implied_vol": "api.european", "black_price": "api.european",
        "greeks": "api.european", "implied_vol": "api.european", "price": "api.european", "Fit": "calibration.fit",
        "Valuation": "engines.base", "Market": "market.market", "DiscountCurve": "market.rates",
        "Rate": "market.rates", "Bates": "models.bates", "DoubleHeston": "models.double_heston",
        "Heston": "models.heston", "HullWhite": "models.hull_white", "PiecewiseHeston": "models.piecewise",
        "RoughHeston": "models.rough",
        "SteinStein": "models.stein_stein", "Opinion": "pricing.comparison", "compare": "pricing.comparison",
        "BookValuation": "pricing.results", "value": "pricing.value", "Asian": "products.asian",
        "Cliquet": "products.cliquet", "ForwardStart": "products.forward_start", "Lookback": "products.lookback",
        "Binary": "products.option", "Option": "products.option", "Strategy": "products.option",
        "Product": "products.product", "NoTouch": "products.touch", "OneTouch": "products.touch",
        "VarianceOption": "products.variance", "VarianceSwap": "products.variance",
        "VolatilitySwap": "products.variance", "Cancelled": "progress", "Monitor": "progress", "Progress": "progress",
        "read_curve": "readers.curves", "Stock": "products.hedges", "Forward": "products.hedges",
        "Future": "products.hedges", "Bond": "products.hedges", "Snapshot": "risk.snapshot",
        "MarketMove": "risk.scenarios", "make_snapshot": "api.snapshots", "read_snapshots": "api.snapshots",
        "write_snapshots": "api.snapshots", "value_blotter": "api.desk", "bucket_risk": "api.desk",
        "scenario_pnl": "api.desk", "explain_pnl": "api.desk", "cash_flows": "api.desk",
        "Accumulator": "products.accumulator", "Autocallable": "products.autocallable",
        "CorridorVarianceSwap": "products.corridor", "CustomPayoff": "products.custom", "Tarf": "products.tarf",
        "RangeAccrual": "products.range_accrual", "ReverseConvertible": "products.reverse_convertible",
        "Frequency": "market.schedules", "Schedule": "market.schedules", "HestonHullWhite": "models.heston_hw",
        "StochasticLocalVol": "models.slv.model", "LocalVolSurface": "models.slv.surface",
    }  # fmt: skip

    def __getattr__(name: str) -> object:
        """Loads each name on first use, so that `--help` and the like do not wait for numba."""
        if name in _MODULES:
            return globals().setdefault(name, getattr(importlib.import_module(f"heston_xl.{_MODULES[name]}"), name))
        if name == "sheet":
            return importlib.import_module("heston_xl.sheet")
        raise AttributeError(f"module 'heston_xl' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "sheet"]
