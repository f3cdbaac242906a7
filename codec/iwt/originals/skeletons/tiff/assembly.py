"""Puts fresh strips into a skeleton's holes, or past its end."""

import struct
from bisect import bisect_left, insort
from collections.abc import Iterator

from iwt.errors import UnsupportedError
from iwt.formats.tiff.directories import Entry, Structure
from iwt.formats.tiff.skeleton import Skeleton
from iwt.formats.tiff.tags import LONG, LONG8, TYPE_SIZES, UNSIGNED_CODES
from iwt.storage.sources import COPY_SIZE, Bytes


class Assembly:
    def __init__(self, skeleton: Skeleton, tiff: Structure) -> None:
        self._skeleton = skeleton
        self._tiff = tiff
        self._parts: list[tuple[int, Bytes]] = []
        self._end = skeleton.size
        holes = list(skeleton.holes)
        if holes and holes[-1].end == skeleton.size:
            self._end = holes.pop().start
        self._free = sorted((end - start, start) for start, end in holes)
        """(size, offset)."""

    def would_grow(self, size: int) -> bool:
        fits = bool(self._free) and self._free[-1][0] >= size
        return not fits and self._end + size > self._skeleton.size

    def place(self, data: Bytes) -> int:
        """Use the smallest hole that is large enough, and return the offset."""
        index = bisect_left(self._free, (len(data), 0))
        if index == len(self._free):
            return self._append(data)
        size, offset = self._free.pop(index)
        if size > len(data):
            insort(self._free, (size - len(data), offset + len(data)))
        self._parts.append((offset, data))
        return offset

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
            raise UnsupportedError("its strips no longer fit the 4 GB of a classic TIFF") from None
