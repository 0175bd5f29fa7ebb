"""European calls and puts on numbers or arrays, which broadcast together.

`expiry` is in years. `kind` is "call" or "put". `rate` and `dividend_yield` are each a continuously compounded rate
or an array of them, a `Rate`, a `DiscountCurve` or the file of a curve. One that has dates needs the value `date`.
Work that would take longer than `max_seconds` is refused.
A number that does not exist, such as the volatility of a price above its limit, is NaN.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from heston_xl.api.arrays import RateLike, broadcast, shaped, signs, zero_rates
from heston_xl.engines import european
from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.fourier.exact import EXACT, Exact
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.engines.statistics import NUMBERED_STATISTICS
from heston_xl.errors import refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market import black
from heston_xl.market.dates import When
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.models.base import Model, checked_model
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled
from heston_xl.parsing import numbers

_MOST_LIKELY_YEARS, _LARGEST_LIKELY_VOL = 50.0, 5.0


class _OptionArrays:
    """Checked, flat arguments. `extra` is a row for each further argument."""

    def __init__(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        spot: ArrayLike,
        kind: ArrayLike,
        rate: RateLike,
        dividend_yield: RateLike,
        date: When | None,
        **more: ArrayLike,
    ) -> None:
        self.shape, rows = broadcast(
            strike=strike,
            expiry=expiry,
            spot=spot,
            kind=signs(kind),
            rate=zero_rates(rate, "rate", expiry, date),
            dividend_yield=zero_rates(dividend_yield, "dividend_yield", expiry, date),
            **more,
        )
        self.strikes, self.years, self.spots, self.signs, self.rates, self.yields, *self.extra = rows
        self.forwards, self.discounts = _forwards_and_discounts(self.spots, self.years, self.rates, self.yields)
        if rows.size:
            self._question_units()

    def _question_units(self) -> None:
        """An array may reach far out on purpose, so only one that is wholly out of scale is doubted."""
        strike, spot, years = self.strikes.item(0), self.spots.item(0), self.years.item(0)
        if is_far(strike, spot) and is_far(self.strikes, self.spots).all():
            warn(far_level_warning("strike", strike, spot))
        if years > _MOST_LIKELY_YEARS and self.years.min() > _MOST_LIKELY_YEARS:
            warn(f"expiry is {show(years)}, which is read as years. For days, divide it by 365.")

    def rows(self, model: Model, derivatives: bool, max_seconds: float) -> Floats:
        return european.option_rows(
            model,
            self.signs,
            self.strikes,
            self.years,
            self.forwards,
            derivatives=derivatives,
            method=_method(max_seconds),
        )

    def require_time(self) -> None:
        if not self.years.all():
            raise refusal("expiry", 0, "be above 0 for an implied volatility")


def _method(max_seconds: float) -> Exact:
    return EXACT if max_seconds is LONGEST_SECONDS else Exact(max_seconds=numbers.positive(max_seconds, "max_seconds"))


@compiled
def _forwards_and_discounts(spots: Floats, years: Floats, rates: Floats, yields: Floats) -> tuple[Floats, Floats]:
    forwards, discounts = np.empty(spots.size), np.empty(spots.size)
    growth = discount = 1.0
    for n in range(spots.size):
        if n == 0 or (years[n], rates[n], yields[n]) != (years[n - 1], rates[n - 1], yields[n - 1]):
            growth, discount = math.exp((rates[n] - yields[n]) * years[n]), math.exp(-rates[n] * years[n])
        forwards[n], discounts[n] = spots[n] * growth, discount
    return forwards, discounts


def price(
    model: Model,
    strike: ArrayLike,
    expiry: ArrayLike,
    spot: ArrayLike,
    *,
    kind: ArrayLike = "call",
    rate: RateLike = 0.0,
    dividend_yield: RateLike = 0.0,
    date: When | None = None,
    max_seconds: float = LONGEST_SECONDS,
) -> float | Floats:
    """The present value of European options. `expiry` is in years, and a plain rate is continuous."""
    options = _OptionArrays(strike, expiry, spot, kind, rate, dividend_yield, date)
    return shaped(
        options.rows(checked_model(model), derivatives=False, max_seconds=max_seconds)[VALUE] * options.discounts,
        options.shape,
    )


def greeks(
    model: Model,
    strike: ArrayLike,
    expiry: ArrayLike,
    spot: ArrayLike,
    *,
    kind: ArrayLike = "call",
    rate: RateLike = 0.0,
    dividend_yield: RateLike = 0.0,
    date: When | None = None,
    max_seconds: float = LONGEST_SECONDS,
) -> dict[str, float | Floats]:
    """The value and ten analytic Greeks, under the names and in the units of the worksheet's `stat`.

    value, delta, gamma: as usual.
    theta: per calendar day that passes.
    vega, vega_long: per volatility point of vol0 and of vol_long.
    d_kappa, d_vol_of_vol, d_rho: per unit of the parameter.
    rho_rate, rho_hold: per percentage point of the annually compounded rate and yield.
    """
    options = _OptionArrays(strike, expiry, spot, kind, rate, dividend_yield, date)
    model = checked_model(model).for_theta()
    table = european.statistics(
        model,
        options.rows(model, derivatives=True, max_seconds=max_seconds),
        options.spots,
        options.years,
        options.rates,
        options.yields,
    )
    values = table.reshape(len(table), *options.shape) if options.shape else table[:, 0].tolist()
    return dict(zip(NUMBERED_STATISTICS, values, strict=True))


def implied_vol(
    model: Model,
    strike: ArrayLike,
    expiry: ArrayLike,
    spot: ArrayLike,
    *,
    rate: RateLike = 0.0,
    dividend_yield: RateLike = 0.0,
    date: When | None = None,
    max_seconds: float = LONGEST_SECONDS,
) -> float | Floats:
    """The model's Black-Scholes volatility, the same for a call and a put. NaN where there is none."""
    options = _OptionArrays(strike, expiry, spot, "call", rate, dividend_yield, date)
    options.require_time()
    log_strikes = black.log_moneyness(options.forwards, options.strikes)
    return shaped(
        european.implied_vols(checked_model(model), options.years, log_strikes, _method(max_seconds)), options.shape
    )


