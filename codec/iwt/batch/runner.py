"""Runs tasks, and tells of them in their order. A failure is told, and the rest go on."""

from collections import deque
from collections.abc import Callable, Container, Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import islice

from iwt.api.results import Forecast
from iwt.basics import signals
from iwt.batch.agenda import Agenda
from iwt.batch.executors import Executor, ExecutorFactory, in_process
from iwt.batch.settling import Supervisor, settle
from iwt.batch.tasks import Done, Event, Failure, Folder, Headway, Job, Remark, Task
from iwt.batch.work import Outcome, Work, attempt_all
from iwt.errors import IwtError, OptionError, blaming
from iwt.storage.folders import clear_leftovers, mirror_folder
from iwt.storage.stores import store_of
from iwt.storage.streams import STANDARD

_MOST_JOBS_TO_A_LOT = 64
_MOST_BYTES_TO_A_LOT = 1 << 18
"""A *lot* is the jobs that an executor is given at once. Small files go together, because sending
and syncing each alone would cost more than coding it."""
_FORESEEABLE = "format", "look_inside"
_AHEAD = 4 * _MOST_JOBS_TO_A_LOT
"""Tasks in sight for each lot that can run, so that one slow file does not idle the others."""


def run(
    work: Work,
    tasks: Iterable[Task],
    executor: ExecutorFactory = in_process,
    *,
    supervisors: Sequence[Supervisor] = (),
    watch: Callable[[Headway], None] | None = None,
    ignored: Container[tuple[int, int]] = (),
) -> Generator[Event, None, None]:
    """A source is deleted only after its event has been taken. Close the iterator to stop early.

    `supervisors` may fill as the tasks are listed. `ignored` are the identities of files that the
    caller writes meanwhile, such as its log.
    """
    with closing(Agenda(ignored)) as agenda, ExitStack() as stack:
        stack.callback(_close_all, supervisors)
        agenda.fill(tasks)
        for folder in agenda.output_folders() if work.resumes else ():
            with suppress(IwtError):  # its jobs will say what is wrong with it
                clear_leftovers(folder)
        meter = _Meter(agenda, watch)
        with closing(executor(work, agenda, meter.advance if watch else None)) as opened:
            for supervisor in supervisors:
                yield from supervisor.start()
            yield from _Run(opened, supervisors, meter, agenda.jobs).events(agenda)
        for supervisor in supervisors:
            yield from supervisor.finish()


def rehearse(
    forecast: Work | None,
    tasks: Iterable[Task],
    *,
    supervisors: Sequence[Supervisor] = (),
    ignored: Container[tuple[int, int]] = (),
) -> Generator[Event, None, None]:
    """The events of a dry run, whose results are forecasts. Without a `forecast`, no file is
    read."""
    with closing(Agenda(ignored)) as agenda, ExitStack() as stack:
        stack.callback(_close_all, supervisors)
        agenda.fill(tasks)
        for task in agenda:
            if isinstance(task, Job):
                yield _event_of(_rehearsed(forecast, task))
            elif not isinstance(task, Folder):
                yield task


def _rehearsed(forecast: Work | None, job: Job) -> Outcome:
    if forecast and not job.reads_stream and not job.writes_stream:
        return attempt_all(forecast, [job._replace(options=_foreseeable(job))])[0]
    try:
        with blaming(job.source):
            if job.source != STANDARD:
                store_of(job.source).stat(job.source, follow=True)
    except IwtError as error:
        return Failure(job.source, error)
    return Done(job, Forecast())


def _foreseeable(job: Job) -> dict[str, object]:
    """Of a job's own options, only these change what a forecast says."""
    return {key: value for key, value in (job.options or {}).items() if key in _FORESEEABLE}


def _event_of(outcome: Event | OptionError) -> Event:
    if isinstance(outcome, OptionError):
        raise outcome
    return outcome


def _close_all(supervisors: Sequence[Supervisor]) -> None:
    for supervisor in supervisors:
        supervisor.close()


class _Meter:
    """Adds up the share of each lot that is done."""

    def __init__(self, agenda: Agenda, watch: Callable[[Headway], None] | None) -> None:
        self._files, self._size, self._watch = agenda.jobs, agenda.size, watch
        self._files_done = self._size_done = 0
        self._running: dict[int, tuple[int, float]] = {}

    def start(self, lot: int, size: int) -> None:
        self._running[lot] = size, 0.0

    def advance(self, lot: int, share: float) -> None:
        self._running[lot] = self._running[lot][0], share
        self.show()

    def finish(self, lot: int, files: int) -> None:
        self._files_done += files
        self._size_done += self._running.pop(lot)[0]

    def show(self) -> None:
        if not self._watch:
            return
        size = self._size_done + sum(size * share for size, share in self._running.values())
        files = self._files_done + sum(share for _, share in self._running.values())
        share = size / self._size if self._size else files / max(self._files, 1)
        self._watch(Headway(self._files_done, self._files, share, size))


