"""Rows of unsigned integers of any width, packed into bytes."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


def _word_type(bits: int, big_endian: bool) -> np.dtype[Any]:
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    return np.dtype(f"{'>' if big_endian else '<'}u{size}")


def _used(
    word: np.dtype[Any], bits: int, big_endian: bool
) -> tuple[slice, Literal["big", "little"]]:
    return (slice(8 * word.itemsize - bits, None), "big") if big_endian else (slice(bits), "little")


def pack_bits(values: NDArray[Any], bits: int, big_endian: bool) -> NDArray[np.uint8]:
    """Each row starts on a byte, and ends with zero bits."""
    word = _word_type(bits, big_endian)
    whole = values.astype(word, order="C", copy=False).view(np.uint8)
    if bits == 8 * word.itemsize:
        return whole
    used, order = _used(word, bits, big_endian)
    if bits == 1:
        return np.packbits(whole, 1, order)
    spread = np.unpackbits(whole, 1, bitorder=order).reshape(*values.shape, 8 * word.itemsize)
    return np.packbits(spread[..., used].reshape(len(values), values.shape[1] * bits), 1, order)


def unpack_bits(rows: NDArray[np.uint8], count: int, bits: int, big_endian: bool) -> NDArray[Any]:
    """The first `count` integers of each row."""
    word = _word_type(bits, big_endian)
    if bits == 8 * word.itemsize:
        return np.ascontiguousarray(rows[:, : count * word.itemsize]).view(word)
    used, order = _used(word, bits, big_endian)
    packed = np.unpackbits(rows, 1, count * bits, order)
    if bits == 1:
        return packed
    spread = np.zeros((len(rows), count, 8 * word.itemsize), np.uint8)
    spread[..., used] = packed.reshape(len(rows), count, bits)
    return np.packbits(spread.reshape(len(rows), 8 * word.itemsize * count), 1, order).view(word)


def pack_uneven(values: NDArray[Any], lengths: NDArray[Any]) -> bytes:
    """Each value fits its own length, of at most 57 bits. Lowest bits come first."""
    ends = np.cumsum(lengths, dtype=np.uint64)
    total = int(ends[-1]) if len(ends) else 0
    starts, wide = ends - lengths.astype(np.uint64), values.astype(np.uint64)
    words, places, shifts = np.zeros(total // 64 + 2, "<u8"), (starts >> 6).view(int), starts & 63
    np.add.at(words, places, wide << shifts)
    np.add.at(words[1:], places, wide >> 1 >> 63 - shifts)
    return words.tobytes()[: -(-total // 8)]


def unpack_uneven(data: bytes, lengths: NDArray[Any]) -> NDArray[np.uint64]:
    """`data` is as long as the lengths need."""
    starts = np.cumsum(lengths, dtype=np.int64) - lengths
    words = np.ndarray(len(data) + 1, "<u8", data + bytes(8), strides=(1,))[starts >> 3]
    masks = (np.uint64(1) << lengths.astype(np.uint64)) - 1
    values: NDArray[np.uint64] = words >> (starts & 7).view(np.uint64) & masks
    return values
