"""Runs tasks, and reports them in their order. A failure is reported, and the rest go on."""

import os
from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import click

import iwt
from iwt_cli import signals
from iwt_cli.batch.agenda import Agenda, open_agenda
from iwt_cli.batch.attempts import Work, attempt, make_folder
from iwt_cli.batch.executors import Executor, ThisProcess, Watcher
from iwt_cli.batch.settling import Settler
from iwt_cli.reporting import console
from iwt_cli.reporting.progress import Progress
from iwt_cli.reporting.reporters import Reporter
from iwt_cli.streams import STANDARD, cause_of, is_stream
from iwt_cli.tasks import Caution, Failure, Folder, Job, Skip, Task

_AHEAD = 64
"""Tasks in sight for each job that can run, so that one slow file does not idle the others."""


@dataclass(frozen=True)
class Resources:
    cores: int | None = None
    scheduler: str | None = None


def run_batch(
    work: Work,
    tasks: Iterable[Task],
    reporter: Reporter[Any],
    resources: Resources | None = None,
    trees: "Sequence[iwt.TreeRun]" = (),
) -> int:
    """The number of tasks that failed. Without `resources`, all is done in this process."""
    with open_agenda(tasks) as agenda:
        if work.keywords.get("resume"):
            for folder in agenda.output_folders():
                with suppress(iwt.IwtError):  # its jobs will say what is wrong with it
                    iwt.clear_leftovers(folder)
        progress = Progress(agenda.jobs, agenda.size, bool(resources) and not reporter.quiet)
        settler = Settler(reporter, trees)
        try:
            with closing(_executor(work, agenda, resources, progress.advance)) as executor:
                settler.start()
                Batch(executor, settler, progress).run(agenda)
        finally:
            console.show_status("")
    settler.finish()
    reporter.close()
    return reporter.failed


def rehearse(forecast: "Work | None", tasks: Iterable[Task], reporter: Reporter[Any]) -> int:
    """Without a `forecast`, no file is opened."""
    with open_agenda(tasks) as agenda:
        for task in agenda:
            outcome = _rehearsed(forecast, task) if isinstance(task, Job) else task
            if isinstance(outcome, iwt.OptionError):
                raise outcome
            if isinstance(outcome, Skip | Failure | Caution):
                reporter.not_done(outcome)
            elif isinstance(task, Job):
                reporter.done(task, outcome)
    reporter.close()
    return reporter.failed


def _rehearsed(forecast: "Work | None", job: Job) -> Any:
    if forecast and not is_stream(job.source) and not job.writes_stream:
        return attempt(forecast, replace(job, make_folders=False))
    try:
        if job.source != STANDARD:
            os.stat(job.source)
    except OSError as error:
        return Failure(job.source, cause_of(error))
    return iwt.Forecast()


def _executor(work: Work, agenda: Agenda, resources: Resources | None, watch: Watcher) -> Executor:
    if resources and resources.scheduler is not None:
        if agenda.reads_streams:
            raise click.UsageError("--scheduler needs files, not streams")
        from iwt_cli.batch.cluster import Cluster

        return Cluster(work, resources.scheduler, resources.cores or 1)
    if not resources or agenda.jobs < 2 or agenda.reads_streams:
        return ThisProcess(work, watch)
    from iwt_cli.batch.memory import usable_memory
    from iwt_cli.batch.workers import Workers

    return Workers(work, watch, resources.cores or iwt.usable_cores(), usable_memory())


class Batch:
    def __init__(self, executor: Executor, settler: Settler, progress: Progress) -> None:
        self._executor, self._settler, self._progress = executor, settler, progress
        self._locks: set[Hashable] = set()
        """Held until their job is settled, which may remove a name of its source."""
        self._waiting: deque[tuple[int, Task]] = deque()
        self._running: dict[int, Job] = {}
        self._ended: dict[int, tuple[Task, Any]] = {}
        self._reported = self._size_in_sight = 0

    def run(self, tasks: Iterable[Task]) -> None:
        unseen = enumerate(tasks)
        while True:
            signals.check()
            in_sight = len(self._waiting) + len(self._running) + len(self._ended)
            for number, task in islice(unseen, max(_AHEAD * self._executor.capacity - in_sight, 0)):
                self._waiting.append((number, task))
                self._size_in_sight += task.size if isinstance(task, Job) else 0
            if not (self._waiting or self._running):
                return
            while self._waiting and self._start(*self._waiting[0]):
                self._waiting.popleft()
            self._report()
            if self._running:
                self._progress.draw()
                self._collect()
                self._report()

    def _start(self, number: int, task: Task) -> bool:
        if not isinstance(task, Job):
            self._ended[number] = task, make_folder(task) if isinstance(task, Folder) else task
            return True
        if len(self._running) >= self._executor.capacity or task.locks & self._locks:
            return False
        if failure := self._settler.prepare(task):
            self._ended[number] = failure, failure
            self._size_in_sight -= task.size
            return True
        if not self._executor.start(number, task, task.size / max(self._size_in_sight, 1)):
            return False
        self._locks |= task.locks
        self._running[number] = task
        self._progress.start(number, task.size)
        return True

    def _collect(self) -> None:
        for number, outcome in self._executor.finished():
            job = self._running.pop(number)
            self._ended[number] = job, outcome
            self._size_in_sight -= job.size
            self._progress.finish(number)

    def _report(self) -> None:
        while self._reported in self._ended:
            task, outcome = self._ended.pop(self._reported)
            self._reported += 1
            if isinstance(outcome, iwt.OptionError):
                raise outcome
            if isinstance(outcome, Skip | Failure | Caution):
                self._settler.reporter.not_done(outcome)
            elif isinstance(task, Job):
                self._settler.settle(task, outcome)
            if isinstance(task, Job):
                self._locks -= task.locks
