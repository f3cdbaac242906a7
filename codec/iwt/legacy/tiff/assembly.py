"""Puts fresh strips into a skeleton's holes, or past its end."""

import struct
from collections import Counter
from collections.abc import Iterator

import numpy as np

from iwt.errors import UnsupportedError
from iwt.formats.tiff.directories import Entry, Structure
from iwt.formats.tiff.tags import LONG, LONG8, TYPE_SIZES, UNSIGNED_CODES
from iwt.legacy.tiff.skeleton import Skeleton
from iwt.storage.sources import COPY_SIZE, Bytes


class TooLarge(UnsupportedError):
    pass


class Assembly:
    def __init__(self, skeleton: Skeleton, tiff: Structure) -> None:
        self._skeleton = skeleton
        self._tiff = tiff
        self._parts: list[tuple[int, Bytes]] = []
        self._end = skeleton.size
        holes = list(skeleton.holes)
        if holes and holes[-1].end == skeleton.size:
            self._end = holes.pop().start
        self._starts, self._ends = np.array(holes, np.int64).reshape(-1, 2).T.copy()
        """Of what is left of each hole."""

    def reserve(self, pages: list[tuple[int, int]]) -> list[int | None]:
        """Places for uncompressed pages, given their sizes and where their directories lie.

        More frames may follow such a page, so it goes at the end of what was likeliest its hole.
        """
        places: list[int | None] = []
        left = Counter(size for size, _ in pages)
        for size, directory in reversed(pages):
            room = self._ends - self._starts
            exact, fitting = np.flatnonzero(room == size), np.flatnonzero(room >= size)
            choices = exact[-1:] if len(exact) == left[size] else fitting
            left[size] -= 1
            if not len(choices):
                places.append(None)
                continue
            before = np.abs(self._starts[choices] - directory) + 1
            hole = choices[np.minimum(before, np.abs(directory - self._ends[choices])).argmin()]
            self._ends[hole] -= size
            places.append(int(self._ends[hole]))
        return places[::-1]

    def would_grow(self, size: int, after: int) -> bool:
        return self._hole_for(size, after) is None and self._end + size > self._skeleton.size

    def place(self, data: Bytes, after: int) -> int:
        """In the first hole from `after` on that is large enough. Returns the offset."""
        hole = self._hole_for(len(data), after)
        if hole is None:
            return self._append(data)
        self._starts[hole] += len(data)
        return self.put(int(self._starts[hole]) - len(data), data)

    def put(self, offset: int, data: Bytes) -> int:
        self._parts.append((offset, data))
        return offset

    def _hole_for(self, size: int, after: int) -> int | None:
        first = int(self._starts.searchsorted(after))
        for stop in first + 2, len(self._starts):  # it is nearly always one of the next two
            fitting = np.flatnonzero(self._ends[first:stop] - self._starts[first:stop] >= size)
            if len(fitting):
                return first + int(fitting[0])
        return None

    def set_list(self, entry: Entry, values: list[int]) -> None:
        tiff, kind = self._tiff, entry.kind
        if max(values) >> 8 * TYPE_SIZES[kind]:
            kind = LONG8 if tiff.is_big else LONG
        data = self._pack(UNSIGNED_CODES[kind], values)
        if kind == entry.kind:
            self._skeleton.patch(entry.values.start, data)
            return
        if len(data) > tiff.word_size:
            self._end += self._end % 2
            data = self._pack(tiff.word_code, [self._append(data)])
        self._skeleton.patch(entry.offset + 2, self._pack("H", [kind]))
        self._skeleton.patch(entry.offset + 4 + tiff.word_size, data.ljust(tiff.word_size, b"\0"))

    def parts(self) -> Iterator[bytes]:
        if self._end > self._skeleton.size:  # some readers seek a trailer from the end
            self._append(self._skeleton.trailer)
        position = 0
        for offset, data in sorted([*self._parts, *self._skeleton.pieces()], key=lambda p: p[0]):
            if data:
                for start in range(position, offset, COPY_SIZE):
                    yield bytes(min(COPY_SIZE, offset - start))
                for start in range(0, len(data), COPY_SIZE):
                    yield bytes(data[start : start + COPY_SIZE])
                position = offset + len(data)

    def _append(self, data: Bytes) -> int:
        self._parts.append((self._end, data))
        self._end += len(data)
        return self._end - len(data)

    def _pack(self, code: str, values: list[int]) -> bytes:
        try:
            return struct.pack(f"{self._tiff.order}{len(values)}{code}", *values)
        except struct.error:
            raise TooLarge("its strips no longer fit the 4 GB of a classic TIFF") from None
