"""A shortcut past `value` for calls and puts, where only their values are wanted and there is nothing to say."""

from heston_xl.engines.european_legs import EuropeanLegs, fits_time_limit, leg_values, takes_arrays
from heston_xl.engines.settings import PricingSettings
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import all_finite
from heston_xl.pricing.book_warnings import has_far_strike

_DEFAULTS = PricingSettings()


def plain_values(legs: EuropeanLegs, model: Model, market: Market) -> Floats | None:
    """Those of whole quantities, at the default settings. None if `value` might have a warning or an error for any."""
    if model.scale_warnings or model.leverage is not None or has_far_strike(legs, market.spot):
        return None
    if market.dividends or not takes_arrays(model, market) or not fits_time_limit(model, legs, ["value"], _DEFAULTS):
        return None
    values = legs.quantities * leg_values(model, legs, market, _DEFAULTS) + 0.0  # -0.0 becomes 0.0
    return values if all_finite(values) else None
