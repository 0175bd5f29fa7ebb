"""Run, in the Desk: the book's value, its risk and its P&L."""

import dataclasses

import numpy as np

from heston_xl.book.blotter import read_blotter
from heston_xl.book.schedules import NO_SCHEDULES, read_schedules
from heston_xl.errors import InputError
from heston_xl.hosts.desk import book_tables
from heston_xl.hosts.desk.inputs import DeskInputs
from heston_xl.hosts.desk.status import ERROR, WARNING, DeskMessage, counted, message_rows, status_rows
from heston_xl.hosts.desk.trade_terms import TradeTerms
from heston_xl.hosts.jobs import begin_stage
from heston_xl.hosts.named_ranges import ButtonOutcome, checksums
from heston_xl.input_warnings import collecting_warnings
from heston_xl.parsing.tables import grid
from heston_xl.pricing.results import BookValuation
from heston_xl.readers.scenario_table import read_scenarios
from heston_xl.reports import risk_tables
from heston_xl.risk.morning import ExplainedPnl, Morning, book_figures, with_scenarios
from heston_xl.risk.pnl import explain_pnl
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.sheet.arguments.blotter import blotter_table

_LADDER_COARSENESS = 25.0


def run_book(inputs: DeskInputs) -> ButtonOutcome:
    begin_stage("Reading the blotter")
    if not (cells := grid(inputs.pasted("trades"), "Blotter")).rows:
        raise InputError("The sheet Blotter is empty. Press Load blotter, or paste the trades there.")
    with collecting_warnings() as warned:
        settings = inputs.run_settings()
        today, before = inputs.today(), inputs.snapshot("before", "Before")
        trades, dates = blotter_table(cells, settings), grid(inputs.pasted("schedules"), "Schedules")
        schedules = read_schedules(dates) if len(dates.rows) > 1 else NO_SCHEDULES
        scenarios = inputs.table("scenarios", "Scenarios")
        moves = read_scenarios(scenarios) if scenarios else []
        blotter = read_blotter(trades, [today], "the sheet Snapshot", settings, schedules)
    begin_stage("Step 1 of 3, values and vegas")
    morning = book_figures(blotter, settings)
    begin_stage("Step 2 of 3, the ladder and the scenarios")
    morning = with_scenarios(morning, moves, _for_large_moves(settings), has_ladder=True)
    if (period := _why_no_pnl(before, today)) is None and before is not None:
        begin_stage("Step 3 of 3, the P&L")
        with collecting_warnings():  # The blotter's have been given once.
            opening = read_blotter(trades, [before], "the sheet Before", settings, schedules)
        pnl = ExplainedPnl(opening, explain_pnl(opening, [today], "the sheet Snapshot", settings))
        morning = dataclasses.replace(morning, pnl=pnl)
        period = _period(before, today) + _difference_from_book(morning.values, pnl.results)
    messages, terms = _messages(morning, warned), TradeTerms(trades, settings.columns)
    failed = len({row for row, _, _ in morning.values.gaps()})
    counts = f"{counted(blotter.size, 'trade')} given, {blotter.size - failed:,} valued, {failed:,} failed"
    return ButtonOutcome(
        tables={
            **book_tables.values(morning, terms),
            **book_tables.risk(morning),
            **book_tables.pnl(morning, terms),
            "out_pnl_period": [[period]],
            "out_run_messages": message_rows(messages),
            "out_run_status": status_rows("Run", today, counts, messages),
            "out_run_checks": checksums(inputs.ranges),
        }
    )


def _for_large_moves(settings: DeskSettings) -> DeskSettings:
    """The sheet Risk gives the error that this leaves. A tolerance that the user has set still holds."""
    return dataclasses.replace(settings, pricing=dataclasses.replace(settings.pricing, coarseness=_LADDER_COARSENESS))


def _why_no_pnl(before: Snapshot | None, today: Snapshot) -> str | None:
    """None if there is one."""
    cure = "Press Keep as before, and the next P&L will start from today's snapshot."
    if before is None:
        return f"There is no P&L yet, since the sheet Before is empty. {cure}"
    if before.underlying.casefold() != today.underlying.casefold():
        earlier = before.underlying or "no name"
        return f"There is no P&L yet, since the sheet Before is of another underlying ({earlier}). {cure}"
    if before.market.value_date > today.market.value_date:
        return f"There is no P&L, since the sheet Before is of {before.date}, which is later than today's. {cure}"
    return None


def _period(before: Snapshot, today: Snapshot) -> str:
    start, end = (f"{each.date}, spot {each.market.spot:,.7g}" for each in (before, today))
    return f"From {start}, to {end}."


def _difference_from_book(values: BookValuation, pnl: BookValuation) -> str:
    """Both values have about the same error. A trade that either lacks is not compared."""
    margins = 2.0 * values["error"] + 1e-6 * np.abs(values["value"])
    if not (count := int(np.sum(np.abs(pnl["after"] - values["value"]) > margins))):
        return ""
    return (
        f" Value now differs from Book for {counted(count, 'trade')}. One with no start date, or with a term such as "
        "3M or ATM, begins here on the earlier day."
    )


def _messages(morning: Morning, warned: list[str]) -> list[DeskMessage]:
    blotter = morning.blotter

    def with_id(row: int) -> str:
        return f"{blotter.row_name(row)}, trade {risk_tables.id_text(blotter.ids[row])}: "

    problems = risk_tables.problems(dataclasses.replace(morning, blotter=dataclasses.replace(blotter, place=with_id)))
    return [
        *(DeskMessage(ERROR, "A missing number", text) for text in problems),
        *(DeskMessage(WARNING, "The inputs", text) for text in warned),
        *(DeskMessage.of(note, about[:1].upper() + about[1:]) for about, note in risk_tables.remarks(morning)),
    ]
