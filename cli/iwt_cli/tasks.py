"""What a run has to do, and why it may not be done. It is all plain data."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import iwt
from iwt_cli.streams import is_stream


@dataclass(frozen=True)
class Job:
    source: str
    target: str | None = None
    make_folders: bool = False
    mirrored: int = 0
    """How many of the target's directories stand for those of the source."""
    skip_foreign: bool = False
    """A walk found it, so it need not be an image."""
    skip_imageless: bool = False
    """The same for what an archive holds."""
    folder: str | None = None
    """Where a walk found it, relative to the root. Its target is then never a stream."""
    original: str | None = None
    """The file to compare it with."""
    copies: tuple[str, ...] = ()
    """The files to repair it from."""
    size: int = 0
    locks: frozenset[Hashable] = frozenset()
    """Jobs that share one never run at the same time."""
    namesakes: tuple[str, ...] = ()
    """Earlier outputs that are the target too, if the file system ignores case."""
    tree: "tuple[int, iwt.TreeFile] | None" = None
    """The number of the run's tree that it belongs to, and how that listed it."""

    @property
    def writes_stream(self) -> bool:
        return self.target is not None and self.folder is None and is_stream(self.target)


class Folder(NamedTuple):
    """A directory to mirror."""

    source: str
    target: str


class Skip(NamedTuple):
    source: str
    cause: str
    left_out: bool = False
    """The outputs lack it, even if they were meant to hold the whole tree."""


class Failure(NamedTuple):
    source: str
    cause: str
    culprit: str | None = None
    """The file at fault, if it is not the source."""
    damage: tuple[str, ...] = ()
    repairable: bool | None = None


class Caution(NamedTuple):
    """A warning that belongs to no one job."""

    source: str
    cause: str


Task = Job | Folder | Skip | Failure | Caution


def task_of(remark: "iwt.Remark") -> Skip | Failure | Caution:
    if remark.kind in ("skipped", "left out"):
        return Skip(remark.path, remark.text, left_out=remark.kind == "left out")
    return (Caution if remark.kind == "warning" else Failure)(remark.path, remark.text)
