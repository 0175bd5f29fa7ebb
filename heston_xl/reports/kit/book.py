"""A workbook under construction. Whatever is put in a cell comes back as a reference that knows its value."""

import datetime
import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_col_to_name, xl_range_abs, xl_rowcol_to_cell

from heston_xl.reports.kit import look
from heston_xl.reports.kit.formulas import CellFormula, formula
from heston_xl.reports.kit.look import CellFormat, Style
from heston_xl.serial_dates import to_serial

LAST_ROW, LAST_COLUMN = 1_048_576, "AMJ"
"""A table that runs to these cannot be outgrown. Some versions of Calc have no later column."""

PressButton = Callable[[str, Mapping[str, Any]], Mapping[str, Any]]

_ROW_POINTS = 16.5
_LEGEND = "Type in the yellow cells. If a result shows an error, select it and press Explain in the Heston menu."


class Workbook:
    """`catalogue` is that of `heston_xl.sheet`. `prefix` goes before each call: Excel's "[1]!", or nothing.

    `press` is given a button's name and the cells of the `hx_` ranges, and returns the tables that it would write.
    """

    def __init__(self, catalogue: Mapping[str, Any], prefix: str, press: PressButton | None = None) -> None:
        self.catalogue, self.prefix, self.press = catalogue, prefix, press
        self.named: dict[str, CellFormula] = {}
        self.shapes: dict[str, tuple[int, int]] = {}  # the rows and the columns of each named range
        self.functions: set[str] = set()
        self._file = io.BytesIO()
        self.xlsx = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self.xlsx.set_properties({"author": "heston-xl", "created": datetime.datetime(2026, 1, 1)})  # Reproducible
        self.xlsx.set_size(2200, 1300)

    def sheet(self, name: str, title: str, subtitle: str, widths: Sequence[float], wraps: bool = False) -> "Worksheet":
        """Column A is a margin and `widths` start at B. Rows 1 to 3 are taken. If it `wraps`, rows fit their text."""
        return Worksheet(self, name, title, subtitle, widths, wraps)

    def call(self, name: str, *arguments: CellFormula | str | float) -> CellFormula:
        """A worksheet function, with the engine's result. Pass 0 for a default in the middle."""
        return CellFormula(
            self.spell(name, *arguments), self.catalogue[name].call(*(formula(a).value for a in arguments))
        )

    def spell(self, name: str, *arguments: CellFormula | str | float) -> str:
        """A call's text alone, for cells that are still blank."""
        self.functions.add(name)
        return f"{self.prefix}{name}({','.join(formula(argument).text for argument in arguments)})"

    def name(self, name: str, cells: CellFormula) -> CellFormula:
        self.xlsx.define_name(name, f"={cells}")
        self.named[name] = CellFormula(name, cells.value)
        if "(" not in cells.text:
            top, left, bottom, right = corners(cells.text.rpartition("!")[2])
            self.shapes[name] = bottom - top + 1, right - left + 1
        return self.named[name]

    def close(self) -> bytes:
        self.xlsx.close()
        return self._file.getvalue()


