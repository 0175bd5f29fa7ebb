"""A blotter's rows in words, so that each result says which trade it is of."""

import re

from heston_xl.book.blotter_columns import blotter_columns
from heston_xl.book.columns import TERM_SHEET_TERMS
from heston_xl.input_warnings import collecting_warnings
from heston_xl.parsing.dates import LONGEST_YEARS
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.serial_dates import to_date
from heston_xl.sheet.cells import Cell, CellError

_OWN_COLUMNS = ("id", "underlying", "side", "quantity", "type", "call_put", "strike", "expiry")
_DATES = ("start", "pay_date")
_SELF_EXPLAINING = ("style", "barrier_type", "average")
_DATE_SERIALS = (LONGEST_YEARS, 1e6)  # A smaller number is years.


class TradeTerms:
    """The cells are shown as they were typed."""

    def __init__(self, trades: Table, columns_setting: str) -> None:
        with collecting_warnings():  # They came when the blotter was read.
            places = blotter_columns(trades, columns_setting).places
        headed = {plain(str(heading)): place for place, heading in enumerate(trades.header or [])}
        further = {name: headed[plain(name)] for name in TERM_SHEET_TERMS if plain(name) in headed}
        self._rows = trades.rows
        self._places = places | {name: place for name, place in further.items() if place not in places.values()}

    def main(self, row: int) -> list[Cell]:
        """Side, quantity, type, strike and expiry."""
        words = (str(cell) for name in ("type", "call_put") if (cell := self._cell(row, name)) is not None)
        side, quantity, strike, expiry = (self._cell(row, name) for name in ("side", "quantity", "strike", "expiry"))
        return [side, quantity, " ".join(words), strike, expiry]

    def others(self, row: int) -> str:
        cells = ((name, self._cell(row, name)) for name in self._places if name not in _OWN_COLUMNS)
        return ", ".join(_in_words(name, cell) for name, cell in cells if cell is not None)

    def _cell(self, row: int, name: str) -> Cell:
        cell = self._rows[row][self._places[name]] if name in self._places else None
        return None if is_blank(cell) else shown_cell(cell)


def shown_cell(cell: object) -> Cell:
    return cell if isinstance(cell, str | int | float) else "an error" if isinstance(cell, CellError) else str(cell)


def _in_words(name: str, cell: Cell) -> str:
    if isinstance(cell, int | float):
        is_date = name in _DATES and _DATE_SERIALS[0] <= cell < _DATE_SERIALS[1]
        cell = str(to_date(cell)) if is_date else f"{cell:,.10g}"
    if name == "multiplier":
        return f"× {cell}"
    label = re.sub(r"_|(?=\d)", " ", name)
    return str(cell) if name in _SELF_EXPLAINING else f"{label}: {cell}"
