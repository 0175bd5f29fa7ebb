"""Escrowed dividends (Bühler 2010): an option on the price is one on its risky part, struck lower by the escrow."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heston_xl.engines.statistics import POINT
from heston_xl.market.dates import DAY, NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.products.payoff import PUT, Leg, Payoff

# A call struck below this share of the forward is priced as a put and a forward, or its dual delta would be rounding.
_DEEP = 0.01


def risky_market(market: Market) -> Market:
    """The market of the part of the price that follows the model, with no cash dividends."""
    return market.with_dividends(()).with_spot(market.risky_spot)


def risky_payoff(payoff: Payoff, escrow: float) -> Payoff:
    """The same payoff as one on the risky part, given the escrow at expiry."""
    moved = payoff.with_strikes_shifted(-escrow)

    def uncertain(legs: tuple[Leg, ...]) -> tuple[Leg, ...]:
        return tuple(leg for leg in legs if leg.strike > 0.0)

    def certain_calls(legs: tuple[Leg, ...]) -> list[Leg]:
        return [leg for leg in legs if leg.strike <= 0.0 and leg.sign > 0.0]

    calls = certain_calls(moved.vanillas)
    cash = payoff.cash + payoff.units * escrow - sum(leg.quantity * leg.strike for leg in calls)
    cash += sum(leg.quantity for leg in certain_calls(moved.digitals))
    units = payoff.units + sum(leg.quantity for leg in calls)
    return Payoff(uncertain(moved.vanillas), uncertain(moved.digitals), cash, units)


class RiskyOptions(NamedTuple):
    """Options on the risky part. Where `by_parity`, a put stands in for a call."""

    signs: Floats
    strikes: Floats
    years: Floats
    by_parity: Mask


def risky_options(signs: Floats, strikes: Floats, years: Floats, market: Market) -> RiskyOptions:
    """A put that is struck at or under the escrow is worthless, so an expired one out of the money stands in for it."""
    lowered, spot = strikes - market.escrow(years), market.risky_spot
    is_certain, is_deep = lowered <= 0.0, lowered < _DEEP * spot * np.exp(market.log_growth(years))
    return RiskyOptions(
        np.where(is_deep, PUT, signs),
        np.where(is_certain, 0.5 * spot, lowered),
        np.where(is_certain, 0.0, years),
        is_deep & (signs > 0.0),
    )


def dividend_slopes(market: Market, years: Floats) -> dict[str, tuple[float, Floats]]:
    """How `Market.dividends_after` moves today, and at each expiry, per unit of theta and of each rho.

    The moves are those of a `Shift`, in which the zero rate to each date stands still as time passes.
    """
    times, cash = np.array(market.dividends).reshape(-1, 2).T
    present_values, paid = cash * np.exp(-market.log_growth(times)), np.searchsorted(times, years + NOW, "right")
    growth, at_expiry = np.exp(market.log_growth(years)), market.dividends_after(years)
    to_dividends, to_expiry, slopes = _growth_slopes(market, times), _growth_slopes(market, years), {}
    for name, moves in to_dividends.items():
        still_to_pay = -np.append(np.cumsum((present_values * moves)[::-1])[::-1], 0.0)
        slopes[name] = float(still_to_pay[0]), at_expiry * to_expiry[name] + growth * still_to_pay[paid]
    return slopes


def _growth_slopes(market: Market, years: Floats) -> dict[str, Floats]:
    """Of ln(forward / spot) to each date, cash dividends aside."""
    rates, yields = market.unconverted.zero_rates(years)
    return {
        "theta": (yields - rates) * DAY,
        "rho_rate": years * np.exp(-rates) * POINT,
        "rho_hold": -years * np.exp(-yields) * POINT,
    }


def with_moving_escrow(
    found: Mapping[str, Floats], options: RiskyOptions, market: Market, digital: bool
) -> dict[str, Floats]:
    """From the Greeks of options on the risky part. A larger escrow lowers both its spot and their strikes."""
    moved, slopes, is_live = dict(found), dividend_slopes(market, options.years), options.years > 0.0
    for name, (today, at_expiry) in slopes.items():
        moved[name] = found[name] - is_live * (found["delta"] * today + found["dual_delta"] * at_expiry)
    if "charm" in found:
        today, at_expiry = slopes["theta"]
        dual_by_spot = -(market.risky_spot * found["gamma"] + digital * found["delta"]) / options.strikes
        moved["charm"] = found["charm"] - is_live * (found["gamma"] * today + dual_by_spot * at_expiry)
    return moved
