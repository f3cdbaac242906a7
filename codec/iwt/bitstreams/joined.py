"""Some spans of a file, read as one run of bytes."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from iwt.bitstreams.streams import Span
from iwt.storage.sources import Source


class Joined:
    def __init__(self, source: Source, spans: Sequence[Span]) -> None:
        self._source, self._spans = source, spans
        self._starts = [0, *accumulate(span.length for span in spans)]
        self.size = self._starts[-1]

    def read(self, offset: int, length: int) -> bytes:
        """As much as there is."""
        return b"".join(self._source.read(at, n) for at, n, _ in self.spans_of(offset, length))

    def spans_of(self, offset: int, length: int) -> Iterator[Span]:
        end = min(offset + length, self.size)
        while offset < end:
            index = bisect_right(self._starts, offset) - 1
            stop = min(self._starts[index + 1], end)
            yield Span(self._spans[index].offset + offset - self._starts[index], stop - offset)
            offset = stop
