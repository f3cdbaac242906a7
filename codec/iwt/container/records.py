"""The directory's records, and their bytes."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import prod
from typing import NamedTuple

from iwt.basics import fields
from iwt.basics.grid import MAX_LEVELS, MAX_TILE_SAMPLES, MAX_TILE_SIDE, Grid
from iwt.basics.limits import MAX_BUNDLE_SEGMENTS, Limits
from iwt.basics.shapes import SAMPLE_TYPES, Shape
from iwt.container.method import Method
from iwt.container.parity.layout import RECORD, ParityRecord
from iwt.container.status_records import pack_attr, pack_stat, read_attr, read_stat
from iwt.errors import DamagedError, UnsupportedError
from iwt.storage.status import FileStatus

SMALL_REMAINDER = 4096
REMAINDER_BLOCK, LONG_BLOCK = 1 << 20, 1 << 23
_BLOCK_SIZES = {b"FILE": 0, b"FILX": REMAINDER_BLOCK, b"FILZ": LONG_BLOCK}
MAX_STAGES = 4
_SINGLE_TAGS = *_BLOCK_SIZES, b"WRAP", b"NEST", b"PRTY", b"stat", b"attr", b"sole", b"hole"
_HASH_SIZE = 32
_HASH_OF_NOTHING = bytes.fromhex("e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855")
_MAX_EXTENT = (1 << 63) - 1


@dataclass
class Piece:
    """A run of bytes after the directory."""

    length: int
    crc: int
    offset: int = 0
    """Where it is now. Files do not store this: it follows from the order of the pieces."""

    def pack(self) -> bytes:
        return fields.number(self.length) + struct.pack("<I", self.crc)

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "Piece":
        return cls(
            reader.number("a section's length"), *struct.unpack("<I", reader.raw("a CRC", 4))
        )


@dataclass(frozen=True)
class ImageRecord:
    grid: Grid
    dimensions: int
    """Of the array: 2 leaves out frames and channels, and 3 frames."""
    dtype: str
    method: Method
    sha256: bytes
    pieces: list[list[Piece]]
    """For each tile, its layers."""

    @property
    def shape(self) -> Shape:
        return self.grid.shape

    @property
    def array_shape(self) -> tuple[int, ...]:
        return self.shape[1 : 1 + self.dimensions] if self.dimensions < 4 else tuple(self.shape)

    @property
    def itemsize(self) -> int:
        return int(self.dtype[2:])

    @property
    def extent(self) -> int:
        """The bytes that its strides span. An empty image has these too, though it has no tiles."""
        return prod(max(length, 1) for length in self.shape) * self.itemsize

    def pack(self) -> bytes:
        grid = self.grid
        return b"".join(
            [
                fields.numbers(self.dimensions, *grid.shape, grid.frames, grid.height, grid.width),
                fields.text(self.dtype),
                self.method.pack(),
                self.sha256,
                *(piece.pack() for layers in self.pieces for piece in layers),
            ]
        )

    @classmethod
    def read(cls, reader: fields.FieldReader, limits: Limits, is_extended: bool) -> "ImageRecord":
        dimensions = reader.number("the dimension count", 2, 4)
        shape = Shape(*(reader.number(name) for name in Shape._fields))
        limits.check_shape(*shape)
        grid = Grid(
            shape,
            reader.number("the tiles' frame count", 1, max(shape.frames, 1)),
            reader.number("the tile height", 1, MAX_TILE_SIDE),
            reader.number("the tile width", 1, MAX_TILE_SIDE),
        )
        dtype = reader.text("the sample type")
        if dtype not in SAMPLE_TYPES:
            raise DamagedError(f"damaged: {dtype} is not a sample type")
        method = replace(Method.read(reader), is_extended=is_extended)
        tile = grid.frames, min(grid.height, shape.height), min(grid.width, shape.width)
        if (
            (dimensions < 4 and shape.frames != 1)
            or (dimensions < 3 and shape.channels != 1)
            or (grid.frames > 1 and grid.height < shape.height)
            or (grid.height | grid.width) % (1 << method.levels)
            or prod(tile) * shape.channels > MAX_TILE_SAMPLES
        ):
            raise DamagedError("damaged: an image's shape and tiles do not agree")
        sha256 = reader.raw("the samples' hash", _HASH_SIZE)
        if not prod(shape) and sha256 != _HASH_OF_NOTHING:  # no decoding would ever check it
            raise DamagedError("damaged: an image without samples has the hash of some")
        layers = range(method.levels + 1)
        pieces = [[Piece.read(reader) for _ in layers] for _ in range(grid.count)]
        return cls(grid, dimensions, dtype, method, sha256, pieces)


class Keeping(IntEnum):
    """How an original is kept, and so what its remainder holds."""

    STORED = 0
    """The whole file."""
    RASTERS = 1
    """Where the images' samples lie, and every other byte."""
    UNPACKED = 2
    """The format's skeleton. Only 1.0.0 wrote these."""


