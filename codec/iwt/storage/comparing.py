"""Holds what would be written against a file that exists."""

from iwt.errors import VerificationError
from iwt.storage.sources import COPY_SIZE, Bytes, Source

DIFFERS = "the bytes that it restores differ from the original's"


class Comparison:
    """A sink that keeps nothing. Each byte is to be written once, and none to be read."""

    def __init__(self, original: Source) -> None:
        self.size, self._original = original.size, original
        self._written: list[list[int]] = []

    def write(self, offset: int, data: Bytes) -> None:
        view, end = memoryview(data), offset + len(data)
        for start in range(0, len(view), COPY_SIZE):
            part = bytes(view[start : start + COPY_SIZE])
            if end > self.size or part != self._original.read(offset + start, len(part)):
                raise VerificationError(DIFFERS)
        if self._written and self._written[-1][1] == offset:
            self._written[-1][1] = end
        elif view:
            self._written.append([offset, end])

    def read(self, offset: int, length: int) -> bytes:
        raise VerificationError("it reads back what it writes")

    def finish(self) -> None:
        reached = 0
        for start, end in sorted(self._written):
            reached = end if start == reached else -1
        if reached != self.size:
            raise VerificationError(DIFFERS)
