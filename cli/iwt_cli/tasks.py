"""What a run has to do, and why it may not be done. It is all plain data."""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class Job:
    source: str
    target: str | None = None
    make_folders: bool = False
    skip_foreign: bool = False
    """A walk found it, so it need not be an image."""
    folder: str | None = None
    """Where a walk found it, relative to the root."""
    original: str | None = None
    """The file to compare it with."""
    size: int = 0
    locks: frozenset[Hashable] = frozenset()
    """Jobs that share one never run at the same time."""
    namesakes: tuple[str, ...] = ()
    """Earlier outputs that are the target too, if the file system ignores case."""


@dataclass(frozen=True)
class Folder:
    """A directory to mirror."""

    source: str
    target: str


@dataclass(frozen=True)
class Skip:
    source: str
    cause: str
    left_out: bool = False
    """The outputs lack it, even if they were meant to hold the whole tree."""


@dataclass(frozen=True)
class Failure:
    source: str
    cause: str
    culprit: str | None = None
    """The file at fault, if it is not the source."""
    damage: tuple[str, ...] = ()


Task = Job | Folder | Skip | Failure
