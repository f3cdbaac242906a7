"""Tries streams out before they are taken, and bounds the work that one file can cause."""

from collections.abc import Callable, Iterable, Sequence

from iwt.bitstreams import streams
from iwt.bitstreams.streams import Stream, Unwrapped
from iwt.bitstreams.unwrapping import Unwrapper
from iwt.errors import DamagedError, LimitError, UnsupportedError
from iwt.formats import gzip
from iwt.storage.sources import Bytes, Source

FAULTS = DamagedError, UnsupportedError, LimitError
_COST_OF_FAILURE = 1 << 14
"""In plain bytes that could have been undone in the same time."""
_COST_OF_READ, _READ_PER_PLAIN_BYTE = 1 << 9, 8
"""Likewise for one read, and how many bytes are read in the time that one is undone."""


class Trials:
    """Each undoes streams and keeps nothing. It raises one of `FAULTS` unless all can be redone."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        """The plain bytes that are left. A trial that fails pays for its own."""

    def undo(self, file: Source, found: Sequence[Stream]) -> list[Unwrapped]:
        if any(stream.wrapping.scheme == streams.ZSTD for stream in found):
            raise UnsupportedError("its Zstandard compression cannot be reproduced byte for byte")
        return self._undo(file, lambda _: found)

    def undo_gzip(self, file: Source, most: int) -> list[Unwrapped]:
        return self._undo(
            file, lambda done: (s._replace(most=most) for s in gzip.members(file, done))
        )

    def _undo(
        self, file: Source, find: Callable[[Sequence[Unwrapped | None]], Iterable[Stream]]
    ) -> list[Unwrapped]:
        counter = _Counter()

        def watch() -> None:
            if counter.size > self.budget:
                raise LimitError("what it holds decompresses to too much")

        unwrapper = Unwrapper(file, counter, None, watch)
        try:
            watch()
            for _ in unwrapper.unwrap(find(unwrapper.done), threads=1):
                pass
            if unwrapper.reason:
                raise UnsupportedError(unwrapper.reason)
        except FAULTS:
            self.budget -= counter.size + _COST_OF_FAILURE
            raise
        return [each for each in unwrapper.done if each]


class Metered:
    """A source whose reads are paid from the budget. False signatures can lie inside each other's
    headers, so that each of them leads a reader through the whole file."""

    def __init__(self, source: Source, trials: Trials) -> None:
        self._source, self._trials, self.size = source, trials, source.size

    def read(self, offset: int, length: int) -> bytes:
        if self._trials.budget <= 0:
            raise LimitError("searching it takes too long")
        data = self._source.read(offset, length)
        self._trials.budget -= _COST_OF_READ + len(data) // _READ_PER_PLAIN_BYTE
        return data


class _Counter:
    """A sink that keeps only its size, and so reads as zeros."""

    size = 0

    def write(self, offset: int, data: Bytes) -> None:
        self.size = max(self.size, offset + len(data))

    def read(self, offset: int, length: int) -> bytes:
        return bytes(length)
