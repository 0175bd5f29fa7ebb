"""One option by every method, with a verdict and a chart of error against time."""

import datetime
import itertools
from collections.abc import Sequence

from heston_xl.engines.classic.registry import METHODS
from heston_xl.reports.kit import alarms, blocks, following, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import CellFormula

_ENGINES = {
    "exact": "the default for a European option: the exact formula",
    "pde": "the default with early exercise: the extrapolated grid",
    "mc": "the default for a payoff that depends on the path: the simulation",
}
_ROOM = len(_ENGINES) + len(METHODS)  # No trade has more methods than there are.
_FIRST, _LAST = 22, 21 + _ROOM
# The methods' own defaults are finer, and would make each change take seconds.
_QUICK_SETTINGS = "paths=2048; spot_points=40; variance_points=14"
_AGREEMENT = 0.01  # This is a share of the default's value.
_ENOUGH_CLOSE = 5  # Far from the money the coarse methods all miss, and only the precise ones can confirm a value.
_AGREES, _DIFFERS, _DECLINES = "agrees", "differs", "declines"
_SECONDS, _ERRORS = (1e-5, 10.0), (1e-16, 1.0)  # the ends of the chart's axes
_OFF_THE_CHART = 1e-30
_MARKERS = ("diamond", "circle", "square", "triangle")
_TALLY = "{} of the {} other methods agree with the default value to 1%, and {} agree to six digits."
_RULE = (
    f"The value is confirmed if most other methods agree with it, or if {_ENOUGH_CLOSE} agree to six digits. That "
    "checks the numerics, and not the model or its parameters. A simulation may differ by noise alone, which its "
    "remark says and more paths will cure."
)
_NOTE = (
    "The strike follows the spot until you type over it. These settings keep the sheet quick. Clear them for finer "
    "grids and more paths, and each change will take a few seconds."
)


def build(book: Workbook) -> None:
    subtitle = "One option by every method that applies to it."
    sheet = book.sheet("Validation", "A second opinion", subtitle, [33, 18, 2, 24, 18, 11, 10, 100])
    sheet.legend()
    today = blocks.market(sheet, 12, 4000, 0.04, 0.015, datetime.date(2027, 3, 15))
    trade = _trade(sheet, today.spot)
    model = blocks.model(sheet, 22, (0.18, 0.21, 2.0, 0.4, -0.7))
    sheet.heading("B29:C29", "Settings, such as paths=100000; nodes=64")
    settings = sheet.put("B30:C30", _QUICK_SETTINGS, {**look.INPUT, "align": "left", "shrink": True})
    sheet.put("B31:C34", _NOTE, look.PARAGRAPH)
    market = (today.spot, *today.with_model(model))
    _table(sheet, book.call("hxCompare", trade, *market, settings))

    methods = _describe_methods(book)
    data = book.sheet("Workings", "Workings", "The verdict and the chart read these cells.", [14] * 11)
    data.xlsx.hide()
    _outcomes(sheet, data)
    _verdict(sheet, data)
    axes = ("Seconds", "General"), ("Difference, as a share of the value", "0E+00")
    chart(sheet, "I5:I19", "Error against time", *axes, _points(sheet, data, methods), log_ranges=(_SECONDS, _ERRORS))


def _trade(sheet: Worksheet, spot: CellFormula) -> CellFormula:
    """Its columns are rows here, so they are turned round for the formula."""
    sheet.heading("B5:C5", "Trade")
    sheet.field("B6", "Type", "put", look.choice("call", "put", "straddle", "binary call", "binary put"))
    sheet.field("B7", "Style", "european", look.choice("european", "american"))
    following.field(sheet, 8, "Strike", following.level(spot, 1.05 * spot.value), look.PRICE)
    sheet.field("B9", "Expiry", 0.5, look.MATURITY)
    sheet.field("B10", "Quantity", 1, look.NUMBER)
    cells = sheet.cells("B6:C10")
    return CellFormula(f"TRANSPOSE({cells})", [list(row) for row in zip(*cells.value, strict=True)])


