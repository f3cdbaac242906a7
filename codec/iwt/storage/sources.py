"""Random access to bytes, whether they are in memory or in a file."""

import zlib
from collections.abc import Iterator
from functools import reduce
from typing import Protocol

from iwt.errors import TruncatedError

Bytes = bytes | bytearray | memoryview
COPY_SIZE = 1 << 20


class Source(Protocol):
    """Bytes that any thread may read at any offset."""

    @property
    def size(self) -> int: ...

    def read(self, offset: int, length: int) -> bytes:
        """Return exactly `length` bytes, or raise `TruncatedError`."""
        ...


class Sink(Source, Protocol):
    """Bytes that can be written at any offset, and read back."""

    def write(self, offset: int, data: Bytes) -> None: ...


def check_range(source: Source, offset: int, length: int) -> None:
    if offset < 0 or length < 0 or offset + length > source.size:
        raise TruncatedError(
            f"truncated: it has {source.size} bytes and needs at least {offset + length}"
        )


def stream(source: Source, offset: int = 0, length: int | None = None) -> Iterator[bytes]:
    """Yield a range of `source`, by default all of it, in parts of bounded size."""
    end = source.size if length is None else offset + length
    for start in range(offset, end, COPY_SIZE):
        yield source.read(start, min(COPY_SIZE, end - start))


class MemorySource:
    def __init__(self, data: Bytes) -> None:
        self._data = memoryview(data).cast("B")
        self.size = len(self._data)

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        return bytes(self._data[offset : offset + length])


class Window:
    """A range of another source."""

    def __init__(self, source: Source, offset: int, size: int) -> None:
        self._source = source
        self._offset = offset
        self.size = size

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        return self._source.read(self._offset + offset, length)


def sha256(source: Source) -> bytes:
    import hashlib

    digest = hashlib.sha256()
    for part in stream(source):
        digest.update(part)
    return digest.digest()


def crc32(source: Source) -> int:
    return reduce(lambda checksum, part: zlib.crc32(part, checksum), stream(source), 0)


def occurrences(source: Source, mark: bytes) -> Iterator[int]:
    for first in range(0, source.size, COPY_SIZE):
        part, at = source.read(first, min(COPY_SIZE + len(mark) - 1, source.size - first)), -1
        while (at := part.find(mark, at + 1)) >= 0:
            yield first + at


def without_zeros(source: Source, least: int = 0) -> int:
    """Its size less the zeros at its end, or else `least`."""
    end, step = source.size, 1 << 12
    while end > least:
        start = max(end - step, least)
        if kept := len(source.read(start, end - start).rstrip(b"\0")):
            return start + kept
        end, step = start, COPY_SIZE
    return least
