"""The lossless compression schemes of TIFF, on the bytes of one strip."""

import zlib

import numpy as np

from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.tags import Tag
from iwt.limits import DEFAULT_LIMITS
from iwt.sources import COPY_SIZE, MemorySource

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


def decompress(scheme: int, data: bytes, capacity: int) -> bytes | bytearray:
    """Raises `UnsupportedError` if `data` holds more than `capacity` bytes."""
    import imagecodecs

    plain: bytes | bytearray
    try:
        if scheme == NONE:
            plain = data
        elif scheme == LZW:
            plain = _decode_lzw(data, capacity + 1)
        elif scheme == PACKBITS:
            plain = imagecodecs.packbits_decode(data, out=capacity + _PACKBITS_RUN)
        elif scheme == ZSTD:
            plain = imagecodecs.zstd_decode(data, out=capacity + 1)
        else:
            plain = _inflate(data, capacity + 1)
    except (RuntimeError, ValueError, zlib.error) as error:
        if "too small" in str(error).lower().replace("_", " "):
            raise UnsupportedError(SURPLUS) from None
        raise DamagedError("a TIFF strip does not decompress") from None
    if len(plain) > capacity:
        raise UnsupportedError(SURPLUS)
    return plain


def _decode_lzw(data: bytes, most: int) -> bytes | bytearray:
    from imagecodecs import lzw_decode

    # The decoder does not say where it stopped, but a cut that costs nothing shows surplus.
    cut = max(len(data.rstrip(b"\0")) - _LZW_ENDING, 0)
    try:
        early = len(lzw_decode(data[:cut], out=most))
    except (RuntimeError, ValueError):
        early = 0
    plain = lzw_decode(data, out=most)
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


def compress(scheme: int, plain: bytearray, stride: int, thorough: bool) -> bytes:
    import imagecodecs

    if scheme == NONE:
        return bytes(plain)
    if thorough and scheme in (LZW, PACKBITS):
        # Most files come from libtiff, so its strips tend to fit their holes exactly.
        grey = np.frombuffer(plain, np.uint8).reshape(-1, stride)
        file = imagecodecs.tiff_encode(grey, compression=scheme, rowsperstrip=len(grey))
        return only_strip(bytes(file))
    if scheme == LZW:
        return bytes(imagecodecs.lzw_encode(plain))
    if scheme == PACKBITS:  # a run may not cross rows
        rows = (plain[start : start + stride] for start in range(0, len(plain), stride))
        return b"".join(map(imagecodecs.packbits_encode, rows))
    if scheme == ZSTD:
        return bytes(imagecodecs.zstd_encode(plain, 17 if thorough else 9))
    return bytes(imagecodecs.deflate_encode(plain, 11 if thorough else 6))


def only_strip(file: bytes) -> bytes:
    """libtiff's encoders can be reached only by writing a whole file."""
    tiff = Structure(MemorySource(file), DEFAULT_LIMITS)
    offset, count = (tiff.number(tiff.pages[0], t) for t in (Tag.StripOffsets, Tag.StripByteCounts))
    return tiff.source.read(offset, count)
