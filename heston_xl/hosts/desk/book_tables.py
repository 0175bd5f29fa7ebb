"""The tables on the sheets Book, Risk and P&L. A stored workbook has their headings, so their columns must stay."""

import copy
import math
from collections.abc import Sequence

from heston_xl.engines.statistics import error_of
from heston_xl.hosts.desk.status import sentence
from heston_xl.hosts.desk.trade_terms import TradeTerms, shown_cell
from heston_xl.hosts.named_ranges import Ranges
from heston_xl.pricing.book import BookWarning
from heston_xl.pricing.results import BookValuation
from heston_xl.reports.risk_tables import incomplete_text
from heston_xl.risk.morning import LADDER_SPOTS, REPORTED, Morning, Total, TradeGroup
from heston_xl.risk.pnl import PNL_COLUMNS
from heston_xl.risk.scenarios import scenario_column
from heston_xl.sheet.cells import Cell, Rows

_MISSING = "failed"
_FEW_TRADES = 3


def values(morning: Morning, terms: TradeTerms) -> Ranges:
    figures, totals = _by_trade(morning.values, REPORTED)
    rows = [
        [shown_cell(label), *terms.main(row), terms.others(row), *figures[row]]
        for row, label in enumerate(morning.blotter.ids)
    ]
    return {"out_book": rows, "out_book_total": [totals]}


def risk(morning: Morning) -> Ranges:
    whole = TradeGroup("", range(morning.blotter.size))
    ladder = [
        [vol, *_total_cells(row, len(whole.rows))]
        for vol, row in zip(morning.ladder_vols, morning.ladder(whole), strict=True)
    ]
    scenarios = [
        [move.title, *_total_cells([morning.scenario_total(n, whole)], len(whole.rows))]
        for n, move in enumerate(morning.moves)
    ]
    errors = (
        morning.gains.numbers.get(error_of(scenario_column(n)))
        for n in range(len(scenarios) + len(ladder) * len(LADDER_SPOTS))
    )
    worst = max(whole.total(each).amount for each in errors if each is not None)
    return {
        "out_ladder_error": [[worst]],
        **_vegas(morning),
        "out_ladder": [[None, *LADDER_SPOTS], *ladder],
        "out_scenarios": scenarios,
    }


def pnl(morning: Morning, terms: TradeTerms) -> Ranges:
    if morning.pnl is None:
        return {"out_pnl": [], "out_pnl_total": []}
    figures, totals = _by_trade(morning.pnl.results, PNL_COLUMNS)
    rows = [[shown_cell(label), *terms.main(row)[2:], *figures[row]] for row, label in enumerate(morning.blotter.ids)]
    return {"out_pnl": rows, "out_pnl_total": [totals]}


def _own_messages(results: BookValuation) -> list[str]:
    """Without what is said of most rows, which stands once on the sheet Messages."""
    own = copy.copy(results)
    own.notes, own.warnings = [], [warning for warning in results.warnings if _is_of_few(warning, results.size)]
    return [sentence(text) for text in own.messages()]


def _is_of_few(warning: BookWarning, trades: int) -> bool:
    return warning.rows is not None and len(warning.rows) <= max(_FEW_TRADES, trades // 2)


def _by_trade(results: BookValuation, names: Sequence[str]) -> tuple[Rows, list[Cell]]:
    """Each trade's figures and message, and their totals."""
    columns = ([each if math.isfinite(each) else _MISSING for each in results[name].tolist()] for name in names)
    rows: Rows = [list(row) for row in zip(*columns, _own_messages(results), strict=True)]
    return rows, _total_cells(
        [TradeGroup("", range(results.size)).total(results[name]) for name in names], results.size
    )


def _total_cells(totals: Sequence[Total], trades: int) -> list[Cell]:
    """The last cell says if they lack a trade."""
    return [*(_MISSING if left_out >= trades else amount for amount, left_out in totals), incomplete_text(totals)]


def _vegas(morning: Morning) -> Ranges:
    if not morning.vegas:
        return {"out_vega": [], "out_vega_total": [[_MISSING] * 6]}
    [found] = morning.vegas
    (expiries, grid), lacking = found.grid(), len(found.left_out) + len(morning.blotter.faults)
    rows: Rows = [[expiry, *row, sum(row)] for expiry, row in zip(expiries.tolist(), grid.tolist(), strict=True)]
    totals = [Total(float(vega), lacking) for vega in (*grid.sum(axis=0), grid.sum())]
    return {"out_vega": rows, "out_vega_total": [_total_cells(totals, morning.blotter.size)]}
