"""Which bytes of an original are samples or holes, and where the others lie in its remainder."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, product
from math import prod
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import Stream, Unwrapped
from iwt.errors import TruncatedError, UnsupportedError
from iwt.formats.layout import Block, Packing, Raster
from iwt.originals.rows import padding_width, sample_bits
from iwt.storage.sources import COPY_SIZE

_BAD_COVER = "its strips or tiles do not cover the image exactly once"
_OVERLAP = "its strips or tiles overlap"


class Hole(NamedTuple):
    """Bytes that are made again from other bytes."""

    offset: int
    length: int


class Extent(NamedTuple):
    """A block, or a hole."""

    offset: int
    length: int
    block: Block | None = None
    packing: Packing = Packing(8)

    @property
    def padding(self) -> int:
        return self.block.rows * padding_width(self.block, self.packing) if self.block else 0


class Gap(NamedTuple):
    """Bytes outside every block and hole."""

    offset: int
    length: int
    kept_at: int


class RowRun(NamedTuple):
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
    """With `holes`, even none, the rasters may leave samples out."""

    def __init__(self, rasters: Sequence[Raster], size: int, holes: Sequence[Hole] | None) -> None:
        for raster in rasters:
            _check_packing(raster)
            _check_inside(raster)
            if holes is None and not covers_all(raster):
                raise UnsupportedError(_BAD_COVER)
        self._size = size
        blocks = (
            Extent(block.offset, block.rows * block.stride, block, raster.packing)
            for raster in rasters
            for block in raster.blocks
        )
        self.extents = sorted(
            [*blocks, *(Extent(*hole) for hole in holes or ())], key=itemgetter(0)
        )
        self.padding_at: dict[int, int] = {}
        """By the offset of each block that has padding."""
        gaps = self.gaps()
        for extent, gap in zip(self.extents, gaps, strict=False):
            if gap.length < 0:
                raise UnsupportedError(_OVERLAP)
            if extent.padding:
                self.padding_at[extent.offset] = gap.kept_at + gap.length
        last = next(gaps)
        if last.length < 0:
            raise TruncatedError(f"truncated: it has {size} bytes and needs {last.offset}")
        self.kept_size = last.kept_at + last.length

    def gaps(self) -> Iterator[Gap]:
        """One before each block or hole, and a last one."""
        offset = kept = 0
        for extent in self.extents:
            yield Gap(offset, extent.offset - offset, kept)
            kept += extent.offset - offset + extent.padding
            offset = extent.offset + extent.length
        yield Gap(offset, self._size - offset, kept)


def merged(holes: Iterable[Hole]) -> list[Hole]:
    """In order, and joined where they touch."""
    joined: list[Hole] = []
    for hole in sorted(holes):
        gap = hole.offset - joined[-1].offset - joined[-1].length if joined else 1
        if gap < 0:
            raise UnsupportedError(_OVERLAP)
        if gap:
            joined.append(hole)
        else:
            joined[-1] = Hole(joined[-1].offset, joined[-1].length + hole.length)
    return joined


def _check_packing(raster: Raster) -> None:
    packing = raster.packing
    widths = [width for _, width in packing.fields] or [packing.bits]
    if min(widths) < 1 or max(widths) > 8 * np.dtype(raster.dtype).itemsize:
        raise UnsupportedError("its samples do not fit their type")
    bits = sorted(bit for shift, width in packing.fields for bit in range(shift, shift + width))
    if bits and (packing.bits not in (16, 24, 32) or bits != list(range(packing.bits))):
        raise UnsupportedError("its bit fields do not cover a pixel exactly once")


def _check_inside(raster: Raster) -> None:
    shape, packing = raster.shape, raster.packing
    last_byte = np.dtype(raster.dtype).itemsize if packing.bits == 8 else 0
    if not all(
        min(block) >= 0
        and min(block.rows, block.columns, block.y_step, block.x_step) > 0
        and block.frame < shape.frames
        and block.y + (block.rows - 1) * block.y_step < shape.height
        and block.x + (block.columns - 1) * block.x_step < shape.width
        and 0 < block.channels <= shape.channels - block.channel
        and block.channels == (len(packing.fields) or block.channels)
        and block.byte <= last_byte
        and block.stride * 8 >= sample_bits(block, packing)
        for block in raster.blocks
    ):
        raise UnsupportedError(_BAD_COVER)


def volume_of(raster: Raster) -> int:
    return sum(block.rows * block.columns * block.channels for block in raster.blocks)


def covers_all(raster: Raster) -> bool:
    """Once, with whole samples and no steps."""
    frame_of = attrgetter("frame")
    frames = (list(group) for _, group in groupby(sorted(raster.blocks, key=frame_of), frame_of))
    # With the right volume, a frame of one block can fall short only if another frame overlaps.
    return (
        volume_of(raster) == prod(raster.shape)
        and all((block.y_step, block.x_step, block.byte) == (1, 1, 0) for block in raster.blocks)
        and all(len(blocks) == 1 or _fills_frame(blocks, raster.shape) for blocks in frames)
    )


def _fills_frame(blocks: list[Block], shape: Shape) -> bool:
    """Boxes add up to another just when their signed corners do, so no pairs need comparing."""
    corners: Counter[tuple[int, ...]] = Counter()

    def add(sign: int, starts: tuple[int, ...], sizes: tuple[int, ...]) -> None:
        ends = (((start, 1), (start + n, -1)) for start, n in zip(starts, sizes, strict=True))
        for (y, y_sign), (x, x_sign), (channel, channel_sign) in product(*ends):
            corners[y, x, channel] += sign * y_sign * x_sign * channel_sign
            if not corners[y, x, channel]:
                del corners[y, x, channel]

    add(-1, (0, 0, 0), (shape.height, shape.width, shape.channels))
    for block in blocks:
        add(1, (block.y, block.x, block.channel), (block.rows, block.columns, block.channels))
    return not corners


def runs_of(block: Block, packing: Packing, rows: range) -> Iterator[RowRun]:
    """The part of `block` that lies in `rows`."""
    own, step = block.image_rows, max(COPY_SIZE // block.stride, 1)
    above = (len(range(block.y, edge, block.y_step)) for edge in (rows.start, rows.stop))
    order = own[slice(*above)][:: -1 if packing.bottom_up else 1]
    for index in range(0, len(order), step):
        part = order[index : index + step]
        first = block.rows - 1 - own.index(part[0]) if packing.bottom_up else own.index(part[0])
        yield RowRun(block, first, len(part), part)


class BlockIndex:
    """Finds the blocks of some rows without going through them all."""

    def __init__(self, raster: Raster) -> None:
        self._packing = raster.packing
        # Apart by height, or one tall block would widen the search among all the short ones.
        self._by_height: dict[int, list[Block]] = defaultdict(list)
        for block in sorted(raster.blocks, key=_place):
            self._by_height[1 << ((block.rows - 1) * block.y_step).bit_length()].append(block)

    def runs(self, frames: range, rows: range) -> Iterator[RowRun]:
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
        if blocks and not raster.packing.bottom_up and block.y_step == 1:
            last = blocks[-1]
            end = last.offset + last.rows * last.stride
            if block.frame == last.frame and block == last._replace(
                offset=end, y=last.y + last.rows, rows=block.rows
            ):
                blocks[-1] = last._replace(rows=last.rows + block.rows)
                continue
        blocks.append(block)
    return replace(raster, blocks=tuple(blocks))


def without_repeats(rasters: Sequence[Raster]) -> list[Raster]:
    """Of blocks that share their bytes, only the first is needed to write them."""
    first = {b.offset: id(b) for raster in reversed(rasters) for b in reversed(raster.blocks)}
    return [
        replace(raster, blocks=tuple(b for b in raster.blocks if first[b.offset] == id(b)))
        for raster in rasters
    ]


def block_mover(
    start: int, file_size: int, streams: Sequence[Stream], done: Sequence[Unwrapped | None]
) -> Callable[[Iterable[Block]], Iterator[Block]]:
    """A stream may hold more than its format expected, or not have been unwrapped at all."""
    expected = list(accumulate((stream.size or 0 for stream in streams), initial=file_size))
    found = list(accumulate((each.size if each else 0 for each in done), initial=file_size))

    def move(blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            number = bisect_right(expected, block.offset) - 1
            if number < 0 or done[number]:
                shift = start + (0 if number < 0 else found[number] - expected[number])
                yield block._replace(offset=block.offset + shift) if shift else block

    return move
