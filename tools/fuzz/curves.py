"""Curves: lists of factors, zero rates and par yields, down or across a sheet, and downloads of many days."""

import datetime
from random import Random
from typing import Any

import numpy as np

from heston_xl.market.market import Market
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.readers.curves import curve_in, rate_or_curve, read_curve
from heston_xl.serial_dates import DAYS_A_YEAR, to_serial
from heston_xl.sheet.arguments.market import curve_cells, curve_from
from tools.fuzz.mutations import damaged_table, transposed
from tools.fuzz.oracles import ask, require
from tools.fuzz.readings import Reader, Records, read_cells
from tools.fuzz.table_cases import TableSample, any_case, filled_places

_TODAY = datetime.date(2027, 1, 15)
_DAYS = {"1M": 31, "3M": 90, "6M": 181, "1Y": 365, "2Y": 731, "5Y": 1826, "10Y": 3653}  # from that day
_YEARS = np.array([*_DAYS.values()]) / DAYS_A_YEAR
# Each heading, with the discount factor that its rate gives over some years, and the number that stands for 100%.
_ZERO_RATES: dict[str, tuple[Any, float]] = {
    "Zero rate (%)": (lambda rate, years: (1 + rate) ** -years, 100.0),
    "rate": (lambda rate, years: (1 + rate) ** -years, 1.0),
    "Zero rate, continuous (bp)": (lambda rate, years: np.exp(-rate * years), 1e4),
    "Yield % s.a.": (lambda rate, years: (1 + rate / 2) ** (-2 * years), 100.0),
    "Simple rate act/360": (lambda rate, years: 1 / (1 + rate * years * 365 / 360), 100.0),
}
_OTHER_RATES = ("Par yield (%)", "Swap rate, annual (%)", "Zero rate, daily compounding (%)")
_DOWNLOADS = (
    ["Date", "1 Mo", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "10 Yr"],
    ["observation_date", "DGS1MO", "DGS6MO", "DGS1", "DGS5"],
    ["Date", "SVENY01", "SVENY02", "SVENY05"],
    ["TIME_PERIOD", "SR_3M", "SR_1Y", "SR_2Y"],
)
_SETTINGS = (
    "kind=zero", "kind=par", "kind=factor", "units=percent", "units=decimal", "units=bp", "compounding=simple",
    "compounding=monthly", "day_count=30/360", "day_count=act/act", "column=rate", "date_order=day first",
)  # fmt: skip


def _records(quoted: Rate | DiscountCurve) -> Records:
    """The factor at each tenor, and at each of the curve's own pillars."""
    today = to_serial(_TODAY)
    pillars = quoted.nodes(today) if isinstance(quoted, DiscountCurve) else ()
    factors = Market(100, today, quoted).discounts(_YEARS)
    return {**dict(zip(_DAYS, factors.tolist(), strict=True)), "pillars": pillars}


_AS_ARGUMENT = Reader(
    "a curve argument",
    lambda cells: _records(curve_from(cells, "df_crv_std", None)),
    lambda path: _records(rate_or_curve(path, "rate")),
)
_AS_RATES = Reader(
    "the reader of curves",
    lambda cells: _records(curve_in(curve_cells(cells, "rates"), {}, "zero")),
    lambda path: _records(read_curve(path)),
)


def case(random: Random) -> None:
    if (share := random.random()) < 0.05:
        _true_factors(random)
        return
    sample = random.choices((_list, _across, _download), (6, 1, 3))[0](random)
    if share < 0.2:
        settings = "; ".join(random.sample(_SETTINGS, random.randint(0, 2)))
        ask("hxCurve", {"rates": damaged_table(random, sample.rows), "d_v": _TODAY, "settings": settings})
    else:
        any_case(random, sample)


def _rates(random: Random, count: int) -> list[float]:
    level, slope = random.uniform(0.025, 0.08), random.uniform(-0.001, 0.002)
    return [round(level + slope * place, 5) for place in range(count)]


def _tenors(random: Random) -> list[str]:
    return sorted(random.sample([*_DAYS], random.randint(3, 6)), key=_DAYS.__getitem__)


def _maturity_column(random: Random, tenors: list[str]) -> list[Any]:
    days = [_DAYS[tenor] for tenor in tenors]
    columns: tuple[list[Any], ...] = (
        ["Tenor", *tenors],
        ["Maturity", *(_TODAY + datetime.timedelta(count) for count in days)],
        ["Years", *(count / DAYS_A_YEAR for count in days)],
        ["Days", *map(float, days)],
    )
    return random.choice(columns)


def _true_factors(random: Random) -> None:
    tenors, heading = _tenors(random), random.choice([*_ZERO_RATES])
    (factor, scale), rates = _ZERO_RATES[heading], _rates(random, len(tenors))
    rows = transposed([_maturity_column(random, tenors), [heading, *(rate * scale for rate in rates)]])
    records = read_cells(random.choice((_AS_ARGUMENT, _AS_RATES)), rows).records
    for tenor, rate in zip(tenors, rates, strict=True):
        found: Any = records.get(tenor, [0.0])
        require(abs(found[0] - factor(rate, _DAYS[tenor] / DAYS_A_YEAR)) < 1e-12, "a discount factor is wrong", rows)


def _list(random: Random) -> TableSample:
    tenors = _tenors(random)
    rates, maturities = _rates(random, len(tenors)), _maturity_column(random, tenors)
    if random.random() < 0.3:
        factors = [round((1 + rate) ** (-_DAYS[tenor] / 365), 8) for tenor, rate in zip(tenors, rates, strict=True)]
        rows = transposed([maturities, ["Discount factor", *factors]])
        if maturities[0] != "Days" and random.random() < 0.5:  # FINCAD's form has no header.
            values = [(row - 1, place) for row, place in filled_places(rows)]
            return TableSample(_AS_ARGUMENT, rows[1:], values, has_one_header=False)
    else:
        heading = random.choice((*_ZERO_RATES, *_OTHER_RATES))
        scale = _ZERO_RATES[heading][1] if heading in _ZERO_RATES else 100.0
        rows = transposed([maturities, [heading, *(round(rate * scale, 8) for rate in rates)]])
    if random.random() < 0.2:
        rows = [[*row, "USD" if place else "Currency"] for place, row in enumerate(rows)]
    return TableSample(random.choice((_AS_ARGUMENT, _AS_RATES)), rows, filled_places(rows, ("Currency",)))


def _across(random: Random) -> TableSample:
    tenors = _tenors(random)
    rows: list[list[Any]] = [
        ["Tenor", *tenors],
        ["Zero rate (%)", *(round(100 * rate, 3) for rate in _rates(random, len(tenors)))],
    ]
    values = [(row, place) for row in (0, 1) for place in range(1, len(rows[0]))]
    return TableSample(random.choice((_AS_ARGUMENT, _AS_RATES)), rows, values, has_one_header=False)


def _download(random: Random) -> TableSample:
    header = random.choice(_DOWNLOADS)
    days = [_TODAY - datetime.timedelta(back) for back in range(random.randint(1, 4))][:: random.choice((1, -1))]
    body = [[day, *(round(100 * rate, 3) for rate in _rates(random, len(header) - 1))] for day in days]
    rows: list[list[Any]] = [[*header], *body]
    return TableSample(random.choice((_AS_ARGUMENT, _AS_RATES)), rows, filled_places(rows), has_gaps=True)
