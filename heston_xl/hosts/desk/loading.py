"""Load chain and Load blotter, which copy a file into the workbook."""

import datetime
import math
import re
from collections.abc import Container, Sequence
from pathlib import PurePath

from heston_xl.errors import InputError, listed, show
from heston_xl.hosts.desk.inputs import DESK_NAMES, DeskInputs
from heston_xl.hosts.named_ranges import ButtonOutcome
from heston_xl.parsing.table_files import read_tables
from heston_xl.parsing.tables import Table
from heston_xl.readers.files import blotter_term_places, read_blotter_file
from heston_xl.sheet.cells import Cell, Rows

_WHOLE, _DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})", re.ASCII), re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?", re.ASCII)
_MARKET_CELLS = {
    "set_underlying": "the name", "price_u": "the spot", "d_mkt": "the date", "df_crv_std": "the interest rate",
    "df_crv_hld": "the dividend yield",
}  # fmt: skip
_COMMA_IN_NUMBER = re.compile(r"[-+\s]*[\d.]+,\d+\s*%?\s*")


def load_chain(inputs: DeskInputs, path: str) -> ButtonOutcome:
    sheet = _chosen_sheet(read_tables(path), inputs.cell("load_sheet"), path)
    rows = sheet.with_header_row().rows
    cells = _as_cells(rows, range(max(map(len, rows))))
    message = _loaded(len(rows), path, "Chain", "Calibrate")
    if typed := [words for name, words in _MARKET_CELLS.items() if inputs.cell(name) is not None]:
        message += f" First check what is typed on the sheet Market, which will be used with it: {listed(typed)}."
    return ButtonOutcome(message, tables={"quotes": cells})


def load_blotter(inputs: DeskInputs, path: str) -> ButtonOutcome:
    columns = inputs.run_settings().columns
    trades = read_blotter_file(path, columns)
    cells = _as_cells([trades.header or [], *trades.rows], set(blotter_term_places(trades, columns).values()))
    return ButtonOutcome(_loaded(len(trades.rows), path, "Blotter", "Run"), tables={"trades": cells})


def _loaded(count: int, path: str, sheet: str, button: str) -> str:
    return f"{count:,} rows of {PurePath(path).name} are now on the sheet {sheet}. Press {button} next."


def _chosen_sheet(sheets: Sequence[Table], wanted: object, path: str) -> Table:
    filled = [sheet for sheet in sheets if sheet.with_header_row().without_blank_rows().rows]
    if not filled:
        raise InputError(f"{path} is empty.")
    name = f"{wanted:g}" if isinstance(wanted, float) else str(wanted)
    chosen = filled if len(filled) == 1 else [sheet for sheet in filled if sheet.sheet.casefold() == name.casefold()]
    if len(chosen) != 1:
        raise InputError(
            f"{path} has the sheets {listed(show(sheet.sheet) for sheet in filled)}. Type the name of one in "
            f"{DESK_NAMES.sheet}, and press Load chain again."
        )
    return chosen[0]


def _as_cells(rows: Sequence[Sequence[object]], number_columns: Container[int]) -> Rows:
    """Text becomes a number only where it has one reading. Beside 1,5 the text 1.250 may be a thousand or more."""
    has_comma = any(isinstance(cell, str) and _COMMA_IN_NUMBER.fullmatch(cell) for row in rows for cell in row)
    number = _WHOLE if has_comma else _DECIMAL

    def as_cell(cell: object, column: int) -> Cell:
        if isinstance(cell, str):
            return float(cell) if column in number_columns and number.fullmatch(cell) else cell
        if isinstance(cell, datetime.date):  # As text it needs no format, and no date system.
            return str(cell).removesuffix(" 00:00:00")
        if isinstance(cell, bool):
            return str(cell).upper()
        if isinstance(cell, int | float):
            return cell if math.isfinite(cell) else None
        return None if cell is None else str(cell)

    return [[as_cell(cell, column) for column, cell in enumerate(row)] for row in rows]
