"""Parquet files."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from heston_xl.errors import InputError
from heston_xl.parsing.formats.limits import LARGEST_UNPACKED, check_size, collected
from heston_xl.parsing.tables import Table

_BATCH = 4096  # rows
_ROW_COUNTER = "__index_level_0__"  # pandas stores an unnamed index under this name.


def parquet_table(data: bytes, source: str) -> Table:
    """The names of the columns are row 1, as a spreadsheet would show them."""
    file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
    sizes = file.metadata
    check_size(source, sizes.num_rows, sizes.num_columns, sizes.num_rows * sizes.num_columns)
    _check_unpacked(sum(sizes.row_group(place).total_byte_size for place in range(sizes.num_row_groups)), source)
    header = _flat(file.schema_arrow.empty_table()).column_names
    return collected(enumerate(itertools.chain([header], _rows(file, source)), 1), source)


def _check_unpacked(size: int, source: str) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"{source} unpacks to more than the limit, {LARGEST_UNPACKED // 10**6} MB.")


def _rows(file: Any, source: str) -> Iterator[Sequence[object]]:
    size = 0
    for batch in file.iter_batches(_BATCH, use_threads=False):
        _check_unpacked(size := size + batch.nbytes, source)  # Repeated values take no room in the file.
        yield from zip(*map(_cells, _flat(pa.Table.from_batches([batch])).columns), strict=True)


def _flat(table: Any) -> Any:
    """A column for each field of a nested one, and none that only counts the rows."""
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    counts_rows = [field.name == _ROW_COUNTER and pa.types.is_integer(field.type) for field in table.schema]
    return table.select([place for place, is_counter in enumerate(counts_rows) if not is_counter])


def _cells(column: Any) -> list[object]:
    kind = column.type
    if pa.types.is_timestamp(kind):  # Python's times stop at microseconds.
        column = column.cast(pa.timestamp("us", kind.tz), safe=False)
    elif pa.types.is_float32(kind) or pa.types.is_decimal(kind):  # Through text, 0.1 stays 0.1.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return [cell.decode(errors="replace") if cell else None for cell in column.to_pylist()]
    elif pa.types.is_nested(kind):
        return [None if cell is None else str(cell) for cell in column.to_pylist()]
    return [cell if cell == cell else None for cell in column.to_pylist()]
