"""Snapshots: those of the stored fits, and those that hxSnapshot makes of a model and a market."""

import contextlib
import datetime
import functools
import itertools
from collections.abc import Hashable, Sequence
from pathlib import Path
from random import Random
from typing import Any

from heston_xl import InputError, read_snapshots
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.parsing.formats import writing
from heston_xl.parsing.tables import grid
from heston_xl.readers.snapshot_format import snapshot_rows
from heston_xl.readers.snapshots import snapshots_in
from heston_xl.risk.snapshot import Snapshot
from heston_xl.sheet import CATALOGUE
from tools.fuzz.mutations import as_rows, damaged_cell, damaged_table
from tools.fuzz.oracles import ask, require
from tools.fuzz.readings import Reader, Records, read_cells, read_file
from tools.fuzz.samples import MODELS
from tools.fuzz.saving import as_text_file
from tools.fuzz.table_cases import TableSample, any_case

_RELEASES = Path(__file__).parents[2] / "tests" / "release"
_ONE_VALUE = ("format", "date", "spot", "dividend_model")
_QUICK_MODELS = ("heston", "bates", "double", "piecewise")
_MARKETS: tuple[dict[str, Any], ...] = (
    {"d_v": "2027-01-15", "df_crv_std": 0.04},
    {
        "d_v": "2027-01-15 16:30",
        "df_crv_std": [["6M", 0.98], ["1Y", 0.96], [5, 0.8]],
        "df_crv_hld": [0.01, "semi-annual", "30/360"],
        "dividends": [["2M", 1.0], ["5M", 0.5]],
        "history": [[datetime.date(2027, 1, day), 95.5 + day] for day in (11, 12, 13, 14)],
    },
)


def _records(snapshots: Sequence[Snapshot]) -> Records:
    """Every row that would be written, and the market as an engine sees it."""
    records: dict[Hashable, object] = {}
    for place, snapshot in enumerate(snapshots):
        for text in snapshot.model.scale_warnings:
            warn(text)
        records |= {(place, number): row for number, row in enumerate(snapshot_rows(snapshot))}
        records[place] = snapshot.market.spot, snapshot.market.value_date, snapshot.model.parameters
    return records


READER = Reader(
    "the reader of snapshots",
    lambda cells: _records(snapshots_in(grid(cells, "snapshot"))),
    lambda path: _records(read_snapshots(path)),
)


@functools.cache
def _tables() -> list[list[list[Any]]]:
    stored = {path.name: path for path in sorted(_RELEASES.glob("*/*.snapshot.csv"))}
    fitted: list[Any] = [snapshot_rows(read_snapshots(path)[0]) for path in stored.values()]
    made = (
        CATALOGUE["hxSnapshot"].call(model=model, price_u=100.0, **market)
        for model, market in itertools.product(MODELS[1:], _MARKETS)
    )
    return [[[None if cell == "" else cell for cell in row] for row in rows] for rows in (*fitted, *made)]


def _sample(random: Random) -> TableSample:
    rows: list[list[Any]] = []
    for name in random.choice(((None,), ("XYZ",), ("XYZ",), ("EUR/USD", "7203"))):
        rows += ([row[0], name, *row[2:]] if row[0] == "underlying" else [*row] for row in random.choice(_tables()))
    values, part = list[tuple[int, int]](), None
    for number, row in enumerate(rows):
        part = row[0] or part
        if row[0] in _ONE_VALUE or (row[0] is None and part != "notes"):
            values += ((number, place) for place in range(1, len(row)) if row[place] is not None)
    return TableSample(READER, rows, values, has_one_header=False)


def case(random: Random) -> None:
    kinds = (any_case, _written_again, _cut_short, _valued)
    random.choices(kinds, (75, 18, 4, 3))[0](random, _sample(random))


def _edited(random: Random, sample: TableSample) -> list[list[Any]]:
    """Mostly with its shape intact, so that it passes the count of its rows."""
    rows = as_rows(sample.rows)
    if random.random() < 0.3:
        return damaged_table(random, [[row[0], None, *row[2:]] if row[-1] == "end" else row for row in rows])
    texts = [(number, 1 + (row[0] is None)) for number, row in enumerate(rows) if row[0] in (None, "underlying")]
    row, place = random.choice(random.choice((sample.values, sample.values, texts)))
    rows[row][place] = damaged_cell(random, rows[row][place])
    return rows


def _written_again(random: Random, sample: TableSample) -> None:
    """Whatever is accepted can be written, and is the same when it is read again."""
    rows = _edited(random, sample)
    if (first := read_cells(READER, rows)).refusal:
        return
    with collecting_warnings():
        written = [row for each in snapshots_in(grid(rows, "snapshot")) for row in snapshot_rows(each)]
    write = random.choices((None, writing.as_csv_file, writing.as_workbook), (5, 4, 1))[0]
    second = read_file(READER, write(written)) if write else read_cells(READER, written)
    changed = [(first.records.get(key), second.records.get(key)) for key in first.changed(second)]
    require(not changed, "a snapshot changed when it was written and read again", second.refusal, changed)


def _cut_short(random: Random, sample: TableSample) -> None:
    """A file that lacks its end, or any row, gives no snapshot that differs from the whole one."""
    if random.random() < 0.5:
        data = as_text_file(random, sample.rows)
        cut = read_file(READER, data[: random.randrange(len(data))])
    else:
        row = random.randrange(len(sample.rows))
        cut = read_cells(READER, sample.rows[:row] + sample.rows[row + 1 :])
    changed = [key for key in read_cells(READER, sample.rows).changed(cut) if key in cut.records]
    require(not changed, "a snapshot that was cut short is read", changed)


def _valued(random: Random, sample: TableSample) -> None:
    """What the reader accepts must not break the first price, or the link from the model to its quotes."""
    rows = _edited(random, sample)
    with contextlib.suppress(InputError), collecting_warnings():
        snapshots = snapshots_in(grid(rows, "snapshot"))
        if len(snapshots) == 1 and snapshots[0].model.name in _QUICK_MODELS:
            trades = [["type", "strike", "expiry"], ["call", "ATM", "1M"]]
            stat = ["value", "market_vega"]
            ask("hxValue", {"trades": trades, "snapshot": rows, "stat": stat, "settings": "max_seconds=0.2; threads=1"})
