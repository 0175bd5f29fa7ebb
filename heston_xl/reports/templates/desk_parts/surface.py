"""The sheet Surface: the fitted model's volatilities, by live formulas."""

from xlsxwriter.utility import xl_col_to_name

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import OMITTED, CellFormula
from heston_xl.reports.templates.desk_parts.frame import DeskFrame

_EXPIRIES = ("2W", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")
_CHARTED = (1, 3, 4, 6, 8)
_DELTAS = ("5P", "10P", "25P", "40P", "ATMF", "40C", "25C", "10C", "5C")
_PUT_DELTAS = (5, 10, 25, 40, 50, 60, 75, 90, 95)
_STEPS = range(-5, 4)
_FIRST, _LAST = 9, 8 + len(_EXPIRIES)


def surface_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        "Implied volatilities of the fitted model. Type over the expiries, as dates or as tenors, and over the step "
        "between strikes."
    )
    return frame.sheet("Surface", "Surface", hint, [12, *[10] * len(_DELTAS), 3, 16, *[10] * len(_STEPS)], "fit")


def fill_surface(frame: DeskFrame, sheet: Worksheet, snapshot: CellFormula) -> None:
    sheet.heading("B6:K6", "By delta. 25P is a put with a delta of 25, and ATMF is the forward")
    sheet.row("B7", ["Put delta", *_PUT_DELTAS], {**look.NOTE, "align": "right"})
    sheet.row("B8", ["Expiry", *_DELTAS], look.HEADER)
    expiries = sheet.inputs(f"B{_FIRST}:B{_LAST}", [[each] for each in _EXPIRIES], [look.WHEN])

    sheet.heading("M6:T6", "By strike")
    sheet.put("U6", "Step", {**look.HEADING, "align": "right"})
    short_vol = frame.results.column("out_quotes", 5)
    mean = sum(cell for (cell,) in short_vol.value if cell) / sum(cell is not None for (cell,) in short_vol.value)
    step = CellFormula(f"MAX(ROUND(AVERAGE({short_vol})/8,2),0.01)", max(round(mean / 8, 2), 0.01))
    step = sheet.put("V6", step, {**look.INPUT, "num_format": "0.0%"})
    sheet.put("M7", "Against the spot", {**look.NOTE, "align": "right"})
    sheet.put("M8", "Expiry", look.HEADER)
    spot = frame.results.cell("out_market", 0)
    for column, count in enumerate(_STEPS, 13):
        move = CellFormula(f"(1+{step})^{count}-1", (1 + step.value) ** count - 1)
        move = sheet.put(
            f"{xl_col_to_name(column)}7", move, {**look.NOTE, "num_format": "+0.0%;-0.0%;0%", "align": "right"}
        )
        sheet.put(
            f"{xl_col_to_name(column)}8",
            spot * (move + 1),
            {**look.HEADER, "num_format": "[>=1000]#,##0;[>=10]0.00;0.0000"},
        )
    for row in range(_FIRST, _LAST + 1):
        sheet.put(f"M{row}", sheet.relative(f"B{row}"), look.result(look.MATURITY_FORMAT))

    for first, last, place, title, axis in (
        ("C", "K", "B20:K37", "Smiles by delta", ("Put delta", "0")),
        ("N", "V", "M20:V37", "Smiles by strike", ("Strike, against the spot", "+0%;-0%;0%")),
    ):
        vols = sheet.book.call(
            "hxSurface", "implied_vol", expiries, sheet.cells(f"{first}8:{last}8"), OMITTED, OMITTED, snapshot
        )
        sheet.spill(f"{first}{_FIRST}", vols, [look.result("0.00%")] * len(_DELTAS))
        sheet.xlsx.conditional_format(f"{first}{_FIRST}:{last}{_LAST}", dict(look.VOL_COLOUR_SCALE))
        lines = [
            Series(
                sheet.cells(f"B{row}"), sheet.cells(f"{first}7:{last}7"), sheet.cells(f"{first}{row}:{last}{row}"), n
            )
            for n, row in enumerate(_FIRST + each for each in _CHARTED)
        ]
        chart(sheet, place, title, axis, ("Implied volatility", "0%"), lines)
    extra = f"COUNTA(B{_LAST + 1}:B{_LAST + 100})"
    alarm = f'IF({extra}=0,"",{extra}&" more typed below the table left out. It holds {len(_EXPIRIES)} expiries.")'
    sheet.put(f"C{_LAST + 1}", CellFormula(alarm, ""), look.ALARM)
