"""sp25.md, "Range decoder"."""

from bisect import bisect_right
from collections.abc import Sequence

PRECISION = 24
POINTS = 1 << PRECISION


class RangeDecoder:
    """Reads symbols from a stream of u32 words, which has zeros past its end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self.range = 2**64 - 1
        self.offset = self._next_word() << 32
        self.offset += self._next_word()

    def _next_word(self) -> int:
        self.position += 4
        return int.from_bytes(self.data[self.position - 4 : self.position], "little")

    def point(self) -> int:
        """The point that lies in the next symbol's interval."""
        return min(self.offset // (self.range >> PRECISION), POINTS - 1)

    def narrow(self, start: int, stop: int) -> None:
        """Moves past the symbol that has the points from `start` to `stop - 1`."""
        scale = self.range >> PRECISION
        self.offset -= scale * start
        self.range = scale * (stop - start)
        if self.range < 2**32:
            self.range <<= 32
            self.offset = ((self.offset << 32) + self._next_word()) % 2**64

    def symbol(self, start: Sequence[int]) -> int:
        """Reads the `k` whose interval is from `start[k]` to `start[k + 1] - 1`."""
        k = bisect_right(start, self.point()) - 1
        self.narrow(start[k], start[k + 1])
        return k

    def decision(self, points: int) -> bool:
        """Reads one of two symbols. True is the one that has the upper `points` points."""
        boundary = POINTS - points
        if self.point() >= boundary:
            self.narrow(boundary, POINTS)
            return True
        self.narrow(0, boundary)
        return False
