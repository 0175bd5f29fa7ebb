"""Lines of text as a `Table`, whatever their encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heston_xl.errors import InputError
from heston_xl.parsing.dates import date_readings, tenor
from heston_xl.parsing.formats.code_pages import code_page
from heston_xl.parsing.formats.limits import LONGEST_TEXT, check_size, collected
from heston_xl.parsing.tables import Table

_SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie the earlier wins: a comma may be a decimal mark.
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|,])"?(?=[\r\n])')  # Excel's first line
_LINES_TO_JUDGE, _TEXT_TO_JUDGE = 200, 500_000
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes) -> str:
    """Only digits and column names are read, so a wrong legacy code page cannot change a number."""
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for zeros, encoding in ((data[1:64:2], "utf-16-le"), (data[0:64:2], "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig").removesuffix("\x1a")
    except UnicodeDecodeError:
        return data.decode(code_page(data), errors="replace").removesuffix("\x1a")


def table_from_text(text: str, source: str, separator: str | None = None) -> Table:
    """The lines of a CSV file. The separator is by default the one that splits them most evenly."""
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], text[declared.end() :]
    try:
        if separator is None:
            sample = "\n".join(text[:_TEXT_TO_JUDGE].splitlines()[:_LINES_TO_JUDGE])
            separator = _likeliest_separator(sample)
        check_size(source, rows=max(text.count("\n"), text.count("\r")))
        if separator != " ":  # Spaces may only line the columns up.
            check_size(source, cells=text.count(separator))
        table = collected(_split(text, separator), source)
    except csv.Error as error:
        raise InputError(f"{source} is not a CSV file: {error}.") from None
    if len(text) > LONGEST_TEXT:
        for number, row in zip(table.numbers, table.rows, strict=True):
            if row and max(map(len, row)) > LONGEST_TEXT:  # type: ignore[arg-type]
                raise InputError(
                    f"{source} row {number} has a cell of more than {LONGEST_TEXT:,} characters. Is a quote left open?"
                )
    return table


def _likeliest_separator(sample: str) -> str:
    """Spaces also stand inside cells, so they give way to a separator that is nearly as even and no decimal mark."""
    found = {separator: _evenness(sample, separator) for separator in _SEPARATORS}
    best, other = (max(among, key=lambda each: found[each].score) for among in (_SEPARATORS, _SEPARATORS[:-1]))
    lines = sample.splitlines()
    if best == " " and (found[other].score >= 0.8 * found[best].score or found[other].rows > found[best].rows):
        beside_text = re.compile(rf"\D{re.escape(other)}|{re.escape(other)}\D")
        return other if 2 * sum(bool(beside_text.search(line)) for line in lines) > len(lines) else best
    return best


def _split(text: str, separator: str) -> Iterator[tuple[int, Sequence[object]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


class _Evenness(NamedTuple):
    """How many rows split into the same number of cells.

    In `score` a row counts double, unless its two cells may be one number with a decimal comma.
    """

    rows: int
    score: int


def _evenness(sample: str, separator: str) -> _Evenness:
    rows, scores = Counter[int](), Counter[int]()  # Both are by the number of cells.
    try:
        for _, cells in _split(sample, separator):
            if len(cells) >= 2:
                is_dated = date_readings(str(cells[0])) or tenor(cells[0])
                rows[len(cells)] += 1
                scores[len(cells)] += 2 if len(cells) > 2 or separator in "\t;" or is_dated else 1
    except csv.Error:  # Under the wrong separator, a line may be one endless cell.
        return _Evenness(0, 0)
    return _Evenness(max(rows.values(), default=0), max(scores.values(), default=0))
