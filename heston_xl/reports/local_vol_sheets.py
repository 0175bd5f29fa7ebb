"""The sheets that a fit's report gains under stochastic local volatility."""

import numpy as np

from heston_xl.calibration.far_misses import days_to
from heston_xl.calibration.slv.maps import surface_maps
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.reports.fit_tables import HEADER_ROW, add_heat_map
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook

_COLUMNS = 21
_AXES = "A row for each expiry, and a column for each price over the forward. It is blank where there are no quotes."
_SHADES = {"type": "2_color_scale", "min_color": "#ffffff", "max_color": "#f4a259"}


def add_local_vol_sheets(book: Workbook, problem: LeverageProblem) -> None:
    maps = surface_maps(problem, _COLUMNS)
    days = np.array([days_to(years) for years in maps.years])
    for name, values, number_format in (
        ("Local volatility", maps.local_vols, "0.0%"),
        ("Leverage", maps.leverages, "0.00"),
    ):
        sheet = book.sheet(name, name, _AXES, [9.0] * (1 + _COLUMNS))
        sheet.row(f"C{HEADER_ROW}", maps.moneyness.tolist(), {**look.HEADER, "num_format": "0.0%"})
        add_heat_map(sheet, [("Days", days, "General")], values, number_format, _SHADES)
