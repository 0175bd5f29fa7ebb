"""The tables of a saved web page. Many a download that is named .xls is one too."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from lxml import etree

from heston_xl.errors import InputError
from heston_xl.parsing.formats.limits import LONGEST_TEXT, check_size, collected_sheets, distinct_names
from heston_xl.parsing.tables import Table

_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_LONGEST_TITLE, _MOST_TITLES = 300, 10  # characters, and lines above a table
_WIDEST_SPAN = 1000  # the limit of the HTML standard


def html_tables(text: str, source: str) -> list[Table]:
    """Each table is named by its caption or the heading above it. The text above it becomes its titles."""
    check_size(source, cells=text.count("<") // 2)
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True)
    page = etree.fromstring(text.encode(), parser)
    for fault in parser.error_log.filter_from_fatals():  # The parser would drop the rest of the page.
        raise InputError(f"{source} is not a web page that can be read: {fault.message.strip()}.")
    found = [] if page is None else list(_titled_tables(page))
    if not found:
        raise InputError(f"{source} is a web page or an XML file with no table. Copy the table into a sheet instead.")
    lowered = text.lower()
    if lowered.rfind("</table") < lowered.rfind("<table"):
        raise InputError(f"{source} ends in the middle of a table. Was the download cut short?")
    names = distinct_names(name or f"table {place}" for place, (_, name, _) in enumerate(found, 1))
    sheets = collected_sheets(zip(names, (_rows(table, source) for table, _, _ in found), strict=True), source)
    return [dataclasses.replace(sheet, titles=titles) for sheet, (_, _, titles) in zip(sheets, found, strict=True)]


def _titled_tables(page: Any) -> Iterator[tuple[Any, str, list[list[object]]]]:
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.text = " "
    for raised in page.iter("sup"):  # A footnote's mark would pass for one more digit of the number before it.
        if "".join(raised.itertext()).strip()[:1].isdigit():
            raised.text = f"^{raised.text or ''}"
    name, titles = "", list[list[object]]()
    for element in page.iter("table", "p", *_HEADINGS):
        if element.tag != "table":
            if title := _text(element)[:_LONGEST_TITLE]:
                name = name if element.tag == "p" else title
                titles.append([title])
        elif element.find(".//table") is None and element.find(".//tr") is not None:  # An outer one lays out the page.
            if (caption := element.find("caption")) is not None:
                titles.append([name := _text(caption)[:_LONGEST_TITLE]])
            yield element, name, titles[-_MOST_TITLES:]
            name, titles = "", []


def _rows(table: Any, source: str) -> Iterator[tuple[int, list[object]]]:
    """A cell that spans columns stands in the first of them, and one that spans rows in each."""
    spanning: dict[int, tuple[object, int]] = {}  # By column, a cell and the last row that it covers
    for number, row in enumerate(table.iter("tr"), 1):
        spanning = {place: span for place, span in spanning.items() if span[1] >= number}
        cells, place = {place: cell for place, (cell, _) in spanning.items()}, 0
        for element in row.iterchildren("td", "th"):
            while place in cells:
                place += 1
            last_row = number + _span(element, "rowspan") - 1
            for cell in (_text(element)[:LONGEST_TEXT] or None, *[None] * (_span(element, "colspan") - 1)):
                cells[place] = cell
                if last_row > number:
                    spanning[place] = (cell, last_row)
                place += 1
            check_size(source, columns=place)
        yield number, [cells.get(place) for place in range(max(cells, default=-1) + 1)]


def _span(element: Any, name: str) -> int:
    text = element.get(name, "").strip()
    count = max(int(text[:7]), 1) if text.isdecimal() else 1
    return min(count, _WIDEST_SPAN) if name == "colspan" else count


def _text(element: Any) -> str:
    return " ".join("".join(element.itertext()).split())
