"""Run, in the Structured note: its value, its fair coupon, how it ends, its delta, and its custom payoff."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from heston_xl.book.blotter import read_blotter
from heston_xl.book.schedules import read_schedules
from heston_xl.calibration.summary import known_figures
from heston_xl.errors import InputError
from heston_xl.hosts.desk.inputs import DeskInputs
from heston_xl.hosts.desk.status import ERROR, WARNING, DeskMessage, counted, message_rows, status_rows
from heston_xl.hosts.jobs import begin_stage
from heston_xl.hosts.named_ranges import ButtonOutcome, checksums
from heston_xl.input_warnings import collecting_warnings
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import boolean
from heston_xl.parsing.tables import Table, grid
from heston_xl.pricing.results import BookValuation, Gap
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.cash_flows import blotter_cash_flows
from heston_xl.risk.scenarios import MarketMove, scenario_column, scenario_pnl
from heston_xl.risk.settings import BLOTTER_SETTINGS, DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.risk.valuation import SOLUTIONS, value_blotter
from heston_xl.sheet.cells import Cell, Rows

_TERM = "note_"
_SCHEDULE = "note"
_SPOT_MOVES = np.arange(-52.5, 30.0, 5.0) / 100.0  # The delta is the slope between two neighbours.
_NEVER = 1e6  # This trigger stands for "none" in a custom payoff.
_TEXT_TERMS = ("barrier_watch",)  # A formula can use every other term.


@dataclasses.dataclass(frozen=True)
class _NoteInputs:
    """A term sheet and its schedule, which has a header."""

    terms: dict[str, object]
    schedule: Table
    snapshot: Snapshot
    settings: DeskSettings

    def blotter(self) -> Blotter:
        trade = Table("Note", [[_SCHEDULE, *self.terms.values()]], [1], ["fixings", *self.terms])
        blotter = read_blotter(
            trade, [self.snapshot], "the sheet Snapshot", self.settings, read_schedules(self.schedule)
        )
        return dataclasses.replace(blotter, place=lambda _: "")


def run_note(inputs: DeskInputs) -> ButtonOutcome:
    with collecting_warnings() as warned:
        note = _note(inputs)
        blotter, price = note.blotter(), numbers.positive(inputs.cell("issue_price"), "Issue price")
        begin_stage("Step 1 of 4, the value and the cash flows")
        flows, valued = blotter_cash_flows(blotter, note.settings)
        if gap := next(valued.gaps(), None):
            raise InputError(f"The note cannot be valued: {gap[2].message}")
        notional = numbers.positive(note.terms["notional"], "Notional")
        begin_stage("Step 2 of 4, the fair coupon")
        solving = dataclasses.replace(note.settings, solve="coupon", price=price * notional)
        solved = value_blotter(blotter, ("error", *SOLUTIONS), solving)
        begin_stage("Step 3 of 4, the delta")
        gains = scenario_pnl(blotter, [MarketMove(spot=move) for move in _SPOT_MOVES.tolist()], note.settings)[0].trades
        begin_stage("Step 4 of 4, the custom payoff")
        custom_schedule, custom = _custom_payoff(note, inputs)
    value = float(valued["value"][0])
    figures = [value, solved["error"][0], value / notional, *(solved[name][0] for name in SOLUTIONS), valued["life"][0]]
    parts = {"The note": valued, "The fair coupon": solved, "The delta": gains, "The custom payoff": custom}
    messages = [*_messages(parts), *(DeskMessage(WARNING, "The inputs", text) for text in warned)]
    counts = f"{counted(len(note.schedule.rows) - 1, 'date')} given and used"
    return ButtonOutcome(
        tables={
            "out_note": _column(figures),
            "out_flows": [
                [*known_figures(*(each for each in flow[1:] if not isinstance(each, Gap)))] for flow in flows
            ],
            "out_deltas": _deltas(gains, note.snapshot.market.spot, notional),
            "out_custom": _column([custom["value"][0], custom["error"][0], custom["value"][0] - value]),
            "out_custom_schedule": custom_schedule,
            "out_run_messages": message_rows(messages),
            "out_run_status": status_rows("Run", note.snapshot, counts, messages),
            "out_run_checks": checksums(inputs.ranges),
        }
    )


def _note(inputs: DeskInputs) -> _NoteInputs:
    """The cell hx_note_coupon holds the term `coupon`, and so on."""
    terms = {name.removeprefix(_TERM): inputs.cell(name) for name in inputs.ranges if name.startswith(_TERM)}
    for name in (name for name, cell in terms.items() if cell is None):
        raise InputError(f"The note's {name.replace('_', ' ')} is blank, but every term must be given.")
    dates = grid(inputs.pasted("observations"), "The schedule")
    if len(dates.rows) < 2:
        raise InputError("The schedule has no dates. Type a row for each observation.")
    rows: list[list[object]] = [["schedule", "date", "pay_date", "trigger"]]
    rows += ([_SCHEDULE, *row] for row in dates.rows[1:])
    settings = inputs.run_settings(BLOTTER_SETTINGS)
    return _NoteInputs(
        {"type": "autocallable", **terms}, dataclasses.replace(dates, rows=rows), inputs.today(), settings
    )


def _custom_payoff(note: _NoteInputs, inputs: DeskInputs) -> tuple[Rows, BookValuation]:
    """The custom payoff's schedule, and its value. A fault in its formulas does not stop the note's own results."""
    steps = [[*row, None, None][:3] for row in grid(inputs.cells("formulas"), "Custom").rows[1:]]
    header, *dates = note.schedule.rows
    rows = [[*header, *(name for name, _, _ in steps)]]
    for place, (*first, trigger) in enumerate(dates, 1):
        formulas = (last if place == len(dates) and not numbers.is_blank(last) else usual for _, usual, last in steps)
        rows.append([*first, _NEVER if str(trigger).strip().lower() == "none" else trigger, *formulas])
    terms = {name: cell for name, cell in note.terms.items() if name not in _TEXT_TERMS}
    terms |= {"type": "custom", "memory": float(boolean(terms["memory"], "Memory"))}
    custom = dataclasses.replace(
        note, terms=terms, schedule=dataclasses.replace(note.schedule, name="Custom", rows=rows)
    )
    try:
        results = value_blotter(custom.blotter(), ("value", "error"), note.settings)
    except InputError as error:
        (results := BookValuation(1, ("value", "error"))).fail(0, str(error))
    return [[cell if isinstance(cell, str | int | float) else None for cell in row] for row in rows], results


def _deltas(gains: BookValuation, spot: float, notional: float) -> Rows:
    """The move of the spot, its level, and the worth of the hedge there as a share of the notional."""
    changes = [gains.numbers.get(scenario_column(n), [math.nan])[0] for n in range(_SPOT_MOVES.size)]
    levels = 1.0 + 0.5 * (_SPOT_MOVES[1:] + _SPOT_MOVES[:-1])
    hedges = levels * np.diff(changes) / np.diff(_SPOT_MOVES) / notional
    return [[*known_figures(*row)] for row in np.column_stack([levels - 1.0, spot * levels, hedges]).tolist()]


def _column(figures: Sequence[float]) -> Rows:
    cells: list[Cell] = ["failed" if cell is None else cell for cell in known_figures(*figures)]
    return [[cell] for cell in cells]


def _messages(parts: dict[str, BookValuation]) -> Iterator[DeskMessage]:
    said: set[str] = set()
    for about, results in parts.items():
        errors = dict.fromkeys(gap.message for _, _, gap in results.gaps())
        warnings = [*results.remarks.values(), *results.row_warnings.get(0, ()), *(w.text for w in results.warnings)]
        yield from (DeskMessage(ERROR, about, text) for text in errors)
        yield from (DeskMessage(WARNING, about, text) for text in warnings if text not in said)
        said.update(warnings)
