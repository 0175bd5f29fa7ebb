"""The tables of a fit's report: columns under plain headings, each as wide as its numbers need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.serial_dates import LAST_SERIAL

Columns = Mapping[str, NDArray[Any]]

HEADER_ROW = 4
SIGNED_POINTS = "+0.00;-0.00;0.00"
_VOL = "0.00%"
_TEXT_SIDE: look.Style = {"align": "left", "indent": 1}
_LEAST_WIDTH, _PADDING = 11, 2  # These count characters.
_LARGEST_PLAIN, _MOST_DECIMALS = 1e12, 10

# Each column has a heading and a number format. One without a format holds amounts, whose size decides it.
_HEADINGS = {
    "expiry": ("Expiry", look.DATE_FORMAT),
    "days": ("Days", "General"),
    "years": ("Years", "0.0000"),
    "strike": ("Strike", ""),
    "type": ("Type", "General"),
    "forward": ("Forward", ""),
    "discount": ("Discount factor", "0.000000"),
    "implied_vol": ("Implied volatility", _VOL),
    "bid_vol": ("Bid volatility", _VOL),
    "ask_vol": ("Ask volatility", _VOL),
    "market_vol": ("Market volatility", _VOL),
    "model_vol": ("Model volatility", _VOL),
    "miss": ("Miss, points", SIGNED_POINTS),
    "is_far": ("Missed by far", "General"),
    "price": ("Price", ""),
    "market_price": ("Market price", ""),
    "model_price": ("Model price", ""),
    "bid": ("Bid", ""),
    "ask": ("Ask", ""),
    "row": ("Row", "0"),
    "quotes": ("Quotes", "#,##0"),
    "rms_error": ("Rms error, points", "0.00"),
    "largest_error": ("Largest error, points", "0.00"),
    "black_error": ("Black-Scholes rms, points", "0.00"),
    "inside": ("Inside bid and ask", "0%"),
    "market_at_forward": ("Market at the forward", _VOL),
    "model_at_forward": ("Model at the forward", _VOL),
    "market_swap": ("Variance swap from quotes", _VOL),
    "model_swap": ("Variance swap of model", _VOL),
    "is_drawn": ("Smile drawn", "General"),
}


@dataclass(frozen=True)
class ReportTable:
    sheet: Worksheet
    columns: Columns

    def cells(self, name: str, rows: range) -> CellFormula:
        """Some rows of a column, counted from 0."""
        letter = xl_col_to_name(1 + list(self.columns).index(name))
        return self.sheet.cells(f"{letter}{HEADER_ROW + 1 + rows[0]}:{letter}{HEADER_ROW + 1 + rows[-1]}")


def add_table(book: Workbook, name: str, subtitle: str, columns: Columns, is_dated: bool) -> ReportTable:
    """A column of numbers that are all unknown is left out, as the bids are where the quotes have none."""
    count = len(columns["expiry"])
    columns = {key: values for key, values in columns.items() if not (count and _is_blank(values))}
    headings, formats = zip(*(_heading_and_format(*column, is_dated) for column in columns.items()), strict=True)
    sheet = book.sheet(name, name, subtitle, [*map(_width, headings, formats, columns.values())])
    sheet.xlsx.set_row(HEADER_ROW - 1, 46)
    for column, (heading, number_format, values) in enumerate(zip(headings, formats, columns.values(), strict=True), 1):
        # A heading stands at the top of its cell, where the filter's button does not cover it.
        side = _TEXT_SIDE if values.dtype.kind == "U" else {}
        sheet.put(f"{xl_col_to_name(column)}{HEADER_ROW}", heading, {**look.HEADER, "valign": "top", **side})
        for row, value in enumerate(values.tolist(), HEADER_ROW + 1):
            sheet.put(f"{xl_col_to_name(column)}{row}", known(value), _style(value, number_format))
    sheet.xlsx.autofilter(HEADER_ROW - 1, 1, HEADER_ROW - 1 + count, len(columns))
    keep_header_in_view(sheet)
    return ReportTable(sheet, columns)


def add_heat_map(
    sheet: Worksheet,
    labels: Sequence[tuple[str, NDArray[Any], str]],
    values: NDArray[Any],
    number_format: str,
    shades: Mapping[str, Any],
) -> None:
    """Each of `labels` is a heading, a column and its format. The caller writes the headings of `values`."""
    for column, (heading, cells, label_format) in enumerate(labels, 1):
        sheet.put(f"{xl_col_to_name(column)}{HEADER_ROW}", heading, look.HEADER)
        for row, cell in enumerate(cells.tolist(), HEADER_ROW + 1):
            sheet.put(f"{xl_col_to_name(column)}{row}", cell, look.result(label_format))
    first, last = xl_col_to_name(1 + len(labels)), xl_col_to_name(len(labels) + values.shape[1])
    for row, numbers in enumerate(values.tolist(), HEADER_ROW + 1):
        sheet.row(f"{first}{row}", [*map(known, numbers)], look.result(number_format))
    sheet.xlsx.conditional_format(f"{first}{HEADER_ROW + 1}:{last}{HEADER_ROW + len(values)}", dict(shades))
    keep_header_in_view(sheet)


def keep_header_in_view(sheet: Worksheet) -> None:
    sheet.xlsx.freeze_panes(HEADER_ROW, 0)
    sheet.xlsx.repeat_rows(HEADER_ROW - 1)


def known(value: float | str) -> float | str | None:
    return value if isinstance(value, str) or math.isfinite(value) else None


def amount_format(amounts: NDArray[Any]) -> str:
    """It shows five digits of the middle amount, or fewer decimals if no amount has that many."""
    sizes = np.abs(amounts[(np.abs(amounts) < _LARGEST_PLAIN) & (amounts != 0.0)])
    if not sizes.size:
        return "General"
    most = min(max(4 - math.floor(math.log10(np.median(sizes))), 2), _MOST_DECIMALS)
    decimals = next((n for n in range(most) if np.allclose(sizes.round(n), sizes, rtol=1e-12, atol=0.0)), most)
    return "#,##0." + "0" * max(decimals, 2) if decimals else "#,##0"


def _is_blank(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool(np.isnan(values).all())


def _heading_and_format(name: str, values: NDArray[Any], is_dated: bool) -> tuple[str, str]:
    if name == "expiry" and not is_dated:
        return "Expiry", _HEADINGS["years"][1]
    heading, number_format = _HEADINGS.get(name, (name.replace("_", " ").capitalize(), ""))
    return heading, number_format or ("General" if values.dtype.kind == "U" else amount_format(values))


def _style(value: float | str, number_format: str) -> look.Style:
    """A dropped quote can hold any number, and one that does not suit its column's format would show as ###."""
    if isinstance(value, str):
        return {**look.LABEL, **_TEXT_SIDE}
    if abs(value) >= _LARGEST_PLAIN or (number_format == look.DATE_FORMAT and not 1 <= value <= LAST_SERIAL):
        return look.result("0.0E+00")
    return look.result(number_format)


def _width(heading: str, number_format: str, values: NDArray[Any]) -> float:
    if values.dtype.kind == "U":
        longest = max(map(len, values), default=0)
    else:
        largest = np.abs(values[np.abs(values) < _LARGEST_PLAIN]).max(initial=0.0)
        digits = len(f"{100 * largest if '%' in number_format else largest:,.0f}")
        longest = digits + len(number_format.partition(";")[0].partition(".")[2]) + 1
    return max(_LEAST_WIDTH, max(longest, *map(len, heading.split())) + _PADDING)
