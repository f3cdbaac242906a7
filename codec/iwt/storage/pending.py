"""The hidden, locked file in which a target is written, until it gets its name."""

import errno
import fcntl
import hashlib
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from iwt.errors import FileError
from iwt.storage.opening import Path, blaming

EXISTS = "it already exists, and overwriting (-f) was not asked for"
_NOT_SUPPORTED = (errno.EPERM, errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOLCK)


def pending_name(path: str) -> str:
    """Where `path` is written before it gets its name. The same output always takes the same
    place, so a second try clears what a killed first one left."""
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{hashlib.sha256(os.fsencode(name)).hexdigest()[:24]}.iwt-part")


def claim(pending: str, mode: int) -> int:
    """Create `pending`, locked for as long as it is being written."""
    for _ in range(3):
        try:
            descriptor = os.open(pending, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
        except FileExistsError:
            clear_abandoned(pending)
            continue
        if _lock(descriptor) and is_at(descriptor, pending):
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
            if _lock(descriptor) and is_at(descriptor, pending):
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
        with where_supported():
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.lstat(path))
    except FileNotFoundError:
        return False


def give_name(pending: str, path: str, overwrite: bool) -> None:
    if not overwrite:
        try:
            with where_supported():
                # Unlike a rename, it fails if the name was taken meanwhile.
                os.link(pending, path, follow_symlinks=False)
                os.unlink(pending)
                return
        except FileExistsError:
            raise FileError(EXISTS) from None
        if os.path.lexists(path):
            raise FileError(EXISTS)
    os.replace(pending, path)


@contextmanager
def where_supported() -> Iterator[None]:
    """FAT, exFAT and some network file systems have no links, locks or permissions."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NOT_SUPPORTED:
            raise
