"""gzip (RFC 1952) as an envelope around another format."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress

from iwt.bitstreams.streams import GZIP, Span, Stream, Unwrapped, Wrapping
from iwt.errors import DamagedError, TruncatedError
from iwt.storage.sources import Source, check_range, stream

SUFFIX = ".gz"
"""Of the format's name, as in "fits.gz"."""
MAGIC = b"\x1f\x8b\x08"
_FIXED_HEADER = 10
_HAS_CRC, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT, _RESERVED = 2, 4, 8, 16, 0xE0
_MOST_READ_FOR_HEAD = 1 << 18
_GZIP_WBITS = 16 + zlib.MAX_WBITS


def inner_head(source: Source, size: int) -> bytes:
    """Up to `size` bytes from the start of what it holds."""
    data, head = source.read(0, min(source.size, _MOST_READ_FOR_HEAD)), b""
    with suppress(zlib.error):
        while data.startswith(MAGIC) and len(head) < size:
            inflater = zlib.decompressobj(_GZIP_WBITS)
            head += inflater.decompress(data, size - len(head))
            data = inflater.unused_data
    return head


def members(source: Source, done: Sequence[Unwrapped | None]) -> Iterator[Stream]:
    """Anything else after a member is trailing bytes."""
    offset = 0
    while source.read(offset, min(source.size - offset, len(MAGIC))) == MAGIC:
        offset = _after_header(source, offset)
        yield Stream((Span(offset, source.size - offset),), Wrapping(GZIP), None)
        assert done[-1]
        offset += done[-1].spans[0].length


def check_whole(source: Source, is_bare: bool = False) -> None:
    """A bare stream is deflate data with no header."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS if is_bare else _GZIP_WBITS)
    try:
        for part in stream(source):
            while part:
                if inflater.eof:
                    if is_bare or not MAGIC.startswith(part[: len(MAGIC)]):
                        return
                    inflater = zlib.decompressobj(_GZIP_WBITS)
                inflater.decompress(part, 1 << 22)
                part = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
    except zlib.error:
        raise DamagedError("damaged: its compressed data does not decompress") from None
    if not inflater.eof:
        raise TruncatedError("truncated: its compressed data ends too early")


def _after_header(source: Source, offset: int) -> int:
    flags = source.read(offset, _FIXED_HEADER)[3]
    if flags & _RESERVED:
        raise DamagedError(f"the gzip header at byte {offset} has unknown flags")
    offset += _FIXED_HEADER
    if flags & _HAS_EXTRA:
        offset += 2 + int.from_bytes(source.read(offset, 2), "little")
    for _ in range((flags & (_HAS_NAME | _HAS_COMMENT)).bit_count()):
        while b"\0" not in (text := source.read(offset, min(max(source.size - offset, 1), 4096))):
            offset += len(text)
        offset += text.index(0) + 1
    if flags & _HAS_CRC:
        offset += 2
    check_range(source, offset, 1)
    return offset
