"""The table `schedules`: named lists of dates, with any terms or formulas that change from date to date."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from heston_xl.book.columns import COLUMNS, SIZES_AND_SUMS, TERM_SHEET_TERMS
from heston_xl.errors import InputError, listed, refusal, require_at_most, shortened, show
from heston_xl.input_warnings import warn
from heston_xl.market.schedules import Frequency, Schedule, period_of
from heston_xl.parsing import dates
from heston_xl.parsing.numbers import doubtful_point, is_blank, readings
from heston_xl.parsing.switches import plain, suggestion
from heston_xl.parsing.tables import MOST_ROWS, Table

_HOLIDAYS = "holidays"
_OWN_COLUMNS = {
    "schedule": "schedule", "schedulename": "schedule", "date": "date", "fixingdate": "date",
    "observationdate": "date", "paydate": "pay_date", "paymentdate": "pay_date",
}  # fmt: skip
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_NUMBER = re.compile(r"\d+")
# A misread 1.200 shows in these, since each is a date, a price near the spot or a small share.
_KNOWN_SCALE = {plain(name) for name in (*COLUMNS, *TERM_SHEET_TERMS, "date", "pay_date") if name not in SIZES_AND_SUMS}
_MOST_COLUMNS, _MOST_HOLIDAYS = 500, 10_000
_MOST_SUGGESTED = 100  # Among more names, the search for a near one is too slow to repeat for each trade.


@dataclass(frozen=True)
class Schedules:
    """Each by its `_key`. One that could not be read fails only the trades that name it."""

    named: Mapping[str, Schedule | InputError] = field(default_factory=dict)
    holidays: tuple[float, ...] = ()

    def fixings(self, cell: object) -> object:
        """A trade's cell `fixings`, with a name as its schedule, and a frequency with the holidays."""
        if not isinstance(cell, str) or is_blank(cell) or readings(cell):
            return cell
        if isinstance(found := self.named.get(_key(cell)), InputError):
            raise InputError(str(found))
        if found or period_of(cell):
            return found or _frequency(cell, self.holidays)
        rule = "be a count, a frequency such as monthly or 6M, or the name of a schedule"
        names = self.named if len(self.named) <= _MOST_SUGGESTED else ()
        near = suggestion(cell, [*names, "daily", "weekly", "monthly", "quarterly"])
        raise refusal("fixings", cell, rule, near or self._listing)

    @functools.cached_property
    def _listing(self) -> str:
        return f"The schedules are {listed(map(show, self.named))}." if self.named else "No schedules were given."


NO_SCHEDULES = Schedules()

_frequency = functools.lru_cache(maxsize=32)(Frequency)  # So that the holidays are not read again for each trade


def is_schedules_header(row: Sequence[object]) -> bool:
    return {"schedule", "date"} <= {_OWN_COLUMNS.get(plain(str(cell))) for cell in row}


def read_schedules(cells: Table) -> Schedules:
    """`cells` may have titles above its header."""
    body = next(cells.under_headers(lambda index: is_schedules_header(cells.rows[index])), None)
    if body is None:
        raise cells.wrong_shape("have a header row that names the columns schedule and date")
    check_schedules_size(body)
    own, further = _places(body)
    named: dict[str, Schedule | InputError] = {}
    holidays: list[float] = []
    rows_by_name = _rows_by_name(body, own["schedule"])
    doubts = _stray_names(body, rows_by_name)
    for name, indices in rows_by_name.items():
        rows = body.take(indices)
        if name == _HOLIDAYS:
            require_at_most(cells.name, len(indices), _MOST_HOLIDAYS, "holidays")
            holidays = rows.decode(lambda *row: dates.date(row[own["date"]], "a holiday"))
            continue
        if "holiday" in name or suggestion(name, [_HOLIDAYS]):
            warn(f'{cells.name}: {show(name)} is read as a schedule of fixings. For a calendar, name it "{_HOLIDAYS}".')
        try:
            named[name] = _schedule(rows, own, further).but(doubt=doubts.get(name, ""))
        except InputError as error:
            named[name] = InputError(f"{cells.name}, in {show(name)}: {error}")
    return Schedules(named, tuple(holidays))


