"""Takes a whole file's hash while it is coded. One hash cannot be shared among threads."""

import hashlib
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple, TypeVar

from iwt.storage.sources import COPY_SIZE, Bytes, Sink, Source, Window, stream

Result = TypeVar("Result")
_WORTH_A_THREAD = 4 * COPY_SIZE
_MOST_RUNS = 1 << 16


class Hashes(NamedTuple):
    sha256: bytes
    crc32: int
    """Of the same reading, and cheaper to take again."""


def hashes_of(source: Source) -> Hashes:
    digest, checksum = hashlib.sha256(), 0
    for part in stream(source):
        digest.update(part)
        checksum = zlib.crc32(part, checksum)
    return Hashes(digest.digest(), checksum)


@contextmanager
def meanwhile(
    function: Callable[[Source], Result], source: Source, threads: int
) -> Iterator[Callable[[], Result]]:
    """Gives a way to ask for `function(source)`, which a spare thread starts on at once."""
    if threads <= 1 or source.size < _WORTH_A_THREAD:
        yield cache(lambda: function(source))
        return
    from concurrent.futures import ThreadPoolExecutor

    view = Window(source, 0, source.size)
    with ThreadPoolExecutor(1) as executor:
        try:
            yield executor.submit(function, view).result
        finally:
            view.size = 0  # its next read fails, so an error need not wait for the hash


class HashingSink:
    """Hashes the start of a sink as that fills up, by reading it back."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self._lock = sink, threading.Lock()
        self._start_over()

    def _start_over(self) -> None:
        self._digest, self._hashed, self._filled = hashlib.sha256(), 0, 0
        self._run_ends: dict[int, int] = {}

    @property
    def size(self) -> int:
        return self._sink.size

    def read(self, offset: int, length: int) -> bytes:
        return self._sink.read(offset, length)

    def write(self, offset: int, data: Bytes) -> None:
        with self._lock:
            self._sink.write(offset, data)
            if offset < self._hashed:
                self._start_over()
            if data and len(self._run_ends) < _MOST_RUNS:
                self._run_ends[offset] = offset + len(data)
            while self._filled in self._run_ends:
                self._filled = self._run_ends.pop(self._filled)
            if self._filled - self._hashed >= COPY_SIZE:
                self._hash_up_to(self._filled)

    def sha256(self) -> bytes:
        self._hash_up_to(self.size)
        return self._digest.digest()

    def _hash_up_to(self, end: int) -> None:
        for part in stream(self._sink, self._hashed, end - self._hashed):
            self._digest.update(part)
            self._hashed += len(part)
