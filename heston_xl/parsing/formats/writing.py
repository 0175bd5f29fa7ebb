"""A table as CSV or as a workbook. Text never becomes a formula, and a missing number is never skipped by a total."""

import csv
import datetime
import io
import math
from collections.abc import Sequence
from pathlib import Path

from heston_xl.files import FileName, check_ending, write_whole
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.serial_dates import to_serial

_FORMULA_STARTS = ("=", "+", "-", "@")
_MISSING = "#N/A"
_DAY_WIDTH, _MOMENT_WIDTH = 12, 18  # characters
_WIDEST_PIXELS = 400


class Percentage(float):
    """A number that a workbook shows with a % sign."""


def printable_line(text: str) -> str:
    """What every kind of file gives back unchanged: no line breaks, control characters or runs of spaces."""
    return " ".join("".join(each for each in text if each.isprintable() or each.isspace()).split())


def _is_missing(cell: object) -> bool:
    return isinstance(cell, float) and not math.isfinite(cell)


def as_csv(rows: Sequence[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gains an apostrophe."""

    def safe(cell: object) -> object:
        if not isinstance(cell, str):
            return _MISSING if _is_missing(cell) else cell
        text = cell.replace("\r\n", "\n").replace("\r", "\n")  # The writer would leave a lone return unquoted.
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) and not readings(text) else text

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([safe(cell) for cell in row] for row in rows)
    return text.getvalue()


def without_apostrophe(text: str) -> str:
    """Takes off the one that `as_csv` puts before what would run as a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def as_csv_file(rows: Sequence[Sequence[object]]) -> bytes:
    """Without a byte-order mark, Excel would read accents in its local code page."""
    text = as_csv(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def is_workbook(path: FileName) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def write_table(path: FileName, rows: Sequence[Sequence[object]], sheet_name: str) -> None:
    """As CSV or as a workbook, by the ending of the file's name."""
    check_ending(path, "the file")
    write_whole(path, as_workbook(rows, sheet_name) if is_workbook(path) else as_csv_file(rows))


def as_workbook(rows: Sequence[Sequence[object]], sheet_name: str = "Prices") -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(sheet_name), book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm"))
        percent = book.add_format({"num_format": "0.00##%"})
        date_widths: dict[int, int] = {}
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if _is_missing(cell):
                    sheet.write_formula(r, c, "=NA()", None, _MISSING)
                elif isinstance(cell, datetime.date):
                    sheet.write_number(r, c, serial := to_serial(cell), moment if serial % 1 else day)
                    date_widths[c] = max(date_widths.get(c, 0), _MOMENT_WIDTH if serial % 1 else _DAY_WIDTH)
                elif isinstance(cell, Percentage):
                    sheet.write_number(r, c, float(cell), percent)
                elif isinstance(cell, int | float) and abs(cell) < 1e308:
                    sheet.write(r, c, cell)
                elif not is_blank(cell):
                    sheet.write_string(r, c, str(cell).encode(errors="replace").decode(), None if r else bold)
        sheet.freeze_panes(1, 0)
        for column, width in date_widths.items():  # Fitted to its serial number, a date would show as ###.
            sheet.set_column(column, column, width)
        sheet.autofit(_WIDEST_PIXELS)
    return data.getvalue()
