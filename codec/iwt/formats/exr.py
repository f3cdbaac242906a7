"""OpenEXR: where its samples lie, if they are not compressed, or with ZIP or ZIPS.

They are coded as images that were found inside it. To look at the picture, OpenEXR's own library
reads the restored file.
"""

import struct
from collections.abc import Iterator
from itertools import groupby, product
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.bitstreams import streams
from iwt.bitstreams.streams import Filter, Span, Stream, Wrapping
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import Source, check_range

_IS_TILED, _IS_DEEP, _HAS_PARTS = 0x200, 0x800, 0x1000
_TYPES = ("uint32", 4), ("float16", 2), ("float32", 4)
_LINES_TO_A_CHUNK = {0: 1, 2: 1, 3: 16}
"""By the compression: none, ZIPS and ZIP."""
_LONGEST_NAME, _LONGEST_VALUE = 256, 1 << 20
_NEEDED = b"channels", b"compression", b"dataWindow", b"tiles", b"chunkCount", b"type"
_COLOURS = b"R", b"G", b"B", b"A"
_MOST_BLOCKS = 1 << 19


class _Channel(NamedTuple):
    name: bytes
    dtype: str
    size: int


def read(source: Source, limits: Limits) -> Layout:
    try:
        return _Reader(source, limits).layout()
    except (struct.error, KeyError, IndexError, ValueError):
        raise DamagedError("damaged: its OpenEXR header cannot be read") from None


