"""The bytes of a block's rows to samples and padding, and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.bits import pack_bits, unpack_bits
from iwt.formats.layout import Block, Packing

Rows = NDArray[np.uint8]
"""An array of (rows, bytes)."""


def sample_bits(block: Block, packing: Packing) -> int:
    """How many bits of each row are samples."""
    return block.columns * packing.bits * (1 if packing.fields else block.channels)


def padding_width(block: Block, packing: Packing) -> int:
    """Bytes of each row that are not all samples."""
    return block.stride - sample_bits(block, packing) // 8


def padding_of(rows: Rows, block: Block, packing: Packing) -> Rows:
    """With zeros for the sample bits in a byte that has both."""
    whole, bits = divmod(sample_bits(block, packing), 8)
    padding = rows[:, whole:].copy()
    if bits:
        padding[:, 0] &= 0xFF >> bits if packing.big_endian else 0xFF << bits & 0xFF
    return padding


def unpack_rows(rows: Rows, block: Block, packing: Packing, patterns: NDArray[Any]) -> None:
    """Fill `patterns`, unsigned integers of (rows, columns, channels)."""
    if _is_bytewise(packing):
        pixels = rows[:, : block.columns * block.channels].reshape(patterns.shape)
        for channel, place in enumerate(_byte_places(packing)):
            patterns[..., channel] = pixels[..., place]
    elif packing.fields:
        pixels = unpack_bits(rows, block.columns, packing.bits, packing.big_endian)
        for channel, (shift, width) in enumerate(packing.fields):
            patterns[..., channel] = pixels >> shift & (1 << width) - 1
    else:
        values = unpack_bits(rows, block.columns * block.channels, packing.bits, packing.big_endian)
        patterns[...] = values.reshape(patterns.shape)


def pack_rows(patterns: NDArray[Any], padding: Rows, block: Block, packing: Packing) -> Rows:
    if _is_bytewise(packing):
        pixels = np.zeros(patterns.shape, np.uint8)
        for channel, place in enumerate(_byte_places(packing)):
            pixels[..., place] = patterns[..., channel]
        packed = pixels.reshape(len(patterns), -1)
    elif packing.fields:
        words = np.zeros(patterns.shape[:2], np.uint32)
        for channel, (shift, _) in enumerate(packing.fields):
            words |= patterns[..., channel].astype(np.uint32) << shift
        packed = pack_bits(words, packing.bits, packing.big_endian)
    else:
        packed = pack_bits(patterns.reshape(len(patterns), -1), packing.bits, packing.big_endian)
    if not padding.shape[1]:
        return packed
    width = sample_bits(block, packing) // 8 + padding.shape[1]
    rows = np.zeros((len(patterns), width), np.uint8)
    rows[:, -padding.shape[1] :] = padding
    rows[:, : packed.shape[1]] |= packed
    return rows


def _is_bytewise(packing: Packing) -> bool:
    return sorted(packing.fields) == [(shift, 8) for shift in range(0, packing.bits, 8)]


def _byte_places(packing: Packing) -> list[int]:
    last = packing.bits // 8 - 1
    return [last - shift // 8 if packing.big_endian else shift // 8 for shift, _ in packing.fields]
