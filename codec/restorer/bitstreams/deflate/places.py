"""Hashes and comparisons of the places in `plain` (deflate.md, opening)."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

NOWHERE = -1
TRIPLE_MULTIPLIER = 0x1E35A7BD
TRIPLE_BITS = 15


def nowhere(count: int) -> memoryview:
    """Make a compact table of places, all `NOWHERE` at first."""
    return np.full(count, NOWHERE, np.int32).data


class Places:
    """A segment's history and then the segment. Tables over all places are made when first used."""

    def __init__(self, plain: bytes) -> None:
        self.plain = plain
        self.end = len(plain)

    def agree(self, p: int, q: int, most: int, known: int = 0) -> int:
        """Count the bytes from `p` and `q` that agree, up to `most`, trusting the first `known`."""
        plain = self.plain
        if plain[p + known : p + most] == plain[q + known : q + most]:
            return most
        count = known
        while plain[p + count] == plain[q + count]:
            count += 1
        return count

    def byte_columns(self, size: int) -> list[NDArray[np.uint32]]:
        """Give the first byte, the second and so on of every place that has `size` bytes."""
        data = np.frombuffer(self.plain, np.uint8).astype(np.uint32)
        count = max(self.end - size + 1, 0)
        return [data[i : i + count] for i in range(size)]

    def word_hashes(self, size: int, multiplier: int, bits: int) -> NDArray[np.uint32]:
        """Give the top `bits` of `word(p, size) * multiplier % 2**32` for every place."""
        words, *higher = self.byte_columns(size)
        for i, column in enumerate(higher, 1):
            words = words | column << np.uint32(8 * i)
        return words * np.uint32(multiplier) >> np.uint32(32 - bits)

    def triple(self, p: int, x: int) -> int:
        word = int.from_bytes(self.plain[p : p + 3], "little")
        return (word + (x << 24)) * TRIPLE_MULTIPLIER % 2**32 >> (32 - TRIPLE_BITS)

    @cached_property
    def triples(self) -> memoryview:
        """`triple(p, 0)` of every place that has three bytes."""
        return self.word_hashes(3, TRIPLE_MULTIPLIER, TRIPLE_BITS).data

    @cached_property
    def earlier_triple(self) -> memoryview:
        """For every place that has three bytes, the nearest earlier one with its triple."""
        latest = nowhere(2**TRIPLE_BITS)
        earlier = nowhere(len(self.triples))
        for p, triple in enumerate(self.triples):
            earlier[p] = latest[triple]
            latest[triple] = p
        return earlier
