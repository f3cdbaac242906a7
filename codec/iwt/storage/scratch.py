"""Room for bytes that have to wait: memory while they are few, then a file without a name."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import IO

from iwt.errors import FileError, cause_of
from iwt.storage.paths import HERE, lineage, parent
from iwt.storage.posix.descriptors import read_at, write_at
from iwt.storage.sources import Bytes, check_range
from iwt.storage.stores import is_folder

_IN_MEMORY = 16 << 20
_output: ContextVar[str | None] = ContextVar("output", default=None)


@contextmanager
def scratch_beside(output: str | None) -> Iterator[None]:
    """Within the block, files go beside `output`: the temporary folder may be small, or memory."""
    token = _output.set(output)
    try:
        yield
    finally:
        _output.reset(token)


def _folder_near(output: str) -> str:
    """The output's own folder may be yet to be made."""
    return next(filter(is_folder, lineage(parent(output))), HERE)


class Scratch(AbstractContextManager["Scratch"]):
    def __init__(self, *, in_memory: bool = False) -> None:
        self.size = 0
        self._output = _output.get()
        self._may_spill = not in_memory
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def write(self, offset: int, data: Bytes) -> None:
        with self._lock:
            self.size = max(self.size, offset + len(data))
            if self.size > _IN_MEMORY and self._may_spill:
                self._write_to_file(offset, data)
            else:
                self._memory += bytes(max(offset - len(self._memory), 0))
                self._memory[offset : offset + len(data)] = data

    def _write_to_file(self, offset: int, data: Bytes) -> None:
        import tempfile

        folder = self._output and _folder_near(self._output)
        try:
            if not self._file:
                self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
                write_at(self._file.fileno(), 0, self._memory)
                self._memory = bytearray()
            write_at(self._file.fileno(), offset, data)
        except OSError as error:
            place = folder or f"TMPDIR ({tempfile.tempdir or 'none is usable'})"
            cause = f"a temporary file cannot be written in {place}: {cause_of(error)}"
            raise FileError(cause) from error

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        with self._lock:
            if not self._file:
                return bytes(memoryview(self._memory)[offset : offset + length])
        return read_at(self._file.fileno(), offset, length)

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
