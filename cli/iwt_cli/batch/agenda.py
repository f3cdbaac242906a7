"""Every task of a run, listed before any starts.

So no output is ever met as an input, and a clash is found whichever job would have come first.
"""

import os
import pickle
import sqlite3
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from iwt_cli.batch.spool import open_spool
from iwt_cli.streams import OWN_OUTPUT, is_stream, own_outputs
from iwt_cli.tasks import Failure, Job, Skip, Task

_SCHEMA = """
    CREATE TABLE tasks (task);
    CREATE TABLE sources (place, number, PRIMARY KEY (place, number)) WITHOUT ROWID;
    CREATE TABLE targets (folded, place, source, PRIMARY KEY (folded, place)) WITHOUT ROWID;
    CREATE TABLE folders (path PRIMARY KEY) WITHOUT ROWID;
"""


class Agenda:
    def __init__(self, spool: sqlite3.Connection) -> None:
        self._spool = spool
        self.jobs = self.size = 0
        self.reads_streams = False
        self._own_outputs = own_outputs()

    def add(self, task: Task) -> None:
        if isinstance(task, Job):
            task = self._measured(task)
        if isinstance(task, Job) and task.target is not None and not task.writes_stream:
            task = self._claim_target(task, task.target)
        if isinstance(task, Job):
            self.jobs += 1
            self.size += task.size
            self.reads_streams |= is_stream(task.source)
        number = self._spool.execute("INSERT INTO tasks VALUES (?)", [pickle.dumps(task)]).lastrowid
        if isinstance(task, Job | Failure):
            for place in (_place(task.source), os.fsencode(os.path.realpath(task.source))):
                self._spool.execute("INSERT OR IGNORE INTO sources VALUES (?, ?)", [place, number])

    def __iter__(self) -> Iterator[Task]:
        for number, pickled in self._spool.execute("SELECT rowid, task FROM tasks ORDER BY rowid"):
            task = pickle.loads(pickled)
            if isinstance(task, Job) and task.target and self._is_input(task.target, number):
                task = Failure(task.source, f"its output, {task.target}, is also an input")
            yield task

    def output_folders(self) -> Iterator[str]:
        return (os.fsdecode(path) for (path,) in self._spool.execute("SELECT path FROM folders"))

    def _measured(self, job: Job) -> Job | Skip:
        with suppress(OSError):
            status = os.stat(job.source)
            identity = status.st_dev, status.st_ino
            if identity in self._own_outputs and not is_stream(job.source):
                return Skip(job.source, OWN_OUTPUT)
            # Removing one name of a file looks like a change to a job that reads another.
            return replace(job, size=status.st_size, locks=job.locks | {identity})
        return job

    def _is_input(self, target: str, own_number: int) -> bool:
        query = "SELECT 1 FROM sources WHERE place = ? AND number != ?"
        found = self._spool.execute(query, [_place(target), own_number]).fetchone()
        return bool(found) and not is_stream(target)

    def _claim_target(self, job: Job, target: str) -> Job | Failure:
        place = _place(target)
        folded = os.fsencode(unicodedata.normalize("NFD", os.fsdecode(place)).casefold())
        query = "SELECT place, source FROM targets WHERE folded = ?"
        owners = dict(self._spool.execute(query, [folded]))
        if place in owners:
            owner = os.fsdecode(owners[place])
            return Failure(job.source, f"{target} is already the output of {owner}")
        row = folded, place, os.fsencode(job.source)
        self._spool.execute("INSERT INTO targets VALUES (?, ?, ?)", row)
        self._spool.execute("INSERT OR IGNORE INTO folders VALUES (?)", [os.path.dirname(place)])
        return replace(job, namesakes=tuple(map(os.fsdecode, owners)), locks=job.locks | {folded})


@contextmanager
def open_agenda(tasks: Iterable[Task]) -> Iterator[Agenda]:
    with open_spool(_SCHEMA) as spool:
        agenda = Agenda(spool)
        for task in tasks:
            agenda.add(task)
        yield agenda


def _place(path: str) -> bytes:
    """One spelling for each directory entry. An output replaces a link, and does not follow it."""
    folder, name = os.path.split(path)
    return os.fsencode(os.path.join(os.path.realpath(folder), name))
