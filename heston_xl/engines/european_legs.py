"""Every statistic for many European options at once, so that those of one expiry share their nodes."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from heston_xl.engines.escrow import dividend_slopes, risky_market, risky_options, with_moving_escrow
from heston_xl.engines.european import (
    escrowed_implied_vols,
    implied_vols,
    option_rows,
    option_rows_and_errors,
    statistics,
)
from heston_xl.engines.fourier.base import BY_FORWARD, BY_PARAMETERS, VALUE, row_count
from heston_xl.engines.fourier.exact import Exact
from heston_xl.engines.fourier.work import exact_seconds
from heston_xl.engines.greek_errors import move_of_inputs, ordinary_total_vol
from heston_xl.engines.quanto_forward import with_own_rhos
from heston_xl.engines.random_rates import has_random_rates
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.engines.statistics import ERRORS, GREEK_ERRORS, GREEKS, NUMBERED_STATISTICS, PER_OPTION, POINT
from heston_xl.market.black import log_moneyness
from heston_xl.market.dates import DAY, NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.models.quanto import QuantoHeston
from heston_xl.models.rough import RoughHeston
from heston_xl.models.variance_equation.model import VarianceEquationModel
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.products.payoff import Payoff

_STEP = 1e-3
_MESHED_STEP = 0.03  # A bump may change a mesh, and a narrow one would magnify that.
_NEVER_REFUSED_SECONDS = 1.0
_CENTRAL = ((-2, 1 / 12), (-1, -8 / 12), (1, 8 / 12), (2, -1 / 12))
_FORWARD = ((0, -25 / 12), (1, 4.0), (2, -3.0), (3, 4 / 3), (4, -1 / 4))
_BY_VOL = {"vanna": "delta", "volga": "vega", "zomma": "gamma"}  # Each is the slope of an analytic Greek.
_BY_SPOT = {"speed": "gamma", "charm": "theta"}

# A Greek is within a share of itself and a share of the strike. These bounds were checked against 80-digit integrals.
_FORMULA_ERRORS, _DIFFERENCE_ERRORS = (1e-11, 1e-13), (1e-6, 1e-9)
_MESHED_ERRORS, _MESHED_DIFFERENCE_ERRORS = (1e-4, 1e-5), (1e-3, 1e-4)  # These were checked against finer meshes.
_ROUGH_ERRORS, _ROUGH_DIFFERENCE_ERRORS = (1e-4, 1e-8), (1e-3, 1e-7)  # These were checked against Heston at hurst ½.
_VALUE_ERRORS = 10.0
_ROUNDING = 1e-15


class EuropeanLegs(NamedTuple):
    """Calls and puts as arrays. A leg's value counts `quantities` times towards that of its owner, a row of a book."""

    owners: Indices
    quantities: Floats
    signs: Floats
    strikes: Floats
    years: Floats

    @classmethod
    def of(cls, legs: Iterable[tuple[float, ...]]) -> Self:
        owners, *rest = np.array(list(legs), float).reshape(-1, len(cls._fields)).T.copy()
        return cls(owners.astype(np.intp), *rest)

    def add_to(self, totals: Mapping[str, Floats], per_leg: Mapping[str, Floats]) -> None:
        """Adds each statistic into its owners' column. Errors add up whatever the sign of the quantity."""
        for name in (totals.keys() & per_leg.keys()) - PER_OPTION.keys():
            weights = np.abs(self.quantities) if name in ERRORS else self.quantities
            totals[name][:] += np.bincount(self.owners, weights * per_leg[name], totals[name].size)


def takes_arrays(model: Model, market: Market) -> bool:
    """Whether calls and puts of any expiry can be priced by the functions here."""
    return model.has_european_formula() and (
        not has_random_rates(model) if market.is_escrowed else not market.dividends
    )


def leg_values(model: Model, legs: EuropeanLegs, market: Market, settings: PricingSettings) -> Floats:
    """The present value of one unit of each leg. It is NaN where the method fails."""
    return np.asarray(_discounted_rows(model, legs, market, settings, derivatives=False)[VALUE])


def leg_gradients(model: Model, legs: EuropeanLegs, market: Market, settings: PricingSettings) -> Floats:
    """The derivatives of `leg_values`, with a row for each of `model.values` and a column for each leg."""
    return _discounted_rows(model, legs, market, settings, derivatives=True)[BY_PARAMETERS:]