class _Run:
    """Tasks have numbers, in their order. A lot has the number of its first job."""

    def __init__(
        self, executor: Executor, supervisors: Sequence[Supervisor], meter: _Meter, jobs: int
    ) -> None:
        self._executor, self._supervisors, self._meter = executor, supervisors, meter
        self._waiting: deque[tuple[int, Task]] = deque()
        self._ready: dict[int, Job] = {}
        """The next lot. Its jobs are prepared, and hold their locks."""
        self._running: dict[int, dict[int, Job]] = {}
        self._ended: dict[int, tuple[Job | None, Event | OptionError | None]] = {}
        self._locks: set[Hashable] = set()
        """Held until their job is settled, which may remove a name of its source."""
        self._jobs_left = jobs
        self._seen = self._told = self._size_in_sight = 0

    def events(self, tasks: Iterable[Task]) -> Iterator[Event]:
        unseen = enumerate(tasks)
        while True:
            signals.check()
            room = _AHEAD * self._executor.capacity - (self._seen - self._told)
            for number, task in islice(unseen, max(room, 0)):
                self._waiting.append((number, task))
                self._seen += 1
                if isinstance(task, Job):
                    self._size_in_sight += task.size
            if self._told == self._seen:
                return
            self._start_lots()
            if self._told in self._ended:
                yield from self._tell()
            else:
                self._meter.show()
                self._collect()

    def _start_lots(self) -> None:
        while len(self._running) < self._executor.capacity:
            if not self._ready:
                self._gather_lot()
            if not self._ready:
                return
            lot, jobs = next(iter(self._ready)), list(self._ready.values())
            size = sum(job.size for job in jobs)
            if not self._executor.start(lot, jobs, size / max(self._size_in_sight, 1)):
                return
            self._running[lot], self._ready = self._ready, {}
            self._meter.start(lot, size)

    def _gather_lot(self) -> None:
        # Towards the end lots shrink, so that no worker is left with all that remains.
        most = min(self._jobs_left // (2 * self._executor.capacity), _MOST_JOBS_TO_A_LOT)
        size = 0
        while self._waiting:
            number, task = self._waiting[0]
            if not isinstance(task, Job):
                self._ended[number] = None, _made(task) if isinstance(task, Folder) else task
            else:
                size += _MOST_BYTES_TO_A_LOT if task.writes_stream else task.size
                if self._ready and (len(self._ready) >= most or size > _MOST_BYTES_TO_A_LOT):
                    return
                if not self._admit(number, task):
                    return
            self._waiting.popleft()

    def _admit(self, number: int, job: Job) -> bool:
        """Returns False if it must wait for a lock."""
        if not self._locks.isdisjoint(_locks_of(job)):
            return False
        try:
            if job.supervisor is not None:
                job = self._supervisors[job.supervisor].prepare(job)
        except IwtError as error:
            self._ended[number] = job, Failure(job.source, error)
            self._size_in_sight -= job.size
        else:
            if not self._locks.isdisjoint(_locks_of(job)):
                return False
            self._ready[number] = job
        self._locks.update(_locks_of(job))
        self._jobs_left -= 1
        return True

    def _collect(self) -> None:
        for lot, outcomes in self._executor.finished():
            jobs = self._running.pop(lot)
            for (number, job), outcome in zip(jobs.items(), outcomes, strict=True):
                self._ended[number] = job, outcome
                self._size_in_sight -= job.size
            self._meter.finish(lot, len(jobs))

    def _tell(self) -> Iterator[Event]:
        ended = []
        while self._told in self._ended:
            job, outcome = self._ended.pop(self._told)
            self._told += 1
            if outcome is not None:
                ended.append((job, _event_of(outcome)))
        yield from settle(ended, self._supervisors)
        for job, _ in ended:
            if job:
                self._locks.difference_update(_locks_of(job))


def _locks_of(job: Job) -> tuple[Hashable, ...]:
    """Removing one name of a file looks like a change to a job that reads another."""
    return (job.identity, *job.locks) if job.identity else job.locks


def _made(folder: Folder) -> Remark | Failure | None:
    try:
        mirror_folder(folder.source, folder.target)
    except IwtError as error:
        return Failure(folder.source, error)
    return None
