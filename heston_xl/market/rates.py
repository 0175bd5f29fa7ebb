"""Rates and curves as they are quoted. Each becomes a `Curve` once the value date is known."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import refusal
from heston_xl.market.curves import Basis, Curve, FactorCurve, FlatCurve, Interpolation
from heston_xl.market.dates import Accrual, When, dated_pairs
from heston_xl.market.factor_checks import check_factors
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.switches import Switch
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

BASES = Switch(
    {
        Basis.ANNUAL: ["annual"],
        Basis.SEMI_ANNUAL: ["semi-annual"],
        Basis.QUARTERLY: ["quarterly"],
        Basis.MONTHLY: ["monthly"],
        Basis.CONTINUOUS: ["continuous"],
        Basis.SIMPLE: ["simple"],
    }
)
ACCRUALS = Switch(
    {
        Accrual.ACT_365: ["act/365", "act/365 (fixed)", "actual/365", "actual/365 (fixed)"],
        Accrual.ACT_360: ["act/360", "actual/360"],
        Accrual.ACT_365_ACTUAL: ["act/365 (actual)", "actual/365 (actual)"],
        Accrual.THIRTY_360: ["30/360", "30/360 (ISDA)"],
        Accrual.ACT_ACT: ["act/act", "actual/actual", "act/act (ISDA)"],
    }
)
INTERPOLATIONS = Switch(
    {
        Interpolation.LINEAR: ["linear"],
        Interpolation.CUBIC_SPLINE: ["cubic spline", "cubic", "spline"],
        Interpolation.EXPONENTIAL: ["exponential", "log-linear"],
        Interpolation.LINEAR_SPOT_RATE: ["linear spot rate", "linear in the spot rate", "spot rate"],
    }
)
_BASIS_NAMED = {name: Basis(code) for code, name in BASES.names.items()}
_ACCRUAL_NAMED = {name: Accrual(code) for code, name in ACCRUALS.names.items()}


@dataclass(frozen=True)
class Rate:
    """One interest rate or yield for every term, with the way in which it is quoted.

    value: the rate per year, as a decimal. 0.05 is 5%.
    compounding: there is no default, because 5% annual and 5% continuous give different prices.
    day_count: how the rate accrues between two dates.
    """

    value: float
    compounding: Literal["annual", "semi-annual", "quarterly", "monthly", "continuous", "simple"]
    day_count: Literal["act/365", "act/360", "act/365 (actual)", "30/360", "act/act"] = "act/365"

    def __post_init__(self) -> None:
        vars(self).update(
            value=numbers.rate(self.value, "the rate"),
            compounding=BASES.names[BASES.code(self.compounding, "compounding")],
            day_count=ACCRUALS.names[ACCRUALS.code(self.day_count, "day_count")],
        )

    def curve(self, value_date: float) -> Curve:
        return FlatCurve(self.value, value_date, _BASIS_NAMED[self.compounding], _ACCRUAL_NAMED[self.day_count])


NO_RATE = Rate(0.0, "annual")


def _pillar(index: int) -> str:
    return f"pillar {index + 1}: "


@dataclass(frozen=True, eq=False)
class DiscountCurve:
    """Discount factors at rising dates. They are rebased to the value date, and the last zero rate is held beyond.

    pillars: pairs of date and factor, or a dict or a DataFrame of them. A factor is the value of 1 paid on that date.
    interpolation: "exponential" is linear in the logarithm of the factor.
    """

    pillars: Iterable[tuple[When, float]] | Mapping[Any, float]
    interpolation: Literal["exponential", "linear", "cubic spline", "linear spot rate"] = "exponential"
    _place: Callable[[int], str] = field(default=_pillar, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        given = dated_pairs(self.pillars, "pillars", "discount factor")
        if not given:
            raise refusal("pillars", self.pillars, "hold at least one date and its discount factor")
        pillars = tuple(
            (day, numbers.positive_ratio(factor, f"{self._place(index)}the discount factor"))
            for index, (day, factor) in enumerate(given)
        )
        interpolation = INTERPOLATIONS.names[INTERPOLATIONS.code(self.interpolation, "interpolation")]
        vars(self).update(pillars=pillars, interpolation=interpolation)

    def curve(self, value_date: float | None) -> Curve:
        """Without a value date, every pillar must be a tenor or a number of years."""
        years, factors = self.nodes(value_date)
        curve = FactorCurve(years, factors, Interpolation(INTERPOLATIONS.code(self.interpolation, "")))
        check_factors(years, factors, curve, self._place)
        return curve

    def nodes(self, value_date: float | None) -> tuple[Floats, Floats]:
        """The rising years and their factors."""
        points: list[tuple[float, float, float]] = []
        for index, (day, factor) in enumerate(self.pillars):
            place = self._place(index)
            term, serial = pillar_time(day, f"{place}the date", value_date)
            if points and term <= points[-1][0]:
                raise refusal(f"{place}the date", shown_time(serial), "be after the date above it")
            points.append((term, serial, factor))
        years, serials, factors = np.array(points).T
        if years[-1] <= 0.0:
            rule = "be after the value date" + ("" if value_date is None else f", {to_date(value_date)}")
            raise refusal(f"{self._place(years.size - 1)}the last date", shown_time(serials[-1]), rule)
        return years, factors


def pillar_time(cell: object, subject: str, value_date: float | None) -> tuple[float, float]:
    """As `dates.maturity`. Without a value date, a month is a twelfth of a year."""
    if value_date is not None:
        return dates.maturity(cell, subject, value_date)
    years = term[0] / 12 + term[1] / DAYS_A_YEAR if (term := dates.tenor(cell)) else numbers.number_or_nan(cell)
    if not 0.0 <= years < dates.LONGEST_YEARS:
        raise refusal(subject, cell, "be a tenor or a number of years", f"For dates, give the argument {names().date}.")
    return years, years


def shown_time(serial: float) -> object:
    return serial if serial < dates.LONGEST_YEARS else to_date(serial)


def continuous(given: object, subject: str) -> Rate | DiscountCurve:
    """For the front ends in which a plain number is a continuously compounded rate."""
    return given if isinstance(given, Rate | DiscountCurve) else Rate(numbers.rate(given, subject), "continuous")
