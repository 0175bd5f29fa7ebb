"""A text file as rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import os
from collections import Counter
from pathlib import Path

from heston_xl.errors import InputError

NumberedRows = list[tuple[int, list[object]]]
"""Each row with the number by which a message names it."""

_LARGEST_FILE = 100_000_000  # bytes
_SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie the earlier wins: a comma may be a decimal mark.
_LINES_TO_JUDGE = 200
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_rows(path: str | os.PathLike[str]) -> NumberedRows:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit, {_LARGEST_FILE // 10**6} MB.")
    text = _decoded(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file, but must be one. Save it as CSV.")
    try:
        sample = "\n".join(text.splitlines()[:_LINES_TO_JUDGE])
        return _split(text, max(_SEPARATORS, key=lambda separator: _evenness(sample, separator)))
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None


def _decoded(data: bytes) -> str:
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
        return data.decode("cp1252", errors="replace").removesuffix("\x1a")


def _split(text: str, separator: str) -> NumberedRows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, list(cells)) for cells in reader]


def _evenness(sample: str, separator: str) -> int:
    """How many rows split into the same number of cells, three or more."""
    widths = Counter(len(cells) for _, cells in _split(sample, separator) if len(cells) >= 3)
    return max(widths.values(), default=0)
