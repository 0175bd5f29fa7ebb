"""Formulas that tell when what a button stored is older than its inputs.

The button stores the name and the checksum of each `hx_` range that it read. A row for each input, on a sheet of
workings, finds its checksum now and looks for it among those.
"""

from collections.abc import Mapping

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.results import ButtonResults

_MOST_INPUTS = 60
_FIRST_ROW = 5
# A host copies every cell that it passes, so a table without end is cut to the first of these sizes that holds it.
_HEIGHTS = (50, 200, 500, 1000, 1500, 2500, 4000, 6000, 10_000, 20_000, 100_000)
_WIDTHS = (8, 12, 16, 24, 32, 48, 64, 128, 256)
_STORES = ("GH", "IJ")  # For each button, the columns of its checksums and of the marks of what has changed.


class Freshness:
    """It takes columns B to J of its sheet, and serves two buttons."""

    def __init__(self, sheet: Worksheet, results: ButtonResults) -> None:
        self._sheet, self._results = sheet, results
        self._rows: dict[str, int] = {}
        self._columns: dict[str, str] = {}
        sheet.row("B4", ["Input", "Rows", "Columns", "Checksum now", None, *["Stored", "Changed"] * 2], look.HEADER)

    def store(self, name: str) -> None:
        """Makes the range into which a button writes its checksums."""
        self._columns[name] = columns = _STORES[len(self._columns)]
        self._results.fixed(name, self._sheet, f"{columns[0]}{_FIRST_ROW}", [[look.TEXT]] * _MOST_INPUTS)

    def changed(self, store: str, inputs: Mapping[str, str], otherwise: CellFormula | None = None) -> CellFormula:
        """The words for the first of the inputs that has changed, or else empty text. Call it after the button."""
        stored, text, value = (
            self._results.column(store, 0),
            str(otherwise or '""'),
            otherwise.value if otherwise else "",
        )
        for name, words in reversed([*inputs.items()]):
            row = self._row(name)
            now = self._sheet.cells(f"E{row}")
            is_changed = CellFormula(
                f"IFERROR(IF(SUMPRODUCT(--({stored}={now}))=0,1,0),1)", int([now.value] not in stored.value)
            )
            self._sheet.put(place := f"{self._columns[store][1]}{row}", is_changed)
            text, value = f'IF({self._sheet.cells(place)}=1,"{words}",{text})', words if is_changed.value else value
        return CellFormula(text, value)

    def filled_part(self, name: str) -> CellFormula:
        """A reference to enough of a table without end to hold all that is in it."""
        whole, row = self._sheet.book.named[f"hx_{name}"], self._row(name)
        height, width = (self._sheet.cells(f"{column}{row}") for column in "CD")
        return CellFormula(f"INDEX({whole},1,1):INDEX({whole},{height},{width})", whole.value)

    def _row(self, name: str) -> int:
        if name not in self._rows:
            row = self._rows[name] = _FIRST_ROW + len(self._rows)
            self._sheet.put(f"B{row}", name)
            self._checksum(name, row)
        return self._rows[name]

    def _checksum(self, name: str, row: int) -> None:
        """Calc passes a single blank cell as 0, and passes no range with an error value. Both are got round here."""
        sheet, book = self._sheet, self._sheet.book
        cells = whole = book.named[f"hx_{name}"]
        if book.shapes[whole.text][0] > LAST_ROW // 2:
            self._size(whole, row)
            cells = self.filled_part(name)
        cleaned = CellFormula(f'IF(ISERROR({cells}),"#error",IF(ISBLANK({cells}),"",{cells}))', cells.value)
        found = book.call("hxChecksum", cleaned)
        text = found.text
        if isinstance(cells.value, list):  # Most tables have no error, and go as they are.
            text = f"IF(SUMPRODUCT(--ISERROR({cells}))=0,{book.spell('hxChecksum', cells)},{text})"
        sheet.spill(f"E{row}", CellFormula(f'"{name} "&{text}', [[f"{name} {found.value[0][0]}"]]), [look.TEXT])

    def _size(self, whole: CellFormula, row: int) -> None:
        filled = [
            (r, c) for r, cells in enumerate(whole.value, 1) for c, cell in enumerate(cells, 1) if cell is not None
        ]
        all_rows, all_columns = f"ROWS({whole})", f"COLUMNS({whole})"

        def least(sizes: tuple[int, ...], corner: str, most: str, needed: int) -> CellFormula:
            text = most
            for size in reversed(sizes):
                part = f"INDEX({whole},1,1):INDEX({whole},{corner.format(size)})"
                text = f"IF(COUNTA({part})=COUNTA({whole}),{size},{text})"
            return CellFormula(text, next(size for size in sizes if size >= needed))

        height = least(_HEIGHTS, f"{{}},{all_columns}", all_rows, max((r for r, _ in filled), default=0))
        width = CellFormula(all_columns, len(whole.value[0]))
        if self._sheet.book.shapes[whole.text][1] > _WIDTHS[-1]:
            width = least(_WIDTHS, f"{all_rows},{{}}", all_columns, max((c for _, c in filled), default=0))
        self._sheet.row(f"C{row}", [height, width])
