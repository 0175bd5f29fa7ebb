"""The tables in a JSON file: records, columns or rows, at any depth, or a record on each line.

A table is named by the keys that lead to it, as a sheet is by its tab. Single values beside it become its titles.
"""

import dataclasses
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from heston_xl.errors import InputError
from heston_xl.parsing.formats.limits import check_size, collected_sheets, distinct_names
from heston_xl.parsing.tables import MOST_TITLE_ROWS, Table

_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{]|-?[\d.]+\s*,))')  # A CSV file may begin with [DATE].
_PREAMBLE = re.compile(r"(?:\s*+(?://|#|```)[^\n]*+\n){1,20}")
_GAP = re.compile(r"\s*")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_MOST_TABLES = 2000

_JsonRecord = dict[str, object]


class _FoundTable(NamedTuple):
    """`rows` are records, or else lists that begin with their header. `beside` are the single values around them."""

    keys: tuple[str, ...]
    rows: list[Any]
    beside: _JsonRecord


def json_in(text: str) -> str | None:
    """The text if it is JSON, without any comments or Markdown fence around it. Its lines keep their numbers."""
    start = match.end() if (match := _PREAMBLE.match(text)) else 0
    if not _OPENING.match(text, start):
        return None
    return "\n" * text.count("\n", 0, start) + text[start:].rstrip().removesuffix("```") if start else text


def json_tables(text: str, source: str) -> list[Table]:
    check_size(source, cells=text.count(","))
    values = list(_documents(text))
    if _SURROGATE.search(text):  # Half of a pair is no character, and could not be printed.
        values = json.loads(json.dumps(values, ensure_ascii=False).encode(errors="replace"))
    root = values[0] if len(values) == 1 else values
    groups: dict[tuple[str, ...], list[_FoundTable]] = {}
    for found in _tables(root, (), {}):
        groups.setdefault(found.keys, []).append(found)
        if len(groups) > _MOST_TABLES:
            raise InputError(f"{source} has more than the limit of {_MOST_TABLES:,} tables.")
    if not groups and isinstance(root, dict) and (record := _flat(root)):
        groups[()] = [_FoundTable((), [record], {})]
    if not groups:
        raise InputError(f"{source} is JSON with no table, but must hold a list of records, of rows or of columns.")
    names = distinct_names(" ".join(keys) for keys in groups)
    joined = [_joined(parts, source) for parts in groups.values()]
    sheets = collected_sheets(zip(names, (enumerate(rows, 1) for rows, _ in joined), strict=True), source)
    return [dataclasses.replace(sheet, titles=titles) for sheet, (_, titles) in zip(sheets, joined, strict=True)]


