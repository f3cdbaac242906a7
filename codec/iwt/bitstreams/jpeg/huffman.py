"""Huffman codes in and out of a scan's bytes, for the reference back end."""

from array import array
from functools import lru_cache

from iwt.bitstreams.bit_io import BitSink
from iwt.bitstreams.jpeg.markers import FIRST_RESTART


class Unsound(Exception):
    """The scan cannot be read, or written, beyond here."""


@lru_cache(16)
def tables_of(codes: bytes) -> list[tuple[list[int], dict[int, int]]]:
    """Each symbol's word, and each word's symbol."""
    words = array("I", codes).tolist()
    tables = (words[at : at + 256] for at in range(0, len(words), 256))
    return [(table, {word: symbol for symbol, word in enumerate(table)}) for table in tables]


class ScanSource:
    def __init__(self, packed: bytes, used: int) -> None:
        self._packed, self.at, self.used = packed, 0, used
        """`used` counts the bits of the byte at `at` that have been read."""

    def take(self, count: int) -> int:
        value = 0
        for _ in range(count):
            pair = self._packed[self.at : self.at + 2]
            if not pair or (pair[0] == 255 and pair != b"\xff\0"):
                raise Unsound
            value = 2 * value + (pair[0] >> 7 - self.used & 1)
            self.used = (self.used + 1) % 8
            if not self.used:
                self.at += 2 if pair[0] == 255 else 1  # a zero is stuffed after 255
        return value

    def symbol(self, symbols: dict[int, int]) -> int:
        code = 0
        for length in range(1, 17):
            code = 2 * code + self.take(1)
            if code << 8 | length in symbols:
                return symbols[code << 8 | length]
        raise Unsound

    def value(self, size: int) -> int:
        bits = self.take(size)
        return bits if not size or bits >> size - 1 else bits + 1 - (1 << size)

    def restart(self, number: int, most_fill: int = 0) -> int:
        """Returns how many fill bytes came before the marker."""
        fill = 0
        while fill < most_fill and self._packed[self.at : self.at + 2] == b"\xff\xff":
            self.at, fill = self.at + 1, fill + 1
        if self._packed[self.at : self.at + 2] != bytes([255, FIRST_RESTART + number % 8]):
            raise Unsound
        self.at += 2
        return fill

    @property
    def begun(self) -> int:
        """The bits of the unfinished byte, after a 1."""
        return (256 | self._packed[self.at]) >> 8 - self.used if self.used else 1


class ScanSink:
    def __init__(self, begun: int) -> None:
        self._bits, self._done = BitSink(0, high_first=True), bytearray()
        self.put(begun, begun.bit_length() - 1)

    @property
    def spare(self) -> int:
        return -self._bits.count % 8

    def put(self, value: int, count: int) -> None:
        self._bits.put(value % (1 << count), count)

    def symbol(self, words: list[int], symbol: int) -> None:
        if symbol > 255 or not words[symbol]:
            raise Unsound
        self.put(words[symbol] >> 8, words[symbol] & 255)

    def value(self, words: list[int], zeros: int, value: int) -> None:
        size = abs(value).bit_length()
        if size > 15:
            raise Unsound
        self.symbol(words, 16 * zeros + size)
        self.put(value - (value < 0), size)

    def restart(self, number: int, fill: int = 0) -> None:
        self._done = self.whole_bytes() + b"\xff" * fill + bytes([255, FIRST_RESTART + number % 8])
        self._bits.data.clear()

    def whole_bytes(self) -> bytearray:
        return self._done + self._bits.data.replace(b"\xff", b"\xff\0")