class Saving(NamedTuple):
    size: int
    """By which a block is shorter than its plain bytes. With 0 it is raw."""
    is_lzma: bool
    """Otherwise it is deflated."""


@dataclass(frozen=True)
class OriginalRecord:
    format: str
    keeping: Keeping
    size: int
    sha256: bytes
    deflated: bool
    remainder_size: int
    remainder: Piece
    blocks: tuple[Saving, ...] = ()
    """For each, if the remainder is in blocks."""
    block_size: int = REMAINDER_BLOCK

    @property
    def tag(self) -> bytes:
        if not self.blocks:
            return b"FILE"
        return b"FILZ" if self.block_size == LONG_BLOCK else b"FILX"

    @property
    def is_exact(self) -> bool:
        """It comes back byte for byte. Only `iwt.legacy` reads the others."""
        return self.keeping != Keeping.UNPACKED

    def pack(self) -> bytes:
        return b"".join(
            [
                fields.text(self.format),
                fields.numbers(self.keeping, self.size),
                self.sha256,
                fields.numbers(self.deflated, self.remainder_size),
                self.remainder.pack(),
                fields.numbers(*(2 * size + is_lzma for size, is_lzma in self.blocks)),
            ]
        )

    @classmethod
    def read(cls, reader: fields.FieldReader, block_size: int) -> "OriginalRecord":
        in_blocks = block_size > 0
        format = reader.text("the source's format")
        keeping = Keeping(reader.number("the way the source is kept", 0, Keeping.UNPACKED))
        size = reader.number("the source's size")
        sha256 = reader.raw("the source's hash", _HASH_SIZE)
        is_deflated = reader.number("the metadata's compression", 0, 0 if in_blocks else 1) == 1
        remainder_size = reader.number("the metadata's size", 1 if in_blocks else 0)
        piece = Piece.read(reader)
        record = cls(format, keeping, size, sha256, is_deflated, remainder_size, piece)
        if not in_blocks:
            return record
        blocks = _read_savings(reader, remainder_size, block_size, piece)
        return replace(record, blocks=blocks, block_size=block_size)


