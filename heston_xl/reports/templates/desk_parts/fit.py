"""The sheets Fit and Quotes. Calibrate writes their tables, and formulas pick out the smile of one expiry."""

from xlsxwriter.utility import xl_col_to_name

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import NOT_AVAILABLE, CellFormula
from heston_xl.reports.kit.results import ResultColumn, widths
from heston_xl.reports.templates.desk_parts.frame import DeskFrame

MOST_CHARTED_QUOTES, MOST_CHARTED_EXPIRIES = 600, 200

_MISS = "+0.00;-0.00;0.00"
_PRICE = "[>=1000]#,##0.00;0.00###"
_PARAMETERS = (
    ResultColumn("Parameter", 35),
    ResultColumn("Value", 10, "0.0000"),
    ResultColumn("Standard error", 10, "0.0000"),
)
_EXPIRIES = (
    ResultColumn("Expiry", 12, look.DATE_FORMAT),
    ResultColumn("Days", 8, "[<10]0.0;0"),
    ResultColumn("Quotes", 8, "0"),
    ResultColumn("Forward", 12, _PRICE),
    ResultColumn("Interest rate", 9, "0.00%"),
    ResultColumn("Market at the forward", 12, "0.00%"),
    ResultColumn("Model at the forward", 12, "0.00%"),
    ResultColumn("Typical miss", 9, "0.00"),
    ResultColumn("Largest miss", 9, "0.00"),
    *(
        ResultColumn(delta, 8.5, _MISS)
        for delta in ("5 put", "10 put", "25 put", "At the money", "25 call", "10 call", "5 call")
    ),
)
_QUOTES = (
    ResultColumn("Type", 7),
    ResultColumn("Expiry", 12, look.DATE_FORMAT),
    ResultColumn("Strike", 12, _PRICE),
    ResultColumn("Strike against forward", 14, "+0.0%;-0.0%;0.0%"),
    *(ResultColumn(f"{side} volatility", 11, "0.00%") for side in ("Bid", "Market", "Ask", "Model")),
    ResultColumn("Miss, in points", 10, _MISS),
    *(ResultColumn(f"{side} price", 12, _PRICE) for side in ("Market", "Model")),
    ResultColumn("Row of Chain", 9, "0"),
    ResultColumn("Remark", 60),
)
_QUALITY = (
    ("Typical miss (rms), in volatility points", "0.00"),
    ("Largest miss, in volatility points", "0.00"),
    ("Typical miss of one flat volatility", "0.00"),
    ("Model prices within bid and ask", "0%"),
    ("Feller ratio (it is usually below 1)", "0.00"),
)
_DARKEST_MISS = 1.5  # This is in volatility points.
_EXPIRY_HEADER_ROW = 26
_SMILE_COLUMN = 14  # of the workings, counted from 0


def fit_sheet(frame: DeskFrame) -> Worksheet:
    hint = "How well the model meets the quotes. A model at 21% and a market at 20% is a miss of +1 point."
    return frame.sheet("Fit", "Fit", hint, [*widths(_PARAMETERS), 2, *widths(_EXPIRIES)], "fit")


def quotes_sheet(frame: DeskFrame) -> Worksheet:
    hint = "Each quote that was fitted, and below them each that was left out, with the reason."
    return frame.sheet("Quotes", "Quotes", hint, widths(_QUOTES), "fit")


def lay_out_fit(frame: DeskFrame, sheet: Worksheet, quotes: Worksheet) -> None:
    """The ranges that Calibrate writes."""
    results, row = frame.results, _EXPIRY_HEADER_ROW
    sheet.heading("B6:D6", "Quality of the fit")
    for place, (label, _) in enumerate(_QUALITY, 7):
        sheet.row(f"B{place}", [label, None])
    results.fixed("out_quality", sheet, "D7", [[look.result(number_format)] for _, number_format in _QUALITY])
    sheet.heading("B13:D13", "The model. A volatility of 0.2 is 20%")
    results.table("out_parameters", sheet, "B14", _PARAMETERS)

    sheet.heading(f"F{row - 1}:N{row - 1}", "By expiry")
    sheet.heading(f"O{row - 1}:U{row - 1}", "Mean miss by delta. Red is too high, and blue too low")
    results.table("out_expiries", sheet, f"F{row}", _EXPIRIES)
    sheet.xlsx.conditional_format(f"O{row + 1}:U{LAST_ROW}", look.miss_colour_scale(_DARKEST_MISS))

    results.table("out_quotes", quotes, "B6", _QUOTES)
    quotes.xlsx.freeze_panes(6, 0)


def chart_fit(frame: DeskFrame, sheet: Worksheet) -> None:
    """After Calibrate."""
    _smile(frame, sheet)
    days, market, model = (frame.results.column("out_expiries", n, MOST_CHARTED_EXPIRIES) for n in (1, 5, 6))
    series = [Series("Market", days, market, 0, "circle"), Series("Model", days, model, 1)]
    sheet.heading("P6:U6", "Term structure")
    chart(sheet, "P8:U23", "Volatility at the forward", ("Days to expiry", "0"), ("Implied volatility", "0.0%"), series)
    dates = frame.results.column("out_expiries", 0)
    count = CellFormula(f"COUNT({dates})", len(dates.value))
    sheet.put("P7", _left_out(count, MOST_CHARTED_EXPIRIES, "expiries"), look.ALARM)


