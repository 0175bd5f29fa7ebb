"""Live charts of curves: against a ladder of prices, and of many smiles at once."""

import statistics
from collections.abc import Sequence
from typing import Any

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.charts import (
    GRIDLINES,
    LEGEND,
    Series,
    axis_options,
    chart_points,
    insert_chart,
    series_options,
)
from heston_xl.reports.kit.formulas import CellFormula

_COLOURS = (*look.SERIES, "#1AA3B0", "#C9A400")
_STEPS_A_LABEL = 10


def ladder_chart(
    sheet: Worksheet, place: str, title: str, x_title: str, y: tuple[str, str], series: Sequence[Series]
) -> None:
    """The prices are evenly spaced and are drawn as labels, since an axis of numbers would start at 0."""
    drawn = sheet.book.xlsx.add_chart({"type": "line"})
    for one in series:
        drawn.add_series(_options(one))
    ticks = {"interval_unit": _STEPS_A_LABEL, "interval_tick": _STEPS_A_LABEL, "major_tick_mark": "none"}
    drawn.set_x_axis({**axis_options(x_title, "General"), **ticks, "position_axis": "on_tick"})
    drawn.set_y_axis(axis_options(*y) | GRIDLINES)
    drawn.set_legend(LEGEND if len(series) > 1 else {"none": True})
    insert_chart(sheet, place, title, drawn)


def zero_of_axis(sheet: Worksheet, place: str, vols: CellFormula) -> CellFormula:
    """A round volatility amid `vols`, with a caption, to chart them against. An axis of levels would start at 0."""
    mean = statistics.fmean(chart_points(vols))
    # SUMIF passes over an error value, so that one bad cell does not empty the chart.
    zero = CellFormula(f'ROUND(SUMIF({vols},">0")/MAX(COUNTIF({vols},">0"),1),2)', round(mean, 2))
    caption = {**look.TEXT, "bold": True, "font_color": look.NAVY, "align": "center"}
    sheet.put(place, zero, {**caption, "num_format": '"In the chart below, 0 is a volatility of "0%'})
    return sheet.cells(place.partition(":")[0])


def smile_chart(sheet: Worksheet, place: str, title: str, series: Sequence[Series]) -> None:
    """Volatility points against the strike's move from the spot. The dots are small, and stay out of the legend."""
    drawn = sheet.book.xlsx.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    for one in series:
        drawn.add_series(_options(one))
    drawn.set_x_axis(axis_options("Strike, against the spot", "+0%;-0%;0%"))
    drawn.set_y_axis(axis_options("Volatility points", "+General;-General;0") | GRIDLINES)
    dots = [n for n, one in enumerate(series) if one.marker]
    drawn.set_legend(LEGEND | {"delete_series": dots} if len(dots) < len(series) else {"none": True})
    insert_chart(sheet, place, title, drawn)


def _options(one: Series) -> dict[str, Any]:
    return series_options(one, _COLOURS[one.colour], 1.5, 4)
