"""Finds out what kind of file has an output's name. `decision` says what follows from that."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from iwt.api.decision import Kind
from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.frame import SIGNATURE
from iwt.container.parity.index import find_pages
from iwt.container.reader import Archive
from iwt.container.records import Directory
from iwt.errors import (
    DamagedError,
    ForeignFileError,
    LimitError,
    UnsupportedError,
    VerificationError,
)
from iwt.restoring.checks import check_restores
from iwt.storage.hashing import Hashes
from iwt.storage.names import SUFFIX
from iwt.storage.opening import Opened
from iwt.storage.sources import Source, sha256

_ANY_SHAPE = Limits(side=1 << 62, channels=1 << 62, frames=1 << 62)
"""Reading a head allocates nothing by these."""


class Obstacle(NamedTuple):
    kind: Kind
    is_only_copy: bool = False
    same: Directory | None = None
    """Its directory, if it is an archive of the content that is being encoded."""


UNKNOWN_ARCHIVE = Obstacle(Kind.OTHER_ARCHIVE, is_only_copy=True)
"""One whose head cannot be read may well be an only copy."""


def before_archive(
    old: Opened, source: Opened, hashes: Callable[[], Hashes], limits: Limits
) -> Obstacle:
    """What `old` is to the archive of `source` that is to take its name."""
    archive = _open(old.source, True, replace(_ANY_SHAPE, metadata=limits.metadata))
    if isinstance(archive, Obstacle):
        return archive
    directory = archive.directory
    record, status = directory.original, directory.status
    if record and record.sha256 == hashes().sha256:
        is_right = record.is_exact and _is_sound(archive)
        return Obstacle(Kind.RIGHT_OUTPUT if is_right else Kind.SAME_CONTENT, same=directory)
    if record and not record.is_exact and _restores_to(archive, source.source, limits):
        return Obstacle(Kind.SAME_CONTENT, same=directory)
    now = source.stat
    recorded = (record.size, status.modified_ns) if record and status else None
    if now and recorded == (now.size, now.modified_ns):
        return Obstacle(Kind.SOURCE_HAS_ROTTED)
    kind = Kind.EARLIER_VERSION if _is_sound(archive) else Kind.OTHER_ARCHIVE
    return Obstacle(kind, _is_only_copy(directory))


def before_original(old: Opened, directory: Directory) -> Obstacle:
    """What `old` is to the original that an archive with this directory gives back."""
    record = directory.original
    if record and old.source.size == record.size and sha256(old.source) == record.sha256:
        old.check_unchanged()
        return Obstacle(Kind.RIGHT_OUTPUT)
    return before_other_file(old)


def before_other_file(old: Opened) -> Obstacle:
    """What `old` is to an output that is neither an archive nor an original."""
    archive = _open(old.source, (old.path or "").endswith(SUFFIX), _ANY_SHAPE)
    if isinstance(archive, Obstacle):
        return archive
    return Obstacle(Kind.OTHER_ARCHIVE, _is_only_copy(archive.directory))


def _open(source: Source, is_named_as_archive: bool, limits: Limits) -> Archive | Obstacle:
    """The archive, or all that can be said of a file whose head cannot be read."""
    try:
        return Archive(source, limits, lenient=True)
    except ForeignFileError:
        if is_named_as_archive and next(find_pages(source), None) is not None:
            return UNKNOWN_ARCHIVE  # its parity may repair it
        return Obstacle(Kind.OTHER_FILE)
    except DamagedError:
        if source.size <= len(SIGNATURE):
            return Obstacle(Kind.OTHER_FILE)
    except (UnsupportedError, LimitError, OSError):
        pass
    return UNKNOWN_ARCHIVE


def _is_sound(archive: Archive) -> bool:
    archive.scan()
    return not archive.damage


def _is_only_copy(directory: Directory) -> bool:
    """1.0.0 did not record that, nor an owner, so all of its archives count as only copies."""
    return directory.is_sole or (directory.status is not None and directory.status.owner is None)


def _restores_to(archive: Archive, source: Source, limits: Limits) -> bool:
    try:
        check_restores(archive.source, source, limits, ThreadPool(1))
    except (VerificationError, LimitError):
        return False
    return True
