"""What a quanto changes in the European formulas: its forward, and the rates that its rhos move."""

import numpy as np

from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.models.own_europeans import EuropeanRows
from heston_xl.models.quanto import QuantoHeston
from heston_xl.numerics.arrays import Floats


def forward_excess(model: Model, years: Floats, derivatives: bool) -> EuropeanRows | None:
    """The rows of S_T/F - 1, if its mean is not 0."""
    return model.forward_excess(years, derivatives) if isinstance(model, QuantoHeston) else None


def add_to_parity(
    model: Model, rows: Floats, signs: Floats, strikes: Floats, years: Floats, forwards: Floats
) -> Floats | float:
    """Corrects the calls and puts that came by parity on the market's forward, and returns the error that this adds."""
    if (excess := forward_excess(model, years, derivatives=len(rows) > 1)) is None:
        return 0.0
    by_parity = (signs > 0.0) != (strikes >= forwards)
    rows += np.where(by_parity, signs * forwards * excess.rows, 0.0)
    rows[0] = np.maximum(rows[0], 0.0)
    return np.where(by_parity, forwards * excess.error, 0.0)


def with_own_rhos(found: dict[str, Floats], market: Market, years: Floats) -> dict[str, Floats]:
    """A quanto's rhos are by the underlying's own rate and yield, which move the forward but not the discounting."""
    if (own := market.unconverted) is market:
        return found
    # rho_hold is per point of an annually compounded yield. `by_carry` is per point of continuous growth.
    (rates, yields), by_carry = own.zero_rates(years), -found["rho_hold"] * np.exp(market.zero_rates(years)[1])
    return found | {"rho_rate": by_carry * np.exp(-rates) + 0.0, "rho_hold": 0.0 - by_carry * np.exp(-yields)}
