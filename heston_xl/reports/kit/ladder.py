"""Evenly spaced round prices for a chart's axis, which cover the likely prices at expiry whatever the market is."""

import math

from heston_xl.parsing.dates import LONGEST_YEARS
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.serial_dates import DAYS_A_YEAR

FIRST_ROW, POINTS = 5, 61
LAST_ROW = FIRST_ROW + POINTS - 1

_LEAST_DEVIATION, _MOST_DEVIATION = 0.005, 0.6
_ROUND_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def deviation(vol: CellFormula, expiry: CellFormula, date: CellFormula) -> CellFormula:
    """Roughly that of the log price at expiry, within limits that keep a chart readable."""
    years = f"IF({expiry}<{LONGEST_YEARS},{expiry},({expiry}-{date})/{DAYS_A_YEAR:g})"
    term = expiry.value if expiry.value < LONGEST_YEARS else (expiry.value - date.value) / DAYS_A_YEAR
    text = f"MEDIAN({_LEAST_DEVIATION},IFERROR({vol}*SQRT({years}),{vol}),{_MOST_DEVIATION})"
    return CellFormula(text, sorted((_LEAST_DEVIATION, vol.value * math.sqrt(term), _MOST_DEVIATION))[1])


def moved(price: CellFormula, size: CellFormula, count: float) -> CellFormula:
    """A price after `count` deviations of this size."""
    return CellFormula(f"{price}*EXP({count}*{size})", price.value * math.exp(count * size.value))


def prices(data: Worksheet, columns: str, centre: CellFormula, low: CellFormula, high: CellFormula) -> CellFormula:
    """Fills column B from `low` to `high`, through `centre`. Its workings take rows 4 to 10 of the two `columns`."""
    labels, amounts = tuple(columns)
    data.heading(f"{labels}4:{amounts}4", "Range of the charts")

    def working(row: int, label: str, content: CellFormula) -> CellFormula:
        data.put(f"{labels}{row}", label)
        data.put(f"{amounts}{row}", content, {**look.result("#,##0.0###"), "shrink": True})
        return data.cells(f"{amounts}{row}")

    low, high = working(5, "Lowest price to show", low), working(6, "Highest price to show", high)
    least = CellFormula(f"({high}-{low})/{POINTS - 2}", (high.value - low.value) / (POINTS - 2))
    unit = CellFormula(f"10^INT(LOG10({least}))", 10.0 ** math.floor(math.log10(least.value)))
    unit, sizes = working(7, "Power of ten", unit), f"{{{','.join(map(str, _ROUND_STEPS))}}}"
    text = f"{unit}*INDEX({sizes},1,SUMPRODUCT(--({sizes}*{unit}<{least}))+1)"
    size = next(each for each in _ROUND_STEPS if each * unit.value >= least.value)
    step = working(8, "Step", CellFormula(text, size * unit.value))
    text = f"MAX(ROUND({centre}/{unit},0)*{unit},{step})"
    centre = working(9, "Centre", CellFormula(text, round(centre.value / unit.value) * unit.value))
    text = f"MIN(ROUNDUP(({centre}-{low})/{step},0),ROUNDUP({centre}/{step},0)-1)"  # No price may reach 0.
    count = min(math.ceil((centre.value - low.value) / step.value), math.ceil(centre.value / step.value) - 1)
    below = working(10, "Steps below the centre", CellFormula(text, count))
    for n in range(POINTS):
        price = round(centre.value + (n - count) * step.value, 10)
        text = f"ROUND({centre}+({n}-{below})*{step},10)"
        data.put(f"B{FIRST_ROW + n}", CellFormula(text, price), look.result())
    data.xlsx.freeze_panes(FIRST_ROW - 1, 0)
    data.xlsx.set_portrait()
    data.xlsx.fit_to_pages(1, 1)
    return column(data, "B")


def column(data: Worksheet, letter: str) -> CellFormula:
    """The cells beside the prices."""
    return data.cells(f"{letter}{FIRST_ROW}:{letter}{LAST_ROW}")
