"""Files of trades, of a model and of dividends. Each file settles its own decimal mark and order of day and month."""

import dataclasses
import json
from collections.abc import Collection
from dataclasses import dataclass, field

from heston_xl.book.columns import column_places
from heston_xl.book.rows import names_a_type
from heston_xl.calibration import saved
from heston_xl.errors import InputError
from heston_xl.files import read_whole
from heston_xl.models.base import Model
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.dates import date_readings
from heston_xl.parsing.margins import without_footer
from heston_xl.parsing.numbers import readings, unambiguous
from heston_xl.parsing.switches import plain
from heston_xl.parsing.table_files import decoded, only_table, read_tables, tables_in
from heston_xl.parsing.tables import MOST_ROWS, Table
from heston_xl.readers.model_table import model_from

_LARGEST_MODEL_FILE = 10_000_000  # bytes


@dataclass(frozen=True)
class TradeFile(Table):
    """`written` are the same rows before any text was read as a number or a date, for echoing them."""

    written: list[list[object]] = field(kw_only=True)


def read_trades(path: str) -> TradeFile:
    found = [trades for sheet in read_tables(path) if (trades := _under_trade_header(sheet.without_blank_rows()))]
    if len(found) != 1:
        raise InputError(f"{path} has {len(found)} tables with the headings type and expiry, but must have one.")
    header = found[0].header or []
    body = found[0].take([index for index, row in enumerate(found[0].rows) if row != header])
    body = without_footer(body, could_be_data=lambda row: any(map(names_a_type, row)))
    if len(body.rows) > MOST_ROWS:
        raise InputError(f"{path} has {len(body.rows):,} trades, but must have at most {MOST_ROWS:,}.")
    body.refuse_long_rows()
    written = [[*row, *[None] * len(header)][: len(header)] for row in body.rows]
    rows = _understood(written, set(column_places(header, path).values()), path)
    return TradeFile(path, rows, body.numbers, header, written=written)


def _under_trade_header(sheet: Table) -> Table | None:
    def is_header(index: int) -> bool:
        return {"type", "expiry"} <= {plain(str(cell)) for cell in sheet.rows[index]}

    return next(sheet.under_headers(is_header, within=len(sheet.rows)), None)


def _understood(rows: list[list[object]], columns: Collection[int], path: str) -> list[list[object]]:
    """A text with one reading settles the decimal mark, or the order of day and month, for those with two."""
    texts = dict.fromkeys(cell for row in rows for n, cell in enumerate(row) if n in columns and isinstance(cell, str))
    values: dict[str, object] = {}
    for read, what in ((readings, "decimal marks"), (date_readings, "orders of day and month")):
        if convention := only_reading(path, texts, read, what):
            for text in (text for text in texts if len(set(read(text).values())) > 1):
                values[text] = unambiguous(text, convention) if read is readings else read(text)[convention]
    return [[values.get(cell, cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def read_table(path: str) -> Table:
    """The one table in a file, such as that of dividends. It can stand wherever a range of cells can."""
    return _understood_table(only_table(read_tables(path)))


def _understood_table(table: Table) -> Table:
    return dataclasses.replace(table, rows=_understood(table.rows, range(max(map(len, table.rows))), table.name))


def read_model(path: str, value_date: float) -> Model:
    """From what `calibrate --json` printed, or from a model table."""
    data = read_whole(path, _LARGEST_MODEL_FILE)
    if not (text := decoded(data)).lstrip().startswith("{"):
        return model_from(_understood_table(only_table(tables_in(data, path))), path, value_date)
    try:
        saved.check(fit := json.loads(text), path)
        records = fit["params"]
        header = list(dict.fromkeys(name for record in records for name in record))
        rows = [header, *([record.get(name) for name in header] for record in records)]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f'{path} must hold one JSON object with "params", as calibrate --json prints for one fit.'
        ) from None
    return model_from(rows, path, value_date)
