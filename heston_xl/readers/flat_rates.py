"""One rate for every term, as cells give it: the rate, and optionally its basis and accrual method."""

from typing import Any, cast

from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Basis
from heston_xl.market.dates import Accrual
from heston_xl.market.rates import ACCRUALS, BASES, Rate
from heston_xl.parsing import numbers
from heston_xl.parsing.headings import ColumnMeaning, in_order
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import Table, optional_switch

_COLUMNS = (
    ColumnMeaning("rate", r"^(?!.*\b(basis|comp|freq|accru|day)).*(\b(rate|yield)\b|%)"),
    ColumnMeaning("quotation basis", r"^(?!.*\b(accru|day)).*\b(basis|comp|freq)"),
    ColumnMeaning("accrual method", r"accru|day ?count"),
)
_HIGHEST_LIKELY_RATE = 0.5
_BASIS_NAMES = frozenset(BASES.names.values())


def usual_flat_rate(argument: object) -> Rate | None:
    """A shortcut for a likely rate, alone or beside the name of its basis. Anything else is left to `flat_rate`."""
    row: Any = argument[0] if type(argument) is list and len(argument) == 1 else [argument]
    if type(row) is not list or not 1 <= len(row) <= 2:
        return None
    rate, basis = row if len(row) == 2 else (row[0], "annual")
    is_usual = type(rate) is float and abs(rate) < _HIGHEST_LIKELY_RATE and type(basis) is str and basis in _BASIS_NAMES
    return Rate(rate, cast(Any, basis)) if is_usual else None


def flat_rate(cells: Table) -> Rate:
    """From a table of one row, whose headings are followed."""
    name = cells.name
    if cells.header and cells.width > 1:
        cells = _by_headings(cells)
    cell, basis, accrual = [*cells.rows[0], None, None][:3]
    if cells.header:
        cell = _in_headed_units(cell, cells.header[0], name)
    rate = numbers.rate(cell, f"{name}: the rate")
    question_rate(cell, rate, f"{name}: the rate")
    headed_basis, headed_accrual = _headed_conventions(cells)
    return Rate(
        rate,
        switch_name(basis, f"{name}: the quotation basis", BASES, headed_basis),
        switch_name(accrual, f"{name}: the accrual method", ACCRUALS, headed_accrual),
    )


def _by_headings(cells: Table) -> Table:
    """A row of two may leave out the basis."""
    padding = [None] * (len(_COLUMNS) - cells.width)
    header = [*(cells.header or [])[: cells.width], *padding]
    return in_order(Table(cells.name, [[*cells.rows[0], *padding]], cells.numbers, header), _COLUMNS)


def _in_headed_units(cell: object, heading: object, name: str) -> object:
    """A number below 1 stays a decimal, since a cell that shows 4% holds 0.04."""
    from heston_xl.readers.curve_headings import UNIT_WORDS, stated

    units = stated([heading], UNIT_WORDS)
    if units in (None, "decimal") or numbers.is_percentage(cell):
        return cell
    given = numbers.number(cell, f"{name}: the rate")
    if abs(given) >= 1.0:
        return f"{given if units == 'percent' else given / 100.0:.15g}%"
    if 0.0 < abs(given) < _HIGHEST_LIKELY_RATE:  # A higher one is questioned under any heading.
        warn(f"{name}: {show(given)} under {show(heading)} is read as {100 * given:.6g}%. Write it with its % sign.")
    return cell


def _headed_conventions(cells: Table) -> tuple[Basis, Accrual]:
    """Those that the heading of the rate states, or else the defaults."""
    if not cells.header:
        return Basis.ANNUAL, Accrual.ACT_365
    from heston_xl.readers.curve_headings import ACCRUAL_WORDS, BASIS_WORDS, stated, warn_of_unread_conventions

    caption = cells.header[:1]
    basis, accrual = stated(caption, BASIS_WORDS), stated(caption, ACCRUAL_WORDS)
    if all(map(numbers.is_blank, cells.rows[0][1:])):
        warn_of_unread_conventions(cells.name, caption, basis, accrual)
    return basis or Basis.ANNUAL, accrual or Accrual.ACT_365


def question_rate(cell: object, rate: float, subject: str) -> None:
    if abs(rate) >= _HIGHEST_LIKELY_RATE and not numbers.is_percentage(cell):
        warn(
            f"{subject} is {show(rate)}, which is read as {100 * rate:.6g}% a year. If {show(rate)}% is meant, write "
            "that; a discount factor needs its date beside it."
        )


def switch_name(argument: object, name: str, switch: Switch, default: int) -> Any:
    return switch.names[optional_switch(argument, name, switch, default)]
