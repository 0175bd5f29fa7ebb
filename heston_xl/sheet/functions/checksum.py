"""A checksum, by which a workbook can tell that a stored result is older than its inputs."""

import hashlib
from typing import Annotated

from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import CellError, Cells, Rows

_ERROR_TEXT = "#error"
"""It stands for any error value, since Calc passes none to a function. The templates' formulas use the same text."""


@worksheet_function(cells=[["strike", "volatility"], [100, 0.2]])
def hxChecksum(
    cells: Annotated[Cells, "Any range. Blank rows below it and blank columns beside it do not count."],
) -> Rows:
    """Sixteen letters and digits that change whenever a value in the range changes or moves. Keep them beside a result
    that you paste as values, and compare later to see whether that result is out of date.

    Numbers count to 15 digits. Formats and formulas do not count, but only values.
    """
    rows = cells if isinstance(cells, list | tuple) else [[cells]]
    if not all(isinstance(row, list | tuple) for row in rows):
        rows = [rows]
    filled = [
        (r, c, _spelling(cell)) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell not in (None, "")
    ]
    # The first letter keeps a spreadsheet from ever reading it as a number.
    return [["h" + hashlib.sha256(ascii(filled).encode()).hexdigest()[:15]]]


def _spelling(cell: object) -> str:
    """TRUE is 1, as Calc passes it."""
    if isinstance(cell, int | float):
        return f"{cell + 0:z.15g}" if isinstance(cell, float) or abs(cell) < 1e300 else "huge"
    return f"'{_ERROR_TEXT if isinstance(cell, CellError) else cell}"
