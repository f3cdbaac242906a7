"""The IHDR chunk, and the geometry that follows from it."""

import struct
from dataclasses import dataclass
from typing import Self

from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import PNG_FILTER, Filter
from iwt.errors import DamagedError
from iwt.formats.layout import Block, Packing, Raster
from iwt.formats.png.chunks import MAX_NUMBER

GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
IHDR = struct.Struct(">IIBBBBB")

_CHANNELS = {GREY: 1, RGB: 3, PALETTE: 1, GREY_ALPHA: 2, RGBA: 4}
_DEPTHS = {
    GREY: (1, 2, 4, 8, 16),
    RGB: (8, 16),
    PALETTE: (1, 2, 4, 8),
    GREY_ALPHA: (8, 16),
    RGBA: (8, 16),
}
# First row, first column, row step, column step.
_ADAM7 = (
    (0, 0, 8, 8),
    (0, 4, 8, 8),
    (4, 0, 8, 4),
    (0, 2, 4, 4),
    (2, 0, 4, 2),
    (0, 1, 2, 2),
    (1, 0, 2, 1),
)


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    depth: int
    colour_type: int
    interlaced: bool

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) != IHDR.size:
            raise DamagedError("the PNG IHDR chunk has the wrong length")
        width, height, depth, colour_type, compression, filtering, interlace = IHDR.unpack(data)
        if not (0 < width <= MAX_NUMBER and 0 < height <= MAX_NUMBER):
            raise DamagedError(f"a PNG cannot be {width} by {height} pixels")
        if depth not in _DEPTHS.get(colour_type, ()):
            raise DamagedError(f"PNG has no colour type {colour_type} with bit depth {depth}")
        if compression or filtering or interlace > 1:
            raise DamagedError("the PNG has an unknown compression, filter or interlace method")
        return cls(width, height, depth, colour_type, bool(interlace))

    @property
    def channels(self) -> int:
        return _CHANNELS[self.colour_type]

    @property
    def shape(self) -> Shape:
        return Shape(1, self.height, self.width, self.channels)

    @property
    def dtype(self) -> str:
        return "uint16" if self.depth == 16 else "uint8"

    def passes(self, offset: int = 0) -> list[Block]:
        """Unfiltered, from `offset` on. A row's one byte of padding is its filter's type."""
        passes = []
        for y, x, y_step, x_step in _ADAM7 if self.interlaced else ((0, 0, 1, 1),):
            height, width = len(range(y, self.height, y_step)), len(range(x, self.width, x_step))
            if height and width:
                stride = 1 + (width * self.channels * self.depth + 7) // 8
                size = height, width, self.channels
                passes.append(Block(offset, stride, 0, y, x, 0, *size, y_step, x_step))
                offset += height * stride
        return passes

    def raster(self, offset: int) -> Raster:
        return Raster(self.shape, self.dtype, Packing(self.depth), tuple(self.passes(offset)))

    @property
    def filter(self) -> Filter:
        runs = tuple((each.rows, each.stride) for each in self.passes())
        return Filter(PNG_FILTER, self.channels, (self.depth + 7) // 8, True, runs)

    @property
    def filtered_size(self) -> int:
        """Bytes that the zlib stream inflates to."""
        return sum(each.rows * each.stride for each in self.passes())
