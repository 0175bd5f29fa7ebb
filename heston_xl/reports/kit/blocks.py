"""The sections that templates share. Inputs go in columns B and C, from a heading in the row given."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heston_xl.reports.kit import ladder, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.charts import Series
from heston_xl.reports.kit.curve_charts import ladder_chart
from heston_xl.reports.kit.formulas import CellFormula

EXAMPLE_DATE = datetime.date(2007, 1, 1)
EXAMPLE_MODEL = (0.5, 0.75, 1.0, 1.0, -0.5)
METHOD = look.choice("exact", "FFT")
PARAMETERS = (
    ("Initial volatility (not variance)", look.VOLATILITY),
    ("Long-run volatility (not variance)", look.VOLATILITY),
    ("Speed of mean reversion, per year", look.NOT_NEGATIVE),
    ("Volatility of variance", look.NOT_NEGATIVE),
    ("Correlation", look.CORRELATION),
)

_BASIS = look.choice("annual", "semi-annual", "quarterly", "monthly", "continuous", "simple")
_ACCRUAL = look.choice("act/365", "act/360", "act/365 (actual)", "30/360", "act/act")
_STATISTICS = (  # They are in the order of FINCAD's numbers.
    "Value",
    "Delta, per unit of spot",
    "Gamma, delta per unit of spot",
    "Theta, per calendar day",
    "Vega, per point of initial volatility",
    "Vega, per point of long-run volatility",
    "Per unit of mean reversion",
    "Per unit of volatility of variance",
    "Per unit of correlation",
    "Rho, per point of interest rate",
    "Rho, per point of holding cost",
)
_DEVIATIONS = 2.0  # The charts reach at least so far from the spot.


@dataclass(frozen=True)
class MarketCells:
    spot: CellFormula
    date: CellFormula
    discounting: CellFormula
    dividend_yield: CellFormula

    def with_model(self, model: CellFormula) -> tuple[CellFormula, ...]:
        """The date, the model and the two curves, in the order in which the worksheet functions take them."""
        return self.date, model, self.discounting, self.dividend_yield


def market(
    sheet: Worksheet, row: int, spot: float, rate: float, dividend_yield: float, day: datetime.date = EXAMPLE_DATE
) -> MarketCells:
    """Nine rows. The names are those that the Calibrate button reads."""
    sheet.heading(f"B{row}:C{row}", "Market")
    price = sheet.field(f"B{row + 1}", "Spot price", spot, look.PRICE, "hx_price_u")
    date = sheet.field(f"B{row + 2}", "Value date", day, look.DATE, "hx_d_mkt")
    curves = []
    for top, label, value, name in (
        (row + 3, "Interest rate, per year", rate, "hx_df_crv_std"),
        (row + 6, "Dividend or holding cost, per year", dividend_yield, "hx_df_crv_hld"),
    ):
        sheet.field(f"B{top}", label, value, look.RATE)
        sheet.field(f"B{top + 1}", "    compounding", "annual", _BASIS)
        sheet.field(f"B{top + 2}", "    day count", "act/365", _ACCRUAL)
        curves.append(sheet.book.name(name, sheet.cells(f"C{top}:C{top + 2}")))
    return MarketCells(price, date, *curves)


def model(sheet: Worksheet, row: int, values: Sequence[float] = EXAMPLE_MODEL) -> CellFormula:
    """Six rows. The Calibrate button writes here."""
    sheet.heading(f"B{row}:C{row}", "Heston model")
    for offset, ((label, kind), value) in enumerate(zip(PARAMETERS, values, strict=True), 1):
        sheet.field(f"B{row + offset}", label, value, kind)
    return sheet.book.name("hx_model", sheet.cells(f"C{row + 1}:C{row + 5}"))


def statistics(sheet: Worksheet, price: Callable[[str, CellFormula], CellFormula]) -> None:
    """Value and Greeks in E5:H17, by both methods. `price` takes the method and the statistics."""
    sheet.heading("E5:H5", "Value and Greeks")
    sheet.put("E6", "In the currency of the spot", look.LEFT_HEADER)
    sheet.row("F6", ["Statistic", "Exact", "FINCAD's FFT"], look.HEADER)
    for number, label in enumerate(_STATISTICS, 1):
        sheet.put(f"E{6 + number}", label)
        sheet.put(f"F{6 + number}", number, {**look.result("0"), **look.NOTE})
    for place, method in (("G7", "exact"), ("H7", "FFT")):
        sheet.spill(
            place, price(method, sheet.relative("F7:F17")), [{**look.result("#,##0.000000000"), "shrink": True}]
        )


def profile(
    sheet: Worksheet,
    data: Worksheet,
    today: MarketCells,
    expiry: CellFormula,
    strikes: tuple[CellFormula, CellFormula],
    price: Callable[[CellFormula, CellFormula, str], CellFormula],
) -> None:
    """Charts against the spot in E19:H35 and J5:J35, which reach past the lowest and the highest of the `strikes`.

    `data` is the `profile_sheet`. `price` takes a spot, an expiry and a statistic.
    """
    data.row("B4", ["Spot", "Payoff at expiry", "Value today", "Delta", "Gamma"], look.HEADER)
    spots = ladder.prices(data, "HI", today.spot, *_ends(sheet, today, expiry, strikes))
    for row in range(ladder.FIRST_ROW, ladder.LAST_ROW + 1):
        spot = data.relative(f"B{row}")
        results = [price(spot, today.date, "value"), *(price(spot, expiry, s) for s in ("value", "delta"))]
        data.row(f"C{row}", results, look.result("#,##0.0000"))
        data.put(f"F{row}", price(spot, expiry, "gamma"), look.result("#,##0.00000000"))
    payoffs, values, deltas, gammas = (ladder.column(data, letter) for letter in "CDEF")
    lines = [Series("Value today", spots, values), Series("Payoff at expiry", spots, payoffs, 1)]
    for place, title, unit, series in (
        ("E19:H35", "Value and payoff", "Value", lines),
        ("J5:J19", "Delta", "Per unit of spot", [Series("Delta", spots, deltas)]),
        ("J21:J35", "Gamma", "Delta per unit of spot", [Series("Gamma", spots, gammas)]),
    ):
        ladder_chart(sheet, place, title, "Spot price", (unit, "General"), series)


def profile_sheet(book: Workbook) -> Worksheet:
    return book.sheet("Profile", "Profile against the spot", "The numbers behind the charts.", [16] * 5 + [2, 24, 12])


def _ends(
    sheet: Worksheet, today: MarketCells, expiry: CellFormula, strikes: tuple[CellFormula, CellFormula]
) -> list[CellFormula]:
    """The lowest and the highest spot to chart. A strike is at least one deviation from an end."""
    parameters = sheet.book.named["hx_model"]
    (initial,), (long_run,), *_ = parameters.value
    vol = CellFormula(f"AVERAGE(INDEX({parameters},1),INDEX({parameters},2))", (initial + long_run) / 2)
    size, ends = ladder.deviation(vol, expiry, today.date), []
    for pick, sign, strike in zip((min, max), (-1, 1), strikes, strict=True):
        likely, needed = ladder.moved(today.spot, size, sign * _DEVIATIONS), ladder.moved(strike, size, sign)
        ends.append(CellFormula(f"{pick.__name__.upper()}({likely},{needed})", pick(likely.value, needed.value)))
    return ends
