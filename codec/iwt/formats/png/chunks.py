"""The framing of a PNG file: length, type, data, CRC."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from iwt.errors import DamagedError
from iwt.storage.sources import Source, Window, check_range, crc32

SIGNATURE = b"\x89PNG\r\n\x1a\n"
MAX_NUMBER = (1 << 31) - 1
NUMBER = struct.Struct(">I")
_PREFIX = struct.Struct(">I4s")


class Chunk(NamedTuple):
    kind: bytes
    start: int
    """Where its length field lies."""
    length: int

    @property
    def data_offset(self) -> int:
        return self.start + _PREFIX.size

    @property
    def end(self) -> int:
        return self.data_offset + self.length + NUMBER.size

    @property
    def name(self) -> str:
        return self.kind.decode("ascii")


def walk(source: Source) -> Iterator[Chunk]:
    """Yield the chunks up to and including IEND."""
    offset = len(SIGNATURE)
    while True:
        length, kind = _PREFIX.unpack(source.read(offset, _PREFIX.size))
        if not kind.isalpha() or length > MAX_NUMBER:
            raise DamagedError(f"there is no valid PNG chunk at byte {offset}")
        chunk = Chunk(kind, offset, length)
        check_range(source, offset, chunk.end - offset)
        yield chunk
        if kind == b"IEND":
            return
        offset = chunk.end


def has_right_crc(source: Source, chunk: Chunk) -> bool:
    crc = crc32(Window(source, chunk.start + NUMBER.size, len(chunk.kind) + chunk.length))
    return NUMBER.pack(crc) == source.read(chunk.end - NUMBER.size, NUMBER.size)


def pack(kind: bytes, data: bytes = b"") -> bytes:
    crc = zlib.crc32(data, zlib.crc32(kind))
    return b"".join((_PREFIX.pack(len(data), kind), data, NUMBER.pack(crc)))
