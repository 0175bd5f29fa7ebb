"""What Heston's parameters do: the smile, the density and the paths, with Black-Scholes beside them."""

import datetime
import math
from dataclasses import dataclass

from heston_xl.reports.kit import blocks, following, ladder, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.curve_charts import ladder_chart
from heston_xl.reports.kit.formulas import CellFormula

_PATHS, _STEPS = 3, 125
_DEVIATIONS_DOWN, _DEVIATIONS_UP = 3.5, 2.5  # The charts reach so far, since the left tail is usually the longer.
_BEHIND = "The numbers behind the charts."
_INFO_FORMATS = ("0.00", "0.00", "0.00", "0.00%", "0.00%", "0.00", "0.00", "0.00", "0.00", "0.000", "0.000")
_THINGS_TO_TRY = (
    "Correlation tilts the smile. Below 0, volatility rises as the price falls, so the left tail is long and low "
    "strikes are dear. Try 0, then 0.7.",
    "Volatility of variance bends the smile, and gives the density a higher peak and fatter tails. At 0 the smile is "
    "flat. Try 0.1, then 1.5.",
    "Mean reversion pulls volatility to its long-run level, and flattens the smile of long expiries. Try 10.",
    "Black-Scholes is given the same expected variance, so the differences come from the shape alone.",
)


@dataclass(frozen=True)
class _Inputs:
    today: blocks.MarketCells
    model: CellFormula
    kind: CellFormula
    strike: CellFormula
    expiry: CellFormula
    seed: CellFormula
    flat_vol: CellFormula  # Black-Scholes's

    @property
    def market(self) -> tuple[CellFormula, ...]:
        return self.today.with_model(self.model)


def build(book: Workbook) -> None:
    subtitle = "Change the correlation or the volatility of variance, and watch the charts."
    sheet = book.sheet("Model", "The Heston model, explained", subtitle, [35, 13, 2, 56, 1, 56, 1, 56])
    sheet.legend()
    sheet.xlsx.fit_to_pages(1, 1)
    model = blocks.model(sheet, 5, (0.2, 0.2, 1.5, 0.5, -0.7))
    today = blocks.market(sheet, 18, 4000, 0.04, 0.015, datetime.date(2027, 3, 15))
    sheet.heading("B12:C12", "Option and paths")
    kind = sheet.field("B13", "Call or put", "call", look.choice("call", "put"))
    strike = following.field(sheet, 14, "Strike: the spot, until you type over it", today.spot, look.PRICE)
    expiry = sheet.field("B15", "Expiry, a date or years", 0.5, look.MATURITY)
    seed = sheet.field("B16", "Seed: another gives other paths", 2, look.COUNT)

    sheet.heading("B28:C28", "What the model implies")
    sheet.put("B29", "Black-Scholes volatility to match")
    variance = book.call("hxSwapStrike", "variance", expiry, today.date, model)
    sheet.put("C29", CellFormula(f"SQRT({variance})", math.sqrt(variance.value[0][0])), look.result("0.00%"))
    data = book.sheet("Smile", "Smile and density", _BEHIND, [14] * 5 + [2, 2, 35, 14])
    data.heading("I19:J19", "What the model implies")
    info = data.spill("I20", book.call("hxModelInfo", model, expiry, today.date), [look.LABEL, look.result("0.0000")])
    for place, ((label, _), number_format) in enumerate(zip(info.value, _INFO_FORMATS, strict=True)):
        sheet.put(f"B{30 + place}", label[0].upper() + label[1:])
        sheet.put(f"C{30 + place}", data.cells(f"J{20 + place}"), look.result(number_format))
    sheet.heading("E32:I32", "Things to try")
    for row, words in enumerate(_THINGS_TO_TRY, 33):
        sheet.put(f"E{row}:I{row}", words, {**look.TEXT, "font_size": 10, "shrink": True})

    inputs = _Inputs(today, model, kind, strike, expiry, seed, sheet.cells("C29"))
    _smile(sheet, data, inputs)
    _paths(sheet, inputs)
    _across_spots(sheet, inputs)


def _prices(data: Worksheet, columns: str, centre: CellFormula, inputs: _Inputs) -> CellFormula:
    """They lie in column B, and suit any volatility and expiry."""
    size = ladder.deviation(inputs.flat_vol, inputs.expiry, inputs.today.date)
    data.xlsx.set_row(3, 32)
    low, high = (ladder.moved(centre, size, count) for count in (-_DEVIATIONS_DOWN, _DEVIATIONS_UP))
    return ladder.prices(data, columns, centre, low, high)


def _both(data: Worksheet, x: CellFormula, heston: str, black: str) -> list[Series]:
    return [
        Series(name, x, ladder.column(data, column), colour)
        for colour, (name, column) in enumerate((("Heston", heston), ("Black-Scholes", black)))
    ]


def _smile(sheet: Worksheet, data: Worksheet, inputs: _Inputs) -> None:
    names = ("Heston volatility", "Black-Scholes volatility", "Heston density", "Black-Scholes density")
    data.row("B4", ["Strike", *names], look.HEADER)
    strikes, today = _prices(data, "IJ", inputs.today.spot, inputs), inputs.today
    data.heading("I12:J12", "Black-Scholes as a Heston model")
    values = (inputs.flat_vol, inputs.flat_vol, 0, 0, 0)
    for row, ((label, kind), value) in enumerate(zip(blocks.PARAMETERS, values, strict=True), 13):
        data.put(f"I{row}", label)
        data.put(f"J{row}", value, look.result(kind.number_format))
    for columns, what, number_format in (("CD", "implied_vol", "0.00%"), ("EF", "density", "0.00000000")):
        for column, model in zip(columns, (inputs.model, data.cells("J13:J17")), strict=True):
            market = (today.spot, *today.with_model(model))
            row_of_values = data.book.call("hxSurface", what, inputs.expiry, strikes, *market)
            # A chart skips #N/A, but would draw any other error value as 0.
            upright = CellFormula(
                f"IFERROR(TRANSPOSE({row_of_values}),NA())", [[one] for one in row_of_values.value[0]]
            )
            data.spill(f"{column}5", upright, [look.result(number_format)])
    ladder_chart(sheet, "E5:E17", "Smile", "Strike", ("Implied volatility", "0%"), _both(data, strikes, "C", "D"))
    axes = "Price at expiry", ("Per unit of price", "General")
    ladder_chart(sheet, "E18:E30", "Risk-neutral density", *axes, _both(data, strikes, "E", "F"))


