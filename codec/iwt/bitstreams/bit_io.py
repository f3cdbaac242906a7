"""Bits in and out, for the reference back end. Bytes fill from the top bit or the lowest."""

from collections.abc import Iterable

import numpy as np

from iwt.bitstreams.segments import Outcome


class BitSource:
    """Past its end it reads as zeros."""

    def __init__(self, data: bytes, bit: int, high_first: bool) -> None:
        self.data, self.bit, self._high_first = data, bit, high_first

    @property
    def is_overrun(self) -> bool:
        return self.bit > 8 * len(self.data)

    def peek(self, count: int) -> int:
        """At most 32."""
        word, skipped = self.data[self.bit >> 3 : (self.bit >> 3) + 5], self.bit & 7
        if self._high_first:
            return int.from_bytes(word.ljust(5, b"\0")) >> 40 - skipped - count & (1 << count) - 1
        return int.from_bytes(word, "little") >> skipped & (1 << count) - 1

    def take(self, count: int) -> int:
        value = self.peek(count)
        self.bit += count
        return value


class BitSink:
    def __init__(self, bit: int, high_first: bool) -> None:
        self.count = bit
        """Of the bits that do not make a byte yet."""
        self.data, self._pending, self._high_first = bytearray(), 0, high_first

    def put(self, value: int, count: int) -> None:
        if self._high_first:
            self._pending = self._pending << count | value
        else:
            self._pending |= value << self.count
        self.count += count
        while self.count >= 8:
            self.count -= 8
            if self._high_first:
                byte, self._pending = divmod(self._pending, 1 << self.count)
            else:
                self._pending, byte = divmod(self._pending, 256)
            self.data.append(byte)

    def outcome(self, reached: int, misses: int = 0) -> Outcome:
        packed = bytes(self.data)
        if self.count:
            packed += bytes(
                [self._pending << 8 - self.count if self._high_first else self._pending]
            )
        return Outcome(packed, self.count, misses, reached)


def as_bytes(words: Iterable[int]) -> bytes:
    return np.fromiter(words, np.uint32).tobytes()


def as_words(data: bytes) -> list[int]:
    return list(np.frombuffer(data, np.uint32).tolist())
