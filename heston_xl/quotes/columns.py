"""The cells of a chain by what they mean, whatever its layout, and the readings that only a whole column can settle."""

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import countOf
from typing import Any, NamedTuple, Self, cast

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.reductions import any_true
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.lenient import amount, amount_readings, is_missing
from heston_xl.parsing.numbers import LARGEST_AMOUNT, is_blank
from heston_xl.quotes.headers import words
from heston_xl.quotes.settings import QuoteKeywords, column_meanings, undecided
from heston_xl.quotes.text import Titles

_NOT_NUMBERS = {"type", "symbol", "ticker", "date", "traded", "style"}
_PRICES, _LEVELS = ("bid", "ask", "price"), ("strike", "axis", "spot", "underlying", "forward")
_PARTNERS = {"bid": "ask", "ask": "bid", "bid_vol": "ask_vol", "ask_vol": "bid_vol"}


class LabelledColumn(NamedTuple):
    label: str  # how a message names it
    cells: Sequence[object]

    @property
    def origin(self) -> str:
        """A column that we made, such as "the forward in the subtitles", has a phrase for its label."""
        return self.label if self.label.startswith("the ") else f"the column {show(self.label)}"


def _kinds(cells: Sequence[object]) -> set[type]:
    """The types of the cells. Counting is the quicker way to show that a column holds only numbers."""
    if cells and type(cells[0]) is float and countOf(map(type, cells), float) == len(cells):
        return {float}
    return set(map(type, cells))


def _are_plain(cells: Sequence[object]) -> bool:
    """Whether numpy reads the cells as we do. It would take TRUE for 1, and 1_0 for 10."""
    kinds = _kinds(cells)
    if kinds == {str}:
        return "_" not in "".join(cells)  # type: ignore[arg-type]
    return kinds <= {float, int, type(None)}


def _texts(cells: Sequence[object]) -> Sequence[str]:
    kinds = _kinds(cells)
    if str not in kinds:
        return ()
    return cast(Sequence[str], cells) if len(kinds) == 1 else [cell for cell in cells if type(cell) is str]


def filled_down(cells: Sequence[object]) -> Sequence[object]:
    """A value written once, or in merged cells, holds for the rows below it."""
    if all(cells):
        return cells
    last: object = None
    return [last := last if is_blank(cell) else cell for cell in cells]


