"""Jobs on a Dask cluster whose workers see the same files under the same paths.

Dask runs a job again when its worker is lost, even if the first try had finished. So a job
gives the same answer when it is repeated. Sources are removed by the run's own process.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from iwt.batch.agenda import Agenda
from iwt.batch.executors import Executor, Watcher
from iwt.batch.tasks import Done, Failure, Job, Remark
from iwt.batch.work import Outcome, Work, attempt_all
from iwt.errors import FileError, IwtError, OptionError
from iwt.storage.paths import absolute
from iwt.storage.stores import look

_SECONDS_BETWEEN_LOOKS = 0.5


def on_cluster(
    address: str,
    threads: int,
    when_idle: Callable[[], None],
    work: Work,
    agenda: Agenda,
    watch: Watcher | None,
) -> Executor:
    """`when_idle` is called if the cluster has no worker yet."""
    if agenda.reads_streams:
        raise OptionError("--scheduler needs files, not streams")
    cluster = Cluster(work.having(threads=threads), address)
    if not cluster.count_slots():
        when_idle()
    return cluster


class Cluster:
    def __init__(self, work: Work, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise OptionError("--scheduler needs Dask: pip install 'iwt[dask]'") from None
        _quieten_dask()
        dask: Any = distributed
        try:
            self._client = dask.Client(address, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise FileError(f"cannot reach the scheduler: {error}").about(address) from None
        self._work = work
        self._held: dict[Any, tuple[int, Sequence[Job]]] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self.capacity = 2

    def start(self, lot: int, jobs: Sequence[Job], share: float) -> bool:
        had_targets = [job.target is not None and look(job.target) is not None for job in jobs]
        step = _Step(self._work, list(map(_absolute, jobs)), had_targets)
        try:
            future = self._client.submit(step, pure=False)
        except Exception as error:
            raise FileError(f"the scheduler is lost: {error}") from None
        self._held[future] = lot, jobs
        future.add_done_callback(self._ended.put)
        return True

    def finished(self) -> Iterator[tuple[int, list[Outcome]]]:
        try:
            future = self._ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except Empty:
            self.count_slots()
            return
        lot, jobs = self._held.pop(future)
        try:
            outcomes = future.result()
        except Exception as error:
            outcomes = [Failure("", IwtError(f"the cluster could not run it: {error!r}"))] * len(
                jobs
            )
        yield lot, list(map(_as_named, jobs, outcomes))

    def close(self) -> None:
        self._client.close()

    def count_slots(self) -> int:
        """Workers come and go. Two lots a slot keep them busy while results travel."""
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


class _Step:
    """A callable, because Dask would look into lists and tuples among a task's arguments."""

    def __init__(self, work: Work, jobs: list[Job], had_targets: list[bool]) -> None:
        self._arguments = work, jobs, had_targets

    def __call__(self) -> list[Outcome]:
        return write_once(*self._arguments)


def write_once(work: Work, jobs: list[Job], had_targets: list[bool]) -> list[Outcome]:
    """A target that has come since the lot was sent is the work of an earlier try."""
    repeated = [
        not had_target and job.target is not None and look(job.target) is not None
        for job, had_target in zip(jobs, had_targets, strict=True)
    ]
    jobs = [
        job._replace(options={**(job.options or {}), "resume": True}) if is_repeated else job
        for job, is_repeated in zip(jobs, repeated, strict=True)
    ]
    outcomes = attempt_all(work, jobs)
    for number, outcome in enumerate(outcomes):
        if repeated[number] and isinstance(outcome, Done):
            outcomes[number] = Done(outcome.job, replace(outcome.result, already_done=False))
    return outcomes


def _absolute(job: Job) -> Job:
    options = dict(job.options or {})
    if "against" in options:
        options["against"] = absolute(options["against"])
    if "copies" in options:
        options["copies"] = tuple(map(absolute, options["copies"]))
    if "names" in options:
        options["names"] = tuple(map(absolute, options["names"]))
    target = job.target and absolute(job.target)
    return job._replace(source=absolute(job.source), target=target, options=options)


def _as_named(job: Job, outcome: Outcome) -> Outcome:
    """With the paths that the user gave."""
    if isinstance(outcome, Done):
        return Done(job, outcome.result)
    if isinstance(outcome, Remark):
        return outcome._replace(path=job.source)
    if isinstance(outcome, Failure):
        for path in filter(None, (job.source, job.target)):
            if outcome.error.filename == absolute(path):
                outcome.error.filename = path
        return Failure(job.source, outcome.error)
    return outcome
