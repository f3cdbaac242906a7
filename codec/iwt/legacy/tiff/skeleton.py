"""A compressed TIFF without its strips: a list of holes, and every byte outside them."""

from bisect import bisect_right
from collections.abc import Iterator

from iwt.basics import fields
from iwt.basics.limits import Limits
from iwt.errors import DamagedError
from iwt.formats.tiff.directories import Span
from iwt.storage.sources import check_range

_MARK = b"\0"


class Skeleton:
    """A source that reads as the file, outside its holes."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        reader = fields.FieldReader(data)
        if reader.raw("the TIFF skeleton", 1) != _MARK:
            raise DamagedError("damaged: not a TIFF skeleton")
        self.paddings = {
            reader.number("a tile's number"): reader.blob("a tile's padding")
            for _ in range(reader.number("the padding count", 0, reader.remaining))
        }
        trailer_size = reader.number("the trailer's size")
        self.holes: list[Span] = []
        self._starts, self._kept_at = [0], [0]
        for _ in range(reader.number("the hole count", 0, reader.remaining)):
            gap = reader.number("a hole's distance")
            start = self._starts[-1] + gap
            self.holes.append(Span(start, start + reader.number("a hole's size", 1)))
            self._starts.append(self.holes[-1].end)
            self._kept_at.append(self._kept_at[-1] + gap)
        self.kept = bytearray(reader.rest())
        last = len(self.kept) - self._kept_at[-1]
        if trailer_size > last:
            raise DamagedError("damaged: the TIFF skeleton is cut short")
        self._kept_at.append(len(self.kept))
        self.size = self._starts[-1] + last
        limits.check_memory(self.size)
        self.trailer = bytes(self.kept[len(self.kept) - trailer_size :])

    def pieces(self) -> Iterator[tuple[int, memoryview]]:
        """What lies between the holes, with its offset in the file."""
        for index, start in enumerate(self._starts):
            yield start, memoryview(self.kept)[self._kept_at[index] : self._kept_at[index + 1]]

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self.kept[self._locate(offset, length)])

    def patch(self, offset: int, data: bytes) -> None:
        self.kept[self._locate(offset, len(data))] = data

    def _locate(self, offset: int, length: int) -> slice:
        check_range(self, offset, length)
        index = bisect_right(self._starts, offset) - 1
        start = self._kept_at[index] + offset - self._starts[index]
        if start + length > self._kept_at[index + 1]:
            raise DamagedError("damaged: a part of the TIFF skeleton lies in a hole")
        return slice(start, start + length)
