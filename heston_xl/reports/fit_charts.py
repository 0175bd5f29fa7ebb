"""The charts of a fit's report. The report is static, so each axis is fitted to its data."""

import math
from collections.abc import Iterable

from heston_xl.calibration.far_misses import expiry_name
from heston_xl.calibration.overview import FitOverview
from heston_xl.market.chain import Chain
from heston_xl.reports.fit_tables import ReportTable
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.charts import Series, chart
from heston_xl.reports.kit.formulas import CellFormula

SMILE_WIDTHS = (72, 1, 72, 1, 72)
_SMILE_COLUMNS, _SMILE_ROWS, _FIRST_SMILE_ROW = "BDF", 15, 4
_MOST_TICKS = 7
_MOST_MARKERS = 40  # More would run together and hide the model, so they become a line.
_CAPTION_LINE = 260  # characters
_MARKET, _MODEL, _BID, _ASK = range(4)  # These count along `look.SERIES`.

# A curve is a series' name, its column in a table, its colour and its marker.
_CurveOfTable = tuple[str, str, int, str]


def draw_smiles(sheet: Worksheet, chain: Chain, overview: FitOverview, fitted: ReportTable) -> None:
    """`fitted` has the quotes in the order of the overview's places."""
    caption = overview.which_are_drawn
    sheet.put("B3:F3", caption, look.PARAGRAPH)
    sheet.xlsx.set_row(2, 4 + 12.5 * math.ceil(len(caption) / _CAPTION_LINE))
    for n, expiry in enumerate(overview.drawn):
        places, first = overview.places[expiry], sum(each.size for each in overview.places[:expiry])
        quotes = chain.kept.take(places)
        marker = "long_dash" if places.size <= _MOST_MARKERS else ""
        curves = [("Bid", "bid_vol", _BID, marker), ("Ask", "ask_vol", _ASK, marker)]
        if not all(map(math.isfinite, quotes.bids + quotes.asks)):  # Between a bid and an ask, it would hide both.
            curves.append(("Market", "market_vol", _MARKET, "circle"))
        curves.append(("Model", "model_vol", _MODEL, "" if places.size > 1 else "x"))
        series = _series(fitted, range(first, first + places.size), "strike", curves)
        down, across = divmod(n, len(_SMILE_COLUMNS))
        letter, top = _SMILE_COLUMNS[across], _FIRST_SMILE_ROW + down * _SMILE_ROWS
        title = f"{expiry_name(chain, quotes.years[0])}, forward {quotes.forwards[0]:,.6g}"
        _fitted_chart(sheet, f"{letter}{top}:{letter}{top + _SMILE_ROWS - 1}", title, "Strike", series)
    sheet.xlsx.fit_to_pages(1, 1)


def draw_term_structure(sheet: Worksheet, left: str, right: str, expiries: ReportTable) -> None:
    """One chart goes in each of the ranges `left` and `right`."""
    rows = range(len(expiries.columns["days"]))
    for place, title, name, market, model in (
        (left, "Volatility at the forward", "Market", "market_at_forward", "model_at_forward"),
        (right, "Variance swaps, as volatilities", "From the quotes, with flat wings", "market_swap", "model_swap"),
    ):
        curves = [(name, market, _MARKET, "circle"), ("Model", model, _MODEL, "" if len(rows) > 1 else "x")]
        _fitted_chart(sheet, place, title, "Days to the expiry", _series(expiries, rows, "days", curves))


def _series(table: ReportTable, rows: range, x: str, curves: Iterable[_CurveOfTable]) -> list[Series]:
    """Those of the curves that have any point."""
    return [
        Series(name, table.cells(x, rows), table.cells(column, rows), colour, marker)
        for name, column, colour, marker in curves
        if column in table.columns and _numbers(table.cells(column, rows))
    ]


def _fitted_chart(sheet: Worksheet, place: str, title: str, x_title: str, series: list[Series]) -> None:
    if not series:
        sheet.put(place.partition(":")[0], f"{title}: there is no volatility to draw.", look.NOTE)
        return
    across = axis_bounds(_numbers(series[0].x))
    up = axis_bounds([vol for each in series for vol in _numbers(each.y)])
    x_axis, y_axis = (x_title, "#,##0" + _decimals(across[2])), ("Volatility", f"0{_decimals(100 * up[2])}%")
    chart(sheet, place, title, x_axis, y_axis, series, bounds=(across, up))


def axis_bounds(values: list[float]) -> tuple[float, float, float]:
    """The lower end, the upper end and the step of an axis that just holds some positive values, in round numbers."""
    low, high = min(values), max(values)
    if high - low <= 0.001 * high:  # A flat smile or a single point would leave the axis no length.
        low, high = 0.99 * low, 1.01 * high or 1.0
    least_step = (high - low) / _MOST_TICKS
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= least_step)
    return float(f"{step * math.floor(low / step):.12g}"), float(f"{step * math.ceil(high / step):.12g}"), step


def _decimals(step: float) -> str:
    """The part of a number format that tells ticks this far apart from each other."""
    count = -math.floor(math.log10(step) + 1e-9)
    return "." + "0" * count if count > 0 else ""


def _numbers(cells: CellFormula) -> list[float]:
    return [value for [value] in cells.value if value is not None]
