"""European options and payoffs: values, FINCAD's eleven statistics, and implied volatilities."""

import math

import numpy as np

from heston_xl.engines.escrow import risky_market, risky_payoff
from heston_xl.engines.fourier.base import (
    BY_FORWARD,
    BY_FORWARD_TWICE,
    BY_PARAMETERS,
    BY_YEARS,
    VALUE,
    FourierMethod,
    OutOfTheMoney,
    row_count,
)
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.quanto_forward import add_to_parity, forward_excess
from heston_xl.engines.statistics import NUMBERED_STATISTICS
from heston_xl.market.black import implied_deviations, log_moneyness, log_share_vega
from heston_xl.market.market import Market
from heston_xl.models.base import GREEK_PARAMETERS, Model
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled
from heston_xl.numerics.reductions import any_true
from heston_xl.products.payoff import Payoff
from heston_xl.serial_dates import DAYS_A_YEAR

_COUNT = len(NUMBERED_STATISTICS)
_ROUNDING = 1e-12  # How far a price at its upper limit may come out above it


def option_rows(
    model: Model,
    signs: Floats,
    strikes: Floats,
    years: Floats,
    forwards: Floats,
    *,
    digital: bool = False,
    derivatives: bool = False,
    method: FourierMethod = EXACT,
) -> Floats:
    """Undiscounted calls (sign +1) and puts (-1), a column each, in the rows of `fourier.base`.

    A digital pays 1. An option with no time left is worth its payoff.
    """
    rows, _, log_scales = _out_of_the_money(model, strikes, years, forwards, digital, derivatives, method)
    _add_intrinsic(rows, log_scales, signs, strikes, years, forwards, digital)
    if not digital:
        add_to_parity(model, rows, signs, strikes, years, forwards)
    return rows


def option_rows_and_errors(
    model: Model,
    signs: Floats,
    strikes: Floats,
    years: Floats,
    forwards: Floats,
    *,
    digital: bool,
    derivatives: bool,
    method: FourierMethod,
) -> tuple[Floats, Floats]:
    """The same, and the error of each value."""
    rows, errors, log_scales = _out_of_the_money(model, strikes, years, forwards, digital, derivatives, method)
    errors = (errors + 1e-14 * rows[VALUE]) * np.exp(log_scales)  # The second term is the rounding of the forward.
    _add_intrinsic(rows, log_scales, signs, strikes, years, forwards, digital)
    if not digital:
        errors = errors * forwards + add_to_parity(model, rows, signs, strikes, years, forwards)
    return rows, errors + 4e-16 * np.abs(rows[VALUE])


def _out_of_the_money(
    model: Model,
    strikes: Floats,
    years: Floats,
    forwards: Floats,
    digital: bool,
    derivatives: bool,
    method: FourierMethod,
) -> OutOfTheMoney:
    log_strikes = log_moneyness(forwards, strikes)
    if np.count_nonzero(years) == years.size:
        return method(model, years, log_strikes, digital=digital, derivatives=derivatives)
    live = years > 0.0
    rows, (errors, log_scales) = (
        np.zeros((row_count(model.gradient_size, derivatives), years.size)),
        np.zeros((2, years.size)),
    )
    if live.any():
        rows[:, live], errors[live], log_scales[live] = method(
            model, years[live], log_strikes[live], digital=digital, derivatives=derivatives
        )
    return OutOfTheMoney(rows, errors, log_scales)


