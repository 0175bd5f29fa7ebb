"""The filled part of a roomy table. A host copies every cell that it passes to a function, so only that part goes."""

from heston_xl.reports.kit.formulas import CellFormula


def height(table: CellFormula) -> CellFormula:
    """The number of rows down to the last that holds anything, and at least 1."""
    last = max(n for n, row in enumerate(table.value, 1) if any(cell is not None for cell in row))
    return CellFormula(f"MAX(SUMPRODUCT(MAX((1-ISBLANK({table}))*ROW({table})))-ROW(INDEX({table},1,1))+1,1)", last)


def first_rows(table: CellFormula, count: CellFormula) -> CellFormula:
    width = len(table.value[0])
    return CellFormula(f"INDEX({table},1,1):INDEX({table},{count},{width})", table.value[: count.value])