def black_price(
    vol: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    spot: ArrayLike,
    *,
    kind: ArrayLike = "call",
    rate: RateLike = 0.0,
    dividend_yield: RateLike = 0.0,
    date: When | None = None,
) -> float | Floats:
    """The Black-Scholes value at a volatility (0.2 is 20%)."""
    options = _OptionArrays(strike, expiry, spot, kind, rate, dividend_yield, date, vol=vol)
    if (vols := options.extra[0]).size and vols.item(0) > _LARGEST_LIKELY_VOL and vols.min() > _LARGEST_LIKELY_VOL:
        warn(f"vol is {show(vols.item(0))}, which is read as {vols.item(0):,.0%}. For 20%, write 0.2.")
    total_vols = vols * np.sqrt(options.years)
    prices = black.black_price(options.signs, options.forwards, options.strikes, total_vols)
    return shaped(prices * options.discounts, options.shape)


def black_implied_vol(
    price: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    spot: ArrayLike,
    *,
    kind: ArrayLike = "call",
    rate: RateLike = 0.0,
    dividend_yield: RateLike = 0.0,
    date: When | None = None,
) -> float | Floats:
    """The Black-Scholes volatility of a price. NaN for a price below intrinsic value or at its upper limit."""
    options = _OptionArrays(strike, expiry, spot, kind, rate, dividend_yield, date, price=price)
    options.require_time()
    total_vols = black.black_deviation(
        options.signs, options.forwards, options.strikes, options.extra[0] / options.discounts
    )
    return shaped(total_vols / np.sqrt(options.years), options.shape)