def _smile(frame: DeskFrame, sheet: Worksheet) -> None:
    """A date that is no expiry of this fit picks the next one."""
    workings, (dates, counts) = frame.workings, (frame.results.column("out_expiries", n) for n in (0, 2))
    listed, middle = frame.results.column("out_expiries", 0, 2000), (len(dates.value) + 1) // 2
    sheet.heading("F6:O6", "Smile")
    sheet.put("F7:H7", "Choose an expiry")
    chosen = CellFormula(f"INDEX({dates},ROUNDUP(COUNT({dates})/2,0))", dates.value[middle - 1][0])
    sheet.put("I7", chosen, {**look.INPUT, "num_format": look.DATE_FORMAT})
    choices = f"=$F${_EXPIRY_HEADER_ROW + 1}:$F${_EXPIRY_HEADER_ROW + MOST_CHARTED_EXPIRIES}"
    sheet.xlsx.data_validation("I7", {"validate": "list", "source": choices, "show_error": False})
    chosen = sheet.book.name("chosen_expiry", sheet.cells("I7"))

    earlier = f"SUMPRODUCT(ISNUMBER({listed})*({listed}<{chosen}))"
    workings.put("N2", CellFormula(f"MIN({earlier}+1,COUNT({dates}))", middle))
    place = workings.cells("N2")
    workings.put("O2", CellFormula(f"INDEX({counts},{place})", counts.value[middle - 1][0]))
    count = workings.cells("O2")
    before = sum(each for (each,) in counts.value[: middle - 1])
    workings.put("P2", CellFormula(f"SUM(INDEX({counts},1):INDEX({counts},{place}))-{count}", before))
    sheet.put("J7", "Shown:", {**look.TEXT, "align": "right"})
    sheet.put("K7", CellFormula(f"INDEX({dates},{place})", chosen.value), {**look.TEXT, "num_format": look.DATE_FORMAT})
    sheet.put("L7", _left_out(count, MOST_CHARTED_QUOTES, "quotes"), look.ALARM)

    _smile_charts(frame, sheet, [_smile_points(frame, n, count, workings.cells("P2")) for n in range(5)])


def _smile_charts(frame: DeskFrame, sheet: Worksheet, points: list[CellFormula]) -> None:
    """A spread is too thin to see beside a whole smile, so a second chart takes the market's volatility away."""
    strikes, bids, mids, asks, model = points
    axis = "Strike, against the forward", "0.0%"

    def spread_and_model(bid: CellFormula, ask: CellFormula, fitted: CellFormula) -> list[Series]:
        return [Series("Model", strikes, fitted, 1), Series("Bid", strikes, bid, 2), Series("Ask", strikes, ask, 5)]

    series = [*spread_and_model(bids, asks, model), Series("Market", strikes, mids, 0, "plus")]
    chart(sheet, "F8:J23", "Market and model", axis, ("Implied volatility", "0%"), series)
    less_mid = (_less_market(frame, n, each) for n, each in enumerate((1, 3, 4), len(points)))
    chart(
        sheet,
        "K8:O23",
        "Difference from the market's mid",
        axis,
        ("Volatility points", "General"),
        spread_and_model(*less_mid),
    )


def _less_market(frame: DeskFrame, index: int, source: int) -> CellFormula:
    """`index` and `source` count the columns of the smile's points."""
    workings, (own, theirs, mid) = frame.workings, (xl_col_to_name(_SMILE_COLUMN + n) for n in (index, source, 2))
    for row in range(5, 5 + MOST_CHARTED_QUOTES):
        vol, market = workings.relative(f"{theirs}{row}"), workings.relative(f"{mid}{row}")
        is_blank = NOT_AVAILABLE in (vol.value, market.value)
        points = NOT_AVAILABLE if is_blank else 100.0 * (vol.value - market.value)
        workings.put(f"{own}{row}", CellFormula(f"100*({vol}-{market})", points))
    return workings.cells(f"{own}5:{own}{4 + MOST_CHARTED_QUOTES}")


def _smile_points(frame: DeskFrame, index: int, count: CellFormula, before: CellFormula) -> CellFormula:
    """A column of the chosen expiry's quotes. The spare rows repeat the last, and a blank is a point to skip."""
    source, letter = frame.results.column("out_quotes", 3 + index), xl_col_to_name(_SMILE_COLUMN + index)
    for n in range(1, MOST_CHARTED_QUOTES + 1):
        cell, [value] = (
            f"INDEX({source},{before}+MIN({n},{count}))",
            source.value[int(before.value + min(n, count.value)) - 1],
        )
        frame.workings.put(
            f"{letter}{4 + n}", CellFormula(f'IF({cell}="",NA(),{cell})', NOT_AVAILABLE if value is None else value)
        )
    return frame.workings.cells(f"{letter}5:{letter}{4 + MOST_CHARTED_QUOTES}")


def _left_out(count: CellFormula, room: int, what: str) -> CellFormula:
    assert count.value <= room
    return CellFormula(f'IF({count}>{room},"The chart leaves out the last "&({count}-{room})&" {what}.","")', "")
