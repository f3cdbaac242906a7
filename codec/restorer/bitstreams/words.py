"""Samples packed into words of 16 or 32 bits (bitstreams.md, Words)."""

import numpy as np

from restorer.notation import require

MAX_SAMPLE_BITS = 16


def write_words(setup: bytes, width: int, plain: bytes) -> bytes:
    require(len(setup) >= 3, "the setup of packed words is cut short")
    size, big_endian, sample_bits, *shifts = setup
    require(
        size in (2, 4) and big_endian <= 1 and sample_bits <= MAX_SAMPLE_BITS and width >= 1,
        "the setup of packed words is out of range",
    )
    word_type = f">u{size}" if big_endian else f"<u{size}"
    row_size = width * (2 * len(shifts) + 1 if shifts else size)
    require(len(plain) % row_size == 0, "a segment of packed words is not whole rows")
    if not shifts:
        return np.frombuffer(plain, f"<u{size}").astype(word_type).tobytes()

    other_shift = lowest_other_bit(8 * size, sample_bits, shifts)
    rows = np.frombuffer(plain, np.uint8).reshape(-1, row_size)
    samples = rows[:, :-width].copy().view("<u2").reshape(len(rows), width, len(shifts))
    words = rows[:, -width:].astype(np.uint64) << np.uint64(other_shift)
    for i, shift in enumerate(shifts):
        words |= samples[:, :, i].astype(np.uint64) << np.uint64(shift)
    return words.astype(word_type).tobytes()


def lowest_other_bit(word_bits: int, sample_bits: int, shifts: list[int]) -> int:
    """Find the lowest bit of a word that no sample takes, or `word_bits` if there is none."""
    others = set(range(word_bits))
    for shift in shifts:
        taken = set(range(shift, shift + sample_bits))
        require(shift < word_bits and taken <= others, "samples overlap or leave their word")
        others -= taken
    lowest = min(others, default=word_bits)
    require(all(bit < lowest + 8 for bit in others), "a word's other bits do not fit a byte")
    return lowest
