"""General compression, of bytes whose size the reader knows."""

import zlib
from contextlib import suppress

from iwt.errors import DamagedError

_SMALLEST_DICTIONARY = 4096


def deflate(data: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    deflater = zlib.compressobj(wbits=-zlib.MAX_WBITS, strategy=strategy)
    return deflater.compress(data) + deflater.flush()


def inflate(data: bytes, size: int, name: str) -> bytes:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        plain = inflater.decompress(data, size + 1)
    except zlib.error:
        plain = bytes(not size)
    if len(plain) != size or not inflater.eof or inflater.unused_data:
        raise DamagedError(f"damaged: {name} cannot be decompressed")
    return plain


def to_lzma(data: bytes, preset: int, word: int = 1) -> bytes:
    """Raw LZMA2. `word` is the size of the numbers in `data`."""
    import lzma

    place = word.bit_length() - 1
    options = {"preset": preset, "lc": 3 - place, "lp": place, "pb": place}
    return lzma.compress(data, lzma.FORMAT_RAW, filters=[_filter(len(data)) | options])


def from_lzma(data: bytes, size: int, name: str) -> bytes:
    import lzma

    reader = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_filter(size)])
    try:
        plain = reader.decompress(data, size + 1)
    except lzma.LZMAError:
        plain = bytes(not size)
    if len(plain) != size or not reader.eof or reader.unused_data:
        raise DamagedError(f"damaged: {name} cannot be decompressed")
    return plain


def start_of(data: bytes, size: int, is_lzma: bool) -> bytes:
    """What damaged LZMA or deflate data gives before its fault shows."""
    import lzma

    squeezed = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_filter(size)])
    reader, plain = squeezed if is_lzma else zlib.decompressobj(-zlib.MAX_WBITS), bytearray()
    with suppress(lzma.LZMAError, zlib.error, EOFError):
        for start in range(0, len(data), 256):
            if len(plain) < size:
                plain += reader.decompress(data[start : start + 256], size - len(plain))
    return bytes(plain)


def _filter(size: int) -> dict[str, int]:
    import lzma

    return {"id": lzma.FILTER_LZMA2, "dict_size": max(size, _SMALLEST_DICTIONARY)}
