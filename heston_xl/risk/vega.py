"""The book's vega to each quote, and its sums by expiry and by delta.

A trade's vega to the quotes is its slope in the parameters, times the derivative of the optimum by the quotes. That
derivative has no more rank than the model has parameters. So a few patterns of the quotes hold all of it, and a trade
is bumped once for each pattern. The first moves every quote alike, and gives market_vega. The others add up to 0.

A surface of local volatility has hundreds of parameters. There a trade is bumped for each knot before its expiry.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.statistics import POINT, error_of
from heston_xl.market.chain import Quotes
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.pricing.book import BookWarning
from heston_xl.pricing.results import BookValuation
from heston_xl.risk.blotter import Blotter, Holdings
from heston_xl.risk.positions import positions_in
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.slopes import Directions, with_slopes
from heston_xl.risk.snapshot import Snapshot
from heston_xl.risk.totals import sum_complete_trades
from heston_xl.risk.valuation import MARKET_VEGA, noisy_vegas
from heston_xl.risk.work import HoldingsWork, Runner, reported, results_by_holdings
from heston_xl.serial_dates import DAYS_A_YEAR

DELTA_BUCKETS = ("10P", "25P", "ATM", "25C", "10C")

_PUT_DELTA_EDGES = (0.175, 0.375, 0.625, 0.825)  # These lie half way between the buckets.
_LEAST_PATTERN = 1e-10
_LARGEST_BUCKET_ERROR = 0.1  # This is a share of the largest bucket.


class QuoteVegas(NamedTuple):
    """One underlying's vega per point of each quote. `left_out` are the blotter's rows that it lacks."""

    snapshot: Snapshot
    quotes: Quotes
    vegas: Floats
    left_out: list[int]

    @property
    def expiries(self) -> Floats:
        return np.round(self.snapshot.market.value_date + self.quotes.years * DAYS_A_YEAR, 8)

    @property
    def delta_buckets(self) -> Indices:
        """For each quote, the nearest of the `DELTA_BUCKETS` by its forward delta at its own volatility."""
        return np.asarray(np.searchsorted(_PUT_DELTA_EDGES, self.quotes.put_deltas))

    def grid(self) -> tuple[Floats, Floats]:
        """The distinct expiries, and a row for each with a column for each of the `DELTA_BUCKETS`."""
        expiries, places = np.unique(self.expiries, return_inverse=True)
        grid = np.zeros((expiries.size, len(DELTA_BUCKETS)))
        np.add.at(grid, (places, self.delta_buckets), self.vegas)
        return expiries, grid


class _VegaBump(NamedTuple):
    """A move of the model's values, and the vega to each quote per unit of a trade's slope along it."""

    direction: Floats
    shares: Floats


def quote_vegas(
    blotter: Blotter, settings: DeskSettings, runner: Runner | None = None, statistics: Sequence[str] = ("value",)
) -> tuple[list[QuoteVegas], BookValuation]:
    """Those of each underlying whose quotes can be followed; and by trade, market_vega and the `statistics`."""
    bumps: dict[Snapshot, dict[str, _VegaBump]] = {}

    def work_for(holdings: Holdings) -> HoldingsWork:
        refit, warnings = holdings.snapshot.quote_link
        own = bumps[holdings.snapshot] = (_by_knot if refit.model.leverage else _by_pattern)(refit.by_quote)
        directions = {name: bump.direction for name, bump in own.items()}
        return functools.partial(_slopes_of, statistics, directions, (*warnings, *refit.expiry_warnings), settings)

    parts, found = results_by_holdings(blotter, work_for, runner), []
    for (snapshot, rows, _), part in zip(blotter.holdings, parts, strict=True):
        if own := bumps.get(snapshot):
            found.append(_summed(snapshot, rows, part, own))
    return found, reported(blotter.merged(parts, [*statistics, MARKET_VEGA]), blotter, settings)


def _summed(snapshot: Snapshot, rows: Sequence[int], part: BookValuation, bumps: dict[str, _VegaBump]) -> QuoteVegas:
    """The vega of one underlying's trades. Any warning of noise is added to `part`."""
    by_trade, errors = (
        np.array([part.numbers.get(name, np.full(part.size, np.nan)) for name in names])
        for names in (bumps, map(error_of, bumps))
    )
    (slopes, lacking), shares = sum_complete_trades(by_trade), np.array([bump.shares for bump in bumps.values()])
    found = QuoteVegas(snapshot, snapshot.quote_link.refit.quotes, slopes @ shares, [rows[row] for row in lacking])
    if not snapshot.model.leverage:
        return found
    bumped = np.setdiff1d(np.flatnonzero(errors.any(axis=0)), lacking)
    found = found._replace(vegas=found.vegas + _shortfalls(by_trade[0, bumped], by_trade[:, bumped].T @ shares))
    by_knot = [found._replace(vegas=each).grid()[1] for each in errors[:, bumped].sum(axis=1)[:, None] * shares]
    error, largest = np.linalg.norm(by_knot, axis=0).max(), np.abs(found.grid()[1]).max()
    if error > _LARGEST_BUCKET_ERROR * largest:
        part.warnings.append(
            BookWarning(
                f"under slv, a bucket of vega is found only to within about {error:.2g}, and the largest is "
                f"{largest:.2g}. Their sum is better known. Ask for a lower tolerance, or for more paths."
            )
        )
    return found


