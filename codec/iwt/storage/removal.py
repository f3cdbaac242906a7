"""Deletes a source, if it is still the one that was copied and its copy is still there."""

import errno
import fcntl
import os
import signal
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from iwt.errors import FileError
from iwt.storage.opening import blaming, fingerprint
from iwt.storage.sources import cause_of

_LOCAL = {
    "btrfs",
    "exfat",
    "ext2",
    "ext3",
    "ext4",
    "f2fs",
    "overlay",
    "tmpfs",
    "vfat",
    "xfs",
    "zfs",
}
"""Network file systems refuse leases for reasons of their own."""


@dataclass(frozen=True)
class Removal:
    """The deletion of a source, left to the caller so that it can be logged first."""

    source: str
    target: str
    _source_was: tuple[int, ...]
    _target_was: tuple[int, int]

    def check(self) -> None:
        """Raise `FileError` if the source must stay, or if deleting it would fail."""
        with blaming(self.source):
            if not os.path.exists(self.target) or _looks(self.target) != self._target_was:
                raise FileError(f"it is kept, because {self.target} has changed or gone")
            descriptor = os.open(self.source, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
            try:  # opening makes a network file system look again
                if fingerprint(os.fstat(descriptor)) != self._source_was:
                    raise FileError("it changed after it was read, so it is kept")
            finally:
                os.close(descriptor)
            try:  # Linux tests the right to delete before it notices that this is no folder
                os.rmdir(self.source)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
                    raise self._failure(error) from error

    def carry_out(self) -> None:
        self.check()
        with blaming(self.source):
            try:
                os.unlink(self.source)
            except OSError as error:
                raise self._failure(error) from error

    def _failure(self, error: OSError) -> FileError:
        return FileError(f"it cannot be removed ({cause_of(error)}), though {self.target} is sound")


def plan_removal(source: str, was: os.stat_result, target: str) -> Removal:
    return Removal(source, target, fingerprint(was), _looks(target))


def _looks(path: str) -> tuple[int, int]:
    """What stays the same when a file gains a hard link, or is replaced by one."""
    found = os.stat(path)
    return found.st_size, found.st_mtime_ns


def is_being_written(descriptor: int) -> bool:
    """Linux grants no read lease on a file that any program has open for writing."""
    if sys.platform != "linux":
        return False
    try:
        # A writer that comes just now signals the holder, by default fatally.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return error.errno == errno.EAGAIN and _is_local(os.fstat(descriptor).st_dev)
    return False


@cache
def _is_local(device: int) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError), open("/proc/self/mountinfo", errors="replace") as mounts:
        kinds = (
            line.partition(" - ")[2].split()[0] for line in mounts if line.split()[2] == number
        )
        return not _LOCAL.isdisjoint(kinds)
    return False
