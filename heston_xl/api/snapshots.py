"""Making, reading and writing snapshots in Python."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from heston_xl.calibration.fit import Fit
from heston_xl.errors import refusal
from heston_xl.files import FileName
from heston_xl.market.dividends import DIVIDEND_MODEL, CashDividends, DividendModel
from heston_xl.models.base import Model, checked_model
from heston_xl.parsing.formats.writing import write_table
from heston_xl.readers.closes import read_closes
from heston_xl.readers.curves import RateOrCurve, given_market
from heston_xl.readers.snapshot_format import snapshot_rows
from heston_xl.readers.snapshots import snapshots_in_files
from heston_xl.risk.amending import Amendments, amended, new_snapshot
from heston_xl.risk.snapshot import Snapshot, distinct_snapshots, underlying_name

if TYPE_CHECKING:
    import pandas as pd

SnapshotSource: TypeAlias = Snapshot | FileName | Sequence[Snapshot | FileName]
"""A snapshot, a file of one or more, or a list of those."""

_ClosesSource: TypeAlias = "FileName | pd.DataFrame | pd.Series | Mapping[Any, float] | Sequence[Sequence[object]]"


def make_snapshot(
    model: Fit | Model | Snapshot,
    *,
    spot: float | None = None,
    date: datetime.date | str | None = None,
    rate: RateOrCurve | None = None,
    dividend_yield: RateOrCurve | None = None,
    dividends: CashDividends | None = None,
    dividend_model: DividendModel | None = None,
    history: "_ClosesSource | None" = None,
    underlying: str | None = None,
) -> Snapshot:
    """All that is needed to value trades on one underlying on one day.

    A fit brings its market and its quotes, and so does a snapshot. The other arguments then amend it. A model needs
    `spot` and `date`. A rate that is a plain number is continuously compounded. `history` holds dates and closing
    prices, from which past fixings and touches are worked out. Trades pick a snapshot by its `underlying`.
    """
    changes = Amendments(
        given_market(spot, date, rate, dividend_yield, dividends),
        dividend_model and DIVIDEND_MODEL.decode(dividend_model, DIVIDEND_MODEL.name),
        None if history is None else read_closes(history),
        None if underlying is None else underlying_name(underlying),
    )
    if isinstance(model, Fit | Snapshot):
        return amended(Snapshot.of_fit(model) if isinstance(model, Fit) else model, changes)
    return new_snapshot(checked_model(model), changes)


def read_snapshots(path: FileName) -> list[Snapshot]:
    """Those in a file that `write_snapshots` or `calibrate --snapshot` wrote, or that was saved from cells."""
    return [*snapshots_in_files([path], os.fspath(path))]


def write_snapshots(snapshots: Snapshot | Sequence[Snapshot], path: FileName) -> None:
    """To a .csv or an .xlsx file, one below the other."""
    write_table(path, [row for each in snapshots_of(snapshots, "snapshots") for row in snapshot_rows(each)], "Snapshot")


def snapshots_of(source: SnapshotSource, name: str) -> Sequence[Snapshot]:
    found: list[Snapshot] = []
    for each in source if isinstance(source, list | tuple) and source else [source]:
        if not isinstance(each, Snapshot | str | os.PathLike):
            raise refusal(name, each, "be a snapshot, a file of snapshots, or a list of those", "See make_snapshot.")
        found += [each] if isinstance(each, Snapshot) else read_snapshots(each)
    return distinct_snapshots(found, name)
