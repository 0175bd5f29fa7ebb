"""The sheets that a fit's report gains under stochastic local volatility."""

import math

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from heston_xl.calibration.slv.maps import surface_maps
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.numerics.arrays import Floats
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.serial_dates import DAYS_A_YEAR

_COLUMNS, _HEADER_ROW = 21, 4
_AXES = "A row for each expiry, and a column for each price over the forward. It is blank where there are no quotes."
_SHADES = {"type": "2_color_scale", "min_color": "#ffffff", "max_color": "#f4a259"}


def add_local_vol_sheets(book: Workbook, problem: LeverageProblem) -> None:
    maps, widths = surface_maps(problem, _COLUMNS), [8.0] * (1 + _COLUMNS)
    for name, values, number_format in (
        ("Local volatility", maps.local_vols, "0.0%"),
        ("Leverage", maps.leverages, "0.00"),
    ):
        _heat_map(book.sheet(name, name, _AXES, widths), maps.years, maps.moneyness, values, number_format)


def _heat_map(sheet: Worksheet, years: Floats, moneyness: Floats, values: Floats, number_format: str) -> None:
    sheet.put(f"B{_HEADER_ROW}", "days", look.HEADER)
    sheet.row(f"C{_HEADER_ROW}", moneyness.tolist(), {**look.HEADER, "num_format": "0.0%"})
    for row, (days, numbers) in enumerate(zip(np.round(years * DAYS_A_YEAR, 1), values, strict=True), _HEADER_ROW + 1):
        sheet.put(f"B{row}", float(days), look.result("General"))
        sheet.row(
            f"C{row}", [each if math.isfinite(each) else None for each in numbers.tolist()], look.result(number_format)
        )
    last_cell = f"{xl_col_to_name(1 + moneyness.size)}{_HEADER_ROW + years.size}"
    sheet.xlsx.conditional_format(f"C{_HEADER_ROW + 1}:{last_cell}", _SHADES)
    sheet.xlsx.freeze_panes(_HEADER_ROW, 2)
