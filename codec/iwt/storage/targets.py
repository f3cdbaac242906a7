"""Writes a file so that it appears whole or not at all."""

import io
import os
import select
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from iwt.errors import FileError
from iwt.storage.folders import make_folder, sync_folder
from iwt.storage.names import aside_name
from iwt.storage.opening import Opened, Path, blaming, open_source, path_of
from iwt.storage.pending import EXISTS, claim, give_name, is_at, pending_name
from iwt.storage.scratch import Scratch, Sink, write_at
from iwt.storage.sources import Bytes, Source, Window, check_range, read_at, sha256, stream
from iwt.storage.stamping import stamp
from iwt.storage.status import FileStatus

Writable = Path | BinaryIO


@dataclass(frozen=True)
class Placement:
    """What may be done to give a target its name."""

    overwrite: bool = False
    make_folders: bool = False
    mirrored: int = 0
    """How many of its folders stand for the source's, and get their access if they are made."""
    set_aside: bool = False
    """Unless it is overwritten, a different file in its way gets a numbered name."""
    spent: os.stat_result | None = None
    """One file that may be replaced all the same."""
    is_archive: bool = False
    """What is set aside then gets an archive's name."""
    privileged: bool = False
    """It gets the set-ID bits and privileged attributes of its status."""


@dataclass
class Notes:
    """What happened to a target on the way."""

    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    set_aside: str | None = None


class _PendingFile:
    def __init__(self, descriptor: int, path: str) -> None:
        self.size = 0
        self._descriptor = descriptor
        self._path = path

    def write(self, offset: int, data: Bytes) -> None:
        with blaming(self._path):
            write_at(self._descriptor, offset, data)
        self.size = max(self.size, offset + len(data))

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        return read_at(self._descriptor, offset, length)


@contextmanager
def open_target(
    target: Writable,
    origin: Opened,
    status: FileStatus | Callable[[], FileStatus | None] | None,
    placement: Placement,
    notes: Notes,
) -> Iterator[Sink]:
    """What is written reaches `target`, synced to disk, only if the block ends without an error.

    A `status` that depends on how the writing goes is given as a function.
    """
    settled = status if callable(status) else lambda: status
    if not isinstance(target, str | os.PathLike):
        with Scratch() as scratch:
            yield scratch
            with blaming(path_of(getattr(target, "name", None))):
                for part in stream(scratch):
                    _write_all(target, part)
                target.flush()
        return
    path = os.fspath(target)
    pending = pending_name(path)
    with blaming(path):
        check_target(path, origin, placement)
        if placement.make_folders:
            like = os.path.dirname(origin.path or "")
            make_folder(os.path.dirname(path), like, placement.mirrored if origin.path else 0)
        descriptor = claim(pending, 0o600 if settled() else 0o666)
    try:
        yield (written := _PendingFile(descriptor, path))
        with blaming(path):
            if final := settled():
                notes.refusals += stamp(descriptor, final, placement.privileged)
            os.fsync(descriptor)
            give_name(pending, path, _clear_way(path, written, placement, notes))
            sync_folder(os.path.dirname(path))
    finally:
        if is_at(descriptor, pending):
            os.unlink(pending)
        os.close(descriptor)


def _clear_way(path: str, written: Source, placement: Placement, notes: Notes) -> bool:
    """Whether what has the name may be replaced. The lock keeps other writers out meanwhile."""
    if placement.overwrite or not placement.set_aside or not os.path.lexists(path):
        return placement.overwrite
    if placement.spent and os.path.samestat(placement.spent, os.lstat(path)):
        return True
    if _holds_nothing_else(path, written, placement.is_archive):
        return True
    notes.set_aside = set_aside(path, placement.is_archive)
    notes.warnings.append(f"a different file had the output's name, and is now {notes.set_aside}")
    return False


def _holds_nothing_else(path: str, written: Source, may_be_short: bool) -> bool:
    """The start of an archive is a copy that failed. That of another file may be an edit."""
    if os.path.islink(path) or not os.access(path, os.R_OK):
        return False
    with open_source(path) as old:
        size = old.source.size
        fits = size <= written.size if may_be_short else size == written.size
        return fits and sha256(old.source) == sha256(Window(written, 0, size))


def set_aside(path: str, is_archive: bool) -> str:
    aside = aside_name(path, is_archive)
    give_name(path, aside, overwrite=False)
    return aside


def _write_all(target: BinaryIO, data: bytes) -> None:
    """An unbuffered stream may take only some bytes, and a non-blocking one none yet."""
    while data:
        written: int | None = target.write(data)
        if written is None and isinstance(target, io.RawIOBase):
            select.select([], [target], [])
        else:
            data = b"" if written is None else data[written:]


def check_target(path: str, origin: Opened, placement: Placement) -> None:
    if not os.path.lexists(path):
        return
    with suppress(FileNotFoundError):  # a dangling link
        existing = os.stat(path)
        if origin.status and os.path.samestat(existing, origin.status):
            raise FileError("the output is the input itself")
        if not stat.S_ISREG(existing.st_mode) or _is_device_link(path):
            raise FileError("it exists, and is not a regular file")
    if not (placement.overwrite or placement.set_aside):
        raise FileError(EXISTS)


def _is_device_link(path: str) -> bool:
    """Such as /dev/stdout, which may lead to a regular file but must not be replaced."""
    return os.path.islink(path) and os.path.abspath(path).startswith(("/dev/", "/proc/"))
