"""Room for bytes that have to wait: memory while they are few, then a file without a name."""

import os
import threading
from contextlib import AbstractContextManager
from typing import IO, Protocol

from iwt.sources import Bytes, Source, check_range, read_at

_IN_MEMORY = 16 << 20


class Store(Source, Protocol):
    """Bytes that can be written at any offset, and read back."""

    def write(self, offset: int, data: Bytes) -> None: ...


def write_at(descriptor: int, offset: int, data: Bytes) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, offset)
        offset, rest = offset + written, rest[written:]


class Scratch(AbstractContextManager["Scratch"]):
    def __init__(self, folder: str | None = None, *, in_memory: bool = False) -> None:
        """A file, if one is needed, is made in `folder`, or else in the temporary folder."""
        self.size = 0
        self._folder = folder
        self._may_spill = not in_memory
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def write(self, offset: int, data: Bytes) -> None:
        with self._lock:
            self.size = max(self.size, offset + len(data))
            if self.size > _IN_MEMORY and self._may_spill and not self._file:
                import tempfile

                self._file = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
                write_at(self._file.fileno(), 0, self._memory)
                self._memory = bytearray()
            if self._file:
                write_at(self._file.fileno(), offset, data)
            else:
                self._memory += bytes(max(offset - len(self._memory), 0))
                self._memory[offset : offset + len(data)] = data

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        with self._lock:
            if not self._file:
                return bytes(memoryview(self._memory)[offset : offset + length])
        return read_at(self._file.fileno(), offset, length)

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
