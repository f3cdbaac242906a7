"""Writes a file so that it appears whole or not at all."""

import errno
import fcntl
import hashlib
import io
import os
import re
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from typing import BinaryIO

from iwt.errors import FileError
from iwt.storage.opening import Opened, Path, blaming, open_source, path_of
from iwt.storage.scratch import Scratch, Store, write_at
from iwt.storage.sources import Bytes, Source, Window, check_range, read_at, sha256, stream
from iwt.storage.status import FileStatus

Writable = Path | BinaryIO
_EXISTS = "it already exists, and overwriting (-f) was not asked for"
_NOT_SUPPORTED = (errno.EPERM, errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOLCK)


@dataclass(frozen=True)
class Placement:
    """What may be done to give a target its name."""

    overwrite: bool = False
    make_folders: bool = False
    set_aside: bool = False
    """A different file in its way gets a numbered name."""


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


def pending_name(path: str) -> str:
    """Where `path` is written before it gets its name. The same output always takes the same
    place, so a second try clears what a killed first one left."""
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{hashlib.sha256(os.fsencode(name)).hexdigest()[:24]}.iwt-part")


@contextmanager
def open_target(
    target: Writable,
    origin: Opened,
    status: FileStatus | None,
    placement: Placement,
    warnings: list[str],
) -> Iterator[Store]:
    """What is written reaches `target`, synced to disk, only if the block ends without an error."""
    if not isinstance(target, str | os.PathLike):
        with Scratch() as scratch:
            yield scratch
            with blaming(path_of(getattr(target, "name", None))):
                for part in stream(scratch):
                    _write_all(target, part)
                target.flush()
        return
    path = os.fspath(target)
    pending, overwrite = pending_name(path), placement.overwrite
    with blaming(path):
        _check_target(path, origin, overwrite or placement.set_aside)
        if placement.make_folders:
            _make_folder(os.path.dirname(path))
        descriptor = _claim(pending, 0o600 if status else 0o666)
    try:
        yield (written := _PendingFile(descriptor, path))
        with blaming(path):
            if status:
                with _where_supported():
                    os.chmod(descriptor, status.permissions)
                with _where_supported(), suppress(OverflowError):
                    os.utime(descriptor, ns=(status.modified_ns, status.modified_ns))
            os.fsync(descriptor)
            if placement.set_aside and not overwrite and os.path.lexists(path):
                overwrite = _is_start_of(path, written)
                if not overwrite:
                    aside = _move_aside(path)
                    warnings.append(f"a different file had the output's name, and is now {aside}")
            _name(pending, path, overwrite)
            sync_folder(os.path.dirname(path))
    finally:
        if _is_at(descriptor, pending):
            os.unlink(pending)
        os.close(descriptor)


def _is_start_of(path: str, written: Source) -> bool:
    """Then replacing the file loses nothing."""
    if os.path.islink(path):
        return False
    with open_source(path) as old:
        size = old.source.size
        return size <= written.size and sha256(old.source) == sha256(Window(written, 0, size))


def _move_aside(path: str) -> str:
    aside = next(name for n in count(1) if not os.path.lexists(name := f"{path}.~{n}~"))
    _name(path, aside, overwrite=False)
    return aside


def _write_all(target: BinaryIO, data: bytes) -> None:
    """An unbuffered stream may take only some bytes, and a non-blocking one none yet."""
    while data:
        written: int | None = target.write(data)
        if written is None and isinstance(target, io.RawIOBase):
            select.select([], [target], [])
        else:
            data = b"" if written is None else data[written:]


def _check_target(path: str, origin: Opened, overwrite: bool) -> None:
    if not os.path.lexists(path):
        return
    with suppress(FileNotFoundError):  # a dangling link
        existing = os.stat(path)
        if origin.status and os.path.samestat(existing, origin.status):
            raise FileError("the output is the input itself")
        if not stat.S_ISREG(existing.st_mode) or _is_device_link(path):
            raise FileError("it exists, and is not a regular file")
    if not overwrite:
        raise FileError(_EXISTS)


def _is_device_link(path: str) -> bool:
    """Such as /dev/stdout, which may lead to a regular file but must not be replaced."""
    return os.path.islink(path) and os.path.abspath(path).startswith(("/dev/", "/proc/"))


def _make_folder(folder: str) -> None:
    if folder and not os.path.isdir(folder):
        _make_folder(os.path.dirname(folder))
        with suppress(FileExistsError):
            os.mkdir(folder)
        sync_folder(os.path.dirname(folder))


def sync_folder(folder: str) -> None:
    try:
        descriptor = os.open(folder or os.curdir, os.O_RDONLY)
    except PermissionError:  # a folder that may be written but not listed
        os.sync()
        return
    try:
        with _where_supported():
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _claim(pending: str, mode: int) -> int:
    """Create `pending`, locked for as long as it is being written."""
    for _ in range(3):
        try:
            descriptor = os.open(pending, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
        except FileExistsError:
            clear_abandoned(pending)
            continue
        if _lock(descriptor) and _is_at(descriptor, pending):
            return descriptor
        os.close(descriptor)
    raise FileError("another process is writing it")


def clear_abandoned(pending: str) -> None:
    """Remove a pending file, unless a live process is writing it."""
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(os.lstat(pending).st_mode):
            os.unlink(pending)
            return
        access = os.O_RDWR if os.access(pending, os.W_OK) else os.O_RDONLY
        descriptor = os.open(pending, access | os.O_NOFOLLOW)
        try:
            if _lock(descriptor) and _is_at(descriptor, pending):
                os.unlink(pending)
        finally:
            os.close(descriptor)


def clear_leftovers(folder: Path) -> None:
    """Remove from one folder the pending files of runs that were killed."""
    with blaming(os.fspath(folder)), suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if re.fullmatch(r"\.[0-9a-f]{24}\.iwt-part", entry.name):
                clear_abandoned(entry.path)


def _lock(descriptor: int) -> bool:
    try:
        with _where_supported():
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.lstat(path))
    except FileNotFoundError:
        return False


def _name(pending: str, path: str, overwrite: bool) -> None:
    if not overwrite:
        try:
            with _where_supported():
                os.link(pending, path)  # unlike a rename, it fails if the name was taken meanwhile
                os.unlink(pending)
                return
        except FileExistsError:
            raise FileError(_EXISTS) from None
        if os.path.lexists(path):
            raise FileError(_EXISTS)
    os.replace(pending, path)


@contextmanager
def _where_supported() -> Iterator[None]:
    """FAT, exFAT and some network file systems have no links, locks or permissions."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NOT_SUPPORTED:
            raise