def _paths(sheet: Worksheet, inputs: _Inputs) -> None:
    book, last = sheet.book, 5 + _STEPS
    data = book.sheet("Paths", "Simulated paths", _BEHIND, [11] * (1 + 3 * _PATHS))
    head = f"paths={_PATHS}; steps={_STEPS}; seed="
    settings = CellFormula(f'"{head}"&{inputs.seed}', f"{head}{inputs.seed.value}")
    styles = [look.result("0.000"), *[look.result("#,##0.00")] * _PATHS, *[look.result("0.00%")] * _PATHS]
    data.spill("B4", book.call("hxPaths", inputs.expiry, inputs.today.spot, *inputs.market, settings), styles)
    data.restyle_if("B4:H4", "TRUE", {"bold": True, "font_color": look.NAVY})
    # Charted as changes, because an axis of prices would start at 0 and flatten the paths.
    data.row("I4", [f"change {number + 1}" for number in range(_PATHS)], look.HEADER)
    for row in range(5, last + 1):
        prices, spot = (data.relative(f"{column}{row}") for column in "CDE"), inputs.today.spot
        changes = [CellFormula(f"{price}/{spot}-1", price.value / spot.value - 1) for price in prices]
        data.row(f"I{row}", changes, look.result("0.00%"))
    data.xlsx.freeze_panes(4, 0)
    data.xlsx.repeat_rows(3)
    data.xlsx.set_portrait()
    for place, title, axis, columns in (
        ("G5:G17", "Paths of the price", ("Change since today", "0%"), "IJK"),
        ("G18:G30", "Their volatilities", ("Volatility", "0%"), "FGH"),
    ):
        lines = [
            Series(f"Path {number + 1}", data.cells(f"B5:B{last}"), data.cells(f"{column}5:{column}{last}"), number + 2)
            for number, column in enumerate(columns)
        ]
        chart(sheet, place, title, ("Years", "General"), axis, lines)


def _across_spots(sheet: Worksheet, inputs: _Inputs) -> None:
    book, today, style = sheet.book, inputs.today, look.result("#,##0.0000")
    data = book.sheet("Spots", "Heston against Black-Scholes", _BEHIND, [14] * 7 + [2] + [11] * 5 + [2, 24, 12])
    names = [f"{who} {what}" for who in ("Heston", "Black-Scholes", "Difference in") for what in ("value", "delta")]
    data.row("B4", ["Spot", *names], look.HEADER)
    spots = _prices(data, "PQ", inputs.strike, inputs)
    data.row("J4", ["Type", "Strike", "Expiry", "Value", "Delta"], look.HEADER)
    option, wanted = (inputs.kind, inputs.strike, inputs.expiry, inputs.flat_vol), data.cells("M4:N4")
    black = book.call("hxBlack", *option, spots, today.date, today.discounting, today.dividend_yield, wanted)
    data.spill("E5", black, [style] * 2)
    _heston_across_spots(data, inputs, wanted)
    for row in range(ladder.FIRST_ROW, ladder.LAST_ROW + 1):
        data.row(f"G{row}", [data.relative(f"{a}{row}") - data.relative(f"{b}{row}") for a, b in ("CE", "DF")], style)
    for what, place, heston, flat, gap, gap_place in (
        ("Value", "I5:I17", "C", "E", "G", "E38:E50"),
        ("Delta", "I18:I30", "D", "F", "H", "G38:G50"),
    ):
        lines = _both(data, spots, heston, flat)
        ladder_chart(sheet, place, f"{what} of the option", "Spot price", (what, "General"), lines)
        title, lines = f"{what}: Heston less Black-Scholes", [Series("Difference", spots, ladder.column(data, gap))]
        ladder_chart(sheet, gap_place, title, "Spot price", ("Difference", "General"), lines)


def _heston_across_spots(data: Worksheet, inputs: _Inputs, wanted: CellFormula) -> None:
    """A value doubles if both the spot and the strike do. So one call, with a strike for each spot, prices them all."""
    data.put("J3", "The same options, scaled to a spot that equals the strike", look.NOTE)
    rows, strike, style = range(ladder.FIRST_ROW, ladder.LAST_ROW + 1), inputs.strike, look.result("#,##0.0000")
    for row in rows:
        spot = data.relative(f"B{row}")
        data.put(f"J{row}", inputs.kind, look.result())
        data.put(f"K{row}", CellFormula(f"{strike}^2/{spot}", strike.value**2 / spot.value), look.result("#,##0.00"))
        data.put(f"L{row}", inputs.expiry, look.result(look.MATURITY_FORMAT))
    trades = data.cells(f"J4:L{ladder.LAST_ROW}")
    data.spill("M5", data.book.call("hxPrice", trades, strike, *inputs.market, wanted), [style] * 2)
    for row in rows:
        spot, scaled, delta = (data.relative(f"{column}{row}") for column in "BMN")
        value = CellFormula(f"{scaled}*{spot}/{strike}", scaled.value * spot.value / strike.value)
        data.row(f"C{row}", [value, delta], style)