def _table(sheet: Worksheet, call: CellFormula) -> None:
    heading = "The default comes first. A red row is over 1% away, and a grey one declined"
    sheet.heading(f"E{_FIRST - 2}:I{_FIRST - 2}", heading)
    sheet.put(f"E{_FIRST - 1}", "Method", look.LEFT_HEADER)
    sheet.row(f"F{_FIRST - 1}", ["Value", "Difference", "Seconds"], look.HEADER)
    sheet.put(f"I{_FIRST - 1}", "Remark", {**look.LEFT_HEADER, "indent": 1})
    # No time is stored, so that the workbook is the same each time that it is made. Opening it measures them.
    call = CellFormula(call.text, [[*row[:3], 0.0 if row[3] else row[3], *row[4:]] for row in call.value])
    forms = ("#,##0.0000000000", "+0.0E+00;-0.0E+00;0", look.SECONDS_FORMAT)
    numbers = [{**look.result(form), "shrink": True} for form in forms]
    remark = {**look.LABEL, "font_size": 9, "indent": 1, "shrink": True}
    sheet.spill(f"E{_FIRST}", call, [look.LABEL, *numbers, remark], _ROOM)
    for word, colour in (("Warning", look.RED), ("Declined", look.GREY)):
        sheet.restyle_if(f"E{_FIRST}:I{_LAST}", f'LEFT($I{_FIRST},{len(word)})="{word}"', {"font_color": colour})


def _column(sheet: Worksheet, letter: str) -> CellFormula:
    return sheet.cells(f"{letter}{_FIRST}:{letter}{_LAST}")


def _describe_methods(book: Workbook) -> list[tuple[str, str]]:
    """It returns the family and the name of each."""
    data = book.sheet("Methods", "Methods", "What each method is for.", [15, 24, 42, 62, 72], wraps=True)
    data.row("B4", ["Family", "Method", "Paper", "When to use it", "How it fails"], look.LEFT_HEADER)
    rows = [("Defaults", name, "", use, "") for name, use in _ENGINES.items()]
    rows += [(one.family.name, one.name, one.paper, one.use, one.fails) for one in METHODS.values()]
    data.style_columns("B5", [{"text_wrap": True}] * 5)
    for row, words in enumerate(rows, 5):
        data.row(f"B{row}", [word or None for word in words], {**look.LABEL, "text_wrap": True})
        data.fit_row(row - 1)
    data.xlsx.freeze_panes(4, 0)
    data.xlsx.fit_to_pages(1, 1)
    return [(family, name) for family, name, *_ in rows]


def _outcomes(sheet: Worksheet, data: Worksheet) -> None:
    """The name, the outcome and the distance of each row but the default's. Calc can search only such a copy."""
    names, differences = (_column(sheet, letter) for letter in "EG")
    default = sheet.cells(f"F{_FIRST}")
    for n in range(2, _ROOM + 1):
        [name], [difference] = names.value[n - 1], differences.value[n - 1]
        # Calc repeats a result of one row in all the spare ones.
        text = f'IFERROR(IF(EXACT(INDEX({names},{n})&"",INDEX({names},1)&""),"",INDEX({names},{n})&""),"")'
        copy = data.put(f"J{4 + n}", CellFormula(text, name or ""))
        answered = f'IF(ABS(INDEX({differences},{n}))<={_AGREEMENT}*ABS({default}),"{_AGREES}","{_DIFFERS}")'
        outcome = "" if not name else _AGREES if abs(difference) <= _AGREEMENT * abs(default.value) else _DIFFERS
        data.put(f"K{4 + n}", CellFormula(f'IF({copy}="","",IFERROR({answered},"{_DECLINES}"))', outcome))
        text = f'IF({copy}="","",IFERROR(ABS(INDEX({differences},{n})/{default}),""))'
        data.put(f"L{4 + n}", CellFormula(text, abs(difference / default.value) if name else ""))


def _copies(data: Worksheet) -> list[CellFormula]:
    """The columns that `_outcomes` fills."""
    return [data.cells(f"{letter}5:{letter}{4 + _ROOM}") for letter in "JKL"]