def check_schedules_size(body: Table) -> None:
    require_at_most(body.name, len(body.rows), MOST_ROWS, "rows")
    require_at_most(body.name, sum(not is_blank(cell) for cell in body.header or []), _MOST_COLUMNS, "headed columns")


def schedule_value_places(body: Table) -> set[int]:
    """Where it has dates and terms, rather than names and remarks."""
    own, further = _places(body)
    return {*own.values(), *further.values()} - {own["schedule"]}


def _key(name: object) -> str:
    return " ".join(str(name).casefold().split())


def _places(body: Table) -> tuple[dict[str, int], dict[str, int]]:
    """Of the columns that every schedule has, and of the further ones by their headings."""
    own, further, seen = {}, {}, set()
    for place, heading in enumerate(body.header or []):
        name = plain(str(heading))
        if is_blank(heading) or not isinstance(heading, str):
            if place and not all(map(is_blank, body.column(place))):  # An index is saved with no heading.
                raise refusal(f"{body.name}: the heading of column {place + 1}", heading, "be a name")
            continue
        if (name := _OWN_COLUMNS.get(name, name)) in seen and name not in _REMARKS:
            raise InputError(f"{body.name} has two columns headed {show(heading)}, but must have one.")
        seen.add(name)
        if name in _OWN_COLUMNS.values():
            own[name] = place
        elif name not in _REMARKS:
            further[heading.strip()] = place
    return own, further


def _rows_by_name(body: Table, place: int) -> dict[str, list[int]]:
    """A blank name continues the schedule above it."""
    rows: dict[str, list[int]] = defaultdict(list)
    name = None
    for index, cell in enumerate(body.column(place)):
        if not is_blank(cell):
            if not isinstance(cell, str) or readings(cell):
                rule = "be a name that is not a number, since a number in fixings is a count"
                raise refusal(f"{body.place(index)}schedule", cell, rule)
            name = _HOLIDAYS if _key(cell) == "holiday" else _key(cell)
        elif name is None:
            raise refusal(f"{body.place(index)}schedule", None, "name the first schedule")
        rows[name].append(index)
    return rows


def _stray_names(body: Table, rows_by_name: Mapping[str, Sequence[int]]) -> dict[str, str]:
    """A warning for each schedule that may have lost a date, as a slip in one row's name starts another schedule."""
    name_at = {index: name for name, indices in rows_by_name.items() if len(indices) > 1 for index in indices}
    doubts = {}
    for stray, (index, *others) in rows_by_name.items():
        for name in () if others else {name_at[row] for row in (index - 1, index + 1) if row in name_at}:
            # Names that differ only in their numbers, such as note 1 and note 2, are meant to differ.
            if _NUMBER.sub("0", name[:100]) != _NUMBER.sub("0", stray[:100]) and suggestion(stray, [name[:100]]):
                doubts[name] = (
                    f"{body.place(index)}{show(stray)} is read as a schedule of its own, so {show(name)} lacks that "
                    "date. Correct the name, or give it one that is less alike."
                )
    return doubts


def _schedule(rows: Table, own: Mapping[str, int], further: Mapping[str, int]) -> Schedule:
    for heading, place in {**own, **further}.items():
        for index, cell in enumerate(rows.column(place)):
            if complaint := _complaint(cell, shortened(heading)):
                raise InputError(rows.place(index) + complaint)
    schedule = Schedule(rows.column(own["date"]), rows.column(own["pay_date"]) if "pay_date" in own else None)  # type: ignore[arg-type]
    columns = {heading: rows.column(place) for heading, place in further.items()}
    return schedule.with_columns(columns).but(table=rows.name, rows=tuple(rows.numbers))


def _complaint(cell: object, heading: str) -> str:
    """About a cell that `Schedule` or its product would take for something else."""
    if isinstance(cell, float) and math.isnan(cell):  # It would pass for a blank of pandas.
        return str(refusal(heading, cell, "be a value or a blank"))
    if cell is True and heading in ("date", "pay_date"):  # The cache of dates would take it for 1.
        return str(refusal(heading, cell, "be a date, a number of years, or a tenor"))
    return "" if plain(heading) in _KNOWN_SCALE else doubtful_point(cell, heading)
