"""Discount factors from par yields: the coupons at which bonds that start today are worth their face value.

Between maturities the logarithm of the factor is linear, as in the default interpolation, so the curve reprices
every bond.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.errors import InputError
from heston_xl.market.dates import Accrual, year_fraction
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, add_months

_WIDEST_FORWARD = 2.0  # A continuous forward rate is sought within ± this.


class ParBond(NamedTuple):
    """A message names it by `place`.

    months: its tenor, if that is whole months.
    is_in_years: whether its maturity was given as a number of years, which follows no calendar.
    """

    years: float
    months: int | None
    is_in_years: bool
    coupon: float
    place: str


def par_log_factors(bonds: Sequence[ParBond], frequency: int, accrual: Accrual | None, today: float | None) -> Floats:
    """At each of the rising maturities. Without an `accrual` method, a whole period pays coupon / `frequency`."""
    times, logs = [0.0], [0.0]
    for bond in bonds:
        paid_at, accrued = _coupons(bond, 12 // frequency, accrual, today)
        payments = bond.coupon * accrued
        payments[-1] += 1.0
        logs.append(_log_factor(bond, paid_at, payments, times, logs))
        times.append(bond.years)
    return np.array(logs[1:])


def _log_factor(bond: ParBond, paid_at: Floats, payments: Floats, times: list[float], logs: list[float]) -> float:
    from scipy.optimize import brentq

    def excess(log_factor: float) -> float:
        return float(payments @ np.exp(np.interp(paid_at, [*times, bond.years], [*logs, log_factor]))) - 1.0

    reach = _WIDEST_FORWARD * (bond.years - times[-1])
    if not excess(logs[-1] - reach) < 0.0 < excess(logs[-1] + reach):
        raise InputError(
            f"{bond.place}the par yield is {bond.coupon:.4%}, which no discount factor gives after the yields before "
            "it. Check them."
        )
    return float(brentq(excess, logs[-1] - reach, logs[-1] + reach, xtol=1e-15))


def _coupons(bond: ParBond, period: int, accrual: Accrual | None, today: float | None) -> tuple[Floats, Floats]:
    """The years to each coupon, and the share of a year that it pays for. They count back from the maturity."""

    def before_maturity(months: int) -> float:
        if today is None or bond.is_in_years:
            return bond.years - months / 12
        if bond.months is not None:  # From today, so that the end of a short month does not move the other dates
            return (add_months(today, bond.months - months) - today) / DAYS_A_YEAR
        return (add_months(round(today + bond.years * DAYS_A_YEAR, 6), -months) - today) / DAYS_A_YEAR

    edges = [bond.years]
    while edges[0] > 1e-9:
        edges.insert(0, before_maturity(period * len(edges)))
    start, paid_at = edges[0], np.array(edges[1:])
    if accrual is not None and today is not None:
        days = np.round(today + DAYS_A_YEAR * np.append(0.0, paid_at), 6).tolist()
        return paid_at, np.array([year_fraction(*span, accrual) for span in itertools.pairwise(days)])
    accrued = np.full(paid_at.size, period / 12)
    if start < -1e-9:  # A bill earns simple interest, and a bond's short first period earns its share of a coupon.
        accrued[0] = bond.years if paid_at.size == 1 else accrued[0] * paid_at[0] / (paid_at[0] - start)
    return paid_at, accrued
