"""The `stat` argument."""

from typing import Annotated

from heston_xl.engines.statistics import ALL_STATISTICS, NUMBERED_STATISTICS
from heston_xl.errors import InputError
from heston_xl.parsing.numbers import is_blank, number_or_nan
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import grid, is_default
from heston_xl.pricing.settings import StatisticChoice
from heston_xl.sheet.cells import Cells

FINCAD_STATISTIC = StatisticChoice(NUMBERED_STATISTICS)
Stat = Annotated[Cells, f"One statistic or a table of them: {FINCAD_STATISTIC.numbered}. Default: 1."]

_MOST_STATISTICS = 50  # Each may be a column as long as a book.
_NAMES = {plain(name) for name in ALL_STATISTICS}


def statistics_from(stat: object, offered: StatisticChoice, most: float = _MOST_STATISTICS) -> list[list[str]]:
    """Their names, in the shape given."""
    if is_default(stat, "stat"):
        return [["value"]]
    if type(stat) is float:
        return [[offered.read(stat, "stat")]]
    cells = grid(stat, "stat")
    if len(cells.rows) * cells.width > most:
        raise cells.wrong_shape(f"have at most {most}")
    if len(cells.rows) > 1 and _is_header(cells.rows[0]):
        cells = cells.take(range(1, len(cells.rows)))
    if len(cells.rows) == 1:
        return [[offered.read(cell, "stat") for cell in cells.rows[0]]]
    return cells.decode(lambda *row: [offered.read(cell, "the statistic") for cell in row])


def statistic_list(stat: object, offered: StatisticChoice) -> list[str]:
    """For a function that gives a column for each."""
    shape = statistics_from(stat, offered)
    if len(shape) > 1 and len(shape[0]) > 1:
        raise InputError(f"stat has {len(shape)} × {len(shape[0])} cells, but must be one row or column.")
    return [name for row in shape for name in row]


def _is_header(row: list[object]) -> bool:
    """It must start with a word such as "stat", since any other text could be a misspelt statistic."""
    labels = [plain(str(cell)) for cell in row if not is_blank(cell)]
    return labels[0].startswith("stat") and not any(label in _NAMES or number_or_nan(label) > 0.0 for label in labels)