def _shortfalls(market_vegas: Floats, by_quote: Floats) -> Floats:
    """A trade's market_vega is found more closely than its knots' slopes, so each of its quotes takes up a share of
    what they miss of it. `by_quote` has a row for each trade, and the result is their sum."""
    sizes = np.abs(by_quote).sum(axis=1)
    shares = np.divide(market_vegas - by_quote.sum(axis=1), sizes, out=np.zeros(sizes.size), where=sizes > 0.0)
    return np.asarray(shares @ np.abs(by_quote))


def _by_pattern(by_quote: Floats) -> dict[str, _VegaBump]:
    return {
        name: _VegaBump(POINT * by_quote @ each, each / (each @ each)) for name, each in _patterns(by_quote).items()
    }


def _by_knot(by_quote: Floats) -> dict[str, _VegaBump]:
    parallel, knots = _VegaBump(POINT * by_quote.sum(axis=1), np.zeros(by_quote.shape[1])), np.eye(len(by_quote))
    moved = np.flatnonzero(by_quote.any(axis=1)).tolist()
    return {MARKET_VEGA: parallel} | {f"knot {n}": _VegaBump(POINT * knots[n], by_quote[n]) for n in moved}


def _patterns(by_quote: Floats) -> dict[str, Floats]:
    """Shifts of the quotes that are at right angles to each other, and span all that the optimum responds to."""
    counts = by_quote.any(axis=0)  # A quote of no weight has no vega.
    responses = by_quote[by_quote.any(axis=1)]
    if not responses.size:
        return {MARKET_VEGA: np.ones(counts.size)}
    responses = responses / np.linalg.norm(responses, axis=1, keepdims=True)
    centred = (responses - responses[:, counts].mean(axis=1, keepdims=True)) * counts
    _, strengths, shapes = np.linalg.svd(centred, full_matrices=False)
    others = {f"pattern {n + 1}": shapes[n] * counts for n in np.flatnonzero(strengths > _LEAST_PATTERN)}
    return {MARKET_VEGA: counts.astype(float), **others}


def _slopes_of(
    statistics: Sequence[str],
    directions: Directions,
    warnings: Sequence[str],
    settings: DeskSettings,
    holdings: Holdings,
) -> BookValuation:
    positions = positions_in(holdings.snapshot, holdings.book, settings)
    results = with_slopes(positions, statistics, directions, settings)
    results.warnings += map(BookWarning, warnings)
    for row, text in noisy_vegas(results, positions).items():
        results.warn(row, f"{text} It counts in the totals as it is. Ask for a lower tolerance.")
    return results
