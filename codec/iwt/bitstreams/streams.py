"""How a file format describes a bit stream, and how an archive keeps that."""

from typing import NamedTuple

DEFLATE, ZLIB, GZIP = "deflate", "zlib", "gzip"
DEFLATE_SCHEMES = DEFLATE, ZLIB, GZIP
LZW, OLD_LZW, PACKBITS = "lzw", "old-lzw", "packbits"
FAX_RUNS, GROUP_3, GROUP_3_MIXED, GROUP_4 = "ccitt-rle", "group3", "group3-2d", "group4"
FAX_SCHEMES = FAX_RUNS, GROUP_3, GROUP_3_MIXED, GROUP_4
LOSSLESS_JPEG, JPEG_LS, WORDS = "lossless-jpeg", "jpeg-ls", "words"
ZSTD = "zstd"
"""It can be undone, to look at a picture, but not redone."""
NO_FILTER, PNG_FILTER, DIFFERENCES, FLOAT_DIFFERENCES, EXR_FILTER = range(5)


class Filter(NamedTuple):
    """What was done to the rows before they were packed."""

    kind: int = NO_FILTER
    channels: int = 1
    sample_size: int = 1
    big_endian: bool = False
    runs: tuple[tuple[int, int], ...] = ()
    """The count and size of the rows of each pass. A count of 0 means all whole rows."""


class Wrapping(NamedTuple):
    scheme: str
    width: int = 0
    """Of a row: bytes for PackBits, pixels for CCITT, or words. For JPEG, the bytes of a sample."""
    is_reversed: bool = False
    """The bits of each packed byte are in the other order."""
    filter: Filter = Filter()
    setup: bytes = b""
    """What else the scheme must know, such as JPEG's marker segments."""


class Span(NamedTuple):
    offset: int
    length: int
    sealed: int = 0
    """If not 0, a big-endian CRC-32 follows, of the span and so many bytes before it."""

    @property
    def end(self) -> int:
        return self.offset + self.length


class Stream(NamedTuple):
    """As a format finds it. Its packed bytes are its spans, one after another."""

    spans: tuple[Span, ...]
    wrapping: Wrapping
    size: int | None
    """The plain bytes that it must hold. None if only its own end tells; its span then may be too
    long."""
    most: int = 1 << 62
    is_vouched_for: bool = False
    """A wrong checksum at its end is a flaw, and does not show that its samples are damaged."""


class Codestream(NamedTuple):
    """A JPEG of DCT blocks, as a format finds it."""

    spans: tuple[Span, ...]
    tables: tuple[Span, ...] = ()
    """Of another, which holds only tables that it shares."""
    page_size: tuple[int, ...] = ()
    """The width and height of the page that it is a part of."""


class Unwrapped(NamedTuple):
    """As an archive keeps it."""

    spans: tuple[Span, ...]
    wrapping: Wrapping
    head: int
    """With `tail`, the bytes at either end of its spans that are not redone, but kept."""
    tail: int
    has_check: bool
    size: int
    cuts: tuple[int, ...]
    """The plain bytes of each segment but the last."""

    def holes(self) -> list[tuple[int, int]]:
        """The offset and length of each part of the file that is redone, without the seals."""
        start, end = self.head, sum(span.length for span in self.spans) - self.tail
        holes = []
        for offset, length, _ in self.spans:
            first, last = max(start, 0), min(end, length)
            if first < last:
                holes.append((offset + first, last - first))
            start, end = start - length, end - length
        return holes