def _documents(text: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(parse_constant=lambda name: None if name == "NaN" else name), 0
    while (gap := _GAP.match(text, end)) and gap.end() < len(text):
        value, end = decoder.raw_decode(text, gap.end())
        yield value


def _tables(node: Any, keys: tuple[str, ...], beside: _JsonRecord) -> Iterator[_FoundTable]:
    if isinstance(node, list):
        if node and all(isinstance(row, list) and all(map(_is_single, row)) for row in node):
            yield _FoundTable(keys, node, beside)
        elif node and all(map(_is_single, node)) and not keys:
            yield _FoundTable(keys, [[cell] for cell in node], beside)
        elif (records := [row for row in node if isinstance(row, dict)]) and not any(map(_holds_table, records)):
            yield _FoundTable(keys, list(map(_flat, records)), beside)
        else:
            for item in node:
                yield from _tables(item, keys, beside)
    elif isinstance(node, dict):
        if rows := _keyed_rows(node):
            yield _FoundTable(keys, rows, beside)
            return
        beside = beside | dict(list(_flat(node).items())[:MOST_TITLE_ROWS])
        if rows := _rows_under_names(node) or _column_rows(node):
            yield _FoundTable(keys, rows, beside)
            return
        for key, item in node.items():
            # A number as a key, such as a strike over its one record, does not make a table of its own.
            yield from _tables(item, keys if re.fullmatch(r"\d{1,6}(\.\d*)?", key) else (*keys, key), beside)


def _is_single(value: object) -> bool:
    return not isinstance(value, list | dict)


def _holds_table(record: dict[str, Any]) -> bool:
    for value in record.values():
        if isinstance(value, dict) and (_holds_table(value) or _column_rows(value)):
            return True
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return True
    return False


def _flat(record: dict[str, Any], prefix: str = "") -> _JsonRecord:
    """Nested values are named by their path, as in greeks.delta. A list is left out where it holds a table."""
    flat: _JsonRecord = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
        elif all(map(_is_single, value)):
            flat[prefix + key] = "; ".join(map(str, value)) or None
    return flat


def _rows_under_names(node: dict[str, Any]) -> list[Any]:
    """As in {"columns": [...], "data": [[...], ...]}, with or without an index."""
    names = next((node[key] for key in ("columns", "column_names", "fields", "headers") if key in node), None)
    rows = next((node[key] for key in ("data", "rows", "values") if key in node), None)
    if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return []
    header = [name.get("name") if isinstance(name, dict) else name for name in names]
    table = [[cell if _is_single(cell) else str(cell) for cell in row] for row in (header, *rows)]
    index = node.get("index")
    if isinstance(index, list) and len(index) == len(rows) and not _count_rows(index):
        return [[label, *row] for label, row in zip([None, *map(str, index)], table, strict=True)]
    return table


def _column_rows(node: dict[str, Any]) -> list[Any]:
    """As in {"strike": [...], "bid": [...]}."""
    columns = {key: value for key, value in node.items() if isinstance(value, list)}
    if len(columns) < 2 or not all(_is_single(cell) for column in columns.values() for cell in column):
        return []
    if len(set(map(len, columns.values()))) > 1:
        return []
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _keyed_rows(node: dict[str, Any]) -> list[Any]:
    """As in {"0": {"bid": 1}, ...}, {"bid": {"0": 1, ...}} or {"2027-03-15": 100, ...}. A row's key has a digit."""

    def label_rows(keys: Any) -> bool:
        return len(keys) > 1 and all(re.search(r"\d", key) for key in keys)

    if all(map(_is_single, node.values())):
        is_series = label_rows(node) and all(key[0].isdigit() for key in node)
        return [[key, value] for key, value in node.items()] if is_series else []
    if not all(isinstance(value, dict) and not _holds_table(value) for value in node.values()):
        return []
    if label_rows(node):
        records = {key: _flat(value) for key, value in node.items()}
    elif all(label_rows(column) and all(map(_is_single, column.values())) for column in node.values()):
        records = {}
        for name, column in node.items():
            for key, cell in column.items():
                records.setdefault(key, {})[name] = cell
    else:
        return []
    return list(records.values()) if _count_rows(list(records)) else [{"": key, **row} for key, row in records.items()]


def _count_rows(labels: Sequence[object]) -> bool:
    """Whether an index only numbers the rows. One of strikes would not begin so low, and dates have more digits."""
    texts = [str(label) for label in labels]
    return all(text.isdecimal() and len(text) < 8 for text in texts) and min(map(int, texts), default=0) < 2


def _joined(parts: list[_FoundTable], source: str) -> tuple[Iterator[Sequence[object]], list[list[object]]]:
    """The rows and the titles of tables that have the same keys. What differs beside them becomes a column."""
    first = parts[0].beside
    shared = {key: value for key, value in first.items() if all(part.beside.get(key) == value for part in parts)}
    titles: list[list[object]] = [[key, value] for key, value in shared.items()]
    if len(parts) == 1 and isinstance(parts[0].rows[0], list):
        return iter(parts[0].rows), titles
    records: list[_JsonRecord] = []
    for _, rows, beside in parts:
        if isinstance(rows[0], list):
            rows = [dict(zip(map(str, rows[0]), row, strict=False)) for row in rows[1:]]
        own = {key: value for key, value in beside.items() if key not in shared}
        records += [own | row for row in rows] if own else rows
    header = list(dict.fromkeys(key for record in records for key in record))
    check_size(source, len(records), len(header), len(records) * len(header))
    return iter([header, *(list(map(record.get, header)) for record in records)]), titles
