"""What a reader made of a table, as plain values that can be compared."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from heston_xl import InputError
from heston_xl.formulas.grammar import Formula
from heston_xl.input_warnings import collecting_warnings
from heston_xl.products.payoff_table import PayoffTable
from tools.fuzz import oracles
from tools.fuzz.oracles import check_message, require
from tools.fuzz.saving import temporary_files

Records = Mapping[Hashable, object]
"""Each trade, scenario, pillar or part that was read. One that was refused on its own is an `InputError`."""


class Reader(NamedTuple):
    """`from_cells` reads a worksheet function's argument, and `from_file` a path."""

    name: str
    from_cells: Callable[[Any], Records]
    from_file: Callable[[str], Records]


class Reading(NamedTuple):
    """`records` has the plain values of each, or None for one that was refused.

    `refusal` is the message about the whole table, and `faults` are those about single records.
    """

    records: dict[Hashable, list[object] | None]
    warnings: list[str]
    refusal: str = ""
    faults: str = ""

    @property
    def is_whole(self) -> bool:
        return not self.refusal and None not in self.records.values()

    @property
    def is_ambiguous(self) -> bool:
        """A small file may have no good cell that settles what 18,685 means."""
        return "which could be" in self.refusal + self.faults

    def changed(self, other: "Reading") -> list[Hashable]:
        """The records that differ, or that only one of the two has."""
        keys = self.records | other.records
        return [key for key in keys if not _are_same(self.records.get(key, []), other.records.get(key, []))]

    def warns_beyond(self, other: "Reading") -> bool:
        """A file's warnings name the file, so only their number can be compared with those of cells."""
        return len(self.warnings) > len(other.warnings)


def read_cells(reader: Reader, cells: Any) -> Reading:
    oracles.trace(cells)
    before = repr(cells)
    reading = _legal_reading(reader.name, lambda: reader.from_cells(cells), before)
    require(repr(cells) == before, f"{reader.name} changed its cells")
    return reading


def read_file(reader: Reader, data: bytes) -> Reading:
    with temporary_files(data) as [path]:
        return _legal_reading(reader.name, lambda: reader.from_file(path), "nan")  # Damage can spell anything.


def _legal_reading(name: str, read: Callable[[], Records], given: str) -> Reading:
    with collecting_warnings() as warned, np.errstate(all="ignore"):
        try:
            found = read()
        except InputError as error:
            oracles.trace(error)
            check_message(name, str(error), given)
            return Reading({}, warned, str(error))
    oracles.trace(found, warned)
    records: dict[Hashable, list[object] | None] = {}
    for key, record in found.items():
        if isinstance(record, InputError):
            check_message(name, str(record), given)
            records[key] = None
        else:
            records[key] = values = [*_plain_values(record)]
            require(all(value == value for value in values), f"{name} read a nan", key, record)
    for text in warned:
        check_message(name, text, given)
    return Reading(records, warned, faults=" ".join(str(each) for each in found.values() if type(each) is InputError))


def _plain_values(value: Any) -> Iterator[object]:
    if isinstance(value, np.ndarray):
        yield from value.ravel().tolist()
    elif isinstance(value, Formula):  # Its text and its places differ with the spelling.
        yield from _plain_values([(step.kind, step.name, step.number) for step in value.instructions])
    elif isinstance(value, PayoffTable):
        yield from _plain_values(value.rows)
    elif isinstance(value, Mapping):
        yield from _plain_values([*value.items()])
    elif isinstance(value, list | tuple | Set):
        for each in sorted(value) if isinstance(value, Set) else value:
            yield from _plain_values(each)
    elif dataclasses.is_dataclass(value):
        yield type(value).__name__
        yield from _plain_values([getattr(value, field.name) for field in dataclasses.fields(value)])
    else:
        yield value


def _are_same(first: list[object] | None, second: list[object] | None) -> bool:
    """A workbook keeps 16 digits, and a snapshot keeps a time to a thousandth of a second."""
    if first is None or second is None:
        return first is second
    return len(first) == len(second) and all(
        a == b or (isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-10))
        for a, b in zip(first, second, strict=True)
    )
