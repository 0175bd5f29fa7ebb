"""What every sheet of the Desk has: a status line that turns red when a stored result is out of date."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from heston_xl.reports.kit import alarms, look
from heston_xl.reports.kit.book import LAST_COLUMN, LAST_ROW, Workbook, Worksheet, corners
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.freshness import Freshness
from heston_xl.reports.kit.look import CellFormat
from heston_xl.reports.kit.results import ButtonResults

StatusKind = Literal["fit", "run"]
PASTE_ROW = 6

_PASTED, _STYLED_COLUMNS = {**look.TEXT, "align": "left"}, 64
_YELLOW_ROWS = 30
_STATUS_PIXELS = 1450
_STATUS_PLACES = {"fit": 5, "run": 12}  # rows in column L of the workings


class DeskFrame:
    """Sheets are added in the order of their tabs, and filled afterwards."""

    def __init__(self, book: Workbook) -> None:
        self.book, self.results = book, ButtonResults(book)
        self._statuses: list[tuple[Worksheet, StatusKind, str]] = []

    def sheet(
        self, name: str, title: str, hint: str, widths: Sequence[float], status: StatusKind, wraps: bool = False
    ) -> Worksheet:
        """Rows 1 to 4 are taken."""
        spare = max(_STATUS_PIXELS - 7 * sum(widths), 0) / 7  # A last column gives the status line room.
        sheet = self.book.sheet(name, title, "", [*widths, *[spare] * (spare > 0)], wraps)
        last = xl_col_to_name(len(widths) + (spare > 0))
        sheet.put(f"B4:{last}4", hint, {**look.NOTE, "font_size": 10, "shrink": True})
        self._statuses.append((sheet, status, last))
        return sheet

    def add_workings(self) -> None:
        """The last sheet, which is hidden."""
        self.workings = self.book.sheet("Workings", "Workings", "The other sheets read these cells.", [14] * 60)
        self.workings.xlsx.hide()
        self.freshness = Freshness(self.workings, self.results)
        for kind, row in _STATUS_PLACES.items():
            self.freshness.store(f"out_{kind}_checks")
            self.results.fixed(f"out_{kind}_status", self.workings, f"L{row}", [[look.TEXT]] * 3)
        # These are the spot and the value date. Only a user's own formulas read the date.
        self.results.fixed("out_market", self.workings, "L19", [[look.TEXT]] * 2)

    def pasted_table(self, name: str, sheet: Worksheet, rows: Sequence[Sequence[Any]]) -> None:
        """All of the sheet from `PASTE_ROW` down. It has no number format, since any column may get dates."""
        sheet.style_columns("A1", [_PASTED] * _STYLED_COLUMNS, like="B1")
        for place, row in enumerate(rows):
            sheet.row(f"A{PASTE_ROW + place}", row, _PASTED)
        sheet.xlsx.hide_gridlines(1)
        sheet.xlsx.freeze_panes(PASTE_ROW, 0)
        self.name_first_row(
            name, self.book.name(f"hx_{name}", sheet.cells(f"A{PASTE_ROW}:{LAST_COLUMN}{LAST_ROW}")), PASTE_ROW
        )

    def name_first_row(self, name: str, cells: CellFormula, top: int) -> None:
        """Tells the buttons where a table begins, so that their messages give the rows of the sheet."""
        place = f"L{23 + sum(each.endswith('_row') for each in self.book.named)}"
        self.workings.put(place, CellFormula(f"ROW(INDEX({cells},1,1))", top))
        self.book.name(f"hx_{name}_row", self.workings.cells(place))

    def typed_table(
        self,
        name: str,
        sheet: Worksheet,
        first: str,
        columns: Mapping[str, CellFormat],
        rows: Sequence[Sequence[Any]] = (),
    ) -> CellFormula:
        """A header, and inputs that go on to the end of the sheet. Only the first of them are yellow."""
        top, left, _, _ = corners(first)
        last = xl_col_to_name(left + len(columns) - 1)
        sheet.row(first, list(columns), look.HEADER)
        sheet.inputs(f"{xl_rowcol_to_cell(top + 1, left)}:{last}{top + 1 + _YELLOW_ROWS}", rows, list(columns.values()))
        sheet.style_columns(first, [{"num_format": kind.number_format, "shrink": True} for kind in columns.values()])
        return self.book.name(f"hx_{name}", sheet.cells(f"{first}:{last}{LAST_ROW}"))

    def add_status_lines(self, fit_inputs: Mapping[str, str], run_inputs: Mapping[str, str]) -> None:
        """Each input has the words that say it changed. A run is also out of date while its fit is."""
        of_fit = self._working_cell("L30", self.freshness.changed("out_fit_checks", fit_inputs))
        edited = self.freshness.changed("out_fit_checks", {"snapshot": "the sheet Snapshot"}, of_fit)
        of_run = self.freshness.changed("out_run_checks", {**run_inputs, "snapshot": "the fit"})
        self._name_status("fit", _alert(self._working_cell("L31", edited), "Calibrate", CellFormula('""', "")))
        self._name_status(
            "run",
            _alert(
                of_fit,
                "Calibrate and then Run",
                _alert(self._working_cell("L32", of_run), "Run", CellFormula('""', "")),
            ),
        )
        for status in self._statuses:
            self._status_line(*status)

    def _working_cell(self, place: str, content: CellFormula) -> CellFormula:
        self.workings.put(place, content)
        return self.workings.cells(place)

    def _name_status(self, kind: StatusKind, alert: CellFormula) -> None:
        """A conditional format can read another sheet only through a name."""
        row, (warning, failed) = _STATUS_PLACES[kind], (self.results.cell(f"out_{kind}_status", n) for n in (1, 2))
        alert = self.book.name(f"{kind}_alert", self._working_cell(f"L{row + 3}", alert))
        level = 2 if alert.value or failed.value else int(bool(warning.value))
        text = f'IF(OR({alert}<>"",{failed}>0),2,IF({warning}<>"",1,0))'
        self.book.name(f"{kind}_level", self._working_cell(f"L{row + 4}", CellFormula(text, level)))

    def _status_line(self, sheet: Worksheet, kind: StatusKind, last: str) -> None:
        alert, (line, warning) = (
            self.book.named[f"{kind}_alert"],
            (self.results.cell(f"out_{kind}_status", n) for n in (0, 1)),
        )
        colours = {f"{kind}_level=2": alarms.RED, f"{kind}_level=1": alarms.AMBER}
        alarms.banner(
            sheet, f"B2:{last}2", CellFormula(f"{alert}&{line}", alert.value + line.value), colours, height=21
        )
        shown = CellFormula(f'{warning}&""', warning.value or "")
        sheet.put(f"B3:{last}3", shown, {**look.TEXT, "font_color": look.RED, "shrink": True})


def _alert(changed: CellFormula, button: str, otherwise: CellFormula) -> CellFormula:
    before, after = "OUT OF DATE: ", f" changed. Press {button}.   |   "
    text = f'IF({changed}="",{otherwise},"{before}"&{changed}&"{after}")'
    return CellFormula(text, before + changed.value + after if changed.value else otherwise.value)
