"""The files of `heston-xl price`: trades, a model and dividends in, and a table out."""

import csv
import datetime
import io
import json
from collections.abc import Sequence
from pathlib import Path

from heston_xl.book.columns import column_places
from heston_xl.errors import InputError
from heston_xl.market.dates import to_serial
from heston_xl.models.base import Model
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.dates import date_readings
from heston_xl.parsing.numbers import is_blank, readings
from heston_xl.parsing.switches import plain
from heston_xl.quotes.files import read_sheets
from heston_xl.sheet.arguments.model_table import model_from
from heston_xl.sheet.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_trades(path: str) -> tuple[Table, list[list[object]]]:
    """The table as it was written, and its rows with numbers and dates read by the file's own conventions."""
    found = []
    for sheet in read_sheets(path):
        rows = [(number, cells) for number, cells in sheet.rows if not all(map(is_blank, cells))]
        tops = [n for n, (_, cells) in enumerate(rows) if {"type", "expiry"} <= {plain(str(cell)) for cell in cells}]
        found += [rows[tops[0] :]] if tops else []
    if len(found) != 1:
        raise InputError(f"{path} has {len(found)} tables with the headings type and expiry, but must have one.")
    (_, header), *body = found[0]
    body = [(number, cells) for number, cells in body if cells != header]
    for number, cells in body:
        if not all(map(is_blank, cells[len(header) :])):
            raise InputError(f"{path} row {number} has more cells than the header. Does a number hold the separator?")
    written = [[*cells, *[None] * len(header)][: len(header)] for _, cells in body]
    ours = set(column_places(header, path).values())
    return Table(path, written, [number for number, _ in body], header), _understood(written, ours, path)


def _understood(rows: list[list[object]], columns: set[int], path: str) -> list[list[object]]:
    """A text with one reading settles the decimal mark, or the order of day and month, for the others."""
    texts = dict.fromkeys(cell for row in rows for n, cell in enumerate(row) if n in columns and isinstance(cell, str))
    values: dict[str, object] = {}
    for read, what in ((readings, "decimal marks"), (date_readings, "orders of day and month")):
        if convention := only_reading(path, texts, read, what):
            values |= {text: found[convention] for text in texts if convention in (found := read(text))}
    return [[values.get(cell, cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def read_table(path: str) -> list[list[object]]:
    rows = [cells for _, cells in read_sheets(path)[0].rows]
    return _understood(rows, set(range(max(map(len, rows), default=0))), path)


def read_model(path: str, value_date: float) -> Model:
    """From what `calibrate --json` printed, or from a model table."""
    lines = [line for line in _text(path).splitlines() if line.strip()]
    if not lines or not lines[0].lstrip().startswith("{"):
        return model_from(read_table(path), path, value_date)
    try:
        records = json.loads("\n".join(lines))["params"]
        header = list(dict.fromkeys(name for record in records for name in record))
        rows = [header, *([record.get(name) for name in header] for record in records)]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f'{path} must hold one JSON object with "params", as calibrate --json prints for one fit.'
        ) from None
    return model_from(rows, path, value_date)


def _text(path: str) -> str:
    """PowerShell saves what a command prints as UTF-16."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(10_000_000)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return data.decode(json.detect_encoding(data), errors="replace")


def as_csv(rows: Sequence[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gains an apostrophe."""

    def safe(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) and not readings(cell)
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([safe(cell) for cell in row] for row in rows)
    return text.getvalue()


def as_workbook(rows: Sequence[Sequence[object]]) -> bytes:
    """A missing number, written #N/A, is a real error value, so that no total skips it."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet, bold, day = (
            book.add_worksheet("Prices"),
            book.add_format({"bold": True}),
            book.add_format({"num_format": "yyyy-mm-dd"}),
        )
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if cell == "#N/A":
                    sheet.write_formula(r, c, "=NA()", None, "#N/A")
                elif isinstance(cell, datetime.date):
                    sheet.write_number(r, c, to_serial(cell), day)
                elif isinstance(cell, int | float):
                    sheet.write(r, c, cell)
                elif not is_blank(cell):
                    sheet.write_string(r, c, str(cell), None if r else bold)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return data.getvalue()
