"""The table of scenarios."""

import dataclasses
from collections.abc import Sequence
from random import Random
from typing import Any

from heston_xl import InputError
from heston_xl.parsing.tables import grid
from heston_xl.readers.scenario_table import read_scenario_file, read_scenarios
from heston_xl.risk.scenarios import BadMove, MarketMove
from heston_xl.sheet.arguments.market import without_padding
from tools.fuzz.oracles import require
from tools.fuzz.readings import Reader, Records, read_cells
from tools.fuzz.table_cases import TableSample, any_case, filled_places

# The headings of each move, in the order of the fields of `MarketMove`, and its usual range.
_MOVES = (
    (("spot", "Spot shock"), -0.5, 0.5),
    (("vol", "Volatility", "vol shift"), -0.1, 0.3),
    (("skew",), -0.03, 0.03),
    (("rate", "Rates"), -0.02, 0.02),
    (("yield", "Dividend yield"), -0.02, 0.02),
    (("days",), 0.0, 30.0),
)
_NAMES = ("Crash", "Sell-off", "A quiet week", "2008", "Rates up, spot down", "+10%", "Krise \xe9", None)


def _records(moves: Sequence[MarketMove | BadMove]) -> Records:
    return {
        index: InputError(move.reason) if isinstance(move, BadMove) else dataclasses.astuple(move)[1:]
        for index, move in enumerate(moves)
    }


READER = Reader(
    "the reader of scenarios",
    lambda cells: _records(read_scenarios(without_padding(grid(cells, "scenarios")))),
    lambda path: _records(read_scenario_file(path)),
)


def case(random: Random) -> None:
    chosen = random.sample(range(len(_MOVES)), random.randint(1, len(_MOVES)))
    labels = random.choice(((), ("name",), ("name",), ("Scenario", "Comment")))
    rows: list[list[Any]] = [[*labels, *(random.choice(_MOVES[move][0]) for move in chosen)]]
    truths = []
    for _ in range(random.randint(1, 6)):
        given = [move for move in chosen if move == chosen[0] or random.random() < 0.6]
        moves = {move: round(random.uniform(*_MOVES[move][1:]), random.choice((2, 3, 4))) for move in given}
        rows.append([*(random.choice(_NAMES), "as agreed")[: len(labels)], *map(moves.get, chosen)])
        truths.append([moves.get(move, 0.0) for move in range(len(_MOVES))])
    if random.random() < 0.05:
        require([*read_cells(READER, rows).records.values()] == truths, "a scenario is not what was typed", rows)
    else:
        any_case(random, _sample(rows, labels))


def _sample(rows: list[list[Any]], labels: Sequence[str]) -> TableSample:
    """A row that loses its only cell is blank, and the rows below it then move up."""

    def records_of_row(row: int) -> range:
        return range(row - 1, row if sum(cell is not None for cell in rows[row]) > 1 else len(rows))

    return TableSample(READER, rows, filled_places(rows, labels), records_of_row)
