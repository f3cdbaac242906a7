"""What the run's own process does after each job: catalogue it, tell of it, and only then delete
its source. So whenever the run ends, every file that is gone is in the catalogue and in the log."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from iwt.basics import signals
from iwt.batch.tasks import Done, Event, Failure, Job, Remark, Tally, Task
from iwt.errors import IwtError
from iwt.storage.removal import Removal, removing


class Supervisor:
    """Keeps track of some of a run's jobs, such as those of one tree. It stays in the run's own
    process. Jobs may run anywhere, and overlap. Each step does nothing unless it is overridden."""

    def start(self) -> Iterable[Remark]:
        """Once all tasks are listed."""
        return ()

    def prepare(self, job: Job) -> Job:
        """Just before the job runs, and again if it then has to wait for a lock. It may add locks
        and options, or raise an `IwtError` to fail the job."""
        return job

    def record(self, event: Done) -> Sequence[Remark]:
        """With a failure among the remarks, the job has failed and its source stays."""
        return ()

    def record_failure(self, job: Job, error: IwtError) -> None:
        pass

    def flush(self) -> None:
        """Make durable what was recorded, because sources are about to be deleted."""

    def finish(self) -> Iterable[Remark | Tally]:
        return ()

    def close(self) -> None:
        """Also if the run was cut short, or never started."""


def supervised(
    supervisor: Supervisor, tasks: Iterable[Task], supervisors: list[Supervisor]
) -> Iterator[Task]:
    """The same tasks, whose jobs the supervisor hears of. It joins the list if it is not there."""
    if supervisor not in supervisors:
        supervisors.append(supervisor)
    number = supervisors.index(supervisor)
    for task in tasks:
        yield task._replace(supervisor=number) if isinstance(task, Job) else task


def settle(
    ended: Iterable[tuple[Job | None, Event]], supervisors: Sequence[Supervisor]
) -> Iterator[Event]:
    """Many at once, so that they share one write of the catalogue."""
    events: list[Event] = []
    to_flush = set()
    for job, event in ended:
        if job and job.supervisor is not None:
            events += _recorded(supervisors[job.supervisor], job, event)
            if _removal_of(event):
                to_flush.add(job.supervisor)
        else:
            events.append(event)
    faults: dict[int | None, IwtError] = {}
    for number in to_flush:
        try:
            supervisors[number].flush()
        except IwtError as error:
            faults[number] = error
    for event in events:
        if not isinstance(event, Done) or not (removal := _removal_of(event)):
            yield event
        elif event.job.supervisor in faults:
            yield Failure(event.job.source, faults[event.job.supervisor])
        else:
            yield from _remove(event, removal)


def _recorded(supervisor: Supervisor, job: Job, event: Event) -> Sequence[Event]:
    if isinstance(event, Failure):
        supervisor.record_failure(job, event.error)
    if not isinstance(event, Done):
        return [event]
    try:
        remarks = supervisor.record(event)
    except IwtError as error:
        return [Failure(job.source, error)]
    if any(remark.kind == "failed" for remark in remarks):
        return remarks
    return [*remarks, event]


def _removal_of(event: Event) -> Removal | None:
    if not isinstance(event, Done) or event.job.must_stay:
        return None
    return getattr(event.result, "removal", None)


def _remove(done: Done, removal: Removal) -> Iterator[Event]:
    """The source is deleted when the caller comes back for the next event."""
    try:
        with signals.uninterrupted(), removing(removal):
            yield Done(done.job, replace(done.result, removed=True))
    except IwtError as error:
        yield Failure(done.job.source, error)
