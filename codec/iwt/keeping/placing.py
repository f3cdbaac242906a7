"""Which bytes of an uncompressed file are samples, and where the others lie in its remainder.

The remainder is the rasters' description, then the file in order with its samples taken out.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

from iwt import fields
from iwt.errors import DamagedError, TruncatedError, UnsupportedError
from iwt.keeping.rows import padding_width
from iwt.layout import Block, Packing, Raster, Shape
from iwt.sources import COPY_SIZE


class Gap(NamedTuple):
    """Bytes outside every block."""

    offset: int
    length: int
    kept_at: int


class Run(NamedTuple):
    """Some rows of a block, few enough to hold in memory."""

    block: Block
    first: int
    """Counts the block's rows in the file's order."""
    height: int
    rows: range
    """The image's rows, in the file's order."""

    @property
    def offset(self) -> int:
        return self.block.offset + self.first * self.block.stride


class Placing:
    def __init__(self, rasters: Sequence[Raster], file_size: int) -> None:
        self.gaps: list[Gap] = []
        """One before each block, and a last one."""
        self.blocks = sorted(
            ((block, raster.packing) for raster in rasters for block in raster.blocks),
            key=lambda entry: entry[0].offset,
        )
        self.padding_at: dict[int, int] = {}
        """By the block's offset."""
        for raster in rasters:
            _check_raster(raster)
        offset = kept = 0
        for block, packing in self.blocks:
            if block.offset < offset:
                raise UnsupportedError("its strips or tiles overlap")
            self.gaps.append(Gap(offset, block.offset - offset, kept))
            self.padding_at[block.offset] = kept = kept + block.offset - offset
            kept += block.rows * padding_width(block, packing)
            offset = block.offset + block.rows * block.stride
        if offset > file_size:
            raise TruncatedError(f"truncated: it has {file_size} bytes and needs {offset}")
        self.gaps.append(Gap(offset, file_size - offset, kept))
        self.kept_size = kept + file_size - offset


def _check_raster(raster: Raster) -> None:
    shape, packing = raster.shape, raster.packing
    inside = all(
        block.frame < shape.frames
        and 0 < block.rows <= shape.height - block.y
        and 0 < block.columns <= shape.width - block.x
        and 0 < block.channels <= shape.channels - block.channel
        and block.channels == (len(packing.fields) or block.channels)
        and block.stride * 8
        >= block.columns * packing.bits * (1 if packing.fields else block.channels)
        for block in raster.blocks
    )
    if not inside or sum(b.rows * b.columns * b.channels for b in raster.blocks) != prod(shape):
        raise UnsupportedError("its strips or tiles do not cover the image")


def runs_of(block: Block, packing: Packing, rows: range) -> Iterator[Run]:
    """The part of `block` that lies in `rows`."""
    start, stop = max(rows.start, block.y), min(rows.stop, block.y + block.rows)
    step = max(COPY_SIZE // block.stride, 1)
    order = range(start, stop)[:: -1 if packing.bottom_up else 1]
    for index in range(0, len(order), step):
        part = order[index : index + step]
        first = block.y + block.rows - 1 - part[0] if packing.bottom_up else part[0] - block.y
        yield Run(block, first, len(part), part)


class BlockIndex:
    """Finds the blocks of some rows without going through them all."""

    def __init__(self, raster: Raster) -> None:
        self._packing = raster.packing
        self._tallest = max((block.rows for block in raster.blocks), default=0)
        self._frames: dict[int, list[Block]] = defaultdict(list)
        for block in sorted(raster.blocks, key=lambda block: block.y):
            self._frames[block.frame].append(block)

    def runs(self, frames: range, rows: range) -> Iterator[Run]:
        for blocks in (self._frames[frame] for frame in frames):
            start = bisect_left(blocks, rows.start - self._tallest + 1, key=lambda block: block.y)
            stop = bisect_left(blocks, rows.stop, key=lambda block: block.y)
            for block in blocks[start:stop]:
                yield from runs_of(block, self._packing, rows)


def with_strips_joined(raster: Raster) -> Raster:
    """Blocks that continue each other become one, which is cheaper to describe and to read."""
    blocks: list[Block] = []
    for block in raster.blocks:
        if blocks and not raster.packing.bottom_up:
            last = blocks[-1]
            end = last.offset + last.rows * last.stride
            if block == last._replace(offset=end, y=last.y + last.rows, rows=block.rows):
                blocks[-1] = last._replace(rows=last.rows + block.rows)
                continue
        blocks.append(block)
    return replace(raster, blocks=tuple(blocks))


def describe(raster: Raster) -> bytes:
    packing = raster.packing
    out = [fields.numbers(packing.bits, packing.big_endian, packing.bottom_up, len(packing.fields))]
    out += (fields.numbers(*field) for field in packing.fields)
    out.append(fields.number(len(raster.blocks)))
    for column in zip(*raster.blocks, strict=True):  # as differences, which deflate well
        out += (fields.signed(b - a) for a, b in zip((0, *column), column, strict=False))
    return b"".join(out)


def read_description(reader: fields.FieldReader, shape: Shape, dtype: str) -> Raster:
    bits = reader.number("the bits of a sample", 1, 64)
    big_endian, bottom_up = reader.flag("the byte order"), reader.flag("the row order")
    bit_fields = tuple(
        (reader.number("a field's shift", 0, bits - 1), reader.number("a field's width", 1, bits))
        for _ in range(reader.number("the field count", 0, 32 if bits in (16, 24, 32) else 0))
    )
    count = reader.number("the block count", 0, reader.remaining)
    columns = []
    for name in Block._fields:
        column = [0]
        for _ in range(count):
            column.append(column[-1] + reader.signed(f"a block's {name}"))
        if min(column) < 0:
            raise DamagedError(f"damaged: a block's {name} is negative")
        columns.append(column[1:])
    blocks = tuple(map(Block._make, zip(*columns, strict=True)))
    return Raster(shape, dtype, Packing(bits, big_endian, bottom_up, bit_fields), blocks)
