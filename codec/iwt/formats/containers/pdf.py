"""PDF (ISO 32000): its streams, found by their keyword and the dictionary before it.

It reads no cross-reference table, so it also finds the streams of earlier revisions and of files
whose table is broken. An image's channels follow from its size, so no colour space is looked up.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

from iwt.basics.shapes import Shape
from iwt.bitstreams import streams
from iwt.bitstreams.streams import Filter, Wrapping
from iwt.formats.containers.member import Member, Samples
from iwt.formats.layout import Block, Packing, Raster
from iwt.storage.sources import COPY_SIZE, Source, occurrences

_KEYWORD = b"stream"
_LONGEST_DICTIONARY = 1 << 13
_START = re.compile(rb"[ \t]{0,4}(?:\r\n|\n|\r)")
_ENTRY = re.compile(rb"/(\w{1,20})(?!\w)\s*(-?\d{1,18})(\s+\d{1,5}\s+R)?")
_FILTER = re.compile(rb"/Filter\s*\[?\s*/(\w+)")
_NUMBER_OBJECT = re.compile(
    rb"(?<!\d)(\d{1,10})\s{1,4}\d{1,5}\s{1,4}obj\s{0,4}(\d{1,10})\s{0,4}endobj"
)
_MOST_NUMBER_OBJECTS = 1 << 18
_SCHEMES = {b"FlateDecode": streams.ZLIB, b"LZWDecode": streams.LZW}
_TIFF_PREDICTOR, _FIRST_PNG_PREDICTOR = 2, 10
_MOST_CHANNELS, _WIDEST = 8, 1 << 24
_FAX_WIDTH = 1728


def members(source: Source) -> Iterator[Member]:
    numbers = cache(partial(_number_objects, source))
    opened: tuple[int, bytes] | None = None
    earliest = 0
    for at in occurrences(source, _KEYWORD):
        start = max(at - _LONGEST_DICTIONARY, earliest)
        before, earliest = source.read(start, at - start), at + len(_KEYWORD)
        if before.endswith(b"end"):
            if opened:
                yield from _members_of(_Dictionary(opened[1], numbers), opened[0], at - len(b"end"))
            opened = None
        elif before.rstrip().endswith(b">>") and not opened:
            found = _START.match(source.read(earliest, min(source.size - earliest, 6)))
            if found:
                opened = earliest + found.end(), before.rpartition(b"obj")[2]


def _number_objects(source: Source) -> dict[int, int]:
    """Few writers put an image's size into an object of its own, so these are read only then."""
    found: dict[int, int] = {}
    for start in range(0, source.size, COPY_SIZE):
        part = source.read(start, min(COPY_SIZE + 64, source.size - start))
        if b"endobj" in part and len(found) < _MOST_NUMBER_OBJECTS:
            found.update((int(each[1]), int(each[2])) for each in _NUMBER_OBJECT.finditer(part))
    return found


class _Dictionary:
    """With the entries of the dictionaries inside it, since their keys do not clash."""

    def __init__(self, text: bytes, numbers: Callable[[], dict[int, int]]) -> None:
        self.text, self._numbers = text, numbers
        self._entries = {each[1].decode(): each for each in _ENTRY.finditer(text)}

    def number(self, key: str, default: int = 0) -> int:
        entry = self._entries.get(key)
        if not entry:
            return default
        return self._numbers().get(int(entry[2]), default) if entry[3] else int(entry[2])


def _members_of(entries: _Dictionary, start: int, end: int) -> Iterator[Member]:
    """Of several for one stream, the first that fits is taken."""
    found = _FILTER.search(entries.text)
    name, samples = found[1] if found else None, partial(_samples, entries)
    if name in _SCHEMES:
        yield Member(start, end - start, Wrapping(_SCHEMES[name]), samples=samples)
    elif name == b"CCITTFaxDecode":
        yield from _fax_members(entries, start, end - start)
    elif name == b"DCTDecode":
        yield Member(start, end - start)
    elif name is None:
        yield Member(start, end - start, samples=samples)


def _fax_members(entries: _Dictionary, offset: int, length: int) -> Iterator[Member]:
    """Its parameters may lie in another object, so the likely schemes are all offered."""
    width = entries.number("Columns") or entries.number("Width") or _FAX_WIDTH
    height = entries.number("Height") or entries.number("Rows")
    if not (0 < width <= _WIDEST and height > 0):
        return
    schemes = [streams.GROUP_4, streams.GROUP_3, streams.FAX_RUNS]
    if entries.number("K") > 0:
        schemes = [streams.GROUP_3_MIXED]
    stride = -(-width // 8)
    samples = Samples(Filter(), _raster(height, width, 1, 1, stride))
    for scheme in schemes:
        yield Member(offset, length, Wrapping(scheme, width), stride * height, lambda _: samples)


def _samples(entries: _Dictionary, size: int) -> Samples:
    width, height = entries.number("Width"), entries.number("Height")
    bits, predictor = entries.number("BitsPerComponent", 1), entries.number("Predictor", 1)
    if not (0 < width <= _WIDEST and height > 0 and bits in (1, 2, 4, 8, 16)):
        return Samples(Filter(), None)
    for channels in range(1, _MOST_CHANNELS + 1):
        stride, word = -(-width * channels * bits // 8), max(bits // 8, 1)
        # Its parameters may lie in another object, and then only its size shows the predictor.
        is_png = predictor >= _FIRST_PNG_PREDICTOR or size == (stride + 1) * height
        pixel = -(-entries.number("Colors", channels) * bits // 8)
        if is_png and size // height == stride + 1 and 0 < pixel <= stride:
            filter = Filter(streams.PNG_FILTER, min(pixel, 1 << 16), 1, False, ((0, stride + 1),))
            return Samples(filter, _raster(height, width, channels, bits, stride + 1))
        if not is_png and 0 <= size - stride * height < max(height, 3):
            filter = Filter()
            if predictor == _TIFF_PREDICTOR and bits >= 8:
                filter = Filter(streams.DIFFERENCES, channels, word, True, ((0, stride),))
            return Samples(filter, _raster(height, width, channels, bits, stride))
    return Samples(Filter(), None)


def _raster(height: int, width: int, channels: int, bits: int, stride: int) -> Raster:
    block = Block(0, stride, 0, 0, 0, 0, height, width, channels)
    dtype = "uint16" if bits > 8 else "uint8"
    return Raster(Shape(1, height, width, channels), dtype, Packing(bits), (block,))
