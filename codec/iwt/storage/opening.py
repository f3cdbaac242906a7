"""Opens what a caller gives as input: a path, bytes or a stream."""

import os
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple, cast

from iwt.errors import FileError, IwtError, LimitError
from iwt.storage.scratch import Scratch
from iwt.storage.sources import COPY_SIZE, Bytes, FileSource, MemorySource, Source, cause_of
from iwt.storage.status import FileStatus, read_status

Path = str | os.PathLike[str]
Readable = Path | Bytes | BinaryIO


class Opened(NamedTuple):
    source: Source
    path: str | None = None
    descriptor: int | None = None
    status: os.stat_result | None = None

    def file_status(self) -> FileStatus | None:
        if self.descriptor is None or self.status is None:
            return None
        return read_status(self.descriptor, self.status)

    def check_unchanged(self) -> None:
        if self.descriptor is None or self.status is None:
            return
        if fingerprint(os.fstat(self.descriptor)) != fingerprint(self.status):
            with blaming(self.path):
                raise FileError("it changed while it was read")


def fingerprint(status: os.stat_result) -> tuple[int, ...]:
    """Without the device, whose number differs between the machines of a cluster."""
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def path_of(file: object) -> str | None:
    return os.fspath(file) if isinstance(file, str | os.PathLike) else None


@contextmanager
def blaming(path: str | None) -> Iterator[None]:
    """Whatever input can cause leaves as an IwtError that names `path`, or else another file."""
    try:
        try:
            yield
        except OSError as error:
            raise FileError(cause_of(error)) from error
        except MemoryError as error:
            raise LimitError("there is not enough memory") from error
    except IwtError as error:
        error.filename = error.filename or path
        raise


@contextmanager
def open_source(file: Readable) -> Iterator[Opened]:
    path = path_of(file)
    with blaming(path):
        if path is not None:
            if "\0" in path:
                raise FileError("a name cannot hold a null character")
            # Without O_NONBLOCK, opening a FIFO waits for a writer.
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                status = os.fstat(descriptor)
                if not stat.S_ISREG(status.st_mode):
                    directory = stat.S_ISDIR(status.st_mode)
                    raise FileError("is a directory" if directory else "not a regular file")
                yield Opened(FileSource(descriptor), path, descriptor, status)
            finally:
                os.close(descriptor)
        elif isinstance(file, Bytes):
            yield Opened(MemorySource(file))
        else:
            with Scratch() as scratch:
                for part in _read_all(cast(BinaryIO, file)):
                    scratch.write(scratch.size, part)
                yield Opened(scratch)


def _read_all(file: BinaryIO) -> Iterator[bytes]:
    part: bytes | None
    while (part := file.read(COPY_SIZE)) != b"":
        if part is None:  # a non-blocking stream has nothing yet, which is not its end
            select.select([file], [], [])
        else:
            yield part
