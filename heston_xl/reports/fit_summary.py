"""The first sheet of a fit's report: the warnings, the errors, the parameters and what was assumed."""

import math

from heston_xl.calibration.fit import Fit
from heston_xl.calibration.summary import parameter_rows
from heston_xl.reports.fit_charts import draw_term_structure
from heston_xl.reports.fit_tables import ReportTable, known
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet

SUMMARY_WIDTHS = (56, 13, 14, 1.5, 66, 1, 66)
_NOTE_LINE = 225  # characters
_CHART_ROWS = 18
_NOTE: look.Style = {**look.LABEL, "text_wrap": True, "font_size": 10}


def write_summary(sheet: Worksheet, fit: Fit, expiries: ReportTable) -> None:
    notes = fit.diagnosis.notes
    if warnings := [str(note) for note in notes if note.is_warning]:
        top = _paragraphs(sheet, 4, "Warnings", warnings, {**_NOTE, "bg_color": look.AMBER})
    else:
        top = _paragraphs(sheet, 4, "Warnings", ["None."], _NOTE)
    bottom = top + _CHART_ROWS - 1
    draw_term_structure(sheet, f"F{top}:F{bottom}", f"H{top}:H{bottom}", expiries)
    row = _parameters(sheet, _figures(sheet, top, fit), fit)
    assumed = [note.text for note in notes if not note.is_warning]
    _paragraphs(sheet, max(row, bottom + 2), "What was assumed", assumed, _NOTE)


def _paragraphs(sheet: Worksheet, top: int, heading: str, texts: list[str], style: look.Style) -> int:
    """Like the other sections, it returns the row at which the next one starts."""
    sheet.heading(f"B{top}:H{top}", heading)
    for row, text in enumerate(texts, top + 1):
        sheet.put(f"B{row}:H{row}", text, style)
        sheet.xlsx.set_row(row - 1, 4 + 13.5 * math.ceil(len(text) / _NOTE_LINE))
    return top + len(texts) + 2


def _figures(sheet: Worksheet, top: int, fit: Fit) -> int:
    diagnosis, errors = fit.diagnosis, fit.diagnosis.errors
    figures: list[tuple[str, float | str, str]] = [
        ("Converged", "yes" if fit.converged else "NO", "General"),
        ("Quotes fitted", fit.quotes, "#,##0"),
        ("Quotes dropped", fit.chain.dropped.size, "#,##0"),
        ("Rms error, volatility points", 100 * errors.rmse_vol, "0.00"),
        ("Largest error, volatility points", 100 * errors.max_vol_error, "0.00"),
        ("Model prices inside the bid and the ask", errors.inside_bid_ask, "0%"),
        ("Best single Black-Scholes volatility", diagnosis.black_vol, "0.00%"),
        ("Its rms error, volatility points", 100 * errors.black_rmse_vol, "0.00"),
        ("Sum of squared price errors", diagnosis.sse_price, "#,##0.00" if diagnosis.sse_price >= 1 else "0.00E+00"),
        ("Feller ratio (1 or more meets the condition)", diagnosis.feller_ratio, "0.00"),
    ]
    if misses := diagnosis.leverage_misses:
        figures += [
            ("Rms error with the leverage, volatility points", 100 * misses.rmse_vol, "0.00"),
            ("The leverage's rms miss, volatility points", 100 * misses.rms_miss, "0.000"),
            ("The leverage's largest miss, volatility points", 100 * misses.worst_miss, "0.000"),
        ]
    figures = [figure for figure in figures if known(figure[1]) is not None]
    sheet.heading(f"B{top}:D{top}", "The fit")
    for row, (label, value, number_format) in enumerate(figures, top + 1):
        sheet.row(f"B{row}", [label, None, None])
        sheet.put(f"C{row}", value, _number_style(value, number_format))
    return top + len(figures) + 2


def _parameters(sheet: Worksheet, top: int, fit: Fit) -> int:
    sheet.put(f"B{top}", f"The model: {fit.model.name}", look.HEADING)
    sheet.row(f"C{top}", ["Value", "Standard error"], {**look.HEADING, "align": "right"})
    estimates = fit.diagnosis.estimates
    for row, (estimate, (name, *numbers)) in enumerate(zip(estimates, parameter_rows(fit), strict=True), top + 1):
        sheet.put(f"B{row}", f"{estimate.parameter.meaning.capitalize()} ({name})")
        for letter, number in zip("CD", numbers, strict=True):
            sheet.put(f"{letter}{row}", number, _number_style(number, "0.0000"))
    return top + len(estimates) + 2


def _number_style(value: float | str | None, number_format: str) -> look.Style:
    """A parameter that the quotes do not identify can have an error too long for its cell."""
    is_extreme = isinstance(value, float) and abs(value) >= 1e7
    return look.result("0.00E+00" if is_extreme else number_format)