def _discounted_rows(
    model: Model, legs: EuropeanLegs, market: Market, settings: PricingSettings, derivatives: bool
) -> Floats:
    signs, strikes, years, method = legs.signs, legs.strikes, legs.years, Exact(settings.threads)
    forwards, discounts = market.forwards_and_discounts(years)
    if not market.is_escrowed:
        return discounts * option_rows(model, signs, strikes, years, forwards, derivatives=derivatives, method=method)
    forwards, strikes = forwards * (market.risky_spot / market.spot), strikes - market.escrow(years)
    is_certain = strikes <= 0.0  # Such an option is worth its payoff on the forward, as an expired one is.
    live_strikes, live_years = np.where(is_certain, forwards, strikes), np.where(is_certain, 0.0, years)
    rows = option_rows(model, signs, live_strikes, live_years, forwards, derivatives=derivatives, method=method)
    rows[VALUE] += (is_certain & (signs > 0.0)) * (forwards - strikes)
    return discounts * rows


def leg_seconds(model: Model, legs: EuropeanLegs, wanted: Collection[str]) -> float:
    """The work of `leg_statistics`. Where that is small in any case, the expiries are not counted."""
    size, derivatives = legs.years.size, not GREEKS.keys().isdisjoint(wanted)
    bumped = sum(bool(by.keys() & wanted) for by in (_BY_VOL, _BY_SPOT)) if derivatives else 0
    passes = 1 + ("implied_vol" in wanted) + len(_CENTRAL) * bumped
    is_small = passes * exact_seconds(model, size, size, derivatives) < _NEVER_REFUSED_SECONDS
    return passes * exact_seconds(model, 1 if is_small else np.unique(legs.years).size, size, derivatives)


def fits_time_limit(model: Model, legs: EuropeanLegs, wanted: Collection[str], settings: PricingSettings) -> bool:
    """Whether `leg_statistics` would take on all of these at once."""
    return leg_seconds(model, legs, wanted) <= max(settings.max_seconds, _NEVER_REFUSED_SECONDS)


def leg_statistics(
    model: Model,
    legs: EuropeanLegs,
    market: Market,
    wanted: Collection[str],
    settings: PricingSettings,
    digital: bool = False,
) -> dict[str, Floats]:
    """At least the value, its error and the statistics that are `wanted`, for one unit of each leg.

    The second-order Greeks beyond gamma are fourth-order differences of analytic ones.
    """
    if (seconds := leg_seconds(model, legs, wanted)) > _NEVER_REFUSED_SECONDS:
        TimeBudget(settings.max_seconds).check(seconds)
    find = _escrowed_statistics if market.is_escrowed else _plain_statistics
    found = find(model, legs, market, wanted, settings, digital)
    if (errors_wanted := GREEK_ERRORS.keys() & wanted) and "delta" in found:
        found |= _greek_errors(errors_wanted, found, model, legs, market.spot, digital)
    return found


def _escrowed_statistics(
    model: Model, legs: EuropeanLegs, market: Market, wanted: Collection[str], settings: PricingSettings, digital: bool
) -> dict[str, Floats]:
    options = risky_options(legs.signs, legs.strikes, legs.years, market)
    risky_legs = legs._replace(signs=options.signs, strikes=options.strikes, years=options.years)
    found = _plain_statistics(model, risky_legs, risky_market(market), {*wanted} - {"implied_vol"}, settings, digital)
    if "delta" in found:
        found = with_moving_escrow(found, options, market, digital)
    if (calls := options.by_parity).any():
        years, strikes = legs.years[calls], legs.strikes[calls]
        cash, units = (np.ones(years.size), 0.0) if digital else (-strikes, 1.0)
        linear = _linear_statistics(model, cash, units, years, market, wanted, settings.factor)
        linear["dual_delta"] = -units * market.discounts(years)
        for name in found.keys() - {"error"}:
            found[name][calls] = linear.get(name, 0.0) + (-1.0 if digital else 1.0) * found[name][calls]
        found["error"][calls] += _ROUNDING * np.abs(linear["value"]) + linear.get("error", 0.0)
    if "implied_vol" in wanted and not digital:
        method = Exact(settings.threads, max_seconds=np.inf)
        found["implied_vol"] = escrowed_implied_vols(model, legs.years, legs.strikes, market, method)
    return found