class Worksheet:
    """Places are written "B5" or "B5:D9". `xlsx` is XlsxWriter's worksheet, for whatever is not here."""

    def __init__(
        self, book: Workbook, name: str, title: str, subtitle: str, widths: Sequence[float], wraps: bool
    ) -> None:
        self.book, self.name = book, name
        self._values: dict[tuple[int, int], Any] = {}
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._wrapped_columns: list[int] = []
        self._pixels = [round(7 * width + 5) for width in (1.5, *widths)]
        self.xlsx = book.xlsx.add_worksheet(name)
        for column, pixels in enumerate(self._pixels):
            self.xlsx.set_column_pixels(column, column, pixels)
        if not wraps:
            self.xlsx.set_default_row(_ROW_POINTS)
        self.xlsx.set_row(0, 30)
        self.xlsx.hide_gridlines(2)
        self.xlsx.set_landscape()
        self.xlsx.set_paper(9)
        self.xlsx.set_margins(0.4, 0.4, 0.4, 0.4)
        self.xlsx.fit_to_pages(1, 0)  # Headings are not repeated on each page, or Calc draws false page breaks.
        self.put("B1", title, look.TITLE)
        self.put("B2", subtitle or None, look.NOTE)

    def cells(self, place: str) -> CellFormula:
        """A reference that any sheet can use, with the values put there so far.

        Of a range that runs to the `LAST_ROW` or the `LAST_COLUMN`, they end with its last filled cell.
        """
        top, left, bottom, right = corners(place)
        text = f"{quote_sheetname(self.name)}!{xl_range_abs(top, left, bottom, right)}"
        if bottom == LAST_ROW - 1:
            inside = ((r, c) for (r, c), value in self._values.items() if value is not None and left <= c <= right)
            filled = [(top, left), *((r, c) for r, c in inside if r >= top)]
            bottom = max(r for r, _ in filled)
            right = max(c for _, c in filled) if xl_col_to_name(right) == LAST_COLUMN else right
        rows = [[self._values.get((r, c)) for c in range(left, right + 1)] for r in range(top, bottom + 1)]
        return CellFormula(text, rows if ":" in place else rows[0][0])

    def relative(self, place: str) -> CellFormula:
        """As `cells`, but relative and without the sheet's name, as one would type it to fill down."""
        return CellFormula(place, self.cells(place).value)

    def put(self, place: str, content: Any, style: Style = look.LABEL) -> CellFormula:
        """One cell: text, a number, a date, None or a `CellFormula`. A range is merged."""
        row, column, bottom, right = corners(place)
        if ":" in place:
            self.xlsx.merge_range(row, column, bottom, right, "", self._format(style))
        if isinstance(content, CellFormula):
            [[value]] = content.value if isinstance(content.value, list) else [[content.value]]
            self._write(row, column, value, style)
            written = (f"={content}", self._format(style), self._values[row, column])
            if self.book.prefix and self.book.prefix in content.text:
                # Excel shows a plain formula's call behind an @, and a copy of it would then drop all but one result.
                self.xlsx.write_dynamic_array_formula(row, column, row, column, *written)
            else:
                self.xlsx.write_formula(row, column, *written)
        else:
            self._write(row, column, content, style)
        return self.relative(xl_rowcol_to_cell(row, column))

    def row(self, place: str, contents: Sequence[Any], style: Style = look.LABEL) -> None:
        row, column, _, _ = corners(place)
        for offset, content in enumerate(contents):
            self.put(xl_rowcol_to_cell(row, column + offset), content, style)

    def spill(self, place: str, call: CellFormula, styles: Sequence[Style], room: int = 0) -> CellFormula:
        """A table result from the cell `place`, with a style per column. Returns the rows that it may fill.

        Nothing spills in Calc or before Excel 2021, so a result that may grow needs `room` rows. There the spare
        ones hold #N/A, which is hidden and which charts skip, but a result of one row is repeated in all.
        """
        top, left, _, _ = corners(place)
        rows = call.value
        last, right = top + max(room, len(rows)) - 1, left + len(rows[0]) - 1
        write = self.xlsx.write_dynamic_array_formula if self.book.prefix else self.xlsx.write_array_formula
        write(top, left, last, right, f"={call}", self._format(styles[0]), rows[0][0])
        self._values[top, left] = rows[0][0]
        for row in range(top, last + 1):
            values = rows[row - top] if row - top < len(rows) else [None] * len(styles)
            for column, (value, style) in enumerate(zip(values, styles, strict=True), left):
                if (row, column) != (top, left):
                    self._write(row, column, value, style)
        whole = f"{place}:{xl_rowcol_to_cell(last, right)}"
        if room:
            self.restyle_if(whole, f"ISNA({place})", look.HIDDEN)
        return self.cells(whole)

    def heading(self, place: str, text: str) -> None:
        """A section's bar across a range."""
        _, left, _, right = corners(place)
        self.row(place, [text, *[None] * (right - left)], look.HEADING)

    def legend(self) -> None:
        self.put("B3", _LEGEND, look.NOTE)

    def field(self, place: str, label: str, value: Any, kind: CellFormat, name: str = "") -> CellFormula:
        """A label, and an input on its right."""
        row, column, _, _ = corners(place)
        self.put(place, label)
        cell = self.inputs(xl_rowcol_to_cell(row, column + 1), [[value]], [kind])
        return self.book.name(name, cell) if name else cell

    def inputs(self, place: str, rows: Sequence[Sequence[Any]], kinds: Sequence[CellFormat]) -> CellFormula:
        """A range of inputs with a kind per column. Rows past those given are left blank."""
        top, left, bottom, _ = corners(place)
        for offset, kind in enumerate(kinds):
            style = {**look.INPUT, "num_format": kind.number_format}
            for index in range(bottom - top + 1):
                self._write(top + index, left + offset, rows[index][offset] if index < len(rows) else None, style)
            if kind.validation:
                refusal = {"error_title": "Heston", "error_message": f"This must be {kind.rule}."}
                self.xlsx.data_validation(top, left + offset, bottom, left + offset, {**kind.validation, **refusal})
        return self.cells(place)

    def restyle_if(self, place: str, condition: str, style: Style) -> None:
        """A conditional format. `condition` is written for the first cell of `place`."""
        rule = {"type": "formula", "criteria": f"={condition}", "format": self._format(style)}
        self.xlsx.conditional_format(place, rule)

    def style_columns(self, place: str, styles: Sequence[Style], like: str = "") -> None:
        """Styles every cell that has no style of its own, in the columns from that of `place` on.

        They keep their widths, or take that of the cell `like`.
        """
        for column, style in enumerate(styles, corners(place)[1]):
            pixels = self._pixels[corners(like)[1] if like else min(column, len(self._pixels) - 1)]
            self.xlsx.set_column_pixels(column, column, pixels, self._format(style))
            self._wrapped_columns += [column] * bool(style.get("text_wrap"))

    def fit_row(self, row: int) -> None:
        """Makes a row, counted from 0, tall enough for its wrapped text. Calc does not as it opens a file."""
        lines = (
            len(textwrap.wrap(str(self._values[row, column] or ""), self._pixels[column] * 10 // 65))
            for column in self._wrapped_columns
            if (row, column) in self._values
        )
        if (most := max(lines, default=1)) > 1:
            self.xlsx.set_row(row, 15 * most)

    def size(self, place: str) -> tuple[int, int]:
        """Width and height in pixels, with rows of the usual height."""
        top, left, bottom, right = corners(place)
        return sum(self._pixels[left : right + 1]), round((bottom - top + 1) * _ROW_POINTS * 4 / 3)

    def _format(self, style: Style) -> Any:
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self.book.xlsx.add_format(dict(style))
        return self._formats[key]

    def _write(self, row: int, column: int, value: Any, style: Style) -> None:
        value = to_serial(value) if isinstance(value, datetime.date) else value
        if not isinstance(value, str | int | float | None):
            raise ValueError(f"{self.name}!{xl_rowcol_to_cell(row, column)} would open on {value}")
        self._values[row, column] = value
        write = self.xlsx.write_string if isinstance(value, str) else self.xlsx.write
        write(row, column, value, self._format(style))


def corners(place: str) -> tuple[int, int, int, int]:
    """Top, left, bottom and right, counted from 0."""
    first, _, last = place.partition(":")
    return (*xl_cell_to_rowcol(first), *xl_cell_to_rowcol(last or first))
