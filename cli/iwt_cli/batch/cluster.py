"""Jobs on a Dask cluster whose workers see the same files under the same paths.

Dask runs a job again when its worker is lost, even if the first try had finished. So a job
gives the same answer when it is repeated. Sources are removed by the command itself.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import click

import iwt
from iwt_cli.batch.attempts import Work, attempt
from iwt_cli.reporting import console
from iwt_cli.streams import file_error
from iwt_cli.tasks import Failure, Job


class Cluster:
    def __init__(self, work: Work, address: str, threads: int) -> None:
        try:
            import distributed
        except ImportError:
            raise click.UsageError("--scheduler needs Dask: pip install 'iwt[dask]'") from None
        _quieten_dask()
        dask: Any = distributed
        try:
            self._client = dask.Client(address, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise file_error(address, f"cannot reach the scheduler: {error}") from None
        self._work = partial(work, threads=threads)
        self._held: dict[Any, tuple[int, Job]] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self.capacity = 2
        if not self._count_slots():
            console.complain(f"{address}: waiting for workers")

    def start(self, number: int, job: Job, share: float) -> bool:
        had_target = job.target is not None and os.path.lexists(job.target)
        self._submit(number, job, partial(write_once, self._work, _absolute(job), had_target))
        return True

    def finished(self) -> Iterator[tuple[int, Any]]:
        try:
            future = self._ended.get(timeout=0.5)
        except Empty:
            self._count_slots()
            return
        number, job = self._held.pop(future)
        try:
            outcome = future.result()
        except Exception as error:
            outcome = Failure(job.source, f"the cluster could not run it: {error!r}")
        if isinstance(outcome, iwt.FileResult | iwt.IwtError):
            yield number, outcome
        else:
            yield number, outcome._replace(source=job.source)

    def close(self) -> None:
        self._client.close()

    def _submit(self, number: int, job: Job, step: "partial[Any]") -> None:
        try:
            future = self._client.submit(step, pure=False)
        except Exception as error:
            raise iwt.FileError(f"the scheduler is lost: {error}") from None
        self._held[future] = number, job
        future.add_done_callback(self._ended.put)

    def _count_slots(self) -> int:
        """Workers come and go. Two jobs a slot keep them busy while results travel."""
        slots = 0
        with suppress(Exception):  # a lost scheduler shows in the jobs that it held
            slots = sum(self._client.nthreads().values())
        self.capacity = max(self.capacity, 2 * slots)
        return slots


def _quieten_dask() -> None:
    """It warns of every retry, and gives some of its loggers levels of their own."""
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] == "distributed":
            logging.getLogger(name).setLevel(logging.ERROR)


def write_once(work: Work, job: Job, had_target: bool) -> Any:
    if job.target and not had_target and os.path.lexists(job.target):
        work = partial(work, resume=True)
    outcome = attempt(work, job)
    if isinstance(outcome, iwt.FileResult) and not had_target:
        return replace(outcome, already_done=False)
    return outcome


def _absolute(job: Job) -> Job:
    # Not abspath, which would resolve "link/.." wrongly.
    here = partial(os.path.join, os.getcwd())
    return replace(
        job,
        source=here(job.source),
        target=job.target and here(job.target),
        original=job.original and here(job.original),
        copies=tuple(map(here, job.copies)),
    )