@compiled
def _add_intrinsic(
    rows: Floats,
    log_scales: Floats,
    signs: Floats,
    strikes: Floats,
    years: Floats,
    forwards: Floats,
    digital: bool,
) -> None:
    """Turns scaled out-of-the-money options into the options asked for, by put-call parity."""
    for n in range(strikes.size):
        sign, strike, forward = signs[n], strikes[n], forwards[n]
        in_the_money = (sign > 0.0) != (strike >= forward)
        on_kink = strike == forward and rows[VALUE, n] == 0.0  # The price is certain to end on the strike.
        unit = ((-1.0 if in_the_money else 1.0) if digital else forward) * math.exp(log_scales[n])
        for row in range(rows.shape[0]):
            rows[row, n] *= unit
        if in_the_money and not on_kink:
            rows[VALUE, n] += 1.0 if digital else sign * (forward - strike)
        limit = 1.0 if digital else forward if sign > 0.0 else strike
        if limit < rows[VALUE, n] <= limit * (1.0 + _ROUNDING):
            rows[VALUE, n] = limit
        if rows.shape[0] == 1:
            continue
        if on_kink:
            # Delta is the mean of the two slopes; gamma is infinite unless the option has expired.
            undefined = math.nan if years[n] > 0.0 else 0.0
            rows[BY_FORWARD, n] = undefined if digital else 0.5 * sign * forward
            rows[BY_FORWARD_TWICE, n], rows[BY_YEARS, n] = undefined, 0.0
        elif in_the_money and not digital:
            rows[BY_FORWARD, n] += sign * forward


def payoff_rows(
    model: Model, payoff: Payoff, years: float, forward: float, *, derivatives: bool, method: FourierMethod
) -> Floats:
    """The same rows for a whole payoff, as one column."""
    total = np.zeros((row_count(len(model.parameters), derivatives), 1))
    if payoff.cash or payoff.units:
        total[VALUE] = payoff.cash + payoff.units * forward
        total[BY_FORWARD : BY_FORWARD + 1] = payoff.units * forward
    if payoff.units and (excess := forward_excess(model, np.array([years]), derivatives)):
        total += payoff.units * forward * excess.rows
    for digital, legs in ((False, payoff.vanillas), (True, payoff.digitals)):
        if legs:
            columns = np.array([(*leg, years, forward) for leg in legs], float, order="F")
            signs, strikes, expiries, forwards = columns[:, 1], columns[:, 2], columns[:, 3], columns[:, 4]
            rows = option_rows(
                model, signs, strikes, expiries, forwards, digital=digital, derivatives=derivatives, method=method
            )
            total += rows.dot(columns[:, :1])
    return total


def payoff_value(model: Model, payoff: Payoff, years: float, market: Market, method: FourierMethod = EXACT) -> float:
    """The present value. Options leave aside any cash dividends that are not escrowed."""
    if market.is_escrowed and (payoff.legs or market.unconverted is not market) and years:
        payoff, market = risky_payoff(payoff, float(market.escrow(np.array([years]))[0])), risky_market(market)
    at = market.at_expiry(years)
    is_lowered = not payoff.legs and market.dividends_until(years)
    forward = market.forward(years) if is_lowered else at.forward
    return at.discount * float(payoff_rows(model, payoff, years, forward, derivatives=False, method=method)[VALUE, 0])


def payoff_statistics(model: Model, payoff: Payoff, years: float, market: Market, method: FourierMethod) -> list[float]:
    """The value and its Greeks, cash dividends aside, in the order of `NUMBERED_STATISTICS`."""
    at = market.at_expiry(years)
    rows = payoff_rows(model, payoff, years, at.forward, derivatives=True, method=method)
    spots, terms, rates, yields = np.array([[market.spot], [years], [at.rate], [at.dividend_yield]])
    return statistics(model, rows, spots, terms, rates, yields)[:, 0].tolist()  # type: ignore[no-any-return]


def statistics(
    model: Model, rows: Floats, spots: Floats, years: Floats, rates: Floats, yields: Floats, factor: int | None = None
) -> Floats:
    """A row for each of `NUMBERED_STATISTICS`, from the derivatives of a model `for_theta`.

    `rates` and `yields` are the continuous zero rates to expiry. The Greek by a parameter that the model lacks is NaN.
    """
    if model.gradient_size != len(GREEK_PARAMETERS) or model.columns != GREEK_PARAMETERS:
        directions = [model.direction(name, factor) > 0.0 for name in GREEK_PARAMETERS]
        by_name = [rows[BY_PARAMETERS:][moved].sum(axis=0) + (0.0 if moved.any() else math.nan) for moved in directions]
        rows = np.vstack([rows[:BY_PARAMETERS], *by_name])
    return _statistics(rows, spots, years, rates, yields)


