"""Reads a tree of archives through its catalogue. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self, cast

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.tasks import Remark
from iwt.catalogue.entries import Entry
from iwt.catalogue.history import AsOf, Change, changes_by_run, each_change, holder_of, moment_of
from iwt.catalogue.table import LIVE
from iwt.errors import FileError, blaming
from iwt.storage.paths import Path, text_of, tidied
from iwt.storage.stores import store_of
from iwt.trees.auditing import lack_remark
from iwt.trees.holdings import Holdings


@dataclass(frozen=True)
class TreeEntry:
    """One original, as the catalogue lists it."""

    path: str
    """The name that it is restored to, below the folder that was opened."""
    kind: Literal["file", "folder", "link"]
    size: int | None
    sha256: str | None
    modified_ns: int | None
    mode: int | None
    user: str | None
    group: str | None
    target: str | None
    """Of a symbolic link."""
    archive: str | None
    """The path of the .iwt file that should hold a file's content."""
    archive_size: int | None
    since: int
    """The run that first saw it."""
    until: int | None
    """The run that found it changed or gone."""


@dataclass(frozen=True)
class RunInfo:
    """One run that changed a catalogue. Its counts are of files and symbolic links."""

    number: int
    time: datetime
    command: str
    finished: bool
    version: str
    sources: tuple[str, ...]
    """The first few of the paths that it was given."""
    added: int
    changed: int
    gone: int
    failed: int


class Tree:
    """What `open_tree` returns. Close it, or use it in a `with` block."""

    def __init__(self, holdings: Holdings, as_of: AsOf | None) -> None:
        self._holdings, self._location = holdings, holdings.location
        self._catalogue = holdings.catalogue
        self._moment = None if as_of is None else moment_of(self._catalogue, as_of)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._holdings.close()

    def entries(self, folder: str = "") -> Iterator[TreeEntry]:
        """All that lies below a folder of the tree, each folder before what it holds."""
        name = self._name_of(folder)
        if self._moment:
            listed = self._catalogue.within("path", name, "kind != 'lack'")
            pairs = ((each.path, each) for each in listed if self._moment.has(each))
        else:
            pairs = ((each.place or "", each) for each in self._catalogue.within("place", name))
        return (self._described(shown, entry) for shown, entry in pairs if shown != name)

    def runs(self) -> list[RunInfo]:
        return [
            RunInfo(
                run.number, run.time, run.command, run.is_finished, run.version, run.named, *counts
            )
            for run, counts in changes_by_run(self._catalogue, self._location.prefix)
            if not self._moment or run.number in self._moment.runs
        ]

    def changes(self, run: int) -> Iterator[tuple[Change, str]]:
        """Each path that the run found "added", "changed" or "gone", or that "failed"."""
        for number, change, entry in each_change(self._catalogue, self._location.prefix, run):
            if number == run:
                yield change, self._location.inner(entry.path)

    def faults(self) -> Iterator[Remark]:
        """Damage to the catalogue is a failure. What runs could not archive is a warning."""
        for loaded in self._holdings.catalogues:
            if loaded.fault:
                yield Remark(loaded.path, loaded.fault)
        for lack in self._holdings.lacks("1" if self._moment else LIVE):
            if not self._moment or self._moment.has(lack):
                yield lack_remark(self._location, lack)._replace(kind="warning")

    def _name_of(self, inner: str) -> str:
        inner = tidied(inner) if inner else ""
        return self._location.name_of("" if inner == "." else inner)

    def _described(self, name: str, entry: Entry) -> TreeEntry:
        holder = next(holder_of(self._catalogue, entry), None) if entry.kind == "file" else None
        status = entry.status
        owner = status.owner if status else None
        return TreeEntry(
            path=self._location.inner(name),
            kind=cast(Literal["file", "folder", "link"], entry.kind),
            size=entry.size,
            sha256=entry.sha256,
            modified_ns=status.modified_ns if status else None,
            mode=status.mode if status else None,
            user=owner.user or str(owner.uid) if owner else None,
            group=owner.group or str(owner.gid) if owner else None,
            target=entry.target or None,
            archive=self._location.path_of(holder.archive) if holder and holder.archive else None,
            archive_size=holder.archive_size if holder else None,
            since=entry.since,
            until=entry.until,
        )


def open_tree(root: Path, *, as_of: AsOf | None = None, limits: Limits = DEFAULT_LIMITS) -> Tree:
    """Read the catalogue of a folder that `encode_tree` or `iwt encode -a` has filled.

    By default the tree has all that the archive holds, with earlier versions under numbered names.
    `as_of` gives only the tree as a run saw it: pass its number, "last", or a date or time.
    """
    folder = text_of(root)
    with blaming(folder):
        if store_of(folder).stat(folder, follow=True).kind != "folder":
            raise FileError("it is not a directory; name the top of a tree of archives")
        holdings = Holdings(folder, limits)
        try:
            holdings.load()
            if not holdings.loaded or not holdings.loaded.revision:
                holdings.survey()  # 1.1.0 may have left catalogues further down
            else:
                holdings.take_in_nearest()
            if not holdings.catalogues:
                raise FileError("it has no catalogue; iwt info -r describes its .iwt files")
            return Tree(holdings, as_of)
        except BaseException:
            holdings.close()
            raise
