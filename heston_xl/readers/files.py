"""Files of trades, of a model and of dividends."""

import contextlib
import dataclasses
import functools
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from heston_xl.book.blotter_columns import blotter_columns, is_blotter_header
from heston_xl.book.blotter_types import type_name
from heston_xl.book.columns import SIZES_AND_SUMS, TERM_SHEET_TERMS, known_places
from heston_xl.book.rows import names_a_type
from heston_xl.book.schedules import (
    Schedules,
    check_schedules_size,
    is_schedules_header,
    read_schedules,
    schedule_value_places,
)
from heston_xl.calibration import saved
from heston_xl.errors import InputError, require_at_most
from heston_xl.files import read_whole
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.models.base import Model
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.parsing.formats.text import decoded
from heston_xl.parsing.margins import could_hold_values, is_value, without_footer
from heston_xl.parsing.numbers import doubtful_point
from heston_xl.parsing.switches import plain
from heston_xl.parsing.table_files import only_table, read_tables, tables_in
from heston_xl.parsing.tables import MOST_ROWS, Table
from heston_xl.readers.dividends import looks_like_dividends
from heston_xl.readers.file_text import filled_rows, refuse_split_numbers, split_number_doubt, understood
from heston_xl.readers.model_headings import heading_of
from heston_xl.readers.model_table import model_from
from heston_xl.readers.snapshot_marks import holds_snapshot

_LARGEST_MODEL_FILE = 10_000_000  # bytes
_AROUND_JSON = re.compile(r"^[ \t]*(```|//).*", re.MULTILINE)  # A code fence or a line of comment


@dataclass(frozen=True)
class TradeFile(Table):
    """`written` are the same rows before any text was read as a number or a date, for echoing them.

    The `titles` hold the footer too.
    """

    written: list[list[object]] = field(kw_only=True)


def read_trades(path: str) -> TradeFile:
    def is_header(row: Sequence[object]) -> bool:
        headings = {plain(str(cell)) for cell in row}
        return "type" in headings and not headings.isdisjoint(("expiry", "fixings"))

    trades = _trade_file(path, is_header, "type and expiry", trade_term_places, warn)
    _question_points(trades)
    return trades


def _question_points(trades: Table) -> None:
    """The first size of each column that could be in thousands. A blotter refuses every such row."""
    for name, place in trade_term_places(trades).items():
        for index, cell in enumerate(trades.column(place) if name in SIZES_AND_SUMS else ()):
            if doubt := doubtful_point(cell, name):
                warn(f"{trades.place(index)}{doubt} Here the point is read as a decimal mark.")
                break


def trade_term_places(trades: Table) -> dict[str, int]:
    """Where a table for hxPrice has numbers, dates and choices."""
    return known_places(trades.header or [], trades.name) | _term_sheet_places(trades)


def _term_sheet_places(trades: Table) -> dict[str, int]:
    """Only a table with fixings can hold a structured product."""
    places = {plain(str(cell)): place for place, cell in enumerate(trades.header or [])}
    return {name: places[plain(name)] for name in TERM_SHEET_TERMS if {plain(name), "fixings"} <= places.keys()}


def read_schedules_file(path: str) -> Schedules:
    sheets = (filled_rows(sheet) for sheet in read_tables(path))
    found = [body for sheet in sheets if (body := _under_header(sheet, is_schedules_header))]
    if len(found) != 1:
        raise InputError(f"{path} has {len(found)} tables with the headings schedule and date, but must have one.")
    header = found[0].header or []
    body = found[0].take([index for index, row in enumerate(found[0].rows) if row != header])
    check_schedules_size(body)
    rows = [[*row, *[None] * len(header)][: len(header)] for row in body.rows]
    read = schedule_value_places(dataclasses.replace(body, rows=rows))
    body = without_footer(body, could_be_data=lambda row: any(map(is_value, row)) or could_hold_values(row, read))
    body.refuse_long_rows()
    refuse_split_numbers(body)
    cells = Table(path, understood(rows[: len(body.rows)], read, path), body.numbers, header)
    return read_schedules(cells.with_header_row())


def read_blotter_file(path: str, columns: str) -> TradeFile:
    """`columns` is the setting."""
    is_header, headings = functools.partial(is_blotter_header, setting=columns), "of a blotter, such as type and strike"
    return _trade_file(path, is_header, headings, functools.partial(blotter_term_places, columns=columns), _refuse)


def _refuse(doubt: str) -> None:
    raise InputError(doubt)


def blotter_term_places(trades: Table, columns: str) -> dict[str, int]:
    """Where a blotter has numbers, dates and choices, rather than names."""
    with collecting_warnings():  # They come when the blotter is read.
        places = blotter_columns(trades, columns).places
    return {name: place for name, place in places.items() if name not in ("id", "underlying")} | _term_sheet_places(
        trades
    )


def _trade_file(
    path: str,
    is_header: Callable[[Sequence[object]], bool],
    headings: str,
    term_places: Callable[[Table], Mapping[str, int]],
    complain: Callable[[str], None],
) -> TradeFile:
    """`complain` is told of a doubtful line. A blotter is read more strictly than a plain table."""
    found = [trades for sheet in read_tables(path) if (trades := _under_header(filled_rows(sheet), is_header))]
    if len(found) != 1:
        raise InputError(f"{path} has {len(found)} tables with the headings {headings}, but must have one.")
    header = found[0].header or []
    body = found[0].take([index for index, row in enumerate(found[0].rows) if row != header])
    whole, body = body, without_footer(body, could_be_data=_could_be_trade)
    margins = [*body.titles, *whole.rows[len(body.rows) :]]
    require_at_most(path, len(body.rows), MOST_ROWS, "trades")
    body.refuse_long_rows()
    if doubt := split_number_doubt(body):
        complain(doubt)
    written = [[*row, *[None] * len(header)][: len(header)] for row in body.rows]
    rows = understood(written, set(term_places(body).values()), path)
    return TradeFile(path, rows, body.numbers, header, margins, written=written)


def _could_be_trade(row: Sequence[object]) -> bool:
    return any(names_a_type(type_name(cell, None)) for cell in row)


def _under_header(sheet: Table, is_header: Callable[[Sequence[object]], bool]) -> Table | None:
    return next(sheet.under_headers(lambda index: is_header(sheet.rows[index]), within=len(sheet.rows)), None)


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


def is_snapshot_file(path: str) -> bool:
    """For a file that may hold a model instead. One that cannot be read is not."""
    with contextlib.suppress(InputError):
        return any(holds_snapshot(sheet.rows) for sheet in read_tables(path))
    return False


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
        table, surface = _json_model(text, path, value_date)
    else:
        table, surface = _chosen_sheet(tables_in(data, path), holds_a_model), None
    return model_from(_understood_table(table), path, value_date, surface)


def _json_model(text: str, path: str, value_date: float) -> tuple[Table, LocalVolSurface | None]:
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
    return Table(path, rows, [*range(1, len(rows) + 1)]), saved.surface_in(fit, path, value_date)
