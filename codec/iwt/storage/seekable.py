"""A source or a sink as the seekable file that other libraries want."""

import io
from typing import Any, cast

from iwt.storage.sources import Sink, Source


class SeekableFile(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._source.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        left = self._source.size - self._position
        data = (
            self._source.read(self._position, left if size < 0 else min(size, left))
            if left > 0
            else b""
        )
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def write(self, data: Any) -> int:
        data = bytes(data)
        cast(Sink, self._source).write(self._position, data)
        self._position += len(data)
        return len(data)
