"""Which bytes of an uncompressed file are samples, and where the others lie in its remainder.

The remainder is the rasters' description, then the file in order with its samples taken out.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product
from math import prod
from operator import attrgetter, sub
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, TruncatedError, UnsupportedError
from iwt.formats.layout import Block, Packing, Raster
from iwt.originals.rows import padding_width, sample_bits
from iwt.storage.sources import COPY_SIZE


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


def tail_width(block: Block, packing: Packing) -> int:
    """Padding at the end of each row that is too long to hold, and is copied in parts instead.

    Where there is any, a run is one row.
    """
    spare = block.stride - (sample_bits(block, packing) + 7) // 8
    return spare if spare > COPY_SIZE else 0


class Placing:
    def __init__(self, rasters: Sequence[Raster], file_size: int) -> None:
        for raster in rasters:
            _check_packing(raster)
            _check_cover(raster)
        self._file_size = file_size
        self.blocks = sorted(
            ((block, raster.packing) for raster in rasters for block in raster.blocks),
            key=lambda entry: entry[0].offset,
        )
        self.padding_at: dict[int, int] = {}
        """By the offset of each block that has padding."""
        gaps = self.gaps()
        for (block, packing), gap in zip(self.blocks, gaps, strict=False):
            if gap.length < 0:
                raise UnsupportedError("its strips or tiles overlap")
            if padding_width(block, packing):
                self.padding_at[block.offset] = gap.kept_at + gap.length
        last = next(gaps)
        if last.length < 0:
            raise TruncatedError(f"truncated: it has {file_size} bytes and needs {last.offset}")
        self.kept_size = last.kept_at + last.length

    def gaps(self) -> Iterator[Gap]:
        """One before each block, and a last one."""
        offset = kept = 0
        for block, packing in self.blocks:
            yield Gap(offset, block.offset - offset, kept)
            kept += block.offset - offset + block.rows * padding_width(block, packing)
            offset = block.offset + block.rows * block.stride
        yield Gap(offset, self._file_size - offset, kept)


def _check_packing(raster: Raster) -> None:
    packing = raster.packing
    widths = [width for _, width in packing.fields] or [packing.bits]
    if min(widths) < 1 or max(widths) > 8 * np.dtype(raster.dtype).itemsize:
        raise UnsupportedError("its samples do not fit their type")
    bits = sorted(bit for shift, width in packing.fields for bit in range(shift, shift + width))
    if bits and (packing.bits not in (16, 24, 32) or bits != list(range(packing.bits))):
        raise UnsupportedError("its bit fields do not cover a pixel exactly once")


def _check_cover(raster: Raster) -> None:
    shape, packing = raster.shape, raster.packing
    inside = all(
        min(block) >= 0
        and block.frame < shape.frames
        and 0 < block.rows <= shape.height - block.y
        and 0 < block.columns <= shape.width - block.x
        and 0 < block.channels <= shape.channels - block.channel
        and block.channels == (len(packing.fields) or block.channels)
        and block.stride * 8 >= sample_bits(block, packing)
        for block in raster.blocks
    )
    volume = sum(block.rows * block.columns * block.channels for block in raster.blocks)
    frame_of = attrgetter("frame")
    frames = (list(group) for _, group in groupby(sorted(raster.blocks, key=frame_of), frame_of))
    # With the right volume, a frame of one block can fall short only if another frame overlaps.
    if not (
        inside
        and volume == prod(shape)
        and all(len(blocks) == 1 or _fills_frame(blocks, shape) for blocks in frames)
    ):
        raise UnsupportedError("its strips or tiles do not cover the image exactly once")


def _fills_frame(blocks: list[Block], shape: Shape) -> bool:
    """Boxes add up to another just when their signed corners do, so no pairs need comparing."""
    corners: Counter[tuple[int, ...]] = Counter()

    def add(sign: int, starts: tuple[int, ...], sizes: tuple[int, ...]) -> None:
        ends = (((start, 1), (start + n, -1)) for start, n in zip(starts, sizes, strict=True))
        for (y, y_sign), (x, x_sign), (channel, channel_sign) in product(*ends):
            corners[y, x, channel] += sign * y_sign * x_sign * channel_sign
            if not corners[y, x, channel]:
                del corners[y, x, channel]

    add(-1, (0, 0, 0), shape[1:])
    for block in blocks:
        add(1, (block.y, block.x, block.channel), (block.rows, block.columns, block.channels))
    return not corners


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
        # Apart by height, or one tall block would widen the search among all the short ones.
        self._by_height: dict[int, list[Block]] = defaultdict(list)
        for block in sorted(raster.blocks, key=_place):
            self._by_height[1 << (block.rows - 1).bit_length()].append(block)

    def runs(self, frames: range, rows: range) -> Iterator[Run]:
        for frame, (tallest, blocks) in product(frames, self._by_height.items()):
            start = bisect_left(blocks, (frame, rows.start - tallest + 1), key=_place)
            stop = bisect_left(blocks, (frame, rows.stop), key=_place)
            for block in blocks[start:stop]:
                yield from runs_of(block, self._packing, rows)


def _place(block: Block) -> tuple[int, int]:
    return block.frame, block.y


def with_strips_joined(raster: Raster) -> Raster:
    """Blocks that continue each other become one, which is cheaper to describe and to read."""
    blocks: list[Block] = []
    for block in raster.blocks:
        if blocks and not raster.packing.bottom_up:
            last = blocks[-1]
            end = last.offset + last.rows * last.stride
            if block.frame == last.frame and block == last._replace(
                offset=end, y=last.y + last.rows, rows=block.rows
            ):
                blocks[-1] = last._replace(rows=last.rows + block.rows)
                continue
        blocks.append(block)
    return replace(raster, blocks=tuple(blocks))


def describe(raster: Raster) -> bytes:
    packing = raster.packing
    out = bytearray(
        fields.numbers(packing.bits, packing.big_endian, packing.bottom_up, len(packing.fields))
    )
    for field in packing.fields:
        out += fields.numbers(*field)
    out += fields.number(len(raster.blocks))
    for name in Block._fields:  # by column and as differences, which deflate well
        column = [0, *map(attrgetter(name), raster.blocks)]
        for difference, repeats in groupby(map(sub, column[1:], column)):
            out += fields.signed(difference) * len(list(repeats))
    return bytes(out)


def read_description(reader: fields.FieldReader, shape: Shape, dtype: str) -> Raster:
    bits = reader.number("the bits of a sample", 1, 64)
    big_endian, bottom_up = reader.flag("the byte order"), reader.flag("the row order")
    bit_fields = tuple(
        (reader.number("a field's shift", 0, bits - 1), reader.number("a field's width", 1, bits))
        for _ in range(reader.number("the field count", 0, 32 if bits in (16, 24, 32) else 0))
    )
    count = reader.number("the block count", 0, reader.remaining // len(Block._fields))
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
