"""Live charts of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet, corners
from heston_xl.reports.kit.formulas import CellFormula

GRIDLINES = {"major_gridlines": {"visible": True, "line": {"color": look.RULE}}}
LEGEND = {"position": "bottom", "font": {"size": 9}}


@dataclass(frozen=True)
class Series:
    """`x`, `y` and a name in a cell come from `Worksheet.cells`. `colour` counts along `look.SERIES`."""

    name: str | CellFormula
    x: CellFormula
    y: CellFormula
    colour: int = 0
    marker: str = ""  # XlsxWriter's, such as "circle"; without one the series is a line


def chart(
    sheet: Worksheet,
    place: str,
    title: str,
    x: tuple[str, str],
    y: tuple[str, str],
    series: Sequence[Series],
    log_ranges: Sequence[tuple[float, float]] = (),
    bounds: Sequence[tuple[float, float, float]] = (),
) -> None:
    """A chart that fills the range `place`. Each axis is a title and a number format. `log_ranges` are the
    ends of both axes, if they are to be logarithmic. `bounds` fix both linear axes, by their ends and their step.
    """
    drawn = sheet.book.xlsx.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    for one in series:
        drawn.add_series(series_options(one, look.SERIES[one.colour % len(look.SERIES)], 1.75, 6))
    scales = [{"log_base": 10, "min": low, "max": high} for low, high in log_ranges] or [{}, {}]
    scales = [{"min": low, "max": high, "major_unit": step} for low, high, step in bounds] or scales
    drawn.set_x_axis(axis_options(*x) | scales[0])
    drawn.set_y_axis(axis_options(*y) | scales[1] | GRIDLINES)
    drawn.show_blanks_as("span")
    drawn.set_legend(LEGEND if len(series) > 1 else {"none": True})
    insert_chart(sheet, place, title, drawn)


def bar_chart(
    sheet: Worksheet,
    place: str,
    title: str,
    labels: CellFormula,
    amounts: CellFormula,
    number_format: str,
    is_live: bool = False,
) -> None:
    """A labelled bar for each amount. Losses are red, unless the amounts are live and so may change their signs."""
    drawn = sheet.book.xlsx.add_chart({"type": "column"})
    colours = [
        look.SERIES[4 if (amount or 0.0) < 0.0 and not is_live else 0] for row in amounts.value for amount in row
    ]
    drawn.add_series(
        {
            "categories": f"={labels}", "values": f"={amounts}", "gap": 60,
            "points": [{"fill": {"color": colour}} for colour in colours],
            "data_labels": {"value": True, "num_format": number_format},
        }
    )  # fmt: skip
    drawn.set_x_axis({"label_position": "low", "line": {"color": look.GREY}})
    drawn.set_y_axis({"num_format": number_format} | GRIDLINES)
    drawn.set_legend({"none": True})
    insert_chart(sheet, place, title, drawn)


def series_options(one: Series, colour: str, line_width: float, marker_size: int) -> dict[str, Any]:
    paint = {"color": colour}
    return {
        "name": f"={one.name}" if isinstance(one.name, CellFormula) else one.name,
        "categories": f"={one.x}",
        "values": f"={one.y}",
        "categories_data": chart_points(one.x),
        "values_data": chart_points(one.y),
        "line": {"none": True} if one.marker else {**paint, "width": line_width},
        "marker": {"type": one.marker or "none", "size": marker_size, "fill": paint, "border": paint},
    }


def insert_chart(sheet: Worksheet, place: str, title: str, drawn: Any) -> None:
    drawn.set_title({"name": title, "name_font": {"size": 11, "bold": True, "color": look.NAVY}})
    drawn.set_chartarea({"border": {"color": look.RULE}})
    width, height = sheet.size(place)
    drawn.set_size({"width": width - 2, "height": height - 2})
    sheet.xlsx.insert_chart(*corners(place)[:2], drawn, {"description": title})


def chart_points(cells: CellFormula) -> list[Any]:
    return [value for row in cells.value for value in row if isinstance(value, int | float)]


def axis_options(title: str, number_format: str) -> dict[str, Any]:
    font = {"size": 9, "bold": False, "color": look.GREY}
    return {
        "name": title, "name_font": font, "num_font": font, "num_format": number_format, "label_position": "low",
        "line": {"color": look.GREY}, "crossing": "min",
    }  # fmt: skip
