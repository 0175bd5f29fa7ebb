"""Inputs that hold a formula of the spot or the date until they are typed over, so that an example suits any market."""

import datetime

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.look import CellFormat
from heston_xl.serial_dates import to_serial

_MONTHS_A_YEAR = 12


def level(spot: CellFormula, example: float) -> CellFormula:
    """A price that is `example` at the example's spot, and keeps its ratio to any other, to the spot's fourth digit."""
    return CellFormula(f"ROUND({spot}*{example:g}/{spot.value:g},3-INT(LOG10({spot})))", float(example))


def expiry(date: CellFormula, day: datetime.date, example: datetime.date) -> CellFormula:
    """A date that is `example` if the value date is `day`, and as many months after any other."""
    assert example.day == day.day
    months = _MONTHS_A_YEAR * (example.year - day.year) + example.month - day.month
    return CellFormula(f"EDATE({date},{months})", to_serial(example))


def enter(sheet: Worksheet, place: str, content: CellFormula | float, kind: CellFormat) -> CellFormula:
    """Fills a cell that `Worksheet.inputs` has made, since that takes no formula."""
    sheet.put(place, content, {**look.INPUT, "num_format": kind.number_format, "shrink": True})
    return sheet.cells(place)


def field(sheet: Worksheet, row: int, label: str, content: CellFormula | float, kind: CellFormat) -> CellFormula:
    """A label in column B, and its input in column C."""
    sheet.field(f"B{row}", label, None, kind)
    return enter(sheet, f"C{row}", content, kind)
