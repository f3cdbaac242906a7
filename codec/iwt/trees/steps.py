"""The steps of a tree's run, for programs of release 1.1.0 that drive one themselves.

The runner does all this and more, so new programs call `encode_tree` and its kin.
"""

import pickle
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Job, Remark, Task
from iwt.errors import IwtError
from iwt.storage.paths import Path, text_of, to_bytes
from iwt.storage.spool import Spool
from iwt.trees.auditing import audit_steps
from iwt.trees.decoding import TreeDecoder, Wanted
from iwt.trees.encoding import Choices, TreeEncoder
from iwt.trees.walking import Filter

if TYPE_CHECKING:
    from iwt.api.results import FileResult


class TreeFile(NamedTuple):
    """One call of `encode_file`, `decode_file` or `verify`."""

    source: str
    name: str
    """The original's path below the root."""
    target: str | None = None
    original: str | None = None
    """The file to compare it with."""
    group: Hashable = None
    """Files that share one are hard links of each other, and must be done one after another."""
    must_stay: bool = False
    """It is not what the catalogue lists, so it may not be removed."""


class TreeRun(Protocol):
    """Once its files are listed: `start`; for each file `prepare`, its call and `record`; then
    `finish`. Calls may run anywhere and overlap. A source is removed only after `record`."""

    def start(self) -> Iterator[Remark]: ...

    def prepare(self, file: TreeFile) -> None: ...

    def record(self, file: TreeFile, result: "FileResult") -> Iterator[Remark]: ...

    def finish(self) -> Iterator[Remark]: ...

    def close(self) -> None: ...


class _Driven:
    """Keeps the job of each file."""

    def __init__(self, supervisor: Supervisor, flushes: bool) -> None:
        self._supervisor, self._flushes = supervisor, flushes
        self._jobs = Spool("CREATE TABLE jobs (name PRIMARY KEY, job, is_recorded) WITHOUT ROWID")

    def _listed(self, tasks: Iterable[Task]) -> Iterator[TreeFile | Remark]:
        for task in tasks:
            if isinstance(task, Job):
                row = to_bytes(task.name or ""), pickle.dumps(task)
                self._jobs.run("INSERT OR REPLACE INTO jobs VALUES (?, ?, 0)", *row)
                yield _file_of(task)
            elif isinstance(task, Remark):
                yield task

    def _job_of(self, file: TreeFile) -> Job:
        row = self._jobs.run("SELECT job FROM jobs WHERE name = ?", to_bytes(file.name))
        job: Job = pickle.loads(row[0])
        return job

    def start(self) -> Iterator[Remark]:
        """Makes the folders."""
        return iter(self._supervisor.start())

    def prepare(self, file: TreeFile) -> None:
        """Raises `FileError` if the file must not be written."""
        self._supervisor.prepare(self._job_of(file))

    def record(self, file: TreeFile, result: "FileResult") -> Iterator[Remark]:
        try:
            yield from self._supervisor.record(Done(self._job_of(file), result))
            if self._flushes:
                self._supervisor.flush()
        except IwtError as error:
            yield Remark(error.filename or file.source, error.cause)
        self._jobs.run("UPDATE jobs SET is_recorded = 1 WHERE name = ?", to_bytes(file.name))

    def finish(self) -> Iterator[Remark]:
        """Completes the catalogue, or the restored folders and links."""
        for (job,) in self._jobs.rows("SELECT job FROM jobs WHERE NOT is_recorded"):
            self._supervisor.record_failure(
                pickle.loads(job), IwtError("the run ended before it was archived")
            )
        yield from (each for each in self._supervisor.finish() if isinstance(each, Remark))

    def close(self) -> None:
        self._supervisor.close()
        self._jobs.close()


class TreeEncoding(_Driven):
    """A `TreeRun` that fills the folder `target`, and keeps its catalogue. List files with `add`.

    `removing` says that sources will be deleted. `ignored` are the device and inode numbers of
    files that the run itself writes.
    """

    def __init__(
        self,
        target: Path,
        *,
        removing: bool = False,
        ignored: Container[tuple[int, int]] = (),
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._encoder = TreeEncoder(text_of(target), Choices(removing), ignored, limits)
        super().__init__(self._encoder, flushes=removing)

    def add(
        self, source: Path, name: str = "", takes: Filter | None = None
    ) -> Iterator[TreeFile | Remark]:
        """The files of `source`, which goes to `name` below the target. It writes nothing."""
        return self._listed(self._encoder.add(text_of(source), name, takes))


class TreeDecoding(_Driven):
    """A `TreeRun` that restores the archives below `source`, by default beside them.

    With `removing`, the catalogue goes too, once every archive has gone.
    """

    def __init__(
        self,
        source: Path,
        target: Path | None = None,
        *,
        removing: bool = False,
        takes: Filter | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        root = None if target is None else text_of(target)
        self._decoder = TreeDecoder(text_of(source), root, Wanted(takes), removing, limits)
        super().__init__(self._decoder, flushes=False)

    def files(self) -> Iterator[TreeFile | Remark]:
        """It writes nothing."""
        return self._listed(self._decoder.tasks(reads_heads=True))


def audit(
    roots: Sequence[Path],
    *,
    against: Path | None = None,
    takes: Filter | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[TreeFile | Remark]:
    """The archives to `verify`, and a failure for each that is missing, swapped or unlisted.

    With `against`, a folder of originals, so for each of those that has no archive in any root.
    """
    originals = None if against is None else text_of(against)
    for step in audit_steps(list(map(text_of, roots)), originals, takes, limits):
        if isinstance(step, Job):
            yield _file_of(step)
        elif isinstance(step, Remark):
            yield step


def _file_of(job: Job) -> TreeFile:
    original, group = (job.options or {}).get("against"), next(iter(job.locks), None)
    return TreeFile(job.source, job.name or "", job.target, original, group, job.must_stay)
