"""Every task of a run, listed before any starts.

So no output is ever met as an input, and a clash is found whichever job would have come first.
"""

import pickle
import unicodedata
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from itertools import groupby

from iwt.batch.tasks import Job, Remark, Task
from iwt.errors import FileError
from iwt.storage.paths import HERE, below, from_bytes, split, to_bytes
from iwt.storage.spool import Spool, SpooledList
from iwt.storage.stores import kind_of, look, resolved
from iwt.storage.streams import OWN_OUTPUT, is_stream

_SCHEMA = """
    CREATE TABLE places (number, named, source, target, folded);
    CREATE TABLE clashes (number INTEGER PRIMARY KEY, clash);
    CREATE TABLE folders (path PRIMARY KEY) WITHOUT ROWID
"""
_SHARED_TARGETS = """
    SELECT folded, number, named, target FROM places WHERE folded IN (
        SELECT folded FROM places WHERE folded NOT NULL GROUP BY folded HAVING count(*) > 1
    ) ORDER BY folded, number
"""
_TARGETS_THAT_ARE_SOURCES = """
    SELECT DISTINCT one.number FROM places AS one JOIN places AS other
    ON one.target = other.source AND one.number != other.number
"""
_ROWS_AT_ONCE = 512
_MOST_REMEMBERED = 4096


class Agenda:
    def __init__(self, ignored: Container[tuple[int, int]]) -> None:
        """`ignored` are the identities of the files that the run itself writes."""
        self.jobs = self.size = 0
        self.reads_streams = False
        self._ignored = ignored
        self._tasks, self._spool = SpooledList(), Spool(_SCHEMA)
        self._rows: list[tuple[object, ...]] = []
        self._real_folders: dict[str, str] = {}
        self._last_output_folder: str | None = None

    def close(self) -> None:
        self._tasks.close()
        self._spool.close()

    def fill(self, tasks: Iterable[Task]) -> None:
        for number, task in enumerate(tasks):
            if isinstance(task, Job) and task.identity is None:
                task = _measured(task)
            if isinstance(task, Job) and task.identity in self._ignored and not task.reads_stream:
                task = Remark(task.source, OWN_OUTPUT, "skipped")
            if isinstance(task, Job):
                self._add_job(number, task)
            elif isinstance(task, Remark) and task.kind == "failed":
                self._add_source(number, task.path)
            self._tasks.append(task)
            if len(self._rows) >= _ROWS_AT_ONCE:
                self._write_rows()
        self._write_rows()
        self._find_clashes()

    def __iter__(self) -> Iterator[Task]:
        clashes = self._spool.rows("SELECT number, clash FROM clashes ORDER BY number")
        clashing, clash = next(clashes, (None, b""))
        for number, task in enumerate(self._tasks):
            if number == clashing:
                yield _with_clash(task, *pickle.loads(clash))
                clashing, clash = next(clashes, (None, b""))
            else:
                yield task

    def output_folders(self) -> Iterator[str]:
        return (from_bytes(path) for (path,) in self._spool.rows("SELECT path FROM folders"))

    def _add_job(self, number: int, job: Job) -> None:
        self.jobs += 1
        self.size += job.size
        self.reads_streams |= job.reads_stream
        if job.name is None:
            self._add_source(number, job.source)
        source = to_bytes(self._place(job.source))
        if job.target is None or job.writes_stream:
            self._rows.append((number, None, source, None, None))
            return
        target = self._place(job.target)
        folded = to_bytes(unicodedata.normalize("NFD", target).casefold())
        self._rows.append((number, to_bytes(job.source), source, to_bytes(target), folded))
        if (folder := split(target)[0]) != self._last_output_folder:
            self._spool.run("INSERT OR IGNORE INTO folders VALUES (?)", to_bytes(folder))
            self._last_output_folder = folder

    def _add_source(self, number: int, path: str) -> None:
        """A name that the user gave may be a link, and the file behind it is an input too."""
        if "\0" not in path:
            for place in {self._place(path), resolved(path)}:
                self._rows.append((number, None, to_bytes(place), None, None))

    def _write_rows(self) -> None:
        self._spool.run_many("INSERT INTO places VALUES (?, ?, ?, ?, ?)", self._rows)
        self._rows.clear()

    def _place(self, path: str) -> str:
        """One spelling for each directory entry. An output replaces a link, and does not follow
        it."""
        folder, name = split(path)
        if folder not in self._real_folders:
            above, last = split(folder)
            is_plain = last not in ("", ".", "..") and kind_of(folder) != "link"
            if above in self._real_folders and is_plain:  # far quicker in a deep tree
                real = below(self._real_folders[above], last)
            else:
                real = resolved(folder or HERE)
            if len(self._real_folders) > _MOST_REMEMBERED:
                self._real_folders.clear()
            self._real_folders[folder] = real
        return below(self._real_folders[folder], name)

    def _find_clashes(self) -> None:
        for folded, rows in groupby(self._spool.rows(_SHARED_TARGETS), lambda row: row[0]):
            owners: dict[bytes, bytes] = {}
            for _, number, named, target in rows:
                if target in owners:
                    self._note_clash(
                        number, f"is already the output of {from_bytes(owners[target])}"
                    )
                else:
                    self._note_clash(number, None, tuple(map(from_bytes, owners)), folded)
                    owners[target] = named
        for (number,) in self._spool.rows(_TARGETS_THAT_ARE_SOURCES):
            self._note_clash(number, _IS_INPUT)

    def _note_clash(self, number: int, fault: str | None, *details: object) -> None:
        if fault:
            self.jobs -= 1
        row = number, pickle.dumps((fault, *details))
        self._spool.run("INSERT OR REPLACE INTO clashes VALUES (?, ?)", *row)


_IS_INPUT = "is also an input"


def _with_clash(
    job: Job, fault: str | None, namesakes: tuple[str, ...] = (), lock: bytes = b""
) -> Job | Remark:
    if fault == _IS_INPUT:
        return Remark(job.source, f"its output, {job.target}, {fault}")
    if fault:
        return Remark(job.source, f"{job.target} {fault}")
    return job._replace(namesakes=namesakes, locks=(*job.locks, lock))


def _measured(job: Job) -> Job:
    """A source that cannot be looked at is left for its own job to fail on."""
    if job.name is None:
        writes_stream = job.target is not None and is_stream(job.target)
        job = job._replace(reads_stream=is_stream(job.source), writes_stream=writes_stream)
    with suppress(FileError):
        if stat := look(job.source, follow=True):
            return job._replace(size=stat.size, identity=stat.identity)
    return job
