"""Where samples and kept bytes lie in the original (originals.md, "Rasters")."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from restorer.images.record import Image
from restorer.notation import Reader, require

MAX_BIT_FIELDS = 32
# Packing takes up to 64 bytes for each sample, so a block is packed a few rows at a time.
BATCH_SAMPLES = 1 << 18

Bytes = NDArray[np.uint8]
Samples = NDArray[np.unsignedinteger[Any]]


class Block(NamedTuple):
    offset: int
    stride: int
    frame: int
    y: int
    x: int
    channel: int
    rows: int
    columns: int
    channels: int
    y_step: int = 1
    x_step: int = 1
    byte: int = 0


LISTS_WITH_WRAP = Block._fields
LISTS = LISTS_WITH_WRAP[:9]


class Description(NamedTuple):
    bits: int
    is_big_endian: bool
    is_bottom_up: bool
    bit_fields: list[tuple[int, int]]  # Shift and width.
    blocks: list[Block]

    def row_bits(self, block: Block) -> int:
        units = block.columns if self.bit_fields else block.columns * block.channels
        return units * self.bits


class Region(NamedTuple):
    """Rows of the space that each end in `padding` kept bytes. A hole is one row with none."""

    offset: int
    rows: int
    stride: int
    padding: int


def read_layout(
    blob: Reader, images: list[Image], is_wrapped: bool
) -> tuple[list[Description], list[Region]]:
    """Each image's description, and the regions of all blocks and holes in the file's order."""
    descriptions = [read_description(blob, image, is_wrapped) for image in images]
    regions = []
    for description in descriptions:
        for block in description.blocks:
            padding = block.stride - description.row_bits(block) // 8
            regions.append(Region(block.offset, block.rows, block.stride, padding))
    if is_wrapped:
        end = 0
        for _ in range(blob.number("hole count")):
            offset = end + blob.number("hole distance")
            length = blob.number("hole length", 1)
            regions.append(Region(offset, 1, length, 0))
            end = offset + length
    blob.finish("the description of the rasters")
    return descriptions, sorted(regions)


def read_description(blob: Reader, image: Image, is_wrapped: bool) -> Description:
    bits = blob.number("bits", 1, 64)
    is_big_endian = bool(blob.number("big_endian", 0, 1))
    is_bottom_up = bool(blob.number("bottom_up", 0, 1))
    most_fields = MAX_BIT_FIELDS if bits in (16, 24, 32) else 0
    bit_fields = [
        (blob.number("field shift", 0, bits - 1), blob.number("field width", 1, bits))
        for _ in range(blob.number("bit field count", 0, most_fields))
    ]
    count = blob.number("block count")
    lists = [blob.column(name, count) for name in (LISTS_WITH_WRAP if is_wrapped else LISTS)]
    blocks = [Block(*values) for values in zip(*lists, strict=True)]
    description = Description(bits, is_big_endian, is_bottom_up, bit_fields, blocks)
    for block in blocks:
        check_block(description, block, image)
    return description


def check_block(description: Description, block: Block, image: Image) -> None:
    sizes = block.rows, block.columns, block.channels, block.y_step, block.x_step
    require(min(sizes) >= 1, "a block is empty")
    is_inside = (
        block.frame < image.frames
        and block.y + (block.rows - 1) * block.y_step < image.height
        and block.x + (block.columns - 1) * block.x_step < image.width
        and block.channel + block.channels <= image.channels
        and block.byte <= image.size
    )
    require(is_inside, "a block lies outside its image")
    has_its_fields = len(description.bit_fields) in (0, block.channels)
    require(has_its_fields, "a block does not have one bit field for each channel")
    require(block.byte == 0 or description.bits == 8, "a block of single bytes has other units")
    require(description.row_bits(block) <= 8 * block.stride, "a block's rows overlap")


def spread_kept_bytes(kept: bytes, regions: list[Region], size: int) -> Bytes:
    """A space of `size` bytes that has the kept bytes in their places, and zeros elsewhere."""
    end = 0
    for region in regions:
        require(region.offset >= end, "blocks or holes overlap")
        end = region.offset + region.rows * region.stride
    require(end <= size, "a block or a hole lies outside the file")
    not_kept = sum(region.rows * (region.stride - region.padding) for region in regions)
    require(len(kept) + not_kept == size, "the kept bytes do not fit the original's size")

    space = np.zeros(size, np.uint8)
    source = Reader(kept)
    end = 0
    for region in regions:
        space[end : region.offset] = np.frombuffer(source.take(region.offset - end), np.uint8)
        end = region.offset + region.rows * region.stride
        rows = space[region.offset : end].reshape(region.rows, region.stride)
        padding = np.frombuffer(source.take(region.rows * region.padding), np.uint8)
        rows[:, region.stride - region.padding :] = padding.reshape(region.rows, region.padding)
    space[end:] = np.frombuffer(source.rest(), np.uint8)
    return space


def place_samples(description: Description, samples: Samples, space: Bytes) -> None:
    """Writes an image's blocks into the space, which already has their padding."""
    for block in description.blocks:
        corner = samples[block.frame, block.y :: block.y_step, block.x :: block.x_step]
        source = corner[: block.rows, : block.columns, block.channel :][..., : block.channels]
        end = block.offset + block.rows * block.stride
        rows = space[block.offset : end].reshape(block.rows, block.stride)
        if description.is_bottom_up:
            rows = rows[::-1]
        batch = max(BATCH_SAMPLES // (block.columns * block.channels), 1)
        for top in range(0, block.rows, batch):
            units = make_units(description, block, source[top : top + batch])
            packed = pack_units(units, description.bits, description.is_big_endian)
            rows[top : top + batch, : packed.shape[1]] |= packed


def make_units(description: Description, block: Block, samples: Samples) -> NDArray[np.uint64]:
    """For each row of samples, its units."""
    words = samples.astype(np.uint64)
    if block.byte:
        words >>= np.uint64(8 * (block.byte - 1))
    if not description.bit_fields:
        return words.reshape(len(words), -1)
    pixels = np.zeros(words.shape[:2], np.uint64)
    for channel, (shift, _) in enumerate(description.bit_fields):
        pixels |= words[:, :, channel] << np.uint64(shift)
    return pixels


def pack_units(units: NDArray[np.uint64], bits: int, is_big_endian: bool) -> Bytes:
    """For each row of units, the string of their low `bits` bits, filled up to a whole byte."""
    rows = len(units)
    unit_bytes = np.ascontiguousarray(units, "<u8").view(np.uint8).reshape(rows, -1, 8)
    if bits % 8 == 0:
        unit_bytes = unit_bytes[:, :, : bits // 8]
        return (unit_bytes[:, :, ::-1] if is_big_endian else unit_bytes).reshape(rows, -1)
    unit_bits = np.unpackbits(unit_bytes, axis=2, count=bits, bitorder="little")
    if is_big_endian:
        return np.packbits(unit_bits[:, :, ::-1].reshape(rows, -1), axis=1, bitorder="big")
    return np.packbits(unit_bits.reshape(rows, -1), axis=1, bitorder="little")
