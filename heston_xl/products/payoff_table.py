"""A schedule's columns as the formulas of a custom payoff: a row for each date, worked out from left to right."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heston_xl.errors import InputError, listed, refusal, shortened, show
from heston_xl.formulas.grammar import Formula, Instruction, parse_formula
from heston_xl.market.schedules import Schedule
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import plain, suggestion

PAY, STOP, HOLDER_ENDS, ISSUER_ENDS = "pay", "stop", "holderends", "issuerends"
PRICE, INITIAL, LOW, HIGH, YEARS = _BUILT_IN = "s", "s0", "low", "high", "t"
"""All names are without their case and punctuation."""

MOST_COLUMNS = 100
MOST_OPERATIONS = 200_000
"""Numbers, names, operators and functions, added up over all the dates."""


@dataclass(frozen=True, eq=False)
class PayoffTable:
    """rows: for each date, the formula of each column. A right that does not exist on a date is left out.

    inputs: the names that must come from the trade's row, each with its first use.
    remembered: the names that PREV asks for.
    built_ins: those of `S`, `S0`, `LOW`, `HIGH` and `T` that are used.
    """

    headings: Mapping[str, str]
    rows: tuple[Mapping[str, Formula], ...]
    inputs: Mapping[str, tuple[Formula, Instruction]]
    remembered: tuple[str, ...]
    built_ins: frozenset[str]
    operations: int

    @classmethod
    def of(cls, schedule: Schedule) -> "PayoffTable":
        """The dates play no part, so one table serves the schedule however they are written."""
        if isinstance(table := _table_or_refusal(schedule.but(dates=(), pay_dates=())), str):
            raise InputError(table)
        return table

    @functools.cached_property
    def unused_headings(self) -> list[str]:
        """Those of the variables that no formula uses. One may be a special column that is misspelt."""
        formulas = {id(formula): formula for row in self.rows for formula in row.values()}.values()
        used = {use.name for formula in formulas for use in formula.instructions if use.kind != "operation"}
        return [
            self.headings[name] for name in self.headings if name not in {*used, PAY, STOP, HOLDER_ENDS, ISSUER_ENDS}
        ]

    def has_right(self, index: int) -> bool:
        """Whether either side may end the trade on that date."""
        return not self.rows[index].keys().isdisjoint((HOLDER_ENDS, ISSUER_ENDS))

    def require_inputs(self, given: Mapping[str, object]) -> None:
        """`given` are the numbers in the trade's row."""
        for name, (formula, use) in self.inputs.items():
            if name not in given:
                word = formula.word_at(use.place)
                if name in self.headings:
                    complaint = f"{word} is not to the left of this column. For its last value, write PREV({word})."
                else:
                    hint = suggestion(name, [*self.headings.values(), *given, "S0", "LOW", "HIGH"])
                    complaint = f"{word} is neither a column to the left nor a number in the trade's row. {hint}"
                raise formula.fault(use.place, complaint.rstrip())


@functools.lru_cache(maxsize=64)
def _table_or_refusal(schedule: Schedule) -> PayoffTable | str:
    """A refusal is kept too, since each trade that names the schedule would otherwise parse it again."""
    try:
        return _table(schedule)
    except InputError as error:
        return str(error)


def _table(schedule: Schedule) -> PayoffTable:
    headings = _headings(schedule)
    rows: list[dict[str, Formula]] = [{} for _ in schedule.rows]
    distinct: list[tuple[str, Formula]] = []
    operations = 0
    for name, (heading, cells) in zip(headings, schedule.columns, strict=True):
        is_right = name in (HOLDER_ENDS, ISSUER_ENDS)
        formula = Formula.constant(0.0, heading)
        parsed: dict[str, Formula] = {}  # A formula that was filled down is parsed once.
        for index, (row, cell) in enumerate(zip(rows, cells, strict=True)):
            if not numbers.is_blank(cell):
                subject = f"{schedule.place(index)}, column {shortened(heading)}"
                if isinstance(cell, str) and cell in parsed:
                    formula = parsed[cell]._replace(subject=subject)
                else:
                    formula = _formula(cell, subject)
                    distinct.append((name, formula))
                    if isinstance(cell, str):
                        parsed[cell] = formula
            elif is_right:
                continue
            row[name], operations = formula, operations + len(formula.instructions)
            if operations > MOST_OPERATIONS:
                raise InputError(
                    f"the schedule's formulas hold over {MOST_OPERATIONS:,} numbers, names and operations in all their "
                    "dates, but must hold at most that many. Use fewer dates, or shorter formulas."
                )
    return PayoffTable(headings, tuple(rows), *_names_in(distinct, [*headings]), operations)


def _headings(schedule: Schedule) -> dict[str, str]:
    if len(schedule.columns) > MOST_COLUMNS:
        raise InputError(f"the schedule has {len(schedule.columns):,} columns, but must have at most {MOST_COLUMNS}.")
    headings: dict[str, str] = {}
    for heading, _ in schedule.columns:
        if (name := plain(heading)) in (*_BUILT_IN, "true", "false"):
            raise InputError(f"the schedule has a column {show(heading)}, but that name is taken. Rename it.")
        if name in headings:
            raise InputError(f"the schedule has two columns headed {show(heading)}, but must have one.")
        headings[name] = heading
    if headings.keys().isdisjoint((PAY, HOLDER_ENDS, ISSUER_ENDS)):
        found = f"It has {listed(map(show, headings.values()))}." if headings else ""
        raise InputError(f"the schedule of a custom payoff must have a column pay that is not blank. {found}".rstrip())
    return headings


def _formula(cell: object, subject: str) -> Formula:
    if isinstance(cell, bool | np.bool_):
        return Formula.constant(float(cell), subject)
    if isinstance(cell, str) and not numbers.readings(cell):
        return parse_formula(cell, subject)
    if not isinstance(cell, str) and np.isnan(numbers.number_or_nan(cell)):
        raise refusal(subject, cell, "be a number, or a formula as text", "Type it without a leading =.")
    return Formula.constant(numbers.number(cell, subject), subject)


def _names_in(
    formulas: list[tuple[str, Formula]], columns: list[str]
) -> tuple[dict[str, tuple[Formula, Instruction]], tuple[str, ...], frozenset[str]]:
    """The inputs, what is remembered, and the built-in names."""
    inputs: dict[str, tuple[Formula, Instruction]] = {}
    remembered, built_ins = dict[str, None](), set()
    for column, formula in formulas:
        to_the_left = columns[: columns.index(column)]
        for use in formula.instructions:
            if use.kind == "previous":
                if use.name != PRICE and use.name not in columns:
                    word = formula.word_at(use.place)
                    raise formula.fault(use.place, f"PREV takes S or a column of the schedule, but {word} is neither.")
                remembered[use.name] = None
            elif use.kind == "variable" and use.name in _BUILT_IN:
                built_ins.add(use.name)
            elif use.kind == "variable" and use.name not in to_the_left:
                inputs.setdefault(use.name, (formula, use))
    return inputs, tuple(remembered), frozenset(built_ins)
