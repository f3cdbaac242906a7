"""The types of fields, and the refusal of bad ones (README.md, "Notation and fields")."""

import lzma
import sys
import zlib
from typing import NamedTuple

MAX_NUMBER = 2**64 - 1
MAX_NUMBER_BYTES = 10
MAX_TEXT = 32
SMALLEST_DICTIONARY = 4096
LARGEST_DICTIONARY = 3 << 29  # The most that the lzma module takes.


class Refusal(Exception):
    """The archive cannot be restored. The text is a clause that says why."""


class NeedsNewer(Refusal):
    """The archive has a name or a record that this program does not know."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refusal(cause)


def clamp(v: int, a: int, b: int | None = None) -> int:
    """`v` held to the range from `a` to `b`, or without `b` from `-a` to `a`."""
    if b is None:
        return min(max(v, -a), a)
    return min(max(v, a), b)


def wrap(value: int, bits: int = 32) -> int:
    """The value that the low `bits` bits have in two's complement."""
    half = 1 << (bits - 1)
    return (value + half) % (2 * half) - half


def inflate(data: bytes, size: int | None = None) -> bytes:
    """What "deflate data" holds, which must be `size` bytes if that is given."""
    inflater = zlib.decompressobj(wbits=-15)
    limit = 0 if size is None else min(size + 1, sys.maxsize)
    try:
        plain = inflater.decompress(data, limit)
    except zlib.error:
        raise Refusal("deflate data is damaged") from None
    require(size is None or len(plain) == size, "deflate data has the wrong size")
    require(inflater.eof, "deflate data is cut short")
    require(not inflater.unused_data, "bytes follow the end of deflate data")
    return plain


def unlzma(data: bytes, size: int) -> bytes:
    """The `size` bytes that "LZMA data" holds (forms.md)."""
    dictionary = clamp(size, SMALLEST_DICTIONARY, LARGEST_DICTIONARY)
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": dictionary}]
    try:
        decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)
        plain = decompressor.decompress(data, min(size + 1, sys.maxsize))
    except lzma.LZMAError:
        raise Refusal("LZMA data is damaged") from None
    require(len(plain) == size, "LZMA data has the wrong size")
    require(decompressor.eof, "LZMA data is cut short")
    require(not decompressor.unused_data, "bytes follow the end of LZMA data")
    return plain


class Field(NamedTuple):
    """An entry of a reader's log."""

    name: str
    data: bytes
    value: object


class Reader:
    """Reads fields one after another. With a `log`, each named read appends a `Field` to it."""

    def __init__(self, data: bytes, log: list[object] | None = None) -> None:
        self.data = data
        self.log = log
        self.position = 0

    @property
    def left(self) -> int:
        """The count of bytes that have not been read."""
        return len(self.data) - self.position

    def take(self, n: int) -> bytes:
        require(0 <= n <= self.left, "a field is cut short")
        self.position += n
        return self.data[self.position - n : self.position]

    def rest(self) -> bytes:
        return self.take(self.left)

    def finish(self, what: str) -> None:
        """Refuses bytes that are left over in `what`, such as "a record"."""
        require(not self.left, f"{what} is too long")

    def note(self, name: str, value: object) -> None:
        """Logs a value that has no bytes of its own."""
        self._log(name, self.position, value)

    def raw(self, name: str, n: int) -> bytes:
        data = self.take(n)
        self._log(name, self.position - n, None)
        return data

    def fixed(self, name: str, n: int) -> int:
        """An unsigned little-endian integer of `n` bytes."""
        value = int.from_bytes(self.take(n), "little")
        self._log(name, self.position - n, value)
        return value

    def number(self, name: str, low: int = 0, high: int = MAX_NUMBER) -> int:
        start = self.position
        value = self._number()
        if not low <= value <= high:
            raise Refusal(f"the field '{name}' is {value}, outside {low} to {high}")
        self._log(name, start, value)
        return value

    def signed(self, name: str) -> int:
        start = self.position
        n = self._number()
        value = -(n + 1) // 2 if n % 2 else n // 2
        self._log(name, start, value)
        return value

    def column(self, name: str, count: int) -> list[int]:
        """`count` values, each stored as a signed difference from the one before."""
        values = []
        value = 0
        for _ in range(count):
            value += self.signed(name)
            require(value >= 0, f"the field '{name}' is negative")
            values.append(value)
        return values

    def blob(self, name: str) -> "Reader":
        return Reader(self.take(self.number(f"{name} length")), self.log)

    def text(self, name: str) -> str:
        start = self.position
        data = self.take(self._number())
        is_text = len(data) <= MAX_TEXT and all(0x21 <= byte <= 0x7E for byte in data)
        require(is_text, f"the field '{name}' is not a text")
        value = data.decode("ascii")
        self._log(name, start, value)
        return value

    def tag(self) -> str:
        """The four letters that start a record."""
        data = self.take(4)
        require(data.isalpha(), "a record's tag is not four letters")
        value = data.decode("ascii")
        self._log("tag", self.position - 4, value)
        return value

    def _number(self) -> int:
        value = 0
        for place in range(MAX_NUMBER_BYTES):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                require(byte or place == 0, "a number has more bytes than it needs")
                require(value <= MAX_NUMBER, "a number is too large")
                return value
        raise Refusal("a number is too long")

    def _log(self, name: str, start: int, value: object) -> None:
        if self.log is not None:
            self.log.append(Field(name, self.data[start : self.position], value))
