"""The ranges that a button fills. A template presses the button once, so that it opens on its example's results."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Workbook, Worksheet, corners
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.look import Style

_PREFIX = "hx_"


class ResultColumn(NamedTuple):
    """A column of text has no `number_format`."""

    heading: str
    width: float
    number_format: str = ""
    wraps: bool = False

    @property
    def style(self) -> Style:
        if self.number_format:  # A number that is too wide shrinks, where it would else show as ###.
            return {**look.TEXT, "num_format": self.number_format, "align": "right", "shrink": True}
        return {**look.TEXT, "align": "left", "indent": 1, "text_wrap": self.wraps, "shrink": not self.wraps}

    @property
    def heading_style(self) -> Style:
        return look.HEADER if self.number_format else {**look.LEFT_HEADER, "indent": 1}


def widths(columns: Sequence[ResultColumn]) -> list[float]:
    return [column.width for column in columns]


class _Area(NamedTuple):
    sheet: Worksheet
    place: str
    styles: Sequence[Sequence[Style]]  # by row and then column; the last row's hold for all later rows


class ButtonResults:
    """Names are given without their `hx_`."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._areas: dict[str, _Area] = {}

    def fixed(self, name: str, sheet: Worksheet, first: str, styles: Sequence[Sequence[Style]]) -> None:
        """A range with a style for each of its cells."""
        top, left, _, _ = corners(first)
        place = f"{first}:{xl_rowcol_to_cell(top + len(styles) - 1, left + len(styles[0]) - 1)}"
        self._add(name, _Area(sheet, place, styles))
        self.write(name, [[None] * len(row) for row in styles])

    def growing(self, name: str, sheet: Worksheet, first: str, styles: Sequence[Style]) -> str:
        """A range that runs to the end of the sheet, with a style for each column. It returns its place."""
        place = f"{first}:{xl_col_to_name(corners(first)[1] + len(styles) - 1)}{LAST_ROW}"
        sheet.style_columns(first, styles)
        self._add(name, _Area(sheet, place, [styles]))
        return place

    def table(self, name: str, sheet: Worksheet, first: str, columns: Sequence[ResultColumn], gap: int = 0) -> str:
        """As `growing`, with its headings in the row of `first`, and then `gap` rows that are left for totals."""
        top, left, _, _ = corners(first)
        for offset, column in enumerate(columns):
            sheet.put(xl_rowcol_to_cell(top, left + offset), column.heading, column.heading_style)
        if any(len(column.heading) > column.width for column in columns):
            sheet.xlsx.set_row(top, 31)
        return self.growing(name, sheet, xl_rowcol_to_cell(top + 1 + gap, left), [each.style for each in columns])

    def column(self, name: str, index: int, rows: int | None = None) -> CellFormula:
        """One column of a range, counted from 0; or only its first rows."""
        sheet, place, _ = self._areas[name]
        top, left, bottom, _ = corners(place)
        ends = top, bottom if rows is None else top + rows - 1
        return sheet.cells(":".join(xl_rowcol_to_cell(row, left + index) for row in ends))

    def cell(self, name: str, row: int, column: int = 0) -> CellFormula:
        sheet, place, _ = self._areas[name]
        top, left, _, _ = corners(place)
        return sheet.cells(xl_rowcol_to_cell(top + row, left + column))

    def tables_of(self, button: str, **instead: Any) -> Mapping[str, Any]:
        """What the button would write, if some ranges held other cells."""
        assert self._book.press
        named = {name: cells.value for name, cells in self._book.named.items() if name.startswith(_PREFIX)}
        ranges = named | {_PREFIX + name: cells for name, cells in instead.items()}
        return self._book.press(button, {name: c if isinstance(c, list) else [[c]] for name, c in ranges.items()})

    def press(self, button: str) -> None:
        for name, rows in self.tables_of(button).items():
            self.write(name, rows)

    def write(self, name: str, rows: Sequence[Sequence[Any]]) -> None:
        sheet, place, styles = self._areas[name]
        top, left, _, _ = corners(place)
        for r, row in enumerate(rows):
            for c, (cell, style) in enumerate(zip(row, styles[min(r, len(styles) - 1)], strict=False)):
                sheet.put(xl_rowcol_to_cell(top + r, left + c), None if cell == "" else cell, style)
            sheet.fit_row(top + r)
        self._book.named[_PREFIX + name] = CellFormula(_PREFIX + name, sheet.cells(place).value)

    def _add(self, name: str, area: _Area) -> None:
        self._areas[name] = area
        self._book.name(_PREFIX + name, area.sheet.cells(area.place))
