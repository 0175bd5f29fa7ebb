"""The implied volatility of a European call or put that was priced by an engine which gives none itself."""

import math

import numpy as np

from heston_xl.engines.base import Valuation
from heston_xl.engines.european import payoff_value
from heston_xl.engines.quanto import converted
from heston_xl.engines.scenario import Scenario
from heston_xl.errors import InputError
from heston_xl.market.black import black_deviation
from heston_xl.models.quanto import quanto_drift
from heston_xl.products.payoff import Payoff

_LARGEST_QUANTO_DOUBT = 0.01  # of the volatility


def implied_vol(scenario: Scenario, valuation: Valuation) -> float:
    """A quanto's is on its own forward, so that a call and a put agree.

    It is NaN where none exists. `InputError` says why a quanto's cannot be found.
    """
    claim, model, market = scenario = converted(scenario)
    option, years = claim.european_payoff and claim.european_payoff.single_option, claim.window.expiry
    if not option or not years or (scenario.has_cash_dividends and not market.is_escrowed):
        return math.nan
    at = market.at_expiry(years)

    def vol_at(price: float, forward: float) -> float:
        [total_vol] = black_deviation(*np.array([[option.sign], [forward], [option.strike], [price / at.discount]]))
        return float(total_vol) / math.sqrt(years) or math.nan

    if not any(quanto_drift(model)):
        return vol_at(valuation.value, market.forward(years) if market.is_escrowed else at.forward)
    if not model.has_european_formula():
        raise InputError(f"a quanto's forward has no formula under {model.name}. Use the model heston.")
    forward = payoff_value(model, Payoff(units=1.0), years, market) / at.discount
    vol, lowest = (vol_at(price, forward) for price in (valuation.value, valuation.value - valuation.error))
    if vol > 0.0 and not vol - lowest <= _LARGEST_QUANTO_DOUBT * vol:
        raise InputError("the value's error is too large a part of its time value to fix one.")
    return vol
