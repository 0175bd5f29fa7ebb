"""A curve as it was read from a table: zero rates, par yields or discount factors, of one day or of many."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal
from heston_xl.input_warnings import warn
from heston_xl.market.bootstrap import ParBond, par_log_factors
from heston_xl.market.curves import Basis, Curve, FactorCurve, FlatCurve, Interpolation
from heston_xl.market.dates import NOW, Accrual
from heston_xl.market.market import usable
from heston_xl.market.rates import BASES, INTERPOLATIONS, DiscountCurve, pillar_time, shown_time
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates
from heston_xl.serial_dates import ANY_DAY, to_date

CurveKind = Literal["zero", "par", "factor"]

_COUPONS_A_YEAR = {Basis.ANNUAL: 1, Basis.SEMI_ANNUAL: 2, Basis.QUARTERLY: 4, Basis.MONTHLY: 12}
_OLDEST_DAYS = 7  # A weekend and a holiday or two
_MOST_PAR_YIELDS = 1000
_LEAST_SPIKE = 0.025


class CurveQuote(NamedTuple):
    """`value` is a decimal rate or a factor. `place` begins any message about it."""

    maturity: Any
    value: float
    place: str


class _DatedQuote(NamedTuple):
    years: float
    serial: float
    quote: CurveQuote


@dataclass(frozen=True)
class Quoting:
    """What the numbers are. For par yields, the `basis` is also how often coupons are paid."""

    kind: CurveKind
    basis: Basis = Basis.ANNUAL
    accrual: Accrual | None = None

    def __post_init__(self) -> None:
        if self.kind == "par" and self.basis not in _COUPONS_A_YEAR:
            rule = "be annual, semi-annual, quarterly or monthly for par yields, as their coupons are"
            raise refusal(names().setting("compounding"), BASES.names[self.basis], rule)


class QuotedCurve(DiscountCurve):
    """Its discount factors are worked out once the value date is known, so it has no `pillars` of its own.

    days: the quotes of each day, by its serial number. Those of a table without dates are under None.
    """

    name: str
    quoting: Quoting
    days: Mapping[float | None, Sequence[CurveQuote]]

    def __init__(
        self, name: str, quoting: Quoting, days: Mapping[float | None, Sequence[CurveQuote]], interpolation: str
    ) -> None:
        vars(self).update(name=name, quoting=quoting, days=days, interpolation=interpolation, pillars=())

    def __repr__(self) -> str:
        return f"<DiscountCurve from {self.name}: {self.quoting.kind} quotes of {len(self.days)} day(s)>"

    def curve(self, value_date: float | None) -> Curve:
        if self.quoting.kind == "factor":
            return self._of_factors(value_date).curve(value_date)
        return FactorCurve(*self.nodes(value_date), Interpolation(INTERPOLATIONS.code(self.interpolation, "")))

    def nodes(self, value_date: float | None) -> tuple[Floats, Floats]:
        if self.quoting.kind == "factor":
            return self._of_factors(value_date).nodes(value_date)
        ahead = self._ahead(value_date)
        years, basis, accrual = np.array([each.years for each in ahead]), self.quoting.basis, self.quoting.accrual
        if value_date is None and accrual not in (None, Accrual.ACT_365):
            raise self._needs_date("has a day count")
        if self.quoting.kind == "par":
            if len(ahead) > _MOST_PAR_YIELDS:
                raise InputError(f"{self.name} has {len(ahead):,} par yields, but may have {_MOST_PAR_YIELDS:,}.")
            logs = par_log_factors([*map(_bond, ahead)], _COUPONS_A_YEAR[basis], accrual, value_date)
        else:
            today, accrual = value_date or ANY_DAY, accrual or Accrual.ACT_365
            flat = (FlatCurve(each.quote.value, today, basis, accrual) for each in ahead)
            logs = np.concatenate([curve.log_factors(years[n : n + 1]) for n, curve in enumerate(flat)])
        return years, np.exp(usable(logs, years, self.name))

    def _of_factors(self, value_date: float | None) -> DiscountCurve:
        """A table may run either way, but a date that is out of order is more likely to be mistyped."""
        dated = self._dated(value_date)
        falls = all(earlier.years > later.years for earlier, later in itertools.pairwise(dated))
        quotes = [each.quote for each in (reversed(dated) if falls else dated)]
        pillars = [(quote.maturity, quote.value) for quote in quotes]
        return DiscountCurve(pillars, self.interpolation, _place=lambda index: quotes[index].place)

    def _ahead(self, value_date: float | None) -> list[_DatedQuote]:
        """The rates to times after the value date, in order."""
        dated = sorted(self._dated(value_date), key=lambda each: each.years)
        for earlier, later in itertools.pairwise(dated):
            if earlier.years == later.years:
                raise refusal(f"{later.quote.place}the maturity", later.quote.maturity, "appear only once")
        if dated[-1].years <= NOW:
            last = dated[-1]
            raise refusal(f"{last.quote.place}the last maturity", shown_time(last.serial), "be after the value date")
        if dated[0].years <= -1.0 / 365:
            warn(
                f"{dated[0].quote.place}the maturity, {shown_time(dated[0].serial)}, is before the value date, "
                "so its rate is left out. Is the curve of an earlier day?"
            )
        ahead = [each for each in dated if each.years > NOW]
        _warn_of_spike([each.quote for each in ahead])
        return ahead

    def _dated(self, value_date: float | None) -> list[_DatedQuote]:
        return [
            _DatedQuote(*pillar_time(quote.maturity, f"{quote.place}the maturity", value_date), quote)
            for quote in self._quotes_on(value_date)
        ]

    def _quotes_on(self, value_date: float | None) -> Sequence[CurveQuote]:
        """Those of the value date, or else of the last day before it."""
        days = sorted(day for day in self.days if day is not None)
        if not days or (value_date is None and len(days) == 1):
            return next(iter(self.days.values()))
        if value_date is None:
            raise self._needs_date("has the rates of several days")
        today = math.floor(value_date)
        recent = [day for day in days if today - _OLDEST_DAYS <= day <= today]
        if not recent and len(days) > 1:
            raise InputError(
                f"{self.name} has no rates of the value date, {to_date(today)}, or of the week before it. "
                f"Its days run from {to_date(days[0])} to {to_date(days[-1])}."
            )
        if (day := (recent or days)[-1]) != today:
            warn(f"{self.name} has no rates of the value date, {to_date(today)}, so those of {to_date(day)} are used.")
        return self.days[day]

    def _needs_date(self, reason: str) -> InputError:
        return InputError(f"{self.name} {reason}, so the value date is needed. {names().give} {names().date}.")


def _warn_of_spike(quotes: Sequence[CurveQuote]) -> None:
    """A rate far outside its neighbours is probably mistyped. At an end, a curve may be much steeper."""
    rates = [quote.value for quote in quotes]
    for index, rate in enumerate(rates if len(rates) > 1 else ()):
        beside = [*rates[max(index - 1, 0) : index], *rates[index + 1 : index + 2]]
        excess, level = max(rate - max(beside), min(beside) - rate), max(map(abs, beside))
        if excess > (max(_LEAST_SPIKE, 0.5 * level) if len(beside) == 2 else 4.0 * max(_LEAST_SPIKE, level)):
            warn(f"{quotes[index].place}the rate of {100.0 * rate:.6g}% is far from those beside it, but is used.")
            return


def _bond(dated: _DatedQuote) -> ParBond:
    months, days = dates.tenor(dated.quote.maturity) or (None, 0.0)
    is_in_years = dated.serial < dates.LONGEST_YEARS
    return ParBond(dated.years, None if days else months, is_in_years, dated.quote.value, dated.quote.place)
