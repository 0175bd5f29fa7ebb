"""A workbook or a text file as rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import os
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from heston_xl.errors import InputError

NumberedRows = list[tuple[int, list[object]]]
"""Each row with the number by which a message names it."""


class Sheet(NamedTuple):
    name: str  # empty for a text file or a range
    rows: NumberedRows


_LARGEST_FILE, _PIECE = 100_000_000, 100_000  # bytes
_LARGEST_UNPACKED = 5 * _LARGEST_FILE
_WORKBOOK, _OLD_WORKBOOK = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie the earlier wins: a comma may be a decimal mark.
_LINES_TO_JUDGE = 200
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    try:
        with Path(path).open("rb") as file:
            # In pieces, as one read would set aside the whole limit.
            data = b"".join(file.read(_PIECE) for _ in range(_LARGEST_FILE // _PIECE + 1))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit, {_LARGEST_FILE // 10**6} MB.")
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    if data.startswith(_WORKBOOK):
        return _workbook(data, path)
    text = _decoded(data)
    if 100 * text.count("\0") > len(text):  # A few are the padding of a fixed-width export.
        raise InputError(f"{path} is not a text file, but must be one. Save it as CSV.")
    return [as_sheet(text.replace("\0", ""), os.fspath(path))]


def as_sheet(text: str, source: str) -> Sheet:
    try:
        sample = "\n".join(text.splitlines()[:_LINES_TO_JUDGE])
        return Sheet("", _split(text, max(_SEPARATORS, key=lambda separator: _evenness(sample, separator))))
    except csv.Error as error:
        raise InputError(f"{source} is not a CSV file: {error}.") from None


def _workbook(data: bytes, path: object) -> list[Sheet]:
    """The visible sheets, with the values that their formulas had when the workbook was saved."""
    import openpyxl

    sheets = []
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to more than {_LARGEST_UNPACKED // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # Some programs write them wrongly.
                    rows = [(n, list(row)) for n, row in enumerate(sheet.iter_rows(values_only=True), 1) if row]
                    width = max((len(row) for _, row in rows), default=0)
                    sheets.append(Sheet(sheet.title, [(n, row + [None] * (width - len(row))) for n, row in rows]))
    except Exception as error:  # A damaged workbook fails in many ways.
        raise InputError(f"{path} is not a text file, nor an .xlsx workbook that can be read: {error}.") from None
    return sheets


def _decoded(data: bytes) -> str:
    """Only digits and column names are read, so a wrong legacy code page cannot change a number."""
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for zeros, encoding in ((data[1:64:2], "utf-16-le"), (data[0:64:2], "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig").removesuffix("\x1a")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace").removesuffix("\x1a")


def _split(text: str, separator: str) -> NumberedRows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, list(cells)) for cells in reader]


def _evenness(sample: str, separator: str) -> int:
    """How many rows split into the same number of cells. Two may be one number with a decimal comma."""
    widths = Counter(len(cells) for _, cells in _split(sample, separator) if len(cells) >= 2)
    return max((count * (2 if width > 2 or separator in "\t;" else 1) for width, count in widths.items()), default=0)
