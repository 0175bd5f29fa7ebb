"""A file as a `Table` for each of its sheets. Its content tells its format, since names often lie.

Each format's library is imported only when a file needs it.
"""

import io
import os
import re
import zipfile

from heston_xl.errors import InputError
from heston_xl.files import FileName, read_whole
from heston_xl.parsing.formats.json_tables import json_in, json_tables
from heston_xl.parsing.formats.limits import check_unpacked_size, reading_as
from heston_xl.parsing.formats.text import decoded, table_from_text
from heston_xl.parsing.tables import Table

_ARCHIVE, _OLD_WORKBOOK, _PARQUET = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_MARKUP = re.compile(r"\s*<(?:!doctype|!--|\?xml|(?:html|head|meta|body|style|div|table|h\d|p)[\s>])", re.IGNORECASE)


def read_tables(path: FileName) -> list[Table]:
    return tables_in(read_whole(path), os.fspath(path))


def tables_in(data: bytes, source: str) -> list[Table]:
    if data.startswith((_ARCHIVE, _OLD_WORKBOOK)):
        if not (sheets := _workbook(data, source)):
            raise InputError(f"{source} has no visible sheet.")
        return sheets
    if data.startswith(_PARQUET) or data[:4] == data[-4:] == _PARQUET[:4]:
        from heston_xl.parsing.formats.parquet import parquet_table

        with reading_as("a Parquet file", source):
            return [parquet_table(data, source)]
    text = decoded(data)
    if 100 * text.count("\0") > len(text):  # A few are the padding of a fixed-width export.
        raise InputError(f"{source} is not a text file, a workbook or a Parquet file. Save it as CSV.")
    return _text_tables(text.replace("\0", ""), source)


def _workbook(data: bytes, source: str) -> list[Table]:
    if data.startswith(_OLD_WORKBOOK):
        from heston_xl.parsing.formats.xls import xls_sheets

        with reading_as("an .xls workbook", source):
            return xls_sheets(data, source)
    with reading_as("a text file, nor an .xlsx or .ods workbook", source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked_size(archive, len(data), source)
        if "content.xml" in archive.namelist():
            from heston_xl.parsing.formats.ods import ods_sheets

            return ods_sheets(archive.read("content.xml"), source)
        from heston_xl.parsing.formats.xlsx import xlsx_sheets

        return xlsx_sheets(data, archive, source)


def _text_tables(text: str, source: str) -> list[Table]:
    if (document := json_in(text)) is not None:
        with reading_as("a JSON file", source):
            return json_tables(document, source)
    if _MARKUP.match(text):
        from heston_xl.parsing.formats.html_tables import html_tables

        with reading_as("a web page", source):
            return html_tables(text, source)
    return [table_from_text(text, source)]


def only_table(sheets: list[Table]) -> Table:
    filled = [table for sheet in sheets if (table := sheet.without_blank_rows()).rows]
    if len(filled) != 1:
        raise InputError(f"{sheets[0].name} has {len(filled)} sheets that are not empty, but must have one.")
    return filled[0]
