"""Judges the file that already has a target's name. An only copy is never given up."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.frame import SIGNATURE
from iwt.container.parity.index import find_pages
from iwt.container.reader import Archive
from iwt.container.records import Directory, Keeping
from iwt.errors import (
    DamagedError,
    FileError,
    ForeignFileError,
    LimitError,
    UnsupportedError,
    VerificationError,
)
from iwt.originals.restore import check_restores
from iwt.storage.hashing import Hashes
from iwt.storage.opening import Opened, open_source
from iwt.storage.sources import Source
from iwt.storage.status import FileStatus
from iwt.storage.targets import Placement

_ANY_SHAPE = Limits(side=1 << 62, channels=1 << 62, frames=1 << 62)
"""Reading a head allocates nothing by these."""


class Finding(Enum):
    NOTHING = auto()
    DONE = auto()
    """A sound archive that gives back these very bytes, which `resume` keeps."""
    SPENT = auto()
    """It may be replaced."""
    PRECIOUS = auto()
    """It is set aside."""


@dataclass(frozen=True)
class Wishes:
    overwrite: bool
    resume: bool
    removing: bool


@dataclass(frozen=True)
class Earlier:
    finding: Finding
    seen: os.stat_result | None = None
    same: Directory | None = None
    """Its directory, if it was made from the same content."""

    def placement(self, usual: Placement) -> Placement:
        """Any file that takes the name after this one was judged is set aside."""
        spent = None if self.finding == Finding.PRECIOUS else self.seen
        makes_way = usual.overwrite or usual.set_aside
        return replace(usual, overwrite=False, set_aside=makes_way, spent=spent, is_archive=True)


def judge_archive(
    path: str | None, opened: Opened, hashes: Callable[[], Hashes], wishes: Wishes, limits: Limits
) -> Earlier:
    """Before `opened` is encoded to `path`."""
    if path is None or not os.path.lexists(path) or not (wishes.overwrite or wishes.resume):
        return Earlier(Finding.NOTHING)
    seen = os.lstat(path)
    if not _is_readable_file(path):
        may_go = wishes.overwrite and not (wishes.removing and os.path.isfile(path))
        return Earlier(Finding.SPENT if may_go else Finding.PRECIOUS, seen)
    with open_source(path) as old:
        archive = _open(old.source, limits)
        record = archive and archive.directory.original
        if archive and record and record.sha256 == hashes().sha256:
            is_done = wishes.resume and record.keeping != Keeping.UNPACKED and _is_sound(archive)
            return Earlier(Finding.DONE if is_done else Finding.SPENT, seen, archive.directory)
        if archive and _was_rebuilt_as(archive, opened.source, limits):
            return Earlier(Finding.SPENT, seen, archive.directory)
        fault = archive and _objection(archive, opened, wishes)
        may_go = wishes.overwrite and not _may_be_only_copy(old.source, wishes.removing, True)
    if fault:
        raise FileError(fault.format(path=path))
    return Earlier(Finding.SPENT if may_go else Finding.PRECIOUS, seen)


def spare_only_copy(path: str | None, placement: Placement, removing: bool) -> Placement:
    """For a target that is not itself an archive, though the file in its way may be."""
    if path and (placement.overwrite or placement.set_aside) and _is_readable_file(path):
        with open_source(path) as old:
            if _may_be_only_copy(old.source, removing, path.endswith(".iwt")):
                return replace(placement, overwrite=False, set_aside=True, is_archive=True)
    return placement


def is_up_to_date(earlier: Earlier, status: FileStatus | None, in_full: bool) -> bool:
    """Unless all is asked for, an archive of 1.0.0 that lacks nothing unusual will do."""
    recorded = earlier.same and earlier.same.status
    if status is None or recorded == status:
        return True
    if in_full or not earlier.seen or not status.owner:
        return False
    has_same_owner = (earlier.seen.st_uid, earlier.seen.st_gid) == status.owner[:2]
    return has_same_owner and recorded == status._replace(owner=None)


def _is_readable_file(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)


def _open(source: Source, limits: Limits) -> Archive | None:
    try:
        return Archive(source, replace(_ANY_SHAPE, metadata=limits.metadata), lenient=True)
    except (DamagedError, UnsupportedError, LimitError, OSError):
        return None


def _is_sound(archive: Archive) -> bool:
    archive.scan()
    return not archive.damage


def _may_be_only_copy(source: Source, removing: bool, is_named: bool) -> bool:
    try:
        directory = Archive(source, _ANY_SHAPE, lenient=True).directory
    except ForeignFileError:
        return is_named and next(find_pages(source), None) is not None  # it may be repaired
    except DamagedError:
        return removing and source.size > len(SIGNATURE)
    except (UnsupportedError, LimitError, OSError):  # it cannot be ruled out
        return True
    predates_the_mark = directory.status is not None and directory.status.owner is None
    return directory.is_sole or removing or predates_the_mark


def _was_rebuilt_as(archive: Archive, source: Source, limits: Limits) -> bool:
    """An archive of fidelity `content` gives back other bytes than those whose hash it has."""
    record = archive.directory.original
    if not record or record.keeping != Keeping.UNPACKED:
        return False
    try:
        check_restores(archive.source, source, limits, ThreadPool(1))
    except (VerificationError, LimitError):
        return False
    return True


def _objection(archive: Archive, opened: Opened, wishes: Wishes) -> str | None:
    """To encoding anything in place of this archive of other content."""
    record, status, now = archive.directory.original, archive.directory.status, opened.status
    recorded = record and status and (record.size, status.modified_ns)
    if now and recorded == (now.st_size, now.st_mtime_ns):
        return (
            "it has the size and time that {path} records, but another hash, so it has probably "
            "rotted; both are kept (restore it, or touch it if the change is meant)"
        )
    if wishes.removing and not wishes.overwrite and _is_sound(archive):
        return "{path} holds different content, so both are kept; with -f, that is set aside"
    return None
