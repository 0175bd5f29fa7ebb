"""The table of quotes, with the model beside each. One call prices them all, however many there are."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass

from heston_xl.reports.kit import blocks, filled, following, look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.formulas import CellFormula

ROOM = 1000
FIRST, LAST = 7, 6 + ROOM
TABLE = f"H{FIRST}:K{LAST}"

Volatilities = Callable[[CellFormula], CellFormula]
"""From rows of expiry and strike to rows of expiry, strike and the model's volatility."""


@dataclass(frozen=True)
class JudgedQuotes:
    """Each has `ROOM` rows. `expiries` are numbers, even where a tenor was typed."""

    expiries: CellFormula
    strikes: CellFormula
    vols: CellFormula
    differences: CellFormula
    count: int  # the quotes of the example


def add_quotes(sheet: Worksheet, data: Worksheet, today: blocks.MarketCells, priced: Volatilities) -> JudgedQuotes:
    """It takes columns B to D of `data`."""
    sheet.heading("H5:M5", f"Quotes: implied volatility, per year. There is room for {ROOM:,}")
    sheet.row("H6", ["Expiry", "Strike", "Market", "Uncertainty", "Model", "Difference"], look.HEADER)
    _example(sheet, today)
    typed_expiries, strikes, vols = (sheet.cells(f"{column}{FIRST}:{column}{LAST}") for column in "HIJ")

    data.row("B6", ["Expiry", "Strike", "Model"], look.HEADER)
    results = priced(_options(sheet, data, today.spot))
    data.spill(f"B{FIRST}", results, [look.TEXT] * 3, ROOM)
    expiries, fitted = (data.cells(f"{column}{FIRST}:{column}{LAST}") for column in "BD")

    is_blank = f"ISBLANK({typed_expiries})*ISBLANK({strikes})*ISBLANK({vols})"
    text = f'IF({is_blank},"",IF({_is_quote(typed_expiries, strikes, vols)},IFERROR({fitted},"none"),"no quote"))'
    count = len(results.value)
    model = _column(sheet, "L", CellFormula(text, fitted.value[:count]), "0.00%")
    misses = [[ours - theirs] for (ours,), (theirs,) in zip(fitted.value[:count], vols.value, strict=False)]
    text = f'IF(ISNUMBER({model}),{model}-{vols},"")'
    differences = _column(sheet, "M", CellFormula(text, misses), "+0.00%;-0.00%;0.00%")
    sheet.restyle_if(f"L{FIRST}:L{LAST}", f"ISTEXT(L{FIRST})", {"bold": True, "font_color": look.RED})
    return JudgedQuotes(expiries, strikes, vols, differences, count)


def add_quality(sheet: Worksheet, quotes: JudgedQuotes) -> None:
    errors = [error for (error,) in quotes.differences.value[: quotes.count]]
    root_mean_square = math.sqrt(sum(error**2 for error in errors) / len(errors))
    sheet.heading("B12:F12", "Fit")
    for row, label, text, value, number_format in (
        (13, "Quotes", "COUNT({0})", len(errors), "#,##0"),
        (14, "Root mean square difference", 'IF(C13=0,"",SQRT(SUMSQ({0})/C13))', root_mean_square, "0.000%"),
        (15, "Largest difference", 'IF(C13=0,"",MAX(MAX({0}),-MIN({0})))', max(map(abs, errors)), "0.000%"),
    ):
        sheet.put(f"B{row}", label)
        sheet.put(f"C{row}", CellFormula(text.format(quotes.differences), value), look.result(number_format))


def _example(sheet: Worksheet, today: blocks.MarketCells) -> None:
    example = sheet.book.catalogue["aaCalibrateOptions_Heston"].example["smile_tbl"]
    sheet.inputs(
        TABLE, [[None, None, *row[2:]] for row in example], [look.MATURITY, look.PRICE, *[look.VOLATILITY] * 2]
    )
    for row, (day, strike, *_) in enumerate(example, FIRST):
        expiry = following.expiry(today.date, blocks.EXAMPLE_DATE, datetime.date.fromisoformat(day))
        following.enter(sheet, f"H{row}", expiry, look.MATURITY)
        following.enter(sheet, f"I{row}", following.level(today.spot, strike), look.PRICE)
    sheet.book.name("hx_smile_tbl", sheet.cells(TABLE))


def _options(sheet: Worksheet, data: Worksheet, spot: CellFormula) -> CellFormula:
    """The function would drop a blank row or a header, and shift the rest. So a stand-in takes the place of those."""
    data.row("B3", ["Rows", filled.height(sheet.cells(f"H{FIRST}:J{LAST}"))])
    data.row("B4", [1, spot, "The stand-in"])
    options, *columns = (
        filled.first_rows(sheet.cells(f"{left}{FIRST}:{right}{LAST}"), data.cells("C3"))
        for left, right in ("HI", "HH", "II", "JJ")
    )
    return CellFormula(f"IF({_is_quote(*columns)},{options},{data.cells('B4:C4')})", options.value)


def _is_quote(expiries: CellFormula, strikes: CellFormula, vols: CellFormula) -> str:
    return f"(ISNUMBER({expiries})+ISTEXT({expiries}))*ISNUMBER({strikes})*ISNUMBER({vols})"


def _column(sheet: Worksheet, letter: str, content: CellFormula, number_format: str) -> CellFormula:
    """It is one array formula, so that no row can be left without it."""
    return sheet.spill(f"{letter}{FIRST}", content, [look.result(number_format)], ROOM)
