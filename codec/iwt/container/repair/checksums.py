"""CRC-32 is linear. So it can be had at every offset at once, and for every mix of two copies."""

import zlib
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from iwt.storage.sources import Source, Window, crc32

Words = NDArray[np.uint32]
_BITS = np.uint32(1) << np.arange(32, dtype=np.uint32)
_LANE = 64
MOST_CHOICES = 20
"""With more, some wrong mix is likely to have the checksum too."""


def checksum_of(source: Source, offset: int, length: int) -> int:
    return crc32(Window(source, offset, length))


def _tables(images: Words) -> Words:
    """Of the linear map that has these images of the 32 bits, for each byte of a word."""
    tables = np.zeros((4, 1), np.uint32)
    for column in images.reshape(4, 8).T:
        tables = np.hstack([tables, tables ^ column[:, None]])
    return tables


def _mapped(tables: Words, words: Words) -> Words:
    parts = words.astype("<u4").view(np.uint8).reshape(-1, 4)
    mapped: Words = np.bitwise_xor.reduce([tables[n].take(parts[:, n]) for n in range(4)])
    return mapped


@cache
def _advance_tables(power: int) -> Words:
    """What 2**power more bytes do to a difference between checksums."""
    if power:
        half = _advance_tables(power - 1)
        return _tables(_mapped(half, _mapped(half, _BITS)))
    return _tables(np.array([zlib.crc32(b"\0", int(b)) ^ zlib.crc32(b"\0") for b in _BITS], "u4"))


def _advanced(words: Words, length: int) -> Words:
    images = _BITS
    for power in range(length.bit_length()):
        images = _mapped(_advance_tables(power), images) if length >> power & 1 else images
    return _mapped(_tables(images), words)


def _running(data: bytes, checksum: int) -> Words:
    """Before each byte, and after the last."""
    lanes = np.frombuffer(data + bytes(_LANE - len(data) % _LANE), np.uint8).reshape(-1, _LANE)
    sums = np.empty((_LANE, len(lanes)), np.uint32)
    starts = [checksum]
    for lane in lanes[:-1]:
        starts.append(zlib.crc32(lane, starts[-1]))
    sums[0] = starts
    for step, column in enumerate(lanes.T[:-1]):
        state = ~sums[step]
        sums[step + 1] = ~(_advance_tables(0)[0].take(state.astype(np.uint8) ^ column) ^ state >> 8)
    return sums.T.ravel()[: len(data) + 1]


def window_checksums(source: Source, starts: range, length: int) -> Words:
    first, count = starts.start, len(starts) - 1
    before = _running(source.read(first, count), 0)
    after = _running(source.read(first + length, count), checksum_of(source, first, length))
    return after ^ _advanced(before, length)


def mix_for(wanted: int, changes: Sequence[tuple[bytes, bytes, int]]) -> list[bool] | None:
    """Which changes move a checksum by `wanted`. Each has old bytes, new, and how many follow."""
    sums = np.zeros(1, np.uint32)
    for old, new, following in changes:
        effect = _advanced(np.array([zlib.crc32(old) ^ zlib.crc32(new)], np.uint32), following)
        sums = np.append(sums, sums ^ effect)
    found = np.flatnonzero(sums == wanted)
    return [bool(found[0] >> n & 1) for n in range(len(changes))] if len(found) else None
