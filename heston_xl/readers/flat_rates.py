"""One rate for every term, as cells give it: the rate, and optionally its basis and accrual method."""

from typing import Any

from heston_xl.errors import show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Basis
from heston_xl.market.dates import Accrual
from heston_xl.market.rates import ACCRUALS, BASES, Rate
from heston_xl.parsing import numbers
from heston_xl.parsing.headings import ColumnMeaning, heading_says, in_order
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import Table, optional_switch

_COLUMNS = (
    ColumnMeaning("rate", r"^(?!.*\b(basis|comp|freq|accru|day)).*(\b(rate|yield)\b|%)"),
    ColumnMeaning("quotation basis", r"^(?!.*\b(accru|day)).*\b(basis|comp|freq)"),
    ColumnMeaning("accrual method", r"accru|day ?count"),
)
_HIGHEST_LIKELY_RATE = 0.5


def flat_rate(cells: Table) -> Rate:
    """From a table of one row, whose headings are followed."""
    name = cells.name
    if cells.header:
        cells = _by_headings(cells)
    cell, basis, accrual = [*cells.rows[0], None, None][:3]
    if heading_says(cells, 0, r"%|per ?cent") and not numbers.is_percentage(cell):
        from heston_xl.readers.curve_units import SCALES, judged_units

        given = numbers.number(cell, f"{name}: the rate")
        cell = f"{100 * given * SCALES[judged_units(name, [given], 'percent', is_one_day=True)]:.15g}%"
    rate = numbers.rate(cell, f"{name}: the rate")
    question_rate(cell, rate, f"{name}: the rate")
    return Rate(
        rate,
        switch_name(basis, f"{name}: the quotation basis", BASES, _headed_basis(cells)),
        switch_name(accrual, f"{name}: the accrual method", ACCRUALS, Accrual.ACT_365),
    )


def _by_headings(cells: Table) -> Table:
    """A row of two may leave out the basis."""
    padding = [None] * (len(_COLUMNS) - cells.width)
    header = [*(cells.header or [])[: cells.width], *padding]
    return in_order(Table(cells.name, [[*cells.rows[0], *padding]], cells.numbers, header), _COLUMNS)


def _headed_basis(cells: Table) -> Basis:
    if not cells.header:
        return Basis.ANNUAL
    from heston_xl.readers.curve_headings import BASIS_WORDS, stated

    return stated(cells.header[:1], BASIS_WORDS) or Basis.ANNUAL


def question_rate(cell: object, rate: float, subject: str) -> None:
    if abs(rate) >= _HIGHEST_LIKELY_RATE and not numbers.is_percentage(cell):
        warn(
            f"{subject} is {show(rate)}, which is read as {100 * rate:.6g}% a year. If {show(rate)}% is meant, write "
            "that; a discount factor needs its date beside it."
        )


def switch_name(argument: object, name: str, switch: Switch, default: int) -> Any:
    return switch.names[optional_switch(argument, name, switch, default)]
