"""A draft is a hidden, locked file in the folder of the file that it is to become."""

import errno
import fcntl
import os
import re
import stat
from contextlib import suppress
from hashlib import sha256

from iwt.storage.names import DRAFT_SUFFIX
from iwt.storage.paths import below, split
from iwt.storage.posix import refusals
from iwt.storage.posix.descriptors import read_at, write_at
from iwt.storage.posix.reading import stat_of
from iwt.storage.posix.stamping import stamp
from iwt.storage.sources import Bytes, check_range
from iwt.storage.status import FileStatus
from iwt.storage.store import BusyError, Stat

_DRAFT_NAME = re.compile(r"\.[0-9a-f]{24}" + re.escape(DRAFT_SUFFIX))
_TRIES = 3
_BLOCK = 4096
_ZEROS = bytes(_BLOCK)


def draft_name(path: str) -> str:
    """The same file always has the same draft, so a second try clears what a killed one left."""
    folder, name = split(path)
    return below(folder, f".{sha256(os.fsencode(name)).hexdigest()[:24]}{DRAFT_SUFFIX}")


class PosixDraft:
    def __init__(self, path: str, private: bool) -> None:
        self.size = 0
        self._path, self._hidden = path, draft_name(path)
        self.descriptor, self._created = _claim(self._hidden, 0o600 if private else 0o666)
        self.device = self._created.st_dev
        self._is_published = self._leaves_holes = False

    def leave_holes(self) -> None:
        self._leaves_holes = True

    def write(self, offset: int, data: Bytes) -> None:
        if self._leaves_holes:
            self._write_around_holes(offset, bytes(data))
        else:
            write_at(self.descriptor, offset, data)
        self.size = max(self.size, offset + len(data))

    def _write_around_holes(self, offset: int, data: bytes) -> None:
        """Zeros are written only over other bytes, so a block that gets no others stays a hole."""
        end, view, waiting = offset + len(data), memoryview(data), offset
        if end > self.size:
            os.ftruncate(self.descriptor, end)
        for block in range(offset - offset % _BLOCK, end, _BLOCK):
            start, stop = max(block, offset), min(block + _BLOCK, end)
            zeros = _ZEROS[: stop - start]
            if not data.startswith(zeros, start - offset):
                continue
            if start >= self.size or read_at(self.descriptor, start, stop - start) == zeros:
                write_at(self.descriptor, waiting, view[waiting - offset : start - offset])
                waiting = stop
        write_at(self.descriptor, waiting, view[waiting - offset :])

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        return read_at(self.descriptor, offset, length)

    def set_status(self, status: FileStatus, privileged: bool) -> list[str]:
        return stamp(self.descriptor, self._created, status, privileged)

    def stat(self) -> Stat:
        return stat_of(os.fstat(self.descriptor))

    def publish(self, replace: bool) -> None:
        # Where there are no locks, another process may have taken it for abandoned.
        if not _is_at(self.descriptor, self._hidden):
            raise BusyError("another process is writing it")
        if replace:
            os.replace(self._hidden, self._path)
        else:
            rename_if_free(self._hidden, self._path)
        self._is_published = True

    def close(self) -> None:
        # An error here would hide the one that ended the work, and the next try clears the file.
        with suppress(OSError):
            try:
                if not self._is_published and _is_at(self.descriptor, self._hidden):
                    os.unlink(self._hidden)
            finally:
                os.close(self.descriptor)


def rename_if_free(path: str, new: str) -> None:
    try:
        # Unlike a rename, it fails if the name was taken meanwhile.
        os.link(path, new, follow_symlinks=False)
    except OSError as error:
        if error.errno not in refusals.CANNOT:
            raise
        if os.path.lexists(new):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        os.replace(path, new)
    else:
        os.unlink(path)


def _claim(hidden: str, mode: int) -> tuple[int, os.stat_result]:
    """Create the file, locked for as long as it is open."""
    for _ in range(_TRIES):
        try:
            descriptor = os.open(hidden, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
        except FileExistsError:
            clear_abandoned(hidden)
            continue
        if _lock(descriptor, fcntl.LOCK_EX):
            created = os.fstat(descriptor)
            # Another process may have cleared it before it was locked.
            if created.st_nlink or _is_at(descriptor, hidden):
                return descriptor, created
        os.close(descriptor)
    raise BusyError("another process is writing it")


def clear_drafts(folder: str) -> None:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if _DRAFT_NAME.fullmatch(entry.name):
                clear_abandoned(entry.path)


def clear_abandoned(hidden: str) -> None:
    """Remove a draft, unless a live process is writing it."""
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(os.lstat(hidden).st_mode):
            os.unlink(hidden)
            return
        access = os.O_RDWR if os.access(hidden, os.W_OK) else os.O_RDONLY
        descriptor = os.open(hidden, access | os.O_NOFOLLOW)
        try:
            if _is_abandoned(descriptor) and _is_at(descriptor, hidden):
                os.unlink(hidden)
        finally:
            os.close(descriptor)


def _is_abandoned(descriptor: int) -> bool:
    try:
        return _lock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        if error.errno != errno.EBADF:
            raise
    # NFS grants an exclusive lock only to a writer, and the draft of a read-only file cannot be
    # opened as one. A shared lock shows just as well that its owner has gone.
    return _lock(descriptor, fcntl.LOCK_SH)


def _lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in refusals.CANNOT:
            raise
    return True


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.lstat(path))
    except FileNotFoundError:
        return False
