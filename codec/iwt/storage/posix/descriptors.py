"""Whole reads, whole writes and real syncs. One system call may do less."""

import errno
import fcntl
import os

from iwt.errors import TruncatedError
from iwt.storage.posix import refusals
from iwt.storage.sources import Bytes


def read_at(descriptor: int, offset: int, length: int) -> bytes:
    parts = []
    while length:
        part = os.pread(descriptor, length, offset)
        if not part:
            raise TruncatedError("the file shrank while it was read")
        parts.append(part)
        offset += len(part)
        length -= len(part)
    return b"".join(parts)


def write_at(descriptor: int, offset: int, data: Bytes) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, offset)
        offset, rest = offset + written, rest[written:]


def sync(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's cache."""
    os.fsync(descriptor)
    if hasattr(fcntl, "F_FULLFSYNC"):
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            # Network file systems do not offer it, and their `fsync` is all that there is.
            if error.errno not in refusals.UNSUPPORTED | {errno.ENOTTY}:
                raise
