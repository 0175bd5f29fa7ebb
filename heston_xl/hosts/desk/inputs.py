"""The inputs of a Desk workbook, under the names that its sheets give them."""

from collections.abc import Sequence

from heston_xl.argument_names import ArgumentNames
from heston_xl.errors import InputError
from heston_xl.hosts import regional
from heston_xl.hosts.named_ranges import PREFIX, Ranges
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.settings import Setting
from heston_xl.parsing.tables import Table, grid, one_cell
from heston_xl.readers.snapshots import only_snapshot, snapshots_in
from heston_xl.risk.settings import MORNING_SETTINGS, DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.cells import Cell, Rows

DESK_NAMES = ArgumentNames(
    spot="Spot price (sheet Market)",
    date="Date of the quotes (sheet Market)",
    rate="Interest rate (sheet Market)",
    dividend_yield="Dividend yield (sheet Market)",
    dividends="Cash dividends (sheet Market)",
    sheet="Sheet to load (sheet Market)",
    compare="hxCompare",
    setting_prefix="the setting ",
    give="Fill in",
)

_SETTING = "set_"


class DeskInputs:
    """A range that the workbook lacks is blank."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges

    def cells(self, name: str) -> Rows:
        rows: Rows = regional.settled(self.ranges.get(name, [[None]]), PREFIX + name)
        return rows

    def cell(self, name: str) -> object:
        """None if it is blank. Unlike in a formula, a 0 is a number."""
        return one_cell(self.cells(name), PREFIX + name)

    def table(self, name: str, title: str) -> Table | None:
        """With its header, or None if it has no rows under that."""
        cells = grid(self.cells(name), title)
        return cells if len(cells.rows) > 1 else None

    def pasted(self, name: str) -> Rows:
        """With blank rows on top, so that a message numbers its rows as the sheet does."""
        rows, top = self.cells(name), self.cell(f"{name}_row")
        blank: list[Cell] = [None] * len(rows[0])
        return [blank] * (int(top) - 1 if isinstance(top, int | float) else 0) + rows

    def fit_settings(self) -> Rows:
        """The cell hx_set_model holds the setting `model`, and so on. hx_settings has any others, as text."""
        chosen = ((name.removeprefix(_SETTING), self.cell(name)) for name in self.ranges if name.startswith(_SETTING))
        rows: Sequence[Sequence[object]] = [
            *([name, cell] for name, cell in chosen if cell is not None),
            [self.cell("settings"), None],
        ]
        return [[*row] for row in rows]  # type: ignore[list-item]

    def run_settings(self, known: Sequence[Setting] = MORNING_SETTINGS) -> DeskSettings:
        return DeskSettings.of(settings_from(self.cell("run_settings"), known))

    def snapshot(self, name: str, sheet: str) -> Snapshot | None:
        if all(is_blank(cell) for row in self.cells(name) for cell in row):
            return None
        title = f"The sheet {sheet}"
        return only_snapshot(snapshots_in(grid(self.cells(name), title)), title)

    def today(self) -> Snapshot:
        if (snapshot := self.snapshot("snapshot", "Snapshot")) is None:
            raise InputError("The sheet Snapshot is empty. Press Calibrate first.")
        return snapshot
