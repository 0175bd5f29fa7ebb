"""LibreOffice's .ods workbooks (OpenDocument 1.3, part 3, section 9).

The XML is read with lxml, because the ready-made readers turn an error value into a blank, which would give
way to a default, or expand repeated cells before their number can be checked.
"""

import datetime
import io
import itertools
from collections.abc import Iterator
from typing import Any

from lxml import etree

from heston_xl.parsing.formats.limits import check_size, collected_sheets
from heston_xl.parsing.tables import Table

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


def ods_sheets(content: bytes, source: str) -> list[Table]:
    """The visible sheets in a workbook's content.xml, with the values that their formulas had when it was saved."""
    by_sheet = itertools.groupby(_visible_rows(content), key=lambda found: found[0])
    return collected_sheets(((name, _numbered(rows, source)) for name, rows in by_sheet), source)


def _visible_rows(content: bytes) -> Iterator[tuple[str, Any]]:
    """Each row's element with its sheet's name. A row is freed once it has been read."""
    hidden_styles = set()
    wanted = (f"{_STYLE}table-properties", f"{_TABLE}table-row")
    for _, element in etree.iterparse(io.BytesIO(content), tag=wanted, resolve_entities=False):
        if element.tag == wanted[0]:
            if element.get(f"{_TABLE}display") == "false":
                hidden_styles.add(element.getparent().get(f"{_STYLE}name"))
            continue
        sheet = next(element.iterancestors(f"{_TABLE}table"))
        if sheet.get(f"{_TABLE}style-name") not in hidden_styles:
            yield sheet.get(f"{_TABLE}name", ""), element
        element.clear()


def _numbered(rows: Iterator[tuple[str, Any]], source: str) -> Iterator[tuple[int, list[object]]]:
    last = 0
    for _, row in rows:
        first, last = last + 1, last + max(int(row.get(f"{_TABLE}number-rows-repeated", 1)), 1)
        if cells := _cells(row, source):
            check_size(source, rows=last, cells=(last - first + 1) * len(cells))
            yield from ((number, cells) for number in range(first, last + 1))


def _cells(row: Any, source: str) -> list[object]:
    """Without the blanks that Calc writes up to the sheet's last column."""
    cells: list[object] = []
    width = 0
    for cell in row.iterchildren(*_CELLS):
        repeats = max(int(cell.get(f"{_TABLE}number-columns-repeated", 1)), 1)
        if (value := _value(cell)) is not None:
            check_size(source, columns=width + repeats)
            cells += [None] * (width - len(cells)) + [value] * repeats
        width += repeats
    return cells


def _value(cell: Any) -> object:
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            shown = _text(cell) if cell.get(f"{_TABLE}formula") else ""
            # Older releases of Calc store an error as 0, and name it only in its text.
            return shown if shown.startswith(("#", "Err:")) and shown != "###" else float(cell.get(f"{_OFFICE}value"))
        case "date":
            return datetime.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value"))
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
        case None:  # A formula that was never calculated is no blank.
            return _text(cell) or (None if len(cell) else cell.get(f"{_TABLE}formula"))
    return cell.get(f"{_OFFICE}string-value") or _text(cell) or None


def _text(cell: Any) -> str:
    for space in cell.iter(*_SPACES):
        space.text = " "
    return "\n".join("".join(paragraph.itertext()) for paragraph in cell.iterchildren(f"{_TEXT}p"))
