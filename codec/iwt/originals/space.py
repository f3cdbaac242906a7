"""An original and the plain bytes of each of its stages, one after another."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Generic, TypeVar

from iwt.storage.sources import Bytes, Sink, Source, check_range

Region = TypeVar("Region", bound=Source)


class Space(Generic[Region]):
    def __init__(self, regions: Sequence[Region], sizes: Sequence[int]) -> None:
        self.regions = regions
        *self._starts, self.size = accumulate(sizes, initial=0)
        self._sizes = sizes

    def read(self, offset: int, length: int) -> bytes:
        return b"".join(region.read(at, n) for region, at, n in self._parts(offset, length))

    def write(self: "Space[Sink]", offset: int, data: Bytes) -> None:
        rest = memoryview(data)
        for region, at, length in self._parts(offset, len(data)):
            region.write(at, rest[:length])
            rest = rest[length:]

    def _parts(self, offset: int, length: int) -> Iterator[tuple[Region, int, int]]:
        check_range(self, offset, length)
        for region, start, size in zip(self.regions, self._starts, self._sizes, strict=True):
            first, end = max(offset - start, 0), min(offset + length - start, size)
            if first < end:
                yield region, first, end - first