class _Part:
    """Channels of one type that belong to one layer make an image."""

    def __init__(self, header: dict[bytes, bytes], is_tiled: bool, limits: Limits) -> None:
        self.channels = list(_channels(header[b"channels"]))
        self.left, self.top, right, bottom = struct.unpack("<4i", header[b"dataWindow"])
        self.width, self.height = right - self.left + 1, bottom - self.top + 1
        limits.check_shape(1, self.height, self.width, len(self.channels))
        if (compression := header[b"compression"][0]) not in _LINES_TO_A_CHUNK:
            raise UnsupportedError("iwt recodes OpenEXR only without compression, or with ZIP")
        self.is_tiled = is_tiled or header.get(b"type") == b"tiledimage"
        self.chunk_width, self.chunk_height = self.width, _LINES_TO_A_CHUNK[compression]
        if self.is_tiled:
            self.chunk_width, self.chunk_height = struct.unpack_from("<II", header[b"tiles"])
        if (
            min(self.width, self.height, self.chunk_width, self.chunk_height, len(self.channels))
            < 1
        ):
            raise ValueError
        self.across = -(-self.width // self.chunk_width)
        self.down = -(-self.height // self.chunk_height)
        self.count = self.across * self.down
        """Of the chunks at full resolution, which come first in its table."""
        self.listed = int.from_bytes(header.get(b"chunkCount", b""), "little") or self.count
        if self.height * self.across * len(self.channels) > _MOST_BLOCKS:
            raise UnsupportedError("it has too many channels or tiles")
        ordered = sorted(self.channels, key=_order)
        self.images = [list(group) for _, group in groupby(ordered, lambda each: _order(each)[:2])]
        self.blocks: list[list[Block]] = [[] for _ in self.images]
        self._corners: set[tuple[int, int]] = set()
        self._places = {
            channel: (number, place)
            for number, image in enumerate(self.images)
            for place, channel in enumerate(image)
        }

    def add_chunk(self, offset: int, x: int, y: int, columns: int, rows: int) -> None:
        """Each line of a chunk has one channel after another."""
        # Of two chunks for the same samples, only one could be restored.
        if y % self.chunk_height or (x, y) in self._corners:
            raise DamagedError("damaged: two of its OpenEXR chunks overlap")
        self._corners.add((x, y))
        for row, channel in product(range(y, y + rows), self.channels):
            number, place = self._places[channel]
            size = columns * channel.size
            self.blocks[number].append(Block(offset, size, 0, row, x, place, 1, columns, 1))
            offset += size

    def rasters(self) -> Iterator[Raster]:
        for image, blocks in zip(self.images, self.blocks, strict=True):
            shape, packing = (
                Shape(1, self.height, self.width, len(image)),
                Packing(8 * image[0].size, False),
            )
            yield Raster(shape, image[0].dtype, packing, tuple(blocks))


def _order(channel: _Channel) -> tuple[bytes, str, int, bytes]:
    layer, _, last = channel.name.rpartition(b".")
    colour = _COLOURS.index(last) if last in _COLOURS else len(_COLOURS)
    return layer, channel.dtype, colour, last


def _channels(value: bytes) -> Iterator[_Channel]:
    at, names = 0, set()
    while name := value[at : value.index(0, at)]:
        kind, across, down = struct.unpack_from("<I4xii", value, at + len(name) + 1)
        if (across, down) != (1, 1) or name in names:
            raise UnsupportedError("iwt does not recode OpenEXR's subsampled channels")
        names.add(name)
        yield _Channel(name, *_TYPES[kind])
        at += len(name) + 17


class _Reader:
    def __init__(self, source: Source, limits: Limits) -> None:
        self._source, self._limits, self._at = source, limits, 8
        (self._flags,) = struct.unpack("<I", source.read(4, 4))
        self._streams: list[Stream] = []
        self._plain_end = source.size

    def layout(self) -> Layout:
        if self._flags & _IS_DEEP:
            raise UnsupportedError("iwt does not recode deep OpenEXR images")
        parts = [_Part(self._header(), bool(self._flags & _IS_TILED), self._limits)]
        while self._flags & _HAS_PARTS and (header := self._header()):
            self._limits.check_frames(len(parts) + 1)
            parts.append(_Part(header, False, self._limits))
        for part in parts:
            for (offset,) in struct.iter_unpack("<Q", self._source.read(self._at, 8 * part.count)):
                self._add_chunk(part, offset + (4 if self._flags & _HAS_PARTS else 0))
            self._at += 8 * part.listed
        return Layout([raster for part in parts for raster in part.rasters()], self._streams)

    def _header(self) -> dict[bytes, bytes]:
        header = {}
        while name := self._text():
            self._text()
            size = int.from_bytes(self._source.read(self._at, 4), "little")
            if name in _NEEDED:
                header[name] = self._source.read(self._at + 4, min(size, _LONGEST_VALUE))
            self._at += 4 + size
        return header

    def _text(self) -> bytes:
        check_range(self._source, self._at, 1)
        data = self._source.read(self._at, min(_LONGEST_NAME, self._source.size - self._at))
        text = data[: data.index(0)]
        self._at += len(text) + 1
        return text

    def _add_chunk(self, part: _Part, offset: int) -> None:
        if part.is_tiled:
            column, row, length = struct.unpack("<II8xI", self._source.read(offset, 20))
            x, y, offset = column * part.chunk_width, row * part.chunk_height, offset + 20
        else:
            line, length = struct.unpack("<iI", self._source.read(offset, 8))
            x, y, offset = 0, line - part.top, offset + 8
        columns = min(part.chunk_width, part.width - x)
        rows = min(part.chunk_height, part.height - y)
        if min(columns, rows) < 1 or y < 0:
            raise ValueError
        check_range(self._source, offset, length)
        size = rows * columns * sum(channel.size for channel in part.channels)
        if length < size:  # a chunk that would not shrink is left as it is
            self._limits.check_memory(size)
            filter = Filter(streams.EXR_FILTER, runs=((1, size),))
            wrapping = Wrapping(streams.ZLIB, filter=filter)
            self._streams.append(Stream((Span(offset, length),), wrapping, size, size))
            offset, self._plain_end = self._plain_end, self._plain_end + size
        part.add_chunk(offset, x, y, columns, rows)
