"""The schemes by name, behind one interface."""

import struct
import zlib
from collections.abc import Callable

from iwt.bitstreams import streams
from iwt.bitstreams.base import Scheme
from iwt.bitstreams.decisions import LIKELY, Decisions
from iwt.bitstreams.deflate.scheme import Deflate
from iwt.bitstreams.fax import Fax
from iwt.bitstreams.jpeg.lossless import LosslessJpeg
from iwt.bitstreams.jpeg.ls import JpegLs
from iwt.bitstreams.lzw import Lzw
from iwt.bitstreams.packbits import PackBits
from iwt.bitstreams.streams import Wrapping
from iwt.bitstreams.words import Words
from iwt.errors import UnsupportedError

_BIT, _PADDED, _PADDING = range(3)
REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_OTHERS: dict[str, Callable[[], Scheme]] = {
    streams.PACKBITS: PackBits,
    streams.LOSSLESS_JPEG: LosslessJpeg,
    streams.JPEG_LS: JpegLs,
    streams.WORDS: Words,
}


def scheme_of(name: str, effort: str = "normal") -> Scheme:
    if name in streams.DEFLATE_SCHEMES:
        return Deflate(effort)
    if name in (streams.LZW, streams.OLD_LZW):
        return Lzw(is_old=name == streams.OLD_LZW)
    if name in streams.FAX_SCHEMES:
        return Fax(streams.FAX_SCHEMES.index(name))
    if name in _OTHERS:
        return _OTHERS[name]()
    raise UnsupportedError(f"it needs a newer iwt, which knows {name} streams")


def in_order(wrapping: Wrapping, packed: bytes) -> bytes:
    return packed.translate(REVERSED) if wrapping.is_reversed else packed


def code_first_bit(decisions: Decisions, bit: int) -> int:
    return decisions.number(_BIT, 0, bit) % 8


def code_padding(decisions: Decisions, scheme: Scheme, end_bit: int, last_byte: int) -> int:
    """The bits that fill up a stream's last byte, in their places."""
    spare = (255 >> end_bit if scheme.high_first else 255 << end_bit & 255) if end_bit else 0
    if not decisions.ask(_PADDED, -LIKELY, last_byte & spare, 0):
        return 0
    return decisions.number(_PADDING, end_bit, last_byte & spare) & spare


class Check:
    """What follows the deflate data of zlib and gzip. For other schemes it is empty."""

    def __init__(self, scheme: str) -> None:
        self._scheme, self._size = scheme, 0
        self._value = 1 if scheme == streams.ZLIB else 0

    def update(self, plain: bytes | memoryview) -> None:
        if self._scheme in (streams.ZLIB, streams.GZIP):
            checksum = zlib.adler32 if self._scheme == streams.ZLIB else zlib.crc32
            self._value, self._size = checksum(plain, self._value), self._size + len(plain)

    def packed(self) -> bytes:
        if self._scheme == streams.GZIP:
            return struct.pack("<II", self._value, self._size % (1 << 32))
        return self._value.to_bytes(4) if self._scheme == streams.ZLIB else b""
