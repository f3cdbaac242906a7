"""How an image is cut into tiles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from iwt.basics.shapes import Shape

MAX_LEVELS = 10
"""A tile's sides are multiples of two to the power of its levels."""
USUAL_SIDE = 1024
MAX_TILE_SIDE = 4096
MAX_TILE_SAMPLES = 1 << 26
_USUAL_TILE_SAMPLES = 1 << 22
_SLAB_BYTES = 48 << 20


class Tile(NamedTuple):
    number: int
    frames: range
    rows: range
    columns: range

    @property
    def pixels(self) -> int:
        return len(self.frames) * len(self.rows) * len(self.columns)

    def __str__(self) -> str:
        size = f"{len(self.columns)}x{len(self.rows)} pixels"
        place = f"{size} at {self.columns.start},{self.rows.start}"
        frame = f" from frame {self.frames.start}" if self.frames.start else ""
        return f"tile {self.number} ({place}{frame})"


@dataclass(frozen=True)
class Grid:
    """Tiles hold every channel. A slab is a row of tiles, and is a run of the image's samples:
    only a tile of full height may hold several frames."""

    shape: Shape
    frames: int
    height: int
    width: int

    @property
    def count(self) -> int:
        if not self.shape.channels:
            return 0
        down = _parts(self.shape.frames, self.frames) * _parts(self.shape.height, self.height)
        return down * _parts(self.shape.width, self.width)

    def tiles(self) -> Iterator[Tile]:
        across, down = _parts(self.shape.width, self.width), _parts(self.shape.height, self.height)
        for number in range(self.count):
            slab, column = divmod(number, across)
            group, row = divmod(slab, down)
            yield Tile(
                number,
                range(self.shape.frames)[group * self.frames :][: self.frames],
                range(self.shape.height)[row * self.height :][: self.height],
                range(self.shape.width)[column * self.width :][: self.width],
            )


def plan_grid(
    shape: Shape, itemsize: int, levels: int, side: int = USUAL_SIDE, frames: int = 1
) -> Grid:
    """Tiles of even size, at most `side` across, and smaller where memory asks for it."""
    unit = 1 << levels
    while side > unit and min(side, shape.height) * min(side, shape.width) * shape.channels > max(
        _USUAL_TILE_SAMPLES, 4 * side * side
    ):
        side //= 2
    row_bytes = max(shape.width * shape.channels * itemsize, 1)
    tallest = min(side, max(_SLAB_BYTES // row_bytes // unit, 1) * unit)
    height, width = _even_part(shape.height, tallest, unit), _even_part(shape.width, side, unit)
    frame_samples = max(shape.height * shape.width * shape.channels, 1)
    frames = min(frames, _USUAL_TILE_SAMPLES // frame_samples) if height >= shape.height else 1
    return Grid(shape, _even_part(shape.frames, max(frames, 1), 1), height, width)


def _parts(length: int, part: int) -> int:
    return -(-length // part)


def _even_part(length: int, longest: int, unit: int) -> int:
    length = max(length, 1)
    return _parts(_parts(length, _parts(length, longest)), unit) * unit