def _read_savings(
    reader: fields.FieldReader, size: int, block_size: int, piece: Piece
) -> tuple[Saving, ...]:
    savings = []
    for start in range(0, size, block_size):
        length = min(size - start, block_size)
        number = reader.number("a block's saving", 0, 2 * length - 1)
        savings.append(Saving(number // 2, is_lzma=number % 2 == 1))
    if size - sum(each.size for each in savings) != piece.length:
        raise DamagedError("damaged: the metadata's blocks do not add up to its size")
    return tuple(savings)


class StageRecord(NamedTuple):
    """Some bit streams that lie in the original, or in the plain bytes of the stage before."""

    size: int
    """Of their plain bytes."""
    plan: Piece
    bundles: list[tuple[int, Piece]]
    """How many segments each corrects, and its piece."""

    def pack(self) -> bytes:
        bundles = (fields.number(count) + piece.pack() for count, piece in self.bundles)
        head = fields.number(self.size) + self.plan.pack() + fields.number(len(self.bundles))
        return head + b"".join(bundles)

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "StageRecord":
        size, plan = reader.number("an unpacked size", 0, _MAX_EXTENT >> 3), Piece.read(reader)
        bundles = [
            (reader.number("a segment count", 1, MAX_BUNDLE_SEGMENTS), Piece.read(reader))
            for _ in range(reader.number("the count of stream groups", 1, reader.remaining))
        ]
        return cls(size, plan, bundles)


class JpegRecord(NamedTuple):
    """The DCT codestreams in the file that the format describes."""

    weights: str
    codestreams: int
    width: int
    """With the next two, of the widest picture that they make."""
    height: int
    channels: int
    pieces: list[Piece]

    def pack(self) -> bytes:
        sizes = self.codestreams, self.width, self.height, self.channels, len(self.pieces)
        pieces = b"".join(piece.pack() for piece in self.pieces)
        return fields.text(self.weights) + fields.numbers(*sizes) + pieces

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "JpegRecord":
        weights, count = reader.text("the weights"), reader.number("the codestream count", 1)
        width, height, channels = (reader.number("a JPEG's size", 1) for _ in range(3))
        pieces = [
            Piece.read(reader) for _ in range(reader.number("a section count", 1, reader.remaining))
        ]
        return cls(weights, count, width, height, channels, pieces)


class WrapRecord(NamedTuple):
    stages: list[StageRecord]
    envelopes: int
    """So many stages are undone to reach the file that its format describes."""
    is_whole: bool
    """The images are all of that file's rasters."""
    jpeg: JpegRecord | None = None

    def pieces(self) -> Iterator[Piece]:
        for stage in self.stages:
            yield stage.plan
            yield from (piece for _, piece in stage.bundles)
        yield from self.jpeg.pieces if self.jpeg else ()

    def pack(self) -> bytes:
        head = fields.numbers(len(self.stages), self.envelopes, self.is_whole)
        return head + b"".join(each.pack() for each in (*self.stages, self.jpeg) if each)

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "WrapRecord":
        count = reader.number("the count of compression layers", 0, MAX_STAGES)
        envelopes = reader.number("the count of outer layers", 0, count)
        is_whole = reader.flag("the whole-file flag")
        stages = [StageRecord.read(reader) for _ in range(count)]
        return cls(
            stages, envelopes, is_whole, JpegRecord.read(reader) if reader.remaining else None
        )


class NestRecord(NamedTuple):
    """What was found inside the original, besides the images that its own format describes."""

    images: list[ImageRecord]
    kinds: tuple[tuple[str, int], ...]
    """How many of each. They only describe the file."""
    has_own_jpeg: bool

    def pack(self) -> bytes:
        kinds = (fields.text(kind) + fields.number(count) for kind, count in self.kinds)
        return fields.numbers(len(self.images), self.has_own_jpeg) + b"".join(kinds)

    @classmethod
    def read(cls, reader: fields.FieldReader, images: list[ImageRecord]) -> "NestRecord":
        """It takes its own from the end of `images`."""
        own = len(images) - reader.number("the count of images inside it", 0, len(images))
        has_own_jpeg, kinds = reader.flag("the owner of its JPEG data"), []
        while reader.remaining:
            kinds.append((reader.text("a kind of content"), reader.number("a count")))
        found, images[own:] = images[own:], []
        return cls(found, tuple(kinds), has_own_jpeg)


@dataclass
class Directory:
    images: list[ImageRecord] = field(default_factory=list)
    original: OriginalRecord | None = None
    status: FileStatus | None = None
    is_sole: bool = False
    """Its original was to be deleted, so it may be the only copy."""
    wrap: WrapRecord | None = None
    parity: ParityRecord | None = None
    unknown: list[tuple[bytes, bytes]] = field(default_factory=list)
    """The records that were skipped, so that a new head keeps them."""
    is_sparse: bool = False
    """Its original had holes."""
    nest: NestRecord | None = None

    @property
    def all_images(self) -> list[ImageRecord]:
        """Its own, and then those that were found inside it, which are no pictures of it."""
        return self.images + self.nest.images if self.nest else self.images

    @property
    def samples(self) -> int:
        return sum(prod(image.shape) for image in self.all_images)

    @property
    def jpeg(self) -> JpegRecord | None:
        return self.wrap.jpeg if self.wrap else None

    @property
    def parity_hundredths(self) -> int:
        return self.parity.hundredths if self.parity else 0

    @property
    def work(self) -> int:
        """In the units in which restoring it reports progress."""
        return self.samples + sum(piece.length for piece in (self.jpeg.pieces if self.jpeg else ()))

    def leading_piece(self) -> Piece | None:
        """A small remainder goes first, where the copy of the file's front protects it."""
        small = self.original and self.original.remainder.length <= SMALL_REMAINDER
        return self.original.remainder if self.original and small else None

    def pieces(self) -> Iterator[Piece]:
        """In the file's order: a layer of every tile of every image, then the next finer one."""
        if leading := self.leading_piece():
            yield leading
        images = self.all_images
        for layer in range(MAX_LEVELS + 1 if images else 0):
            for image in images:
                if layer <= image.method.levels:
                    yield from (layers[layer] for layers in image.pieces)
        if self.original and not leading:
            yield self.original.remainder
        if self.wrap:
            yield from self.wrap.pieces()

    def pack(self) -> bytes:
        # First, so that an older iwt asks for a newer one before it finds fault with anything.
        records = [(b"NEST", self.nest.pack())] if self.nest else []
        if self.wrap:
            records.append((b"WRAP", self.wrap.pack()))
        if self.parity:
            records.append((b"PRTY", self.parity.pack()))
        if self.original:
            records.append((self.original.tag, self.original.pack()))
        if self.status:
            records.append((b"stat", pack_stat(self.status)))
            if self.status.owner:
                records.append((b"attr", pack_attr(self.status, self.status.owner)))
        if self.is_sole:
            records.append((b"sole", b""))
        if self.is_sparse:
            records.append((b"hole", b""))
        records += (
            (b"IMAX" if i.method.is_extended else b"IMAG", i.pack()) for i in self.all_images
        )
        return b"".join(tag + fields.blob(record) for tag, record in records + self.unknown)

    @classmethod
    def read(cls, data: bytes, limits: Limits) -> "Directory":
        directory, nest = cls(), None
        records = fields.FieldReader(data)
        while records.remaining:
            tag = records.raw("a record's tag", 4)
            reader = fields.FieldReader(records.blob("a record"))
            if tag in (b"IMAG", b"IMAX"):
                limits.check_frames(len(directory.images) + 1)
                directory.images.append(ImageRecord.read(reader, limits, tag == b"IMAX"))
            elif tag in _BLOCK_SIZES and not directory.original:
                directory.original = OriginalRecord.read(reader, _BLOCK_SIZES[tag])
            elif tag == b"NEST" and not nest:
                nest = fields.FieldReader(reader.rest())
            elif tag == b"WRAP" and not directory.wrap:
                directory.wrap = WrapRecord.read(reader)
            elif tag == b"PRTY" and not directory.parity:
                directory.parity = ParityRecord.read(reader.raw("its parity", RECORD.size))
            elif tag == b"stat" and not directory.status:
                directory.status = read_stat(reader)
            elif tag == b"attr" and directory.status and not directory.status.owner:
                directory.status = read_attr(reader, directory.status)
            elif tag == b"sole" and not directory.is_sole:
                directory.is_sole = True
            elif tag == b"hole" and not directory.is_sparse:
                directory.is_sparse = True
            elif tag in _SINGLE_TAGS or not tag.isalpha():
                raise DamagedError("damaged: the header has a repeated or unreadable record")
            elif tag[:1].isupper():
                raise UnsupportedError(f"it needs a newer iwt, for its {tag.decode()} record")
            else:
                directory.unknown.append((tag, reader.rest()))
            reader.finish(f"the {tag.decode()} record")
        if nest:
            directory.nest = NestRecord.read(nest, directory.images)
            if not directory.wrap:
                raise DamagedError("damaged: its header lists contents, but not where they lie")
        keeping = directory.original.keeping if directory.original else None
        if directory.wrap and keeping != Keeping.RASTERS:
            raise DamagedError("damaged: it has compressed data, but no file to put it in")
        if (keeping == Keeping.STORED) == bool(directory.images or directory.jpeg or nest):
            raise DamagedError("damaged: it must hold either images or a stored file")
        if sum(image.extent for image in directory.all_images) > _MAX_EXTENT:
            raise DamagedError("damaged: its images are larger than any array can be")
        return directory
