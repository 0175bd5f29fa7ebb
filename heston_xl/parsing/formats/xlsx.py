"""Excel's .xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence

import openpyxl

from heston_xl.parsing.formats.limits import MOST_FILE_ROWS, check_size, collected_sheets
from heston_xl.parsing.tables import Table

_UNCALCULATED = re.compile(rb'(?<!t="str")><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def xlsx_sheets(data: bytes, archive: zipfile.ZipFile, source: str) -> list[Table]:
    """The visible sheets, with the values that their formulas had when the workbook was saved."""
    sheets = _visible_sheets(data, source, values=True)
    # Read as a blank, a formula that was never calculated would give way to a default.
    if any(_UNCALCULATED.search(archive.read(name)) for name in archive.namelist() if "sheet" in name):
        for sheet, formulas in zip(sheets, _visible_sheets(data, source, values=False), strict=True):
            for row, written in zip(sheet.rows, formulas.rows, strict=True):
                row[:] = [formula if cell is None else cell for cell, formula in zip(row, written, strict=True)]
    return sheets


def _visible_sheets(data: bytes, source: str, values: bool) -> list[Table]:
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # Some programs write them wrongly.
        rows = ((sheet.title, _filled(sheet.iter_rows(values_only=True), source)) for sheet in visible)
        return collected_sheets(rows, source)


def _filled(rows: Iterable[Sequence[object]], source: str) -> Iterator[tuple[int, Sequence[object]]]:
    """Without the rows that openpyxl makes up to fill a gap, however long that is said to be."""
    for number, row in enumerate(rows, 1):
        if row or number > MOST_FILE_ROWS:
            check_size(source, rows=number)
            yield number, row
