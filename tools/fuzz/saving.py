"""A table as the bytes of a file, in the ways that programs save one, and damage to such a file."""

import contextlib
import csv
import datetime
import io
import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

import xlsxwriter

from tools.fuzz import oracles
from tools.fuzz.mutations import NUMBERS, damaged_bytes, damaged_table, damaged_text

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_VALUE = re.compile(r'(?<==")[^"]*(?=")|(?<=>)[^<>]+(?=<)')  # of an XML attribute or element
_XML_VALUES = (*map(str, NUMBERS), "", "nan", "INF", "XFD1048576", "A99999999999", "ZZZ1", "A0", "e", "b", "d", "str")


def as_text_file(random: Random, rows: list[list[Any]]) -> bytes:
    separator = random.choice(",,;\t|")
    # Only where all numbers are cells of their own can the decimal mark change everywhere.
    comma = separator == ";" and not any(isinstance(c, str) and re.search(r"\d[.,]\d", c) for row in rows for c in row)
    text = io.StringIO()
    quoting: Any = random.choice((csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    if any(isinstance(c, str) and re.search(r"[\r\n]", c) for row in rows for c in row):
        quoting = csv.QUOTE_ALL  # Python quotes only the characters of its own line ending.
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=random.choice(("\n", "\r\n", "\r")))
    writer.writerows([str(c).replace(".", ",") if comma and isinstance(c, float) else c for c in row] for row in rows)
    return text.getvalue().encode(random.choice(_ENCODINGS), errors="replace")


def as_workbook(rows: list[list[Any]]) -> bytes:
    data = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd", "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(data, options) as book:
        book.set_properties({"created": datetime.datetime(2027, 1, 1)})  # So that a replay has the same bytes
        sheet = book.add_worksheet()
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if (
                    isinstance(cell, float | bool)
                    or type(cell) is datetime.date
                    or (type(cell) is int and cell < 1e300)
                ):
                    sheet.write(r, c, cell)
                elif cell is not None:
                    sheet.write_string(r, c, str(cell).encode(errors="replace").decode())
    return data.getvalue()


def as_json(random: Random, rows: list[list[Any]]) -> bytes:
    """As records, columns or rows, with the first row for their keys."""
    header, *body = rows or [[]]
    records = [dict(zip(map(str, header), row, strict=False)) for row in body]
    columns = {key: [record.get(key) for record in records] for key in map(str, header)}
    return json.dumps(random.choice((records, {"data": records}, columns, rows)), default=str).encode()


def saved(random: Random, rows: list[list[Any]]) -> bytes:
    return as_workbook(rows) if random.random() < 0.1 else as_text_file(random, rows)


def damaged_saving(random: Random, rows: list[list[Any]], may_be_json: bool = False) -> bytes:
    """A file of a damaged table, or a damaged file of a good one."""
    save = as_json if may_be_json and random.random() < 0.15 else saved
    if random.random() < 0.4:
        return save(random, damaged_table(random, rows))
    data = _damaged_file(random, save(random, rows))
    return damaged_bytes(random, data) if random.random() < 0.3 else data


@contextlib.contextmanager
def temporary_files(*contents: bytes) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"input{letter}" for letter, _ in zip("abc", contents, strict=False)]
        for path, data in zip(paths, contents, strict=True):
            oracles.trace(data)
            path.write_bytes(data)
        yield [str(path) for path in paths]


def _damaged_file(random: Random, data: bytes) -> bytes:
    """A workbook is mostly damaged inside, where no checksum stops the reader."""
    if not zipfile.is_zipfile(io.BytesIO(data)) or random.random() < 0.2:
        return damaged_bytes(random, data)
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        chosen = random.choice(("xl/worksheets/sheet1.xml", random.choice(source.namelist())))
        for name in source.namelist():
            text = source.read(name).decode()
            if name == chosen:
                start, end = random.choice([found.span() for found in _VALUE.finditer(text)])
                text = random.choice(
                    (text[:start] + random.choice(_XML_VALUES) + text[end:],) * 4 + (damaged_text(random, text),)
                )
            target.writestr(name, text.encode(errors="replace"))
    return result.getvalue()
