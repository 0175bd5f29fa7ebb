"""Many surfaces at once: in order, on all cores or on a Dask cluster."""

import contextlib
import functools
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import cast

from heston_xl.api.calibration import FitRequest
from heston_xl.argument_names import FLAG_NAMES, using_names
from heston_xl.calibration.fit import Fit, calibrate
from heston_xl.cli.cluster import DaskWorkers
from heston_xl.cli.surfaces import BatchSurface, failure
from heston_xl.cli.workers import Job, LocalWorkers, Workers, WorkLost, usable_cores
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.quotes.assembly import clean_chain

SECONDS_ALONE = 1.5
"""Workers take about this long to start, so a batch that is over sooner does without them."""

_QUEUED = 4  # At most this many surfaces for each worker are held in memory.


DeliverFit = Callable[[BatchSurface, Fit | InputError], None]


def fit_surface(surface: BatchSurface, request: FitRequest) -> Fit | InputError:
    if isinstance(surface.columns, InputError):
        return surface.columns
    try:
        with using_names(FLAG_NAMES):  # A worker in another process starts with Python's names.
            fit = calibrate(clean_chain(surface.columns, request.market, request.settings.needs_vols), request.settings)
            fit.summary()  # The worker does the pricing that this needs, and the fit keeps it.
    except Exception as error:
        return failure(surface.columns.source, error)
    return fit


def _fit_and_warnings(surface: BatchSurface, request: FitRequest) -> tuple[Fit | InputError, list[str]]:
    """A worker's warnings travel back with its fit."""
    with collecting_warnings() as warned:
        return fit_surface(surface, request), warned


def run_batch(work: Iterator[BatchSurface], request: FitRequest, scheduler: str | None, deliver: DeliverFit) -> None:
    """Delivers a fit or an error for every surface, in order.

    On an interrupt it delivers whatever else has finished, and then passes it on.
    """
    cores = usable_cores()
    if scheduler is None:
        began = None  # The first fit is not timed: it may be compiling, which the workers then need not do.
        for surface in work:
            if began is not None and cores > 1 and time.perf_counter() - began > SECONDS_ALONE:
                work = itertools.chain([surface], work)
                break
            deliver(surface, fit_surface(surface, request))
            began = began or time.perf_counter()
        else:
            return
    workers: Workers = LocalWorkers(cores) if scheduler is None else DaskWorkers(scheduler)
    with contextlib.closing(workers):
        _run_on(workers, work, request, deliver)


def _run_on(workers: Workers, work: Iterator[BatchSurface], request: FitRequest, deliver: DeliverFit) -> None:
    queue: deque[tuple[BatchSurface, Job]] = deque()

    def outcome(surface: BatchSurface, job: Job) -> Fit | InputError:
        if isinstance(surface.columns, InputError):
            return surface.columns
        try:
            fit, warned = workers.result(job)
        except WorkLost as cause:
            return InputError(f"{surface.columns.source} was not fitted, as {cause}.")
        for text in warned:
            warn(text)
        return cast(Fit | InputError, fit)

    def deliver_first() -> None:
        found = outcome(*queue[0])
        deliver(queue.popleft()[0], found)

    try:
        for surface in work:
            queue.append((surface, workers.submit(functools.partial(_fit_and_warnings, surface, request))))
            while queue and (len(queue) >= _QUEUED * workers.size or queue[0][1].done()):
                deliver_first()
        while queue:
            deliver_first()
    except KeyboardInterrupt:
        for surface, job in queue:
            if job.done():
                deliver(surface, outcome(surface, job))
        raise
