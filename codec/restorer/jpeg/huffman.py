"""Huffman codes, and the entropy-coded bytes that hold them (T.81, annexes B.1.1.5, C and F.1)."""

from itertools import islice

from restorer.notation import Refusal, require

MAX_CODE_BITS = 16
MAX_VALUE_BITS = 15
RST0 = 0xD0

# Each symbol's code, and the code's length in bits.
Codes = dict[int, tuple[int, int]]


def assign_codes(counts: bytes, symbols: bytes) -> Codes:
    """The codes of a table that has `counts[n - 1]` codes of `n` bits; none if it overflows."""
    codes: Codes = {}
    unassigned = iter(symbols)
    code = 0
    for length, count in enumerate(counts, 1):
        for n, symbol in enumerate(islice(unassigned, count)):
            if code + n >= 1 << length:
                return {}
            codes.setdefault(symbol, (code + n, length))
        code = 2 * (code + count)
    return codes


class ScanWriter:
    """Fills bytes from the highest bit, and stuffs a 0 after each 255.

    `data` has the whole bytes so far. It starts with the bits of `begun` below its top 1.
    """

    def __init__(self, begun: int = 1) -> None:
        self.data = bytearray()
        self.count = begun.bit_length() - 1
        self.waiting = begun - (1 << self.count)

    def bits(self, value: int, count: int) -> None:
        """Writes the low `count` bits of `value`."""
        self.waiting = self.waiting << count | value & ((1 << count) - 1)
        self.count += count
        while self.count >= 8:
            self.count -= 8
            byte = self.waiting >> self.count
            self.waiting -= byte << self.count
            self.data.append(byte)
            if byte == 255:
                self.data.append(0)

    def symbol(self, codes: Codes, symbol: int) -> None:
        if symbol not in codes:
            raise Refusal("a JPEG scan needs a symbol that has no Huffman code")
        self.bits(*codes[symbol])

    def value(self, codes: Codes, value: int, zeros: int = 0) -> None:
        """Writes the symbol for a run of zeros and the value's size, then the value's bits."""
        size = abs(value).bit_length()
        require(size <= MAX_VALUE_BITS, "a value in a JPEG scan is too large")
        self.symbol(codes, 16 * zeros + size)
        self.bits(value - 1 if value < 0 else value, size)

    def restart(self, intervals: int, filler: int = 255, fill: int = 0) -> None:
        """Finishes the byte, and writes the marker that follows so many restart intervals."""
        self.bits(filler, -self.count % 8)
        self.data += b"\xff" * fill
        self.data += bytes([255, RST0 + (intervals - 1) % 8])