@dataclass(frozen=True)
class QuoteColumns:
    """For each meaning, such as "strike", a cell per quote as the user wrote it. `notes` grows as they are read.

    rows: the number of each quote's row in the table.
    has_gaps: a blank is a quote that the layout has room for, not a mistake.
    sides_assumed: calls were told from puts by their place alone.
    rivals: the headings that compete for a meaning. That is an error only if the meaning is needed.
    spares: the other columns that may mean a bid, an ask, a price or a volatility, the likeliest first.
    applied: the settings that have had something to decide. It grows as `notes` does.
    unread_carry: the columns that bear on the forward and were not read, as a message names them.
    spots_differ: the table was joined from parts that were saved at different prices of the underlying.
    """

    source: str
    rows: list[int]
    named: dict[str, LabelledColumn]
    titles: Titles
    settings: QuoteKeywords
    notes: list[Note]
    has_gaps: bool = False
    sides_assumed: bool = False
    rivals: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    spares: dict[str, list[LabelledColumn]] = dataclasses.field(default_factory=dict)
    applied: set[str] = dataclasses.field(default_factory=set)
    unread_carry: list[str] = dataclasses.field(default_factory=list)
    spots_differ: bool = False

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.named

    def note(self, text: str) -> None:
        self.notes.append(Note(text))

    def warn(self, text: str) -> None:
        self.notes.append(Note.warning(text))

    def take(self, places: Sequence[int], source: str) -> Self:
        def part(column: LabelledColumn) -> LabelledColumn:
            return LabelledColumn(column.label, [column.cells[n] for n in places])

        named = {name: part(column) for name, column in self.named.items()}
        spares = {name: list(map(part, columns)) for name, columns in self.spares.items()}
        return self.but(source=source, rows=[self.rows[n] for n in places], named=named, spares=spares)

    def but(self, **changes: Any) -> Self:
        """A copy with notes of its own."""
        own: dict[str, Any] = {"notes": list(self.notes), "applied": set(self.applied)}
        own["unread_carry"] = list(self.unread_carry)
        return dataclasses.replace(self, **own | changes)

    def is_named_by_user(self, meaning: str) -> bool:
        """Whether the setting columns gave this meaning to its column."""
        chosen = self.settings.get("columns")
        return bool(chosen and "".join(words(self.named[meaning].label)) in column_meanings(chosen))

    def is_quoted(self, place: int) -> bool:
        """False for a row that only lists an option, with no price or volatility."""
        values = (name for name in (*_PRICES, "vol", "bid_vol", "ask_vol") if name in self)
        return any(self.number(self.named[name].cells[place]) > 0.0 for name in values)

    def column(self, meaning: str) -> LabelledColumn:
        if rivals := self.rivals.get(meaning):
            # A bid and its ask are chosen together, so one message names both clashes.
            partner = _PARTNERS.get(meaning, "")
            clashes = {meaning: rivals} | ({partner: self.rivals[partner]} if partner in self.rivals else {})
            found = (
                f"{len(labels)} columns that mean {name}: {' and '.join(map(show, labels[:5]))}"
                for name, labels in clashes.items()
            )
            choice = ", ".join(f"{labels[0]}:{name}" for name, labels in clashes.items())
            raise InputError(f"{self.source} has {'; and '.join(found)}. Choose with the setting columns={choice}.")
        return self.named[meaning]

    def refuse(self, meaning: str, bad: Iterable[int], rule: str, hint: str = "") -> None:
        """Raises for the first of the places `bad`, if there is one."""
        for place in bad:
            label, cells = self.named[meaning]
            raise refusal(f"{self.source} row {self.rows[place]}: {label}", cells[place], rule, hint)

    def refuse_where(self, meaning: str, is_bad: Mask, rule: str, hint: str = "") -> None:
        if any_true(is_bad):
            self.refuse(meaning, np.flatnonzero(is_bad), rule, hint)

    def numbers(self, meaning: str, strict: bool = False) -> Floats:
        """NaN where a cell is blank. Other text is an error if `strict`, and otherwise NaN with a warning."""
        if meaning not in self.named:
            return np.full(len(self.rows), np.nan)
        label, cells = self.column(meaning)
        try:
            if self.decimal_mark != "." or not _are_plain(cells):
                raise ValueError
            values = np.array(cells, dtype=float)
        except (TypeError, ValueError, OverflowError):
            known = {cell: self.number(cell) for cell in set(cells) if type(cell) is str}
            if any("%" in text and math.isfinite(value) for text, value in known.items()):
                self._refuse_percent(meaning)
            values = np.array([known[cell] if type(cell) is str else self.number(cell) for cell in cells])
        unread = ~(np.abs(values) <= LARGEST_AMOUNT)
        if any_true(unread):
            values[unread] = np.nan
            self.refuse_where(meaning, unread & strict, "be a number")
            if junk := [place for place in np.flatnonzero(unread).tolist() if not is_missing(cells[place])]:
                self.warn(
                    f"{len(junk)} of the cells of {show(label)} are not numbers, and were taken as blank; "
                    f"row {self.rows[junk[0]]} has {show(cells[junk[0]])}."
                )
        return values

    def _refuse_percent(self, meaning: str) -> None:
        """Read as an amount, a strike of 110% would be 1.1."""
        if meaning in _LEVELS or (meaning in _PRICES and self.settings.get("price_unit") != "percent"):
            cells = self.named[meaning].cells
            hint = self.percent_price_hint(meaning) if meaning in _PRICES else ""
            in_percent = (n for n, cell in enumerate(cells) if "%" in str(cell) and math.isfinite(self.number(cell)))
            self.refuse(meaning, in_percent, "be an amount, without a percent sign", hint)

    def percent_price_hint(self, meaning: str) -> str:
        as_vols = {"price": "vol"} if meaning == "price" else {"bid": "bid_vol", "ask": "ask_vol"}
        choice = ", ".join(f"{self.named[name].label}:{vol}" for name, vol in as_vols.items() if name in self)
        return f"For percent of the spot, set price_unit=percent. For volatilities, set columns={choice}."

    def unchecked_numbers(self, cells: Sequence[object]) -> Floats:
        """For cells that the fit does not use, so that nothing in them is an error. What is no number is NaN."""
        if self.decimal_mark == "." and _are_plain(cells):
            with contextlib.suppress(ValueError, OverflowError):
                values = np.array(cells, dtype=float)
                return np.where(np.abs(values) <= LARGEST_AMOUNT, values, np.nan)
        return np.array([self.number(cell) for cell in cells])

    def number(self, cell: object) -> float:
        """A cell's value under the table's decimal mark, or NaN."""
        value = amount(cell, self.decimal_mark)
        return value if abs(value) <= LARGEST_AMOUNT else math.nan

    @functools.cached_property
    def decimal_mark(self) -> str:
        if "decimal_mark" in self.settings:
            return "." if self.settings["decimal_mark"] == "point" else ","
        columns = (cells for name, (_, cells) in self.named.items() if name not in _NOT_NUMBERS)
        written = [own for cells in columns if (own := _texts(cells))]
        with_comma = (
            text for own in written if "," in "".join(own) for text in own if "," in text and amount_readings(text)
        )
        if (example := next(with_comma, None)) is None:
            return "."
        mark = only_reading(self.source, dict.fromkeys(itertools.chain(*written)), amount_readings, "decimal marks")
        if mark is None:
            others = (cell for columns in self.spares.values() for _, cells in columns for cell in cells)
            spare_texts = dict.fromkeys(cell for cell in others if type(cell) is str)
            mark = only_reading(self.source, spare_texts, amount_readings, "decimal marks")
        if mark is None:
            subject = f"{self.source}: the comma in {show(example)}"
            raise undecided(subject, "a decimal mark", "a thousands separator", "decimal_mark=comma or point")
        return mark
