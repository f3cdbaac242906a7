"""Opens what a caller gives as input: a path, bytes or a stream."""

import select
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple, cast

from iwt.errors import FileError, blaming
from iwt.storage.paths import Path, path_of
from iwt.storage.scratch import Scratch, scratch_beside
from iwt.storage.sources import COPY_SIZE, Bytes, MemorySource, Source
from iwt.storage.status import FileStatus
from iwt.storage.store import OpenFile, Stat
from iwt.storage.stores import store_of

Readable = Path | Bytes | BinaryIO


class Opened(NamedTuple):
    source: Source
    path: str | None = None
    file: OpenFile | None = None
    """The same as `source`, if that came from a path."""

    @property
    def stat(self) -> Stat | None:
        return self.file.stat if self.file else None

    def status(self) -> FileStatus | None:
        return self.file.status() if self.file else None

    def is_sparse(self) -> bool:
        return self.file is not None and self.file.is_sparse()

    def check_unchanged(self) -> None:
        if self.file and self.file.has_changed():
            raise FileError("it changed while it was read").about(self.path)


@contextmanager
def open_source(readable: Readable) -> Iterator[Opened]:
    path = path_of(readable)
    with blaming(path):
        if path is not None:
            if "\0" in path:
                raise FileError("a name cannot hold a null character")
            file = store_of(path).open(path)
            try:
                yield Opened(file, path, file)
            finally:
                file.close()
        elif isinstance(readable, Bytes):
            yield Opened(MemorySource(readable))
        else:
            with Scratch() as scratch:
                for part in _read_all(cast(BinaryIO, readable)):
                    scratch.write(scratch.size, part)
                yield Opened(scratch)


@contextmanager
def open_beside(source: Readable, target: object) -> Iterator[Opened]:
    """Temporary files go beside the target. Without one, they and the output go beside the
    source."""
    output = path_of(source if target is None else target)
    with scratch_beside(output), open_source(source) as opened:
        yield opened


def read_file(path: str) -> bytes:
    with open_source(path) as opened:
        return opened.source.read(0, opened.source.size)


def _read_all(file: BinaryIO) -> Iterator[bytes]:
    part: bytes | None
    while (part := file.read(COPY_SIZE)) != b"":
        if part is None:  # a non-blocking stream has nothing yet, which is not its end
            select.select([file], [], [])
        else:
            yield part
