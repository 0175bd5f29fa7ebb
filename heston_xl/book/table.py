"""A table of trades as a book. Plain calls and puts, which most rows are, stay in arrays."""

import dataclasses
import functools
import math
import struct
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from heston_xl.book.columns import column_places, known_places, says_something
from heston_xl.book.rows import read_product
from heston_xl.book.schedules import NO_SCHEDULES, Schedules
from heston_xl.book.term_sheets import TermSheets, term_sheets
from heston_xl.book.unread import unread_columns
from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.jit import compiled
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import Book, legs_where
from heston_xl.products.payoff import SIGNS
from heston_xl.serial_dates import DAYS_A_YEAR, LAST_SERIAL

_PLAIN_COLUMNS = ("type", "expiry", "strike", "quantity")
_TRUTHS = {bool, np.bool_}  # In a set, TRUE and 1 are one.


def read_book(trades: Table, value_date: float, schedules: Schedules = NO_SCHEDULES) -> Book:
    """A bad row becomes a fault, and the others are read."""
    sheets, places = TermSheets(trades, {}, {}), known_places(trades.header or [], trades.name)
    if {"type", "fixings"} <= places.keys():
        sheets = term_sheets(trades, places, trades.column(places["type"]), schedules, {})
    places = column_places(sheets.rest.header or [], trades.name)
    book = read_rows(sheets.rest, places, value_date, schedules, sheets.cells).with_faults(sheets.faults)
    warnings = [*unread_columns(sheets.rest, places)]
    return dataclasses.replace(book, warnings=warnings) if warnings else book


def read_rows(
    trades: Table,
    places: Mapping[str, int],
    value_date: float,
    schedules: Schedules,
    further_cells: Mapping[int, Mapping[str, object]],
) -> Book:
    """`places` says where each of our columns is. The others are not looked at, but some rows have `further_cells`."""
    if not (rows := trades.rows):
        raise InputError(f"{trades.name} has a header but no trades.")
    columns = {place: trades.column(place) for place in places.values()}

    def column(name: str, decode: Callable[[object], float]) -> Floats:
        return _decoded(columns[places[name]], decode) if name in places else _decoded([None], decode).repeat(len(rows))

    signs = column("type", _sign)
    years = float_column(columns[places["expiry"]]) if "expiry" in places else None
    if years is None or not turn_into_years(years, value_date):
        with collecting_warnings():  # They are given below, each with its row.
            years = column("expiry", lambda cell: dates.years_to_expiry(cell, "", value_date))
    strikes = float_column(columns[places["strike"]]) if "strike" in places else None
    strikes = column("strike", lambda cell: numbers.amount(cell, "")) if strikes is None else strikes
    quantities = column("quantity", lambda cell: 1.0 if numbers.is_blank(cell) else numbers.number(cell, ""))
    is_vanilla = has_usable_terms(signs, years, strikes, quantities)
    if further_cells:
        is_vanilla[[*further_cells]] = False
    for other in places.keys() - _PLAIN_COLUMNS:
        is_vanilla &= column(other, functools.partial(says_something, other)) == 0.0

    products, faults = {}, {}
    for index in (~is_vanilla).nonzero()[0].tolist():
        try:
            cells = {name: rows[index][place] for name, place in places.items()}
            products[index] = read_product(cells | dict(further_cells.get(index, {})), schedules)
        except InputError as error:
            faults[index] = str(error)
    vanillas = EuropeanLegs(np.arange(len(rows)), quantities, signs, strikes, years)
    if products or faults:
        vanillas = legs_where(vanillas, is_vanilla)
    doubtful_expiries = {
        index: dates.days_or_years_warning("expiry", years[index])
        for index in vanillas.owners[vanillas.years >= dates.DOUBTFUL_YEARS].tolist()
        if numbers.number_or_nan(rows[index][places["expiry"]]) < dates.LONGEST_YEARS
    }
    touched = {index: rows[index][places["touched"]] for index in products} if "touched" in places else {}
    untouched = {index for index, cell in touched.items() if str(cell).strip().lower() in ("false", "no", "n")}
    return Book(len(rows), vanillas, products, faults, (), doubtful_expiries, trades.place, untouched)


def sign_column(cells: Sequence[object]) -> Floats:
    """+1 for a call, -1 for a put, and NaN for any other type."""
    return _decoded(cells, _sign)


def _sign(cell: object) -> float:
    return SIGNS.get(plain(str(cell)), math.nan)


def float_column(cells: Sequence[Any]) -> Floats | None:
    """None unless every cell is a plain number. `struct` copies them twice as fast as numpy does."""
    try:
        if type(sum(cells, 0.0)) is not float:  # Adding them up is four times as fast as asking each for its type.
            return None
        values = np.frombuffer(struct.Struct(f"{len(cells)}d").pack(*cells)).copy()
    except (TypeError, ValueError, OverflowError, struct.error):
        return None
    return None if _holds_zero_or_one(values) and bool in map(type, cells) else values  # TRUE passes for 1.


@compiled
def _holds_zero_or_one(values: Floats) -> bool:
    count = 0
    for row in range(values.size):
        count += (values[row] == 0.0) | (values[row] == 1.0)
    return count > 0


@compiled
def turn_into_years(expiries: Floats, value_date: float) -> bool:
    """`years_to_expiry` of a column of numbers, in place. It stops, and is False, at one that needs a closer look."""
    for row in range(expiries.size):
        given = expiries[row]
        years = given if given < dates.LONGEST_YEARS else (given - value_date) / DAYS_A_YEAR
        if not (0.0 < years < dates.LONGEST_YEARS and given <= LAST_SERIAL):
            return False
        expiries[row] = years
    return True


@compiled
def has_usable_terms(signs: Floats, years: Floats, strikes: Floats, quantities: Floats) -> Mask:
    usable = np.empty(signs.size, np.bool_)
    for row in range(signs.size):
        has_strike = numbers.SMALLEST_AMOUNT <= strikes[row] <= numbers.LARGEST_AMOUNT
        usable[row] = has_strike and math.isfinite(signs[row] + years[row] + quantities[row])
    return usable


def _decoded(cells: Sequence[object], decode: Callable[[object], float]) -> Floats:
    """Each distinct cell is decoded once; a bad one is NaN, and its row is then read with care."""

    def careful(cell: object) -> float:
        try:
            return decode(cell)
        except InputError:
            return math.nan

    try:
        distinct = set(cells)
    except TypeError:  # A cell that cannot be in a set
        distinct = None
    if distinct is None or (not distinct.isdisjoint((0, 1)) and not _TRUTHS.isdisjoint(map(type, cells))):
        return np.array([careful(cell) for cell in cells], float)
    known = {cell: careful(cell) for cell in distinct}
    if len(known) == 1:
        return np.array([*known.values()], float).repeat(len(cells))
    return np.fromiter(itemgetter(*cells)(known), float, len(cells))
