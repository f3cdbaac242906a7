"""What a run has to do, and what it tells of that. It is all plain data."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from iwt.errors import IwtError, blaming


class Job(NamedTuple):
    """One call of the run's function."""

    source: str
    target: str | None = None
    name: str | None = None
    """Its path below the root, if a walk found it. It then uses no stream."""
    options: Mapping[str, Any] | None = None
    """Keywords for this call alone."""
    skips: tuple[type[IwtError], ...] = ()
    """The errors that only mean that it is not a file for this run."""
    size: int = 0
    identity: tuple[int, int] | None = None
    """With `size`, of the source. The agenda finds them out if they are not given."""
    locks: tuple[Hashable, ...] = ()
    """Jobs that share one never run at the same time."""
    supervisor: int | None = None
    """The number of the one that must hear of it."""
    tag: Any = None
    """For that supervisor's own use."""
    must_stay: bool = False
    """Its source is not to be removed, whatever the run was asked."""
    reads_stream: bool = False
    writes_stream: bool = False
    namesakes: tuple[str, ...] = ()
    """Earlier outputs that are the target too, if the file system ignores case."""


class Folder(NamedTuple):
    """A directory to mirror."""

    source: str
    target: str


class Remark(NamedTuple):
    path: str
    text: str
    kind: Literal["skipped", "left out", "warning", "failed"] = "failed"
    """What is `left out` is skipped, though a copy of the whole tree would have it."""


class Done(NamedTuple):
    job: Job
    result: Any


class Failure(NamedTuple):
    """Of a job. The error may name another file than its source, such as its target."""

    source: str
    error: IwtError


class Unchanged(NamedTuple):
    """The result for a file that is taken as done without being read."""

    size: int
    archive_size: int
    sha256: str


class Tally(NamedTuple):
    """Counts for the summary, which add up over a run."""

    counts: Mapping[str, int]


class Headway(NamedTuple):
    files_done: int
    files: int
    share: float
    size_done: float
    """In bytes of input."""


Event = Done | Failure | Remark | Tally
Task = Job | Folder | Event
"""An event among the tasks is told in its turn."""


@contextmanager
def remarking(path: str) -> Iterator[list[Remark]]:
    """An error ends the block, and becomes one more remark."""
    remarks: list[Remark] = []
    try:
        with blaming(path):
            yield remarks
    except IwtError as error:
        remarks.append(Remark(error.filename or path, error.cause))