def _plain_statistics(
    model: Model, legs: EuropeanLegs, market: Market, wanted: Collection[str], settings: PricingSettings, digital: bool
) -> dict[str, Floats]:
    method, derivatives = Exact(settings.threads, max_seconds=np.inf), not GREEKS.keys().isdisjoint(wanted)
    model = model.for_theta() if derivatives else model
    rates, yields = market.zero_rates(legs.years)
    growth, discounts = np.exp((rates - yields) * legs.years), np.exp(-rates * legs.years)
    spots = np.full(legs.years.size, market.spot)

    options = legs.signs, legs.strikes, legs.years

    def named(model: Model, rows: Floats, spots: Floats) -> dict[str, Floats]:
        table = statistics(model, rows, spots, legs.years, rates, yields, settings.factor)
        return with_own_rhos(dict(zip(NUMBERED_STATISTICS, table, strict=True)), market, legs.years)

    def analytic(model: Model, spots: Floats) -> dict[str, Floats]:
        rows = option_rows(model, *options, spots * growth, digital=digital, derivatives=True, method=method)
        return named(model, rows, spots)

    rows, errors = option_rows_and_errors(
        model, *options, spots * growth, digital=digital, derivatives=derivatives, method=method
    )
    found = {"value": discounts * rows[VALUE], "error": discounts * errors}
    if derivatives:
        found |= named(model, rows, spots)
        # Scaling spot and strike together scales a vanilla, and leaves a digital alone.
        found["dual_delta"] = ((0.0 if digital else found["value"]) - spots * found["delta"]) / legs.strikes
    if "implied_vol" in wanted and not digital:
        found["implied_vol"], live = np.full(spots.size, np.nan), legs.years > 0.0
        if live.any():
            log_strikes = log_moneyness((spots * growth)[live], legs.strikes[live])
            found["implied_vol"][live] = implied_vols(model, legs.years[live], log_strikes, method)
    if not derivatives:
        return found

    if _BY_VOL.keys() & wanted:
        share = _MESHED_STEP if isinstance(model, VarianceEquationModel) else _STEP
        found |= _slopes_by_vol(lambda moved: analytic(moved, spots), model, settings.factor, share)
    if _BY_SPOT.keys() & wanted:
        vols = model.values[model.direction("vol0", settings.factor) > 0.0]
        steps = _STEP * spots * np.clip(5.0 * max(float(vols.max()), 0.01) * np.sqrt(legs.years), 1e-3, 1.0)
        found |= _slopes(lambda n: analytic(model, spots + n * steps), _CENTRAL, _BY_SPOT, steps)
    return found


def _greek_errors(
    wanted: Collection[str], found: Mapping[str, Floats], model: Model, legs: EuropeanLegs, spot: float, digital: bool
) -> dict[str, Floats]:
    """A share of each Greek, and what an error of the value would make of it over an ordinary move."""
    expiries, places = np.unique(legs.years, return_inverse=True)
    total_vols = np.array([ordinary_total_vol(model, years) for years in expiries.tolist()])[places]
    noise, errors = _VALUE_ERRORS * found["error"], {}
    for name, greek in ((name, GREEK_ERRORS[name]) for name in wanted):
        share, least = _DIFFERENCE_ERRORS if greek in _BY_VOL | _BY_SPOT else _FORMULA_ERRORS
        if isinstance(model, VarianceEquationModel) and not model.affine:
            share, least = _MESHED_DIFFERENCE_ERRORS if greek in _BY_VOL | _BY_SPOT else _MESHED_ERRORS
        elif isinstance(model, RoughHeston):
            share, least = _ROUGH_DIFFERENCE_ERRORS if greek in _BY_VOL | _BY_SPOT else _ROUGH_ERRORS
        move = move_of_inputs(greek, total_vols * spot, total_vols * legs.strikes, np.maximum(legs.years, NOW))
        errors[name] = share * np.abs(found[greek]) + (noise + least * (1.0 if digital else legs.strikes)) / move
    return errors


def linear_statistics(
    model: Model,
    payoff: Payoff,
    years: float,
    market: Market,
    wanted: Collection[str] = GREEKS,
    factor: int | None = None,
) -> dict[str, float]:
    """The statistics that are not 0 for a payoff's cash and its units of the underlying."""
    found = _linear_statistics(model, np.array([payoff.cash]), payoff.units, np.array([years]), market, wanted, factor)
    return {name: float(column[0]) for name, column in found.items()}


