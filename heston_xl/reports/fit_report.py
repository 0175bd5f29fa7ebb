"""A workbook that records one fit: the summary, the quotes, the dropped rows, and charts. It holds no formula."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from heston_xl.calibration.fit import Fit
from heston_xl.calibration.summary import EXPIRY_HEADER, SummaryRow, expiry_rows, overall_rows, parameter_rows
from heston_xl.files import write_whole
from heston_xl.market.chain import by_expiry
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.local_vol_sheets import add_local_vol_sheets
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_FORMATS = {
    "expiry": look.MATURITY_FORMAT, "implied_vol": "0.00%", "market_vol": "0.00%", "model_vol": "0.00%",
    "bid_vol": "0.00%", "ask_vol": "0.00%",
    "difference": "+0.00%;-0.00%;0.00%", "years": "0.0000", "discount": "0.000000",
    **dict.fromkeys(("strike", "forward", "price", "market_price", "model_price", "bid", "ask"), "#,##0.00##"),
}  # fmt: skip
_ARBITRAGE = "The quotes that allow an arbitrage beyond their spreads. No surface can meet them all."
_FIRST_ROW = 5
_CHART_ROWS, _MOST_CHARTS = 16, 60
_NOTE_LINE = 135  # characters


def write_report(fit: Fit, path: Path) -> None:
    chain, book = fit.chain, Workbook({}, "")
    _summary(book.sheet("Summary", "Fit report", chain.source, [48, *[14] * 8]), fit)
    charts = book.sheet("Charts", "Market against model", "Implied volatility by strike.", [62, 2, 62])
    expiries = by_expiry(chain.kept.years, chain.kept.strikes)
    order = [place for places in expiries for place in places]
    fitted = {name: values[order] for name, values in fit.diagnosis.columns.items()}
    if leverage := fit.model.leverage:
        quotes = chain.kept
        fitted |= {"bid_vol": quotes.vols_at(quotes.bids)[order], "ask_vol": quotes.vols_at(quotes.asks)[order]}
        add_local_vol_sheets(book, leverage)
        broken = {name: values[fitted["arbitrage"] != ""] for name, values in fitted.items()}
        _table(book, "Arbitrage", _ARBITRAGE if broken["strike"].size else "No quote breaks arbitrage.", broken)
    table = _table(book, "Fit", "The difference is model less market. The row is that of the source.", fitted)
    _table(book, "Quotes", "The quotes as fitted: European, and in cash.", chain.columns(chain.kept))
    _table(book, "Dropped", "Each quote that was left out, and why.", chain.dropped_columns())

    first = _FIRST_ROW
    for n, places in enumerate(expiries[:_MOST_CHARTS]):
        strikes, market, model, misses = (table.cells(f"{c}{first}:{c}{first + places.size - 1}") for c in "CDEF")
        spread = [
            Series(label, strikes, table.cells(f"{letter}{first}:{letter}{first + places.size - 1}"), 2, "short_dash")
            for label, column in (("Bid", "bid_vol"), ("Ask", "ask_vol"))
            if column in fitted and np.isfinite(fitted[column]).any()
            for letter in [xl_col_to_name(1 + list(fitted).index(column))]
        ]
        years, first = chain.kept.years[places[:1]], first + places.size
        name = f"{years[0] * DAYS_A_YEAR:.0f}-day expiry"
        name += "" if chain.value_date is None else f", {to_date(chain.expiries(years)[0])}"
        top, axis = 4 + n * (_CHART_ROWS + 1), ("Strike", "General")
        smile = [*spread, Series("Market", strikes, market, 0, "plus"), Series("Model", strikes, model, 1)]
        chart(charts, f"B{top}:B{top + _CHART_ROWS - 1}", name, axis, ("Implied volatility", "0.0%"), smile)
        errors = [Series("Difference", strikes, misses, 0, "circle")]
        chart(charts, f"D{top}:D{top + _CHART_ROWS - 1}", "Model less market", axis, ("Volatility", "0.00%"), errors)
    charts.xlsx.set_portrait()
    charts.xlsx.set_h_pagebreaks([3 + n * (_CHART_ROWS + 1) for n in range(3, min(len(expiries), _MOST_CHARTS), 3)])
    write_whole(path, book.close())


def _summary(sheet: Worksheet, fit: Fit) -> None:
    notes, row = fit.diagnosis.notes, 4
    sheet.xlsx.set_portrait()

    def section(header: tuple[str, ...], rows: list[SummaryRow], formats: list[str]) -> None:
        nonlocal row
        sheet.row(f"B{row}", header, look.HEADER)
        sheet.put(f"B{row}", header[0], {**look.HEADER, "align": "left"})
        sheet.xlsx.set_row(row - 1, 31 if max(map(len, header[1:])) > 14 else None)
        for row, cells in enumerate(rows, row + 1):  # noqa: B020
            for column, (cell, number_format) in enumerate(zip(cells, formats, strict=False), 1):
                style = {**look.result(number_format), "align": "left" if column == 1 else "right"}
                sheet.put(f"{xl_col_to_name(column)}{row}", cell, style)
        row += 2

    def paragraphs(heading: str, texts: list[str]) -> None:
        nonlocal row
        sheet.heading(f"B{row}:H{row}", heading)
        for row, text in enumerate(texts, row + 1):  # noqa: B020
            sheet.put(f"B{row}:H{row}", text, {**look.LABEL, "text_wrap": True, "font_size": 10})
            sheet.xlsx.set_row(row - 1, 3 + 13.5 * math.ceil(len(text) / _NOTE_LINE))
        row += 2

    paragraphs("Warnings", [str(note) for note in notes if note.is_warning] or ["None."])
    parameters: list[SummaryRow] = [
        [f"{label}: {parameter.meaning}", *found]
        for (parameter, *_), (label, *found) in zip(fit.diagnosis.estimates, parameter_rows(fit), strict=True)
    ]
    section((fit.model.name, "value", "standard error"), parameters, ["General", "0.000000", "0.000000"])
    overall: list[SummaryRow] = [["converged", "yes" if fit.converged else "NO"], *overall_rows(fit)[:2]]
    overall += [[label, value and float(f"{value:.5g}")] for label, value in overall_rows(fit)[2:]]
    section(("the fit", ""), overall, ["General", "General"])
    formats = [look.MATURITY_FORMAT, "0.0000", "0", *["0.000"] * 3, "0%", "0.00000", "0.00000"]
    section(EXPIRY_HEADER, expiry_rows(fit), formats)
    paragraphs("What was assumed", [str(note) for note in notes if not note.is_warning])


def _table(book: Workbook, name: str, subtitle: str, columns: Mapping[str, NDArray[Any]]) -> Worksheet:
    sheet = book.sheet(name, name, subtitle, [{"reason": 38, "arbitrage": 22}.get(label, 13) for label in columns])
    sheet.row(f"B{_FIRST_ROW - 1}", list(columns), look.HEADER)
    for column, (label, values) in enumerate(columns.items(), 1):
        style, letter = look.result(_FORMATS.get(label, "General")), xl_col_to_name(column)
        for row, value in enumerate(values.tolist(), _FIRST_ROW):
            sheet.put(f"{letter}{row}", value if isinstance(value, str) or math.isfinite(value) else None, style)
    sheet.xlsx.freeze_panes(_FIRST_ROW - 1, 0)
    sheet.xlsx.autofilter(_FIRST_ROW - 2, 1, _FIRST_ROW - 2 + len(columns["strike"]), len(columns))
    return sheet
