"""Runs a computation over a blotter's holdings: here, or cut into jobs for other processes."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

from heston_xl.errors import InputError
from heston_xl.pricing.book import BookWarning
from heston_xl.pricing.book_warnings import report_warnings, unused_settings
from heston_xl.pricing.dispatch import caught
from heston_xl.pricing.results import BookValuation
from heston_xl.progress import Cancelled
from heston_xl.risk.blotter import Blotter, Holdings
from heston_xl.risk.settings import DeskSettings

HoldingsWork = Callable[[Holdings], BookValuation]
"""It can be pickled, and each trade's numbers depend on no other trade."""

BookJob = Callable[[], BookValuation]
Runner = Callable[[Sequence[BookJob]], Sequence[BookValuation | InputError]]
"""Does the jobs elsewhere, and gives an outcome for each in their order."""

_TRADES_PER_JOB = 16
_MOST_JOBS = 400  # for one underlying
CANCELLED = InputError("not priced, as the work was cancelled.")


def results_by_holdings(
    blotter: Blotter, work_for: Callable[[Holdings], HoldingsWork], runner: Runner | None
) -> list[BookValuation]:
    """`work_for` runs here, and may prepare what the jobs share. What fails one underlying does not stop the others."""
    works = [caught(functools.partial(work_for, holdings)) for holdings in blotter.holdings]
    pieces = [
        (index, rows, functools.partial(_guarded, work, _holdings_for_job(holdings, rows) if runner else holdings))
        for index, (holdings, work) in enumerate(zip(blotter.holdings, works, strict=True))
        for rows in (_rows_by_job(holdings) if runner else [range(holdings.book.size)])
    ]
    jobs = [job for _, _, job in pieces]
    results = [BookValuation(holdings.book.size, ()) for holdings in blotter.holdings]
    for (index, rows, _), found in zip(pieces, runner(jobs) if runner else [job() for job in jobs], strict=True):
        results[index].add_rows(_failed(len(rows), found) if isinstance(found, InputError) else found, rows)
    return results


def reported(results: BookValuation, blotter: Blotter, settings: DeskSettings) -> BookValuation:
    """Shows the front end the warnings, with one for each setting that did nothing."""
    results.warnings += map(BookWarning, unused_settings(settings.given, settings.pricing.method, results))
    report_warnings(results, blotter.place)
    return results


def _guarded(work: HoldingsWork | InputError, holdings: Holdings) -> BookValuation:
    try:
        found = work if isinstance(work, InputError) else caught(functools.partial(work, holdings))
    except Cancelled:
        found = CANCELLED
    if isinstance(found, InputError):
        return _failed(holdings.book.size, found)
    found.claims.clear()  # They need not travel back.
    return found


def _failed(size: int, error: InputError) -> BookValuation:
    results = BookValuation(size, ())
    for row in range(size):
        results.fail(row, str(error))
    return results


def _rows_by_job(holdings: Holdings) -> list[Sequence[int]]:
    """The arrays are quick, and make one job. Slow trades tend to stand together, so the others are dealt out."""
    products = sorted(holdings.book.products)
    count = min(-(-len(products) // _TRADES_PER_JOB), _MOST_JOBS)
    others = [row for row in range(holdings.book.size) if row not in holdings.book.products]
    return [rows for rows in (others, *(products[first::count] for first in range(count))) if rows]


def _holdings_for_job(holdings: Holdings, rows: Sequence[int]) -> Holdings:
    """No job needs the quotes."""
    snapshot = dataclasses.replace(holdings.snapshot, fit=None, remarks=())
    return Holdings(snapshot, [holdings.rows[row] for row in rows], holdings.book.take(rows))
