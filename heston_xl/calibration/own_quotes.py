"""A model's own volatilities as quotes, for a model that was not fitted to any."""

import math

import numpy as np

from heston_xl.engines.european import implied_vols
from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, add_months

_MONTHS = (1, 2, 3, 6, 9, 12, 18, 24, 36, 60)
_D1 = (1.2815515655446004, 0.6744897501960817, 0.0, -0.6744897501960817, -1.2815515655446004)  # 10P to 10C
_EXPIRIES_IN_PERIOD = 2
_MOST_ROUNDS, _SETTLED = 40, 1e-6
_USUAL_ROOM = 2.0  # A bound that does not hold a value moves to this multiple of it.


def standard_quotes(model: Model, market: Market, method: FourierMethod) -> Quotes:
    """At each standard expiry, the strikes with forward deltas of 10 and 25, and the delta-neutral straddle's."""
    days = _expiry_days(model, market.value_date)
    years, d1 = np.repeat(days / DAYS_A_YEAR, len(_D1)), np.tile(_D1, days.size)
    forwards, log_strikes = market.forwards(years), np.zeros(years.size)
    reach = np.ones(years.size)
    for _ in range(_MOST_ROUNDS):  # A delta's strike depends on the volatility there.
        deviations = implied_vols(model, years, log_strikes, method) * np.sqrt(years)
        # With a correlation of ±1 the price cannot pass some level, and a strike beyond it must come back.
        reach = np.where(deviations > 0.0, reach, 0.5 * reach)
        wanted = deviations * (0.5 * deviations - d1)
        steps = np.where(deviations > 0.0, reach * (wanted - log_strikes), -0.5 * log_strikes)
        log_strikes += steps
        if np.abs(steps).max() < _SETTLED:
            break
    unknown, signs = np.full(years.size, np.nan), np.where(log_strikes < 0.0, -1.0, 1.0)
    grid = Quotes(
        np.arange(1.0, years.size + 1), years, forwards * np.exp(log_strikes), signs, forwards, market.discounts(years),
        vols=unknown, prices=unknown, bids=unknown, asks=unknown, extras={},
    )  # fmt: skip
    quotes = with_own_vols(model, grid, market, method)
    return quotes.take(quotes.vols > 0.0)


def with_own_vols(model: Model, quotes: Quotes, market: Market, method: FourierMethod) -> Quotes:
    """The same expiries and strikes, with the market's forwards and the model's volatilities, and no weights."""
    unknown, years = np.full(quotes.size, np.nan), quotes.years
    placed = quotes.but(
        forwards=market.forwards(years), discounts=market.discounts(years), bids=unknown, asks=unknown, extras={}
    )
    vols = implied_vols(model, years, placed.smile.log_strikes, method)
    if not (vols > 0.0).any():
        raise InputError(f"The model, {model}, gives no option a volatility above 0, so there is none to move.")
    vols = np.where(vols > 0.0, vols, np.nan)
    return placed.but(vols=vols, prices=placed.prices_at(vols))


def _expiry_days(model: Model, value_date: float) -> Floats:
    """A period with too few of the standard expiries gets its middle and its end."""
    days = {round(add_months(value_date, months) - value_date) for months in _MONTHS}
    untils = [record["until"] * DAYS_A_YEAR + 1e-6 for record in model.records()[:-1] if "until" in record]
    ends = [math.floor(until) for until in untils if until >= 1.0]
    # The last period never ends, so it is given as long again as all before it.
    for start, end in zip([0, *ends], [*ends, max(*days, 2 * max(ends, default=0))], strict=True):
        if sum(start < day <= end for day in days) < _EXPIRIES_IN_PERIOD:
            days |= {(start + end + 1) // 2, end}
    return np.array(sorted(days), float)


def bounds_around(model: Model) -> tuple[Floats, Floats]:
    """The usual bounds, widened to hold the model's values. A value on its bound is fixed there."""
    values = model.values
    usual = np.array([parameter.usual for parameter in model.parameters], float).T
    legal = np.array([parameter.legal for parameter in model.parameters], float).T
    lower = np.where(values < usual[0], legal[0], usual[0])
    upper = np.where(values > usual[1], np.minimum(legal[1], _USUAL_ROOM * values), usual[1])
    is_fixed = (values == lower) | (values == upper)
    return np.where(is_fixed, values, lower), np.where(is_fixed, values, upper)
