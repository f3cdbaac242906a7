"""The fields that every part of a stream is made of: numbers, strings of bytes, and text."""

from collections.abc import Iterable
from itertools import accumulate, chain, groupby, pairwise

from iwt.errors import DamagedError

MAX_NUMBER = (1 << 64) - 1
_SMALL = [bytes([value]) for value in range(0x80)]


def number(value: int) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    if value < 0x80:
        return _SMALL[value]
    out = bytearray()
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def numbers(*values: int) -> bytes:
    return b"".join(map(number, values))


def signed(value: int) -> bytes:
    return number(2 * value if value >= 0 else -2 * value - 1)


def blob(data: bytes) -> bytes:
    return number(len(data)) + data


def text(value: str) -> bytes:
    return blob(value.encode("ascii"))


class FieldReader:
    """Reads fields in order. Each has a name for the error and a range that is checked."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self._position

    def raw(self, name: str, length: int) -> bytes:
        if length > len(self._data) - self._position:
            raise DamagedError(f"damaged: {name} is cut short")
        self._position += length
        return self._data[self._position - length : self._position]

    def number(self, name: str, low: int = 0, high: int = MAX_NUMBER) -> int:
        data, start, value, shift = self._data, self._position, 0, 0
        if start < len(data) and low <= (byte := data[start]) <= high and byte < 0x80:
            self._position = start + 1
            return byte
        for byte in data[start : start + 10]:
            value |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                self._position = start + shift // 7
                if shift > 7 and not byte:
                    raise DamagedError(f"damaged: {name} has more bytes than it needs")
                if low <= value <= high:
                    return value
                break
        else:
            if shift < 70:
                raise DamagedError(f"damaged: {name} is cut short")
        raise DamagedError(f"damaged: {name} is {value}, outside {low} to {high}")

    def flag(self, name: str) -> bool:
        return bool(self.number(name, 0, 1))

    def signed(self, name: str, bound: int = MAX_NUMBER // 2) -> int:
        value = self.number(name, 0, 2 * bound)
        return ~(value >> 1) if value & 1 else value >> 1

    def blob(self, name: str) -> bytes:
        return self.raw(name, self.number(name))

    def start_of_blob(self) -> bytes:
        """As much of a blob as there is, in data that may end anywhere."""
        try:
            length = self.number("a length")
        except DamagedError:
            length = 0
        return self.raw("a blob", min(length, self.remaining))

    def text(self, name: str) -> str:
        data = self.blob(name)
        if len(data) > 32 or not all(0x20 < byte < 0x7F for byte in data):
            raise DamagedError(f"damaged: {name} is not a name")
        return data.decode("ascii")

    def rest(self) -> bytes:
        return self.raw("the rest", self.remaining)

    def finish(self, name: str) -> None:
        if self.remaining:
            raise DamagedError(f"damaged: {name} is {self.remaining} bytes too long")


def column(values: Iterable[int]) -> bytes:
    """As differences, which deflate well."""
    steps = (value - before for before, value in pairwise(chain([0], values)))
    return b"".join(signed(step) * sum(1 for _ in repeats) for step, repeats in groupby(steps))


def read_column(reader: FieldReader, name: str, count: int) -> list[int]:
    values = list(accumulate(reader.signed(name) for _ in range(count)))
    if min(values, default=0) < 0:
        raise DamagedError(f"damaged: {name} is negative")
    return values