@compiled
def _statistics(rows: Floats, spots: Floats, years: Floats, rates: Floats, yields: Floats) -> Floats:
    result = np.empty((_COUNT, spots.size))
    for n in range(spots.size):
        spot, time, rate, dividend_yield = spots[n], years[n], rates[n], yields[n]
        discount = math.exp(-rate * time)
        value, by_forward = discount * rows[VALUE, n], discount * rows[BY_FORWARD, n]
        by_years = discount * rows[BY_YEARS, n] + (rate - dividend_yield) * by_forward - rate * value
        result[0, n] = value
        result[1, n] = by_forward / spot
        result[2, n] = discount * rows[BY_FORWARD_TWICE, n] / spot / spot
        result[3, n] = -by_years / DAYS_A_YEAR if time > 0.0 else 0.0
        for parameter in range(5):
            result[4 + parameter, n] = discount * rows[BY_PARAMETERS + parameter, n] / (100 if parameter < 2 else 1)
        result[9, n] = time * (by_forward - value) * math.exp(-rate) / 100
        result[10, n] = -time * by_forward * math.exp(-dividend_yield) / 100
        for row in range(_COUNT):
            result[row, n] += 0.0  # -0.0 becomes 0.0
    return result


def implied_vols(model: Model, years: Floats, log_strikes: Floats, method: FourierMethod = EXACT) -> Floats:
    """The model's Black volatilities. NaN where the price does not fix one to the method's tolerance."""
    options = method(model, years, log_strikes, digital=False, derivatives=False)
    return checked_vols(model, options, years, log_strikes, method)


def escrowed_implied_vols(
    model: Model, years: Floats, strikes: Floats, market: Market, method: FourierMethod = EXACT
) -> Floats:
    """The same on the whole price's forward. There is none at expiry, or for a strike at or under the escrow."""
    vols, escrows = np.full(years.size, math.nan), market.escrow(years)
    if (live := (years > 0.0) & (strikes > escrows)).any():
        years, strikes, escrows = years[live], strikes[live], escrows[live]
        risky, _ = risky_market(market).forwards_and_discounts(years)
        options = method(model, years, log_moneyness(risky, strikes - escrows), digital=False, derivatives=False)
        options = options._replace(log_scale=options.log_scale - np.log1p(escrows / risky))
        vols[live] = checked_vols(model, options, years, log_moneyness(risky + escrows, strikes), method)
    return vols


def checked_vols(
    model: Model, options: OutOfTheMoney, years: Floats, log_strikes: Floats, method: FourierMethod
) -> Floats:
    """The `implied_vols` of options that the method has already priced."""
    vols, vol_per_unit = black_vols(options, years, log_strikes)
    worthless = (vols == 0.0) & (options.error == 0.0)
    if any_true(worthless):
        # A volatility of 0 is right only if the model has none at the money either.
        at_the_money = method(model, years[worthless], np.zeros(worthless.sum()), digital=False, derivatives=False)
        worthless[worthless] = at_the_money.rows[VALUE] == 0.0
    known = (vols > 0.0) & (
        (options.error + 2e-16 * options.rows[VALUE]) * vol_per_unit <= max(method.vol_tolerance, model.vol_tolerance)
    )
    return np.where(known | worthless, vols, math.nan)


def black_vols(options: OutOfTheMoney, years: Floats, log_strikes: Floats) -> tuple[Floats, Floats]:
    """Black volatilities, unchecked, and how far each moves per unit of its option's scaled value."""
    return _black_vols(options.rows[VALUE], options.log_scale, years, log_strikes)


@compiled
def _black_vols(values: Floats, log_scales: Floats, years: Floats, log_strikes: Floats) -> tuple[Floats, Floats]:
    share_scales, vol_per_unit = np.empty(values.size), np.empty(values.size)
    for n in range(values.size):
        share_scales[n] = log_scales[n] - min(log_strikes[n], 0.0)
    vols = implied_deviations(log_strikes, values, share_scales)
    for n in range(values.size):
        root = math.sqrt(years[n])
        per_unit = math.exp(share_scales[n] - log_share_vega(log_strikes[n], vols[n])) / root
        vol_per_unit[n] = per_unit if vols[n] > 0.0 else 0.0
        vols[n] /= root
    return vols, vol_per_unit
