"""container.md, "IMAG: an image"."""

import re
from dataclasses import dataclass
from itertools import product
from math import prod

from restorer.images.wavelets import Transform, read_transform
from restorer.notation import NeedsNewer, Reader, require

MAX_TILE_SIDE = 4096
MAX_TILE_SAMPLES = 1 << 26
MAX_LEVELS = 10
SAMPLE_TYPE = re.compile(r"\|[bui]1|[<>][uif][248]")
CODERS = ("sp25", "spiht", "mixture")
COLOURS = ("none", "rct", "ycocg", "green")
SHORTEST_PIECE_FIELD = 5  # A number of one byte, and a crc.

Tile = tuple[range, range, range]  # Its frames, rows and columns.


@dataclass(frozen=True)
class Image:
    is_extended: bool  # Whether the record is IMAX.
    dimensions: int
    frames: int
    height: int
    width: int
    channels: int
    type: str
    levels: int
    coder: str
    colour: str
    method: Transform | str  # The transform, or for `mixture` the name of the weights.
    hash: bytes
    tiles: list[Tile]
    pieces: list[list[tuple[int, int]]]  # For each tile, for each layer: length and crc.

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that was encoded."""
        if self.dimensions == 2:
            return self.height, self.width
        if self.dimensions == 3:
            return self.height, self.width, self.channels
        return self.frames, self.height, self.width, self.channels

    @property
    def letter(self) -> str:
        """The sample type's letter: b, u, i or f."""
        return self.type[1]

    @property
    def size(self) -> int:
        """The bytes of one sample."""
        return int(self.type[2])

    @property
    def top(self) -> int:
        """The sample whose bits are all 1."""
        return (1 << 8 * self.size) - 1


def read_image(record: Reader, is_extended: bool) -> Image:
    """Reads the whole of an IMAG record, or with `is_extended` of an IMAX record."""
    dimensions = record.number("dimensions", 2, 4)
    frames = record.number("frames")
    height = record.number("height")
    width = record.number("width")
    channels = record.number("channels")
    require(frames == 1 or dimensions == 4, "an image has frames, but no dimension for them")
    require(channels == 1 or dimensions > 2, "an image has channels, but no dimension for them")

    tile_frames = record.number("tile frames", 1, max(frames, 1))
    tile_height = record.number("tile height", 1, MAX_TILE_SIDE)
    tile_width = record.number("tile width", 1, MAX_TILE_SIDE)
    require(tile_frames == 1 or tile_height >= height, "a tile has parts of several frames")
    tile_samples = tile_frames * min(tile_height, height) * min(tile_width, width) * channels
    require(tile_samples <= MAX_TILE_SAMPLES, "a tile has too many samples")

    sample_type = record.text("sample type")
    require(SAMPLE_TYPE.fullmatch(sample_type), f"{sample_type} is not a sample type")
    levels = record.number("levels", 0, MAX_LEVELS)
    require(
        tile_height % 2**levels == 0 and tile_width % 2**levels == 0,
        f"a tile's sides are not multiples of {2**levels}",
    )
    coder, colour, method = _read_method(record)
    samples_hash = record.raw("samples hash", 32)

    tiles = []
    if 0 not in (frames, height, width, channels):
        axes = [(frames, tile_frames), (height, tile_height), (width, tile_width)]
        tiles = _cut_tiles(axes, record.left // (SHORTEST_PIECE_FIELD * (levels + 1)))
    pieces = [[_read_piece(record, layer) for layer in range(levels + 1)] for _ in tiles]
    record.finish("an image's record")
    return Image(
        is_extended=is_extended,
        dimensions=dimensions,
        frames=frames,
        height=height,
        width=width,
        channels=channels,
        type=sample_type,
        levels=levels,
        coder=coder,
        colour=colour,
        method=method,
        hash=samples_hash,
        tiles=tiles,
        pieces=pieces,
    )


def _read_method(record: Reader) -> tuple[str, str, Transform | str]:
    """The coder, the colour, and the transform or weights."""
    coder = record.text("coder")
    if coder not in CODERS:
        raise NeedsNewer(f"an image has the unknown coder {coder}")
    colour = record.text("colour")
    if colour not in COLOURS:
        raise NeedsNewer(f"an image has the unknown colour {colour}")
    if coder == "mixture":
        require(colour in ("none", "green"), f"the coder mixture cannot have the colour {colour}")
        return coder, colour, record.text("weights")
    transform = read_transform(record)
    require(
        coder == "sp25" or transform.variant == "lifting",
        f"the coder spiht cannot have the variant {transform.variant}",
    )
    return coder, colour, transform


def _cut_tiles(axes: list[tuple[int, int]], most: int) -> list[Tile]:
    """The tiles in order, from each axis's length and tile side, if there are at most `most`."""
    count = prod((length + side - 1) // side for length, side in axes)
    require(count <= most, "an image's record is too short for its tiles")
    frames, rows, columns = (
        [range(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in axes
    )
    return list(product(frames, rows, columns))


def _read_piece(record: Reader, layer: int) -> tuple[int, int]:
    length = record.number(f"layer {layer} length")
    return length, int.from_bytes(record.raw("its crc", 4), "little")
