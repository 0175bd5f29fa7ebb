"""A model's volatilities, distribution and prices at any expiry and strike."""

import math
from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np

from heston_xl.argument_names import names
from heston_xl.engines.escrow import risky_market
from heston_xl.engines.european import escrowed_implied_vols, implied_vols, option_rows
from heston_xl.engines.fourier.base import BY_FORWARD_TWICE, BY_YEARS, VALUE, OutOfTheMoney
from heston_xl.engines.fourier.exact import Exact
from heston_xl.engines.random_rates import refuse_escrow
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.errors import InputError
from heston_xl.market.black import log_moneyness
from heston_xl.market.dates import When
from heston_xl.market.market import Market, checked_market
from heston_xl.models.base import Model, checked_model
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.models.heston import Heston
from heston_xl.models.mixture import NormalMixture
from heston_xl.models.slv.europeans import likely_range
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.settings import one_of

SurfaceQuantity = Literal["implied_vol", "local_vol", "density", "cdf", "call", "put", "leverage"]
QUANTITIES: tuple[SurfaceQuantity, ...] = get_args(SurfaceQuantity)

_TOLERANCE = 1e-6  # relative
_NUDGE = 1e-13  # changes every rounding error, and nothing else
_NO_ERROR = 1e-11  # of the forward; a sampled density this good can be summed, whatever its relative error
_NO_DENSITY = 1e-15  # of the log price; below this, even a density without a good digit is as good as 0


@np.errstate(all="ignore")
def surface(
    what: SurfaceQuantity,
    model: Model,
    market: Market,
    expiries: Iterable[When],
    strikes: Iterable[float],
    *,
    method: Literal["exact", "gatheral"] = "exact",
    max_seconds: float = LONGEST_SECONDS,
) -> Floats:
    """A row for each expiry and a column for each strike. NaN marks a number that does not exist, or would be noise.

    Volatilities are a year's, and 0.2 is 20%. "call" and "put" are present values. The density, per unit of price, and
    the distribution function are risk-neutral. "gatheral" gives his approximation of Heston's local volatility.
    "leverage" is what multiplies the volatility under slv, just before that time and at that price.
    A surface that would take longer than `max_seconds` is refused. Cash dividends must be escrowed.
    """
    what, model, market = one_of(*QUANTITIES)(what, "what"), checked_model(model), checked_market(market)
    terms = np.array([dates.future_maturity(each, "an expiry", market.value_date)[0] for each in _listed(expiries)])
    levels = np.array([numbers.positive(each, "a strike") for each in _listed(strikes)])
    refuse_escrow(model, market)
    if not market.is_escrowed:
        market.refuse_cash_dividends(terms.max(initial=0.0), "a surface")
    years, forwards, discounts, escrows = (
        np.repeat(each, levels.size)
        for each in (terms, *risky_market(market).forwards_and_discounts(terms), market.escrow(terms))
    )
    # The model gives the law of the price less its escrow, so the price never falls as far as the escrow.
    all_strikes = np.tile(levels, terms.size)
    is_reached = all_strikes > escrows
    risky_strikes = np.where(is_reached, all_strikes - escrows, forwards)
    if what == "leverage" and not model.leverage:
        raise InputError(f"only the model slv has a leverage, but the model is {model.name}. Fit with model=slv.")
    if one_of("exact", "gatheral")(method, names().setting("method")) == "exact":
        exact = Exact(max_seconds=numbers.positive(max_seconds, names().setting("max_seconds")))
        if what == "implied_vol" and market.is_escrowed:
            values = escrowed_implied_vols(model, years, all_strikes, market, exact)
        else:
            values = _exact(what, model, exact, years, risky_strikes, forwards, discounts)
    elif what == "local_vol" and isinstance(model, Heston):
        from heston_xl.engines.classic.expansions import gatheral_local_variances

        values = np.sqrt(gatheral_local_variances(model, years, log_moneyness(forwards, risky_strikes)))
    else:
        raise InputError(
            f"{names().setting('method')}=gatheral gives only heston's local_vol, not {model.name}'s {what}."
        )
    if what == "local_vol":
        values = values * (risky_strikes / all_strikes)
    unreached = {"call": discounts * (forwards + escrows - all_strikes), "put": 0.0, "cdf": 0.0, "density": 0.0}
    values = np.where(is_reached, values, unreached.get(what, math.nan))
    return np.where((values >= 0.0) & (values < math.inf), values + 0.0, math.nan).reshape(terms.size, levels.size)


