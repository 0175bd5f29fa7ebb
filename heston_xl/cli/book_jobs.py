"""A large book's jobs on all cores, or on a Dask cluster. A job that the workers lose is done here."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from heston_xl.argument_names import FLAG_NAMES, using_names
from heston_xl.cli.cluster import DaskWorkers
from heston_xl.cli.console import say
from heston_xl.cli.workers import Job, LocalWorkers, Workers, WorkLost, usable_cores
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.numerics.threads import one_thread_by_default
from heston_xl.pricing.results import BookValuation
from heston_xl.progress import Cancelled, reporting
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.work import CANCELLED, BookJob, Runner

MANY_TRADES = 200
"""Fewer trades outside the arrays than this are over too soon to pay for starting processes. Threads do them."""


@contextlib.contextmanager
def runner_for(blotter: Blotter, scheduler: str | None, threads: int | None) -> Iterator[Runner | None]:
    """None leaves the work in this process. `threads` is the setting, which limits the processes too."""
    cores = min(usable_cores(), threads or usable_cores())
    if scheduler is None and (cores == 1 or sum(len(each.book.products) for each in blotter.holdings) < MANY_TRADES):
        yield None
        return
    workers: Workers = LocalWorkers(cores) if scheduler is None else DaskWorkers(scheduler)
    with contextlib.closing(workers):
        yield functools.partial(_run_on, workers)


def _run_on(workers: Workers, jobs: Sequence[BookJob]) -> list[BookValuation | InputError]:
    """After Ctrl+C, the jobs that have ended still count."""
    outcomes: list[BookValuation | InputError] = []
    causes: set[str] = set()
    with reporting("pricing", len(jobs)) as advance:
        submitted = [workers.submit(functools.partial(_in_a_worker, job)) for job in jobs]
        try:
            for job, sent in zip(jobs, submitted, strict=True):
                try:
                    outcomes.append(workers.result(sent))
                except WorkLost as cause:
                    if str(cause) not in causes:
                        say(f"{cause}, so the work that is left is done here.")
                    causes.add(str(cause))
                    outcomes.append(job())
                advance(1)
        except Cancelled:
            outcomes += [_if_done(workers, sent) for sent in submitted[len(outcomes) :]]
    return outcomes


def _if_done(workers: Workers, job: Job) -> BookValuation | InputError:
    with contextlib.suppress(WorkLost, Cancelled):
        if job.done():
            found: BookValuation = workers.result(job)
            return found
    return CANCELLED


def _in_a_worker(job: BookJob) -> BookValuation:
    """Another process starts with Python's names. Its warnings travel back in the results."""
    with np.errstate(all="ignore"), using_names(FLAG_NAMES), collecting_warnings(), one_thread_by_default():
        return job()
