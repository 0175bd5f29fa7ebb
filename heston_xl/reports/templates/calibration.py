"""FINCAD's calibration behind the Calibrate button, with the market against the model."""

from heston_xl.reports.kit import blocks, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.templates.calibration_parts.quotes import FIRST, add_quality, add_quotes
from heston_xl.reports.templates.calibration_parts.smiles import add_charts
from heston_xl.reports.templates.calibration_parts.verdict import add_verdict

_START = (0.3, 0.3, 1.5, 0.5, -0.5)
# FINCAD's own bounds give the same fit of its example, but would stop the fit of a real index.
_BOUNDS = ((0.01, 2), (0.01, 2), (0, 20), (0, 5), (-1, 1))
_LAST_PRINTED = 37
_NOTE = (
    "The example's quotes follow the spot and the value date. Clear the yellow table, and paste your own. If they have "
    f"no uncertainties, choose another weighting. A printout lists the first {_LAST_PRINTED - FIRST + 1} quotes, but "
    "its figures and charts are of them all."
)


def build(book: Workbook) -> None:
    subtitle = "Enter quotes, then press Calibrate in the Heston menu. It opens on FINCAD's example, not yet fitted."
    sheet = book.sheet("Calibration", "Calibration", subtitle, [33, 21, 9, 11, 11, 2, 11, 11, 9, 12, 9, 11, 2, 66])
    sheet.legend()
    data = book.sheet("Smiles", "Smiles", "The numbers behind the charts.", [12] * 24)
    data.xlsx.hide()
    model = _parameters(sheet)
    today = blocks.market(sheet, 19, 1250, 0.05, 0.02)
    _controls(sheet)
    sheet.put(f"B35:F{_LAST_PRINTED}", _NOTE, look.PARAGRAPH)

    def volatilities(options: CellFormula) -> CellFormula:
        return book.call("aaOption_Heston_iv", today.spot, options, *today.with_model(model))

    quotes = add_quotes(sheet, data, today, volatilities)
    add_quality(sheet, quotes)
    add_charts(sheet, data, quotes, today.spot, volatilities)
    add_verdict(sheet)
    sheet.xlsx.print_area(f"A1:O{_LAST_PRINTED}")
    sheet.xlsx.fit_to_pages(1, 1)


def _parameters(sheet: Worksheet) -> CellFormula:
    model = blocks.model(sheet, 5, _START)
    sheet.row("D5", ["Lowest", "Highest", "Previous"], {**look.HEADING, "align": "right"})
    for row, ((_, kind), bounds) in enumerate(zip(blocks.PARAMETERS, _BOUNDS, strict=True), 6):
        sheet.inputs(f"D{row}:E{row}", [bounds], [kind, kind])
        sheet.put(f"F{row}", None, {**look.result(kind.number_format), "font_color": look.GREY})
    sheet.book.name("hx_param_rng", sheet.cells("D6:E10"))
    sheet.book.name("hx_previous", sheet.cells("F6:F10"))
    return model


def _controls(sheet: Worksheet) -> None:
    optimisers = look.choice("Levenberg-Marquardt", "downhill simplex", "differential evolution")
    metrics = look.choice("sum of squares", "sum of absolute values", "largest absolute value")
    sheet.heading("B29:C29", "How to fit")
    sheet.field("B30", "Optimiser", "Levenberg-Marquardt", optimisers, "hx_min_method")
    sheet.field("B31", "Error to minimise", "sum of squares", metrics, "hx_error_metric")
    sheet.field("B32", "Weighting", "uncertainties", look.choice("uncertainties", "vega", "constant"), "hx_weighting")
    sheet.field("B33", "Pricing: exact, or FINCAD's FFT", "exact", blocks.METHOD, "hx_method")
