"""The lossless compression schemes of TIFF, on the bytes of one strip."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import DEFAULT_LIMITS
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.tags import Tag
from iwt.storage.sources import COPY_SIZE, Bytes, MemorySource

NONE, LZW, DEFLATE, PACKBITS, OLD_DEFLATE, ZSTD = 1, 5, 8, 32773, 32946, 50000
MAX_RATIOS = {NONE: 1, LZW: 4096, DEFLATE: 1032, OLD_DEFLATE: 1032, PACKBITS: 64, ZSTD: 1 << 15}
"""No byte of a strip decodes to more bytes than this."""
PREDICTED_SCHEMES = (LZW, DEFLATE, OLD_DEFLATE, ZSTD)
FAX_SCHEMES = {2: "tiff_ccitt", 3: "group3", 4: "group4"}
"""With Pillow's names."""
SURPLUS = "a strip holds data beyond its samples"

_LZW_ENDING = 4
"""Bytes that a clear code, the end code and padding cannot fill."""
_PACKBITS_RUN = 128
_HEADER_ROOM = 4096


def decompress(scheme: int, data: bytes, capacity: int) -> Bytes:
    """Raises `UnsupportedError` if `data` holds more than `capacity` bytes."""
    import imagecodecs

    plain: Bytes
    try:
        if scheme == NONE:
            plain = data
        elif scheme == LZW:
            plain = _decode_lzw(data, capacity + 1)
        elif scheme == PACKBITS:
            plain = _into(capacity + _PACKBITS_RUN, imagecodecs.packbits_decode, data)
        elif scheme == ZSTD:
            plain = _into(capacity + 1, imagecodecs.zstd_decode, data)
        else:
            plain = _inflate(data, capacity + 1)
    except (RuntimeError, ValueError, zlib.error) as error:
        if "too small" in str(error).lower().replace("_", " "):
            raise UnsupportedError(SURPLUS) from None
        raise DamagedError("a TIFF strip does not decompress") from None
    if len(plain) > capacity:
        raise UnsupportedError(SURPLUS)
    return plain


def _into(room: int, codec: Callable[..., Any], *arguments: Any) -> memoryview:
    """Left to allocate its own output, a codec trims it by making a copy."""
    return memoryview(codec(*arguments, out=np.empty(room, np.uint8)))


def _decode_lzw(data: bytes, most: int) -> memoryview:
    from imagecodecs import lzw_decode

    # The decoder does not say where it stopped, but a cut that costs nothing shows surplus.
    cut = max(len(data.rstrip(b"\0")) - _LZW_ENDING, 0)
    try:
        early = len(_into(most, lzw_decode, memoryview(data)[:cut]))
    except (RuntimeError, ValueError):
        early = 0
    plain = _into(most, lzw_decode, data)
    if early and early == len(plain):
        raise UnsupportedError(SURPLUS)
    return plain


def _inflate(data: bytes, most: int) -> bytearray:
    inflater, plain = zlib.decompressobj(), bytearray()
    for start in range(0, len(data), COPY_SIZE):
        part = data[start : start + COPY_SIZE]
        while not inflater.eof and (more := inflater.decompress(part, COPY_SIZE)):
            plain += more
            part = inflater.unconsumed_tail
            if len(plain) >= most:
                return plain
        if inflater.eof:
            if (inflater.unused_data + data[start + COPY_SIZE :]).strip(b"\0"):
                raise UnsupportedError(SURPLUS)
            return plain
    raise DamagedError("a TIFF strip's zlib stream is cut short")


def compress(scheme: int, rows: NDArray[np.uint8], second_try: bool) -> Bytes:
    """A second try uses another encoder or a higher level."""
    import imagecodecs

    if scheme == NONE:
        return rows.tobytes()
    room = 2 * rows.size + _HEADER_ROOM
    if not second_try and scheme in (LZW, PACKBITS):
        # Most files come from libtiff, so its strips tend to fit their holes exactly.
        write = partial(imagecodecs.tiff_encode, compression=scheme, rowsperstrip=len(rows))
        return _trimmed(only_strip(_into(room, write, rows)))
    if scheme == PACKBITS:  # a run may not cross rows
        packed = bytearray()
        for row in rows:
            packed += imagecodecs.packbits_encode(row.data)
        return packed
    plain = rows.reshape(-1).data
    if scheme == LZW:
        data = _into(room, imagecodecs.lzw_encode, plain)
    elif scheme == ZSTD:
        data = _into(room, imagecodecs.zstd_encode, plain, 17 if second_try else 9)
    else:
        data = _into(room, imagecodecs.deflate_encode, plain, 11 if second_try else 6)
    return _trimmed(data)


def _trimmed(data: memoryview) -> Bytes:
    """Spare room costs nothing only where it is whole pages that were never touched."""
    return data if len(data) > COPY_SIZE else bytes(data)


def only_strip(file: Bytes) -> memoryview:
    """libtiff's encoders can be reached only by writing a whole file."""
    tiff = Structure(MemorySource(file), DEFAULT_LIMITS)
    offset, count = (tiff.number(tiff.pages[0], t) for t in (Tag.StripOffsets, Tag.StripByteCounts))
    return memoryview(file)[offset : offset + count]