def _linear_statistics(
    model: Model, cash: Floats, units: float, years: Floats, market: Market, wanted: Collection[str], factor: int | None
) -> dict[str, Floats]:
    """The holder of the units misses the cash dividends until expiry, whether they are escrowed or not."""
    rates, yields = market.zero_rates(years)
    rows, spots = np.zeros((row_count(len(model.parameters), True), years.size)), np.full(years.size, market.spot)
    rows[BY_FORWARD] = units * market.spot * np.exp((rates - yields) * years)
    rows[VALUE] = cash + rows[BY_FORWARD]
    slopes = {}
    if units and market.dividends:
        missed = units * (market.forwards_and_discounts(years)[0] - market.forwards(years))
        rows[VALUE] -= missed
        rows[BY_FORWARD] -= missed + units * market.dividends_after(years)  # This part alone grows with the carry.
        slopes = dividend_slopes(market, years)
    found = dict(zip(NUMBERED_STATISTICS, statistics(model, rows, spots, years, rates, yields), strict=True))
    found = with_own_rhos(found, market, years)
    found["delta"] = units * np.exp(-yields * years)
    found["charm"] = found["delta"] * yields * DAY
    for name, (today, at_expiry) in slopes.items():
        found[name] += (years > 0.0) * (units * market.discounts(years) * at_expiry - found["delta"] * today)
    if units and isinstance(model, QuantoHeston):
        excess = _excess_statistics(model, years, market, wanted, factor)
        found |= {n: found.get(n, 0.0) + (abs(units) if n in ERRORS else units) * each for n, each in excess.items()}
    return found


def _excess_statistics(
    quanto: QuantoHeston, years: Floats, market: Market, wanted: Collection[str], factor: int | None
) -> dict[str, Floats]:
    """Of what a quanto's drift adds to one unit of the underlying. That is in proportion to the price's risky part."""
    (rates, yields), spots = market.zero_rates(years), np.full(years.size, market.risky_spot)
    forwards, excess = spots * np.exp((rates - yields) * years), quanto.forward_excess(years, derivatives=False)
    found = {"value": excess.rows[VALUE], "error": excess.error}
    found = {name: spots * np.exp(-yields * years) * each for name, each in found.items()}
    if GREEKS.keys().isdisjoint(wanted):
        return found

    def analytic(model: Model) -> dict[str, Floats]:
        rows = forwards * dataclasses.replace(quanto, foreign=model).forward_excess(years, derivatives=True).rows
        table = statistics(quanto, rows, spots, years, rates, yields, factor)
        return with_own_rhos(dict(zip(NUMBERED_STATISTICS, table, strict=True)), market, years)

    found |= analytic(quanto.foreign)
    found["charm"] = found["theta"] / spots
    if _BY_VOL.keys() & wanted:
        found |= _slopes_by_vol(analytic, quanto.foreign, factor, _MESHED_STEP)
    for name, (today, _) in dividend_slopes(market, years).items() if market.is_escrowed else ():
        found[name] = found[name] - found["delta"] * today
    as_legs = EuropeanLegs(np.arange(years.size), np.ones(years.size), np.ones(years.size), forwards, years)
    errors = GREEK_ERRORS.keys() & wanted
    return found | _greek_errors(
        errors, dict.fromkeys(GREEKS, 0.0 * years) | found, quanto, as_legs, market.spot, False
    )


def _slopes_by_vol(
    analytic: Callable[[Model], dict[str, Floats]], model: Model, factor: int | None, share: float
) -> dict[str, Floats]:
    direction = model.direction("vol0", factor)
    vols = model.values[direction > 0.0]
    step = share * max(float(vols.max()), 0.01)
    stencil = _CENTRAL if vols.min() >= 2 * step else _FORWARD
    return _slopes(
        lambda n: analytic(model.with_values(model.values + n * step * direction)), stencil, _BY_VOL, step / POINT
    )


def _slopes(
    moved: Callable[[int], dict[str, Floats]],
    stencil: tuple[tuple[int, float], ...],
    of: dict[str, str],
    step: float | Floats,
) -> dict[str, Floats]:
    points = [(weight, moved(count)) for count, weight in stencil]
    return {name: np.sum([weight * at[source] for weight, at in points], axis=0) / step for name, source in of.items()}