def _listed(given: object) -> Iterable[object]:
    given = given[()] if isinstance(given, np.ndarray) else given  # An array with no axes holds one number.
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _exact(
    what: str, model: Model, exact: Exact, years: Floats, strikes: Floats, forwards: Floats, discounts: Floats
) -> Floats:
    if what in ("call", "put", "cdf"):
        signs = np.full(years.size, 1.0 if what == "call" else -1.0)
        values = option_rows(model, signs, strikes, years, forwards, digital=what == "cdf", method=exact)[VALUE]
        if what == "cdf":  # A price that is certain to end on the strike has ended at or below it.
            return np.where((values == 0.0) & (strikes == forwards), 1.0, np.minimum(values, 1.0))
        return np.asarray(values * discounts)
    log_strikes = log_moneyness(forwards, strikes)
    if what == "implied_vol":
        return implied_vols(model, years, log_strikes, exact)
    if model.leverage and what != "density":
        return _of_local_vol_model(what, model.leverage, years, log_strikes)
    model = model.for_theta() if model.leverage else model  # This spares it the derivative by each knot.
    # The method estimates the error of the value alone. Pricing twice shows the noise in its derivatives.
    options, again = (
        exact(model, years * shrink, log_strikes * shrink, digital=False, derivatives=True)
        for shrink in (1.0, 1.0 - _NUDGE)
    )
    resolved = options.error <= max(_TOLERANCE, 10.0 * model.vol_tolerance) * options.rows[VALUE]
    if what == "local_vol":
        vols = _local_vols(options)
        return np.where(resolved & (np.abs(_local_vols(again) - vols) <= _TOLERANCE * vols), vols, math.nan)
    densities, others = (_log_price_densities(priced, log_strikes) for priced in (options, again))
    resolved |= isinstance(model, NormalMixture) & (options.error < _NO_ERROR)
    resolved &= np.abs(others - densities) <= _TOLERANCE * densities
    resolved &= (options.rows[VALUE] > 0.0) | (log_strikes != 0.0)  # A certain price has no density.
    negligible = (np.abs(densities) + np.abs(others) < _NO_DENSITY) & (log_strikes != 0.0)
    return np.where(resolved, densities / strikes, np.where(negligible, 0.0, math.nan))


def _of_local_vol_model(what: str, problem: LeverageProblem, years: Floats, log_moneyness: Floats) -> Floats:
    """The local volatility or the leverage, just before each time."""
    from heston_xl.engines.leverage.calibration import leverage_table

    values = np.empty(years.size)
    for term in np.unique(years).tolist():
        due = years == term
        if what == "local_vol":
            values[due] = problem.surface.local_vols(term, log_moneyness[due])
            continue
        lowest, highest = likely_range(problem.surface, term)
        is_reached = (lowest < log_moneyness[due]) & (log_moneyness[due] < highest)
        values[due] = np.where(is_reached, leverage_table(problem, term).at(term, log_moneyness[due]), math.nan)
    return values


def _local_vols(options: OutOfTheMoney) -> Floats:
    """Dupire (1994). At a fixed forward the rates drop out, and in a ratio so does the scale."""
    return np.asarray(np.sqrt(2.0 * options.rows[BY_YEARS] / options.rows[BY_FORWARD_TWICE]))


def _log_price_densities(options: OutOfTheMoney, log_strikes: Floats) -> Floats:
    """Breeden and Litzenberger (1978), since K²·∂²U/∂K² = F²·∂²U/∂F²."""
    return np.asarray(options.rows[BY_FORWARD_TWICE] * np.exp(options.log_scale - log_strikes))
