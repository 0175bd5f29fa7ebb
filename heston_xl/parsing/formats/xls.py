"""Excel's old .xls workbooks."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from heston_xl.errors import InputError
from heston_xl.parsing.formats.limits import collected_sheets
from heston_xl.parsing.tables import Table

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")  # An .xlsx workbook with a password is stored in the old container.


def xls_sheets(data: bytes, source: str) -> list[Table]:
    """The visible sheets, with the values that their formulas had when the workbook was saved."""
    if _ENCRYPTED in data:
        raise InputError(f"{source} has a password. Save a copy without one.")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    sheets = (book.sheet_by_index(place) for place in range(book.nsheets))
    visible = ((sheet.name, _rows(sheet, book.datemode)) for sheet in sheets if not sheet.visibility)
    return collected_sheets(visible, source)


def _rows(sheet: Any, date_system: int) -> Iterator[tuple[int, list[object]]]:
    for number, cells in enumerate(sheet.get_rows(), 1):
        if cells:
            yield number, [_value(cell, date_system) for cell in cells]


def _value(cell: Any, date_system: int) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_EMPTY | xlrd.XL_CELL_BLANK:
            return None
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        case xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, date_system)
            return moment.time() if 0.0 <= cell.value < 1.0 else moment
    return cell.value
