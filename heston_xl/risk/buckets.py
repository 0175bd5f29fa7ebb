"""The book's risk by bucket: vega by expiry, by delta or by quote, and the rhos by pillar."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from heston_xl.errors import InputError
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.results import BookValuation
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.rhos import RHOS, pillar_rhos
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.risk.totals import Totals, left_out_text
from heston_xl.risk.vega import DELTA_BUCKETS, QuoteVegas, quote_vegas

BucketKind = Literal["vega", "vega grid", "quotes", "rates"]
BUCKET_KINDS: tuple[BucketKind, ...] = get_args(BucketKind)


class _Buckets(NamedTuple):
    """Those of one underlying, as columns by their headings."""

    snapshot: Snapshot
    labels: Mapping[str, Floats]
    sums: Mapping[str, Floats]
    left_out: Sequence[int]


def bucket_risk(blotter: Blotter, what: BucketKind, settings: DeskSettings) -> Totals:
    """Underlyings are added up by date, unless the setting `by` keeps them apart. Quotes are never added up."""
    blotter.require_one_currency(settings)
    is_apart = settings.by == "underlying"
    if what != "rates":
        vegas, trades = quote_vegas(blotter, settings)
        return _totals([_vega_buckets(what, each) for each in vegas], trades, blotter, is_apart)
    found, trades = pillar_rhos(blotter, settings)
    parts = [
        _Buckets(snapshot, {"date": dates}, dict(zip(RHOS, rhos, strict=True)), left_out)
        for snapshot, dates, rhos, left_out in found
    ]
    return _totals(parts, trades, blotter, is_apart)


def _vega_buckets(what: BucketKind, found: QuoteVegas) -> _Buckets:
    snapshot, quotes, vegas, left_out = found
    if what == "quotes":
        return _Buckets(snapshot, {"expiry": found.expiries, "strike": quotes.strikes}, {"vega": vegas}, left_out)
    if what == "vega grid":
        expiries, grid = found.grid()
        return _Buckets(snapshot, {"expiry": expiries}, dict(zip(DELTA_BUCKETS, grid.T, strict=True)), left_out)
    return _by_date(_Buckets(snapshot, {"expiry": found.expiries}, {"vega": vegas}, left_out))


def _by_date(buckets: _Buckets) -> _Buckets:
    [(heading, dates)] = buckets.labels.items()
    distinct, places = np.unique(dates, return_inverse=True)
    sums = {name: np.bincount(places, column).astype(float) for name, column in buckets.sums.items()}
    return buckets._replace(labels={heading: distinct}, sums=sums)


def _totals(parts: Sequence[_Buckets], trades: BookValuation, blotter: Blotter, is_apart: bool) -> Totals:
    if not parts:
        raise InputError(left_out_text(range(blotter.size), trades, blotter))
    counted = {part.snapshot for part in parts}
    # A trade with no snapshot could belong to any of them.
    strays = [*blotter.faults, *(row for each in blotter.holdings if each.snapshot not in counted for row in each.rows)]
    all_left_out = sorted([*strays, *(row for part in parts for row in part.left_out)])
    labels, sums = (
        {heading: np.concatenate([columns[heading] for columns in each]) for heading in each[0]}
        for each in ([part.labels for part in parts], [part.sums for part in parts])
    )
    owners = [part for part in parts for _ in next(iter(part.labels.values()))]
    if not is_apart and len(labels) == 1:
        _, labels, sums, _ = _by_date(_Buckets(parts[0].snapshot, labels, sums, ()))  # type: ignore[assignment]
    own_left_out = {part.snapshot: sorted([*strays, *part.left_out]) for part in parts}
    size = len(next(iter(labels.values())))
    left_out = [own_left_out[part.snapshot] for part in owners] if is_apart else [all_left_out] * size
    details = [("underlying", [part.snapshot.underlying for part in owners])] if is_apart else []
    return Totals(
        {name: each.tolist() for name, each in labels.items()}, sums, left_out, trades, blotter, details=details
    )
