"""Files of trades, of a model and of dividends."""

import dataclasses
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from heston_xl.book.columns import column_places
from heston_xl.book.rows import names_a_type
from heston_xl.calibration import saved
from heston_xl.errors import InputError
from heston_xl.files import read_whole
from heston_xl.input_warnings import collecting_warnings
from heston_xl.models.base import Model
from heston_xl.parsing.formats.text import decoded
from heston_xl.parsing.margins import without_footer
from heston_xl.parsing.switches import plain
from heston_xl.parsing.table_files import only_table, read_tables, tables_in
from heston_xl.parsing.tables import MOST_ROWS, Table
from heston_xl.readers.dividends import looks_like_dividends
from heston_xl.readers.file_text import filled_rows, understood
from heston_xl.readers.model_headings import heading_of
from heston_xl.readers.model_table import model_from

_LARGEST_MODEL_FILE = 10_000_000  # bytes
_AROUND_JSON = re.compile(r"^[ \t]*(```|//).*", re.MULTILINE)  # A code fence or a line of comment


@dataclass(frozen=True)
class TradeFile(Table):
    """`written` are the same rows before any text was read as a number or a date, for echoing them.

    The `titles` hold the footer too.
    """

    written: list[list[object]] = field(kw_only=True)


def read_trades(path: str) -> TradeFile:
    found = [trades for sheet in read_tables(path) if (trades := _under_trade_header(filled_rows(sheet)))]
    if len(found) != 1:
        raise InputError(f"{path} has {len(found)} tables with the headings type and expiry, but must have one.")
    header = found[0].header or []
    body = found[0].take([index for index, row in enumerate(found[0].rows) if row != header])
    whole, body = body, without_footer(body, could_be_data=lambda row: any(map(names_a_type, row)))
    margins = [*body.titles, *whole.rows[len(body.rows) :]]
    if len(body.rows) > MOST_ROWS:
        raise InputError(f"{path} has {len(body.rows):,} trades, but must have at most {MOST_ROWS:,}.")
    body.refuse_long_rows()
    written = [[*row, *[None] * len(header)][: len(header)] for row in body.rows]
    rows = understood(written, set(column_places(header, path).values()), path)
    return TradeFile(path, rows, body.numbers, header, margins, written=written)


def _under_trade_header(sheet: Table) -> Table | None:
    def is_header(index: int) -> bool:
        return {"type", "expiry"} <= {plain(str(cell)) for cell in sheet.rows[index]}

    return next(sheet.under_headers(is_header, within=len(sheet.rows)), None)


def read_table(path: str) -> Table:
    """The table of dividends in a file. It can stand wherever a range of cells can."""
    return _understood_table(_chosen_sheet(read_tables(path), looks_like_dividends))


def _chosen_sheet(sheets: list[Table], suits: Callable[[Table], bool]) -> Table:
    """A workbook may have notes on other sheets, or other tables."""
    sheets = [filled_rows(sheet) for sheet in sheets]
    if len(sheets) > 1:
        with collecting_warnings():  # Those of the chosen sheet come when it is read.
            sheets = [sheet for sheet in sheets if sheet.rows and suits(sheet)] or sheets
    return only_table(sheets)


def _understood_table(table: Table) -> Table:
    return dataclasses.replace(table, rows=understood(table.rows, range(max(map(len, table.rows))), table.name))


def read_model(path: str, value_date: float) -> Model:
    """From what `calibrate --json` printed, or from a model table."""

    def holds_a_model(sheet: Table) -> bool:
        try:
            model_from(_understood_table(sheet), path, value_date)
        except InputError:
            return False
        return True

    data = read_whole(path, _LARGEST_MODEL_FILE)
    if (text := _AROUND_JSON.sub("", decoded(data))).lstrip().startswith("{"):
        table = _json_model(text, path)
    else:
        table = _chosen_sheet(tables_in(data, path), holds_a_model)
    return model_from(_understood_table(table), path, value_date)


def _json_model(text: str, path: str) -> Table:
    """A saved fit, or one object of parameters by their names."""
    try:
        fit = json.loads(re.sub(r",(?=\s*[]}])", "", text))  # A hand that edits it may leave a comma at the end.
        if isinstance(fit.get("format"), str) and fit["format"].isdecimal():
            fit["format"] = int(fit["format"])
        saved.check(fit, path)
        is_flat = sum(bool(heading_of(key).meanings) for key in fit) > 1
        records = [fit] if is_flat and "params" not in fit else fit["params"]
        records = [records] if isinstance(records, dict) else records
        header = list(dict.fromkeys(name for record in records for name in record))
        rows = [header, *([record.get(name) for name in header] for record in records)]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f'{path} must hold one JSON object with "params", as calibrate --json prints for one fit.'
        ) from None
    return Table(path, rows, [*range(1, len(rows) + 1)])