def _verdict(sheet: Worksheet, data: Worksheet) -> None:
    names, outcomes, distances = _copies(data)
    sheet.heading("E5:H5", "Verdict")

    def line(row: int, label: str, content: CellFormula, number_format: str = "0") -> CellFormula:
        sheet.put(f"E{row}:F{row}", label)
        return sheet.put(f"G{row}:H{row}", content, {**look.result(number_format), "shrink": True})

    value = line(6, "Value, by the default method", sheet.relative(f"F{_FIRST}"), "#,##0.000000")
    agree, differ, _ = (
        line(row, label, CellFormula(f'COUNTIF({outcomes},"{outcome}")', outcomes.value.count([outcome])))
        for row, label, outcome in (
            (7, "Other methods that agree with it, to 1%", _AGREES),
            (8, "Methods that differ by more", _DIFFERS),
            (9, "Methods that declined", _DECLINES),
        )
    )
    found = [each for (each,) in distances.value if isinstance(each, float)]
    close = CellFormula(f"SUMPRODUCT(ISNUMBER({distances})*({distances}<1E-6))", sum(each < 1e-6 for each in found))
    close = line(10, "Methods that agree to six digits", close)
    most = line(11, "Largest difference", CellFormula(f"MAX({distances})", max(found)), "0.000%")
    furthest = names.value[distances.value.index([most.value])][0]
    line(
        12,
        "The method that is furthest",
        CellFormula(f'IFERROR(INDEX({names},MATCH({most},{distances},0)),"")', furthest),
    )

    sheet.put("E14:H18", _RULE, look.PARAGRAPH)

    answered = agree + differ
    assert agree.value > differ.value
    counts = (agree, answered, close)
    tally = _TALLY.format(*(f'"&{count}&"' for count in counts))
    judged = f'IF(OR({agree}>{differ},{close}>={_ENOUGH_CLOSE}),"CONFIRMED","IN DOUBT")&": {tally}"'
    checked = f'IF({answered}=0,"NOT CHECKED: no other method gives a value.",{judged})'
    text = f'IF(ISNUMBER({value}),{checked},"NO VALUE: select F{_FIRST}, and press Explain in the Heston menu.")'
    words = "CONFIRMED: " + _TALLY.format(*(count.value for count in counts))
    alarms.banner(sheet, "B4:I4", CellFormula(text, words), {'LEFT($B$4,9)<>"CONFIRMED"': alarms.RED})


def _points(sheet: Worksheet, data: Worksheet, methods: Sequence[tuple[str, str]]) -> list[Series]:
    """A series for each family. The default, and a method that did not answer, have no point."""
    (names, _, distances), times = _copies(data), _column(sheet, "H")
    for row, (_, name) in enumerate(methods, 5):
        method = data.put(f"F{row}", name)
        match = f"MATCH({method},{names},0)"
        found = names.value.index([method.value]) + 1 if [method.value] in names.value else 0
        place = data.put(f"G{row}", CellFormula(f"IF(ISNUMBER(INDEX({distances},{match})),{match},0)", found))
        for column, cells, (least, most), form in (
            ("H", times, _SECONDS, look.SECONDS_FORMAT),
            ("I", distances, _ERRORS, "0.0E+00"),
        ):
            # A logarithmic axis has fixed ends, so a point beyond one is drawn on it.
            text = f"IF({place}=0,{_OFF_THE_CHART:G},MEDIAN({least:G},INDEX({cells},{place}),{most:G}))"
            value = min(max(cells.value[found - 1][0], least), most) if found else _OFF_THE_CHART
            data.put(f"{column}{row}", CellFormula(text, value), look.result(form))

    series = []
    for n, (family, members) in enumerate(itertools.groupby(enumerate(methods, 5), lambda each: each[1][0])):
        places = [row for row, _ in members]
        x, y = (data.cells(f"{column}{places[0]}:{column}{places[-1]}") for column in "HI")
        series.append(Series(family, x, y, n, _MARKERS[n % len(_MARKERS)]))
    return series
